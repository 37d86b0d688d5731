//! Makes one program from a source and all that it names, and fits that to its target: reports
//! what the target lacks, and adds the routines that its back end leaves to the run-time libraries.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use retrocc_backend::{Job, Needs};
use retrocc_flow::Routines;
use retrocc_frontend::glossary::Glossary;
use retrocc_frontend::{Compilation, Loader};
use retrocc_interpreter::Notes;
use retrocc_ir::{Feature, FunctionId, Operation, Program, Use, features, reachable, uses};
use retrocc_source::{Diagnostic, Span};

use crate::fault_sites::FaultSites;
use crate::input::Source;
use crate::loader::FileLoader;
use crate::macros::idle_defines;
use crate::pace::idle_pace;
use crate::paths::stem;
use crate::{Failure, checks, devices};

/// The most places that are reported for one missing feature.
const REPORTS_PER_FEATURE: usize = 3;

/// A program that its front ends have accepted, and that its target can take.
pub struct Linked {
    pub compilation: Compilation,
    pub name: String,
    /// Every file that was read.
    pub inputs: Vec<PathBuf>,
    /// The rate at which the program starts its console, if that is a constant.
    pub console_baud: Option<u32>,
    pub glossary: Option<Glossary>,
    pub fault_sites: FaultSites,
    entry: FunctionId,
    routines: Routines,
}

impl Linked {
    /// Makes the program one whose runs can be checked.
    pub fn add_notes(&mut self) -> Notes {
        let Compilation { program, sources, .. } = &mut self.compilation;
        Notes::add_to(program, self.entry, &self.routines, sources)
    }

    pub fn job<'a>(&'a self, source: &'a Source<'_>) -> Job<'a> {
        Job {
            program: &self.compilation.program,
            entry: self.entry,
            routines: &self.routines,
            name: &self.name,
            sources: &self.compilation.sources,
            target: &source.platform.target,
            level: source.level,
            file_per_cog: source.options.file_per_cog,
        }
    }
}

/// How far [`link`] goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Linking {
    /// The program stays as its front ends made it.
    SourcesOnly,
    /// The back end's libraries are added.
    WithRoutines,
}

/// Has the front ends compile a source and all that it names, and checks the result. Gives the
/// loader with whatever they got to, and the rate at which the program starts its console.
pub fn compile_sources<'a>(source: &'a Source<'_>) -> (FileLoader<'a>, Option<u32>) {
    let mut loader = FileLoader::new(source);
    let top = loader.top(source);
    let Compilation { program, diagnostics, .. } = &mut loader.compilation;
    if !diagnostics.has_errors() {
        match top {
            Some(_) => diagnostics.extend(retrocc_ir::verify(program)),
            None => {
                diagnostics.push(Diagnostic::error(Span::NONE, "the front end gave no program"))
            }
        }
    }
    let mut console_baud = None;
    if !diagnostics.has_errors() {
        loader.finish();
        devices::fit(&mut loader.compilation.program, &source.platform.target);
        console_baud = checks::run(source, &mut loader);
        check_features(source, &mut loader);
        let idle = idle_defines(source, &loader.compilation.sources, &loader.inputs);
        loader.compilation.diagnostics.extend(idle);
        let idle =
            idle_pace(&source.options.pace, &loader.compilation.program, &loader.with_pace());
        loader.compilation.diagnostics.extend(idle);
    }
    (loader, console_baud)
}

