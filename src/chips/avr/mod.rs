//! The AVR family: GNU assembler text, Intel HEX and ELF, and the AVR simulator.

mod elf;
mod facts;
mod loading;
mod watched;
mod waves;

use std::path::Path;

use retrocc_avr_assembler::{self as assembler, read_hex, write_hex};
use retrocc_avr_backend::AvrBackend;
use retrocc_avr_isa::{Instruction, disassemble};
use retrocc_avr_simulator::Simulator;
use retrocc_backend::{Backend, Level, Output, Usage};
use retrocc_ir::{Feature, Global, Program};
use retrocc_machine::{Machine, Memory, Setup};
use retrocc_source::{Diagnostic, Diagnostics, Sources, Span};
use retrocc_targets::avr::Uart;
use retrocc_targets::hardware::Hardware;
use retrocc_targets::{Avr, Capacity, Chip, Table, Target};

use crate::family::{
    Assembly, Family, Image, ImageFile, ImageKind, Library, Placement, Programmer, Protocol,
    ToolRun,
};
use crate::paths::extension;
use crate::{Build, Failure, macros};
use elf::EepromContent;
use loading::Upload;
use watched::Watched;

/// An AVR part: what the compiler knows of it, and what only the simulator does.
pub struct AvrChip {
    part: Avr,
    hardware: Hardware,
}

