//! `retrocc compare`

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use serde_json::json;

use crate::{Folder, HELLO};

#[test]
fn every_example_agrees_wherever_it_has_its_pins_and_has_no_finding() {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    let is_source = |path: &Path| {
        path.extension().is_some_and(|extension| {
            ["pmc", "myr", "auto", "myk", "spin"].iter().any(|known| extension == *known)
        })
    };
    let sources: Vec<_> = walkdir::WalkDir::new(examples)
        .into_iter()
        .map(|entry| entry.unwrap().into_path())
        .filter(|path| is_source(path))
        .collect();
    assert!(sources.len() >= 4);
    for source in sources {
        let name = source.file_name().unwrap().to_str().unwrap();
        // The programs' objects are named with a capital.
        if name.starts_with(char::is_uppercase) {
            continue;
        }
        let folder = Folder::with(&[]);
        let beside = std::fs::read_dir(source.parent().unwrap()).unwrap();
        for file in beside.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()) {
            folder
                .write(file.file_name().unwrap().to_str().unwrap(), std::fs::read(&file).unwrap());
        }
        // Without its parts, an I2C bus floats.
        let wiring = if name == "logger.pmc" { "--parts logger.parts.toml" } else { "" };
        let (_, rows) = folder.compare(format!("{name} --time 300ms {wiring}").trim_end());
        for reason in rows.iter().map(|row| row["reason"].as_str().unwrap()) {
            let is_wrong = reason.contains("DIFFERS") && !reason.contains("is never driven: ");
            assert!(!reason.is_empty() && !is_wrong, "{name}: {reason}");
        }
        let findings: Vec<_> = rows.iter().filter_map(|row| row["findings"].get(0)).collect();
        assert!(findings.is_empty(), "{name}: {findings:#?}");
    }
}

#[test]
fn a_planted_disagreement_is_reported() {
    // A board whose file has lost a pin, on which it describes no peripheral.
    let board = include_str!("../released/0.1.0/targets/atmega328p.toml").replace("\"PC5\",", "");
    let program = "int seen[2]; void main() { seen[1] = ina[19]; }";
    let folder = Folder::with(&[("board.toml", &board), ("loop.pmc", program)]);
    let (status, output, _) = folder.run("compare loop.pmc -t propeller,board.toml --pin 19=1");
    assert_eq!(status, 4, "{output}");
    assert!(
        output.contains("agrees") && output.contains("DIFFERS: seen[1] is 0, not 1"),
        "{output}"
    );
}

#[test]
fn a_target_that_cannot_take_the_program_says_why() {
    let (status, rows) =
        Folder::with(&[("hello.pmc", HELLO)]).compare("hello.pmc -t attiny85,atmega8 -O0 -Os");
    assert_eq!((status, rows.len()), (0, 4));
    assert!(rows[0]["reason"].as_str().unwrap().contains("needs a console"));
    assert!(rows[3]["code_bytes"].as_u64() < rows[2]["code_bytes"].as_u64());
}

#[test]
fn a_chip_whose_ram_runs_out_cannot_take_the_program() {
    let strings = "def main() { var s = \"ab\", n = 0; while n < 10 { s = s ++ s; n = n + 1; }; println s == s; }";
    let deep =
        "int x; int dive(n) { return n ? dive(n - 1) ^ n : 0; } void main() { x = dive(200); }";
    let folder = Folder::with(&[("deep.pmc", deep), ("strings.myk", strings)]);
    for (words, lack) in [
        ("deep.pmc -t propeller,attiny2313", "stack overflow"),
        ("strings.myk -t propeller,atmega328p", "out of memory"),
    ] {
        let (status, rows) = folder.compare(words);
        assert_eq!((status, rows[0]["verdict"].as_str()), (0, Some("agrees")), "{rows:#?}");
        let reason = rows[1]["reason"].as_str().unwrap();
        assert!(reason.contains("does not fit") && reason.contains(lack), "{reason}");
    }
}

#[test]
fn only_a_program_that_can_see_the_time_may_differ_with_it() {
    let folder = Folder::with(&[
        ("clock.pmc", "int took; void main() { took = cnt; }"),
        ("endless.pmc", "int count; void main() { for (;;) count++; }"),
        (
            "addresses.pmc",
            "int x, number, *pointer; void main() { pointer = &x; number = (int)&x; }",
        ),
    ]);
    for (name, verdict) in [("clock", "timing"), ("endless", "timing"), ("addresses", "agrees")] {
        let (status, rows) = folder.compare(&format!("{name}.pmc -t atmega328p --time 1ms"));
        assert_eq!((status, rows[0]["verdict"].as_str().unwrap()), (0, verdict), "{name}");
    }
}

#[test]
fn a_program_with_errors_gets_its_diagnostics() {
    let (status, _, messages) =
        Folder::with(&[("wrong.pmc", "void main() { x = 1; }")]).run("compare wrong.pmc");
    assert!(status == 1 && messages.contains("wrong.pmc:1:15"), "{messages}");
}

#[test]
fn a_fault_is_shown_where_the_interpreter_cannot_check_the_run() {
    let crash = "chapter start\n{\n.word 0xFFFF\n}\n";
    let (_, rows) = Folder::with(&[("crash.auto", crash)]).compare("crash.auto -t atmega8");
    assert_eq!(rows[0]["verdict"], "unchecked");
    assert!(rows[0]["reason"].as_str().unwrap().contains("it faulted"), "{rows:#?}");
}

