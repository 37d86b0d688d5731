//! Micro Autocode becomes what a careful assembler programmer would write.

use std::path::Path;

use retrocc::source::MemoryFiles;
use retrocc::{Compiler, Level, Options};

const PROLOGUE: &str = "x --> r[16]\nlow --> r[2]\ntotal --> s[18]\nbit --> r[1].3\nDDRD --> i[0x11]\nkey --> i[0x10].2\nchapter start\n";

/// The mnemonics of a program, without the `cli` and `rjmp` that end it.
fn mnemonics(body: &str, target: &str) -> String {
    let mut files = MemoryFiles::default();
    files.insert("test.auto", format!("{PROLOGUE}{body}\n"));
    let build = Compiler::new()
        .build(Path::new("test.auto"), &Options::new(target, Level::Size), &files)
        .unwrap();
    let text = build.files()[0].text();
    let words = text
        .lines()
        .filter(|line| line.starts_with(' '))
        .filter_map(|line| line.split_whitespace().next());
    let all: Vec<&str> = words.filter(|word| !word.starts_with([';', '.'])).collect();
    all.join(" ").trim_end_matches("rjmp").trim_end().trim_end_matches("cli").trim_end().to_owned()
}

fn expect(body: &str, expected: &str) {
    for target in ["at90s1200", "atmega328p"] {
        assert_eq!(mnemonics(body, target), expected, "{body} on {target}");
    }
}

#[test]
fn a_bit_of_a_port_takes_one_instruction() {
    expect("DDRD.3 = 0", "cbi");
    expect("DDRD.3 = 1", "sbi");
}

#[test]
fn simple_arithmetic_works_in_place() {
    expect("x = x + 1", "inc");
    expect("low = low - 1", "dec");
    expect("x = x + 5", "subi");
    expect("x = x + low", "add");
    expect("x = low + x", "add");
    expect("x = x & 15", "andi");
    expect("x = 2x", "lsl");
    expect("x = x/2", "lsr");
    expect("x = ~x", "com");
    expect("x = -x", "neg");
    expect("x = low", "mov");
    expect("low = 0", "clr");
    expect("x.2 = 1", "ori");
    expect("DDRD = x", "out");
    expect("x = DDRD", "in");
    expect("total = total + 300", "subi sbci");
    expect("total = total/2", "lsr ror");
}

#[test]
fn a_bit_is_copied_through_the_t_flag() {
    expect("bit = x.5", "bst bld");
}

#[test]
fn a_jump_on_a_bit_is_a_skip_and_a_jump() {
    expect("--> l, bit = 1\nx = 1\nlow = x\nl)", "sbrc rjmp ldi mov");
    expect("l)\n--> l, key = 0", "sbis rjmp");
}

#[test]
fn a_counted_loop_adds_an_increment_a_compare_and_a_branch() {
    expect("x = 10(1)20\nDDRD = x\nrepeat", "ldi out inc cpi brne");
}

#[test]
fn an_empty_program_only_stays_where_it_is() {
    expect("", "");
}
