//! Finds what Spin text names: among a back end's files first, and then in folders.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use retrocc_source::{FileId, Files, Sources, find_ignoring_case};
use retrocc_spin_compiler::Resolver;

use crate::family::Assembly;
use crate::paths::is_generated;

pub struct SpinFiles<'a> {
    files: &'a dyn Files,
    /// The files of a back end, which lie in no folder.
    generated: &'a [FileId],
    /// Where to look after the folder of the file that asks.
    folders: &'a [PathBuf],
    defines: &'a [String],
    loaded: BTreeMap<PathBuf, FileId>,
    /// The path and the content of every file that was read.
    pub included: Vec<(PathBuf, Vec<u8>)>,
}

impl<'a> SpinFiles<'a> {
    pub fn new(assembly: &Assembly<'a>) -> Self {
        let Assembly { files, generated, folders, defines, .. } = *assembly;
        SpinFiles {
            files,
            generated,
            folders,
            defines,
            loaded: BTreeMap::new(),
            included: Vec::new(),
        }
    }

    /// A file that retrocc wrote earlier is taken only if there is no other.
    fn read(&mut self, name: &str, from: FileId, sources: &Sources) -> Option<(PathBuf, Vec<u8>)> {
        let asker = &sources[from];
        let beside = if self.generated.contains(&from) { None } else { asker.path().parent() };
        let mut found = (beside.into_iter().chain(self.folders.iter().map(PathBuf::as_path)))
            .filter_map(|folder| find_ignoring_case(self.files, folder, name))
            .filter_map(|path| self.files.read(&path).ok().map(|bytes| (path, bytes)));
        let (mut path, mut bytes) = found.next()?;
        if is_generated(&bytes)
            && !is_generated(asker.text().as_bytes())
            && let Some(written) = found.find(|(_, bytes)| !is_generated(bytes))
        {
            (path, bytes) = written;
        }
        self.included.push((path.clone(), bytes.clone()));
        Some((path, bytes))
    }
}

impl Resolver for SpinFiles<'_> {
    fn source(&mut self, name: &str, from: FileId, sources: &mut Sources) -> Option<FileId> {
        let is_named = |file: &&FileId| {
            sources[**file].path().as_os_str().eq_ignore_ascii_case(Path::new(name))
        };
        if let Some(&file) = self.generated.iter().filter(|&&file| file != from).find(is_named) {
            return Some(file);
        }
        if !self.generated.contains(&from) {
            self.loaded.entry(sources[from].path().to_owned()).or_insert(from);
        }
        let (path, bytes) = self.read(name, from, sources)?;
        Some(*self.loaded.entry(path).or_insert_with_key(|path| sources.add(path, bytes)))
    }

    fn defines(&self, file: FileId) -> &[String] {
        if self.generated.contains(&file) { &[] } else { self.defines }
    }

    fn data(&mut self, name: &str, from: FileId, sources: &Sources) -> Option<Vec<u8>> {
        self.read(name, from, sources).map(|(_, bytes)| bytes)
    }
}
