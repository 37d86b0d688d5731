//! Target files that extend others, and the boards that are built in.

use std::path::Path;

use retrocc::source::MemoryFiles;
use retrocc::{Build, Compiler, Failure, Level, Options};

fn build(target: &str, others: &[(&str, &str)]) -> Result<Build, Failure> {
    let mut files = MemoryFiles::default();
    files.insert("empty.pmc", "void main() {}");
    others.iter().for_each(|&(path, text)| _ = files.insert(path, text));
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