pub fn link(source: &Source<'_>, linking: Linking) -> Result<Linked, Failure> {
    let (mut loader, console_baud) = compile_sources(source);
    let (mut routines, mut fault_sites) = (Routines::new(), FaultSites::default());
    if !loader.compilation.diagnostics.has_errors() && linking == Linking::WithRoutines {
        let operations = operations(&loader.compilation.program, &routines);
        if operations.contains(&Operation::Builtin(retrocc_ir::Builtin::Fault)) {
            let (program, backend) = (&mut loader.compilation.program, &*source.platform.backend);
            fault_sites = FaultSites::add(program, &loader.built_in, backend);
        }
        routines = add_routines(source, &mut loader, operations);
        devices::share_vectors(&mut loader.compilation.program);
    }
    let FileLoader { compilation, mut inputs, glossary, .. } = loader;
    inputs.extend_from_slice(&source.platform.files);
    match compilation.program.entry {
        Some(entry) if !compilation.diagnostics.has_errors() => Ok(Linked {
            compilation,
            name: stem(source.path),
            inputs,
            console_baud,
            glossary,
            fault_sites,
            entry,
            routines,
        }),
        _ => Err(compilation.into()),
    }
}

/// A use of a feature.
struct Need<'a> {
    feature: Feature,
    span: Span,
    /// What stands there, if it has a name.
    name: Option<&'a str>,
}

/// Reports each use of a feature that the target lacks, in the user's own source.
fn check_features(source: &Source<'_>, loader: &mut FileLoader<'_>) {
    let program = &loader.compilation.program;
    let functions = reachable(program, []);
    let mut missing: Vec<Need<'_>> = Vec::new();
    for &id in &functions {
        let mut needs: Vec<Need<'_>> = features(program, &program.functions[id])
            .into_iter()
            .map(|(feature, span, name)| Need { feature, span, name })
            .collect();
        // Passing values to an assembler function is not worth an error of its own.
        if needs.iter().any(|need| need.feature == Feature::CogRoutine && need.name.is_some()) {
            needs.retain(|need| need.feature != Feature::CogRoutine || need.name.is_some());
        }
        for mut need in needs.into_iter().filter(|need| !loader.supports(need.feature)) {
            if loader.built_in.contains(&need.span.file) {
                need.span = user_call(loader, &functions, id).unwrap_or(need.span);
            }
            let earlier = || missing.iter().filter(|other| other.feature == need.feature);
            if earlier().count() < REPORTS_PER_FEATURE
                && earlier().all(|other| other.span != need.span)
            {
                missing.push(need);
            }
        }
    }
    missing.sort_by_key(|need| need.span);
    let errors: Vec<Diagnostic> = missing.iter().map(|need| lacking(source, need)).collect();
    loader.compilation.diagnostics.extend(errors);
}

fn lacking(source: &Source<'_>, need: &Need<'_>) -> Diagnostic {
    let platforms = &source.registry.platforms;
    let others = platforms.names_where(|other| other.backend.supports(need.feature, &other.target));
    let subject = need.name.map_or("this".to_owned(), |name| format!("`{name}`"));
    let (feature, target) = (need.feature.name(), &source.platform.target.name);
    let message = format!("{subject} needs {feature}, which the target {target} lacks");
    let error = Diagnostic::error(need.span, message);
    if source.options.check {
        error.note("--check runs a program on the interpreter, so it cannot check this one")
    } else if others.is_empty() {
        error
    } else {
        error.help(format!("choose one of these with -t: {}", others.join(", ")))
    }
}

/// A call in the user's source that leads to the built-in function `callee`.
pub fn user_call(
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
fn add_routines(
    source: &Source<'_>,
    loader: &mut FileLoader<'_>,
    own: BTreeSet<Operation>,
) -> Routines {
    let backend = &source.platform.backend;
    let mut routines = Routines::new();
    let needs = Needs { target: &source.platform.target, operations: own };
    loader.defines = backend.defines(&needs);
    let mut settled: BTreeSet<Operation> = BTreeSet::new();
    let mut wanted = needs.operations.clone();
    loop {
        let known = routines.len();
        for operation in wanted {
            if settled.insert(operation)
                && let Some(routine) = backend.routine(operation, &needs)
                && let Some(function) = loader.routine(routine.library, &routine.name)
            {
                routines.insert(operation, function);
            }
        }
        if routines.len() == known {
            return routines;
        }
        wanted = operations(&loader.compilation.program, &routines);
    }
}
