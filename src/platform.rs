//! The targets that a compiler knows, and what builds for and runs on each.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use retrocc_backend::Backend;
use retrocc_source::{Diagnostics, FileId, Files, MemoryFiles, Sources};
use retrocc_targets::survey::Survey;
use retrocc_targets::{Chip, Table, Target};

use crate::Failure;
use crate::failure::unknown;
use crate::family::{Family, Library};
use crate::paths::{extension, read_input};

/// More target files than the reader lets extend each other, so that it is the one to say so.
const MOST_FILES: usize = 32;

/// A target, with the chip that its file describes and the back end that it names.
#[derive(Clone)]
pub struct Platform {
    pub target: Target,
    pub chip: Arc<dyn Family>,
    pub family: FamilyEntry,
    pub backend: Arc<dyn Backend>,
    /// The user's files that describe it.
    pub files: Vec<PathBuf>,
}

/// What a [`Family`] says of itself, before any target file is read.
#[derive(Clone, Copy)]
pub struct FamilyEntry {
    pub name: &'static str,
    /// `None` for the family of the files that have no other's table.
    pub table: Option<&'static str>,
    backends: &'static [&'static str],
    targets: &'static [(&'static str, &'static str)],
    pub libraries: fn() -> Vec<Library>,
    pub image_extensions: &'static [&'static str],
    pub image_target: Option<&'static str>,
    pub target_named_in: fn(&[u8]) -> Option<String>,
    read: fn(&Table<'_>, u32) -> Arc<dyn Family>,
}

impl FamilyEntry {
    pub fn of<F: Family + 'static>() -> FamilyEntry {
        FamilyEntry {
            name: F::name(),
            table: Some(F::table()).filter(|table| !table.is_empty()),
            backends: F::backends(),
            targets: F::targets(),
            libraries: F::libraries,
            image_extensions: F::image_extensions(),
            image_target: F::image_target(),
            target_named_in: F::target_named_in,
            read: |table, clock_hz| Arc::new(F::read(table, clock_hz)),
        }
    }

    fn read_chip(&self, file: &Table<'_>, clock_hz: u32) -> Arc<dyn Family> {
        match self.table {
            Some(name) => file.get(name).table(|table| (self.read)(table, clock_hz)),
            None => (self.read)(file, clock_hz),
        }
    }
}

/// The families, and the back ends that belong to none.
pub struct Platforms {
    pub families: Vec<FamilyEntry>,
    pub added_backends: Vec<Arc<dyn Backend>>,
}

/// Whether `-t` names a file, and not a known target.
fn is_target_file(name: &str) -> bool {
    extension(Path::new(name)) == "toml"
}

impl Platforms {
    /// The names that `-t` takes.
    pub fn names(&self) -> Vec<&'static str> {
        Target::built_in_names().chain(self.added_targets().map(|(name, _)| name)).collect()
    }

    /// Those that stand for the rest.
    pub fn principal_names(&self) -> Vec<&'static str> {
        Target::principal_names().chain(self.added_targets().map(|(name, _)| name)).collect()
    }

    /// The names of the principal targets for which `holds` does.
    pub fn names_where(&self, holds: impl Fn(&Platform) -> bool) -> Vec<&'static str> {
        let mut names = self.principal_names();
        names.retain(|name| self.named(name).is_ok_and(|platform| holds(&platform)));
        names
    }

    /// The TOML text of a target that has a name.
    pub fn text(&self, name: &str) -> Option<&'static str> {
        let added = self.added_targets().find(|(known, _)| known.eq_ignore_ascii_case(name));
        Target::built_in_text(name).or(added.map(|(_, text)| text))
    }

    fn added_targets(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.families.iter().flat_map(|family| family.targets).copied()
    }

    /// The target of this name, or the one in the file at this path.
    pub fn find(&self, name: &str, files: &dyn Files) -> Result<Platform, Failure> {
        if is_target_file(name) {
            self.read(name, &read_input(files, Path::new(name))?, files, None)
        } else {
            self.named(name)
        }
    }

    pub fn named(&self, name: &str) -> Result<Platform, Failure> {
        let Some(text) = self.text(&name.to_lowercase()) else {
            let mut known = self.names();
            known.push("a path ending in .toml");
            return Err(unknown("target", name, &known));
        };
        self.read(name, text.as_bytes(), &MemoryFiles::default(), None)
    }

    /// Adds the files that `file` extends. The reader reports any that is missing.
    fn add_bases(&self, mut file: FileId, sources: &mut Sources, files: &dyn Files) -> Option<()> {
        for _ in 0..MOST_FILES {
            let base = Target::base_of(&sources[file])?;
            if sources.iter().any(|(_, known)| known.path() == base) {
                break;
            }
            let name = base.to_string_lossy();
            let bytes =
                match self.added_targets().find(|(known, _)| known.eq_ignore_ascii_case(&name)) {
                    Some((_, text)) => text.into(),
                    None if is_target_file(&name) => files.read(&base).ok()?,
                    None => break,
                };
            file = sources.add(base, bytes);
        }
        Some(())
    }

    /// Reads a target file. `survey` tells an editor what the file may hold.
    pub fn read(
        &self,
        path: &str,
        bytes: &[u8],
        files: &dyn Files,
        survey: Option<&Survey>,
    ) -> Result<Platform, Failure> {
        let (mut sources, mut diagnostics) = (Sources::default(), Diagnostics::default());
        let id = sources.add(path, bytes);
        self.add_bases(id, &mut sources, files);
        let mut found = None;
        let read_chip = |file: &Table<'_>, backend: Option<&str>, clock_hz| {
            let Some(family) = self.family_of(file, backend) else { return Chip::Interpreter };
            let chip = family.read_chip(file, clock_hz);
            found = Some((family, Arc::clone(&chip)));
            chip.chip()
        };
        let backends = self.backend_names();
        let target =
            Target::read_surveyed(&backends, &sources, id, survey, &mut diagnostics, read_chip);
        let (Some(target), Some((family, chip))) = (target, found) else {
            return Err(Failure::Errors { sources, diagnostics });
        };
        let name = target.backend.as_str();
        let backend = match self.added_backends.iter().find(|backend| backend.name() == name) {
            Some(added) if !family.backends.contains(&name) => Arc::clone(added),
            _ => Arc::from(chip.backend(name)),
        };
        let paths = sources.iter().map(|(_, file)| file.path().to_owned());
        let files = paths.filter(|path| is_target_file(&path.to_string_lossy())).collect();
        Ok(Platform { target, chip, family, backend, files })
    }

    fn backend_names(&self) -> Vec<&'static str> {
        let own = self.families.iter().flat_map(|family| family.backends).copied();
        own.chain(self.added_backends.iter().map(|backend| backend.name())).collect()
    }

    /// The family that a target file belongs to. `backend` is `None` if the file names no known one.
    fn family_of(&self, file: &Table<'_>, backend: Option<&str>) -> Option<FamilyEntry> {
        let families = || self.families.iter().copied();
        let Some(backend) = backend else {
            // One error is enough: no family's table is to count as a misspelt key.
            for table in families().filter_map(|family| family.table) {
                file.optional(table);
            }
            return None;
        };
        // An added back end may write for the chips of any family, or for none.
        let has_table =
            |family: &FamilyEntry| family.table.is_some_and(|name| file.optional(name).is_some());
        families()
            .find(|family| family.backends.contains(&backend))
            .or_else(|| families().find(has_table))
            .or_else(|| families().find(|family| family.table.is_none()))
    }
}
