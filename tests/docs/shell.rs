//! Runs a command as a reader would, in a folder that looks like the repository.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::bench::RETROCC;
use crate::pages::{Step, in_root};

pub fn link_sources(folder: &Path) {
    for name in ["examples", "benches", "docs"] {
        std::os::unix::fs::symlink(in_root(name), folder.join(name)).unwrap();
    }
}

/// The same command without Cargo, if it runs a program that is built for the tests.
pub fn without_cargo(command: &str) -> Option<String> {
    if let Some(rest) = command.strip_prefix("cargo run -- ") {
        return Some(format!("retrocc {rest}"));
    }
    if let Some(rest) = command.strip_prefix("cargo run --example ") {
        return Some(rest.replacen(" -- ", " ", 1));
    }
    let rest = command.strip_prefix("cargo run --release -p retrocc-random ")?;
    let (choice, arguments) = rest.split_once("-- ")?;
    let program = choice.strip_prefix("--bin ").map_or("retrocc-random", str::trim);
    // These are long runs, of which the start must do.
    let mut words: Vec<&str> = arguments.split(' ').collect();
    for index in 1..words.len() {
        match words[index - 1] {
            "--count" => words[index] = "6",
            "--seconds" => words[index] = "1",
            "--commands" => words[index] = RETROCC,
            _ => {}
        }
    }
    Some(format!("{program} {}", words.join(" ")))
}

/// The step must succeed, and print each expected line. Gives all that it printed.
pub fn run(step: &Step<'_>, folder: &Path) -> String {
    let command = without_cargo(step.command).unwrap_or_else(|| step.command.to_owned());
    let programs = Path::new(RETROCC).parent().unwrap().display();
    let path = format!("{programs}:{programs}/examples:{}", std::env::var("PATH").unwrap());
    let typed: String = step.typed.iter().map(|line| format!("{line}\n")).collect();
    fs::write(folder.join("typed"), typed).unwrap();
    let done = Command::new("sh")
        .args(["-c", &command])
        .env("PATH", path)
        .env("NODE_PATH", in_root("target/node/node_modules"))
        .current_dir(folder)
        .stdin(fs::File::open(folder.join("typed")).unwrap())
        .output()
        .unwrap();
    let output = String::from_utf8_lossy(&[done.stdout, done.stderr].concat()).into_owned();
    assert!(done.status.success(), "{command}\n{output}");
    for &line in &step.expected {
        // gdb prints its prompt to a pipe too.
        let mut lines = output.lines().map(|found| found.trim_start_matches("(gdb) ").trim_end());
        assert!(lines.any(|found| found == line), "{command}: {line:?} is not in:\n{output}");
    }
    output
}

/// What a command prints.
pub fn output_of(command: &str) -> String {
    run(&Step { command, ..Step::default() }, tempfile::tempdir().unwrap().path())
}

/// The flags that a help text names.
pub fn flags_in(help: &str) -> impl Iterator<Item = &str> {
    let words = help.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '-');
    words.filter(|word| word.starts_with('-') && word.contains(char::is_alphabetic))
}
