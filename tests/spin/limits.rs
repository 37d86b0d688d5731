//! Programs of absurd size or shape are compiled or refused.

use crate::{TARGETS, diagnostics, outcome};

fn program(body: &str) -> String {
    format!("VAR long x\nPUB main | one\n  one := ina + 1\n{body}\n")
}

fn assert_refused(sources: &[(&str, &str)], reason: &str) {
    for target in TARGETS {
        let shown = diagnostics(sources, target);
        assert!(shown.contains("error") && shown.contains(reason), "{target}: {shown:.400}");
    }
}

fn assert_gives(body: &str, expected: i32) {
    for target in TARGETS.into_iter().chain(["ir"]) {
        assert_eq!(outcome(&[("test.spin", &program(body))], target), expected, "{target}");
    }
}

fn nested_blocks(depth: usize) -> String {
    let headings: String =
        (1..=depth).map(|level| format!("{}  if one\n", " ".repeat(level - 1))).collect();
    format!("{headings}{}  x := 7", " ".repeat(depth))
}

#[test]
fn deep_nesting() {
    assert_gives(&nested_blocks(90), 7);
    let brackets = format!("  x := {}1{}", "(".repeat(10_000), ")".repeat(10_000));
    let signs = format!("  x := {}1", "! ".repeat(10_000));
    let assignments = format!("  {}1", "x := ".repeat(10_000));
    for body in [nested_blocks(1000), brackets, signs, assignments] {
        assert_refused(&[("test.spin", &program(&body))], "nested more than 100 deep");
    }
}

#[test]
fn long_expressions() {
    assert_gives(&format!("  x := 1{}", " + x".repeat(999)), 1);
    assert_gives(&format!("  x := 5{}", " / (x + 1)".repeat(300)), 5);
    let terms = program(&format!("  x := 1{}", " + one".repeat(10_000)));
    assert_refused(&[("test.spin", &terms)], "this expression is too long");
}

#[test]
fn long_chains_of_branches() {
    let branches: String =
        (1..300).map(|n| format!("  elseif x == {n}\n    x := -{n}\n")).collect();
    assert_gives(&format!("  x := 299\n  if x == 0\n{branches}"), -299);
}

#[test]
fn objects_that_hold_each_other() {
    let holder = |name: &str| format!("OBJ inner : \"{name}\"\nPUB main\n");
    assert_refused(&[("a.spin", &holder("b")), ("b.spin", &holder("a"))], "itself");

    let chain: Vec<_> =
        (0..100).map(|n| (format!("o{n}.spin"), holder(&format!("o{}", n + 1)))).collect();
    let chain: Vec<_> = chain.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
    assert_refused(&chain, "objects are nested more than");
}

#[test]
fn objects_that_multiply() {
    let level = |n: u32| {
        let text = format!(
            "VAR long x\nOBJ inner[200] : \"o{}\"\nPUB main\n  x := inner[ina].main\n",
            n + 1
        );
        (format!("o{n}.spin"), text)
    };
    let mut files: Vec<_> = (0..8).map(level).collect();
    files.push(("o8.spin".to_owned(), "VAR long x\nPUB main\n  return x++\n".to_owned()));
    let files: Vec<_> = files.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
    assert!(diagnostics(&files, "propeller").contains("more memory than any target has"));
    assert!(diagnostics(&files, "propeller-spin").starts_with("error"));
}

#[test]
fn an_object_is_also_sought_beside_the_top_file() {
    let files = [
        ("top/main.spin", "VAR long x\nOBJ a : \"parts/a\"\nPUB main\n  x := a.get\n"),
        ("top/parts/a.spin", "OBJ b : \"b\"\nPUB get\n  return b.get + 1\n"),
        ("top/b.spin", "PUB get\n  return 41\n"),
    ];
    assert_eq!(TARGETS.map(|target| outcome(&files, target)), [42, 42]);
}
