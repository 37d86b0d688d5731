//! Renames a definition and its uses, but only if the edited files compile to the same bindings.

use std::collections::BTreeMap;
use std::path::Path;

use super::analysis::Analysis;
use super::figures::Built;
use super::lookup::View;
use super::names::{FileNames, Meaning, Names, Symbol};
use super::problems::{Problem, count_errors};
use super::references::MOST_USERS;
use super::search::MOST_SOURCES;
use super::snapshot::Snapshot;
use super::text::{Edit, File, Location, encloses};
use super::tokens::{Class, Language};
use super::workspace::{Study, Workspace};
use crate::built_in;
use crate::paths::file_name;

/// Why a name stays as it is.
type Refusal = String;

const NO_NAME: &str = "there is no name here that can be renamed";

/// The name at the cursor, if it is one of the user's.
fn subject(view: View<'_>, cursor: usize) -> Result<(Location, Meaning), Refusal> {
    let (range, meaning) = view.name_at(cursor).ok_or(NO_NAME)?;
    let place = view.file.text.at(range);
    let name = place.written();
    let Some((home, symbol)) = view.names.symbol(&meaning) else {
        return Err(match meaning {
            Meaning::File(_) => "this names a file: rename the file itself".to_owned(),
            _ => format!("`{name}` is built in"),
        });
    };
    if home.text.file.starts_with(built_in::FOLDER) {
        return Err(format!("`{name}` belongs to a built-in object"));
    }
    if symbol.is_fixed {
        return Err(format!("the program depends on `{name}` having just this name"));
    }
    Ok((place, meaning))
}

fn check_spelling(language: &Language, name: &str) -> Result<(), Refusal> {
    if language.is_keyword(name) {
        return Err(format!("`{name}` is a keyword"));
    }
    if language.built_in(name).is_some() {
        return Err(format!("`{name}` is built in"));
    }
    match &language.tokens(name)[..] {
        [only] if only.class == Class::Word && only.range.len() == name.len() => Ok(()),
        _ => Err(format!("`{name}` is not a name")),
    }
}

/// Whether another definition of that name is known in all the same places. A front end would say
/// so, but not while an earlier error stops it.
fn has_twin(file: &FileNames, symbol: &Symbol, name: &str) -> bool {
    let parent = |it: &Symbol| {
        let around =
            |outer: &&Symbol| outer.range != it.range && encloses(&outer.extent, &it.range);
        file.symbols.values().rfind(around).map(|outer| outer.range.start)
    };
    let ends = |it: &Symbol| it.scopes.first().map(|(_, scope)| scope.end);
    file.symbols.values().any(|other| {
        other.range != symbol.range
            && file.language.key(&other.name) == file.language.key(name)
            && (ends(other), parent(other)) == (ends(symbol), parent(symbol))
    })
}

impl Workspace<'_> {
    pub fn renamable(&mut self, path: &Path, cursor: usize) -> Result<Location, Refusal> {
        let (place, _) = self.view(path, |view| Some(subject(view, cursor))).ok_or(NO_NAME)??;
        Ok(place)
    }

    pub fn rename(&mut self, path: &Path, cursor: usize, new: &str) -> Result<Vec<Edit>, Refusal> {
        let checked = |view: View<'_>| {
            let (_, meaning) = subject(view, cursor)?;
            let (home, symbol) = view.names.symbol(&meaning).ok_or(NO_NAME)?;
            check_spelling(&home.language, new)?;
            if has_twin(home, symbol, new) {
                return Err(format!("there is already a `{new}` beside `{}`", symbol.name));
            }
            Ok::<_, Refusal>((symbol.name.clone(), meaning))
        };
        let (old, meaning) = self.view(path, |view| Some(checked(view))).ok_or(NO_NAME)??;
        let mut reach = self.reach(path, &meaning).ok_or(NO_NAME)?;
        let found = self.occurrences_in(&reach, &meaning);
        let renaming = Renaming::new(found.iter().map(|it| &it.place), &old, new)?;
        // A file that is included must go on fitting each program that includes it.
        for edited in renaming.places.keys() {
            if self.snapshot.compiler.registry.frontend_of(edited).is_none() {
                self.add_users(&mut reach, edited, "");
            }
        }
        if !reach.is_whole {
            return Err(format!(
                "not every use can be found among more than {MOST_SOURCES} sources, or \
                 {MOST_USERS} that have this name: open a smaller folder"
            ));
        }
        let edited = renaming.applied_to(&self.snapshot);
        for study in &reach.studies {
            renaming.check(study, &self.snapshot, &edited)?;
        }
        // What no front end has read may be assembler text, and only a build reads that.
        if found.iter().any(|occurrence| occurrence.is_inferred) {
            for study in &reach.studies {
                let program = self.program_of(&study.analysis.top.file);
                let problems = |snapshot: &Snapshot<'_>| {
                    snapshot
                        .text(&program)
                        .map_or(Vec::new(), |it| Built::of(snapshot, &it).problems)
                };
                check_errors(&problems(&self.snapshot), &problems(&edited))?;
            }
        }
        Ok(found.into_iter().map(|it| Edit { place: it.place, new: new.to_owned() }).collect())
    }
}

