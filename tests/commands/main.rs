//! The commands, as a user runs them.

mod any_input;
mod arduino;
mod autocode;
mod avr_images;
mod basic;
mod board;
mod boards;
mod checker;
mod compare;
mod debug_adapter;
mod debugging;
mod elf_files;
mod elf_tools;
mod fuzzing;
mod ir_text;
mod limits;
mod morpho;
mod objects;
mod outputs;
mod page;
mod passes;
mod profiles;
mod simavr;
mod starting;
mod testing;
mod tracing;
mod waiting;
mod watching;

use std::path::Path;

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;

/// A folder to work in.
struct Folder {
    directory: TempDir,
}

impl Folder {
    fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder { directory: tempfile::tempdir().unwrap() };
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }

    fn path(&self) -> &Path {
        self.directory.path()
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    /// Runs retrocc with these words, and gives its exit status, its output and its messages.
    /// `␣` is a space inside a word.
    fn run(&self, words: &str) -> (i32, String, String) {
        let done = Command::new(env!("CARGO_BIN_EXE_retrocc"))
            .current_dir(self.path())
            .args(words.split(' ').map(|word| word.replace('␣', " ")))
            .output()
            .unwrap();
        let [output, messages] =
            [&done.stdout, &done.stderr].map(|bytes| String::from_utf8_lossy(bytes).into_owned());
        (done.status.code().unwrap(), output, messages)
    }

    fn status(&self, words: &str) -> i32 {
        let (status, ..) = self.run(words);
        status
    }

    /// The output of a command that must succeed.
    fn output(&self, words: &str) -> String {
        let (status, output, messages) = self.run(words);
        assert_eq!(status, 0, "{messages}");
        output
    }

    fn messages(&self, words: &str) -> String {
        let (.., messages) = self.run(words);
        messages
    }

    /// The rows of the first program that `retrocc compare --json` gives.
    fn compare(&self, words: &str) -> (i32, Vec<Value>) {
        let (status, output, messages) = self.run(&format!("compare --json {words}"));
        let all: Value = serde_json::from_str(&output).unwrap_or_else(|_| panic!("{messages}"));
        (status, all["programs"][0]["rows"].as_array().unwrap().clone())
    }
}

const HELLO: &str = include_str!("../../examples/hello.pmc");
const BLINK: &str = include_str!("../../examples/blink.pmc");
const CLOCK: &str = include_str!("../../examples/clock/clock.pmc");
const CLOCK_PARTS: &str = include_str!("../../examples/clock/clock.parts.toml");
