//! The libraries and objects that come from inside retrocc.

use std::path::{Path, PathBuf};

use retrocc_runtime::{DEVICES, DRIVERS, File, LIBRARIES, OBJECTS, PACE};

use crate::family::Library;
use crate::platform::Platform;
use crate::registry::Registry;

/// The folder that diagnostics and listings show for the files inside retrocc.
pub const FOLDER: &str = "<built in>";

/// The source of a library or an object.
pub struct BuiltIn {
    pub name: &'static str,
    pub text: String,
    /// The files that the text is joined from, if it is not made for the target.
    pub files: &'static [File],
}

impl BuiltIn {
    fn of_files(name: &'static str, files: &'static [File]) -> BuiltIn {
        BuiltIn { name, text: files.iter().map(|&(_, text)| text).collect(), files }
    }
}

pub fn path(name: &str) -> PathBuf {
    Path::new(FOLDER).join(format!("{name}.pmc"))
}

/// A family's own library hides any other of its name.
pub fn library(name: &str, platform: &Platform, registry: &Registry) -> Option<BuiltIn> {
    let own = (platform.family.libraries)();
    let shared = LIBRARIES.iter().map(|(name, files)| Library::new(name, files));
    let others = registry.platforms.families.iter().flat_map(|family| (family.libraries)());
    let found = own.into_iter().chain(shared).chain(others).find(|library| library.name == name)?;
    Some(BuiltIn::of_files(found.name, found.files))
}

/// The objects that a program for this target can name. A family's own come first.
pub fn objects(platform: &Platform) -> impl Iterator<Item = BuiltIn> {
    let own = platform.chip.objects(&platform.target).into_iter();
    let shared = OBJECTS.iter().chain(DEVICES).map(|(name, files)| BuiltIn::of_files(name, files));
    own.map(|(name, text)| BuiltIn { name, text, files: &[] }).chain(shared)
}

/// The object of this name, in any case.
pub fn object(name: &str, platform: &Platform) -> Option<BuiltIn> {
    objects(platform).find(|object| object.name.eq_ignore_ascii_case(name))
}

/// Whether a library is told of the chip as a built-in object is, and not by the back end.
pub fn knows_chip(library: &str) -> bool {
    library == PACE || driver(library).is_some()
}

/// A library that the objects for hardware name as they would an object.
pub fn driver(name: &str) -> Option<BuiltIn> {
    let &(name, files) = DRIVERS.iter().find(|&&(known, _)| known == name)?;
    Some(BuiltIn::of_files(name, files))
}
