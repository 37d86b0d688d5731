//! The sections that stand for the memories, and those that tell other tools which chip this is.

use std::ops::Range;

use object::elf::{self, SectionFlags, SectionType};
use retrocc_targets::Avr;

use super::{DATA_START, DEVICE_NOTE, name_bytes};
use crate::family::Image;

/// The tags of simavr's settings, and the room that it has for a name.
const SIMAVR_NAME: u8 = 1;
const SIMAVR_CLOCK: u8 = 2;
const SIMAVR_NAME_BYTES: usize = 64;

pub struct Section {
    pub name: &'static str,
    pub kind: SectionType,
    pub flags: SectionFlags,
    /// Where the running program has it.
    pub address: u64,
    /// Where a loader puts its content.
    pub load_address: u64,
    pub size: u64,
    pub content: Vec<u8>,
}

impl Section {
    /// One that only tools read.
    pub fn unloaded(name: &'static str, content: Vec<u8>) -> Section {
        Section {
            name,
            kind: elf::SHT_PROGBITS,
            flags: SectionFlags::default(),
            address: 0,
            load_address: 0,
            size: content.len() as u64,
            content,
        }
    }

    fn in_flash(name: &'static str, address: usize, content: &[u8]) -> Section {
        Section {
            flags: elf::SHF_ALLOC,
            address: address as u64,
            load_address: address as u64,
            ..Section::unloaded(name, content.to_vec())
        }
    }

    pub fn has(&self, flag: SectionFlags) -> bool {
        self.flags.0 & flag.0 != 0
    }

    pub fn holds(&self, address: u64) -> bool {
        self.has(elf::SHF_ALLOC) && (self.address..self.address + self.size).contains(&address)
    }
}

/// Divides the image as GNU's linker would. `.data` and `.bss` add up to its static RAM.
pub fn memories(image: &Image, initial_values: Option<Range<u32>>, part: &Avr) -> Vec<Section> {
    let flash = image.bytes().unwrap_or_default();
    let copied = initial_values.unwrap_or(image.code_bytes..image.code_bytes);
    let (text, rest) = flash.split_at(copied.start as usize);
    // An image ends as aligned as its strictest table is. What fills it up is not copied to RAM.
    let (data, filler) = rest.split_at(copied.len());
    let ram = DATA_START + u64::from(part.ram_start);
    let (variables, bss) = (elf::SHF_ALLOC | elf::SHF_WRITE, ram + data.len() as u64);
    let mut sections = vec![
        Section {
            flags: elf::SHF_ALLOC | elf::SHF_EXECINSTR,
            ..Section::in_flash(".text", 0, text)
        },
        Section { flags: variables, address: ram, ..Section::in_flash(".data", text.len(), data) },
        Section::in_flash(".fill", text.len() + data.len(), filler),
        Section {
            name: ".bss",
            kind: elf::SHT_NOBITS,
            flags: variables,
            address: bss,
            load_address: bss,
            size: u64::from(image.data_bytes).saturating_sub(data.len() as u64),
            content: Vec::new(),
        },
    ];
    sections.retain(|section| section.size > 0);
    sections
}

/// The part's name and memories, from which `avr-objdump -Pmem-usage` tells how full they are.
pub fn device_note(part: &Avr) -> Section {
    let flash = [0, part.flash_bytes];
    let ram = [part.ram_start.into(), part.ram_bytes.into()];
    let eeprom = [0, part.eeprom_bytes.into()];
    // A table of offsets opens with its own size. Its one entry is the name's place among the strings.
    let offsets = [8, 1];
    let mut description = words([flash, ram, eeprom, offsets].as_flattened());
    description.push(0);
    description.extend(name_bytes(&part.mcu));
    description.extend([0, 0]);

    let (owner, kind) = (b"AVR\0", 1);
    let mut note = words(&[owner.len() as u32, description.len() as u32, kind]);
    note.extend(owner);
    note.extend(description);
    note.resize(note.len().next_multiple_of(4), 0);
    Section { kind: elf::SHT_NOTE, ..Section::unloaded(DEVICE_NOTE, note) }
}

/// The part's name and clock, so that simavr needs no flags.
pub fn simavr_settings(part: &Avr, clock_hz: u32) -> Section {
    let mut name = name_bytes(&part.mcu);
    name.truncate(SIMAVR_NAME_BYTES - 1);
    name.push(0);
    let mut settings = Vec::new();
    for (tag, value) in [(SIMAVR_NAME, name), (SIMAVR_CLOCK, words(&[clock_hz]))] {
        settings.extend([tag, value.len() as u8]);
        settings.extend(value);
    }
    Section::unloaded(".mmcu", settings)
}

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}
