//! Finds the cases that the paths on a command line stand for.
//!
//! A program `NAME.pmc` has its case in `NAME.toml`, and any further ones in `NAME.WHAT.case.toml`.

use std::path::{Path, PathBuf};

use retrocc_source::Files;
use walkdir::WalkDir;

use super::trial;
use crate::cli::disk::Disk;
use crate::paths::{extension, stem};
use crate::{Compiler, Failure};

pub const WHAT_A_CASE_IS: &str = "a case is a program with a NAME.toml beside it";

/// A program, and the file of one of its cases.
#[derive(Clone, PartialEq, Eq)]
pub struct Found {
    pub program: PathBuf,
    pub file: PathBuf,
}

impl Found {
    /// What reports call the case: its program, unless it is a further one.
    pub fn name(&self) -> &Path {
        if self.file == self.program.with_extension("toml") { &self.program } else { &self.file }
    }
}

fn is_program(compiler: &Compiler, path: &Path) -> bool {
    let extension = extension(path);
    let mut families = compiler.registry.platforms.families.iter();
    compiler.registry.frontend_of(path).is_some()
        || trial::is_c(path)
        || families.any(|family| family.image_extensions.contains(&extension.as_str()))
}

/// The cases of all the programs in one folder, in the order of their names.
fn cases_in(compiler: &Compiler, folder: &Path) -> Vec<Found> {
    let mut names = Disk.list(folder);
    names.sort();
    let further: Vec<(&str, &String)> = names
        .iter()
        .filter_map(|name| Some((name.strip_suffix(".case.toml")?.rsplit_once('.')?.0, name)))
        .collect();
    let mut found = Vec::new();
    for program in names.iter().map(|name| folder.join(name)).filter(|it| is_program(compiler, it))
    {
        let own = further.iter().filter(|(owner, _)| *owner == stem(&program));
        let mut files: Vec<PathBuf> = own.map(|(_, name)| folder.join(name)).collect();
        files.splice(0..0, Some(program.with_extension("toml")).filter(|file| file.is_file()));
        found.extend(files.into_iter().map(|file| Found { program: program.clone(), file }));
    }
    found
}

/// The cases in a folder and those below it, the cases of a program, or the case in a file.
pub fn cases_under(compiler: &Compiler, path: &Path) -> Result<Vec<Found>, Failure> {
    let shown = path.display();
    let metadata =
        path.metadata().map_err(|error| Failure::Usage(format!("cannot read {shown}: {error}")))?;
    if !metadata.is_dir() {
        let mut found = cases_in(compiler, path.parent().unwrap_or(path));
        found.retain(|case| case.program == path || case.file == path);
        if found.is_empty() {
            return Err(Failure::Usage(format!("{shown} is no case: {WHAT_A_CASE_IS}")));
        }
        return Ok(found);
    }
    let is_hidden =
        |path: &Path| path.file_name().is_some_and(|it| it.to_string_lossy().starts_with('.'));
    let is_searched = |entry: &walkdir::DirEntry| {
        entry.depth() == 0 || entry.file_type().is_dir() && !is_hidden(entry.path())
    };
    let mut found = Vec::new();
    for entry in WalkDir::new(path).sort_by_file_name().into_iter().filter_entry(is_searched) {
        let folder = entry.map_err(|error| Failure::Usage(error.to_string()))?.into_path();
        found.extend(cases_in(compiler, folder.strip_prefix(".").unwrap_or(&folder)));
    }
    found.retain(|case| !is_hidden(&case.program));
    Ok(found)
}
