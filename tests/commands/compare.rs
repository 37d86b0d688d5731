//! `retrocc compare`

use std::path::Path;

use crate::{Folder, HELLO};

#[test]
fn every_example_agrees_wherever_it_runs_and_has_no_finding() {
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
        let (status, rows) = folder.compare(format!("{name} --time 300ms {wiring}").trim_end());
        assert_eq!(status, 0, "{name}: {rows:#?}");
        assert!(rows.iter().all(|row| !row["reason"].as_str().unwrap().is_empty()));
        let findings: Vec<_> = rows.iter().filter_map(|row| row["findings"].get(0)).collect();
        assert!(findings.is_empty(), "{name}: {findings:#?}");
    }
}

#[test]
fn a_planted_disagreement_is_reported() {
    // A board whose file has lost a pin, on which it describes no peripheral.
    let board = include_str!("../released/0.1.0/targets/atmega328p.toml").replace("\"PC5\",", "");
    let program = "int seen[2]; void main() { dira[19] = 1; outa[19] = 1; seen[1] = ina[19]; }";
    let folder = Folder::with(&[("board.toml", &board), ("loop.pmc", program)]);
    let (status, output, _) = folder.run("compare loop.pmc -t propeller,board.toml");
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
