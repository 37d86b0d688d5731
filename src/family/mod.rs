//! What every family of chips implements.
//!
//! A [`Family`] takes a program from a back end's text to a running machine. It knows no language,
//! and nothing else in the driver knows a chip. `examples/pebble` adds one from outside.

mod assembly;
mod image;
mod loading;
#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the debugger reads it"))]
pub(crate) mod scopes;

use std::path::Path;

use retrocc_backend::Backend;
use retrocc_ir::Feature;
use retrocc_machine::{Machine, Part, Setup};
use retrocc_targets::{Capacity, Chip, Table, Target};

use crate::{Build, Failure};
pub use assembly::Assembly;
pub use image::{Image, ImageFile, ImageKind, Placement};
pub use loading::{Line, LoadError, Programmer, Progress, Protocol, ToolRun};

/// A kind of chip. The type stands for the family, and a value of it holds the facts of one chip
/// or board, as its target file gives them.
///
/// [`Compiler::with_family`](crate::Compiler::with_family) adds one. Later releases add methods,
/// each with a default.
pub trait Family: Send + Sync {
    /// What messages call it, such as `AVR`.
    fn name() -> &'static str
    where
        Self: Sized;

    /// The name of its table in a target file, such as `avr`. If that is empty, it has none, and
    /// [`read`](Family::read) gets the whole file.
    fn table() -> &'static str
    where
        Self: Sized;

    /// Reads that table. What is wrong in it is reported by `table`, and the result is then dropped.
    fn read(table: &Table<'_>, clock_hz: u32) -> Self
    where
        Self: Sized;

    /// The names of its own back ends. A target file that names one must have the family's table.
    fn backends() -> &'static [&'static str]
    where
        Self: Sized;

    /// The name and the TOML text of each target that it adds to those of [`Target::built_in`].
    fn targets() -> &'static [(&'static str, &'static str)]
    where
        Self: Sized,
    {
        &[]
    }

    /// The run-time libraries that it adds to those that serve every chip.
    fn libraries() -> Vec<Library>
    where
        Self: Sized,
    {
        Vec::new()
    }

