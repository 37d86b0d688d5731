//! The open files as the client has them, and its way to name places in any file.
//!
//! The core sees decoded text. That has the client's lines and columns, whatever the line ends, but
//! for a byte order mark that a client may leave at the start.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use lsp_types::{Position, TextDocumentContentChangeEvent, Uri};

use super::{uris, wire};
use crate::built_in;
use crate::editor::{File, Location, Text, Unit};

const MARK: &str = "\u{feff}";

pub struct Document {
    pub uri: Uri,
    pub version: i32,
    pub content: String,
}

impl Document {
    pub fn without_mark(&self) -> &str {
        self.content.strip_prefix(MARK).unwrap_or(&self.content)
    }

    pub fn change(&mut self, change: TextDocumentContentChangeEvent, unit: Unit) {
        let Some(range) = change.range else {
            self.content = change.text;
            return;
        };
        let [start, end] = [range.start, range.end].map(|position| self.offset(position, unit));
        self.content.replace_range(start.min(end)..start.max(end), &change.text);
    }

    fn offset(&self, position: Position, unit: Unit) -> usize {
        let mut rest = self.content.as_str();
        for _ in 0..position.line {
            let Some(end) = rest.find(['\r', '\n']) else { return self.content.len() };
            rest = &rest[end + if rest[end..].starts_with("\r\n") { 2 } else { 1 }..];
        }
        let line = rest.split(['\r', '\n']).next().unwrap_or_default();
        self.content.len() - rest.len() + unit.offset(line, position.character as usize)
    }
}

#[derive(Default)]
pub struct Documents {
    pub unit: Unit,
    pub open: BTreeMap<File, Document>,
    /// What the core calls each open file.
    pub files: BTreeMap<Uri, File>,
}

impl Documents {
    /// The columns that the client counts before the first of a line.
    fn margin(&self, path: &Path, line: usize) -> usize {
        let has_mark = || self.open.get(path).is_some_and(|it| it.content.starts_with(MARK));
        if line == 0 && has_mark() { self.unit.width(MARK) } else { 0 }
    }

    pub fn offset(&self, text: &Text, position: Position) -> usize {
        let (line, column) = (position.line as usize, position.character as usize);
        text.offset(line, column.saturating_sub(self.margin(&text.file, line)), self.unit)
    }

    pub fn position(&self, text: &Text, offset: usize) -> Position {
        let (line, column) = text.position(offset, self.unit);
        Position::new(line as u32, (column + self.margin(&text.file, line)) as u32)
    }

    pub fn range(&self, text: &Text, range: &Range<usize>) -> lsp_types::Range {
        lsp_types::Range::new(self.position(text, range.start), self.position(text, range.end))
    }

    pub fn range_of(&self, place: &Location) -> lsp_types::Range {
        self.range(&place.text, &place.range)
    }

    pub fn uri(&self, path: &Path) -> Option<Uri> {
        self.open.get(path).map(|document| document.uri.clone()).or_else(|| uris::of_path(path))
    }

    pub fn location(&self, place: &Location) -> Option<lsp_types::Location> {
        let uri = if place.text.file.starts_with(built_in::FOLDER) {
            let copy = uris::copy_of(&place.text).inspect_err(|error| {
                wire::show_error(&format!("cannot keep a copy of a built-in file: {error}"));
            });
            uris::of_path(&copy.ok()?)
        } else {
            self.uri(&place.text.file)
        };
        Some(lsp_types::Location::new(uri?, self.range_of(place)))
    }
}
