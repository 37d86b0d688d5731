//! The open files, and what is known of them. An analysis is made when it is first asked for, and
//! kept until a file that it has read changes.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use super::analysis::{Analysis, Role};
use super::figures::Built;
use super::lookup::View;
use super::names::Names;
use super::problems::Problem;
use super::snapshot::Snapshot;
use super::tables::TableFile;
use super::text::{File, Text, file};
use super::{repair, search};
use crate::paths::extension;
use crate::{Options, built_in};

/// The largest open file that is analysed.
const MOST_BYTES: usize = 1 << 20;
/// The most analyses that are kept of files that are not open.
const MOST_KEPT: usize = 256;
/// The most files that are compiled to find one that uses a file which is opened.
const MOST_OWNERS_TRIED: usize = 8;

/// An analysis, with the names that its errors have hidden.
pub struct Study {
    pub analysis: Analysis,
    /// What was known before the last edit, at today's offsets.
    earlier: Names,
    recovered: OnceCell<Names>,
}

impl Study {
    pub fn new(snapshot: &Snapshot<'_>, top: &Arc<Text>, role: Role) -> Study {
        let analysis = Analysis::of(snapshot, top, role);
        Study { analysis, earlier: Names::default(), recovered: OnceCell::new() }
    }

    pub fn names(&self, snapshot: &Snapshot<'_>) -> &Names {
        if !self.analysis.has_errors() {
            return &self.analysis.names;
        }
        self.recovered.get_or_init(|| repair::recovered(snapshot, &self.analysis, &self.earlier))
    }

    /// Takes over what `old` knew, without the cost of repairing that.
    fn inherit(&mut self, old: &Study, snapshot: &Snapshot<'_>) {
        let mut known = old.recovered.get().unwrap_or(&old.analysis.names).clone();
        known.merge(&old.earlier);
        self.earlier = known.carried_to(|text| match self.analysis.names.files.get(&text.file) {
            Some(now) => Some(Arc::clone(&now.text)),
            None if text.file.starts_with(built_in::FOLDER) => Some(Arc::clone(text)),
            None => snapshot.text(&text.file),
        });
    }
}

pub struct Workspace<'a> {
    pub(super) snapshot: Snapshot<'a>,
    studies: BTreeMap<(File, Role), Rc<Study>>,
    /// For each file that has been asked about, one that uses it.
    owners: BTreeMap<File, Option<File>>,
    /// By their programs.
    builds: BTreeMap<File, Built>,
}

impl<'a> Workspace<'a> {
    pub fn new(snapshot: Snapshot<'a>) -> Self {
        let (studies, owners, builds) = Default::default();
        Workspace { snapshot, studies, owners, builds }
    }

