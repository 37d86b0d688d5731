//! What the file that the user names is, and so which way it takes to its chip.

use std::path::Path;

use retrocc_backend::Level;
use retrocc_frontend::{Frontend, Pace};
use retrocc_source::{Files, Sources};

use crate::chips::interpreter;
use crate::failure::no_passes;
use crate::macros::read_defines;
use crate::paths::{extension, read_input};
use crate::platform::{FamilyEntry, Platform};
use crate::registry::Registry;
use crate::{Failure, Options};

/// The three ways to an image.
pub enum Input<'a> {
    /// A source goes through its front end, the back end and the assembler.
    Translated(Source<'a>),
    /// A source in the language that the back end writes goes to the assembler as it is, as Spin
    /// does on `propeller-spin`. Only its objects in other languages are translated.
    AsWritten(Source<'a>),
    /// A finished image is only read.
    Image(Platform),
}

/// A source file, with all that its language or the user has chosen for it.
pub struct Source<'a> {
    pub registry: &'a Registry,
    pub files: &'a dyn Files,
    pub options: &'a Options,
    pub path: &'a Path,
    pub bytes: Vec<u8>,
    pub frontend: &'a dyn Frontend,
    pub platform: Platform,
    pub level: Level,
    /// The macros of `-D`, each as `NAME text`.
    pub defines: Vec<String>,
}

impl<'a> Input<'a> {
    pub fn open(
        registry: &'a Registry,
        path: &'a Path,
        options: &'a Options,
        files: &'a dyn Files,
    ) -> Result<Input<'a>, Failure> {
        let mut families = registry.platforms.families.iter();
        if options.language.is_none()
            && let Some(family) = families.find(|family| is_image_of(family, path))
        {
            if options.check {
                return Err(Failure::Usage("an image has no source: leave out --check".to_owned()));
            }
            if !options.defines.is_empty() {
                return Err(Failure::Usage("an image is not compiled: leave out -D".to_owned()));
            }
            if options.pace != Pace::default() {
                return Err(Failure::Usage(
                    "an image is not compiled: leave out --pace".to_owned(),
                ));
            }
            return platform_of_image(registry, family, path, options, files).map(Input::Image);
        }
        let source = Source::open(registry, path, options, files)?;
        if source.platform.backend.output_language() == Some(source.frontend.name()) {
            Ok(Input::AsWritten(source))
        } else {
            Ok(Input::Translated(source))
        }
    }

    /// Refuses a choice of passes that could have no effect. A back end that runs no optimizer
    /// refuses it itself.
    pub fn check_is_optimized(&self) -> Result<(), Failure> {
        match self {
            Input::Translated(source) => source.check_is_optimized(),
            Input::AsWritten(Source { path, platform, .. }) => {
                let (path, target) = (path.display(), &platform.target.name);
                Err(no_passes(&format!("the target {target} takes {path} as it is written")))
            }
            Input::Image(_) => Err(no_passes("an image is not compiled")),
        }
    }
}

impl<'a> Source<'a> {
    pub fn open(
        registry: &'a Registry,
        path: &'a Path,
        options: &'a Options,
        files: &'a dyn Files,
    ) -> Result<Source<'a>, Failure> {
        let frontend = registry.frontend_for(path, options.language.as_deref())?;
        let bytes = read_input(files, path)?;
        let target = options.target.as_deref().or(options.check.then_some(interpreter::TARGET));
        let target = target.unwrap_or_else(|| {
            let mut sources = Sources::default();
            let file = sources.add(path, &bytes);
            frontend.target_for(sources[file].text())
        });
        let platform = registry.platforms.find(target, files)?;
        if options.check && !interpreter::runs(&platform) {
            let target = &platform.target.name;
            let message =
                format!("only the interpreter can check a run: choose `ir`, not {target}");
            return Err(Failure::Usage(message));
        }
        let usual_level = if frontend.prefers_small_code() { Level::Size } else { Level::Speed };
        let level = if options.check { Level::None } else { options.level.unwrap_or(usual_level) };
        let defines = read_defines(&options.defines)?;
        Ok(Source { registry, files, options, path, bytes, frontend, platform, level, defines })
    }

    /// Refuses a choice of passes that could have no effect at this level.
    pub fn check_is_optimized(&self) -> Result<(), Failure> {
        if self.options.check {
            return Err(no_passes("--check follows the program as it is written"));
        }
        if self.level == Level::None {
            return Err(no_passes("-O0 does not optimize the program"));
        }
        Ok(())
    }
}

fn is_image_of(family: &FamilyEntry, path: &Path) -> bool {
    family.image_extensions.contains(&extension(path).as_str())
}

/// The target for an image that looks like one of `family`. Other families may have the same
/// extension, so the target decides.
fn platform_of_image(
    registry: &Registry,
    family: &FamilyEntry,
    path: &Path,
    options: &Options,
    files: &dyn Files,
) -> Result<Platform, Failure> {
    let needs_target = || {
        let (kind, family) = (extension(path).to_uppercase(), family.name);
        Failure::Usage(format!(
            "this {kind} file does not say which {family} it is for: name one with -t"
        ))
    };
    let own_target = || (family.target_named_in)(&files.read(path).ok()?);
    let platform = if options.target.is_none()
        && let Some(name) = own_target()
    {
        registry.platforms.named(&name)?
    } else {
        let name = options.target.as_deref().or(family.image_target).ok_or_else(needs_target)?;
        registry.platforms.find(name, files)?
    };
    if is_image_of(&platform.family, path) {
        Ok(platform)
    } else if family.image_target.is_none() {
        Err(needs_target())
    } else {
        let (path, family, target) = (path.display(), family.name, platform.target.name);
        Err(Failure::Usage(format!("{path} is for a {family}, and {target} is none")))
    }
}
