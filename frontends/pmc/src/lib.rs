//! The front end for Propeller Micro C.
//!
//! A file goes through four stages, each in a module of its own: `lex` makes tokens,
//! `preprocess` carries out directives and expands macros, `parse` builds the syntax tree of
//! `ast`, and `lower` checks that tree and adds it to the program as one module of the IR.
//! Once all files are there, `neighbours` finds the variables that must keep their order.

mod ast;
mod lex;
mod lower;
mod neighbours;
mod parse;
mod preprocess;

use retrocc_frontend::index::Syntax;
use retrocc_frontend::{Frontend, Loader, Request, Role};
use retrocc_ir::{ModuleId, Program};
use retrocc_source::{Diagnostic, Severity, Span};
use retrocc_targets::Target;

use preprocess::Predefined;

/// Propeller Micro C.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pmc;

impl Frontend for Pmc {
    fn name(&self) -> &'static str {
        "pmc"
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["pmc"]
    }

    fn default_target(&self) -> &'static str {
        "propeller-spin"
    }

    fn names_macro(&self, text: &str, name: &str) -> bool {
        lex::tokens(Span::NONE.file, text, &mut Vec::new()).iter().any(|token| token.is(name))
    }

    fn syntax(&self, target: &Target) -> Syntax {
        lower::syntax(target)
    }

    fn compile(&self, request: &Request<'_>, loader: &mut dyn Loader) -> Option<ModuleId> {
        let mut problems = Vec::new();
        let module = translate(request, loader, &mut problems);
        let has_errors = problems.iter().any(|problem| problem.severity == Severity::Error);
        problems.sort_by_key(|problem| (problem.span.file, problem.span.start));
        loader.compilation().diagnostics.extend(problems);
        if has_errors { None } else { module }
    }

    fn finish(&self, program: &mut Program, modules: &[ModuleId]) {
        neighbours::fix_layouts(program, modules);
    }
}

fn translate(
    request: &Request<'_>,
    loader: &mut dyn Loader,
    problems: &mut Vec<Diagnostic>,
) -> Option<ModuleId> {
    let target_macros = loader.target_macros();
    let sources = &mut loader.compilation().sources;
    let tokens = lex::tokens(request.file, sources[request.file].text(), problems);
    let predefined = Predefined::new(request.defines, &target_macros, &tokens, sources, problems);
    let module = preprocess::run(&predefined, &tokens, problems).and_then(|expanded| {
        let mut names = parse::Scopes::with_built_ins(lower::reserved_names());
        let parse::Items { items, has_gaps } =
            parse::file(expanded.tokens, &mut names, is_privileged(request.role), problems)?;
        let annotations = expanded.annotations;
        if !has_gaps {
            return lower::module(request, &tokens, &items, names, annotations, loader, problems);
        }
        // An editor still wants the names, though not the errors that follow from the gaps.
        if loader.index().is_some() {
            lower::module(request, &tokens, &items, names, annotations, loader, &mut Vec::new());
        }
        None
    });
    preprocess::blame_macros(&tokens, &loader.compilation().sources, problems);
    module
}

/// Whether a file in this role may use the syntax that is private to retrocc's own library.
fn is_privileged(role: Role) -> bool {
    matches!(role, Role::Library | Role::BuiltInObject)
}
