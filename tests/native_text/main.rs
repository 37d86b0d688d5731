//! The text of the native back ends, as a reader sees it.

mod propeller_methods;

use std::path::Path;

use retrocc::{Build, Compiler, Level, Options};
use retrocc_source::MemoryFiles;

/// Builds `name` among the files of `sources/` and those given.
fn build_with(name: &str, target: &str, more: &[(&str, &str)]) -> Build {
    let mut files = MemoryFiles::default();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/native_text/sources");
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        files.insert(entry.file_name(), std::fs::read(entry.path()).unwrap());
    }
    more.iter().for_each(|&(name, text)| files.insert(name, text));
    let build = Compiler::new().build(Path::new(name), &Options::new(target, Level::Speed), &files);
    build.unwrap_or_else(|failure| panic!("{failure}"))
}

fn text_of(name: &str, target: &str) -> String {
    build_with(name, target, &[]).files()[0].text()
}

#[test]
fn spin_objects_as_pasm() {
    insta::assert_snapshot!(text_of("beacon.spin", "propeller"));
}

#[test]
fn pmc_data_as_pasm() {
    insta::assert_snapshot!(text_of("meter.pmc", "propeller"));
}

#[test]
fn an_asm_method_as_pasm() {
    insta::assert_snapshot!(text_of("echo.pmc", "propeller"));
}

#[test]
fn pmc_data_and_vectors_for_an_avr() {
    insta::assert_snapshot!(text_of("meter.pmc", "atmega328p"));
}

#[test]
fn the_start_up_code_names_the_variable_that_it_clears() {
    insta::assert_snapshot!(text_of("flag.pmc", "attiny2313"));
}

#[test]
fn the_labels_of_dat_reach_an_avr() {
    let source = "PUB main\n  repeat\n    turns += name[turns & 3]\n\
                  DAT\nname byte \"four\", 0\nturns word 7\n";
    let build = build_with("turns.spin", "attiny2313", &[("turns.spin", source)]);
    insta::assert_snapshot!(build.files()[0].text());
}

#[test]
fn a_comment_of_dat_stays_a_comment() {
    let source = "PUB main\n  outa := table[ina]\n\
                  DAT\n{ one\nlong 1 { \" }\n}\ntable long 2 {\n long 3 } ' \x0c long 4 \\\n long 5\n";
    let text = build_with("t.spin", "propeller", &[("t.spin", source)]).files()[0].text();
    let block = text.split("' ====").next().unwrap().split("DAT block").nth(1).unwrap();
    insta::assert_snapshot!(block);
}

#[test]
fn text_that_makes_other_bytes_than_its_global_is_not_shown() {
    let program = |value: i32| {
        format!(
            "(format 1) (module m) (global @table (array i32 2) static (initial 1 {value}))
             (assembler \\40table cog_program \"pair long 1, 2\")
             (function main (body (set outa (element @table ina)))) (entry main)"
        )
    };
    let text =
        |value| build_with("m.ir", "propeller", &[("m.ir", &program(value))]).files()[0].text();
    assert!(text(2).contains("pair "));
    assert!(!text(3).contains("pair ") && text(3).contains("long    1, 3"));
}

#[test]
fn a_warning_about_dat_is_given_once() {
    let source = "PUB main\n  cognew(@entry, 0)\nDAT\nentry jmp entry\n";
    let build = build_with("t.spin", "propeller", &[("t.spin", source)]);
    assert_eq!(build.warnings().iter().count(), 1);
}
