//! The way to files. Only the command line implements it with a disk.

use std::collections::BTreeMap;
use std::io;
use std::path::{Component, Path, PathBuf};

/// Something that files can be read from.
pub trait Files {
    /// The bytes of the file at `path`.
    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;

    /// The names in `folder`, sorted; none if it cannot be listed. The empty path is the
    /// current folder.
    fn list(&self, folder: &Path) -> Vec<String>;
}

/// Finds `name`, which may hold folders, below `folder`. An exact match wins over one that
/// differs in case.
pub fn find_ignoring_case(files: &dyn Files, folder: &Path, name: &str) -> Option<PathBuf> {
    let mut path = if name.starts_with('/') { PathBuf::from("/") } else { folder.to_path_buf() };
    for part in name.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")) {
        if part == ".." {
            path.push(part);
            continue;
        }
        let entries = files.list(&path);
        let wanted = part.to_lowercase();
        let exact = entries.iter().find(|entry| *entry == part);
        path.push(exact.or_else(|| entries.iter().find(|entry| entry.to_lowercase() == wanted))?);
    }
    Some(path)
}

/// The path without `.` and with each `folder/..` left out, so that a file has one name by any way
/// to it.
#[doc(hidden)]
pub fn without_detours(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => _ = plain.pop(),
            _ => plain.push(part),
        }
    }
    plain
}

/// Files held in memory.
#[derive(Clone, Debug, Default)]
pub struct MemoryFiles {
    files: BTreeMap<PathBuf, Vec<u8>>,
}

impl MemoryFiles {
    /// Adds a file, or replaces it.
    pub fn insert(&mut self, path: impl Into<PathBuf>, bytes: impl Into<Vec<u8>>) {
        self.files.insert(path.into(), bytes.into());
    }
}

impl Files for MemoryFiles {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.files.get(path).cloned().ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        let below = self.files.keys().filter_map(|path| path.strip_prefix(folder).ok());
        let mut names: Vec<String> =
            below.filter_map(|path| Some(path.iter().next()?.to_str()?.to_owned())).collect();
        names.dedup();
        names
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exact_name_wins() {
        let mut files = MemoryFiles::default();
        files.insert("lib/Parts/Tally.pmc", "");
        files.insert("lib/Parts/tally.pmc", "");
        let find = |name| find_ignoring_case(&files, Path::new("lib"), name);
        assert_eq!(find("parts/tally.pmc").unwrap(), Path::new("lib/Parts/tally.pmc"));
        assert_eq!(find("parts/TALLY.PMC").unwrap(), Path::new("lib/Parts/Tally.pmc"));
        assert_eq!(find("parts/other.pmc"), None);
    }
}
