//! Looks for the cause of a disagreement in the program itself, by a checked run.

use std::path::Path;

use retrocc_backend::Passes;
use retrocc_machine::{Finding, FindingKind};
use retrocc_source::Files;
use serde_json::Value;

use super::verdict::brief;
use super::{Comparison, Conditions, ENDLESS_SECONDS, Measurement, Row, Verdict};
use crate::{Compiler, Located, Options, Report, report};

/// The options for a checked run of the program that `options` are for.
pub fn for_checker(options: &Options) -> Options {
    let options = options.clone();
    Options { check: true, target: None, passes: Passes::default(), profile: None, ..options }
}

/// The findings that only a checked run has.
pub fn of_checker(report: Report) -> Vec<Located<Finding>> {
    use FindingKind::{DivisionByZero, OutOfBounds, Race, Uninitialized};
    let mut findings = report.findings;
    findings
        .retain(|it| matches!(it.item.kind, OutOfBounds | Uninitialized | Race | DivisionByZero));
    findings
}

/// A race shows as a matter of timing, so any difference counts.
fn disagrees(row: &Row) -> bool {
    matches!(row.outcome, Ok((_, Verdict::Differs(_) | Verdict::Timing(..) | Verdict::Target(_))))
}

impl Compiler {
    /// Gives what a checked run finds, and tells the rows that disagree. Without those, none is made.
    pub(super) fn explain(
        &self,
        rows: &mut [Row],
        path: &Path,
        options: &Options,
        conditions: &Conditions<'_>,
        files: &(dyn Files + Sync),
    ) -> Option<Vec<Located<Finding>>> {
        if !rows.iter().any(disagrees) {
            return None;
        }
        let build = self.build(path, &for_checker(options), files).ok()?;
        let measured = Measurement::take(build, conditions, ENDLESS_SECONDS, false).ok()?;
        let causes = of_checker(measured.report);
        for row in rows.iter_mut().filter(|row| disagrees(row)) {
            row.cause = causes.first().map(brief);
        }
        Some(causes)
    }
}

impl Comparison {
    pub fn causes_to_json(&self) -> Value {
        self.causes.as_ref().map_or(Value::Null, |it| it.iter().map(report::finding).collect())
    }
}
