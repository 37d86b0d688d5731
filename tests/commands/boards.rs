//! Target files that extend others, the boards that are built in, and the macros that tell them apart.

use std::path::Path;

use retrocc::source::MemoryFiles;
use retrocc::{Build, Compiler, Failure, Level, Options};

use crate::Folder;

fn build(target: &str, others: &[(&str, &str)]) -> Result<Build, Failure> {
    let mut files = MemoryFiles::default();
    files.insert("empty.pmc", "void main() {}");
    others.iter().for_each(|&(path, text)| files.insert(path, text));
    Compiler::new().build(Path::new("empty.pmc"), &Options::new(target, Level::Size), &files)
}

#[test]
fn a_file_gives_only_what_differs() {
    let files = [
        ("boards/mine.toml", "extends = 'common/slow.toml'\nname = 'mine'\navr.uart.baud = 9600"),
        ("boards/common/slow.toml", "extends = 'Nano-Old'\nclock_hz = 1_000_000"),
    ];
    let build = build("boards/mine.toml", &files).unwrap();
    let (target, part) = (build.target(), build.target().avr().unwrap());
    assert_eq!((target.name.as_str(), target.clock_hz), ("mine", 1_000_000));
    assert_eq!((part.uart.unwrap().baud, part.uart.unwrap().data), (9600, 0xC6));
    assert_eq!(part.usable_flash_bytes(), 30_720);
}

#[test]
fn a_mistake_is_shown_in_the_file_that_has_it() {
    for (mine, base, place, advice) in [
        ("extends = 'b.toml'", "extends = 'uno'\nclock = 1", "b.toml:2:1", "not a key"),
        ("extends = 'b.toml'\n[avr]\nram_bytes = -1", "extends = 'uno'", "a.toml:3:13", "from 0"),
        (
            "\nextends = 'nano'\nclock_hz = 100_000",
            "",
            "a.toml:2:11",
            "`baud = 115200` in atmega328p",
        ),
        ("extends = 'b.toml'", "\nextends = 'a.toml'", "b.toml:2:11", "circle"),
        ("extends = 'a.toml'", "", "a.toml:1:11", "circle"),
        ("extends = 'c.toml'", "", "a.toml:1:11", "cannot read c.toml"),
        ("extends = 'nanno'", "", "a.toml:1:11", "did you mean `nano`?"),
        ("extends = 3", "", "a.toml:1:11", "text in quotes"),
        ("format = 1\nextends = 'b.toml'", "format = 2", "b.toml:1:10", "newer retrocc"),
        ("extends = 'b.toml'", "name = ", "b.toml:1:8", "not valid TOML"),
    ] {
        let message =
            build("a.toml", &[("a.toml", mine), ("b.toml", base)]).err().unwrap().to_string();
        assert!(message.contains(place) && message.contains(advice), "{message}");
        assert_eq!(message.matches("error:").count(), 1, "{message}");
    }
}

#[test]
fn each_board_has_the_room_that_its_loader_leaves() {
    for (board, bytes) in
        [("uno", 32_256), ("nano-old", 30_720), ("atmega168", 14_336), ("mega2560", 65_536)]
    {
        assert_eq!(build(board, &[]).unwrap().target().avr().unwrap().usable_flash_bytes(), bytes);
    }
}

#[test]
fn a_comparison_keeps_to_the_principal_targets_and_allows_for_their_macros() {
    let source = "int pin;\nvoid main() {\n#if __AVR__\npin = LED;\n#endif\n}";
    let (status, rows) = Folder::with(&[("asks.pmc", source)]).compare("asks.pmc -D LED=13");
    assert_eq!((status, rows.len()), (0, 9));
    let uno = rows.iter().find(|row| row["target"] == "atmega328p").unwrap();
    assert_eq!((&uno["verdict"], &uno["variables"]["pin"]), (&"target".into(), &13.into()));
}

#[test]
fn a_bad_define_is_wrong_usage() {
    let folder = Folder::with(&[("empty.pmc", "void main() {}"), ("empty.hex", ":00000001FF")]);
    for words in
        ["empty.pmc -D 1X", "empty.pmc -D X=/*", "empty.pmc -DX=1 -DX=2", "empty.hex -t uno -DX"]
    {
        let (status, _, messages) = folder.run(&format!("run {words}"));
        assert!(status == 2 && messages.contains("-D"), "{words}: {messages}");
    }
}

#[test]
fn a_rule_for_make_lists_the_base() {
    let files = [
        ("a.toml", "extends = 'b.toml'"),
        ("b.toml", "extends = 'uno'"),
        ("empty.pmc", "void main() {}"),
    ];
    assert!(
        Folder::with(&files).output("build empty.pmc -t a.toml --depfile -").contains("b.toml")
    );
}

#[test]
fn checking_a_folder_finds_a_program_in_spin() {
    let folder = Folder::with(&[("top.spin", "PUB main\n")]);
    assert_eq!(folder.messages("check ."), "1 checked, 0 with errors\n");
}
