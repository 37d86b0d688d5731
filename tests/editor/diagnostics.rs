//! Errors and warnings as one types.

use serde_json::json;

use crate::{Client, LED, MAIN, alone, blinker, each};

#[test]
fn an_error_comes_and_goes_with_the_unsaved_text() {
    let mut client = blinker(json!({}));
    assert_eq!(client.messages("main.pmc"), [""; 0]);
    client.replace("main.pmc", "count +=", "cuont +=");
    let found = client.diagnostics("main.pmc");
    assert!(found[0]["message"].as_str().unwrap().ends_with("help: did you mean `count`?"));
    assert_eq!(found[0]["range"]["start"], json!({"line": 8, "character": 4}));
    client.replace("main.pmc", "cuont", "count");
    assert_eq!(client.messages("main.pmc"), [""; 0]);
}

#[test]
fn an_edit_to_an_object_reaches_its_users() {
    let mut client = blinker(json!({}));
    client.open("Led.spin", LED);
    client.replace("Led.spin", "PUB Toggle", "PUB Flip");
    let found = client.diagnostics_when("main.pmc", |all| !all.is_empty());
    assert!(found[0]["message"].as_str().unwrap().contains("`Toggle`"));
    // Without saving, the disk's text is back.
    client.close("Led.spin");
    client.diagnostics_when("main.pmc", <[_]>::is_empty);
}

#[test]
fn an_error_in_a_closed_file_is_shown_until_nothing_uses_that() {
    let broken = LED.replace("Drive(pin)\n  !", "Drvie(pin)\n  !");
    let mut client =
        Client::with(&[("main.pmc", MAIN), ("Led.spin", &broken)], json!({"target": "uno"}));
    assert!(client.messages("Led.spin")[0].contains("Drvie"));
    client.close("main.pmc");
    client.diagnostics_when("Led.spin", <[_]>::is_empty);
}

#[test]
fn a_closed_program_tells_when_its_object_no_longer_suits_it() {
    let mut client = Client::with(&[("Led.spin", LED), ("main.pmc", MAIN)], json!({}));
    client.replace("Led.spin", "BRIGHT", "DIM");
    assert!(client.messages("main.pmc")[0].contains("`BRIGHT`"));
}

#[test]
fn an_object_needs_no_main() {
    let mut client = alone("Lcd.pmc", include_str!("../../examples/thermostat/Lcd.pmc"));
    assert_eq!(client.messages("Lcd.pmc"), [""; 0]);
    assert!(client.hover("Lcd.pmc", "void ‸Start").ends_with("no program uses this object."));
    client.replace("Lcd.pmc", "column = 0", "colum = 0");
    assert_eq!(client.messages("Lcd.pmc").len(), 1);
}

#[test]
fn an_included_file_is_checked_with_its_program() {
    let files = [
        ("counter.myo", include_str!("../cases/myra/objects/counter.myo")),
        ("use.myr", include_str!("../cases/myra/objects/fields_per_process.myr")),
    ];
    let mut client = Client::with(&files, json!({}));
    assert_eq!(client.messages("counter.myo"), [""; 0]);
    assert_eq!(client.definition("counter.myo", "‸count + "), "counter.myo:3:3");
    client.replace("counter.myo", "count + ", "cuont + ");
    assert!(client.messages("counter.myo")[0].contains("cuont"));
}

#[test]
fn myras_assembler_file_is_not_taken_for_spin() {
    let files = [
        ("Assembler.spin", include_str!("../cases/myra/assembler/Assembler.spin")),
        ("use.myr", "system s\nglobal\n  x\nexec\n  main\nprocess main\nbegin\n  1 ->x\n\\\n"),
    ];
    let found = Client::with(&files, json!({})).diagnostics("Assembler.spin");
    assert!(found.iter().all(|diagnostic| diagnostic["severity"] != 1), "{found:?}");
}

#[test]
fn spin_as_written_has_the_errors_of_its_assembler() {
    let mut client = alone("a.spin", "PUB Main\n  cognew(@go, 0)\nDAT\ngo  mov outa, #512\n");
    let checked = std::process::Command::new(env!("CARGO_BIN_EXE_retrocc"))
        .args(["check", "--message-format", "json"])
        .arg(client.path("a.spin"))
        .output()
        .unwrap();
    let checked: serde_json::Value = serde_json::from_slice(&checked.stdout).unwrap();
    assert!(client.messages("a.spin")[0].starts_with(checked["message"].as_str().unwrap()));
}

#[test]
fn labels_are_related_information() {
    let mut client = alone("a.pmc", "int twice;\nint twice;\nvoid main() {}\n");
    let related = &client.diagnostics("a.pmc")[0]["relatedInformation"][0];
    assert_eq!(client.place(&related["location"]), "a.pmc:1:5");
}

#[test]
fn a_whole_build_adds_what_does_not_fit() {
    let program = "int table[200];\nvoid main() { table[ina] = 1; }\n";
    let mut client = Client::with(&[("a.pmc", program)], json!({"target": "attiny85"}));
    let found = client.diagnostics_when("a.pmc", |all| !all.is_empty());
    assert!(each(&found.into(), "message")[0].contains("attiny85"));
    client.replace("a.pmc", "200", "20");
    assert_eq!(client.messages("a.pmc"), [""; 0]);
}
