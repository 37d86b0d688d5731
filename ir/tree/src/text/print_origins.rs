//! Prints where things stand in their authors' files, as [`origins`](super::origins) reads it.

use std::collections::BTreeMap;

use retrocc_source::{FileId, SourceFile, Sources, Span};

use super::list::quote;
use super::names::unique;
use super::origins::checksum;

/// The files whose places the text gives, each with its word.
#[derive(Default)]
pub(super) struct Origins<'a> {
    files: BTreeMap<FileId, (String, &'a SourceFile)>,
    /// A `(source ...)` for each.
    pub declarations: Vec<String>,
}

impl<'a> Origins<'a> {
    pub fn new(sources: &'a Sources, paths: &[(FileId, String)]) -> Origins<'a> {
        let name = |path: &str| path.rsplit('/').next().unwrap_or_default().to_owned();
        let names: Vec<(FileId, String)> = paths.iter().map(|(id, it)| (*id, name(it))).collect();
        let words = unique("", names.iter().map(|(id, name)| (*id, name)));
        let mut origins = Origins::default();
        for (id, path) in paths {
            let (word, file) = (words[*id].clone(), &sources[*id]);
            let (path, sum) = (quote(path), checksum(file));
            origins.declarations.push(format!("(source {word} {path} (checksum {sum:#010x}))"));
            origins.files.insert(*id, (word, file));
        }
        origins
    }

    /// `(from PLACE `, if `span` is in one of the files and is not what would be `inherited`.
    pub fn opening(&self, span: Span, inherited: Span) -> Option<String> {
        let (word, file) = self.files.get(&span.file).filter(|_| span != inherited)?;
        let [start, end] = [span.start, span.end].map(|offset| file.position(offset as usize));
        Some(format!("(from {word}:{}:{}-{}:{} ", start.line, start.column, end.line, end.column))
    }

    /// The text of something that stands at `span`.
    pub fn place(&self, span: Span, inherited: Span, text: String) -> String {
        match self.opening(span, inherited) {
            Some(opening) => format!("{opening}{text})"),
            None => text,
        }
    }
}
