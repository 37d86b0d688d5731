//! Programs of absurd size are refused, and quickly.

use crate::diagnostics;

fn assert_refused(body: &str, reason: &str) {
    let shown = diagnostics("at90s1200", &format!("x --> r[16]\nchapter start\n{body}"));
    assert!(shown.starts_with("error") && shown.contains(reason), "{shown:.400}");
}

#[test]
fn long_lines() {
    for piece in ["x + ", "r[", "-"] {
        assert_refused(&format!("x = {}1", piece.repeat(10_000)), "more than 1000");
    }
    assert_eq!(diagnostics("ir", &format!("chapter start\nr[0] = {}1", "r[1] + ".repeat(150))), "");
}

#[test]
fn deep_nesting() {
    assert_refused(&"(x < 4)\n".repeat(10_000), "nested more than 64 deep");
}

#[test]
fn many_chapters() {
    assert_refused(&"chapter other\n".repeat(10_000), "at most 1000 chapters");
}
