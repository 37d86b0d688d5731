//! One case on one target at one level: building it, running it, and the verdict.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use retrocc_machine::{BufferHost, Status};
use retrocc_source::Severity;
use sha2::{Digest, Sha256};

use super::case::Case;
use super::expectation::Message;
use crate::cli::checker::{self, Beside};
use crate::cli::disk::Disk;
use crate::cli::ending::{as_warning, whereabouts};
use crate::compare::refusal;
use crate::family::ImageKind;
use crate::{Build, Compiler, Failure, Level, Options, Report};

/// A case without a limit of its own has failed if it has not halted by then.
const MOST_CYCLES: u64 = 2_000_000_000;
/// How far the cycles of bytecode may be from those of the chip.
const CYCLE_TOLERANCE: f64 = 0.05;

pub struct Trial<'a> {
    pub case: &'a Case,
    /// `None` stands for the language's own.
    pub target: Option<&'a str>,
    /// `None` if retrocc does not compile the program.
    pub level: Option<Level>,
}

pub struct Verdict {
    pub case: PathBuf,
    /// The flags for the target and the level.
    pub flags: String,
    pub failures: Vec<String>,
    pub time: Duration,
}

fn title(case: &Path, flags: &str) -> String {
    format!("{} {flags}", case.display()).trim_end().to_owned()
}

impl Verdict {
    pub fn unreadable(case: &Path, reason: String) -> Verdict {
        let failures = vec![reason];
        Verdict { case: case.to_owned(), flags: String::new(), failures, time: Duration::ZERO }
    }

    pub fn title(&self) -> String {
        title(&self.case, &self.flags)
    }
}

impl Trial<'_> {
    fn flags(&self) -> String {
        let target = self.target.map(|name| format!("-t {name}"));
        let level = self.level.map(|level| format!("-O{}", level.name()));
        target.into_iter().chain(level).collect::<Vec<String>>().join(" ")
    }

    pub fn title(&self) -> String {
        title(&self.case.name, &self.flags())
    }

    pub fn run(&self, compiler: &Compiler) -> Verdict {
        let started = Instant::now();
        let failures = self.failures(compiler).unwrap_or_else(|failure| vec![refusal(&failure)]);
        let case = self.case.name.clone();
        Verdict { case, flags: self.flags(), failures, time: started.elapsed() }
    }

    fn failures(&self, compiler: &Compiler) -> Result<Vec<String>, Failure> {
        let Case { program, flags, stdin, expected, .. } = self.case;
        let built = self.build(compiler);
        if let Some(error) = &expected.error {
            let errors = match built {
                Ok(_) => Vec::new(),
                Err(Failure::Errors { sources, diagnostics }) => {
                    Message::all(Severity::Error, &diagnostics, &sources)
                }
                Err(failure) => return Err(failure),
            };
            return Ok(error.check("an error", program, &errors).into_iter().collect());
        }
        let (build, beside) = built?;
        let limit = flags.world.limit(build.clock_hz()?);
        let mut host = BufferHost::with_input(stdin.as_bytes());
        let mut run = build.start(flags.world.world(&flags.chip, compiler, &build)?)?;
        let status = run.machine.run(limit.unwrap_or(MOST_CYCLES), &mut host);
        let mut report = run.report(status);
        if let Some(beside) = beside {
            beside.run(&build, &mut report, stdin.as_bytes())?;
        }

        let mut failures = Vec::new();
        if let Some(mut failure) = expected.check_ending(&report, limit.is_some()) {
            for line in whereabouts(&build, &report) {
                failure += &format!("; {line}");
            }
            failures.push(failure);
        }
        failures.extend(self.check_messages(&build, &report));
        failures.extend(expected.check_console(&String::from_utf8_lossy(&host.output)));
        failures.extend(expected.check_entries(&report));
        // `-Os` drops the methods that are never called.
        if build.target.name == "propeller-spin" && self.level != Some(Level::Size) {
            failures.extend(self.check_bytecode(&build, &report)?);
        }
        Ok(failures)
    }

    fn build(&self, compiler: &Compiler) -> Result<(Build, Option<Beside>), Failure> {
        let Case { program, flags, .. } = self.case;
        let target = self.target.map(str::to_owned);
        let options =
            Options { target, level: self.level, check: flags.check, ..flags.compile.options()? };
        if !is_c(program) {
            return checker::build(compiler, program, options, &flags.world);
        }
        let cannot = |why: String| Failure::Usage(format!("cannot build it with avr-gcc: {why}"));
        let platform =
            self.target.map(|name| compiler.registry.platforms.find(name, &Disk)).transpose()?;
        let Some(part) = platform.as_ref().and_then(|platform| platform.target.avr()) else {
            return Err(cannot("a case in C needs an AVR among its `targets`".to_owned()));
        };
        let folder = tempfile::tempdir().map_err(|error| cannot(error.to_string()))?;
        let image = folder.path().join("case.elf");
        let mut gcc = Command::new("avr-gcc");
        gcc.args([&format!("-mmcu={}", part.mcu), "-Os", "-std=gnu99", "-o"]).arg(&image);
        let done = gcc
            .arg(Path::new(".").join(program))
            .output()
            .map_err(|error| cannot(error.to_string()))?;
        if !done.status.success() {
            return Err(cannot(String::from_utf8_lossy(&done.stderr).trim().to_owned()));
        }
        checker::build(compiler, &image, options, &flags.world)
    }

    fn check_messages(&self, build: &Build, report: &Report) -> Vec<String> {
        let Case { program, expected, .. } = self.case;
        let mut findings = Vec::new();
        for finding in &report.findings {
            // A case that expects a fault need not list its cause as well.
            let is_the_fault = matches!(&report.status, Status::Fault(fault) if fault.message == finding.item.message);
            let kind = finding.item.kind.name();
            if !is_the_fault || expected.findings.iter().any(|listed| listed.kind == kind) {
                findings.push((kind, Message::of(&as_warning(build, finding), &build.sources)));
            }
        }
        let mut failures = expected.check_findings(program, findings);
        let warnings = Message::all(Severity::Warning, &build.warnings, &build.sources);
        if let Some(warning) = &expected.warning {
            failures.extend(warning.check("a warning", program, &warnings));
        }
        if expected.is_quiet {
            failures.extend(
                warnings.first().map(|warning| format!("expected no warning, got {warning}")),
            );
        }
        failures
    }

    fn check_bytecode(&self, build: &Build, report: &Report) -> Result<Vec<String>, Failure> {
        let (expected, mut failures) = (&self.case.expected, Vec::new());
        if let Some(wanted) = &expected.image_sha256 {
            let got = format!("{:x}", Sha256::digest(build.image_file(ImageKind::Plain)?.bytes));
            if got != *wanted {
                failures.push(format!("image_sha256: expected {wanted}, got {got}"));
            }
        }
        if let Some(wanted) = expected.chip_cycles
            && (report.cycles as f64 / wanted as f64 - 1.0).abs() > CYCLE_TOLERANCE
        {
            failures
                .push(format!("chip_cycles: expected {wanted} within 5%, got {}", report.cycles));
        }
        Ok(failures)
    }
}

/// Whether avr-gcc is to build it.
pub fn is_c(program: &Path) -> bool {
    crate::paths::extension(program) == "c"
}
