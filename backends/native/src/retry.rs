//! Fitting matters more than speed or debugging: a program that is too large at `-O2` is built again
//! at `-Os`, and one that is too large at `-O0` is built again without its marks.

use retrocc_backend::description::Description;
use retrocc_backend::{Job, Level, Output};
use retrocc_source::Diagnostics;

use crate::Trail;

/// What came of writing a program once.
pub struct Attempt {
    /// `None` after errors.
    pub written: Option<(Output, Description)>,
    /// Whether the program is too large, but not by so much that smaller code is no use.
    pub may_fit_if_smaller: bool,
}

/// Has `write` optimize the program and turn it into text. The description is empty unless it is
/// asked for. Only the diagnostics of the last attempt are reported.
pub fn generate(
    job: &Job<'_>,
    is_described: bool,
    diagnostics: &mut Diagnostics,
    write: impl Fn(&Job<'_>, Trail, &mut Diagnostics) -> Attempt,
) -> Option<(Output, Description)> {
    let mut job = *job;
    let mut is_marked = job.level == Level::None;
    loop {
        let mut problems = Diagnostics::default();
        let attempt = write(&job, Trail::new(is_marked, is_described), &mut problems);
        if job.level == Level::Speed && attempt.may_fit_if_smaller {
            job.level = Level::Size;
        } else if is_marked && (attempt.may_fit_if_smaller || problems.has_errors()) {
            is_marked = false;
        } else {
            diagnostics.extend(problems);
            return attempt.written;
        }
    }
}
