//! A program pays only for the kinds of value that it has.

use retrocc::Level;

use crate::output;

/// This part has 2 KB of flash and 128 bytes of RAM: no room for floats, or for a heap with this text.
#[test]
fn integers_and_printed_text_need_no_heap() {
    let text = "x".repeat(200);
    let program = format!(
        r#"def show(n) {{ if n > 1 {{ println "{text}" ++ n ++ " " ++ (n < 3); }}; }}
        def main() {{ var n; n = 1; while n < 3 {{ show(n); n = n + 1; }}; }}"#
    );
    assert_eq!(output(&program, "attiny2313", Level::ALL[1]), format!("{text}2 true\n"));
}
