//! The front end for Myrkvi.
//!
//! `lex` and `parse` read the text into the tree of `syntax`, and `resolve` binds its names. `infer`
//! finds the `kinds` of value that each expression can have, across the whole program, and `calls`
//! finds which functions run, which recurse and which values are used. `last_reads` finds where a
//! variable can give up its value. `emit` then makes plain IR of integers and booleans, and calls to
//! `runtime/myrkvi` of the rest, within the plan of `memory`. `morpho` writes Morpho assembly
//! instead, and needs only the names.

mod calls;
mod emit;
mod index;
mod infer;
mod kinds;
mod last_reads;
mod lex;
mod memory;
mod morpho;
mod parse;
mod resolve;
mod show;
mod syntax;
mod warnings;

use cranelift_entity::EntitySet;
use retrocc_frontend::index::Syntax;
use retrocc_frontend::{Compilation, Frontend, Loader, Request};
use retrocc_ir::ModuleId;
use retrocc_source::{Diagnostic, FileId};
use retrocc_targets::Target;

/// Myrkvi.
#[derive(Clone, Copy, Debug, Default)]
pub struct Myrkvi;

impl Frontend for Myrkvi {
    fn name(&self) -> &'static str {
        "myrkvi"
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["myk"]
    }

    fn makes_objects(&self) -> bool {
        false
    }

    fn syntax(&self, _target: &Target) -> Syntax {
        index::syntax()
    }

    fn compile(&self, request: &Request<'_>, loader: &mut dyn Loader) -> Option<ModuleId> {
        index::record(request.file, loader);
        let analysis = analyze(loader.compilation(), request.file)?;
        let module = emit::module(&analysis, request.name, loader)?;
        loader.link_functions(request.file, module);
        Some(module)
    }
}

/// A file as Morpho assembly for the program `name`. Gives `None` after reporting errors.
pub fn morpho(compilation: &mut Compilation, file: FileId, name: &str) -> Option<String> {
    let Analysis { tree, names, .. } = analyze(compilation, file)?;
    Some(morpho::program(&tree, &names, name))
}

/// Reads a file, and reports its errors or its warnings.
fn analyze(compilation: &mut Compilation, file: FileId) -> Option<Analysis> {
    let text = compilation.sources[file].text();
    match parse::tree(file, text).and_then(|tree| Analysis::of(tree, file)) {
        Ok(analysis) => {
            compilation.diagnostics.extend(warnings::certain_faults(&analysis));
            Some(analysis)
        }
        Err(mut errors) => {
            errors.sort_by_key(|error| error.span);
            compilation.diagnostics.extend(errors);
            None
        }
    }
}

/// A correct program, and all that is known about it.
struct Analysis {
    tree: syntax::Tree,
    names: resolve::Names,
    types: infer::Types,
    calls: calls::Calls,
    last_reads: EntitySet<syntax::NodeId>,
}

impl Analysis {
    fn of(tree: syntax::Tree, file: FileId) -> Result<Analysis, Vec<Diagnostic>> {
        let names = resolve::names(&tree, file)?;
        let calls = calls::examine(&tree, &names);
        let types = infer::types(&tree, &names, &calls);
        let last_reads = last_reads::find(&tree, &names);
        Ok(Analysis { tree, names, types, calls, last_reads })
    }
}