impl Family for AvrChip {
    fn name() -> &'static str {
        "AVR"
    }

    fn table() -> &'static str {
        "avr"
    }

    fn read(table: &Table<'_>, clock_hz: u32) -> AvrChip {
        let (part, hardware) = Hardware::from_table(table, clock_hz);
        AvrChip { part, hardware }
    }

    fn backends() -> &'static [&'static str] {
        &["avr"]
    }

    fn libraries() -> Vec<Library> {
        vec![Library::new("avr", retrocc_runtime::AVR)]
    }

    fn image_extensions() -> &'static [&'static str] {
        &["hex", "elf"]
    }

    fn target_named_in(image_file: &[u8]) -> Option<String> {
        elf::target_name(image_file)
    }

    fn backend(&self, _: &str) -> Box<dyn Backend> {
        Box::new(AvrBackend)
    }

    fn objects(&self, _: &Target) -> Vec<(&'static str, String)> {
        vec![("AVR", retrocc_runtime::AVR_OBJECT.to_owned())]
    }

    fn macros(&self) -> Vec<String> {
        let mut macros = vec![macros::flag(&format!("AVR_{}", self.part.mcu))];
        if let Some(uart) = self.part.uart {
            macros.extend(macros::console_pins(uart.receive_pin, uart.transmit_pin));
        }
        macros
    }

    fn object_macros(&self, target: &Target) -> Vec<String> {
        facts::macros(&self.part, &self.hardware, target.clock_hz)
    }

    fn assemble(&self, assembly: &mut Assembly<'_>) -> Option<Image> {
        let Assembly { target, output, top, .. } = *assembly;
        let lines = assembly.lines();
        let text = assembly.sources[top].text();
        let mut found = Diagnostics::default();
        let code = assembler::assemble(text, top, &self.part, &mut found);
        let too_full = ram_overflow(output, target, assembly.program);
        if !too_full.is_empty() {
            // Addresses beyond 16 bits upset the assembler, and initial values fill the flash too.
            // Both are only consequences.
            if code.is_some() {
                assembly.diagnostics.extend(found);
            }
            assembly.diagnostics.extend(too_full);
            return None;
        }
        assembly.diagnostics.extend(found);
        let code = code?;
        let usage = flash_usage(&code.bytes, self.part.usable_flash_bytes());
        if let Some(error) = usage.overflow(target, label_sizes(text, &code)) {
            assembly.diagnostics.push(error.help(match assembly.level {
                Level::None => "-Os makes the smallest code",
                _ => "shorten the largest, or choose a larger chip: see `retrocc targets`",
            }));
            return None;
        }

        let mut image = Image::new(code.bytes);
        image.data_bytes = output.data_sizes.iter().map(|(_, size)| size).sum();
        image.usage.push(usage);
        image.symbols =
            code.symbols.into_iter().map(|(name, value)| (name, value as u32)).collect();
        for (line, (span, _)) in code.lines.iter().zip(lines) {
            if line.size > 0 {
                image.placements.push(Placement::new(line.address, line.size, span));
            }
        }
        let watched = Watched::new(assembly, &code.lines, &image);
        image.attach(watched);
        Some(image)
    }

    fn machine<'a>(
        &'a self,
        image: &'a Image,
        clock_hz: u32,
        setup: &Setup,
    ) -> Box<dyn Machine + 'a> {
        let flash = image.bytes().unwrap_or_default();
        let mut simulator = Simulator::new(&self.part, &self.hardware, clock_hz, flash, setup);
        if let Some(EepromContent(bytes)) = image.attachment() {
            simulator.preload(Memory::Eeprom, bytes);
        }
        Box::new(match image.attachment::<Watched>() {
            Some(watched) => watched.tell(simulator),
            None => simulator,
        })
    }

    fn capacity(&self) -> Option<Capacity> {
        Some(Capacity::separate(self.part.usable_flash_bytes(), self.part.ram_bytes.into()))
    }

    fn pins_taken_by(&self, feature: Feature) -> u32 {
        match (feature, self.part.uart) {
            (Feature::Console, Some(uart)) => 1 << uart.transmit_pin | 1 << uart.receive_pin,
            _ => 0,
        }
    }

    fn why_not_driven(&self, pin: u8) -> Option<&'static str> {
        if self.hardware.reset_pin == Some(pin) {
            return Some("its fuses make it the reset input");
        }
        let is_there = self.part.pins.get(usize::from(pin)).is_some_and(Option::is_some);
        (!is_there).then_some("the chip has no such pin")
    }

    fn nearest_baud(&self, baud: u32, clock_hz: u32) -> Option<u32> {
        let uart = Uart { baud: baud.min(clock_hz / 8 + 1), ..self.part.uart? };
        Some(uart.actual_baud(clock_hz))
    }

    fn clock_timer(&self) -> Option<u8> {
        let timer = retrocc_avr_backend::clock_timer(&self.part)?;
        self.part.timers.iter().position(|it| it.counter == timer.counter).map(|index| index as u8)
    }

    fn write_image(&self, image: &Image, kind: ImageKind) -> Option<ImageFile> {
        match kind {
            ImageKind::Plain => Some(ImageFile::new("hex", write_hex(image.bytes()?).into_bytes())),
            _ => None,
        }
    }

    fn write_elf(&self, build: &Build, image: &Image) -> Result<ImageFile, Failure> {
        elf::file(build, image, &self.part)
    }

    fn read_image(&self, path: &Path, bytes: Vec<u8>, target: &Target) -> Result<Image, Failure> {
        if extension(path) == "elf" {
            let mut image = elf::read(&bytes, &self.part)
                .map_err(|problem| Failure::Usage(format!("{} {problem}", path.display())))?;
            image.usage.push(flash_usage(
                image.bytes().unwrap_or_default(),
                self.part.reached_flash_bytes(),
            ));
            return Ok(image);
        }
        let mut sources = Sources::default();
        let file = sources.add(path, bytes);
        let text = sources[file].text();
        let error = match read_hex(text) {
            Ok(bytes) => {
                // The image may be a boot loader.
                let usage = flash_usage(&bytes, self.part.reached_flash_bytes());
                let Some(error) = usage.overflow(target, Vec::new()) else {
                    let mut image = Image::new(bytes);
                    image.usage.push(usage);
                    return Ok(image);
                };
                error
            }
            Err(error) => {
                let lines_before = text.split_inclusive('\n').take(error.line.saturating_sub(1));
                let start: usize = lines_before.map(str::len).sum();
                Diagnostic::error(Span::new(file, start..start), error.message)
            }
        };
        let mut diagnostics = Diagnostics::default();
        diagnostics.push(error);
        Err(Failure::Errors { sources, diagnostics })
    }

    fn protocol(
        &self,
        image: &Image,
        kind: ImageKind,
        target: &Target,
    ) -> Result<Box<dyn Protocol>, Failure> {
        if kind == ImageKind::Eeprom {
            let message = "an AVR keeps its program in flash, so leave out --eeprom";
            return Err(Failure::Usage(message.to_owned()));
        }
        Ok(Box::new(Upload::new(&self.part, self.hardware.loader, image, target)?))
    }

    fn programmer_run(
        &self,
        image: &Image,
        programmer: Programmer<'_>,
        _: &Target,
    ) -> Result<ToolRun, Failure> {
        loading::avrdude(&self.part, image, programmer)
    }

    fn console_baud(&self) -> Option<u32> {
        self.part.uart.map(|uart| uart.baud)
    }

    fn cycles(&self, image: &Image, placement: &Placement, line: &str) -> Option<&'static str> {
        let is_directive = line.trim_start().starts_with('.');
        if is_directive {
            return None;
        }
        let word = |address: u32| {
            Some(u16::from_le_bytes(*image.bytes()?.get(address as usize..)?.first_chunk()?))
        };
        let (first, second) = (word(placement.address)?, word(placement.address + 2).unwrap_or(0));
        let op = Instruction::decode(first, second)?.op;
        let form = op.form();
        match form.mnemonic {
            _ if placement.size != 2 * u32::from(form.words) => None,
            "brbs" | "brbc" => Some("1/2"),
            "cpse" | "sbrc" | "sbrs" | "sbic" | "sbis" => Some("1/2/3"),
            _ => ["1", "2", "3", "4", "5"].get(usize::from(op.cycles_on(&self.part)) - 1).copied(),
        }
    }

    fn disassemble(&self, image: &Image, address: u32) -> Option<String> {
        let label = |address| {
            let found = image.symbols.iter().find(|&(_, &value)| value == address);
            found.map(|(name, _)| name.as_str())
        };
        disassemble(image.bytes()?, address, &self.part, label)
    }

    fn chip(&self) -> Chip {
        Chip::Avr(Box::new(self.part.clone()))
    }
}

