//! One target at one level, in words and as JSON.

use std::collections::BTreeMap;

use retrocc_source::{Diagnostic, Severity};
use serde_json::{Value, json};

use super::{Figure, Measurement, Verdict};
use crate::{Failure, Level, Options};

pub struct Row {
    pub target: String,
    pub level: Option<Level>,
    pub outcome: Result<(Measurement, Verdict), Failure>,
    /// The figures of which it has the least.
    pub best: Vec<Figure>,
    /// Those that the last edit has changed, and by how much.
    pub changes: BTreeMap<Figure, f64>,
    /// If it disagrees, the first of the comparison's causes.
    pub(super) cause: Option<String>,
}

impl Row {
    pub(super) fn new(options: &Options, outcome: Result<(Measurement, Verdict), Failure>) -> Row {
        let target = match &outcome {
            Ok((measured, _)) => measured.report.target.clone(),
            Err(_) => options.target.clone().unwrap_or_default(),
        };
        let (best, changes) = (Vec::new(), BTreeMap::new());
        Row { target, level: options.level, outcome, best, changes, cause: None }
    }

    pub fn measured(&self) -> Option<&Measurement> {
        self.outcome.as_ref().ok().map(|(measured, _)| measured)
    }

    /// Its verdict in words, with the likely cause; or why it was refused.
    pub fn reason(&self) -> String {
        let (measured, verdict) = match &self.outcome {
            Ok(outcome) => outcome,
            Err(failure) => return refusal(failure),
        };
        let mut reason = verdict.describe(measured.fault());
        if let Some(cause) = &self.cause {
            reason += &format!("; likely cause: {cause}");
        }
        if measured.recording.is_cut_short {
            reason += "; its pins changed too often to be followed to the end";
        }
        reason
    }

    pub fn to_json(&self) -> Value {
        let mut row = match &self.outcome {
            Err(_) => json!({"target": self.target, "status": "refused"}),
            Ok((measured, verdict)) => self.run_to_json(measured, verdict),
        };
        row["reason"] = json!(self.reason());
        row["level"] = json!(self.level.map(Level::name));
        row
    }

    fn run_to_json(&self, measured: &Measurement, verdict: &Verdict) -> Value {
        let Measurement { build, report, recording, .. } = measured;
        let mut row = report.to_json();
        for figure in Figure::ALL {
            row[figure.key()] = number(figure, figure.of(measured));
        }
        row["code_capacity"] = json!(Figure::Code.capacity(measured));
        row["data_capacity"] = json!(build.chip.capacity().map(|room| room.data_bytes));
        row["ram_capacity"] = json!(Figure::Ram.capacity(measured));
        row["ram_name"] = json!(measured.ram().map(|ram| &ram.memory));
        row["clock_hz"] = json!(report.clock_hz);
        row["is_chip"] = json!(measured.is_on_chip());
        row["cores"] = json!(recording.cores);
        row["console"] = json!(String::from_utf8_lossy(&measured.console));
        row["verdict"] = json!(verdict.name());
        row["best"] = self.best.iter().map(|figure| figure.key()).collect();
        let change = |(&figure, &change): (&Figure, &f64)| (figure.key(), number(figure, change));
        row["changes"] = self.changes.iter().map(change).collect();
        row
    }
}

fn number(figure: Figure, value: f64) -> Value {
    if figure.is_time() { json!(value) } else { json!(value as i64) }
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
