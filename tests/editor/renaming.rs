//! Renaming, and all that it must refuse.

use std::collections::BTreeMap;

use serde_json::json;

use crate::names::TOUR;
use crate::{Client, LED, MAIN, alone, blinker};

type Renamed = Result<BTreeMap<String, String>, String>;

fn rename(client: &mut Client, name: &str, excerpt: &str, new: &str) -> Renamed {
    let mut params = client.at(name, excerpt);
    params["newName"] = new.into();
    let edit = client.request("textDocument/rename", params);
    edit.map(|edit| client.edited(&edit)).map_err(|error| error["message"].as_str().unwrap().into())
}

#[test]
fn a_method_is_renamed_in_both_languages() {
    let texts = rename(&mut blinker(json!({})), "main.pmc", ".‸Toggle", "Flip").unwrap();
    assert_eq!(texts["main.pmc"], MAIN.replace("Toggle", "Flip"));
    assert_eq!(texts["Led.spin"], LED.replace("Toggle", "Flip"));
}

#[test]
fn every_language_renames() {
    for (name, text, used, _) in TOUR {
        let old = used.split('‸').nth(1).unwrap().trim_end_matches(']');
        let texts = rename(&mut alone(name, text), name, used, "another").unwrap();
        assert_eq!(texts[name], text.replace(old, "another"));
    }
}

#[test]
fn a_broken_line_is_renamed_too() {
    let broken = MAIN.replace("blink(3, ina);", "blink(count, ");
    let mut client = Client::with(&[("main.pmc", &broken), ("Led.spin", LED)], json!({}));
    let texts = rename(&mut client, "main.pmc", "int ‸count", "total").unwrap();
    assert_eq!(texts["main.pmc"], broken.replace("count", "total"));
    assert!(rename(&mut client, "main.pmc", "int ‸count", "times").is_err());
    assert!(rename(&mut client, "main.pmc", "int ‸count", "corner").is_err());
}

#[test]
fn so_is_what_the_preprocessor_leaves_out() {
    let text = "int count;\nvoid main() {\n#ifdef DEBUG\n    count++;\n#endif\n}\n";
    let texts = rename(&mut alone("a.pmc", text), "a.pmc", "‸count;", "total").unwrap();
    assert_eq!(texts["a.pmc"], text.replace("count", "total"));
}

#[test]
fn nothing_is_renamed_into_wrong_code() {
    let mut client = blinker(json!({}));
    let cases = [
        ("int ‸count", "while", "keyword"),
        ("int ‸count", "outa", "built in"),
        ("int ‸count", "two words", "not a name"),
        ("int ‸count", "9lives", "not a name"),
        ("int ‸count", "", "not a name"),
        ("int ‸count", "größe", "would be an error"),
        ("int ‸count", "corner", "already"),
        ("int ‸count", "times", "would mean something else"),
        ("int ‸times", "count", "would mean something else"),
        ("led.‸Toggle", "repeat", "keyword"),
        ("led.‸Toggle", "drive", "already"),
        ("void ‸main", "start", "just this name"),
        ("time.‸DelayMs", "Wait", "built-in object"),
        ("‸ina", "pins", "built in"),
        ("‸for (", "loop", "no name"),
    ];
    for (excerpt, new, reason) in cases {
        let refusal = rename(&mut client, "main.pmc", excerpt, new).expect_err(new);
        assert!(refusal.contains(reason), "{new}: {refusal}");
    }
    assert!(
        client.request("textDocument/prepareRename", client.at("main.pmc", "‸DelayMs")).is_err()
    );
    assert_eq!(client.ask("prepareRename", "main.pmc", "bl‸ink(3")["end"]["character"], 9);
}

#[test]
fn spin_keeps_the_names_that_mean_something() {
    let text = "CON\n  _clkmode = xtal1 + pll16x\n  _xinfreq = 5_000_000\nPUB Main\n  \
        cognew(@go, 0)\n\
        DAT\ngo call #work\nwork nop\nwork_ret ret\n";
    let mut client = alone("a.spin", text);
    assert!(rename(&mut client, "a.spin", "‸_xinfreq", "crystal").is_err());
    assert!(rename(&mut client, "a.spin", "‸work nop", "job").is_err());
    assert_eq!(
        rename(&mut client, "a.spin", "@‸go", "entry").unwrap()["a.spin"],
        text.replace("go", "entry")
    );
}
