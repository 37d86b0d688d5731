//! What the tests of the protocol cannot reach: a front end that misbehaves.

use std::path::Path;

use retrocc_frontend::index::{Kind, Referent};
use retrocc_frontend::{Frontend, Loader, Request};
use retrocc_ir::ModuleId;
use retrocc_source::{Diagnostic, MemoryFiles, Span};

use super::{Built, Snapshot, Workspace};
use crate::{Compiler, Options};

/// Panics at the word `panic`, and else gives spans that split a character or pass the end.
struct Careless;

impl Frontend for Careless {
    fn name(&self) -> &'static str {
        "careless"
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["careless"]
    }

    fn compile(&self, request: &Request<'_>, loader: &mut dyn Loader) -> Option<ModuleId> {
        assert!(!loader.compilation().sources[request.file].text().contains("panic"));
        let span = |range| Span::new(request.file, range);
        loader.compilation().diagnostics.push(Diagnostic::error(span(4..900), "wrong"));
        let index = loader.index()?;
        index.define("ab", Kind::Function, span(0..2)).extent = span(0..900);
        index.refer(span(4..900), Referent::Definition(span(0..2)));
        None
    }
}

#[test]
fn a_careless_front_end_does_no_harm() {
    let (compiler, disk) = (Compiler::new().with_frontend(Careless), MemoryFiles::default());
    let (open, options, folders) = (Default::default(), Options::default(), Vec::new());
    let mut workspace =
        Workspace::new(Snapshot { compiler: &compiler, disk: &disk, open, options, folders });
    let path = Path::new("/a.careless");

    workspace.set_text(path, "ab é");
    assert_eq!(workspace.problems(path)[0].place.written(), "é");
    assert_eq!(workspace.definition(path, 3).unwrap().written(), "ab");
    assert_eq!(workspace.hover(path, 3).unwrap().code, "ab é");

    workspace.set_text(path, "ab panic");
    assert!(workspace.problems(path)[0].message.ends_with("a bug in retrocc"));
    assert_eq!(workspace.outline(path).unwrap()[0].name, "ab", "it is known from before");
    let built = Built::of(workspace.snapshot(), &workspace.text(path).unwrap());
    assert!(built.problems[0].message.ends_with("a bug in retrocc"));
}
