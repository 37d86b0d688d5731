//! How the files that a Spin file names are found.

use std::path::{Path, PathBuf};

use retrocc_source::{FileId, Files, Sources, find_ignoring_case};
use rustc_hash::FxHashMap;

/// Finds the files that the file `from` names.
pub trait Resolver {
    /// The text of an object or an `#include`; `name` has its extension. One file must get the
    /// same id each time.
    fn source(&mut self, name: &str, from: FileId, sources: &mut Sources) -> Option<FileId>;

    /// The bytes for a `file` line.
    fn data(&mut self, name: &str, from: FileId, sources: &Sources) -> Option<Vec<u8>>;

    /// The macros that are defined before the first line of `file`, each as `NAME text`.
    fn defines(&self, _file: FileId) -> &[String] {
        &[]
    }
}

/// Looks beside the file that asks, and then in a list of folders, ignoring case.
pub struct FolderResolver<'a> {
    files: &'a dyn Files,
    folders: Vec<PathBuf>,
    loaded: FxHashMap<PathBuf, FileId>,
}

impl<'a> FolderResolver<'a> {
    /// A resolver that falls back on `folders`, in their order.
    pub fn new(files: &'a dyn Files, folders: Vec<PathBuf>) -> FolderResolver<'a> {
        FolderResolver { files, folders, loaded: FxHashMap::default() }
    }

    fn find(&self, name: &str, from: &Path) -> Option<PathBuf> {
        let mut folders = from.parent().into_iter().chain(self.folders.iter().map(AsRef::as_ref));
        folders.find_map(|folder| find_ignoring_case(self.files, folder, name))
    }
}

impl Resolver for FolderResolver<'_> {
    fn source(&mut self, name: &str, from: FileId, sources: &mut Sources) -> Option<FileId> {
        let asker = sources[from].path();
        self.loaded.entry(asker.to_path_buf()).or_insert(from);
        let path = self.find(name, asker)?;
        if let Some(&file) = self.loaded.get(&path) {
            return Some(file);
        }
        let file = sources.add(&path, self.files.read(&path).ok()?);
        self.loaded.insert(path, file);
        Some(file)
    }

    fn data(&mut self, name: &str, from: FileId, sources: &Sources) -> Option<Vec<u8>> {
        self.files.read(&self.find(name, sources[from].path())?).ok()
    }
}
