//! The source line of an instruction.

use std::path::PathBuf;

use retrocc_source::Span;

use crate::Build;

/// Something that a run has shown, and the source line that it belongs to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Located<T> {
    /// The thing.
    pub item: T,
    /// A finished image has no lines.
    pub place: Option<Place>,
    /// The calls in the user's source that led to a finding, the innermost first: what was called,
    /// and where.
    pub calls: Vec<(String, Place)>,
    /// For a race, the other line.
    pub rival: Option<Place>,
}

impl<T> Located<T> {
    pub(crate) fn new(item: T, place: Option<Place>) -> Located<T> {
        Located { item, place, calls: Vec::new(), rival: None }
    }

    /// Makes its places those of `build`, which is another build of the same files.
    #[cfg(feature = "cli")]
    pub(crate) fn move_to(&mut self, build: &Build) {
        let calls = self.calls.iter_mut().map(|(_, place)| place);
        for place in self.place.iter_mut().chain(&mut self.rival).chain(calls) {
            let same = build.sources.iter().find(|(_, file)| file.path() == place.path);
            place.span = same.map_or(Span::NONE, |(file, _)| Span { file, ..place.span });
        }
    }
}

/// A line of a source file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Place {
    /// The file.
    pub path: PathBuf,
    /// The line, counted from 1.
    pub line: usize,
    #[cfg(feature = "cli")]
    pub(crate) span: Span,
    /// Whether the file is the user's, and not one that is built in.
    pub(crate) is_users: bool,
}

impl Place {
    pub(crate) fn of(build: &Build, address: u32) -> Option<Place> {
        Place::at(build, build.span_at(address))
    }

    pub(crate) fn at(build: &Build, span: Span) -> Option<Place> {
        let (line, _) = build.sources.line_of(span)?;
        let path = build.sources[span.file].path().to_owned();
        Some(Place {
            is_users: build.is_users(span.file),
            path,
            line,
            #[cfg(feature = "cli")]
            span,
        })
    }

    pub(crate) fn file_name(&self) -> String {
        crate::paths::file_name(&self.path)
    }
}

impl std::fmt::Display for Place {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}:{}", self.file_name(), self.line)
    }
}
