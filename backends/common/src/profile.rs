//! What a run has shown of a program, for a back end to go by in the place of its guesses.

use std::collections::BTreeMap;

use retrocc_source::{Diagnostic, FileId, Sources, Span};
use retrocc_targets::Target;

/// How often each source line ran: the count of its busiest instruction.
#[derive(Clone, Debug, Default)]
pub struct Profile {
    runs: BTreeMap<(FileId, usize), u64>,
}

impl Profile {
    /// The warning for a target whose back end passes a profile over.
    pub fn unused_by(target: &Target) -> Diagnostic {
        let message = format!("the target {} makes no use of a profile", target.name);
        Diagnostic::warning(Span::NONE, message).help("leave out --use-profile")
    }

    /// Notes the runs of the line with this number.
    pub fn insert(&mut self, file: FileId, line: usize, runs: u64) {
        self.runs.insert((file, line), runs);
    }

    /// The runs of the line that `span` starts in, if that had code in the run.
    pub fn runs(&self, sources: &Sources, span: Span) -> Option<u64> {
        let (line, _) = sources.line_of(span)?;
        self.runs.get(&(span.file, line)).copied()
    }
}
