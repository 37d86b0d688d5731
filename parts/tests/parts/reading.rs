//! The reader of parts files.

use std::path::Path;
use std::time::Duration;

use retrocc_machine::{Lines, Part};
use retrocc_parts::{Kinds, Settings, Wiring, parse_time};
use retrocc_source::{Diagnostics, MemoryFiles, Sources};

/// Pins 0 to 19, and 22.
const CHIP_PINS: u32 = 0x4F_FFFF;

/// The wiring, or each error as `line:column: message`, followed by its notes.
fn read_with(kinds: &Kinds, bytes: &[u8]) -> Result<Wiring, Vec<String>> {
    let mut files = MemoryFiles::default();
    files.insert("board/small.bin", [0; 100]);
    files.insert("board/large.bin", vec![0; 33 * 1024]);
    let (mut sources, mut diagnostics) = (Sources::default(), Diagnostics::default());
    let file = sources.add("board/parts.toml", bytes);
    let wiring = kinds.read(&sources, file, CHIP_PINS, &files, &mut diagnostics);
    assert_eq!(wiring.is_none(), diagnostics.has_errors());
    let errors = diagnostics.iter().map(|error| {
        let place = sources[file].position(error.span.start as usize);
        format!("{}:{}: {} {}", place.line, place.column, error.message, error.notes.join(" "))
    });
    wiring.ok_or_else(|| errors.collect())
}

fn errors(text: &str) -> Vec<String> {
    read_with(&Kinds::default(), text.as_bytes()).err().unwrap_or_default()
}

/// `text` has one error, at its `^`, with these words. A `;` ends a line.
#[track_caller]
fn assert_error(text: &str, words: &str) {
    let text = text.replace("; ", "\n");
    let before = &text[..text.find('^').unwrap()];
    let line = before.split('\n').count();
    let column = before.rsplit('\n').next().unwrap().len() + 1;
    let errors = errors(&text.replace('^', ""));
    let [error] = errors.as_slice() else { panic!("{text}\n{errors:#?}") };
    assert!(error.starts_with(&format!("{line}:{column}: ")), "{text}\n{error}");
    assert!(error.contains(words) && !error.contains("target"), "{text}\n{error}");
}

#[test]
fn the_file_as_a_whole_is_checked() {
    assert_error("^[a]; kind = 'probe'; pin = 1", "`format` is missing");
    assert_error("format = ^2; [a]; kind = 'new'", "format 2 is not one");
    assert_error("format = ^'1'", "whole number");
    assert_error("format = 1; [a]; kind = ^probe", "not valid TOML");
    assert_error("format = 1; kind = ^'probe'", "`kind` must be a part's table");
    assert_error("format = 1; ^[[a]]; kind = 'probe'", "`a` must be a part's table");
    assert_error("format = 1; ^[a]; pin = 1", "`kind` is missing");
    assert_error("format = 1; ^[a]; kind = 'probe'", "`pin` is missing");
    assert_error("format = 1; [a]; kind = 'probe'; pin = 1; [^a]", "duplicate");
}

