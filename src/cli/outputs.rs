//! Writing files so that nothing of the user's is lost.

use std::fs;
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use retrocc_source::Files;
use tempfile::NamedTempFile;

use super::disk::Disk;
use super::terminal;
use crate::Failure;
use crate::paths::{extension, is_generated};

/// The extensions of outputs that people also write by hand.
const SOURCE_EXTENSIONS: [&str; 6] = ["spin", "pmc", "myr", "myo", "auto", "myk"];

/// Whether a path on the command line stands for the standard output.
pub fn is_standard_output(path: &Path) -> bool {
    path.as_os_str() == "-"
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
            if is_own_folder {
                self.old_copies.push(path.clone());
            }
            self.add(path, content);
        }
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|(path, _)| path.as_path())
    }

    /// Whether `path` may be written. A file that already holds `content` loses nothing.
    pub fn check(&self, path: &Path, content: &[u8]) -> Result<(), Failure> {
        let real = resolve(path);
        if is_standard_output(path) || !real.exists() {
            return Ok(());
        }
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
        check_distinct(self.paths())?;
        self.files.iter().try_for_each(|(path, content)| self.check(path, content))?;
        let failed = |path: &Path, error: io::Error| {
            Failure::Usage(format!("cannot write {}: {error}", path.display()))
        };
        let mut staged: Vec<(NamedTempFile, PathBuf)> = Vec::new();
        for (path, content) in &self.files {
            if is_standard_output(path) {
                terminal::print(content)?;
            } else if is_device(path) {
                fs::write(path, content).map_err(|error| failed(path, error))?;
            } else {
                let real = resolve(path);
                let file = stage(&real, content).map_err(|error| failed(path, error))?;
                staged.push((file, real));
            }
        }
        staged.into_iter().try_for_each(|(file, path)| {
            file.persist(&path).map(drop).map_err(|error| failed(&path, error.error))
        })
    }
}

/// A temporary file with `content`, beside the absolute `path`.
fn stage(path: &Path, content: &[u8]) -> io::Result<NamedTempFile> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)?;
    // Opened as any other file is, so that it gets the usual permissions.
    let mut file = tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
    file.write_all(content)?;
    Ok(file)
}

/// Refuses outputs of which one would replace another.
pub fn check_distinct<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Result<(), Failure> {
    let mut places: Vec<PathBuf> = Vec::new();
    for path in paths {
        let (place, shown) = if is_standard_output(path) {
            (path.to_owned(), "the standard output".to_owned())
        } else if is_device(path) {
            continue;
        } else {
            (resolve(path), path.display().to_string())
        };
        if places.contains(&place) {
            return Err(Failure::Usage(format!(
                "will not write two outputs to {shown}: give each a file of its own"
            )));
        }
        places.push(place);
    }
    Ok(())
}

/// Whether it is a device or a pipe, such as /dev/null, which is written to and not replaced.
fn is_device(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

/// The way from `folder` to `file`.
pub fn path_from(folder: &Path, file: &Path) -> PathBuf {
    let (folder, file) = (resolve(folder), resolve(file));
    for (levels, shared) in folder.ancestors().enumerate() {
        if let Ok(rest) = file.strip_prefix(shared) {
            return Path::new(&"../".repeat(levels)).join(rest);
        }
    }
    file
}

/// The one name of a file, which need not exist yet.
fn resolve(path: &Path) -> PathBuf {
    let mut resolved = std::env::current_dir().unwrap_or_default();
    for component in path.components() {
        match component {
            Component::ParentDir => _ = resolved.pop(),
            _ => resolved.push(component),
        }
        resolved = resolved.canonicalize().unwrap_or(resolved);
    }
    resolved
}