fn flash_usage(bytes: &[u8], capacity: u32) -> Usage {
    Usage { memory: "flash".to_owned(), unit: "bytes", used: bytes.len() as u32, capacity }
}

/// The errors for RAM that is too full, at the largest variable of the top file.
fn ram_overflow(output: &Output, target: &Target, program: &Program) -> Vec<Diagnostic> {
    let start = program.entry.map_or(Span::NONE, |entry| program.functions[entry].span);
    let is_in_ram =
        |global: &&Global| output.data_sizes.iter().any(|(name, _)| *name == global.name);
    let in_ram = program.globals.values().filter(is_in_ram).filter(|it| it.span.file == start.file);
    let largest = in_ram.max_by_key(|global| program.size_of(&global.ty));
    let span = largest.map_or(Span::NONE, |global| global.span);
    let errors =
        output.usage.iter().filter_map(|ram| ram.overflow(target, output.data_sizes.clone()));
    errors.map(|error| Diagnostic { span, ..error }).collect()
}

/// The bytes from each label that is not local to the next such label.
fn label_sizes(text: &str, code: &assembler::Assembly) -> Vec<(String, u32)> {
    let mut sizes: Vec<(String, u32)> = Vec::new();
    for (text, line) in text.lines().zip(&code.lines) {
        if let Some(label) = text.strip_suffix(':')
            && code.symbols.contains_key(label)
            && !label.starts_with('.')
        {
            sizes.push((label.to_owned(), 0));
        }
        if let Some((_, size)) = sizes.last_mut() {
            *size += line.size;
        }
    }
    sizes
}
