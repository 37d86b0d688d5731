//! Drivers in assembler: one that is used while it loads, and one that is given commands in a row.

use retrocc::Level;
use retrocc::frontend::Pace;

use crate::{build, intervals, warnings};

/// Writes its setting to `par`, and stops.
const ANSWER: &str = "
DAT
entry   wrlong  setting, par
        cogid   setting
        cogstop setting
setting long    42
";

/// Adds up the commands that it is given, slowly, in the long after its mailbox.
const ADDER: &str = "
VAR long command, sum, cog
PUB start
  cog := cognew(@entry, @command)
PUB give(number)
  command := number
PUB total
  waitcnt(10_000 + cnt)
  cogstop(cog)
  return sum
DAT
entry   mov     place, par
        add     place, #4
:next   rdlong  taken, par wz
  if_z  jmp     #:next
        wrlong  zero, par
        add     all, taken
        wrlong  all, place
        mov     taken, #100
:pause  djnz    taken, #:pause
        jmp     #:next
zero    long    0
all     long    0
taken   res     1
place   res     1
";

/// The variable `seen` at the end of a run, which bytecode must agree with.
fn seen(files: &[(&str, &str)], pace: &Pace) -> i64 {
    let run = |target: &str, level: Level| {
        let (_, report) = intervals(&build(files, target, level, pace.clone()));
        report.variables["seen"].as_i64().unwrap()
    };
    let expected = run("propeller-spin", Level::Speed);
    for level in Level::ALL {
        assert_eq!(run("propeller", level), expected, "{level:?}");
    }
    expected
}

#[test]
fn a_driver_has_started_before_another_object_uses_it() {
    let top = "VAR long seen\nOBJ driver : \"driver\"\nPUB main | i\n  driver.start\n  repeat i from 1 to 30\n    seen := driver.get\n";
    let driver = format!(
        "VAR long answer\nPUB start\n  launch\nPRI launch\n  cognew(@entry, @answer)\nPUB get\n  return answer\n{ANSWER}"
    );
    let files = [("top.spin", top), ("driver.spin", driver.as_str())];
    assert_eq!(warnings(&files, Pace::WhereAsked), [""; 0]);
    assert_eq!(seen(&files, &Pace::WhereAsked), 42);
}

#[test]
fn a_cog_has_started_before_its_object_calls_another() {
    let top = format!(
        "VAR long seen, answer\nOBJ helper : \"other\"\nPUB main\n  cognew(@entry, @answer)\n  helper.work\n  seen := answer\n{ANSWER}"
    );
    let files =
        [("top.spin", top.as_str()), ("other.spin", "PUB work\n  repeat 30\n    result++\n")];
    assert_eq!(seen(&files, &Pace::WhereAsked), 42);
}

#[test]
fn what_follows_a_start_at_once_still_comes_before_the_cog_runs() {
    let top = "VAR long seen\nOBJ driver : \"driver\"\nPUB main\n  driver.start(@seen)\n  waitcnt(20_000 + cnt)\n";
    let late = ANSWER.replace("setting long", "        long    0[300]\nsetting long");
    let driver = format!("PUB start(answer)\n  cognew(@entry, answer)\n  setting := 7\n{late}");
    let files = [("top.spin", top), ("driver.spin", driver.as_str())];
    assert_eq!(warnings(&files, Pace::WhereAsked), [""; 0]);
    assert_eq!(seen(&files, &Pace::WhereAsked), 7);
}

#[test]
fn a_use_within_the_object_gets_the_warning_and_the_pace() {
    let reads = "  repeat i from 1 to 30\n    seen += i\n  seen := answer\n";
    let overwrites = "  setting := 7\n  waitcnt(20_000 + cnt)\n  seen := answer\n";
    for rest in [reads, overwrites] {
        let top = format!(
            "VAR long seen, answer\nPUB main | i\n  cognew(@entry, @answer)\n{rest}{ANSWER}"
        );
        let files = [("top.spin", top.as_str())];
        assert!(warnings(&files, Pace::WhereAsked)[0].contains("may still be loading"), "{rest}");
        assert_eq!(seen(&files, &Pace::WhereNeeded), 42);
    }
}

#[test]
fn commands_in_a_row_get_the_warning_and_the_pace() {
    let top = "VAR long seen\nOBJ adder : \"adder\"\nPUB main | i\n  adder.start\n  waitcnt(10_000 + cnt)\n  repeat i from 1 to 10\n    adder.give(i)\n  seen := adder.total\n";
    let files = [("top.spin", top), ("adder.spin", ADDER)];
    assert!(warnings(&files, Pace::WhereAsked)[0].starts_with("\"adder\" gives its cog a command"));
    assert_eq!(seen(&files, &Pace::WhereNeeded), 55);

    let patient =
        ADDER.replace("  command := number\n", "  command := number\n  repeat while command\n");
    let files = [("top.spin", top), ("adder.spin", patient.as_str())];
    assert_eq!(warnings(&files, Pace::WhereAsked), [""; 0]);
    assert_eq!(seen(&files, &Pace::WhereAsked), 55);
}
