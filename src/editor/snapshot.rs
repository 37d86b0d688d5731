//! The files as the editor has them: its unsaved text, laid over the disk.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use retrocc_source::Files;

use super::text::{File, Text, file};
use crate::{Compiler, Options};

/// All that an answer depends on. It is cheap to copy, for another thread or to try an edit.
#[derive(Clone)]
pub struct Snapshot<'a> {
    pub compiler: &'a Compiler,
    pub disk: &'a (dyn Files + Sync),
    pub open: BTreeMap<File, Arc<Text>>,
    pub options: Options,
    /// The folders of the user's project.
    pub folders: Vec<PathBuf>,
}

impl Snapshot<'_> {
    pub fn text(&self, path: &Path) -> Option<Arc<Text>> {
        match self.open.get(path) {
            Some(text) => Some(Arc::clone(text)),
            None => Some(Text::decoded(path, &self.disk.read(path).ok()?)),
        }
    }

    #[must_use]
    pub fn with(&self, path: &Path, content: &str) -> Self {
        let mut changed = self.clone();
        changed.open.insert(file(path), Text::new(path, content));
        changed
    }
}

impl Files for Snapshot<'_> {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        match self.open.get(&file(path)) {
            // The mark keeps decoded text from being taken for anything but UTF-8.
            Some(text) => Ok(format!("\u{feff}{}", text.content).into_bytes()),
            None => self.disk.read(path),
        }
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        let (mut names, folder) = (self.disk.list(folder), file(folder));
        for path in self.open.keys().filter(|path| path.parent() == Some(&folder)) {
            names.extend(path.file_name().and_then(|name| name.to_str()).map(str::to_owned));
        }
        names.sort();
        names.dedup();
        names
    }
}

/// A digest of each file and folder that some work has read. The work is out of date exactly when
/// one of them differs, so nothing needs to know which file depends on which.
#[derive(Clone, Default)]
pub struct Reads {
    files: BTreeMap<PathBuf, Result<u64, io::ErrorKind>>,
    folders: BTreeMap<PathBuf, u64>,
}

fn digest(value: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn outcome(read: &io::Result<Vec<u8>>) -> Result<u64, io::ErrorKind> {
    read.as_ref().map(digest).map_err(io::Error::kind)
}

impl Reads {
    pub fn are_current(&self, files: &dyn Files) -> bool {
        self.files.iter().all(|(path, known)| outcome(&files.read(path)) == *known)
            && self.folders.iter().all(|(path, known)| digest(&files.list(path)) == *known)
    }

    /// With what later work has read. Of a file that has changed between, the first reading counts.
    pub fn and(self, mut later: Reads) -> Reads {
        later.files.extend(self.files);
        later.folders.extend(self.folders);
        later
    }

    pub fn too_large(&self) -> impl Iterator<Item = &PathBuf> {
        let large = self.files.iter().filter(|(_, it)| **it == Err(io::ErrorKind::FileTooLarge));
        large.map(|(path, _)| path)
    }
}

/// Files that note what is read of them.
pub struct Watched<'a> {
    files: &'a (dyn Files + Sync),
    reads: Mutex<Reads>,
}

impl<'a> Watched<'a> {
    pub fn new(files: &'a (dyn Files + Sync)) -> Self {
        Watched { files, reads: Mutex::default() }
    }

    fn noted(&self) -> MutexGuard<'_, Reads> {
        self.reads.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn reads(&self) -> Reads {
        self.noted().clone()
    }
}

impl Files for Watched<'_> {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let read = self.files.read(path);
        self.noted().files.entry(path.to_owned()).or_insert_with(|| outcome(&read));
        read
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        let names = self.files.list(folder);
        self.noted().folders.entry(folder.to_owned()).or_insert_with(|| digest(&names));
        names
    }
}
