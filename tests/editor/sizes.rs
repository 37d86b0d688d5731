//! The bytes of each method, and how full the chip is.

use serde_json::json;

use crate::{Client, LED, blinker};

/// The figure before the first `bytes`.
fn bytes(hover: &str) -> u32 {
    let (before, _) = hover.split_once(" bytes").expect(hover);
    before.split_whitespace().last().unwrap().replace(',', "").parse().expect(hover)
}

#[test]
fn the_figures_are_those_of_a_build() {
    for target in ["uno", "propeller", "propeller-spin"] {
        let mut client = blinker(json!({"target": target}));
        let hover = client.hover("main.pmc", "void ‸blink");
        let built = std::process::Command::new(env!("CARGO_BIN_EXE_retrocc"))
            .args(["build", "main.pmc", "-t", target, "--emit", "image", "-o", "-"])
            .current_dir(client.path(""))
            .output()
            .unwrap();
        let usage = String::from_utf8(built.stderr).unwrap();
        assert!(hover.ends_with(&format!("main.pmc takes {}.", usage.trim())), "{hover}\n{usage}");
        assert!(bytes(&hover) > 0 && hover.contains(&format!(" on {target}")), "{hover}");
        assert!(bytes(&client.hover("main.pmc", "led.‸Toggle")) > 0);
    }
}

#[test]
fn spin_has_the_bytes_of_its_bytecode() {
    let mut client = crate::alone("a.spin", "PUB Main\n  One\nPRI One\n  return 1\n");
    // One byte pushes the 1, one returns it, and one more return ends every method.
    assert_eq!(bytes(&client.hover("a.spin", "PRI ‸One")), 3);
}

#[test]
fn inlined_and_unused_methods_are_called_so() {
    let mut client = blinker(json!({"target": "uno"}));
    assert!(client.hover("main.pmc", "void ‸blink").contains("where it is inlined"));
    client.open("Led.spin", LED);
    assert!(client.hover("Led.spin", "PUB ‸Off").contains("Unused, so it takes no bytes on uno."));
}

#[test]
fn figures_are_never_those_of_other_text() {
    let program = "void main() {\n    outa = ina;\n}\n";
    let mut client = Client::with(&[("a.pmc", program)], json!({"target": "uno"}));
    let before = bytes(&client.hover("a.pmc", "‸main"));
    client.replace("a.pmc", "outa = ina;", "outa = ina; dira = ina;");
    let at_once = client.ask("hover", "a.pmc", "‸main").to_string();
    assert!(at_once.contains("not finished") || bytes(&at_once.replace("\\n", " ")) > before);
    assert!(bytes(&client.hover("a.pmc", "‸main")) > before);
    client.replace("a.pmc", "dira =", "dira");
    assert!(client.hover("a.pmc", "‸main").ends_with("the program has errors."));
}

#[test]
fn a_change_on_the_disk_is_noticed_unannounced() {
    let mut client = blinker(json!({}));
    let before = bytes(&client.hover("main.pmc", "led.‸Toggle"));
    client.write("Led.spin", LED.replace("  !outa[pin]\n", "  !outa[pin]\n  !outa[pin]\n"));
    assert!(bytes(&client.hover("main.pmc", "led.‸Toggle")) > before);
}
