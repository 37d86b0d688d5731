//! The files of one compilation, and places in them.

use std::ops::{Index, Range};
use std::path::{Path, PathBuf};

use cranelift_entity::{PrimaryMap, entity_impl};

use crate::decode::decode;

/// Names a file in [`Sources`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(u32);
entity_impl!(FileId, "file");

/// A range of bytes in a file's decoded text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    /// The file.
    pub file: FileId,
    /// The offset of the first byte.
    pub start: u32,
    /// The offset past the last byte.
    pub end: u32,
}

impl Span {
    /// The place of something that no source line asked for.
    pub const NONE: Span = Span { file: FileId(u32::MAX), start: 0, end: 0 };

    /// The bytes `range` of `file`.
    pub fn new(file: FileId, range: Range<usize>) -> Span {
        Span { file, start: range.start as u32, end: range.end as u32 }
    }

    /// Whether this is [`Span::NONE`].
    pub fn is_none(self) -> bool {
        self.file == Span::NONE.file
    }

    /// This span, or `fallback` if it is [`Span::NONE`].
    pub fn or(self, fallback: Span) -> Span {
        if self.is_none() { fallback } else { self }
    }

    /// The smallest span that covers both; just `self` if they lie in different files.
    pub fn to(self, other: Span) -> Span {
        if self.file != other.file {
            return self.or(other);
        }
        Span { file: self.file, start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    /// Whether `inner` lies wholly inside.
    pub fn contains(self, inner: Span) -> bool {
        self.file == inner.file && self.start <= inner.start && inner.end <= self.end
    }

    /// The empty span where it starts.
    #[must_use]
    pub fn at_start(self) -> Span {
        Span { end: self.start, ..self }
    }

    /// The offsets, for slicing the file's text.
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl Default for Span {
    fn default() -> Span {
        Span::NONE
    }
}

/// A place as people count it: from 1, and in characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    /// The line.
    pub line: usize,
    /// The column.
    pub column: usize,
}

/// One decoded file.
#[derive(Clone, Debug)]
pub struct SourceFile {
    path: PathBuf,
    text: String,
    line_starts: Vec<usize>,
}

impl SourceFile {
    /// The path that the file was read by.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The text, with `\n` line ends.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The line, counted from 1, that holds the byte at `offset`.
    pub(crate) fn line_number(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    /// The line and column of the byte at `offset`.
    pub fn position(&self, offset: usize) -> Position {
        let offset = self.text.floor_char_boundary(offset);
        let line = self.line_number(offset);
        let column = self.text[self.line_starts[line - 1]..offset].chars().count() + 1;
        Position { line, column }
    }

    /// The offset of a line and column, which may be the one just after the line's last character.
    pub fn offset(&self, Position { line, column }: Position) -> Option<usize> {
        let text = self.line(line)?;
        let mut starts = text.char_indices().map(|(start, _)| start).chain([text.len()]);
        Some(self.line_starts[line - 1] + starts.nth(column.checked_sub(1)?)?)
    }

    /// The text of a line, counted from 1, without its line end.
    pub fn line(&self, number: usize) -> Option<&str> {
        Some(self.text[self.line_range(number)?].trim_end_matches('\n'))
    }

    pub(crate) fn line_range(&self, number: usize) -> Option<Range<usize>> {
        let start = *self.line_starts.get(number.checked_sub(1)?)?;
        Some(start..self.line_starts.get(number).copied().unwrap_or(self.text.len()))
    }
}

/// Every file that a compilation has read or made.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: PrimaryMap<FileId, SourceFile>,
}

impl Sources {
    /// Decodes `bytes` and keeps them as the file at `path`.
    pub fn add(&mut self, path: impl Into<PathBuf>, bytes: impl AsRef<[u8]>) -> FileId {
        let text = decode(bytes.as_ref());
        let after_line_ends = text.match_indices('\n').map(|(offset, _)| offset + 1);
        let line_starts = std::iter::once(0).chain(after_line_ends).collect();
        self.files.push(SourceFile { path: path.into(), text, line_starts })
    }

    /// The file, unless `id` is that of [`Span::NONE`].
    pub fn get(&self, id: FileId) -> Option<&SourceFile> {
        self.files.get(id)
    }

    /// The files, in the order in which they were added.
    pub fn iter(&self) -> impl Iterator<Item = (FileId, &SourceFile)> {
        self.files.iter()
    }

    /// The number and text of the line on which `span` starts.
    pub fn line_of(&self, span: Span) -> Option<(usize, &str)> {
        let file = self.get(span.file)?;
        let number = file.line_number(span.start as usize);
        Some((number, file.line(number)?))
    }

    /// `file:line:column` for the start of `span`.
    pub fn describe(&self, span: Span) -> Option<String> {
        let file = self.get(span.file)?;
        let Position { line, column } = file.position(span.start as usize);
        Some(format!("{}:{line}:{column}", file.path.display()))
    }
}

impl Index<FileId> for Sources {
    type Output = SourceFile;

    fn index(&self, id: FileId) -> &SourceFile {
        &self.files[id]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_characters() {
        let mut sources = Sources::default();
        let file = sources.add("a.pmc", "one\r\né two");
        let span = Span::new(file, 7..10);
        assert_eq!(sources.describe(span).unwrap(), "a.pmc:2:3");
        assert_eq!(sources.line_of(span), Some((2, "é two")));
        assert_eq!(sources.describe(Span::NONE), None);
        let offset = |line, column| sources[file].offset(Position { line, column });
        assert_eq!([offset(2, 3), offset(2, 6)], [Some(7), Some(10)]);
        assert_eq!([offset(2, 7), offset(3, 1), offset(1, 0)], [None; 3]);
    }
}
