//! `docs/ir.md` is all that the author of a front end has, so it must leave nothing out.

use std::fs;
use std::path::{Path, PathBuf};

use retrocc::ir::{BinaryOp, Builtin, Radix, Register, Space, UnaryOp, VerbatimKind};

const HEADING: &str = "| built-in | value | needs | meaning |\n| --- | --- | --- | --- |\n";

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn row(builtin: Builtin) -> String {
    let form = [&[builtin.name()], builtin.parameters()].concat().join(" ");
    let value = if builtin.has_value() { "yes" } else { "" };
    let feature = builtin.feature().map_or("", |feature| feature.name());
    format!("| `({form})` | {value} | {feature} | {} |\n", builtin.meaning())
}

#[test]
fn the_table_of_built_ins_is_that_of_their_declarations() {
    let path = in_project("docs/ir.md");
    let page = fs::read_to_string(&path).unwrap();
    let (before, rest) = page.split_once(HEADING).unwrap();
    let (listed, after) = rest.split_at(rest.find("\n\n").unwrap() + 1);
    let declared: String = Builtin::ALL.iter().copied().map(row).collect();
    if std::env::var_os("BLESS").is_some() {
        return fs::write(path, [before, HEADING, &declared, after].concat()).unwrap();
    }
    assert_eq!(listed, declared, "BLESS=1 writes the table anew");
}

#[test]
fn every_word_of_the_format_is_on_the_page() {
    let mut words: Vec<&str> = Vec::new();
    words.extend(UnaryOp::ALL.iter().map(|it| it.name()));
    words.extend(BinaryOp::ALL.iter().map(|it| it.name()));
    words.extend(Register::ALL.iter().map(|it| it.name()));
    words.extend(Radix::ALL.iter().map(|it| it.name()));
    words.extend(Space::ALL.iter().map(|it| it.name()));
    words.extend(VerbatimKind::ALL.iter().map(|it| it.name()));
    // The rest are the words in quotes that the reader matches or looks for.
    let reader = ["read", "read_code", "read_function", "origins", "outside"]
        .map(|name| fs::read_to_string(in_project(&format!("ir/tree/src/text/{name}.rs"))).unwrap())
        .concat();
    let is_word = |text: &str| {
        let is_plain = |it: char| it.is_ascii_lowercase() || it.is_ascii_digit() || it == '_';
        text.len() > 1 && text.chars().all(is_plain)
    };
    let pieces: Vec<&str> = reader.split('"').collect();
    for pair in pieces.windows(2) {
        let is_matched = [" (", "| ", ".after("].iter().any(|start| pair[0].ends_with(start));
        words.extend((is_matched && is_word(pair[1])).then_some(pair[1]));
    }
    assert!(["kept", "float_ne", "checksum"].iter().all(|word| words.contains(word)));

    let page = fs::read_to_string(in_project("docs/ir.md")).unwrap();
    let in_code = page.split('`').skip(1).step_by(2);
    let shown: Vec<&str> = in_code
        .flat_map(|code| code.split(|it: char| !it.is_alphanumeric() && it != '_'))
        .collect();
    words.retain(|word| !shown.contains(word));
    assert!(words.is_empty(), "the page lacks {words:?}");
}