#[test]
fn a_fault_is_shown_even_if_the_interpreter_has_it_too() {
    let folder = Folder::with(&[("zero.myk", "def main() { var a = 0; println 5 / a; }")]);
    let (status, rows) = folder.compare("zero.myk -t atmega328p,propeller");
    assert_eq!((status, &rows[0]["verdict"]), (0, &json!("agrees")));
    let reason = rows[0]["reason"].as_str().unwrap();
    assert!(reason.starts_with("FAULTS") && reason.contains("division by zero"), "{reason}");
    assert!(rows.iter().all(|row| row["best"] == json!([])));
    assert!(folder.output("compare zero.myk -t atmega8").contains(reason));
}

#[test]
fn a_pin_that_the_chip_lacks_is_no_matter_of_timing() {
    let folder = Folder::with(&[("dimmer.myr", include_str!("../../examples/dimmer.myr"))]);
    let (status, rows) =
        folder.compare("dimmer.myr -t attiny85,atmega8 --time 50ms --analog 0=40000");
    assert_eq!(status, 4);
    assert_eq!(rows[0]["reason"], "DIFFERS: pin 9 is never driven: the chip has no such pin");
    assert_eq!(rows[1]["reason"], "agrees");
}

#[test]
fn what_pins_and_parts_did_is_compared() {
    let on_avr = |statements: &str| {
        format!(
            "void main() {{ dira[4] = 1; outa[4] = 1;\n#if defined(__AVR__)\n{statements}\n#endif\n}}"
        )
    };
    let folder = Folder::with(&[("p.toml", "format = 1\n[scope]\nkind = \"probe\"\npin = 4\n")]);
    for (statements, flags, difference) in [
        ("outa[4] = 0; outa[4] = 1;", "", "pin 4 changes 4 times, not 2"),
        ("dira[6] = 1;", "", "pin 6 is driven, but not on the interpreter"),
        ("outa[4] = 0; outa[4] = 1;", " --parts p.toml", "scope.edges is 3, not 1"),
    ] {
        folder.write("pins.pmc", on_avr(statements));
        let (_, rows) = folder.compare(&format!("pins.pmc -t atmega328p,propeller{flags}"));
        assert!(rows[0]["reason"].as_str().unwrap().ends_with(difference), "{rows:#?}");
        assert_eq!(rows[1]["reason"], "agrees");
    }
}

#[test]
fn only_chips_win_and_ram_is_what_a_run_counts() {
    let folder = Folder::with(&[("hello.pmc", HELLO)]);
    let (_, rows) = folder.compare("hello.pmc -t ir,atmega328p,propeller-spin");
    assert_eq!((&rows[0]["is_chip"], &rows[0]["best"]), (&json!(false), &json!([])));
    assert!(rows[0]["code_bytes"].as_u64() < rows[1]["code_bytes"].as_u64());
    assert_eq!(rows[1]["best"].as_array().unwrap().len(), 6);
    assert_eq!((&rows[1]["cores"], &rows[2]["cores"]), (&json!(1), &json!(2)));
    let counted = format!("RAM (with the stack) {} of", rows[1]["ram_bytes"]);
    assert!(folder.messages("run hello.pmc -t atmega328p").contains(&counted));
    assert!(rows[1]["ram_bytes"].as_u64() > rows[1]["data_bytes"].as_u64());

    let table = folder.output("compare hello.pmc -t ir,atmega328p,propeller-spin");
    let lines: Vec<&str> = table.lines().collect();
    let marks =
        [(1, '['), (2, '<'), (3, 'Σ')].map(|(line, mark)| lines[line].matches(mark).count());
    assert_eq!(marks, [6, 6, 2], "{table}");
}

#[test]
fn watching_tells_what_each_edit_costs() {
    let program = "class \"Table\" table; int x; void main() { x = table.At(ina); }";
    let table =
        |items: &str| format!("const byte items[] = {{{items}}}; int At(i) {{ return items[i]; }}");
    let folder = Folder::with(&[("top.pmc", program)]);
    let mut watcher = Command::new(env!("CARGO_BIN_EXE_retrocc"))
        .current_dir(folder.path())
        .args("compare top.pmc -t atmega328p -Os --watch".split(' '))
        .stdout(File::create(folder.path().join("tables")).unwrap())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let (sender, lines) = mpsc::channel();
    let messages = BufReader::new(watcher.stderr.take().unwrap());
    thread::spawn(move || messages.lines().try_for_each(|line| sender.send(line.unwrap())));
    let next_round = || -> String {
        let lines = std::iter::from_fn(|| lines.recv_timeout(Duration::from_secs(60)).ok());
        lines.take_while(|line| !line.starts_with("Watching")).collect()
    };

    let mut rounds = vec![next_round()];
    for items in ["1, 2", "1, 2, 3, 4, 5, 6, 7, 8"] {
        folder.write("Table.pmc", table(items));
        rounds.push(next_round());
    }
    watcher.kill().unwrap();
    watcher.wait().unwrap();
    assert!(rounds[0].contains("cannot find the object \"Table\""), "{rounds:?}");
    assert_eq!(rounds[1..], ["Table.pmc has changed."; 2]);
    let tables = folder.read("tables");
    let rows: Vec<&str> = tables.lines().filter(|line| line.starts_with("atmega328p")).collect();
    assert!(!rows[0].contains('+') && rows[1].contains("%) +6 "), "{tables}");
}
