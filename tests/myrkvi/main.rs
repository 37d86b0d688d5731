//! Myrkvi's floats, diagnostics and limits, and what its programs link.

mod diagnostics;
mod floats;
mod limits;
mod linking;

use std::path::Path;

use retrocc::machine::{BufferHost, Setup, Status};
use retrocc::source::MemoryFiles;
use retrocc::{Build, Compiler, Failure, Level, Options};

fn build(text: &str, target: &str, level: Level) -> Result<Build, Failure> {
    let mut files = MemoryFiles::default();
    files.insert("test.myk", text);
    Compiler::new().build(Path::new("test.myk"), &Options::new(target, level), &files)
}

/// What a program prints. It must halt.
fn output(text: &str, target: &str, level: Level) -> String {
    let build = build(text, target, level).unwrap_or_else(|failure| panic!("{failure}"));
    let mut host = BufferHost::default();
    let report = build.run(&Setup::default(), 1 << 34, &mut host).unwrap();
    let printed = String::from_utf8(host.output).unwrap();
    assert_eq!(report.status, Status::Halted, "after printing {printed}");
    printed
}

/// The errors of a program, as the user sees them.
fn errors(text: &str) -> String {
    build(text, "ir", Level::ALL[0]).err().expect("the program is wrong").to_string()
}
