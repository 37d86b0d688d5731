//! Programs within the limits run, and those beyond them are refused.

use retrocc::Level;

use crate::{errors, output};

fn printing(expression: &str) -> String {
    format!("def main() {{ var a = 1; print {expression}; }}")
}

#[test]
fn ten_thousand_terms() {
    for level in Level::ALL {
        assert_eq!(output(&printing(&["a"; 10_000].join(" + ")), "ir", level), "10000");
    }
    assert_eq!(
        output(&printing(&["a"; 10_000].join(" ++ ")), "ir", Level::ALL[0]),
        "1".repeat(10_000)
    );
}

#[test]
fn deep_nesting() {
    let nested = |open: &str, close: &str| {
        printing(&format!("{}a{}", open.repeat(1000), close.repeat(1000)))
    };
    assert_eq!(output(&nested("a + (", ")"), "ir", Level::ALL[0]), "1001");
    assert_eq!(output(&nested("if a { ", "; }"), "ir", Level::ALL[0]), "1");
    assert_eq!(output(&nested("a and ", ""), "ir", Level::ALL[0]), "true");
}

#[test]
fn beyond_the_limits() {
    let refused = |expression: String, message: &str| {
        let errors = errors(&printing(&expression));
        assert!(errors.contains(message) && errors.matches("error").count() == 1, "{message}");
    };
    refused("not ".repeat(100_000) + "a", "more than 4096 levels");
    refused(["a"; 100_000].join(" + "), "more than 20000 operators");
    refused(format!("\"{}\"", "x".repeat(60_001)), "at most 60000 bytes");
}
