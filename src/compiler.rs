//! The way from a file to a finished build.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use retrocc_backend::Backend;
use retrocc_frontend::{Compilation, Frontend};
use retrocc_machine::Part;
use retrocc_source::{Diagnostics, Files, Sources};

use crate::account::Account;
use crate::assemble::{self, Text};
use crate::family::Family;
use crate::input::{Input, Source};
use crate::ir_output::ir_text;
use crate::link::{Linked, Linking, link};
use crate::paths::{is_generated, read_input, stem};
use crate::platform::FamilyEntry;
use crate::registry::Registry;
use crate::{Build, Failure, Options, PartSettings, profile};

/// The stack of the thread that compiles. Every stage recurses as deep as the source nests.
const STACK_BYTES: usize = 256 << 20;

/// The languages, back ends and chips, and the commands that use them.
pub struct Compiler {
    pub(crate) registry: Registry,
}

/// A program in which [`Compiler::check`] has found no error.
#[derive(Debug)]
#[non_exhaustive]
pub struct Checked {
    /// The files that were read.
    pub sources: Sources,
    /// The warnings.
    pub warnings: Diagnostics,
}

impl Checked {
    pub(crate) fn of(build: Build) -> Checked {
        Checked { sources: build.sources, warnings: build.warnings }
    }
}

impl Default for Compiler {
    fn default() -> Compiler {
        Compiler::new()
    }
}

impl Compiler {
    /// A compiler with everything that retrocc comes with.
    pub fn new() -> Compiler {
        Compiler { registry: Registry::built_in() }
    }

    /// Adds a language.
    #[must_use]
    pub fn with_frontend(mut self, frontend: impl Frontend + 'static) -> Compiler {
        self.registry.frontends.push(Box::new(frontend));
        self
    }

    /// Adds a back end, for the target files that name it.
    #[must_use]
    pub fn with_backend(mut self, backend: impl Backend + 'static) -> Compiler {
        self.registry.platforms.added_backends.push(Arc::new(backend));
        self
    }

    /// Adds a family of chips, with its back ends and its targets.
    #[must_use]
    pub fn with_family<F: Family + 'static>(mut self) -> Compiler {
        self.registry.platforms.families.push(FamilyEntry::of::<F>());
        self
    }

    /// Adds a kind of part, for the parts files that name it. `read` makes one from its table there.
    #[must_use]
    pub fn with_part<P: Part + 'static>(
        mut self,
        kind: &'static str,
        read: fn(&PartSettings<'_>) -> P,
    ) -> Compiler {
        self.registry.part_kinds.add(kind, read);
        self
    }

    /// Compiles the file at `path`, and assembles the result. A finished image is taken as it is.
    pub fn build(
        &self,
        path: &Path,
        options: &Options,
        files: &(dyn Files + Sync),
    ) -> Result<Build, Failure> {
        on_deep_stack(|| {
            let input = Input::open(&self.registry, path, options, files)?;
            if !options.passes.is_default() {
                input.check_is_optimized()?;
            }
            if options.profile.is_some() && !matches!(input, Input::Translated(_)) {
                let path = path.display();
                let message =
                    format!("{path} is taken as it is, so a profile has nothing to guide");
                return Err(Failure::Usage(message));
            }
            build(input, path, files)
        })?
    }

    /// Finds what is wrong with the sources, and what the target lacks, without generating code.
    /// Whether the program fits, and whether assembler text in it is right, only a build tells.
    ///
    /// A source that the target takes as it is written is assembled, since that is its only check.
    pub fn check(
        &self,
        path: &Path,
        options: &Options,
        files: &(dyn Files + Sync),
    ) -> Result<Checked, Failure> {
        on_deep_stack(|| match Input::open(&self.registry, path, options, files)? {
            Input::Translated(source) => {
                let Compilation { sources, diagnostics, .. } =
                    link(&source, Linking::SourcesOnly)?.compilation;
                Ok(Checked { sources, warnings: diagnostics })
            }
            other => build(other, path, files).map(Checked::of),
        })?
    }

    /// The program as its front ends made it, as IR text. It names its sources as if it lay
    /// beside the file at `path`.
    pub fn ir_text(
        &self,
        path: &Path,
        options: &Options,
        files: &(dyn Files + Sync),
    ) -> Result<String, Failure> {
        on_deep_stack(|| {
            let source = Source::open(&self.registry, path, options, files)?;
            let mut linked = link(&source, Linking::SourcesOnly)?;
            let folder = path.parent().unwrap_or(path);
            Ok(ir_text(&source, &mut linked, |file| {
                file.strip_prefix(folder).unwrap_or(file).into()
            }))
        })?
    }
}

