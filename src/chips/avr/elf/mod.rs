//! ELF files for the AVR, as GNU's tools have them.
//!
//! One is made from a finished build, so no other build pays for it. `outline` finds the functions
//! and the data, `dwarf` describes them, `sections` lays out the memories, and `write` packs it all.

mod dwarf;
mod lines;
mod outline;
mod read;
mod sections;
mod types;
mod write;

use retrocc_targets::Avr;

use crate::family::{Image, ImageFile};
use crate::paths::extension;
use crate::{Build, Failure};
use outline::Outline;
pub use read::{EepromContent, read, target_name};
use sections::Section;

/// GNU's linker gives each memory a range of addresses. Flash starts at 0.
const DATA_START: u64 = 0x80_0000;
const EEPROM_START: u64 = 0x81_0000;
const FUSES_START: u64 = 0x82_0000;
/// The section in which avr-libc's start-up code names the part.
const DEVICE_NOTE: &str = ".note.gnu.avr.deviceinfo";
/// The section in which we name the target, which also stands for a board and its clock.
const TARGET_NAME: &str = ".retrocc.target";

/// The file for a build, whose image is `image`.
pub fn file(build: &Build, image: &Image, part: &Avr) -> Result<ImageFile, Failure> {
    let Some(text) = build.files().first() else {
        return Err(Failure::Usage(
            "a finished image has no symbols or lines to make an ELF file from: name its source"
                .to_owned(),
        ));
    };
    let outline = Outline::new(build, image, text, part);
    let mut sections = sections::memories(image, outline.initial_values.clone(), part);
    sections.push(sections::device_note(part));
    sections.push(sections::simavr_settings(part, build.target.clock_hz));
    // The name of a user's own target may also be that of a built-in one.
    if !build.inputs.iter().any(|input| extension(input) == "toml") {
        sections.push(Section::unloaded(TARGET_NAME, name_bytes(&build.target.name)));
    }
    sections.extend(dwarf::sections(build, &outline).map_err(cannot_write)?);
    let bytes = write::executable(part, &sections, &outline.symbols()).map_err(cannot_write)?;
    Ok(ImageFile::new("elf", bytes))
}

fn cannot_write(error: impl std::fmt::Display) -> Failure {
    Failure::Usage(format!("cannot make the ELF file: {error}"))
}

/// A name as the file can hold it: a zero would end it.
fn name_bytes(name: &str) -> Vec<u8> {
    name.bytes().filter(|&byte| byte != 0).collect()
}
