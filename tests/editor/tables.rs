//! Target files and parts files.

use serde_json::json;

use crate::{Client, alone, each};

const PARTS: &str = "format = 1\n\n[key]\nkind = \"button\"\npin = 25\n";
const BOARD: &str = "extends = \"atmega328p\"\nname = \"mine\"\n\n[avr.uart]\nbaud = 9600\n";

#[test]
fn a_parts_file_is_checked_against_the_chosen_chip() {
    assert_eq!(alone("a.parts.toml", PARTS).messages("a.parts.toml"), [""; 0]);
    let mut client = Client::with(&[("wiring.toml", PARTS)], json!({"target": "uno"}));
    assert!(client.messages("wiring.toml")[0].starts_with("the chip has no pin 25"));
}

#[test]
fn the_image_of_a_large_card_is_no_error() {
    let card = "format = 1\n[card]\nkind = \"sd-card\"\nselect = 1\nclock = 2\nto_card = 3\n\
        from_card = 4\nfile = \"card.img\"\n";
    let mut client = Client::with(&[], json!({}));
    client.write("card.img", vec![0; 9 << 20]);
    client.open("a.parts.toml", card);
    assert_eq!(client.messages("a.parts.toml"), [""; 0]);
}

#[test]
fn other_toml_is_left_alone() {
    let case = include_str!("../../examples/thermostat/thermostat.toml");
    for (name, text) in
        [("Cargo.toml", include_str!("../../Cargo.toml")), ("a.toml", case), ("b.toml", "[x")]
    {
        let mut client = alone(name, text);
        assert_eq!(client.messages(name), [""; 0]);
        assert_eq!(client.ask("completion", name, ""), json!(null));
    }
}

#[test]
fn kinds_and_keys_come_from_the_readers() {
    let mut client = alone("a.parts.toml", &format!("{PARTS}b\n[other]\nkind = \"d"));
    assert_eq!(client.completions("a.parts.toml", "25\nb‸"), ["bounce", "pressed"]);
    assert!(client.completions("a.parts.toml", "\"d‸").contains(&"ds18b20".to_owned()));
    let hover = client.hover("a.parts.toml", "‸pin =");
    assert!(hover.ends_with("It is a whole number from 0 to 255.\n\nRequired."), "{hover}");
}

#[test]
fn a_target_file_completes_its_bases_registers() {
    let mut client = alone("mine.toml", BOARD);
    assert_eq!(client.messages("mine.toml"), [""; 0]);
    assert!(client.completions("mine.toml", "\"atm‸").contains(&"uno".to_owned()));
    assert!(client.definition("mine.toml", "\"atm‸").ends_with("/atmega328p.toml:1:1"));
    client.replace("mine.toml", "9600\n", "9600\ndata = \nsent = { fl\n[avr.\n");
    assert!(client.completions("mine.toml", "data = ‸").contains(&"\"UDR0\"".to_owned()));
    assert_eq!(client.completions("mine.toml", "{ fl‸"), ["vector", "flag", "enable"]);
    assert!(client.completions("mine.toml", "\n[avr.‸\n").contains(&"watchdog".to_owned()));
}

#[test]
fn a_register_leads_to_its_declaration() {
    let text = include_str!("../../targets/attiny13.toml");
    let line = text.lines().position(|line| line.starts_with("PORTB ")).unwrap() + 1;
    let mut client = alone("chip.toml", text);
    assert_eq!(client.definition("chip.toml", "output = \"‸PORTB"), format!("chip.toml:{line}:1"));
}

#[test]
fn tables_have_an_outline_and_colours() {
    let mut client = alone("mine.toml", BOARD);
    let outline = client.ask("documentSymbol", "mine.toml", "");
    assert_eq!(each(&outline, "name"), ["extends", "name", "avr.uart"]);
    assert_eq!(each(&outline[2]["children"], "name"), ["baud"]);
    let colours = crate::names::colours(&mut client, "mine.toml");
    assert_eq!(
        colours[3..],
        ["\"mine\":string", "avr:type", "uart:type", "baud:property", "9600:number"]
    );
}

#[test]
fn an_unsaved_target_file_reaches_the_programs() {
    let files = [("a.pmc", "int x;\nvoid main() { x = 1; }\n"), ("mine.toml", BOARD)];
    let mut client = Client::with(&files, json!({"target": "mine.toml"}));
    assert!(client.hover("a.pmc", "‸main").contains(" on mine."));
    client.open("mine.toml", BOARD);
    client.replace("mine.toml", "baud", "buad");
    assert!(client.messages("mine.toml")[0].contains("did you mean `baud`?"));
    client.diagnostics_when("a.pmc", |all| all.len() == 1);
    assert_eq!(client.definition("a.pmc", "‸x = 1"), "a.pmc:1:5");
}
