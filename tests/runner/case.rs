//! What a case expects, and checking it through the `retrocc` command. `tests/README.md` lists the keys.

use std::path::{Path, PathBuf};

use assert_cmd::Command;
use retrocc::Level;
use serde::Deserialize;
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

const SOURCES: [&str; 6] = ["myr", "pmc", "auto", "myk", "spin", "ir"];
const SAFETY_LIMIT: u64 = 2_000_000_000;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Case {
    #[serde(skip)]
    pub source: PathBuf,
    pub targets: Vec<String>,
    pub args: Vec<String>,
    pub stdin: String,
    pub max_cycles: Option<u64>,
    status: Option<String>,
    stdout: Option<String>,
    stdout_starts: String,
    variables: Map<String, Value>,
    pins: Map<String, Value>,
    pub error: Option<Message>,
    warning: Option<Message>,
    image_sha256: Option<String>,
    chip_cycles: Option<u64>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Message {
    file: Option<String>,
    line: Option<u32>,
    mentions: String,
}

pub fn require(holds: bool, problem: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem()) }
}

/// Equality that takes 2 and 2.0 for the same number.
fn same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Number(a), Value::Number(b)) => a.as_f64() == b.as_f64(),
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same(a, b))
        }
        (Value::Object(a), Value::Object(b)) => {
            a.len() == b.len() && a.iter().all(|(key, a)| b.get(key).is_some_and(|b| same(a, b)))
        }
        _ => a == b,
    }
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

    pub fn variable_names(&self) -> impl Iterator<Item = &str> {
        self.variables.keys().map(String::as_str)
    }

    pub fn command(&self, verb: &str, target: &str, level: Level) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_retrocc"));
        command.current_dir(self.source.parent().unwrap());
        command.arg(verb).arg(&self.source).args(["-t", target, &format!("-O{}", level.name())]);
        command
    }

    pub fn check(&self, target: &str, level: Level) -> Result<(), String> {
        let folder = tempfile::tempdir().unwrap();
        let report = folder.path().join("report.json");
        let mut command = self.command("run", target, level);
        command.arg("--report").arg(&report).args(&self.args).write_stdin(self.stdin.as_bytes());
        let done = command
            .args(["--max-cycles", &self.max_cycles.unwrap_or(SAFETY_LIMIT).to_string()])
            .output()
            .unwrap();
        let (stdout, stderr) =
            (String::from_utf8_lossy(&done.stdout), String::from_utf8_lossy(&done.stderr));
        let exit = match (&self.error, self.status.as_deref()) {
            (Some(_), _) => 1,
            (_, Some("fault")) => 3,
            _ => 0,
        };
        require(done.status.code() == Some(exit), || format!("{}\n{stderr}", done.status))?;
        if let Some(error) = &self.error {
            return self.check_message("error", error, &stderr);
        }
        self.warning
            .iter()
            .try_for_each(|warning| self.check_message("warning", warning, &stderr))?;
        let is_right = self.stdout.as_ref().is_none_or(|whole| *whole == stdout)
            && stdout.starts_with(&self.stdout_starts);
        require(is_right, || format!("printed {stdout:?}"))?;
        let report = serde_json::from_slice(&std::fs::read(report).unwrap()).unwrap();
        self.check_report(&report)?;
        if target == "propeller-spin" && level != Level::Size {
            self.check_against_parallax(target, level, &report)?;
        }
        Ok(())
    }

    fn check_against_parallax(
        &self,
        target: &str,
        level: Level,
        report: &Value,
    ) -> Result<(), String> {
        if let Some(wanted) = &self.image_sha256 {
            let built = self
                .command("build", target, level)
                .args(["--emit", "image", "-o", "-"])
                .output()
                .unwrap();
            let hash = format!("{:x}", Sha256::digest(built.stdout));
            require(hash == *wanted, || format!("the image's hash is {hash}"))?;
        }
        let cycles = &report["cycles"];
        require(self.chip_cycles.is_none_or(|wanted| *cycles == wanted), || {
            format!("it took {cycles} cycles")
        })
    }

    fn check_report(&self, report: &Value) -> Result<(), String> {
        let status = &report["status"];
        let may_be_stopped = self.max_cycles.is_some() && self.status.is_none();
        let has_ended_well = status == self.status.as_deref().unwrap_or("halted")
            || may_be_stopped && status == "cycle-limit";
        require(has_ended_well, || format!("the status is {status}"))?;
        for (section, wanted) in [("variables", &self.variables), ("pins", &self.pins)] {
            for (name, value) in wanted {
                let found = &report[section][name];
                require(same(found, value), || format!("{name} is {found}, not {value}"))?;
            }
        }
        Ok(())
    }

    fn check_message(&self, kind: &str, wanted: &Message, stderr: &str) -> Result<(), String> {
        let file = wanted
            .file
            .clone()
            .unwrap_or_else(|| self.source.file_name().unwrap().display().to_string());
        // Quoted source and file names do not count as naming the cause.
        let is_quoted = |line: &&str| {
            let rest = line.trim_start_matches(|character: char| {
                character == ' ' || character.is_ascii_digit()
            });
            ["│", "|", "┌─", "-->"].iter().any(|mark| rest.starts_with(mark))
        };
        let message: String = stderr.lines().filter(|line| !is_quoted(line)).collect();
        let holds = stderr.lines().any(|line| line.starts_with(kind))
            && wanted.line.is_none_or(|line| stderr.contains(&format!("{file}:{line}:")))
            && message.to_lowercase().contains(&wanted.mentions.to_lowercase());
        require(holds, || format!("expected the {kind} {wanted:?}, but got:\n{stderr}"))
    }
}
