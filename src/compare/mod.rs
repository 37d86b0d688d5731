//! Builds and runs one program for several targets, and judges each result against the interpreter's.

mod cause;
mod figures;
mod measurement;
mod pins;
mod row;
mod verdict;

use std::convert::Infallible;
use std::path::Path;

use retrocc_machine::{Finding, Status};
use retrocc_source::Files;

use crate::run::World;
use crate::{Build, Compiler, Failure, Level, Located, Options, parallel};
pub use cause::{for_checker, of_checker};
pub use figures::{Figure, mark_the_best, note_changes};
pub use measurement::Measurement;
pub use row::{Row, refusal};
pub use verdict::Verdict;

/// Without a limit of the user's, a program that the interpreter does not finish in this time is
/// taken to be endless, and is stopped after it everywhere.
pub const ENDLESS_SECONDS: u64 = 2;
/// A program that does end gets this long on the slower targets.
const PATIENT_SECONDS: u64 = 120;

/// What every run is given.
pub struct Conditions<'a> {
    /// The inputs and fresh parts for a build.
    pub world: &'a (dyn Fn(&Build) -> Result<World, Failure> + Sync),
    /// The cycle to stop at for a clock rate, if the user has named one.
    pub limit: &'a (dyn Fn(u32) -> Option<u64> + Sync),
    pub input: &'a [u8],
    /// Whether the changes of the pins are kept, those that parts make too.
    pub keeps_waves: bool,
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
        let unseen = Conditions { keeps_waves: false, ..*conditions };
        let reference = self
            .build(path, &plain, files)
            .and_then(|build| Measurement::take(build, &unseen, ENDLESS_SECONDS, false))
            .ok();
        let has_ended = reference.as_ref().is_some_and(|it| it.report.status != Status::CycleLimit);
        let seconds = if has_ended { PATIENT_SECONDS } else { ENDLESS_SECONDS };
        let judge = |options: &Options| {
            let build = self.build(path, options, files)?;
            let measured = Measurement::take(build, conditions, seconds, true)?;
            let verdict = Verdict::of(&measured, reference.as_ref());
            match (measured.lack_of_memory(), &verdict) {
                (Some(diagnostics), Verdict::Differs(_)) => {
                    Err(Failure::Errors { sources: measured.build.sources, diagnostics })
                }
                _ => Ok((measured, verdict)),
            }
        };
        let mut rows = Vec::new();
        let keep = |row: Row| -> Result<(), Infallible> {
            rows.push(row);
            Ok(())
        };
        let Ok(()) = parallel::in_order(variants, None, |it| Row::new(it, judge(it)), keep);
        let causes = self.explain(&mut rows, path, &plain, &unseen, files);
        Comparison { name: path.display().to_string(), rows, causes }
    }
}
