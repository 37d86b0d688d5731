//! Pins on an AVR: the code that they come to, and random programs against the interpreter.

mod instructions;
mod random;

use std::path::Path;

use retrocc::source::MemoryFiles;
use retrocc::{Build, Compiler, Level, Options};

fn build(files: &[(&str, &str)], target: &str, level: Level) -> Build {
    let mut folder = MemoryFiles::default();
    for (name, text) in files {
        folder.insert(*name, text.to_string());
    }
    let (name, text) = files[0];
    Compiler::new()
        .build(Path::new(name), &Options::new(target, level), &folder)
        .unwrap_or_else(|failure| panic!("{target} {level:?}: {failure}\n{text}"))
}
