//! Reads a Spin file, and the files that it names, through the loader.

use retrocc_frontend::{Loader, Request};
use retrocc_ir::ModuleId;
use retrocc_source::{Diagnostics, FileId, Sources, Span};
use retrocc_spin_syntax::survey::{self, Survey};
use retrocc_spin_syntax::tree::{Data, Object};
use retrocc_spin_syntax::{Resolver, parse};

/// Parses a file. Its warnings are given only if `warns`.
pub fn read(request: &Request<'_>, warns: bool, loader: &mut dyn Loader) -> Option<Object> {
    let (mut sources, mut found) =
        (std::mem::take(&mut loader.compilation().sources), Diagnostics::default());
    let mut includes = Includes { loader, defines: request.defines };
    let tree = parse(request.file, &mut sources, &mut includes, &mut found);
    loader.compilation().sources = sources;
    if warns || tree.is_none() {
        loader.compilation().diagnostics.extend(found);
    }
    tree
}

/// Reads a file for an editor.
pub fn survey(request: &Request<'_>, loader: &mut dyn Loader) -> Survey {
    let mut sources = std::mem::take(&mut loader.compilation().sources);
    let mut includes = Includes { loader, defines: request.defines };
    let found = survey::survey(request.file, &mut sources, &mut includes);
    loader.compilation().sources = sources;
    found
}

/// The module of each object. All are tried, so that each missing one is reported.
pub fn children(tree: &Object, loader: &mut dyn Loader) -> Vec<Option<ModuleId>> {
    tree.children.iter().map(|child| loader.object(&child.file.text, child.file.span)).collect()
}

/// Finds what `#include` names, through a loader that has lent its sources to the parser.
struct Includes<'a> {
    loader: &'a mut dyn Loader,
    defines: &'a [String],
}

impl Resolver for Includes<'_> {
    fn source(&mut self, name: &str, from: FileId, sources: &mut Sources) -> Option<FileId> {
        let span = Span::new(from, 0..0);
        std::mem::swap(sources, &mut self.loader.compilation().sources);
        let path = self.loader.find(name, span);
        std::mem::swap(sources, &mut self.loader.compilation().sources);
        let path = path?;
        let known = sources.iter().find(|(_, file)| file.path() == path).map(|(id, _)| id);
        known.or_else(|| Some(sources.add(&path, self.loader.read(&path, span)?)))
    }

    fn defines(&self, _file: FileId) -> &[String] {
        self.defines
    }

    fn data(&mut self, _name: &str, _from: FileId, _sources: &Sources) -> Option<Vec<u8>> {
        None
    }
}

/// The contents for each `file` line. One that is missing is left for the assembler to report.
pub fn data_files(tree: &Object, loader: &mut dyn Loader) -> Vec<(String, Vec<u8>)> {
    let mut files: Vec<(String, Vec<u8>)> = Vec::new();
    for line in &tree.data {
        if let Some(Data::File(name)) = &line.content
            && files.iter().all(|(known, _)| *known != name.text)
            && let Some(path) = loader.find(&name.text, name.span)
            && let Some(bytes) = loader.read(&path, name.span)
        {
            files.push((name.text.clone(), bytes));
        }
    }
    files
}