fn describe(place: &Location) -> String {
    format!("{}:{}", file_name(&place.text.file), place.text.line_at(place.range.start) + 1)
}

fn check_errors(before: &[Problem], after: &[Problem]) -> Result<(), Refusal> {
    let errors = || after.iter().filter(|problem| problem.is_error);
    let is_new = |error: &&Problem| before.iter().all(|known| known.message != error.message);
    match errors().find(is_new).or(errors().next()) {
        Some(error) if count_errors(after) > count_errors(before) => {
            Err(format!("that would be an error at {}: {}", describe(&error.place), error.message))
        }
        _ => Ok(()),
    }
}

struct Renaming<'a> {
    /// In the order of each file.
    places: BTreeMap<File, Vec<&'a Location>>,
    old: &'a str,
    new: &'a str,
}

impl<'a> Renaming<'a> {
    fn new(
        all: impl Iterator<Item = &'a Location>,
        old: &'a str,
        new: &'a str,
    ) -> Result<Self, Refusal> {
        let mut places: BTreeMap<File, Vec<&Location>> = BTreeMap::new();
        for place in all {
            if !place.written().eq_ignore_ascii_case(old) {
                let (written, at) = (place.written(), describe(place));
                return Err(format!("`{written}` at {at} depends on the name `{old}`"));
            }
            if place.text.file.starts_with(built_in::FOLDER) {
                return Err(format!("a built-in object uses `{old}`"));
            }
            places.entry(place.text.file.clone()).or_default().push(place);
        }
        Ok(Renaming { places, old, new })
    }

    fn applied_to<'s>(&self, snapshot: &Snapshot<'s>) -> Snapshot<'s> {
        let mut edited = snapshot.clone();
        for (path, places) in &self.places {
            let mut content = places[0].text.content.clone();
            for place in places.iter().rev() {
                content.replace_range(place.range.clone(), self.new);
            }
            edited = edited.with(path, &content);
        }
        edited
    }

    /// Where an offset is after the edits.
    fn moved(&self, path: &Path, offset: usize) -> usize {
        let places = self.places.get(path).map_or(&[][..], Vec::as_slice);
        let earlier = places.partition_point(|place| place.range.end <= offset);
        offset + earlier * self.new.len() - earlier * self.old.len()
    }

    fn check(
        &self,
        study: &Study,
        now: &Snapshot<'_>,
        edited: &Snapshot<'_>,
    ) -> Result<(), Refusal> {
        let Analysis { top, role, problems, .. } = &study.analysis;
        let after = Study::new(edited, &edited.text(&top.file).ok_or(NO_NAME)?, *role);
        if after.analysis.role != *role {
            return Err(format!("the program depends on `{}` having just this name", self.old));
        }
        check_errors(problems, &after.analysis.problems)?;
        self.check_bindings(study.names(now), after.names(edited))
    }

    /// Each word that is spelt like either name must stand for what it did.
    fn check_bindings(&self, before: &Names, after: &Names) -> Result<(), Refusal> {
        for (path, file) in before.files.iter().filter(|it| !it.0.starts_with(built_in::FOLDER)) {
            let words = file.tokens().iter().filter(|token| token.class == Class::Word);
            let words = words.map(|token| token.range.clone());
            let uses = file.uses.iter().map(|(&start, &(end, _))| start..end);
            for range in words.chain(uses) {
                let written = file.text.slice(&range);
                if ![self.old, self.new].iter().any(|name| name.eq_ignore_ascii_case(written)) {
                    continue;
                }
                let at = || describe(&file.text.at(range.clone()));
                let was =
                    View { names: before, file }.name_of(range.start).map(|(_, it)| match it {
                        Meaning::Definition(home, start) => {
                            Meaning::Definition(home.clone(), self.moved(&home, start))
                        }
                        other => other,
                    });
                let view = after.files.get(path).map(|file| View { names: after, file });
                let is = view.and_then(|view| view.name_of(self.moved(path, range.start)));
                match (was, is) {
                    (Some(was), Some((_, is))) if was != is => {
                        return Err(format!("`{written}` at {} would mean something else", at()));
                    }
                    (Some(_), None) => {
                        return Err(format!(
                            "it is unclear what {} would mean: mend its errors",
                            at()
                        ));
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }
}
