//! Finds what cannot work as written, from the constants of a program: what its built-in objects
//! refuse, two users of one timer, pins that the chip lacks, and rates that it misses.
//!
//! `survey` learns which functions and variables matter. `walk` then follows the program from its
//! entry, knowing what `state` holds, and tells `findings` what it meets. Last, `strip` removes the
//! checks. Apart from all that, `unset` finds the locals that are read before they are set. All of it
//! works on the tree form, so it is the same at every level.

mod expressions;
mod findings;
mod state;
mod statements;
mod strip;
mod survey;
mod unset;
mod walk;

use retrocc_frontend::Compilation;
use retrocc_ir::{Feature, Program, features, reachable};
use retrocc_source::{Sources, Span};
use retrocc_targets::Target;

use crate::input::Source;
use crate::known::has_hidden_code;
use crate::link::user_call;
use crate::loader::FileLoader;
use findings::{Findings, Found};
use survey::Survey;

/// Reports what the checks find, and removes them from the program. Gives the rate at which the
/// program starts its console, if that is a constant.
pub fn run(source: &Source<'_>, loader: &mut FileLoader<'_>) -> Option<u32> {
    let program = &loader.compilation.program;
    let hides_calls =
        has_hidden_code(program) && program.modules.values().any(|module| module.is_built_in);
    let found = if hides_calls {
        check_translation(source, &mut loader.compilation.sources)
    } else {
        check(source, loader)
    };
    let Compilation { program, diagnostics, .. } = &mut loader.compilation;
    strip::remove_checks(program);
    diagnostics.extend(found.diagnostics);
    diagnostics.extend(unset::warnings(program));
    found.console_baud
}

fn check(source: &Source<'_>, loader: &FileLoader<'_>) -> Found {
    let program = &loader.compilation.program;
    let mut findings = Findings::new(&source.platform, clock_hz(&source.platform.target, program));
    if let Some(timer) = source.platform.chip.clock_timer()
        && let Some(span) = first_use_of_clock(loader)
    {
        findings.claim_for_clock(timer, span);
    }
    walk::follow(program, &Survey::new(program), &mut findings);
    findings.finish()
}

/// A file that the target takes as written has no bodies to follow. So the program is loaded once
/// more, with every file translated. What is wrong with that is no concern of this build.
fn check_translation(source: &Source<'_>, sources: &mut Sources) -> Found {
    let mut loader = FileLoader::new(source);
    loader.translates_all = true;
    loader.index = None;
    if loader.top(source).is_none() || loader.compilation.diagnostics.has_errors() {
        return Found::default();
    }
    loader.finish();
    crate::devices::fit(&mut loader.compilation.program, &source.platform.target);
    let mut found = check(source, &loader);
    let mut bring_over = |span: &mut Span| {
        let Some(file) = loader.compilation.sources.get(span.file) else { return };
        let known = sources.iter().find(|(_, known)| known.path() == file.path()).map(|(id, _)| id);
        span.file = known.unwrap_or_else(|| sources.add(file.path(), file.text()));
    };
    for diagnostic in &mut found.diagnostics {
        bring_over(&mut diagnostic.span);
        diagnostic.labels.iter_mut().for_each(|label| bring_over(&mut label.span));
    }
    found
}

/// Only a Propeller lets a program choose its clock.
pub fn clock_hz(target: &Target, program: &Program) -> u32 {
    let own = program.clock.filter(|_| target.propeller().is_some());
    own.map_or(target.clock_hz, |clock| clock.hz)
}

/// A place in the user's source that needs `cnt`.
fn first_use_of_clock(loader: &FileLoader<'_>) -> Option<Span> {
    let program = &loader.compilation.program;
    let functions = reachable(program, []);
    functions.iter().find_map(|&id| {
        let needs = features(program, &program.functions[id]);
        let (_, span, _) = needs.into_iter().find(|&(feature, ..)| feature == Feature::Clock)?;
        if loader.built_in.contains(&span.file) {
            user_call(loader, &functions, id)
        } else {
            Some(span)
        }
    })
}