#[test]
fn one_mistake_in_a_part_gives_one_error_at_its_place() {
    let lcd = "'hd44780'; rs = 0; e = 1";
    let eeprom = "'24lc256'; scl = 0; sda = 1";
    let clock = "'ds1307'; scl = 0; sda = 1";
    let card = "'sd-card'; select = 0; clock = 1; to_card = 2; from_card = 3";
    let serial = "'serial'; baud = 9600";
    let sensor = "'ds18b20'; pin = 1; celsius = 1; serial = 7";
    let saving = "file = 'small.bin'; save = true";
    let cases: &[(&str, &str)] = &[
        ("^'buton'; pin = 1", "did you mean `button`?"),
        ("^'motor'; pin = 1", "write one of pull-up, pull-down"),
        ("'probe'; ^pim = 1", "did you mean `pin`?"),
        ("'probe'; pin = 1; ^color = 1", "its keys are kind, pin"),
        ("'probe'; pin = ^20", "no pin 20 help: its pins are 0 to 19, 22"),
        ("'probe'; pin = ^99", "no pin 99"),
        ("'probe'; pin = ^'PB1'", "whole number"),
        ("'pull-up'; pins = ^1", "a list"),
        ("'pull-up'; pins = ^[]", "empty"),
        ("'pull-up'; pins = [1, ^1]", "already used"),
        ("'button'; pin = 1; bounce = ^2", "a time with its unit"),
        ("'button'; pin = 1; bounce = ^'-2ms'", "a time with its unit"),
        ("'button'; pin = 1; pressed = [^['1ms']]", "a list of two"),
        ("'button'; pin = 1; pressed = [['5ms', ^'1ms']]", "not after the 5 ms"),
        ("'button'; pin = 1; pressed = [['1s', '3s'], [^'2s', '4s']]", "not after the 3 s"),
        ("'button'; pin = 1; bounce = '2ms'; pressed = [['1ms', ^'2ms']]", "still bounces"),
        (&format!("^{serial}"), "no pin"),
        (&format!("{serial}; from_chip = 1; input = ^[['1s', 'a']]"), "add `to_chip`"),
        (&format!("{serial}; to_chip = 1; input = [['2s', 'a'], [^'1s', 'b']]"), "before the 2 s"),
        ("'24lc256'; scl = 1; sda = ^1", "pin 1 is already used for `scl`"),
        (&format!("{eeprom}; address = ^0xA0"), "from 0x50 to 0x57"),
        (
            &format!("{eeprom}; [b]; kind = ^{eeprom}"),
            "0x50 on pins 0 and 1 is already taken by `a`",
        ),
        (&format!("{eeprom}; [b]; kind = {eeprom}; address = ^0x50"), "already taken"),
        (&format!("{eeprom}; file = ^'none.bin'"), "there is no file"),
        (&format!("{eeprom}; file = ^'large.bin'"), "at most 32768 bytes"),
        (&format!("{eeprom}; save = ^true"), "no `file`"),
        (
            &format!(
                "{eeprom}; {saving}; [b]; kind = {eeprom}; address = 0x51; save = true; file = ^'small.bin'"
            ),
            "its own file",
        ),
        (&format!("{clock}; time = ^'2026-02-29T00:00:00'"), "a true date"),
        (&format!("{clock}; time = ^'2026-01-01T24:00:00'"), "a true date"),
        (&format!("{clock}; time = ^'1999-01-01T00:00:00'"), "from 2000 to 2099"),
        ("'ssd1306'; scl = 0; sda = 1; rows = ^48", "32 or 64"),
        (&format!("{lcd}; data = ^[2, 3, 4]"), "4 or 8 pins"),
        (&format!("{lcd}; data = [2, 3, 4, ^1]"), "already used for `e`"),
        (&format!("{lcd}; data = [2, 3, 4, 5]; rows = ^3"), "1, 2 or 4"),
        (&format!("{lcd}; data = [2, 3, 4, 5]; rows = 4; columns = ^40"), "two controllers"),
        ("'ds18b20'; pin = 1; celsius = ^126", "from -55 to 125"),
        ("'ds18b20'; pin = 1; celsius = ^nan", "from -55 to 125"),
        (&format!("{sensor}; [b]; kind = {}", sensor.replace('7', "^7")), "another `serial`"),
        ("'74hc595'; data = 0; clock = 1; latch = ^0", "already used for `data`"),
        ("'ws2812'; pin = 0; count = ^0", "from 1 to"),
        (&format!("{card}; file = ^'small.bin'"), "whole blocks of 512"),
        (&format!("{card}; file = 'large.bin'; high_capacity = ^true"), "at least 512 KB"),
    ];
    for (keys, words) in cases {
        assert_error(&format!("format = 1; [a]; kind = {keys}"), words);
    }
    assert_error(&format!("format = 1; ^[a]; kind = {card}"), "`file` is missing");
}

#[test]
fn an_error_in_one_part_hides_none_in_another() {
    let text = "format = 1\n[a]\nkind = 'probe'\npin = 30\n[b]\nkind = 'probe'\npin = 31";
    assert_eq!(errors(text).len(), 2);
}

#[test]
fn the_count_of_parts_is_limited() {
    let probes: String = (0..256).map(|n| format!("[p{n}]\nkind = 'probe'\npin = 1\n")).collect();
    assert!(errors(&format!("format = 1\n{probes}")).is_empty());
    assert_error(&format!("format = 1; {probes}^[more]; kind = 'probe'"), "at most 256 parts");
}

#[test]
fn the_size_of_the_file_is_limited() {
    let part = "format = 1; [a]; kind = 'serial'; to_chip = 1; baud = 9600";
    let input = "U".repeat(1 << 20);
    assert_error(&format!("^{part}; input = [['1ms', '{input}']]"), "at most 1 MB");
}

#[test]
fn every_encoding_reads_the_same() {
    let text = "format = 1\n[z]\nkind = '24lc256'\nscl = 0\nsda = 1\nfile = 'small.bin'\n\
                [\"tür\"]\nkind = 'button'\npin = 22\nbounce = '20µs'\n";
    let marked = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    let utf16: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), marked.as_bytes(), &utf16] {
        let wiring = read_with(&Kinds::default(), bytes).unwrap();
        let parts: Vec<_> =
            wiring.parts.iter().map(|(name, it)| (name.as_str(), it.pins())).collect();
        assert_eq!(parts, [("z", vec![0, 1]), ("tür", vec![22])]);
        assert_eq!(wiring.inputs, [Path::new("board/small.bin")]);
    }
}

#[test]
fn a_kind_can_be_added() {
    struct Buzzer {
        pin: u8,
    }
    impl Part for Buzzer {
        fn pins(&self) -> Vec<u8> {
            vec![self.pin]
        }
        fn update(&mut self, _lines: &mut Lines<'_>) {}
    }
    let mut kinds = Kinds::default();
    kinds.add("buzzer", |settings: &Settings<'_>| Buzzer { pin: settings.get("pin").pin() });
    let wiring = read_with(&kinds, b"format = 1\n[a]\nkind = 'buzzer'\npin = 4").unwrap();
    let (_, buzzer) = &wiring.parts[0];
    assert_eq!(buzzer.pins(), [4]);
}

#[test]
fn times_have_units() {
    for (text, nanos) in
        [("7ns", 7), ("2 us", 2000), ("0.3ms", 300_000), ("1.5min", 90_000_000_000)]
    {
        assert_eq!(parse_time(text), Some(Duration::from_nanos(nanos)));
    }
    for text in ["", "5", "ms", "-1s", "1e9s", "nans", "infs", "5h"] {
        assert_eq!(parse_time(text), None);
    }
}