/// Runs `work` on a stack that is deep enough for any source within the limits.
pub fn on_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, Failure> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let thread =
            thread.map_err(|error| Failure::Usage(format!("cannot start compiling: {error}")))?;
        Ok(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

fn build(input: Input<'_>, path: &Path, files: &dyn Files) -> Result<Build, Failure> {
    match input {
        Input::Translated(source) => {
            let linked = link(&source, Linking::WithRoutines)?;
            assemble::translated(&source, generate(&source, linked)?)
        }
        Input::AsWritten(source) => assemble::as_written(&source, foreign_objects(&source)?),
        Input::Image(platform) => {
            let image =
                platform.chip.read_image(path, read_input(files, path)?, &platform.target)?;
            let mut inputs = vec![path.to_owned()];
            inputs.extend_from_slice(&platform.files);
            Ok(Build::new(stem(path), &platform, Text { inputs, ..Text::default() }, Some(image)))
        }
    }
}

/// Has the back end write the program.
fn generate(source: &Source<'_>, mut linked: Linked) -> Result<Text, Failure> {
    let notes = source.options.check.then(|| linked.add_notes());
    let mut diagnostics = std::mem::take(&mut linked.compilation.diagnostics);
    let (backend, passes) = (&source.platform.backend, &source.options.passes);
    let job = linked.job(source);
    let read = |path: &PathBuf| profile::read(source.files, path, job.sources, &mut diagnostics);
    let profile = source.options.profile.as_ref().map(read).transpose()?;
    let output = match &profile {
        _ if source.options.is_for_debugger => {
            backend.generate_described(&job, passes, profile.as_ref(), &mut diagnostics)
        }
        Some(profile) => {
            backend.generate_guided(&job, passes, profile, &mut diagnostics).map(|it| (it, None))
        }
        None => backend.generate_with(&job, passes, &mut diagnostics).map(|it| (it, None)),
    };
    let Linked { mut compilation, mut inputs, console_baud, glossary, mut fault_sites, .. } =
        linked;
    inputs.extend(source.options.profile.clone());
    compilation.diagnostics = diagnostics;
    match output {
        Some((mut output, description)) if !compilation.diagnostics.has_errors() => {
            fault_sites.claim_variables(&mut compilation.program, &mut output);
            let account = glossary
                .map(|it| Account::new(&compilation.program, source.level, it, description));
            Ok(Text { compilation, output, inputs, console_baud, account, notes, fault_sites })
        }
        _ => Err(compilation.into()),
    }
}

/// For a source that is taken as it is written: the text for those of its objects that are in
/// other languages, and the warnings of its own front end.
fn foreign_objects(source: &Source<'_>) -> Result<Text, Failure> {
    if is_generated(&source.bytes) {
        return Ok(Text::default());
    }
    let is_foreign = |path: &Path| {
        let language = source.registry.frontend_of(path).map(Frontend::name);
        path != source.path && language.is_some_and(|name| name != source.frontend.name())
    };
    let is_mixed = |sources: &Sources| sources.iter().any(|(_, file)| is_foreign(file.path()));
    match link(source, Linking::WithRoutines) {
        Ok(linked) if is_mixed(&linked.compilation.sources) => generate(source, linked),
        Ok(linked) => {
            let compilation = Compilation { program: Default::default(), ..linked.compilation };
            Ok(Text { compilation, console_baud: linked.console_baud, ..Text::default() })
        }
        Err(Failure::Errors { sources, diagnostics }) if is_mixed(&sources) => {
            Err(Failure::Errors { sources, diagnostics })
        }
        // The assembler has the better account of what is wrong in its own language.
        Err(_) => Ok(Text::default()),
    }
}
