//! The front end for Micro Autocode.
//!
//! `lex` and `parse` read the lines into the tree of `syntax`. `check` resolves names and widths
//! into the instructions of `code`, against what `chip` says that the target has. `calls` finds
//! which chapters return and which are active at once, and `emit` makes functions of them, with the
//! variables where `memory` puts them. On an AVR, `bits` stores single bits so that neither a service,
//! which `services` knows of, nor one of the chip's `registers` disturbs the others.

mod bits;
mod calls;
mod check;
mod chip;
mod code;
mod emit;
mod index;
mod lex;
mod memory;
mod parse;
mod registers;
mod services;
mod syntax;
mod values;
mod warnings;

use retrocc_frontend::index::Syntax;
use retrocc_frontend::{Frontend, Loader, Request};
use retrocc_ir::ModuleId;
use retrocc_source::{Diagnostic, Severity, Sources};
use retrocc_targets::Target;

/// Micro Autocode.
#[derive(Clone, Copy, Debug, Default)]
pub struct Autocode;

impl Frontend for Autocode {
    fn name(&self) -> &'static str {
        "autocode"
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["auto"]
    }

    fn makes_objects(&self) -> bool {
        false
    }

    fn default_target(&self) -> &'static str {
        "at90s1200"
    }

    fn target_for(&self, text: &str) -> &'static str {
        let mut sources = Sources::default();
        let file = sources.add("", text);
        let source = parse::source(file, sources[file].text(), &mut Vec::new());
        chip::smallest_with(&source.options).unwrap_or(self.default_target())
    }

    fn prefers_small_code(&self) -> bool {
        true
    }

    fn syntax(&self, _target: &Target) -> Syntax {
        index::syntax()
    }

    fn compile(&self, request: &Request<'_>, loader: &mut dyn Loader) -> Option<ModuleId> {
        let mut problems = Vec::new();
        index::record(request.file, loader);
        let module = translate(request, loader, &mut problems);
        problems.sort_by_key(|problem| problem.span);
        loader.compilation().diagnostics.extend(problems);
        module
    }
}

fn translate(
    request: &Request<'_>,
    loader: &mut dyn Loader,
    problems: &mut Vec<Diagnostic>,
) -> Option<ModuleId> {
    let (target, is_checked) = (loader.target().clone(), loader.is_checked());
    let compilation = loader.compilation();
    let source = parse::source(request.file, compilation.sources[request.file].text(), problems);
    stop_at_errors(problems)?;
    let chip = chip::Chip::new(&target, &source.options, problems);
    let mut code = check::source(&source, &chip, problems);
    stop_at_errors(problems)?;
    calls::examine(&mut code, &chip, problems);
    stop_at_errors(problems)?;
    let module =
        emit::module(&mut compilation.program, request.name, &code, &chip, is_checked, problems);
    let reported = compilation.program.reported.clone();
    if let Some(glossary) = loader.glossary() {
        glossary.closed.insert(module);
        glossary.add_reported(module, &reported);
    }
    loader.link_functions(request.file, module);
    Some(module)
}

/// Each stage trusts the one before, and would only echo its errors.
fn stop_at_errors(problems: &[Diagnostic]) -> Option<()> {
    if problems.iter().any(|problem| problem.severity == Severity::Error) { None } else { Some(()) }
}
