//! Whatever stands between two changes of a pin, paced code takes as long for it as bytecode does.

use retrocc::Level;
use retrocc::frontend::Pace;

use crate::{CLOCK, build, intervals};

const REST: &str = "
VAR
  long total, table[40], far
  byte bytes[8]
  word half
OBJ
  child : \"child\"
DAT
value   long 7
text    byte \"pace\", 0
PRI toggle
  !outa[4]
PRI pulse(width)
  !outa[4]
  repeat width
  !outa[4]
  return width
PRI pause(rounds)
  repeat rounds
PRI dawdle | i
  repeat 400
    i++
PRI twice(n)
  return n + n
PRI parity(n)
  repeat 8
    result ^= n & 1
    n >>= 1
PRI descend(depth)
  !outa[4]
  if depth
    descend(depth - 1)
  !outa[4]
PRI fail
  !outa[4]
  abort 3
PRI nap
  waitcnt(clkfreq / 10_000 + cnt)
";

const CHILD: &str = "
PUB toggle
  !outa[4]
";

/// Each of these runs between two changes of the pin, with `a` 5, `b` 3 and `pin` 4.
const BETWEEN: &[&str] = &[
    "",
    "outa[4]~\nouta[4]~~",
    "outa &= !16\nouta |= 16",
    "outa[pin] := 0\nouta[pin] := a",
    "outa[5..4] := 2\nouta[4..5] := 2",
    "a := outa[4] := 0\nb := outa[4]~~",
    "dira[4]~\ndira[4]~~",
    "a := b",
    "a := a + b - 1000 & $12345 | -200",
    "total := a * b\nfar := total / 10 + a // 1000",
    "table[a] += value\nbytes[b]++\n--half\ntext[1] := long[@table][b]",
    "a := a << 1 | ina[2]\nb := ina[3..2] + ina",
    "if a > b\n  a := 1",
    "if a < b\n  a := 1",
    "if a < b\n  a := 1\nelseifnot b\n  a := 2\nelseif a\n  !outa[4]\nelse\n  a := 4",
    "ifnot a\n  a := 1\nelse\n  !outa[4]",
    "repeat 10",
    "repeat 2000",
    "repeat a - 5",
    "repeat 3\n  !outa[4]",
    "repeat total from 1 to 30",
    "repeat a from b to 0\n  !outa[4]",
    "repeat a from 0 to twice(b) step 2\n  !outa[4]",
    "repeat while --a",
    "repeat until a == 8\n  a++\n  !outa[4]",
    "repeat\n  !outa[4]\nwhile b--",
    "repeat\n  !outa[4]\n  if b--\n    next\n  quit",
    "repeat 4\n  !outa[4]\n  case b--\n    2: next\n    1: quit\n  a++",
    "repeat a from 0 to 5\n  case a\n    0: b := 1\n    1, 2: total++\n    3..4: b~\n    other: b := a\n  !outa[4]",
    "repeat a from 0 to 6\n  b := lookupz(a: 7, \"abc\", 20..21)\n  !outa[4]",
    "b := lookdown(a: 9, 1..3, 5, 6)",
    "repeat outa[4] from 0 to 1",
    "bytefill(@bytes, 0, 8)\nlongmove(@table, @table[20], a * 4)",
    "a := strsize(@text) + strcomp(@text, string(\"pace\"))",
    "toggle\ntoggle",
    "a := pulse(b) + pulse(0)",
    "pause(20)",
    "dawdle",
    "a := twice(twice(b))",
    "a := parity(a)",
    "descend(2)",
    "child.toggle\nchild.toggle",
    "b := \\twice(a)",
    "waitcnt(clkfreq / 5000 + cnt)",
    "nap\nnap",
    "waitpeq(16, 16, 0)\nwaitpne(0, 16, 0)",
];

/// These take an AVR longer than bytecode, or nearly as long.
const QUICK_IN_BYTECODE: &[&str] = &[
    "outa := 0\nouta := 16",
    "a := ||b + ^^a + |<b\n?total\n~bytes\n-a",
    "a := locknew\nrepeat while lockset(a)\nlockclr(a)\nb := cogid",
];

/// A program that `is_large` does not fit a cog.
fn program(between: &str, is_large: bool) -> String {
    let filler = "  table[table[a & 31] & 31] += a\n".repeat(if is_large { 100 } else { 0 });
    let end = format!("  outa[4]~\n  waitcnt(clkfreq / 1000 + cnt)\n{filler}");
    let lines: String = between.lines().map(|line| format!("  {line}\n")).collect();
    let start = "  dira[5..4]~~\n  a := 5\n  b := 3\n  pin := 4\n  outa[4]~~\n";
    format!("{CLOCK}PUB main | a, b, pin\n{start}{lines}  !outa[4]\n{end}{REST}")
}

/// Checks that each interval is at least as long as in bytecode, and at most `percent` longer.
fn check(between: &str, target: &str, level: Level, is_large: bool, percent: u64) {
    let text = program(between, is_large);
    let files = [("main.spin", text.as_str()), ("child.spin", CHILD)];
    let (expected, bytecode) = intervals(&build(&files, "propeller-spin", level, Pace::default()));
    let both = Pace::Named(vec!["main".into(), "child".into()]);
    let (found, native) = intervals(&build(&files, target, level, both));
    let case =
        format!("{between:?} on {target} at {level:?}: {found:?}, and in bytecode {expected:?}");
    assert_eq!(native.variables, bytecode.variables, "{case}");
    assert!(!expected.is_empty() && found.len() == expected.len(), "{case}");
    for (&found, &expected) in found.iter().zip(&expected) {
        assert!(found >= expected && 100 * found <= (100 + percent) * expected, "{case}");
    }
}

#[test]
fn a_cog_and_the_interpreter_keep_the_pace_at_every_level() {
    for between in BETWEEN.iter().chain(QUICK_IN_BYTECODE) {
        for level in Level::ALL {
            check(between, "propeller", level, false, 10);
            check(between, "ir", level, false, 10);
        }
    }
}

#[test]
fn code_in_hub_memory_keeps_the_pace() {
    for between in BETWEEN.iter().chain(QUICK_IN_BYTECODE) {
        check(between, "propeller", Level::Speed, true, 10);
    }
}

#[test]
fn an_atmega_keeps_the_pace_where_it_is_quick_enough() {
    for between in BETWEEN {
        check(between, "atmega328p", Level::Speed, false, 10);
        check(between, "atmega328p", Level::Size, false, 10);
        check(between, "atmega328p", Level::None, false, 40);
    }
    for between in QUICK_IN_BYTECODE {
        check(between, "atmega328p", Level::Speed, false, 60);
    }
}

#[test]
fn a_chip_with_a_coarse_clock_is_never_early() {
    for between in &BETWEEN[..30] {
        check(between, "attiny85", Level::Size, false, 1000);
    }
}

#[test]
fn an_abort_is_never_early() {
    check("a := \\fail", "propeller", Level::Speed, false, 30);
}
