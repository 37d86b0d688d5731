//! A case, as far as the checks beside `retrocc test` need to know it.

use std::path::{Path, PathBuf};

use assert_cmd::Command;
use retrocc::Level;
use serde::Deserialize;
use serde_json::{Map, Value};

pub const SOURCES: [&str; 6] = ["myr", "pmc", "auto", "myk", "spin", "ir"];

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Case {
    #[serde(skip)]
    pub source: PathBuf,
    pub targets: Vec<String>,
    pub args: Vec<String>,
    pub parts: Option<String>,
    pub stdin: String,
    pub max_cycles: Option<u64>,
    variables: Map<String, Value>,
    pub error: Option<Value>,
    chip_cycles: Option<u64>,
}

pub fn require(holds: bool, problem: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem()) }
}

impl Case {
    /// The case of a source file, if it has one.
    pub fn beside(source: &Path) -> Option<Case> {
        source.extension().filter(|extension| SOURCES.iter().any(|known| extension == known))?;
        let text = std::fs::read_to_string(source.with_extension("toml")).ok()?;
        let case: Case =
            toml::from_str(&text).unwrap_or_else(|error| panic!("{}: {error}", source.display()));
        assert!(!case.targets.is_empty(), "{} lists no targets", source.display());
        Some(Case { source: source.to_owned(), ..case })
    }

    /// Those that are expected exactly, and not within a range.
    pub fn variable_names(&self) -> impl Iterator<Item = &str> {
        let is_range = |value: &Value| value.get("from").or(value.get("to")).is_some();
        let is_exact = move |value: &Value| !is_range(value) && !value.get(0).is_some_and(is_range);
        self.variables
            .iter()
            .filter(move |(_, value)| is_exact(value))
            .map(|(name, _)| name.as_str())
    }

    pub fn command(&self, verb: &str, target: &str, level: Level) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_retrocc"));
        command.current_dir(self.source.parent().unwrap());
        command.arg(verb).arg(&self.source).args(["-t", target, &format!("-O{}", level.name())]);
        command
    }

    pub fn check(&self, target: &str, level: Level) -> Result<(), String> {
        let done = self.command("test", target, level).output().unwrap();
        require(done.status.success() && done.stdout == b"1 passed, 0 failed\n", || {
            String::from_utf8_lossy(&[done.stdout, done.stderr].concat()).into_owned()
        })?;
        match self.chip_cycles {
            Some(cycles) if target == "propeller-spin" && level != Level::Size => {
                self.check_cycles(cycles, level)
            }
            _ => Ok(()),
        }
    }

    /// `retrocc test` allows bytecode 5%, but the project's own cases meet the chip exactly.
    fn check_cycles(&self, wanted: u64, level: Level) -> Result<(), String> {
        let report = tempfile::NamedTempFile::new().unwrap();
        let mut command = self.command("run", "propeller-spin", level);
        command.arg("--report").arg(report.path()).args(&self.args);
        command.write_stdin(self.stdin.as_bytes()).assert().success();
        let report: Value = serde_json::from_slice(&std::fs::read(report.path()).unwrap()).unwrap();
        require(report["cycles"] == wanted, || format!("it took {} cycles", report["cycles"]))
    }
}
