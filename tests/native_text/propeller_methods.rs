//! The programs in `cases/pasm` check what the Propeller's methods compute. These check that the
//! methods are applied there, and are not where they would do harm.

use std::path::Path;

use retrocc::{Compiler, Level, Options};
use retrocc_source::MemoryFiles;

/// The output for a PMC program, with one space between words.
fn text(source: &str, level: Level) -> String {
    let mut files = MemoryFiles::default();
    files.insert("t.pmc", source);
    let build =
        Compiler::new().build(Path::new("t.pmc"), &Options::new("propeller", level), &files);
    let text = build.unwrap_or_else(|failure| panic!("{failure}")).files()[0].text();
    let code = text.lines().filter(|line| !line.starts_with('\''));
    code.map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n").collect()
}

fn case(name: &str, level: Level) -> String {
    let path = format!("{}/tests/cases/pasm/{name}.pmc", env!("CARGO_MANIFEST_DIR"));
    text(&std::fs::read_to_string(path).unwrap(), level)
}

#[test]
fn bytes_are_taken_as_longs_only_from_the_edge_of_one() {
    let takes_longs = |statement: &str| {
        let source = format!(
            "byte a[40], b[40];
             void main() {{ b[ina] = 1; for (int i = 0; i < 36; i++) {statement}; }}"
        );
        text(&source, Level::Speed).contains("wrlong")
    };
    assert!(takes_longs("a[i] ^= b[i + 4]"));
    assert!(takes_longs("a[i] = 7"));
    assert!(!takes_longs("a[i] ^= b[i + 1]"));
    assert!(!takes_longs("a[i] += b[i]"));
}

#[test]
fn data_lies_over_the_image_unless_that_may_be_needed_again() {
    assert!(case("data_over_the_image", Level::Size).contains("to_clear"));
    let is_overlaid = |statement: &str| {
        let source = format!(
            "int table[40], stack[20];
             void other() {{ outa[1] = 1; }}
             void main() {{ table[ina] = 1; {statement} }}"
        );
        text(&source, Level::Size).contains("to_clear")
    };
    assert!(is_overlaid("dira[27] = 1;"));
    assert!(!is_overlaid("dira[28] = 1;"));
    assert!(!is_overlaid("cognew(other(), stack);"));
}

#[test]
fn a_narrow_variable_is_masked_only_for_the_loads_that_need_it() {
    let text = case("upper_bits", Level::Speed);
    assert!(text.contains("and phase, #255") && !text.contains("and level"), "{text}");
}

#[test]
fn repeats_are_shared_unless_the_code_watches_the_clock() {
    assert!(case("shared_code", Level::Size).contains("call #shared"));
    let is_shared = |statement: &str| {
        let stir = format!("a = (a +> 3) + b; b ^= a >> 5; {statement}").repeat(4);
        let source = format!("int a, b; void main() {{ b = ina; while (ina) {{ {stir} }} }}");
        text(&source, Level::Size).contains("call #shared")
    };
    assert!(is_shared("outa = a;"));
    assert!(!is_shared("waitcnt(a);"));
}

#[test]
fn a_recursive_function_saves_its_return_address_once_for_size() {
    assert_eq!(case("shared_code", Level::Size).matches("wrlong walk_ret").count(), 1);
}

#[test]
fn an_address_steps_from_the_one_before() {
    let text = case("shared_code", Level::Size);
    assert!(text.lines().any(|line| line.starts_with("sub r") && line.ends_with("#4")), "{text}");
}

#[test]
fn hot_stretches_stay_in_the_cog() {
    let text = case("hot_stretches", Level::Speed);
    let (in_cog, _) = text.split_once("\nfit\n").unwrap();
    assert!(in_cog.contains("mov pc,") && in_cog.contains("rdbyte"), "{text}");
}

#[test]
fn short_factors_are_walked_without_a_loop() {
    let text = case("short_products", Level::Speed);
    assert!(text.contains("call #multiply_8_bits") && text.contains("call #multiply_16_bits"));
}

#[test]
fn growth_does_not_push_a_program_that_drives_pins_out_of_its_cog() {
    let text = text(include_str!("../../examples/clock/clock.pmc"), Level::Speed);
    assert!(!text.contains("#fetch"), "{text}");
}
