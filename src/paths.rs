//! Reading the files that the user names, and what their names and first lines tell.

use std::path::Path;

use retrocc_backend::GENERATED;
use retrocc_source::Files;

use crate::Failure;

pub fn read_input(files: &dyn Files, path: &Path) -> Result<Vec<u8>, Failure> {
    files
        .read(path)
        .map_err(|error| Failure::Usage(format!("cannot read {}: {error}", path.display())))
}

/// The extension of a path, in lower case.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The name of a file, without its folder.
pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

pub fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// Whether retrocc wrote this file.
pub fn is_generated(bytes: &[u8]) -> bool {
    let first_line = bytes.split(|&byte| byte == b'\n').next().unwrap_or_default();
    String::from_utf8_lossy(first_line).contains(GENERATED)
}
