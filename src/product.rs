//! A finished build.

use std::path::PathBuf;
use std::sync::Arc;

use retrocc_backend::{Output, TextFile, Usage};
use retrocc_frontend::Compilation;
use retrocc_interpreter::Notes;
use retrocc_ir::Program;
use retrocc_machine::{Machine, Setup};
use retrocc_source::{Diagnostics, FileId, Sources, Span};
use retrocc_targets::Target;

use crate::Failure;
use crate::account::Account;
use crate::assemble::Text;
use crate::chips::interpreter::checked_machine;
use crate::family::{Family, Image, ImageFile, ImageKind};
use crate::fault_sites::FaultSites;
use crate::platform::Platform;
#[cfg(feature = "cli")]
use crate::variance::Variance;

/// A program that is ready for its target.
pub struct Build {
    name: String,
    pub(crate) target: Target,
    pub(crate) chip: Arc<dyn Family>,
    pub(crate) sources: Sources,
    pub(crate) warnings: Diagnostics,
    /// The types and names of what is reported. Its functions have lost their bodies.
    pub(crate) program: Program,
    pub(crate) output: Output,
    /// There are some if its runs are checked.
    notes: Option<Notes>,
    /// `None` if no chip runs the target's text.
    pub(crate) image: Option<Image>,
    /// Every file that was read.
    pub(crate) inputs: Vec<PathBuf>,
    /// The names of the programs in the top file, if it holds several.
    parts: Vec<String>,
    console_baud: Option<u32>,
    /// There is one if a back end has written its text for a debugger.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the debugger reads it"))]
    pub(crate) account: Option<Account>,
    pub(crate) fault_sites: FaultSites,
    /// What may differ from target to target.
    #[cfg(feature = "cli")]
    pub(crate) variance: Variance,
}

impl Build {
    pub(crate) fn new(
        name: String,
        platform: &Platform,
        text: Text,
        image: Option<Image>,
    ) -> Build {
        let Text { compilation, output, inputs, console_baud, account, notes, fault_sites } = text;
        let Compilation { sources, diagnostics, mut program, parts } = compilation;
        #[cfg(feature = "cli")]
        let variance =
            Variance::of(&program, crate::macros::asks_target(platform, &sources, &inputs));
        // Dropping a body recurses as deep as it nests, so it is done here, on the deep stack.
        for function in program.functions.values_mut() {
            function.body.clear();
        }
        program.constants.clear();
        Build {
            name,
            target: platform.target.clone(),
            chip: Arc::clone(&platform.chip),
            sources,
            warnings: diagnostics,
            program,
            output,
            notes,
            image,
            inputs,
            parts,
            account,
            fault_sites,
            console_baud: console_baud.or(platform.chip.console_baud()),
            #[cfg(feature = "cli")]
            variance,
        }
    }

    /// The rate to listen at: the first constant one that the program gives its console, or else
    /// the target's.
    pub fn console_baud(&self) -> Option<u32> {
        self.console_baud
    }

    /// The name of its output files, without an extension.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The target that it is for.
    pub fn target(&self) -> &Target {
        &self.target
    }

    /// The files that were compiled.
    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// The names of the programs in the top file, if it holds several. [`Options::part`](crate::Options::part) chooses one.
    pub fn parts(&self) -> &[String] {
        &self.parts
    }

    /// The warnings.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }

    /// The target's source text, the top file first.
    pub fn files(&self) -> &[TextFile] {
        &self.output.files
    }

    /// The name and content of each file of the user's that the text needs beside it.
    pub fn copies(&self) -> &[(String, Vec<u8>)] {
        &self.output.copies
    }

    /// The bytes that go into the chip: an AVR's flash, or a Propeller's hub memory.
    pub fn image(&self) -> Option<&[u8]> {
        self.image.as_ref()?.bytes()
    }

    /// A file for a loader, as `--emit image`, `--emit eeprom` or `--emit elf` writes it.
    pub fn image_file(&self, kind: ImageKind) -> Result<ImageFile, Failure> {
        if kind == ImageKind::Elf {
            return self.chip.write_elf(self, self.runnable()?);
        }
        let file = self.chip.write_image(self.runnable()?, kind);
        file.ok_or_else(|| {
            Failure::Usage(format!("the target {} has no such image", self.target.name))
        })
    }

    /// How full it makes each memory.
    pub fn usage(&self) -> impl Iterator<Item = &Usage> {
        self.image.iter().flat_map(|image| &image.usage).chain(&self.output.usage)
    }

    pub(crate) fn runnable(&self) -> Result<&Image, Failure> {
        let text_only = || {
            Failure::Usage(format!(
                "the target {} gives only text: no built-in chip runs it",
                self.target.name
            ))
        };
        self.image.as_ref().ok_or_else(text_only)
    }

    /// The rate that the chip starts at. A Propeller program may set its own.
    #[cfg(feature = "cli")]
    pub(crate) fn clock_hz(&self) -> Result<u32, Failure> {
        Ok(self.machine(&Setup::default())?.clock_hz())
    }

    pub(crate) fn machine(&self, setup: &Setup) -> Result<Box<dyn Machine + '_>, Failure> {
        let (image, clock_hz) = (self.runnable()?, self.target.clock_hz);
        Ok(match &self.notes {
            Some(notes) => checked_machine(image, notes, clock_hz, setup),
            None => self.chip.machine(image, clock_hz, setup),
        })
    }

    /// Whether a file is one of the user's, and neither built in nor generated.
    pub(crate) fn is_users(&self, file: FileId) -> bool {
        self.inputs.iter().any(|input| input == self.sources[file].path())
    }

    /// The source of the instruction at an address.
    pub(crate) fn span_at(&self, address: u32) -> Span {
        self.image
            .as_ref()
            .and_then(|image| image.placement_at(address))
            .map_or(Span::NONE, |placement| placement.source)
    }
}
