//! A file's decoded text, and places in it as editors count them.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use retrocc_source::{Sources, without_detours};

/// A path without `.` and `..`, so that one file has one name.
pub type File = Arc<Path>;

pub fn file(path: &Path) -> File {
    without_detours(path).into()
}

/// What a column counts.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Unit {
    Utf8,
    #[default]
    Utf16,
}

impl Unit {
    pub fn width(self, text: &str) -> usize {
        if self == Unit::Utf8 || text.is_ascii() { text.len() } else { text.encode_utf16().count() }
    }

    /// The offset of a column in `line`. One inside a character, or past the end, is moved back.
    pub fn offset(self, line: &str, column: usize) -> usize {
        let mut passed = 0;
        for (offset, character) in line.char_indices() {
            passed += self.width(&line[offset..offset + character.len_utf8()]);
            if passed > column {
                return offset;
            }
        }
        line.len()
    }
}

/// A file as front ends see it, with `\n` for each line end.
#[derive(Debug, PartialEq, Eq)]
pub struct Text {
    pub file: File,
    pub content: String,
    line_starts: Vec<usize>,
}

impl Text {
    pub fn new(path: &Path, content: &str) -> Arc<Text> {
        let after_line_ends = content.match_indices('\n').map(|(offset, _)| offset + 1);
        let line_starts = std::iter::once(0).chain(after_line_ends).collect();
        Arc::new(Text { file: file(path), content: content.to_owned(), line_starts })
    }

    pub fn decoded(path: &Path, bytes: &[u8]) -> Arc<Text> {
        let mut sources = Sources::default();
        let id = sources.add(path, bytes);
        Text::new(path, sources[id].text())
    }

    /// The nearest range that can be sliced. Spans come from any front end, so none is trusted.
    pub fn clamp(&self, range: Range<usize>) -> Range<usize> {
        let start = self.content.floor_char_boundary(range.start);
        start..self.content.floor_char_boundary(range.end).max(start)
    }

    pub fn slice(&self, range: &Range<usize>) -> &str {
        &self.content[self.clamp(range.clone())]
    }

    /// The line of an offset, from 0.
    pub fn line_at(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset) - 1
    }

    /// A line without its end. Past the last one, it is the empty range at the end of the text.
    pub fn line(&self, line: usize) -> Range<usize> {
        let end = self.content.len();
        let start = self.line_starts.get(line).copied().unwrap_or(end);
        start..self.line_starts.get(line + 1).map_or(end, |next| next - 1)
    }

    pub fn line_around(&self, offset: usize) -> Range<usize> {
        self.line(self.line_at(offset))
    }

    /// The line and column of an offset.
    pub fn position(&self, offset: usize, unit: Unit) -> (usize, usize) {
        let offset = self.content.floor_char_boundary(offset);
        let line = self.line_at(offset);
        (line, unit.width(&self.content[self.line_starts[line]..offset]))
    }

    pub fn offset(&self, line: usize, column: usize, unit: Unit) -> usize {
        let line = self.line(line);
        line.start + unit.offset(self.slice(&line), column)
    }

    pub fn at(self: &Arc<Text>, range: Range<usize>) -> Location {
        Location { text: Arc::clone(self), range: self.clamp(range) }
    }
}

/// Whether a cursor at `offset` is in `range` or at one of its ends.
pub fn touches(range: &Range<usize>, offset: usize) -> bool {
    range.start <= offset && offset <= range.end
}

pub fn encloses(outer: &Range<usize>, inner: &Range<usize>) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

/// A stretch of a file, with the text that it counts in.
#[derive(Clone, Debug)]
pub struct Location {
    pub text: Arc<Text>,
    pub range: Range<usize>,
}

impl Location {
    pub fn written(&self) -> &str {
        self.text.slice(&self.range)
    }
}

impl PartialEq for Location {
    fn eq(&self, other: &Location) -> bool {
        self.range == other.range && self.text.file == other.text.file
    }
}

/// New text for a stretch of a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Edit {
    pub place: Location,
    pub new: String,
}

/// The one stretch in which two versions of a text differ, to carry offsets from one to the other.
pub struct Change {
    start: usize,
    old_end: usize,
    new_end: usize,
}

impl Change {
    pub fn between(old: &str, new: &str) -> Change {
        let (old, new) = (old.as_bytes(), new.as_bytes());
        let start = old.iter().zip(new).take_while(|(a, b)| a == b).count();
        let from_ends = old[start..].iter().rev().zip(new[start..].iter().rev());
        let same = from_ends.take_while(|(a, b)| a == b).count();
        Change { start, old_end: old.len() - same, new_end: new.len() - same }
    }

    /// Where the character at `offset` is now, unless it has been replaced.
    pub fn moved(&self, offset: usize) -> Option<usize> {
        if offset < self.start {
            Some(offset)
        } else {
            Some(offset.checked_sub(self.old_end)? + self.new_end)
        }
    }

    /// A range that may hold the change, or end in it.
    pub fn stretched(&self, range: &Range<usize>) -> Range<usize> {
        self.moved(range.start).unwrap_or(self.start)..self.moved(range.end).unwrap_or(self.new_end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_in_either_unit() {
        let text = Text::new(Path::new("a"), "one\né😀 x\n");
        assert_eq!(text.position(11, Unit::Utf16), (1, 4));
        assert_eq!(text.position(11, Unit::Utf8), (1, 7));
        assert_eq!(text.offset(1, 4, Unit::Utf16), 11);
        assert_eq!(text.offset(1, 2, Unit::Utf16), 6, "half of a pair is its start");
        assert_eq!([text.offset(0, 99, Unit::Utf8), text.offset(99, 0, Unit::Utf8)], [3, 13]);
    }

    #[test]
    fn offsets_follow_a_change() {
        let change = Change::between("ab-cd", "ab+++cd");
        assert_eq!([1, 2, 3].map(|offset| change.moved(offset)), [Some(1), None, Some(5)]);
        assert_eq!(change.stretched(&(0..5)), 0..7);
    }
}
