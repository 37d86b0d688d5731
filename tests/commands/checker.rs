//! `--check`, the causes that `compare` gives, and the warning of an unset local.

use std::path::Path;

use retrocc::machine::{BufferHost, FindingKind, Setup};
use retrocc::source::MemoryFiles;
use retrocc::{Compiler, Options};
use serde_json::{Value, json};

use crate::Folder;

const OVERRUN: &str = "\
int samples[8], limit = 5;
static void fill(int *to, int count) {
    while (count--) *to++ = 100 + count;
}
void main() { fill(samples, 9 + ina[0]); }
";

/// The index is what is typed.
const TYPED: &str = "\
class \"Parallax Serial Terminal\" pst;
byte table[4], spare[8];
void main() {
    pst.Start(9600);
    int at = pst.CharIn() - '0';
    pst.Char('A' + (table[at] & 0));
}
";

fn report(folder: &Folder, words: &str) -> Value {
    folder.output(&format!("run --report report.json {words}"));
    serde_json::from_str(&folder.read("report.json")).unwrap()
}

#[test]
fn a_finding_names_the_element_and_the_calls_at_every_level() {
    let folder = Folder::with(&[("a.pmc", OVERRUN)]);
    for level in ["-O0", "-O2", "-Os"] {
        let report = report(&folder, &format!("a.pmc --check {level}"));
        assert_eq!(report["target"], "ir");
        let [finding] = &report["findings"].as_array().unwrap()[..] else { panic!("{report}") };
        assert_eq!(finding["message"], "this writes `samples[8]`, but `samples` has 8 elements");
        assert_eq!(finding["line"], 3);
        assert_eq!(finding["calls"], json!([{"callee": "fill", "file": "a.pmc", "line": 5}]));
    }
    assert_eq!(report(&folder, "a.pmc -t ir")["findings"], json!([]));
}

#[test]
fn a_run_on_a_chip_stays_the_same_and_is_checked_beside() {
    let folder = Folder::with(&[("a.pmc", OVERRUN)]);
    let mut checked = report(&folder, "a.pmc -t atmega328p --check");
    assert_eq!(checked["findings"][0]["line"], 3);
    checked["findings"] = json!([]);
    assert_eq!(checked, report(&folder, "a.pmc -t atmega328p"));
    let messages = folder.messages("run a.pmc -t propeller-spin --check");
    assert!(messages.contains("on the interpreter, to its end"), "{messages}");
    assert!(messages.contains("*to++ = 100 + count"), "{messages}");
}

#[test]
fn the_run_beside_gets_what_was_typed_at_the_chip() {
    let folder = Folder::with(&[("a.pmc", TYPED)]);
    for (typed, is_found) in [("3", false), ("4", true)] {
        let done = assert_cmd::Command::new(env!("CARGO_BIN_EXE_retrocc"))
            .current_dir(folder.path())
            .args(["run", "a.pmc", "-t", "atmega328p", "--check"])
            .write_stdin(typed)
            .assert()
            .success()
            .stdout("A");
        let messages = String::from_utf8_lossy(&done.get_output().stderr);
        assert_eq!(messages.contains("index 4 is outside `table`"), is_found, "{messages}");
    }
}

#[test]
fn what_cannot_be_checked_is_refused() {
    let folder = Folder::with(&[("a.pmc", OVERRUN), ("counter.pmc", "void main() { ctra = 1; }")]);
    folder.output("build a.pmc -t atmega328p --emit image -o a.hex");
    for (words, expected, reason) in [
        ("counter.pmc", 1, "so it cannot check this one"),
        ("counter.pmc -t propeller", 2, "which cannot take this one"),
        ("a.hex -t atmega328p", 2, "an image has no source"),
        ("a.pmc --skip-pass inline", 2, "as it is written"),
    ] {
        let (status, _, messages) = folder.run(&format!("run --check {words}"));
        assert!(status == expected && messages.contains(reason), "{words}: {messages}");
    }
}

