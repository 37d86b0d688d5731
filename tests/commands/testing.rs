//! `retrocc test`

use crate::Folder;

const PROGRAM: &str = r#"class "Parallax Serial Terminal" pst;
int total, table[3];
float half;
void main() {
    total = 7; table[1] = 2; half = 0.1;
    pst.Start(115200);
    pst.Str("a <b> & \"c\"");
}
"#;

fn folder(case: &str) -> Folder {
    Folder::with(&[("cases/a.pmc", PROGRAM), ("cases/a.toml", case), ("cases/object.pmc", "")])
}

#[test]
fn a_case_runs_on_each_target_at_each_level() {
    let folder = folder(
        "targets = [\"ir\", \"atmega8\"]\nstdout_starts = \"a <b\"\nquiet = true\n\
        [variables]\ntotal = { from = 6, to = 8 }\ntable = [0, { from = 2, to = 2 }, 0]\nhalf = 0.1\n",
    );
    for (words, count) in [
        ("test", 6),
        ("test cases cases/a.pmc -j 1", 6),
        ("test cases/a.toml -t ir,propeller", 3),
        ("test -Os -O0", 4),
        ("test --filter atmega8␣-O2", 1),
    ] {
        assert_eq!(folder.output(words), format!("{count} passed, 0 failed\n"), "{words}");
    }
}

#[test]
fn a_case_without_targets_runs_on_those_that_are_named() {
    let folder = folder("format = 1\n");
    assert_eq!(folder.output("test"), "3 passed, 0 failed\n");
    assert_eq!(folder.output("test -t ir,atmega8 -O2"), "2 passed, 0 failed\n");
}

#[test]
fn each_failure_is_a_line_with_what_was_expected_and_what_came() {
    let folder = folder(
        "targets = [\"ir\"]\nstdout = \"a <i>\"\nstatus = \"fault\"\nfindings = [{ kind = \"baud\", line = 6 }]\n\
        warning = { mentions = \"slow\" }\n\
        [variables]\ntotal = { from = 8, to = 9 }\ntable = [0, 3, 0]\ntotl = 7\n[pins]\ndir = 1\n[shows.lcd]\nlit = 0\n",
    );
    folder.write("cases/stuck.pmc", "void main() {\n    waitpeq(1, 1, 0);\n}\n");
    folder.write("cases/stuck.toml", "targets = [\"propeller\"]");
    folder.write("cases/wrong.pmc", "void main() { x = 1; }");
    folder.write("cases/wrong.toml", "targets = [\"ir\"]");
    folder.write("cases/y.pmc", "void main() { x = 1; }");
    folder.write("cases/y.toml", "targets = [\"ir\"]\n[error]\nline = 2\n");
    let (status, output, _) = folder.run("test -O2");
    assert_eq!(status, 1);
    insta::assert_snapshot!(output);
}

#[test]
fn a_wrong_case_is_an_error_at_its_line_and_the_others_still_run() {
    for (case, place, words) in [
        ("targets = [\"ir\"]\nstdot = \"\"", "a.toml:2:1", "did you mean `stdout`?"),
        ("\nargs = [\"--vcd\", \"x\"]", "a.toml:2:8", "'--vcd'"),
        ("args = [\"-t\", \"ir\"]", "a.toml:1:8", "leave out -t"),
        ("findings = [{ kind = \"timeing\" }]", "a.toml:1:22", "`timing`"),
        ("format = 2", "a.toml:1:10", "newer retrocc"),
        ("stdout = ", "a.toml:1:", "not valid TOML"),
    ] {
        let folder = folder(case);
        folder.write("b.pmc", "void main() {}");
        folder.write("b.toml", "\u{FEFF}targets = [\"ir\"]\r\n");
        let (status, output, messages) = folder.run("test -O2");
        assert!(messages.contains(place) && messages.contains(words), "{messages}");
        assert!(status == 1 && output.ends_with("1 passed, 1 failed\n"), "{output}");
    }
}

#[test]
fn running_nothing_is_no_success() {
    let folder = folder("targets = [\"ir\"]");
    folder.write("empty/notes.txt", "");
    for words in
        ["empty", "missing", "cases/object.pmc", "--filter zebra", "-t atmega8", "-t atmega9"]
    {
        assert_eq!(folder.status(&format!("test {words}")), 2, "{words}");
    }
}

#[test]
fn junit_has_a_case_for_each_run_and_text_stays_text() {
    let folder = folder("targets = [\"ir\"]\nstdout = \"\\u0001\"");
    folder.write("b.pmc", "void main() {}");
    folder.write("b.toml", "targets = [\"ir\"]");
    assert_eq!(folder.status("test --junit b.toml"), 2);
    let (status, xml, _) = folder.run("test -O2 --junit -");
    assert_eq!(status, 1);
    let without_times: Vec<&str> = xml
        .split(" time=\"")
        .enumerate()
        .map(|(index, rest)| match index {
            0 => rest,
            _ => rest.split_once('"').unwrap().1,
        })
        .collect();
    insta::assert_snapshot!(without_times.concat());
}

#[test]
fn a_program_may_have_further_cases() {
    let folder = folder("targets = [\"ir\"]\n");
    folder.write("cases/a.wrong.case.toml", "targets = [\"ir\"]\n[variables]\ntotal = 8\n");
    folder.write("cases/object.alone.case.toml", "[error]\nmentions = \"main\"\n");
    assert_eq!(folder.output("test cases/a.toml"), "3 passed, 0 failed\n");
    assert_eq!(folder.output("test cases/object.pmc"), "3 passed, 0 failed\n");
    let (_, said, _) = folder.run("test cases/a.pmc -O2");
    assert_eq!(
        said,
        "FAIL cases/a.wrong.case.toml -t ir -O2: total: expected 8, got 7\n1 passed, 1 failed\n"
    );
}
