//! Builds and runs one program for several targets, and judges each result against the interpreter's.

mod cause;

use std::path::{Path, PathBuf};

use retrocc_machine::{BufferHost, Finding, Setup, Status};
use retrocc_source::{Diagnostic, Diagnostics, Files, Severity, Span};
use retrocc_targets::Capacity;
use serde_json::{Value, json};

use crate::inspect::{Recorder, Recording};
use crate::run::World;
use crate::{Build, Compiler, Failure, Level, Located, Options, Report};
pub use cause::{for_checker, of_checker};

/// Without a limit of the user's, a program that the interpreter does not finish in this time is
/// taken to be endless, and is stopped after it everywhere.
pub const ENDLESS_SECONDS: u64 = 2;
/// A program that does end gets this long on the slower targets.
const PATIENT_SECONDS: u64 = 120;
/// The words with which a simulator or a run-time library faults when RAM runs out.
const LACKS_OF_MEMORY: [&str; 2] = ["stack overflow", "out of memory"];

/// What every run is given.
pub struct Conditions<'a> {
    /// The inputs and fresh parts for a build.
    pub world: &'a dyn Fn(&Build) -> Result<World, Failure>,
    /// The cycle to stop at for a clock rate, if the user has named one.
    pub limit: &'a dyn Fn(u32) -> Option<u64>,
    pub input: &'a [u8],
    /// Whether cycles and pins are recorded.
    pub is_recorded: bool,
}

/// A build that has been run.
pub struct Measurement {
    pub build: Build,
    pub report: Report,
    pub console: Vec<u8>,
    pub setup: Setup,
    pub part_files: Vec<PathBuf>,
    pub recording: Recording,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Agrees,
    /// The results differ, and the reason why they may.
    Timing(&'static str),
    /// The results differ, and the source asks which target it is built for.
    Target,
    Differs(String),
    /// The interpreter cannot run the program. With it comes the fault that ended the run, if any.
    Unchecked(Option<String>),
}

/// One target at one level.
pub struct Row {
    pub target: String,
    pub level: Option<Level>,
    pub outcome: Result<(Measurement, Verdict), Failure>,
    /// If it disagrees, the first of the comparison's causes.
    cause: Option<String>,
}

pub struct Comparison {
    pub name: String,
    pub rows: Vec<Row>,
    /// What a checked run finds. There is none while all rows agree.
    pub causes: Option<Vec<Located<Finding>>>,
}

impl Compiler {
    /// Compares the builds that `variants` ask for. They differ in their target and their level.
    pub(crate) fn compare(
        &self,
        path: &Path,
        variants: &[Options],
        conditions: &Conditions<'_>,
        files: &(dyn Files + Sync),
    ) -> Comparison {
        let plain = Options {
            target: Some("ir".to_owned()),
            level: Some(Level::None),
            ..variants.first().cloned().unwrap_or_default()
        };
        let unrecorded = Conditions { is_recorded: false, ..*conditions };
        let reference = self
            .build(path, &plain, files)
            .and_then(|build| measure(build, &unrecorded, ENDLESS_SECONDS))
            .ok();
        let has_ended = reference
            .as_ref()
            .is_some_and(|reference| reference.report.status != Status::CycleLimit);
        let row = |options: &Options| {
            let build = self.build(path, options, files);
            let measured = build.and_then(|build| {
                measure(
                    build,
                    conditions,
                    if has_ended { PATIENT_SECONDS } else { ENDLESS_SECONDS },
                )
            });
            let outcome = measured.and_then(|measured| {
                let verdict = reference
                    .as_ref()
                    .map_or_else(|| measured.unchecked(), |reference| measured.verdict(reference));
                match (measured.lack_of_memory(), verdict) {
                    (Some(error), Verdict::Differs(_)) => {
                        let mut diagnostics = Diagnostics::default();
                        diagnostics.push(error);
                        Err(Failure::Errors { sources: measured.build.sources, diagnostics })
                    }
                    (_, verdict) => Ok((measured, verdict)),
                }
            });
            let target = outcome
                .as_ref()
                .map(|(measured, _)| measured.report.target.clone())
                .ok()
                .or(options.target.clone());
            Row { target: target.unwrap_or_default(), level: options.level, outcome, cause: None }
        };
        let mut rows: Vec<Row> = variants.iter().map(row).collect();
        let causes = self.explain(&mut rows, path, &plain, &unrecorded, files);
        Comparison { name: path.display().to_string(), rows, causes }
    }
}

fn measure(
    build: Build,
    conditions: &Conditions<'_>,
    seconds: u64,
) -> Result<Measurement, Failure> {
    let clock_hz = build.clock_hz()?;
    let limit = (conditions.limit)(clock_hz).unwrap_or(seconds * u64::from(clock_hz));
    let world = World { is_recorded: conditions.is_recorded, ..(conditions.world)(&build)? };
    let (setup, part_files) = (world.setup.clone(), world.parts.inputs.clone());
    let mut host = Recorder::new(
        BufferHost::with_input(conditions.input),
        conditions.is_recorded,
        conditions.is_recorded,
    );
    let mut run = build.start(world)?;
    let status = run.machine.run(limit, &mut host);
    let report = run.report(status);
    host.recording.changes_by_parts = run.history();
    drop(run);
    let (console, recording) = (host.inner.output, host.recording);
    Ok(Measurement { build, report, console, setup, part_files, recording })
}

impl Measurement {
    fn unchecked(&self) -> Verdict {
        Verdict::Unchecked(match &self.report.status {
            Status::Fault(fault) => Some(fault.message.clone()),
            _ => None,
        })
    }