    pub fn snapshot(&self) -> &Snapshot<'a> {
        &self.snapshot
    }

    pub fn configure(&mut self, options: Options) {
        *self = Workspace::new(Snapshot { options, ..self.snapshot.clone() });
    }

    /// Opens a file, or changes its text.
    pub fn set_text(&mut self, path: &Path, content: &str) {
        let text = Text::decoded(path, format!("\u{feff}{content}").as_bytes());
        self.snapshot.open.insert(file(path), text);
    }

    pub fn close(&mut self, path: &Path) {
        self.snapshot.open.remove(path);
        self.owners.remove(path);
        self.studies.retain(|(top, _), _| **top != *path);
    }

    /// Forgets the owners that have let go of their files, after a change on the disk.
    pub fn review_owners(&mut self) {
        for (used, owner) in self.owners.clone() {
            if owner.is_some_and(|owner| !self.uses(&owner, &used)) {
                self.owners.remove(&used);
            }
        }
    }

    /// The text of an open file, unless it is too large to work on.
    pub fn text(&self, path: &Path) -> Option<Arc<Text>> {
        self.snapshot.open.get(path).filter(|text| text.content.len() <= MOST_BYTES).cloned()
    }

    pub(super) fn study(&mut self, path: &File, role: Role) -> Option<Rc<Study>> {
        let key = (path.clone(), role);
        let old = self.studies.get(&key);
        if let Some(study) = old.filter(|study| study.analysis.reads.are_current(&self.snapshot)) {
            return Some(Rc::clone(study));
        }
        let text = self.snapshot.text(path).filter(|text| text.content.len() <= MOST_BYTES)?;
        let mut study = Study::new(&self.snapshot, &text, role);
        if let Some(old) = old.filter(|_| study.analysis.has_errors()) {
            study.inherit(old, &self.snapshot);
        }
        if self.studies.len() > MOST_KEPT + self.snapshot.open.len() {
            self.studies.retain(|(top, _), _| self.snapshot.open.contains_key(top));
        }
        let study = Rc::new(study);
        self.studies.insert(key, Rc::clone(&study));
        Some(study)
    }

    fn makes_objects(&self, path: &Path) -> Option<bool> {
        Some(self.snapshot.compiler.registry.frontend_of(path)?.makes_objects())
    }

    pub(super) fn uses(&mut self, user: &File, used: &File) -> bool {
        let Some(study) = self.study(user, Role::Top) else { return false };
        self.is_among(study.names(&self.snapshot), user, used)
    }

    /// IR text reads the source that it was made from, but has no use for its names.
    fn is_among(&self, names: &Names, user: &File, used: &File) -> bool {
        let may_include = self.makes_objects(user) == Some(false);
        let read = names.files.get(used).filter(|_| user != used);
        read.is_some_and(|it| may_include || !it.symbols.is_empty() || !it.uses.is_empty())
    }

    /// A file that uses this one, as an object or by including it.
    fn owner(&mut self, used: &File) -> Option<File> {
        if self.makes_objects(used) == Some(false) || used.starts_with(built_in::FOLDER) {
            return None;
        }
        let mut known = self.owners.get(used).cloned();
        // The open files are at hand, and may have begun or ceased to use it.
        for ((top, _), study) in &self.studies {
            let is_owner = known.as_ref().is_some_and(|owner| owner.as_ref() == Some(top));
            let has_open_owner = known.iter().flatten().any(|it| self.text(it).is_some());
            let is_user = self.is_among(&study.analysis.names, top, used);
            if self.text(top).is_some_and(|text| text == study.analysis.top) {
                if is_user && !has_open_owner {
                    known = Some(Some(top.clone()));
                } else if is_owner && !is_user && !study.analysis.has_errors() {
                    known = None;
                }
            }
        }
        let owner = known.unwrap_or_else(|| {
            let candidates = search::candidates(&self.snapshot, used).texts.into_iter();
            let mut tried = candidates.take(MOST_OWNERS_TRIED).map(|text| text.file.clone());
            tried.find(|user| self.uses(user, used))
        });
        self.owners.insert(used.clone(), owner.clone());
        owner
    }

    /// The program that a file is a part of, which may be itself.
    pub(super) fn program_of(&mut self, path: &File) -> File {
        let (mut program, mut passed) = (path.clone(), BTreeSet::new());
        while passed.insert(program.clone())
            && let Some(owner) = self.owner(&program)
        {
            program = owner;
        }
        program
    }

    /// The study that tells of an open source. That of an included file is its owner's.
    pub(super) fn study_of(&mut self, path: &Path) -> Option<Rc<Study>> {
        let path = self.text(path).filter(|_| extension(path) != "toml")?.file.clone();
        let is_source = self.makes_objects(&path).is_some();
        let Some(owner) = self.owner(&path) else {
            return if is_source { self.study(&path, Role::Top) } else { None };
        };
        if !is_source || self.makes_objects(&owner) == Some(false) {
            let study = self.study(&owner, Role::Top)?;
            if !is_source || !study.analysis.modules.contains(&path) {
                return Some(study);
            }
        }
        self.study(&path, Role::Object)
    }

    /// What `answer` makes of the names of an open source.
    pub(super) fn view<T>(
        &mut self,
        path: &Path,
        answer: impl FnOnce(View<'_>) -> Option<T>,
    ) -> Option<T> {
        let study = self.study_of(path)?;
        let names = study.names(&self.snapshot);
        answer(View { names, file: names.files.get(path)? })
    }

    /// An open target file or parts file.
    pub(super) fn table(&self, path: &Path) -> Option<TableFile<'_>> {
        TableFile::of(&self.snapshot, self.text(path)?)
    }

    /// What is wrong with an open file and those that it uses, short of a whole build.
    pub fn problems(&mut self, path: &Path) -> Vec<Problem> {
        if let Some(text) = self.snapshot.open.get(path).filter(|_| self.text(path).is_none()) {
            let message = format!("a file of more than {} MB is not checked", MOST_BYTES >> 20);
            let warning = Problem { is_error: false, ..Problem::of_file(text, message) };
            return self.makes_objects(path).map(|_| warning).into_iter().collect();
        }
        if let Some(table) = self.table(path) {
            return table.problems();
        }
        self.study_of(path).map_or(Vec::new(), |study| study.analysis.problems.clone())
    }

    /// The programs of the open files that lack a build of today's text. Other builds are dropped.
    pub fn wanted_builds(&mut self) -> Vec<File> {
        let mut programs = BTreeSet::new();
        for path in self.snapshot.open.keys().cloned().collect::<Vec<File>>() {
            let study = self.study_of(&path).filter(|_| !path.starts_with(built_in::FOLDER));
            if study.is_some_and(|study| !study.analysis.has_errors()) {
                programs.insert(self.program_of(&path));
            }
        }
        self.builds.retain(|program, built| {
            programs.contains(program) && built.reads.are_current(&self.snapshot)
        });
        programs.into_iter().filter(|program| !self.builds.contains_key(program)).collect()
    }

    /// Takes a build that was made with today's options, unless its files have changed since.
    pub fn accept(&mut self, built: Built) -> bool {
        let is_current = built.reads.are_current(&self.snapshot);
        if is_current {
            self.builds.insert(built.program.clone(), built);
        }
        is_current
    }

    /// The builds that were made from the files as they are now.
    pub fn builds(&self) -> impl Iterator<Item = &Built> {
        self.builds.values().filter(|built| built.reads.are_current(&self.snapshot))
    }
}
