//! Which objects and methods are paced, and which keep their speed.

use retrocc::Level;
use retrocc::frontend::Pace;

use crate::{CLOCK, build, intervals, try_build, warnings};

const PULSE: &str = "PUB pulse\n  outa[4]~~\n  outa[4]~\n";
/// What such a pulse takes in bytecode.
const PULSE_CLOCKS: u64 = 656;

/// Whether the pulses of the objects `first` and `second`, in this order, are paced.
fn are_paced(first: &str, pace: Pace) -> [bool; 2] {
    let top = format!(
        "{CLOCK}OBJ\n  a : \"first\"\n  b : \"second\"\nPUB main\n  dira[4]~~\n  a.pulse\n  b.pulse\n"
    );
    let files = [("top.spin", top.as_str()), ("first.spin", first), ("second.spin", PULSE)];
    let (found, _) = intervals(&build(&files, "propeller", Level::Speed, pace));
    [found[0] >= PULSE_CLOCKS, found[2] >= PULSE_CLOCKS]
}

fn named(name: &str) -> Pace {
    Pace::Named(vec![name.to_owned()])
}

#[test]
fn the_flag_paces_the_objects_that_need_it_or_the_named_ones() {
    assert_eq!(are_paced(PULSE, Pace::WhereAsked), [false, false]);
    assert_eq!(are_paced(PULSE, Pace::WhereNeeded), [true, true]);
    assert_eq!(are_paced(PULSE, named("first")), [true, false]);
    assert_eq!(are_paced(PULSE, named("Second.spin")), [false, true]);
}

#[test]
fn an_object_can_ask_for_pace_or_decline_it() {
    let (asks, declines) =
        (format!("' retrocc: pace\r{PULSE}"), format!("{PULSE}  '' Retrocc:  Full speed "));
    assert_eq!(are_paced(&asks, Pace::WhereAsked), [true, false]);
    assert_eq!(are_paced(&declines, Pace::WhereNeeded), [false, true]);
    assert_eq!(are_paced(&declines, named("first")), [true, false]);
    for text in [asks, declines] {
        assert_eq!(warnings(&[("top.spin", &text)], Pace::WhereAsked), [""; 0]);
    }
}

#[test]
fn a_request_that_cannot_be_met_is_reported() {
    let misspelt = [("top.spin", "' retrocc: pase\nPUB main\n")];
    assert_eq!(warnings(&misspelt, Pace::WhereAsked), ["retrocc does not know this request"]);
    let without_spin = warnings(&[("top.pmc", "void main() {}")], Pace::WhereNeeded);
    assert_eq!(without_spin, ["--pace has no effect: the program has no Spin object"]);

    let files = [("top.spin", "OBJ lcd : \"display\"\nPUB main\n"), ("display.spin", PULSE)];
    let failure = try_build(&files, "propeller", Level::Speed, named("lcd")).err().unwrap();
    assert!(failure.to_string().contains("name its file, \"display\""), "{failure}");
}

#[test]
fn a_spin_driver_is_paced_under_pmc() {
    let top = "class \"driver\" driver;\nvoid main() { dira[4] = 1; driver.pulse(); }";
    let files = [("top.pmc", top), ("driver.spin", PULSE)];
    assert_eq!(warnings(&files, Pace::WhereAsked).len(), 1);
    for target in ["propeller", "atmega328p"] {
        let (found, _) = intervals(&build(&files, target, Level::Speed, Pace::WhereNeeded));
        assert!(found[0] >= PULSE_CLOCKS, "{target}: {found:?}");
    }
}

#[test]
fn a_pulse_that_is_made_of_two_calls_is_paced() {
    let top =
        format!("{CLOCK}OBJ pin : \"pin\"\nPUB main\n  dira[4]~~\n  pin.high(4)\n  pin.low(4)\n");
    let pin = "PUB high(n)\n  outa[n]~~\nPUB low(n)\n  outa[n]~\n";
    let files = [("top.spin", top.as_str()), ("pin.spin", pin)];
    let [bytecode, native] = ["propeller-spin", "propeller"]
        .map(|target| intervals(&build(&files, target, Level::Speed, Pace::WhereNeeded)).0[0]);
    assert!((bytecode..bytecode * 11 / 10).contains(&native), "{native} for {bytecode}");
}

const SUM: &str =
    "PUB sum(n) | i\n  repeat i from 1 to n\n    result := result <- 3 + i * i ^ i >> 2\n";

/// The cycles of a run without pace, and with it.
fn cycles(files: &[(&str, &str)]) -> [u64; 2] {
    [Pace::WhereAsked, Pace::WhereNeeded]
        .map(|pace| intervals(&build(files, "propeller", Level::Speed, pace)).1.cycles)
}

#[test]
fn a_program_without_pins_is_built_as_it_was() {
    let top = format!("VAR long total\nPUB main\n  total := sum(500)\n{SUM}");
    let [plain, paced] = cycles(&[("top.spin", &top)]);
    assert_eq!(plain, paced);
}

#[test]
fn computing_keeps_its_speed_between_pulses() {
    let main = |call: &str| {
        format!(
            "VAR long total\nPUB main\n  dira[4]~~\n  pulse\n  total := {call}(20_000)\n  pulse\n{PULSE}"
        )
    };
    let in_its_object = main("sum") + SUM;
    let in_another = main("math.sum") + "OBJ math : \"math\"\n";
    for top in [in_its_object, in_another] {
        let [plain, paced] = cycles(&[("top.spin", &top), ("math.spin", SUM)]);
        assert!(paced < plain * 105 / 100, "{paced} for {plain}");
    }
}

#[test]
fn cogs_keep_their_own_pace() {
    let top = format!(
        "{CLOCK}VAR long stack[200]
PUB main
  cognew(pulses(4, 3), @stack)
  cognew(pulses(5, 7), @stack[100])
PRI pulses(pin, width)
  dira[pin]~~
  repeat 5
    outa[pin]~~
    repeat width
    outa[pin]~
"
    );
    let [bytecode, native] = ["propeller-spin", "propeller"].map(|target| {
        intervals(&build(&[("top.spin", &top)], target, Level::Speed, Pace::WhereNeeded)).0
    });
    assert_eq!(native.len(), 9);
    for (native, bytecode) in native.into_iter().zip(bytecode) {
        assert!((bytecode..bytecode * 11 / 10).contains(&native), "{native} for {bytecode}");
    }
}

#[test]
fn a_deadline_that_bytecode_just_meets_is_not_missed() {
    let top = format!(
        "{CLOCK}PUB main | time\n  dira[4]~~\n  time := cnt\n  repeat 20\n    waitcnt(time += 2400)\n    outa[4]~~\n    outa[4]~\n"
    );
    for target in ["propeller-spin", "propeller"] {
        let (found, _) =
            intervals(&build(&[("top.spin", &top)], target, Level::None, Pace::WhereNeeded));
        assert_eq!(found.len(), 39, "{target}");
    }
}