    fn verdict(&self, reference: &Measurement) -> Verdict {
        let Build { program, variance, .. } = &reference.build;
        let was_stopped =
            [self, reference].iter().any(|run| run.report.status == Status::CycleLimit);
        let ending = match &self.report.status {
            _ if self.report.status_name() == reference.report.status_name() => None,
            // A crash is never a matter of timing.
            Status::Fault(fault) if !was_stopped || fault.address.is_some() => {
                return Verdict::Differs(fault.message.clone());
            }
            _ => Some(format!(
                "it ended as {}, not as {}",
                self.report.status_name(),
                reference.report.status_name()
            )),
        };
        let console = (self.console != reference.console).then(|| {
            let same =
                self.console.iter().zip(&reference.console).take_while(|(a, b)| a == b).count();
            let [ours, theirs] = [self, reference].map(|run| {
                String::from_utf8_lossy(&run.console[same..run.console.len().min(same + 20)])
            });
            format!("after {same} bytes it printed {ours:?}, not {theirs:?}")
        });
        let difference = ending.or(console).or_else(|| {
            variance.difference(program, [&self.report.variables, &reference.report.variables])
        });
        let Some(difference) = difference else { return Verdict::Agrees };
        if let Some(finding) = self.report.findings.first() {
            return Verdict::Differs(format!("{difference}, after {}", brief(finding)));
        }
        if let Some(finding) = reference.report.findings.first() {
            return Verdict::Differs(format!(
                "{difference}, after {} on the interpreter",
                brief(finding)
            ));
        }
        match variance.timing.or(was_stopped.then_some("it was stopped at the limit")) {
            Some(reason) => Verdict::Timing(reason),
            None if variance.asks_target || self.build.variance.asks_target => Verdict::Target,
            None => Verdict::Differs(difference),
        }
    }

    /// How deep a recursion goes, and how large a heap grows, shows only in a run.
    fn lack_of_memory(&self) -> Option<Diagnostic> {
        let Status::Fault(fault) = &self.report.status else { return None };
        let console = String::from_utf8_lossy(&self.console);
        let says =
            |words: &&str| fault.message.contains(words) || console.trim_end().ends_with(words);
        let lack = LACKS_OF_MEMORY.into_iter().find(says)?;
        let span = fault.address.map_or(Span::NONE, |address| self.build.span_at(address));
        let reason = format!("its run on {} ends with \"{lack}\"", self.report.target);
        Some(retrocc_fit::does_not_fit(span, reason))
    }

    pub fn capacity(&self) -> Option<Capacity> {
        self.build.chip.capacity()
    }
}

impl Verdict {
    pub fn name(&self) -> &'static str {
        match self {
            Verdict::Agrees => "agrees",
            Verdict::Timing(_) => "timing",
            Verdict::Target => "target",
            Verdict::Differs(_) => "differs",
            Verdict::Unchecked(_) => "unchecked",
        }
    }

    fn describe(&self) -> String {
        match self {
            Verdict::Agrees => "agrees".to_owned(),
            Verdict::Target => "differs with the target, which its source asks about".to_owned(),
            Verdict::Timing(reason) => format!("differs with the timing: {reason}"),
            Verdict::Differs(difference) => format!("DIFFERS: {difference}"),
            Verdict::Unchecked(None) => "not checked: the interpreter cannot run it".to_owned(),
            Verdict::Unchecked(Some(fault)) => format!("not checked, and it faulted: {fault}"),
        }
    }
}

/// A finding's kind and its line.
fn brief(Located { item, place, .. }: &Located<Finding>) -> String {
    match place {
        Some(place) => format!("the finding `{}` at {place}", item.kind.name()),
        None => format!("the finding `{}`", item.kind.name()),
    }
}

/// Why a target cannot take a program, in one line.
pub fn refusal(failure: &Failure) -> String {
    let Failure::Errors { sources, diagnostics } = failure else { return failure.to_string() };
    let first = diagnostics.iter().find(|diagnostic| diagnostic.severity == Severity::Error);
    let describe = |error: &Diagnostic| match sources.describe(error.span) {
        Some(place) => format!("{} ({place})", error.message),
        None => error.message.clone(),
    };
    first.map(describe).unwrap_or_default()
}

impl Row {
    /// Its verdict in words, with the likely cause.
    pub fn reason(&self, verdict: &Verdict) -> String {
        match &self.cause {
            Some(cause) => format!("{}; likely cause: {cause}", verdict.describe()),
            None => verdict.describe(),
        }
    }

    pub fn to_json(&self) -> Value {
        let mut row = match &self.outcome {
            Err(failure) => {
                json!({"target": self.target, "status": "refused", "reason": refusal(failure)})
            }
            Ok((measured, verdict)) => {
                let mut row = measured.report.to_json();
                row["code_capacity"] = json!(measured.capacity().map(|room| room.code_bytes));
                row["data_capacity"] = json!(measured.capacity().map(|room| room.data_bytes));
                row["clock_hz"] = json!(measured.report.clock_hz);
                row["seconds"] = json!(measured.report.seconds());
                row["console"] = json!(String::from_utf8_lossy(&measured.console));
                row["verdict"] = json!(verdict.name());
                row["reason"] = json!(self.reason(verdict));
                row
            }
        };
        row["level"] = json!(self.level.map(Level::name));
        row
    }
}
