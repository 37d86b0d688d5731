//! Fitting matters more than speed: a program that is too large at `-O2` is built again at `-Os`.

use retrocc_backend::{Backend, Job, Level, Output, Passes, Tuning};
use retrocc_flow::Unit;
use retrocc_source::Diagnostics;

/// What came of writing a program at one level.
pub struct Attempt {
    /// `None` after errors.
    pub output: Option<Output>,
    /// Whether the program is too large, but not by so much that smaller code is no use.
    pub may_fit_if_smaller: bool,
}

/// Optimizes the program under the `tuning` of a level, and has `write` turn it into text.
/// Only the diagnostics of the last attempt are reported.
pub fn generate(
    backend: &dyn Backend,
    job: &Job<'_>,
    passes: &Passes,
    diagnostics: &mut Diagnostics,
    tuning: impl Fn(Level) -> Tuning,
    write: impl Fn(&Job<'_>, Unit, &Tuning, &mut Diagnostics) -> Attempt,
) -> Option<Output> {
    let mut job = *job;
    loop {
        let tuning = tuning(job.level);
        let mut problems = Diagnostics::default();
        let unit = backend.optimized(&job, &tuning, passes, &mut |_, _| {});
        let attempt = write(&job, unit, &tuning, &mut problems);
        if job.level != Level::Speed || !attempt.may_fit_if_smaller {
            diagnostics.extend(problems);
            return attempt.output;
        }
        job.level = Level::Size;
    }
}