#[test]
fn compare_gives_the_likely_cause_of_a_disagreement() {
    let program = "\
int table[2], seen;
const int other[2] = {7, 8};
void main() { seen = other[2 + ina[0]] + table[ina[0]]; table[1] = 9; int a[1]; a[0] = 1;
    seen += other[-2 - ina[0]] + other[3 + ina[0]]; }
";
    let folder = Folder::with(&[("a.pmc", program), ("b.pmc", "int n; void main() { n = 1; }")]);
    let (status, table, _) = folder.run("compare a.pmc -t atmega328p,propeller --html a.html");
    assert_eq!(status, 4, "{table}");
    assert!(table.contains("likely cause: the finding `out-of-bounds` at a.pmc:3"), "{table}");
    let message = "index 2 is outside `other`";
    assert!(table.contains(message) && folder.read("a.html").contains(message), "{table}");

    let (_, json, _) = folder.run("compare a.pmc b.pmc -t atmega328p,propeller --json");
    let programs = &serde_json::from_str::<Value>(&json).unwrap()["programs"];
    assert_eq!(programs[0]["causes"][0]["line"], 3);
    assert_eq!(programs[1]["causes"], Value::Null);
}

/// Tells for each body whether it gets the warning, where `program` has `BODY`.
fn assert_warnings(file: &str, program: &str, targets: &[&str], bodies: &[(&str, usize)]) {
    for (body, count) in bodies {
        let folder = Folder::with(&[(file, &program.replace("BODY", body))]);
        for target in targets {
            let (status, _, messages) = folder.run(&format!("check {file} -t {target}"));
            assert_eq!(status, 0, "{messages}");
            let warnings = messages.matches("`x` is read before it is set").count();
            assert_eq!(warnings, *count, "{body}: {messages}");
        }
    }
}

#[test]
fn pmc_warns_of_a_local_that_is_certainly_unset() {
    let program = "int out; void set(int *p) { *p = 1; } void main() { int x, i; BODY }";
    let bodies = [
        ("out = x; out += x;", 1),
        ("x = x + 1;", 1),
        ("for (i = 0; i < 4; i++) x = x + i;", 1),
        ("for (i = 0; i < 4; i++) if (ina[i]) x++;", 1),
        ("while (x < 4) x = ina;", 1),
        ("if (ina[0]) x = 1; out = x;", 0),
        ("set(&x); out = x;", 0),
        ("out = (x = 1) + x;", 0),
        ("for (i = 0; i < 4; i++) { if (i) out = x; x = i; }", 0),
        ("for (i = 0; i < 4; i++) { out = i ? x : 0; x = i; }", 0),
        ("for (i = 0; i < 4; i++, x = i) { if (!i) continue; out = x; }", 0),
        ("for (i = 0; i < 4; i++) { for (int j = 0; j < i; j++) out = x; x = i; }", 0),
        ("do x = ina; while (x < 4);", 0),
        ("for (i = 0; i < 32; i++) x = x << 1 | ina[0];", 0),
        ("x~; out = x;", 0),
    ];
    assert_warnings("a.pmc", program, &["ir"], &bodies);
}

#[test]
fn spin_warns_of_it_as_bytecode_too() {
    let program = "PUB main | x\n  outa := x + f(1)\nPRI f(p) | i, x\n  BODY\n";
    let bodies = [
        ("return X", 1),
        ("repeat 4\n    x += p", 1),
        ("repeat until x\n    x := ina", 1),
        ("longfill(@i, 0, 2)\n  return x", 0),
        ("p[2] := 1\n  return x", 0),
        ("repeat x from 0 to 3\n    result += x", 0),
        ("repeat i from 0 to x\n    x := 3", 0),
        ("repeat 8\n    x <<= 1\n  return x & $FF", 0),
    ];
    assert_warnings("a.spin", program, &["propeller-spin", "propeller"], &bodies);
}

#[test]
fn the_library_checks_on_the_interpreter_alone() {
    let mut files = MemoryFiles::default();
    files.insert("a.pmc", OVERRUN);
    let mut options = Options::default();
    options.check = true;
    let build = Compiler::new().build(Path::new("a.pmc"), &options, &files).unwrap();
    let report = build.run(&Setup::default(), 100_000, &mut BufferHost::default()).unwrap();
    assert_eq!(report.findings[0].item.kind, FindingKind::OutOfBounds);

    options.target = Some("uno".to_owned());
    let failure = Compiler::new().build(Path::new("a.pmc"), &options, &files).err().unwrap();
    assert!(failure.to_string().contains("only the interpreter can check"), "{failure}");
}
