//! Which code gets the warning that names `--pace`.

use retrocc::Level;
use retrocc::frontend::Pace;
use retrocc::source::render;

use crate::{build, warnings};

const HELPERS: &str = "
PRI high(pin)
  outa[pin]~~
PRI low(pin)
  outa[pin]~
PRI pause(milliseconds)
  repeat milliseconds
    waitcnt(clkfreq / 1000 + cnt)
PRI unused
  repeat 100
";

/// Each line of `body` ends with a `;`.
fn program(body: &str) -> String {
    let lines: String = body.split(';').map(|line| format!("  {line}\n")).collect();
    format!("VAR long state\nPUB main | n\n{lines}{HELPERS}")
}

#[test]
fn these_count_on_bytecode() {
    let pulse = "changes pins with no wait between";
    for (body, habit) in [
        ("dira[0]~~;outa[0]~~;outa[0]~", pulse),
        ("outa[state] := 1;n++;outa[state] := 0", pulse),
        ("dira[0]~~;dira[0]~", pulse),
        ("outa[0]~;outa[1]~~", pulse),
        ("repeat;  !outa[0]", pulse),
        ("repeat;  outa[0]~~;  pause(1);  outa[0]~", pulse),
        ("repeat n from 0 to 255;  outa[7..0] := n", pulse),
        ("outa[0] := state;outa[1]~~;pause(1);outa[1]~", pulse),
        ("dira[0] := state;dira[1]~", pulse),
        ("if state;  outa[0]~~;else;  outa[0]~;outa[1]~~", pulse),
        ("high(0);low(0)", pulse),
        ("repeat 1000", "delays by an empty loop"),
        ("repeat n from 1 to state", "delays by an empty loop"),
        ("repeat while --n > 0", "delays by an empty loop"),
        ("repeat until ina[0];  n++;state := n", "measures time by the rounds of a loop"),
        ("repeat 500;  if ina[0];    quit", "measures time by the rounds of a loop"),
    ] {
        let text = program(body);
        let found = warnings(&[("top.spin", &text)], Pace::WhereAsked);
        assert!(found.len() == 1 && found[0].contains(habit), "{body}: {found:?}");
        assert_eq!(warnings(&[("top.spin", &text)], Pace::WhereNeeded), [""; 0], "{body}");
    }
}

#[test]
fn these_do_not() {
    for body in [
        "dira[0]~~;repeat;  !outa[0];  waitcnt(clkfreq + cnt)",
        "outa[0]~;dira[0]~~;repeat;  high(0);  pause(5);  low(0);  pause(5)",
        "dira[0]~~;outa[0]~~;dira[1]~~;outa[1]~;dira[2]~",
        "outa[0]~~;dira[0]~~;outa[0]~;pause(1);outa[0]~~",
        "outa[0]~;outa[1]~",
        "repeat;  outa[0] := ina[1]",
        "repeat;  if ina[1];    outa[0]~~;  else;    outa[0]~",
        "if state == 1;  outa[0]~~;elseif state == 2;  outa[0]~;else;  outa[1]~~",
        "case state;  1: outa[0]~~;  2..20: outa[0]~",
        "if state;  outa[0]~~;if n;  outa[1]~~",
        "outa[0]~~;repeat until ina[1];outa[0]~",
        "repeat while byte[n++]",
        "repeat until state",
        "repeat n from 0 to 7;  state |= ina[n]",
        "repeat",
    ] {
        assert_eq!(warnings(&[("top.spin", &program(body))], Pace::WhereAsked), [""; 0], "{body}");
    }
}

#[test]
fn each_object_is_warned_of_once_and_bytecode_never() {
    let top = "OBJ a[2] : \"driver\"\nPUB main\n  a[0].pulse\n  a[1].pulse\n  a[1].rest\n";
    let driver = "PUB pulse\n  outa[9]~~\n  outa[9]~\nPUB rest\n  !outa[9]\n  !outa[9]\n";
    let files = [("top.spin", top), ("driver.spin", driver)];
    let bytecode = build(&files, "propeller-spin", Level::Speed, Pace::WhereAsked);
    assert_eq!(bytecode.warnings().iter().count(), 0);
    let native = build(&files, "atmega328p", Level::Speed, Pace::WhereAsked);
    let shown = native.warnings().iter().map(|warning| render(warning, native.sources(), false));
    insta::assert_snapshot!(shown.collect::<String>());
}
