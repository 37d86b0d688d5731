//! The files that a system draws on: objects, `macro.myo` and `Assembler.spin`.

use std::collections::{BTreeMap, VecDeque};
use std::path::{Path, PathBuf};

use retrocc_frontend::Loader;
use retrocc_ir::Feature;
use retrocc_source::{Diagnostic, FileId, Span, without_detours};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::syntax::{Load, Object, Process, System};
use crate::{lex, parse, words};

const OBJECT_LIMIT: usize = 256;

/// A function of `Assembler.spin`.
#[derive(Debug)]
pub struct Routine {
    pub name: String,
    pub alias: String,
    pub span: Span,
    pub lines: Vec<(String, Span)>,
}

/// A function that a process loads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Loaded {
    pub object: usize,
    pub function: usize,
}

#[derive(Debug)]
pub struct ObjectFile {
    pub name: String,
    pub object: Object,
}

#[derive(Debug, Default)]
pub struct Library {
    pub objects: Vec<ObjectFile>,
    /// Which of them is `macro.myo`.
    pub universal: Option<usize>,
    /// What each process loads; nothing for one that never runs.
    pub loaded: Vec<Vec<Loaded>>,
    pub routines: Vec<Routine>,
    /// Whether the target can run them.
    pub runs_routines: bool,
}

struct Gatherer<'a> {
    library: Library,
    opened: BTreeMap<PathBuf, usize>,
    loader: &'a mut dyn Loader,
    problems: &'a mut Vec<Diagnostic>,
}

impl Library {
    /// Gives `None` if a file cannot be read.
    pub fn gather(
        system: &System,
        loader: &mut dyn Loader,
        problems: &mut Vec<Diagnostic>,
    ) -> Option<Library> {
        let mut gatherer =
            Gatherer { library: Library::default(), opened: BTreeMap::new(), loader, problems };
        let span = system.name.span;
        if let Some(path) = gatherer.loader.find("macro.myo", span) {
            gatherer.library.universal = Some(gatherer.open(&path, span)?);
        }
        if let Some(path) = gatherer.loader.find("Assembler.spin", span) {
            let file = gatherer.read(&path, span)?;
            gatherer.library.routines =
                routines(file, gatherer.loader.compilation().sources[file].text());
            gatherer.library.runs_routines = gatherer.loader.supports(Feature::CogRoutine);
            warn_of_idle_aliases(&gatherer.library.routines, gatherer.problems);
        }
        let listed: FxHashSet<&str> = system
            .exec
            .iter()
            .flat_map(|entry| &entry.processes)
            .map(|name| name.text.as_str())
            .collect();
        for process in &system.processes {
            let loaded = if listed.contains(process.main.name.text.as_str()) {
                gatherer.load_all(process)?
            } else {
                Vec::new()
            };
            gatherer.library.loaded.push(loaded);
        }
        Some(gatherer.library)
    }
}

impl Gatherer<'_> {
    fn read(&mut self, path: &Path, span: Span) -> Option<FileId> {
        let bytes = self.loader.read(path, span)?;
        Some(self.loader.compilation().sources.add(path, bytes))
    }

    fn open(&mut self, path: &Path, span: Span) -> Option<usize> {
        let key = without_detours(path);
        if let Some(&index) = self.opened.get(&key) {
            return Some(index);
        }
        let index = self.opened.len();
        if index == OBJECT_LIMIT {
            self.problems.push(Diagnostic::error(
                span,
                format!("a system can load from at most {OBJECT_LIMIT} files"),
            ));
            return None;
        }
        let file = self.read(path, span)?;
        let object =
            parse::object(file, self.loader.compilation().sources[file].text(), self.problems);
        let name = path.file_name()?.to_string_lossy().into_owned();
        self.library.objects.push(ObjectFile { name, object });
        self.opened.insert(key, index);
        Some(index)
    }

    fn load_all(&mut self, process: &Process) -> Option<Vec<Loaded>> {
        let after_functions = process.members.functions.iter().flat_map(|function| &function.loads);
        let mut pending: VecDeque<Load> =
            process.members.loads.iter().chain(after_functions).cloned().collect();
        let (mut loaded, mut seen, mut seen_objects) =
            (Vec::new(), FxHashSet::default(), FxHashSet::default());
        while let Some(load) = pending.pop_front() {
            let has_extension = Path::new(&load.file).extension().is_some();
            let name = if has_extension { load.file } else { format!("{}.myo", load.file) };
            let Some(path) = self.loader.find(&name, load.span) else {
                let problem =
                    Diagnostic::error(load.span, format!("cannot find the file `{name}`"));
                self.problems
                    .push(problem.help("put it beside this file, or name its folder with -L"));
                continue;
            };
            let earlier = self.problems.len();
            let object = self.open(&path, load.span)?;
            if self.problems.len() > earlier {
                return None;
            }
            let members = &self.library.objects[object].object.members;
            if seen_objects.insert(object) {
                pending.extend(members.loads.iter().cloned());
            }
            let names = || members.functions.iter().map(|function| function.name.text.as_str());
            for wanted in &load.functions {
                match names().position(|name| name == wanted.text) {
                    Some(function) if seen.insert(Loaded { object, function }) => {
                        loaded.push(Loaded { object, function });
                        pending.extend(members.functions[function].loads.iter().cloned());
                    }
                    None if members.macros.iter().all(|known| known.name.text != wanted.text) => {
                        let problem = Diagnostic::error(
                            wanted.span,
                            format!("`{name}` has no function `{}`", wanted.text),
                        );
                        self.problems.push(problem.suggest(&wanted.text, names()));
                    }
                    _ => {}
                }
            }
        }
        Some(loaded)
    }
}

fn routines(file: FileId, text: &str) -> Vec<Routine> {
    let mut routines: Vec<Routine> = Vec::new();
    let mut start = 0;
    for line in text.split('\n') {
        let span = Span::new(file, start..start + line.len());
        start += line.len() + 1;
        let mut header =
            line.trim_start().strip_prefix("'>").unwrap_or_default().split_whitespace();
        if let Some(name) = header.next() {
            let alias = header.next().unwrap_or(name).to_owned();
            routines.push(Routine { name: name.to_owned(), alias, span, lines: Vec::new() });
        } else if let Some(routine) = routines.last_mut() {
            routine.lines.push((line.to_owned(), span));
        }
    }
    routines
}

/// Warns of each function that its alias cannot call.
fn warn_of_idle_aliases(routines: &[Routine], problems: &mut Vec<Diagnostic>) {
    let mut last_with_alias = FxHashMap::default();
    for routine in routines.iter().rev() {
        let Routine { name, alias, span, .. } = routine;
        let last: &Routine = last_with_alias.entry(alias).or_insert(routine);
        let reason = if last.span != *span {
            format!("`{}` has the alias `{alias}` too", last.name)
        } else if !lex::is_one_word(alias) || words::is_syntax(alias) {
            format!("`{alias}` has a meaning that no assembler function can replace")
        } else {
            continue;
        };
        let warning = Diagnostic::warning(*span, format!("`{name}` is never called: {reason}"));
        problems.push(warning.help("give it another alias"));
    }
}
