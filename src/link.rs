//! Fits a program to its target: reports what the target lacks, and adds the routines that its
//! back end leaves to the run-time libraries.

use std::collections::{BTreeMap, BTreeSet};

use retrocc_backend::{Backend, Needs};
use retrocc_flow::Routines;
use retrocc_frontend::Loader;
use retrocc_ir::{Feature, FunctionId, Operation, Program, Use, features, reachable, uses};
use retrocc_source::{Diagnostic, Span};
use retrocc_targets::Target;

use crate::Compiler;
use crate::loader::FileLoader;

/// The most places that are reported for one missing feature.
const REPORTS_PER_FEATURE: usize = 3;

/// Reports each use of a feature that the target lacks, in the user's own source.
pub fn check_features(compiler: &Compiler, backend: &dyn Backend, loader: &mut FileLoader<'_>) {
    let (program, target) = (&loader.compilation.program, loader.target);
    let functions = reachable(program, []);
    let mut missing: Vec<(Feature, Span, Option<&str>)> = Vec::new();
    for &id in &functions {
        let mut needs = features(program, &program.functions[id]);
        // Passing values to an assembler function is not worth an error of its own.
        if needs.iter().any(|need| need.0 == Feature::CogRoutine && need.2.is_some()) {
            needs.retain(|need| need.0 != Feature::CogRoutine || need.2.is_some());
        }
        let lacked = needs.into_iter().filter(|need| !backend.supports(need.0, target));
        for (feature, span, name) in lacked {
            let span = if loader.built_in.contains(&span.file) {
                user_call(loader, &functions, id).unwrap_or(span)
            } else {
                span
            };
            let earlier = || missing.iter().filter(|other| other.0 == feature);
            if earlier().count() < REPORTS_PER_FEATURE && earlier().all(|other| other.1 != span) {
                missing.push((feature, span, name));
            }
        }
    }
    missing.sort_by_key(|&(_, span, _)| span);
    let errors: Vec<Diagnostic> = missing
        .into_iter()
        .map(|(feature, span, name)| lacking(compiler, target, feature, span, name))
        .collect();
    loader.compilation.diagnostics.extend(errors);
}

fn lacking(
    compiler: &Compiler,
    target: &Target,
    feature: Feature,
    span: Span,
    name: Option<&str>,
) -> Diagnostic {
    let has_it = |name: &&str| {
        Target::built_in(name).is_some_and(|other| {
            compiler.backend_for(&other).is_ok_and(|backend| backend.supports(feature, &other))
        })
    };
    let others: Vec<&str> = Target::built_in_names().filter(has_it).collect();
    let subject = name.map_or("this".to_owned(), |name| format!("`{name}`"));
    let error = Diagnostic::error(
        span,
        format!("{subject} needs {}, which the target {} lacks", feature.name(), target.name),
    );
    if others.is_empty() {
        error
    } else {
        error.help(format!("choose one of these with -t: {}", others.join(", ")))
    }
}

/// A call in the user's source that leads to the built-in function `callee`.
fn user_call(
    loader: &FileLoader<'_>,
    functions: &[FunctionId],
    callee: FunctionId,
) -> Option<Span> {
    let program = &loader.compilation.program;
    let mut callers: BTreeMap<FunctionId, Vec<(FunctionId, Span)>> = BTreeMap::new();
    for &id in functions {
        for (what, span) in uses(program, &program.functions[id]) {
            if let Use::Call(called) | Use::Task(called) = what {
                callers.entry(called).or_default().push((id, span));
            }
        }
    }
    let mut pending = vec![callee];
    while let Some(id) = pending.pop() {
        for (caller, span) in callers.remove(&id).unwrap_or_default() {
            if !loader.built_in.contains(&span.file) {
                return Some(span);
            }
            pending.push(caller);
        }
    }
    None
}

/// The operations of everything that can run, given these routines.
fn operations(program: &Program, routines: &Routines) -> BTreeSet<Operation> {
    let functions = reachable(program, routines.values().copied());
    let all_uses = functions.into_iter().flat_map(|id| uses(program, &program.functions[id]));
    let mut operations: BTreeSet<Operation> = all_uses
        .filter_map(|(what, _)| match what {
            Use::Operation(operation) => Some(operation),
            _ => None,
        })
        .collect();
    // The lowering adds these of its own accord.
    operations.insert(Operation::EndTask);
    if operations.contains(&Operation::StartTask) {
        operations.extend([Operation::TaskMemory, Operation::Yield]);
    }
    if operations.contains(&Operation::Builtin(retrocc_ir::Builtin::Fault)) {
        operations.insert(Operation::Builtin(retrocc_ir::Builtin::Halt));
    }
    operations
}

/// Compiles the routines that the program needs, and those that they need in turn.
pub fn routines(backend: &dyn Backend, loader: &mut FileLoader<'_>) -> Routines {
    let mut routines = Routines::new();
    let needs = Needs {
        target: loader.target,
        operations: operations(&loader.compilation.program, &routines),
    };
    loader.defines = backend.defines(&needs);
    let mut settled: BTreeSet<Operation> = BTreeSet::new();
    let mut wanted = needs.operations.clone();
    loop {
        let known = routines.len();
        for operation in wanted.into_iter().filter(|&operation| settled.insert(operation)) {
            let function = backend
                .routine(operation, &needs)
                .and_then(|routine| loader.routine(routine.library, &routine.name));
            routines.extend(function.map(|function| (operation, function)));
        }
        if routines.len() == known {
            return routines;
        }
        wanted = operations(&loader.compilation.program, &routines);
    }
}
