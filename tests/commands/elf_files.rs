//! `--emit elf`, without outside tools.

use std::path::Path;

use object::read::elf::ElfFile32;
use object::{LittleEndian, Object, ObjectSection, ObjectSymbol, SymbolKind};
use retrocc::family::ImageKind;
use retrocc::source::MemoryFiles;
use retrocc::{Compiler, Level, Options};
use serde_json::Value;

use crate::{Folder, HELLO};

/// Has each kind of data, and an odd count of bytes with initial values.
pub const SUMS: &str = "struct Node { int value; word tag; struct Node *next; };
struct Node nodes[2];
int total, base = 100;
byte odd = 3;
float half = 0.5;
bool is_done;
const byte STEPS[80] = {1, 2, 3, 4, 5};
int square(int x) {
    return x * x;
}
void main() {
    nodes[0].next = &nodes[1];
    for (int i = ina[3]; i < 5; i++) {
        total += square(STEPS[i]);
        nodes[1].value = -total;
    }
    base += total; odd += total; half *= total;
    is_done = true;
    nodes[1].tag = 7;
}";

fn elf_of(target: &str, level: Level) -> (Vec<u8>, Vec<u8>) {
    let mut files = MemoryFiles::default();
    files.insert("sums.pmc", SUMS);
    let options = Options::new(target, level);
    let build = Compiler::new().build(Path::new("sums.pmc"), &options, &files).unwrap();
    let file = build.image_file(ImageKind::Elf).unwrap();
    assert_eq!(file.extension, "elf");
    (file.bytes, build.image().unwrap().to_vec())
}

#[test]
fn the_sections_hold_the_image_and_the_symbols_have_sizes() {
    let (bytes, flash) = elf_of("atmega328p", Level::None);
    let file = ElfFile32::<LittleEndian>::parse(&bytes[..]).unwrap();
    let content = |name| file.section_by_name(name).unwrap().data().unwrap();
    assert_eq!([".text", ".data", ".fill"].map(content).concat(), flash);
    assert_eq!(content(".data").len(), 4 + 1 + 4);
    for (name, section, size) in
        [("STEPS", ".text", 80), ("base", ".data", 4), ("odd", ".data", 1), ("nodes", ".bss", 24)]
    {
        let symbol = file.symbol_by_name(name).unwrap();
        let holder = file.section_by_index(symbol.section_index().unwrap()).unwrap();
        assert_eq!((holder.name().unwrap(), symbol.size()), (section, size), "{name}");
    }
    let mut end = 0;
    for function in file.symbols().filter(|symbol| symbol.kind() == SymbolKind::Text) {
        assert_eq!(function.address(), end, "{:?}", function.name());
        end += function.size();
    }
    let square = file.symbol_by_name("square").unwrap();
    assert!(square.size() > 0 && square.address() < end);
}

#[test]
fn the_same_source_gives_the_same_bytes_in_any_folder() {
    let [one, other] = [(); 2].map(|()| {
        let folder = Folder::with(&[("sums.pmc", SUMS)]);
        folder.output("build sums.pmc -t uno --emit elf");
        std::fs::read(folder.path().join("build/uno/sums.elf")).unwrap()
    });
    assert!(one == other && one == elf_of("uno", Level::Speed).0);
}

#[test]
fn a_run_of_the_file_is_the_run_of_its_source() {
    let folder = Folder::with(&[("hello.pmc", HELLO), ("sums.pmc", SUMS)]);
    for source in ["hello.pmc -t pro-mini-8mhz", "sums.pmc -t attiny85 -Os", "sums.pmc -t mega2560"]
    {
        folder.output(&format!("build {source} --emit elf -o a.elf"));
        let [expected, found] = [source, "a.elf"].map(|file| {
            let console = folder.output(&format!("run {file} --report report.json"));
            let mut report: Value = serde_json::from_str(&folder.read("report.json")).unwrap();
            report["variables"].take();
            (console, report)
        });
        assert_eq!(found, expected);
    }
}

#[test]
fn a_file_does_not_pass_for_another_targets() {
    let own = "extends = \"uno\"\n";
    let folder = Folder::with(&[("sums.pmc", SUMS), ("nano.toml", own)]);
    folder.output("build sums.pmc -t nano.toml --emit elf -o a.elf");
    folder.output("run a.elf -t nano.toml");
    assert!(folder.messages("run a.elf").contains("name one with -t"));
    assert!(folder.messages("run a.elf -t attiny85").contains("was built for the atmega328p"));
}

#[test]
fn only_a_source_for_an_avr_gives_one() {
    let folder = Folder::with(&[("sums.pmc", SUMS)]);
    folder.output("build sums.pmc -t uno --emit image -o a.hex");
    for (words, message) in [
        ("sums.pmc -t propeller", "the target propeller has no ELF files"),
        ("sums.pmc -t ir", "the target ir has no ELF files"),
        ("a.hex -t uno", "a finished image has no symbols"),
    ] {
        let (status, _, messages) = folder.run(&format!("build {words} --emit elf"));
        assert!(status == 2 && messages.contains(message), "{messages}");
    }
}
