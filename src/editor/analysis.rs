//! Runs the front ends on one file and all that it names, for its problems and its names.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

use retrocc_frontend::Loader;
use retrocc_ir::{FunctionId, reachable};
use retrocc_source::Span;

use super::names::{Compiled, FileNames, Names};
use super::problems::{self, Places, Problem, count_errors};
use super::snapshot::{Reads, Snapshot, Watched};
use super::text::{File, Text, file};
use super::tokens::Language;
use crate::input::Source;
use crate::link::compile_sources;
use crate::loader::FileLoader;
use crate::paths::{file_name, is_generated, stem};
use crate::{Failure, Options, built_in};

/// What a file is compiled as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// A program, unless it can only be an object.
    Top,
    Object,
}

/// What the front ends make of one text.
pub struct Analysis {
    pub top: Arc<Text>,
    /// What it was compiled as in the end.
    pub role: Role,
    /// Those that `retrocc check --sources-only` gives.
    pub problems: Vec<Problem>,
    pub names: Names,
    /// The files that have become modules. Any other that was read is only included.
    pub modules: BTreeSet<File>,
    pub reads: Reads,
}

impl Analysis {
    pub fn of(snapshot: &Snapshot<'_>, top: &Arc<Text>, role: Role) -> Analysis {
        Analysis::guarded(snapshot, top, role, true)
    }

    /// A quicker one, whose problems are only those that the front ends have met.
    pub fn for_names(snapshot: &Snapshot<'_>, top: &Arc<Text>, role: Role) -> Analysis {
        Analysis::guarded(snapshot, top, role, false)
    }

    fn guarded(snapshot: &Snapshot<'_>, top: &Arc<Text>, role: Role, assembles: bool) -> Analysis {
        let files = Watched::new(snapshot);
        let blank = || Analysis::blank(top, role);
        let work = || analyze(snapshot, &files, top, role, assembles);
        let outcome = catch_unwind(AssertUnwindSafe(work));
        let mut analysis = outcome
            .unwrap_or_else(|_| Analysis { problems: vec![problems::crash(top)], ..blank() });
        analysis.reads = files.reads();
        analysis
    }

    fn blank(top: &Arc<Text>, role: Role) -> Analysis {
        let (problems, names, modules, reads) = Default::default();
        Analysis { top: Arc::clone(top), role, problems, names, modules, reads }
    }

    pub fn has_errors(&self) -> bool {
        count_errors(&self.problems) > 0
    }
}

fn analyze(
    snapshot: &Snapshot<'_>,
    files: &Watched<'_>,
    top: &Arc<Text>,
    role: Role,
    assembles: bool,
) -> Analysis {
    let (compiler, path) = (snapshot.compiler, &*top.file);
    let options = Options { is_for_editor: true, ..snapshot.options.clone() };
    let usual = Options { target: None, ..options.clone() };
    let open = |options| Source::open(&compiler.registry, path, options, files);
    let (source, of_target) = match open(&options) {
        Ok(source) => (source, Vec::new()),
        // While the target's file is wrong, the language's own target serves for the names.
        Err(failure) => match open(&usual) {
            Ok(source) => (source, unusable_target(&failure, top)),
            Err(_) => {
                let problems = problems::of_failure(&failure, top);
                return Analysis { problems, ..Analysis::blank(top, role) };
            }
        },
    };
    let can_be_object = source.frontend.makes_objects() && !is_generated(&source.bytes);
    let is_built_in = path.starts_with(built_in::FOLDER);
    let mut analysis = if can_be_object && (role == Role::Object || is_built_in) {
        as_object(&source, top)
    } else {
        gather(&source, compile_sources(&source).0, top, Role::Top)
    };
    // What a file lacks to be a program, such as `main`, has no place in it.
    let is_lack = |it: &Problem| it.is_error && it.place == top.at(0..0);
    if can_be_object && analysis.role == Role::Top && analysis.problems.iter().any(is_lack) {
        let object = as_object(&source, top);
        if !object.problems.iter().any(is_lack) {
            analysis = object;
        }
    }
    if is_built_in {
        analysis.problems.clear();
    } else if !of_target.is_empty() {
        analysis.problems = of_target;
    } else if assembles && source.platform.backend.output_language() == Some(source.frontend.name())
    {
        // The assembler is the judge of a source that the target takes as it is written.
        let mut judged = match compiler.check(path, &snapshot.options, files) {
            Ok(checked) => Places::new(&checked.sources, top).problems(&checked.warnings),
            Err(failure) => problems::of_failure(&failure, top),
        };
        if analysis.role == Role::Object {
            judged.retain(|problem| problem.is_error || analysis.problems.contains(problem));
        }
        analysis.problems = judged;
    }
    analysis
}

