//! A program pays only for the kinds of value that it has.

use retrocc::Level;
use retrocc::machine::{BufferHost, Setup};

use crate::{build, build_file, output, run};

const FIB_IN_MYRKVI: &str = include_str!("../../benches/kernels/fib.myk");
const FIB_IN_PMC: &str = include_str!("../../benches/kernels/fib.pmc");

/// Whether the assembler names the heap, float arithmetic and float printing.
fn linked(body: &str, target: &str, level: Level) -> [bool; 3] {
    let program = format!(
        "def gcd(a, b) {{ if b == 0 {{ a; }} else {{ gcd(b, a % b); }}; }}
        def main() {{ var n = gcd(12, 18); {body} }}"
    );
    let build = build(&program, target, level).unwrap();
    let text: String = build.files()[0].lines.iter().map(|line| line.text.as_str()).collect();
    ["heap", "unpack", "dividend"].map(|name| text.contains(name))
}

#[test]
fn only_what_is_used_is_linked() {
    for target in ["atmega328p", "propeller"] {
        for level in Level::ALL {
            let linked = |body| linked(body, target, level);
            assert_eq!(linked(r#"println "n = " ++ n ++ (n > 1);"#), [false, false, false]);
            assert_eq!(linked(r#"println n ++ "" == "6";"#), [true, false, false]);
            assert_eq!(linked("println n / 4.0 > 1;"), [true, true, false]);
            assert_eq!(linked("println n / 4.0;"), [true, true, true]);
        }
    }
}

#[test]
fn integers_take_at_most_a_quarter_more_cycles_than_in_pmc() {
    for target in ["atmega328p", "propeller"] {
        let (printed, untyped) = run(FIB_IN_MYRKVI, target, Level::ALL[1]);
        let typed = build_file("fib.pmc", FIB_IN_PMC, target, Level::ALL[1]).unwrap();
        let typed = typed.run(&Setup::default(), 1 << 30, &mut BufferHost::default()).unwrap();
        assert_eq!(printed, "y");
        assert!(untyped.cycles * 4 <= typed.cycles * 5, "{} and {}", untyped.cycles, typed.cycles);
    }
}

/// The calls take all but a few of this part's 128 bytes.
#[test]
fn the_stack_check_wastes_little() {
    assert_eq!(output(FIB_IN_MYRKVI, "attiny2313", Level::ALL[1]), "y");
}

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
