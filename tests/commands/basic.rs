//! The Tiny BASIC of `examples/basic`, a front end that writes IR text. It needs Python.

use assert_cmd::Command;
use assert_cmd::assert::Assert;
use retrocc::targets::Target;

use super::Folder;

const COMPILER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/basic/basic.py");
const SORT: &str = include_str!("../../examples/basic/sort.bas");

fn translate(program: &str) -> (Folder, Assert) {
    let folder = Folder::with(&[("a.bas", program)]);
    let done =
        Command::new("python3").args([COMPILER, "a.bas"]).current_dir(folder.path()).assert();
    (folder, done)
}

fn translated(program: &str) -> Folder {
    let (folder, done) = translate(program);
    done.success();
    folder
}

fn output_for(folder: &Folder, words: &str, input: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_retrocc"));
    command.current_dir(folder.path()).args(words.split(' ')).write_stdin(input);
    String::from_utf8(command.assert().success().get_output().stdout.clone()).unwrap()
}

#[test]
#[ignore = "needs Python"]
fn the_example_sorts_what_is_typed() {
    let folder = translated(SORT);
    for target in ["ir", "atmega328p", "atmega8", "propeller", "propeller-spin"] {
        for level in ["-O0", "-O2", "-Os"] {
            let words = format!("run a.ir -t {target} {level}");
            assert_eq!(
                output_for(&folder, &words, "Ada\n4\n30\n-7\n100000\n2\n"),
                "Your name? How many numbers? Here they are, Ada: -7 2 30 100000\n",
                "{words}"
            );
        }
    }
}

#[test]
#[ignore = "needs Python"]
fn a_fault_names_its_line_on_every_target() {
    let programs = [
        ("10 DIM A(3)\n20 A(I) = I\n30 I = I + 1 : GOTO 20\n", "code 1", "a.bas:2:4"),
        ("10 A = 3\n20 A = A - 1 : B = 6 / A\n30 GOTO 20\n", "code 2", "a.bas:2:22"),
        ("10 A = 1\n20 GOSUB 30\n30 GOSUB 20\n", "code 3", "a.bas:2:4"),
        ("10 GOSUB 20\n20 A = A + 1\n30 RETURN\n", "code 4", "a.bas:3:4"),
    ];
    for (program, code, place) in programs {
        let folder = translated(program);
        // The AT90S1200 has no RAM, which the code of a fault needs.
        for target in Target::built_in_names().filter(|&name| name != "at90s1200") {
            for level in ["-O0", "-O2", "-Os"] {
                let (status, _, messages) = folder.run(&format!("run a.ir -t {target} {level}"));
                let is_named = messages.contains(code) && messages.contains(place);
                assert!(!messages.contains("warning"), "{messages}");
                assert!(status == 3 && is_named, "{target} {level}: {program}{messages}");
            }
        }
    }
}

#[test]
#[ignore = "needs Python"]
fn the_debugger_steps_through_the_basic_file() {
    let program = "10 A = 6\n20 GOSUB 50\n30 B = A\n40 END\n50 A = A * 7\n60 RETURN\n";
    let folder = translated(program);
    for target in ["ir", "atmega328p", "propeller", "propeller-spin"] {
        let commands = "step\nstep\nstep\nstep\nprint A\n";
        let shown = output_for(&folder, &format!("debug a.ir -t {target} -O0"), commands);
        let stops =
            shown.lines().filter_map(|it| program.lines().position(|line| it.ends_with(line)));
        assert_eq!(stops.collect::<Vec<_>>(), [0, 1, 4, 5, 2], "{shown}");
        assert!(shown.trim_end().ends_with("42") && !shown.contains("a.ir:"), "{shown}");
    }
}

#[test]
#[ignore = "needs Python"]
fn mistakes_name_their_line() {
    let (_folder, done) = translate("10 A = 1\n20 PRINT (A\n");
    done.failure().stderr("a.bas:2:12: error: expected `)`\n");
    let messages = translated("10 A = 1\n20 GOTO 99\n").messages("check a.ir");
    assert!(messages.contains("no label `99`") && messages.contains("a.bas:2:4"), "{messages}");
}
