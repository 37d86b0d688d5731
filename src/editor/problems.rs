//! Diagnostics with places that an editor can show.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use retrocc_source::{Diagnostic, Diagnostics, FileId, Severity, Sources, Span};

use super::text::{Location, Text};
use crate::{Failure, built_in};

#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub is_error: bool,
    pub place: Location,
    pub message: String,
    pub labels: Vec<(Location, String)>,
    /// Each starts with `help: ` or `note: `.
    pub notes: Vec<String>,
}

impl Problem {
    /// An error of a file as a whole.
    pub fn of_file(text: &Arc<Text>, message: impl Into<String>) -> Problem {
        let (labels, notes) = Default::default();
        Problem { is_error: true, place: text.at(0..0), message: message.into(), labels, notes }
    }

    /// The message with its closing lines.
    pub fn wording(&self) -> String {
        let lines = std::iter::once(&self.message).chain(&self.notes);
        lines.map(String::as_str).collect::<Vec<&str>>().join("\n")
    }
}

pub fn count_errors(problems: &[Problem]) -> usize {
    problems.iter().filter(|problem| problem.is_error).count()
}

/// What stands in for the diagnostics of work that has panicked.
pub fn crash(top: &Arc<Text>) -> Problem {
    Problem::of_file(top, "retrocc has failed on this file, which is a bug in retrocc")
}

/// Gives the places in one compilation's files.
pub struct Places<'a> {
    sources: &'a Sources,
    top: &'a Arc<Text>,
    texts: BTreeMap<FileId, Arc<Text>>,
}

impl<'a> Places<'a> {
    pub fn new(sources: &'a Sources, top: &'a Arc<Text>) -> Self {
        Places { sources, top, texts: BTreeMap::new() }
    }

    /// `None` for text that the compiler has made up. All that is read for an editor has a folder.
    pub fn text(&mut self, id: FileId) -> Option<Arc<Text>> {
        let file = self.sources.get(id)?;
        let folder = file.path().parent().map(PathBuf::from).unwrap_or_default();
        if folder.as_os_str().is_empty() {
            return None;
        }
        let text = self.texts.entry(id).or_insert_with(|| Text::new(file.path(), file.text()));
        Some(Arc::clone(text))
    }

    fn place(&mut self, span: Span) -> Option<Location> {
        Some(self.text(span.file)?.at(span.range()))
    }

    /// One that lies in no file of the user's goes to its first label that does, or else to the
    /// start of the program.
    fn problem(&mut self, diagnostic: &Diagnostic) -> Problem {
        let is_users = |place: &Location| !place.text.file.starts_with(built_in::FOLDER);
        let mut labels: Vec<(Location, String)> = Vec::new();
        for label in &diagnostic.labels {
            labels.extend(self.place(label.span).map(|place| (place, label.message.clone())));
        }
        let place = match self.place(diagnostic.span) {
            Some(place) if is_users(&place) => place,
            inside => {
                labels.extend(inside.map(|place| (place, "it arises here".to_owned())));
                let first = labels.iter().map(|(place, _)| place).find(|place| is_users(place));
                first.cloned().unwrap_or_else(|| self.top.at(0..0))
            }
        };
        Problem {
            is_error: diagnostic.severity == Severity::Error,
            place,
            message: diagnostic.message.clone(),
            labels,
            notes: diagnostic.notes.clone(),
        }
    }

    pub fn problems(&mut self, diagnostics: &Diagnostics) -> Vec<Problem> {
        // An editor's macros hold for all of its files, and few use each.
        let is_idle_macro =
            |it: &Diagnostic| it.severity == Severity::Warning && it.message.starts_with("-D ");
        diagnostics.iter().filter(|it| !is_idle_macro(it)).map(|it| self.problem(it)).collect()
    }
}

pub fn of_failure(failure: &Failure, top: &Arc<Text>) -> Vec<Problem> {
    match failure {
        Failure::Usage(message) => vec![Problem::of_file(top, message)],
        Failure::Errors { sources, diagnostics } => Places::new(sources, top).problems(diagnostics),
    }
}
