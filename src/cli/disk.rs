//! Reading files, and naming them.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use retrocc_source::Files;

/// The size of the largest file that is read.
const FILE_LIMIT: u64 = 8 << 20;

pub struct Disk;

/// All that `input` gives, if that is within the limit for a file.
pub fn read_limited(input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(FILE_LIMIT + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > FILE_LIMIT {
        let message = format!("it is larger than the limit of {} MB", FILE_LIMIT >> 20);
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
    }
    Ok(bytes)
}

fn or_current(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

impl Files for Disk {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        read_limited(fs::File::open(path)?)
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        let entries = fs::read_dir(or_current(folder)).into_iter().flatten().flatten();
        let mut names: Vec<String> =
            entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
        names.sort();
        names
    }
}

/// The same without the limit for a regular file, which may be the image of an SD card.
pub struct DiskWithImages;

impl Files for DiskWithImages {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        if path.is_file() { fs::read(path) } else { Disk.read(path) }
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        Disk.list(folder)
    }
}

/// The same for a server, which a source must not make wait for a pipe or a terminal.
pub struct RegularFiles;

impl Files for RegularFiles {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        if !fs::metadata(path)?.is_file() {
            return Err(io::Error::other("it is no regular file"));
        }
        Disk.read(path)
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        Disk.list(folder)
    }
}

/// Gives each file as it was when it was first read.
#[derive(Default)]
pub struct Unchanging(RefCell<BTreeMap<PathBuf, Vec<u8>>>);

impl Files for Unchanging {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let mut known = self.0.borrow_mut();
        if !known.contains_key(path) {
            known.insert(path.to_owned(), DiskWithImages.read(path)?);
        }
        Ok(known[path].clone())
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        Disk.list(folder)
    }
}

/// A name that a source chose, as a file name that cannot lead out of its folder.
pub fn plain_name(name: &str) -> String {
    let name = name.replace(
        |character: char| character.is_control() || "/\\:*?\"<>|".contains(character),
        "_",
    );
    if name.starts_with('.') { format!("_{name}") } else { name }
}
