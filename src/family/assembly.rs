//! What a family's assembler works on.

use std::path::PathBuf;

use retrocc_backend::{Level, Output};
use retrocc_ir::Program;
use retrocc_source::{Diagnostics, FileId, Files, Sources, Span};
use retrocc_targets::Target;

/// Text to be assembled. Diagnostics and placements point into that text, and the driver leads
/// them back to the source that each line was made for.
#[non_exhaustive]
pub struct Assembly<'a> {
    /// The target.
    pub target: &'a Target,
    /// What the program was optimized for.
    pub level: Level,
    /// The file to start from: the back end's first, or the user's own if that is in the back end's
    /// [output language](retrocc_backend::Backend::output_language).
    pub top: FileId,
    /// The back end's files, in the order of [`Output::files`].
    pub generated: &'a [FileId],
    /// All that the back end gave.
    pub output: &'a Output,
    /// The program that the back end was given.
    pub program: &'a Program,
    /// The text of every file.
    pub sources: &'a mut Sources,
    /// Where problems go.
    pub diagnostics: &'a mut Diagnostics,
    /// Where any other files that the text names come from.
    pub files: &'a dyn Files,
    /// The folders in which those are sought.
    pub folders: &'a [PathBuf],
    /// The macros of `-D`, each as `NAME text`. They hold in the files that the user wrote.
    pub defines: &'a [String],
    /// The path and the content of each other file, which the assembler adds as it reads them. They
    /// count as inputs of the build, and are copied beside generated text.
    pub included: Vec<(PathBuf, Vec<u8>)>,
    /// Whether the image's scopes will be read.
    pub(crate) is_for_debugger: bool,
}

impl Assembly<'_> {
    /// The place and the text of each line of the top file.
    pub fn lines(&self) -> Vec<(Span, String)> {
        let mut lines = Vec::new();
        let mut start = 0;
        for line in self.sources[self.top].text().split_inclusive('\n') {
            let span = Span::new(self.top, start..start + line.len());
            lines.push((span, line.trim_end_matches('\n').to_owned()));
            start += line.len();
        }
        lines
    }
}
