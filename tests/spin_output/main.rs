//! The Spin back end: its text, the limits of Spin compilers, jumps, and mixed programs.

mod jumps;
mod limits;
mod mixed;

use std::path::Path;

use assert_cmd::Command;
use retrocc::{Compiler, Level, Options};
use retrocc_source::MemoryFiles;
use serde_json::Value;
use tempfile::TempDir;

fn folder_of(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    folder
}

/// Runs retrocc, which must succeed without a warning, and gives its standard output.
fn retrocc(folder: &Path, args: &[&str], input: &str) -> String {
    let output = Command::new(env!("CARGO_BIN_EXE_retrocc"))
        .current_dir(folder)
        .args(args)
        .write_stdin(input)
        .output()
        .unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !messages.contains("warning"), "{messages}");
    String::from_utf8(output.stdout).unwrap()
}

/// The variables after a run that halts.
fn variables(folder: &Path, file: &str, target: &str) -> Value {
    retrocc(
        folder,
        &["run", file, "-t", target, "--max-cycles", "400000000", "--report", "report.json"],
        "",
    );
    let report: Value =
        serde_json::from_slice(&std::fs::read(folder.join("report.json")).unwrap()).unwrap();
    assert_eq!(report["status"], "halted");
    report["variables"].clone()
}

/// The built-in Spin compiler warns of any limit that other compilers have, so this checks those too.
fn assert_runs_as_the_interpreter_does(name: &str, text: &str) {
    let folder = folder_of(&[(name, text)]);
    assert_eq!(
        variables(folder.path(), name, "propeller-spin"),
        variables(folder.path(), name, "ir"),
        "{text}"
    );
}

/// The top file's Spin, or the errors.
fn translated(name: &str, text: &str) -> Result<String, String> {
    let mut files = MemoryFiles::default();
    files.insert(name, text);
    let build = Compiler::new().build(
        Path::new(name),
        &Options::new("propeller-spin", Level::Speed),
        &files,
    );
    build.map(|build| build.files()[0].text()).map_err(|failure| failure.to_string())
}

#[test]
fn each_construct_reads_well() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/spin_output/programs");
    let mut files = MemoryFiles::default();
    for entry in std::fs::read_dir(&folder).unwrap().flatten() {
        files.insert(entry.file_name(), std::fs::read(entry.path()).unwrap());
    }
    let portable = [
        "statements.pmc",
        "operators.pmc",
        "data.pmc",
        "loops.pmc",
        "spelling.pmc",
        "choices.pmc",
        "objects.pmc",
        "processes.myr",
        "chapters.auto",
        "jumps.auto",
        "integers.myk",
    ];
    for name in portable.into_iter().chain(["cogs.pmc", "memory.pmc", "members.pmc", "lamp.myr"]) {
        let options = Options::new("propeller-spin", Level::Speed);
        let build = Compiler::new().build(Path::new(name), &options, &files).unwrap();
        let shown = if name == "objects.pmc" { build.files() } else { &build.files()[..1] };
        let texts: Vec<String> = shown.iter().map(|file| file.text()).collect();
        insta::assert_snapshot!(name, texts.join("\n"));
    }
    for name in portable {
        let path = folder.join(name);
        let (path, scratch) = (path.to_str().unwrap(), folder_of(&[]));
        assert_eq!(
            variables(scratch.path(), path, "propeller-spin"),
            variables(scratch.path(), path, "ir"),
            "{name}"
        );
    }
}

#[test]
fn a_pasted_line_is_echoed_whole() {
    let echo = "class \"Parallax Serial Terminal\" pst;
        void main() { char c; pst.Start(115200); do pst.Char(c = pst.CharIn()); while (c != 13); }";
    let line = "The quick brown fox jumps over the dog.\r";
    assert_eq!(
        retrocc(folder_of(&[("echo.pmc", echo)]).path(), &["run", "echo.pmc", "--unpaced"], line),
        line
    );
}
