//! From a name to its definition, and to all of its uses.

use std::path::Path;
use std::rc::Rc;

use super::analysis::Role;
use super::lookup::View;
use super::names::{Meaning, Names};
use super::search;
use super::text::{File, Location};
use super::tokens::Class;
use super::workspace::{Study, Workspace};

/// The most files that are compiled in the search for the uses of one name.
pub const MOST_USERS: usize = 200;

/// A place where a name stands.
pub struct Occurrence {
    pub place: Location,
    pub is_definition: bool,
    /// Whether only the scopes tell what it stands for, as no front end has read it.
    pub is_inferred: bool,
}

/// The programs and objects in which a name may stand.
pub struct Reach {
    pub studies: Vec<Rc<Study>>,
    /// Whether the search ended within its limits.
    pub is_whole: bool,
}

pub fn occurrences(view: View<'_>, meaning: &Meaning) -> Vec<Occurrence> {
    let file = view.file;
    let occurrence = |range, is_definition, is_inferred| Occurrence {
        place: file.text.at(range),
        is_definition,
        is_inferred,
    };
    let uses = file.uses.iter().filter(|(_, (_, other))| other == meaning);
    let mut found: Vec<Occurrence> =
        uses.map(|(&start, &(end, _))| occurrence(start..end, false, false)).collect();
    if let Some((home, symbol)) = view.names.symbol(meaning) {
        if home.text.file == file.text.file {
            found.push(occurrence(symbol.range.clone(), true, false));
        }
        for token in file.tokens().iter().filter(|token| token.class == Class::Word) {
            if file.written(token).eq_ignore_ascii_case(&symbol.name)
                && file.recorded(token.range.start).is_none_or(|(_, it)| it != *meaning)
                && view.name_of(token.range.start).is_some_and(|(_, it)| it == *meaning)
            {
                found.push(occurrence(token.range.clone(), false, true));
            }
        }
    }
    found.sort_by_key(|occurrence| occurrence.place.range.start);
    found
}

impl Workspace<'_> {
    pub fn definition(&mut self, path: &Path, cursor: usize) -> Option<Location> {
        if let Some(table) = self.table(path) {
            return table.definition(cursor);
        }
        self.view(path, |view| view.names.location(&view.name_at(cursor)?.1))
    }

    /// The places in this file of the name at the cursor.
    pub fn highlights(&mut self, path: &Path, cursor: usize) -> Option<Vec<Occurrence>> {
        self.view(path, |view| {
            let (range, meaning) = view.name_at(cursor)?;
            let key = |written| view.file.language.key(written);
            let mut found = occurrences(view, &meaning);
            if let Meaning::BuiltIn(_) = meaning {
                let name = key(view.file.text.slice(&range));
                found.retain(|it| key(view.file.text.slice(&it.place.range)) == name);
            }
            Some(found)
        })
    }

    /// Its places in all files.
    pub fn references(&mut self, path: &Path, cursor: usize) -> Option<Vec<Occurrence>> {
        let (_, meaning) = self.view(path, |view| view.name_at(cursor))?;
        if let Meaning::BuiltIn(_) = meaning {
            return self.highlights(path, cursor);
        }
        let reach = self.reach(path, &meaning)?;
        Some(self.occurrences_in(&reach, &meaning))
    }

    pub(super) fn occurrences_in(&self, reach: &Reach, meaning: &Meaning) -> Vec<Occurrence> {
        let mut names = Names::default();
        reach.studies.iter().for_each(|study| names.merge(study.names(&self.snapshot)));
        let views = names.files.values().map(|file| View { names: &names, file });
        views.flat_map(|view| occurrences(view, meaning)).collect()
    }

    /// The study of an open file, and those of the other files that can name `meaning`.
    pub(super) fn reach(&mut self, path: &Path, meaning: &Meaning) -> Option<Reach> {
        let own = self.study_of(path)?;
        let mut reach = Reach { studies: vec![Rc::clone(&own)], is_whole: true };
        let (Meaning::Definition(home, _) | Meaning::File(home)) = meaning else {
            return Some(reach);
        };
        let symbol = own.names(&self.snapshot).symbol(meaning).map(|(_, symbol)| symbol);
        let is_included = *home != own.analysis.top.file && !own.analysis.modules.contains(home);
        if is_included || symbol.is_none_or(|symbol| symbol.is_public) {
            self.add_users(&mut reach, home, symbol.map_or("", |symbol| &symbol.name));
        }
        Some(reach)
    }

    /// Adds the files that use `used` and have `word` in their text.
    pub(super) fn add_users(&mut self, reach: &mut Reach, used: &File, word: &str) {
        let candidates = search::candidates(&self.snapshot, used);
        let (word, mut texts) = (word.to_lowercase(), candidates.texts);
        // The name may also stand in a file that they include.
        let is_source = self.snapshot.compiler.registry.frontend_of(used).is_some();
        texts.retain(|text| !is_source || text.content.to_lowercase().contains(&word));
        reach.is_whole &= candidates.are_all && texts.len() <= MOST_USERS;
        for text in texts.iter().take(MOST_USERS) {
            if reach.studies.iter().all(|study| study.analysis.top.file != text.file)
                && self.uses(&text.file, used)
            {
                reach.studies.extend(self.study(&text.file, Role::Top));
            }
        }
    }
}
