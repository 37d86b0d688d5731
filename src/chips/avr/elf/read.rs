//! Reads an ELF file of avr-gcc's or of ours: flash, EEPROM and the names of the code.

use std::ops::Range;

use object::elf::{EM_AVR, ET_EXEC, FileHeader32, PT_LOAD};
use object::read::elf::{ElfFile32, FileHeader, ProgramHeader};
use object::{LittleEndian, Object, ObjectSection, ObjectSymbol, SectionKind};
use retrocc_targets::Avr;

use super::{DATA_START, DEVICE_NOTE, EEPROM_START, FUSES_START, TARGET_NAME};
use crate::family::Image;

const ERASED: u8 = 0xFF;
/// In the note on the device: the header, the owner's name, and six sizes and addresses.
const OFFSET_TABLE: usize = 12 + 4 + 6 * 4;

type File<'a> = ElfFile32<'a, LittleEndian>;

/// What an image puts in the EEPROM.
pub struct EepromContent(pub Vec<u8>);

/// An error goes on from the file's name: "is damaged".
pub fn read(bytes: &[u8], part: &Avr) -> Result<Image, String> {
    if !bytes.starts_with(b"\x7FELF") {
        return Err("is no ELF file".to_owned());
    }
    // The field for the machine has the same place in every kind of ELF file.
    let machine = size_of::<object::elf::Ident>() + 2;
    if bytes.get(machine..machine + 2).is_some_and(|field| field != EM_AVR.0.to_le_bytes()) {
        return Err("is an ELF file for another processor than the AVR".to_owned());
    }
    let file = File::parse(bytes).map_err(|error| format!("is damaged: {error}"))?;
    let header: &FileHeader32<LittleEndian> = file.elf_header();
    if header.e_type(LittleEndian) != ET_EXEC {
        return Err("is not yet linked: run it through avr-gcc without -c".to_owned());
    }
    if let Some(mcu) = device(&file).filter(|mcu| model(mcu) != model(&part.mcu)) {
        return Err(format!(
            "was built for the {mcu}, but the target has an {}: choose another with -t",
            part.mcu
        ));
    }

    let (mut flash, mut eeprom) = (Vec::new(), Vec::new());
    for segment in file.elf_program_headers() {
        if segment.p_type(LittleEndian) != PT_LOAD || segment.p_filesz(LittleEndian) == 0 {
            continue;
        }
        let content =
            segment.data(LittleEndian, bytes).map_err(|()| "is damaged: it is cut short")?;
        let (memory, name, start, room) = match u64::from(segment.p_paddr(LittleEndian)) {
            address @ ..DATA_START => (&mut flash, "flash", address, part.reached_flash_bytes()),
            address @ EEPROM_START..FUSES_START => {
                (&mut eeprom, "EEPROM", address - EEPROM_START, part.eeprom_bytes.into())
            }
            // The start-up code fills RAM, and the target file stands for the fuses.
            _ => continue,
        };
        let end = start + content.len() as u64;
        if end > room.into() {
            return Err(format!("needs {end} bytes of {name}, but the {} has {room}", part.mcu));
        }
        memory.resize(memory.len().max(end as usize), ERASED);
        memory[start as usize..end as usize].copy_from_slice(content);
    }
    if flash.is_empty() {
        return Err("holds no code".to_owned());
    }

    let mut image = Image::new(flash);
    image.symbols = labels(&file).map(|(name, code)| (name, code.start)).collect();
    #[cfg(feature = "cli")]
    image.methods.extend(labels(&file).filter(|(_, code)| code.end <= image.code_bytes));
    let in_ram = file.sections().filter(|it| (DATA_START..EEPROM_START).contains(&it.address()));
    image.data_bytes =
        in_ram.fold(0, |sum: u32, section| sum.saturating_add(section.size() as u32));
    image.attach(EepromContent(eeprom));
    Ok(image)
}

/// The target that retrocc built a file for.
pub fn target_name(bytes: &[u8]) -> Option<String> {
    let file = File::parse(bytes).ok()?;
    let name = str::from_utf8(file.section_by_name(TARGET_NAME)?.data().ok()?).ok()?;
    (!name.contains(char::is_control)).then(|| name.to_owned())
}

/// The functions and tables in flash. The linker's own marks have no size.
fn labels(file: &File<'_>) -> impl Iterator<Item = (String, Range<u32>)> {
    file.symbols().filter_map(|symbol| {
        let section = file.section_by_index(symbol.section_index()?).ok()?;
        let is_label = section.kind() == SectionKind::Text && symbol.size() > 0;
        let name =
            symbol.name().ok().filter(|name| is_label && !name.contains(char::is_control))?;
        let start = symbol.address() as u32;
        Some((name.to_owned(), start..start.saturating_add(symbol.size() as u32)))
    })
}

/// The part that avr-libc's start-up code was for, from the strings after the note's offset table.
fn device<'a>(file: &File<'a>) -> Option<&'a str> {
    let note = file.section_by_name(DEVICE_NOTE)?.data().ok()?;
    let strings = note.get(OFFSET_TABLE + 8..)?;
    let name = strings.split(|&byte| byte == 0).find(|name| name.starts_with(b"at"))?;
    str::from_utf8(name).ok().filter(|name| name.bytes().all(|byte| byte.is_ascii_alphanumeric()))
}

/// A part's name without the letters of its variant: an ATmega328P runs an ATmega328's programs.
fn model(mcu: &str) -> &str {
    mcu.trim_end_matches(|letter: char| letter.is_ascii_alphabetic())
}
