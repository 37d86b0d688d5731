//! The front end for Myra, a stack language of parallel processes.
//!
//! `lex` and `parse` read a file, and `library` the files that it leads to. `resolve` turns each
//! process into the flat steps of `code`. `status` then gives braces their meaning, `depth` finds
//! how deep the stack is at each step, and `needs` finds what later steps still read. With that,
//! `emit` runs the stack at compile time and is left with expression trees.

mod code;
mod depth;
mod emit;
mod lex;
mod library;
mod needs;
mod parse;
mod resolve;
mod shape;
mod status;
mod syntax;
mod words;

use retrocc_frontend::index::Syntax;
use retrocc_frontend::{Frontend, Loader, Request};
use retrocc_ir::ModuleId;
use retrocc_source::{Diagnostic, Severity};
use retrocc_targets::Target;
use rustc_hash::FxHashSet;

/// Myra.
#[derive(Clone, Copy, Debug, Default)]
pub struct Myra;

impl Frontend for Myra {
    fn name(&self) -> &'static str {
        "myra"
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["myr"]
    }

    fn makes_objects(&self) -> bool {
        false
    }

    fn syntax(&self, _target: &Target) -> Syntax {
        resolve::editor::syntax()
    }

    fn compile(&self, request: &Request<'_>, loader: &mut dyn Loader) -> Option<ModuleId> {
        let mut problems = Vec::new();
        let module = translate(request, loader, &mut problems);
        problems.sort_by_key(|problem| problem.span);
        // One missing declaration is one mistake, however often the name is used.
        let mut told = FxHashSet::default();
        problems.retain(|problem| {
            !problem.message.ends_with(resolve::NOT_DECLARED)
                || told.insert(problem.message.clone())
        });
        loader.compilation().diagnostics.extend(problems);
        module
    }
}

fn translate(
    request: &Request<'_>,
    loader: &mut dyn Loader,
    problems: &mut Vec<Diagnostic>,
) -> Option<ModuleId> {
    let text = loader.compilation().sources[request.file].text();
    let system = parse::system(request.file, text, problems);
    let library = match stop_at_errors(problems) {
        Some(()) => library::Library::gather(&system, loader, problems),
        None => None,
    };
    resolve::editor::record(&system, library.as_ref(), loader);
    let library = library?;
    stop_at_errors(problems)?;
    let mut resolved = resolve::system(&system, &library, problems);
    stop_at_errors(problems)?;
    for process in &mut resolved.processes {
        status::settle(process, problems);
        depth::measure(process, problems);
    }
    stop_at_errors(problems)?;
    resolved.processes.iter_mut().for_each(needs::find);
    let module = emit::system(&system, &resolved, &library.routines, loader)?;
    loader.link_functions(request.file, module);
    Some(module)
}

/// Each stage trusts the one before, and would only echo its errors.
fn stop_at_errors(problems: &[Diagnostic]) -> Option<()> {
    problems.iter().all(|problem| problem.severity != Severity::Error).then_some(())
}
