//! The front end for Myrkvi.
//!
//! `lex` and `parse` read the text into the tree of `syntax`, and `resolve` binds its names. `infer`
//! finds the `kinds` of value that each expression can have, across the whole program, and `calls`
//! finds which functions run, which recurse and which values are used. `last_reads` finds where a
//! variable can give up its value. `emit` then makes plain IR of integers and booleans, and calls to
//! `runtime/myrkvi` of the rest, within the plan of `memory`.

mod calls;
mod emit;
mod infer;
mod kinds;
mod last_reads;
mod lex;
mod memory;
mod parse;
mod resolve;
mod show;
mod syntax;
mod warnings;

use cranelift_entity::EntitySet;
use retrocc_frontend::{Frontend, Loader, Request};
use retrocc_ir::ModuleId;
use retrocc_source::Diagnostic;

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

    fn compile(&self, request: &Request<'_>, loader: &mut dyn Loader) -> Option<ModuleId> {
        let keeps_values = loader.is_unoptimized();
        let compilation = loader.compilation();
        let text = compilation.sources[request.file].text();
        match parse::tree(request.file, text)
            .and_then(|tree| Analysis::of(tree, request, keeps_values))
        {
            Ok(analysis) => {
                compilation.diagnostics.extend(warnings::certain_faults(&analysis));
                emit::module(&analysis, request.name, loader)
            }
            Err(mut errors) => {
                errors.sort_by_key(|error| error.span);
                compilation.diagnostics.extend(errors);
                None
            }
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
    fn of(
        tree: syntax::Tree,
        request: &Request<'_>,
        keeps_values: bool,
    ) -> Result<Analysis, Vec<Diagnostic>> {
        let names = resolve::names(&tree, request.file)?;
        let calls = calls::examine(&tree, &names);
        let types = infer::types(&tree, &names, &calls);
        let last_reads = last_reads::find(&tree, &names, keeps_values);
        Ok(Analysis { tree, names, types, calls, last_reads })
    }
}
