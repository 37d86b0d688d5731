//! Packs sections and symbols into an executable.

use object::Endianness;
use object::elf::{self, FileFlags, SymbolInfo};
use object::write::elf::{FileHeader, ProgramHeader, SectionHeader, Sym, Writer};
use retrocc_targets::Avr;
use retrocc_targets::avr::Feature;

use super::name_bytes;
use super::outline::Symbol;
use super::sections::Section;

/// The null section and the null symbol come first.
const FIRST_INDEX: u32 = 1;

pub fn executable(
    part: &Avr,
    sections: &[Section],
    symbols: &[Symbol<'_>],
) -> object::write::Result<Vec<u8>> {
    let names: Vec<Vec<u8>> = symbols.iter().map(|symbol| name_bytes(symbol.name)).collect();
    let mut file = Vec::new();
    let mut writer = Writer::new_single_phase(Endianness::Little, false, &mut file);
    writer.write_file_header(&FileHeader {
        e_type: elf::ET_EXEC,
        e_machine: elf::EM_AVR,
        e_flags: architecture(part),
        ..FileHeader::default()
    })?;
    let loaded = sections.iter().filter(|section| section.has(elf::SHF_ALLOC));
    writer.write_program_headers_placeholder(loaded.count() as u32);

    let (mut headers, mut segments) = (Vec::new(), Vec::new());
    for section in sections {
        let alignment = if section.kind == elf::SHT_NOTE { 4 } else { 1 };
        let offset = writer.write_align(alignment);
        writer.write(&section.content);
        let name = writer.add_section_name(section.name.as_bytes());
        headers.push(SectionHeader {
            sh_name: writer.section_name_offset(Some(name)),
            sh_type: section.kind,
            sh_flags: section.flags,
            sh_addr: section.address,
            sh_offset: offset,
            sh_size: section.size,
            sh_addralign: alignment,
            ..SectionHeader::default()
        });
        if section.has(elf::SHF_ALLOC) {
            segments.push(segment(section, offset));
        }
    }

    writer.write_null_symbol();
    for (symbol, name) in symbols.iter().zip(&names) {
        let name = writer.add_string(name);
        writer.write_symbol(&entry(symbol, writer.string_offset(Some(name)), sections));
    }
    writer.write_strtab()?;
    writer.write_shstrtab()?;

    writer.write_null_section_header();
    for header in &headers {
        writer.write_section_header(header);
    }
    writer.write_strtab_section_header();
    writer.write_symtab_section_header(FIRST_INDEX);
    writer.write_shstrtab_section_header();

    // Only now is it known where everything is.
    let mut head = Vec::new();
    writer.write_headers_to(&mut head, &segments)?;
    file[..head.len()].copy_from_slice(&head);
    Ok(file)
}

fn segment(section: &Section, offset: u64) -> ProgramHeader {
    let flags = if section.has(elf::SHF_EXECINSTR) {
        elf::PF_R | elf::PF_X
    } else if section.has(elf::SHF_WRITE) {
        elf::PF_R | elf::PF_W
    } else {
        elf::PF_R
    };
    ProgramHeader {
        p_type: elf::PT_LOAD,
        p_flags: flags,
        p_offset: offset,
        p_vaddr: section.address,
        p_paddr: section.load_address,
        p_filesz: section.content.len() as u64,
        p_memsz: section.size,
        p_align: 1,
    }
}

/// A variable that the program has put in a register or at a place of its own is in no section.
fn entry(symbol: &Symbol<'_>, name: u32, sections: &[Section]) -> Sym {
    let section = sections.iter().position(|section| section.holds(symbol.address));
    let kind = if symbol.is_function { elf::STT_FUNC } else { elf::STT_OBJECT };
    Sym {
        section: section.map(|index| FIRST_INDEX + index as u32),
        st_name: name,
        st_info: SymbolInfo::new(elf::STB_GLOBAL, kind),
        st_other: Default::default(),
        st_shndx: elf::SHN_ABS,
        st_value: symbol.address,
        st_size: symbol.size.into(),
    }
}

/// GNU's class of cores, which tells its tools the instructions and the size of a return address.
fn architecture(part: &Avr) -> FileFlags {
    let is_large = part.flash_bytes > part.reached_flash_bytes();
    match [Feature::Jmp, Feature::Mul, Feature::Movw].map(|feature| part.has(feature)) {
        _ if !part.has(Feature::Sram) => elf::EF_AVR_ARCH_AVR1,
        _ if part.return_address_bytes() == 3 => elf::EF_AVR_ARCH_AVR6,
        [true, true, _] if is_large => elf::EF_AVR_ARCH_AVR51,
        [true, true, _] => elf::EF_AVR_ARCH_AVR5,
        [true, false, _] if is_large => elf::EF_AVR_ARCH_AVR31,
        [true, false, true] => elf::EF_AVR_ARCH_AVR35,
        [true, false, false] => elf::EF_AVR_ARCH_AVR3,
        [false, true, _] => elf::EF_AVR_ARCH_AVR4,
        [false, false, true] => elf::EF_AVR_ARCH_AVR25,
        [false, false, false] => elf::EF_AVR_ARCH_AVR2,
    }
}
