//! Reading files, and writing them so that nothing of the user's is lost.

use std::fs;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use retrocc_source::Files;
use tempfile::NamedTempFile;

use crate::Failure;
use crate::compiler::extension;
use crate::loader::is_generated;

/// The size of the largest file that is read.
const FILE_LIMIT: u64 = 8 << 20;

/// The extensions of outputs that people also write by hand.
const SOURCE_EXTENSIONS: [&str; 6] = ["spin", "pmc", "myr", "myo", "auto", "myk"];

pub struct Disk;

/// All that `input` gives, if that is within the limit for a file.
pub fn read_limited(input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(FILE_LIMIT + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > FILE_LIMIT {
        return Err(io::Error::other(format!(
            "it is larger than the limit of {} MB",
            FILE_LIMIT >> 20
        )));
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

/// A name that a source chose, as a file name that cannot lead out of its folder.
pub fn plain_name(name: &str) -> String {
    let name = name.replace(
        |character: char| character.is_control() || "/\\:*?\"<>|".contains(character),
        "_",
    );
    if name.starts_with('.') { format!("_{name}") } else { name }
}

/// Files to be written together: all of them, or none.
pub struct Outputs<'a> {
    inputs: &'a [PathBuf],
    /// Whether a source file that retrocc did not write may be replaced.
    pub force: bool,
    files: Vec<(PathBuf, Vec<u8>)>,
    /// The files that are copies made by an earlier build, if they exist.
    old_copies: Vec<PathBuf>,
}

impl<'a> Outputs<'a> {
    pub fn sparing(inputs: &'a [PathBuf]) -> Outputs<'a> {
        Outputs { inputs, force: false, files: Vec::new(), old_copies: Vec::new() }
    }

    pub fn add(&mut self, path: PathBuf, content: impl Into<Vec<u8>>) {
        self.files.push((path, content.into()));
    }

    /// Adds a copy of an input, unless it is there already. In retrocc's own folder it replaces
    /// whatever has its name.
    pub fn add_copy(&mut self, path: PathBuf, content: Vec<u8>, is_own_folder: bool) {
        if !Disk.read(&path).is_ok_and(|old| old == content) {
            self.old_copies.extend(is_own_folder.then(|| path.clone()));
            self.add(path, content);
        }
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|file| file.0.as_path())
    }

    /// Whether `path` may be written. A file that already holds `content` loses nothing.
    pub fn check(&self, path: &Path, content: &[u8]) -> Result<(), Failure> {
        let Ok(real) = path.canonicalize() else { return Ok(()) };
        let refuse =
            |why: &str| Err(Failure::Usage(format!("will not write {}: {why}", path.display())));
        if real.is_dir() {
            return refuse("it is a folder");
        }
        if self.inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == real)) {
            return refuse("it is an input of this build. Choose another place with -o");
        }
        let is_by_hand = || {
            Disk.read(path)
                .is_ok_and(|old| !old.is_empty() && old != content && !is_generated(&old))
        };
        let may_replace = self.force || self.old_copies.iter().any(|copy| copy == path);
        if !may_replace && SOURCE_EXTENSIONS.contains(&extension(path).as_str()) && is_by_hand() {
            return refuse(
                "retrocc did not write what is there. Move it away, or choose another place with -o",
            );
        }
        Ok(())
    }

    pub fn write(self) -> Result<(), Failure> {
        self.files.iter().try_for_each(|(path, content)| self.check(path, content))?;
        let failed = |path: &Path, error: io::Error| {
            Failure::Usage(format!("cannot write {}: {error}", path.display()))
        };
        let mut staged: Vec<(NamedTempFile, PathBuf)> = Vec::new();
        for (path, content) in &self.files {
            // A device or a pipe, such as /dev/null, is written to and not replaced.
            if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
                fs::write(path, content).map_err(|error| failed(path, error))?;
                continue;
            }
            let real = path.canonicalize().unwrap_or_else(|_| path.clone());
            staged.push((stage(&real, content).map_err(|error| failed(path, error))?, real));
        }
        staged.into_iter().try_for_each(|(file, path)| {
            file.persist(&path).map(drop).map_err(|error| failed(&path, error.error))
        })
    }
}

/// A temporary file with `content`, beside `path`.
fn stage(path: &Path, content: &[u8]) -> io::Result<NamedTempFile> {
    let folder = or_current(path.parent().unwrap_or(Path::new("")));
    fs::create_dir_all(folder)?;
    // Opened as any other file is, so that it gets the usual permissions.
    let mut file = tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
    file.write_all(content)?;
    Ok(file)
}