    /// The extensions of the files that [`read_image`](Family::read_image) takes, in lower case.
    fn image_extensions() -> &'static [&'static str]
    where
        Self: Sized,
    {
        &["bin"]
    }

    /// The target of an image file when none is named, if the chips are enough alike for that.
    fn image_target() -> Option<&'static str>
    where
        Self: Sized,
    {
        None
    }

    /// The name of the target that an image file says it was built for.
    fn target_named_in(_image_file: &[u8]) -> Option<String>
    where
        Self: Sized,
    {
        None
    }

    /// One of its [back ends](Family::backends). This is how a back end gets the chip's facts.
    fn backend(&self, name: &str) -> Box<dyn Backend>;

    /// Macros that tell every program which chip this is, each as `NAME text`. The one that names
    /// the family, such as `__AVR__`, comes from the name of its [table](Family::table).
    fn macros(&self) -> Vec<String> {
        Vec::new()
    }

    /// Macros that give the built-in objects the facts of the chip, each as `NAME text` or
    /// `NAME(a, b) text`. Programs do not see them.
    fn object_macros(&self, _target: &Target) -> Vec<String> {
        Vec::new()
    }

    /// The name and the PMC text of each built-in object that it adds to those that serve every chip.
    fn objects(&self, _target: &Target) -> Vec<(&'static str, String)> {
        Vec::new()
    }

    /// Makes the image from text. Gives `None` after reporting errors.
    fn assemble(&self, assembly: &mut Assembly<'_>) -> Option<Image>;

    /// The chip just after reset, with an image in it that this family has made or read.
    fn machine<'a>(
        &'a self,
        image: &'a Image,
        clock_hz: u32,
        setup: &Setup,
    ) -> Box<dyn Machine + 'a>;

    /// The parts that its board has of itself, with their names. Each gives way to any part that the
    /// user wires to one of its pins.
    fn board_parts(&self, _image: &Image, _setup: &Setup) -> Vec<(&'static str, Box<dyn Part>)> {
        Vec::new()
    }

    /// What messages call one of the things that run side by side.
    fn core_name(&self) -> &'static str {
        "task"
    }

    /// How much its memories hold, if they have a limit that programs should fit themselves to.
    fn capacity(&self) -> Option<Capacity>;

    /// The pins that a feature such as the console takes for itself: bit n is pin n.
    fn pins_taken_by(&self, _feature: Feature) -> u32 {
        0
    }

    /// Why a program cannot drive a pin from 0 to 31, as in `the chip lacks it`; `None` if it can.
    fn why_not_driven(&self, _pin: u8) -> Option<&'static str> {
        None
    }

    /// The rate that the console has when it is asked for `baud`, if that is known.
    fn nearest_baud(&self, _baud: u32, _clock_hz: u32) -> Option<u32> {
        None
    }

    /// The number of the timer that a program takes by using `cnt`, if it takes one.
    fn clock_timer(&self) -> Option<u8> {
        None
    }

    /// A file for a loader, if the family has that kind. By default it is the image's bytes.
    fn write_image(&self, image: &Image, kind: ImageKind) -> Option<ImageFile> {
        match kind {
            ImageKind::Plain => Some(ImageFile::new("bin", image.bytes()?.to_vec())),
            _ => None,
        }
    }

    /// The ELF file for a build, whose image is `image`.
    fn write_elf(&self, build: &Build, _image: &Image) -> Result<ImageFile, Failure> {
        let name = &build.target().name;
        Err(Failure::Usage(format!("the target {name} has no ELF files: name an AVR with -t")))
    }

    /// The image in a file from any compiler. By default it is the file's bytes.
    fn read_image(&self, path: &Path, bytes: Vec<u8>, target: &Target) -> Result<Image, Failure> {
        let room = self.capacity().map_or(usize::MAX, |capacity| capacity.code_bytes as usize);
        if bytes.len() > room {
            let (path, length, target) = (path.display(), bytes.len(), &target.name);
            return Err(Failure::Usage(format!(
                "{path} has {length} bytes, but {target} has room for {room}"
            )));
        }
        Ok(Image::new(bytes))
    }

    /// How `retrocc load` gives an image to a board over a serial line. `kind` is
    /// [`Eeprom`](ImageKind::Eeprom) for `--eeprom`. What cannot be loaded is refused here, before
    /// any port is opened.
    fn protocol(
        &self,
        _image: &Image,
        _kind: ImageKind,
        target: &Target,
    ) -> Result<Box<dyn Protocol>, Failure> {
        let name = &target.name;
        Err(Failure::Usage(format!("the target {name} has no loader: name a board's with -t")))
    }

    /// How `retrocc load --programmer` has another tool write an image.
    fn programmer_run(
        &self,
        _image: &Image,
        _programmer: Programmer<'_>,
        target: &Target,
    ) -> Result<ToolRun, Failure> {
        let name = &target.name;
        Err(Failure::Usage(format!(
            "the target {name} takes no programmer: leave out --programmer, or name a chip with -t"
        )))
    }

    /// The rate of the console, unless the program sets another.
    fn console_baud(&self) -> Option<u32> {
        None
    }

    /// For a listing, the cycles that the instruction at a place takes, such as `2` or `8-23`.
    /// `line` is its text.
    fn cycles(&self, _image: &Image, _placement: &Placement, _line: &str) -> Option<&'static str> {
        None
    }

    /// For a trace, the instruction at an address that no text is known for.
    fn disassemble(&self, _image: &Image, _address: u32) -> Option<String> {
        None
    }

    /// What [`Target::chip`] is to hold. That type has cases only for the AVR and the Propeller.
    fn chip(&self) -> Chip {
        Chip::Interpreter
    }
}

/// Routines in PMC, which a back end names with a [`Routine`](retrocc_backend::Routine).
#[derive(Clone, Copy, Debug)]
pub struct Library {
    pub(crate) name: &'static str,
    pub(crate) files: &'static [(&'static str, &'static str)],
}

impl Library {
    /// `files` are the name and the text of each file. They are compiled as one text.
    pub fn new(name: &'static str, files: &'static [(&'static str, &'static str)]) -> Library {
        Library { name, files }
    }
}
