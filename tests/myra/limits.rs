//! Programs of absurd size are compiled or refused, and quickly.

use crate::{diagnostics, output, system};

fn assert_refused(process: &str, reason: &str) {
    let shown = diagnostics(&system(process));
    assert!(shown.starts_with("error") && shown.contains(reason), "{shown:.400}");
}

#[test]
fn a_macro_that_doubles_itself_forty_times() {
    let macros: String =
        (0..40).map(|level| format!("macro m{level}\n[m{0}] [m{0}]\n", level + 1)).collect();
    assert_refused(&format!("begin [m0]\n{macros}macro m40\n1 drop"), "more than 200000 words");
}

#[test]
fn functions_that_double_the_stack_forty_times() {
    let functions: String = (0..40)
        .map(|level| format!("function f{level} begin [f{0}] [f{0}] return\n", level + 1))
        .collect();
    assert_refused(
        &format!("begin [f0]\n{functions}function f40 begin 1 return"),
        "more than 1024 values",
    );
}

#[test]
fn deep_nesting() {
    assert_refused(
        &format!("i begin {}", "1 2 [all:i] (\n".repeat(10_000)),
        "nested more than 64 deep",
    );
    let functions: String = (0..1000)
        .map(|level| format!("function f{level} begin [f{}] return\n", level + 1))
        .collect();
    assert_refused(
        &format!("begin [f0]\n{functions}function f1000 begin return"),
        "nested more than 200 deep",
    );
    assert_refused(&format!("a = {}1 begin", "(\n".repeat(10_000)), "");
}

#[test]
fn array_sizes() {
    for size in ["0", "-1", "8193", "2147483647"] {
        assert_refused(&format!("a[{size}] begin"), "from 1 to 8192");
    }
}

#[test]
fn ten_thousand_terms() {
    assert_eq!(
        output(&system(&format!("begin total {} print", "1 +\n".repeat(10_000))), "-O2"),
        "10000\n"
    );
    assert_refused(
        &format!("begin {}{}", "1\n".repeat(10_001), "+\n".repeat(10_000)),
        "more than 1024 values",
    );
}
