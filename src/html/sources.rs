//! The source files of a page, which the builds of one program know under different ids.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use retrocc_source::{FileId, SourceFile};
use serde_json::{Value, json};

use crate::Build;
use crate::paths::file_name;
use crate::registry::Registry;

pub struct SourceList<'a> {
    registry: &'a Registry,
    /// Each with the first build that has read it.
    files: Vec<(&'a Build, FileId)>,
}

impl<'a> SourceList<'a> {
    pub fn new(registry: &'a Registry) -> SourceList<'a> {
        SourceList { registry, files: Vec::new() }
    }

    /// Adds a build's own files, and the built-in ones that are `with_code`. Gives their numbers.
    pub fn add(
        &mut self,
        build: &'a Build,
        with_code: &BTreeSet<FileId>,
    ) -> BTreeMap<FileId, usize> {
        let mut numbers = BTreeMap::new();
        for (id, file) in build.sources.iter() {
            if !build.is_users(id) && !with_code.contains(&id) {
                continue;
            }
            // A built-in file may be made for its target.
            let is_same =
                |other: &SourceFile| (other.path(), other.text()) == (file.path(), file.text());
            let known = self.files.iter().position(|&(other, id)| is_same(&other.sources[id]));
            numbers.insert(id, known.unwrap_or(self.files.len()));
            if known.is_none() {
                self.files.push((build, id));
            }
        }
        numbers
    }

    /// How to colour a file, if it is in one of the languages.
    pub fn syntax(&self, path: &Path, build: &Build) -> Option<Value> {
        let syntax = self.registry.frontend_of(path)?.syntax(&build.target);
        Some(json!({
            "keywords": syntax.keywords,
            "line_comments": syntax.line_comments,
            "block_comments": syntax.block_comments,
            "quotes": syntax.quotes,
            "escape": syntax.escape,
            "ignores_case": syntax.ignores_case,
        }))
    }

    pub fn to_json(&self) -> Value {
        let syntax = |&(build, id): &(&Build, FileId)| self.syntax(build.sources[id].path(), build);
        let source = |entry: &(&Build, FileId)| {
            let (build, id) = *entry;
            let file = &build.sources[id];
            json!({
                "name": file_name(file.path()),
                "is_built_in": !build.is_users(id),
                // What a program includes is in its own language, whatever its name.
                "syntax": syntax(entry).or_else(|| syntax(&self.files[0])),
                "lines": file.text().lines().collect::<Value>(),
            })
        };
        self.files.iter().map(source).collect()
    }
}