fn unusable_target(failure: &Failure, top: &Arc<Text>) -> Vec<Problem> {
    let mut problems = problems::of_failure(failure, top);
    if let Some(first) = problems.first().filter(|first| first.place.text.file != top.file) {
        let mut pointer = Problem::of_file(top, "this cannot be checked: the target has errors");
        pointer.labels.push((first.place.clone(), first.message.clone()));
        problems.push(pointer);
    }
    problems
}

/// Compiles a file as if another beside it had named it.
fn as_object(source: &Source<'_>, top: &Arc<Text>) -> Analysis {
    let mut loader = FileLoader::new(source);
    let asker = loader.compilation.sources.add(top.file.with_file_name("<editor>"), "");
    let mut name = file_name(&top.file);
    if top.file.starts_with(built_in::FOLDER) {
        loader.built_in.insert(asker);
        name = stem(&top.file);
    }
    loader.object(&name, Span::new(asker, 0..0));
    let mut analysis = gather(source, loader, top, Role::Object);
    analysis.problems.retain(|problem| !problem.place.text.file.ends_with("<editor>"));
    analysis
}

fn gather(
    source: &Source<'_>,
    mut loader: FileLoader<'_>,
    top: &Arc<Text>,
    role: Role,
) -> Analysis {
    let index = loader.index.take().unwrap_or_default();
    let FileLoader { compilation, module_files, inputs, built_in, .. } = loader;
    let (sources, program) = (&compilation.sources, &compilation.program);
    let mut places = Places::new(sources, top);

    let mut languages: BTreeMap<&str, Arc<Language>> = BTreeMap::new();
    let mut language_of = |path: &Path| {
        let frontend = source.registry.frontend_of(path).unwrap_or(source.frontend);
        let new = || Language::new(frontend.name(), frontend.syntax(&source.platform.target));
        Arc::clone(languages.entry(frontend.name()).or_insert_with(|| Arc::new(new())))
    };
    let defining: BTreeSet<_> = index.definitions.iter().map(|it| it.span.file).collect();
    let mut files = BTreeMap::new();
    for (id, read) in sources.iter() {
        let is_wanted = inputs.iter().any(|input| input == read.path())
            || built_in.contains(&id) && defining.contains(&id);
        if is_wanted && let Some(text) = places.text(id) {
            files.insert(id, FileNames::new(text, language_of(read.path())));
        }
    }
    // Only a right program tells what can run, and not one whose files are taken as written.
    let is_whole = program.entry.is_some() && !compilation.diagnostics.has_errors();
    let reached: Option<BTreeSet<FunctionId>> = (is_whole
        && program.modules.values().all(|module| module.external.is_none()))
    .then(|| reachable(program, []).into_iter().collect());
    let is_unused = |id| reached.as_ref().is_some_and(|reached| !reached.contains(&id));
    let compiled = Compiled { files, module_files: &module_files, is_unused: &is_unused };
    let mut names = Names::of(&index, compiled);

    // The copy of a built-in object that the editor has may be one for another target.
    if names.files.get(&top.file).is_none_or(|own| own.text != *top) {
        let own = FileNames::new(Arc::clone(top), language_of(&top.file));
        names.files.insert(top.file.clone(), own);
    }
    Analysis {
        problems: places.problems(&compilation.diagnostics),
        names,
        modules: module_files.values().map(|&id| file(sources[id].path())).collect(),
        ..Analysis::blank(top, role)
    }
}
