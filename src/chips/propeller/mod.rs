//! The Propeller family: Spin text with PASM in it, `.binary` and `.eeprom` files, and the
//! Propeller simulator. Its assembler is the Spin compiler.

mod loading;
mod resolver;
mod scopes;

use std::path::Path;

use retrocc_backend::{Backend, Level, Output, Usage};
use retrocc_ir::Feature;
use retrocc_machine::{Machine, Part, Setup};
use retrocc_pasm::Pasm;
use retrocc_propeller_isa::HUB_RAM_BYTES;
use retrocc_propeller_isa::image::{FIRST_FRAME, Header, loaded};
use retrocc_propeller_isa::pasm::{Instruction, Opcode};
use retrocc_propeller_simulator::{MemoryMap, Simulator};
use retrocc_spin_backend::SpinBackend;
use retrocc_spin_compiler as spin;
use retrocc_targets::{Capacity, Chip, Propeller, Table, Target};

use crate::family::{Assembly, Family, Image, ImageFile, ImageKind, Placement, Protocol};
use crate::{Failure, macros};
use loading::Download;
use resolver::SpinFiles;

/// The pins of the EEPROM that the chip's ROM boots from.
const EEPROM_CLOCK_PIN: u8 = 28;
const EEPROM_DATA_PIN: u8 = 29;

struct Loaded {
    /// All of hub RAM, as the loader leaves it.
    ram: Vec<u8>,
    map: MemoryMap,
}

impl Family for Propeller {
    fn name() -> &'static str {
        "Propeller"
    }

    fn table() -> &'static str {
        "propeller"
    }

    fn read(table: &Table<'_>, clock_hz: u32) -> Propeller {
        Propeller::from_table(table, clock_hz)
    }

    fn backends() -> &'static [&'static str] {
        &["pasm", "spin"]
    }

    fn image_extensions() -> &'static [&'static str] {
        &["binary", "eeprom"]
    }

    fn image_target() -> Option<&'static str> {
        Some("propeller-spin")
    }

    fn backend(&self, name: &str) -> Box<dyn Backend> {
        if name == SpinBackend.name() { Box::new(SpinBackend) } else { Box::new(Pasm) }
    }

    fn macros(&self) -> Vec<String> {
        macros::console_pins(self.console.receive_pin, self.console.transmit_pin).into()
    }

    fn assemble(&self, assembly: &mut Assembly<'_>) -> Option<Image> {
        let mut resolver = SpinFiles::new(assembly);
        let options = spin::Options { drop_unused: assembly.level == Level::Size };
        let Assembly { top, sources, diagnostics, .. } = assembly;
        let program = spin::compile(*top, options, sources, &mut resolver, diagnostics);
        assembly.included = resolver.included;
        let program = program?;

        let mut image = load(&program.image, memory_map(&program, assembly.output))?;
        // Native code keeps its variables among its `DAT`.
        let native_data = assembly.output.data_sizes.iter().map(|(_, size)| size).sum();
        image.data_bytes = image.data_bytes.max(native_data);
        // Of two symbols with one name, the top object's is entered last, and stays.
        for label in program.objects.iter().rev().flat_map(|object| &object.labels) {
            image.symbols.insert(label.name.clone(), label.address);
        }
        for variable in &program.variables {
            image.symbols.insert(variable.name.clone(), variable.address);
            image
                .variables
                .push((variable.name.clone(), scopes::type_of(variable.size, variable.count)));
        }
        #[cfg(feature = "cli")]
        for method in program.objects.iter().flat_map(|object| &object.methods) {
            image.methods.push((method.name.clone(), method.bytes.clone()));
        }
        for line in &program.lines {
            let mut placement =
                Placement::new(line.bytes.start, line.bytes.len() as u32, line.span);
            placement.cog_address = line.cog_address;
            image.placements.push(placement);
        }
        if assembly.is_for_debugger {
            image.scopes = scopes::of(&program, assembly.sources);
        }
        Some(image)
    }

    /// The image sets the clock.
    fn machine<'a>(&'a self, image: &'a Image, _: u32, setup: &Setup) -> Box<dyn Machine + 'a> {
        let Loaded { ram, map } = loaded_from(image);
        Box::new(Simulator::new(self, ram, setup).with_map(map.clone()))
    }

    fn board_parts(&self, image: &Image, setup: &Setup) -> Vec<(&'static str, Box<dyn Part>)> {
        let eeprom = retrocc_parts::boot_eeprom(EEPROM_CLOCK_PIN, EEPROM_DATA_PIN, hub_ram(image));
        let baud = setup.baud.unwrap_or(self.console.baud);
        let mut parts = vec![
            ("the boot EEPROM", eeprom),
            ("the terminal", retrocc_parts::rate_checker(self.console.transmit_pin, baud)),
        ];
        parts.extend(self.mcp3208.map(|wiring| ("the MCP3208", retrocc_parts::converter(wiring))));
        parts
    }

    fn core_name(&self) -> &'static str {
        "cog"
    }

    fn disassemble(&self, image: &Image, address: u32) -> Option<String> {
        retrocc_propeller_isa::disassemble(hub_ram(image), address as usize)
    }

    fn capacity(&self) -> Option<Capacity> {
        Some(Capacity::shared(HUB_RAM_BYTES as u32))
    }

    fn pins_taken_by(&self, feature: Feature) -> u32 {
        match (feature, self.mcp3208) {
            (Feature::Console, _) => 1 << self.console.transmit_pin | 1 << self.console.receive_pin,
            (Feature::Analog, Some(wiring)) => {
                1 << wiring.select_pin
                    | 1 << wiring.clock_pin
                    | 1 << wiring.to_converter_pin
                    | 1 << wiring.from_converter_pin
            }
            _ => 0,
        }
    }

    /// A bit lasts a whole number of cycles.
    fn nearest_baud(&self, baud: u32, clock_hz: u32) -> Option<u32> {
        Some(clock_hz / (clock_hz / baud).max(1))
    }

    fn write_image(&self, image: &Image, kind: ImageKind) -> Option<ImageFile> {
        Some(match kind {
            ImageKind::Plain => ImageFile::new("binary", image.bytes()?.to_vec()),
            ImageKind::Eeprom => ImageFile::new("eeprom", hub_ram(image).to_vec()),
            ImageKind::Elf => return None,
        })
    }

    fn read_image(&self, path: &Path, bytes: Vec<u8>, _: &Target) -> Result<Image, Failure> {
        load(&bytes, MemoryMap::default()).ok_or_else(|| {
            let path = path.display();
            Failure::Usage(format!("{path} is not a Propeller image, or it is cut short"))
        })
    }

    fn protocol(
        &self,
        image: &Image,
        kind: ImageKind,
        _: &Target,
    ) -> Result<Box<dyn Protocol>, Failure> {
        let ram = hub_ram(image);
        if ram.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte)) != 0 {
            let message =
                "the image has a bad checksum, so the chip would refuse it: build it again";
            return Err(Failure::Usage(message.to_owned()));
        }
        let length = image.bytes().unwrap_or_default().len().next_multiple_of(4);
        let is_for_eeprom = kind == ImageKind::Eeprom;
        Ok(Box::new(Download { image: ram[..length].to_vec(), is_for_eeprom }))
    }

    fn console_baud(&self) -> Option<u32> {
        Some(self.console.baud)
    }

    fn cycles(&self, image: &Image, placement: &Placement, line: &str) -> Option<&'static str> {
        let is_data = line.split_whitespace().take(2).any(|word| word == "long");
        if is_data || placement.cog_address.is_none() {
            return None;
        }
        let long = hub_ram(image).get(placement.address as usize..)?.first_chunk()?;
        Some(match Instruction(u32::from_le_bytes(*long)).opcode() {
            Opcode::HubByte | Opcode::HubWord | Opcode::HubLong | Opcode::HubOp => "8-23",
            Opcode::Djnz | Opcode::Tjnz | Opcode::Tjz => "4/8",
            Opcode::Waitpeq | Opcode::Waitpne | Opcode::Waitcnt => "6+",
            Opcode::Waitvid => "4+",
            _ => "4",
        })
    }

    fn chip(&self) -> Chip {
        Chip::Propeller(self.clone())
    }
}

/// `None` if `bytes` are no image.
fn load(bytes: &[u8], map: MemoryMap) -> Option<Image> {
    let (header, ram) = (Header::read(bytes)?, loaded(bytes)?);
    let used = u32::from(header.locals) - FIRST_FRAME.len() as u32;
    let mut image = Image::new(ram[..header.variables.into()].to_vec());
    image.code_bytes = used;
    image.data_bytes = used.saturating_sub(header.variables.into());
    let capacity = HUB_RAM_BYTES as u32;
    image.usage.push(Usage { memory: "hub RAM".to_owned(), unit: "bytes", used, capacity });
    image.attach(Loaded { ram, map });
    Some(image)
}

fn loaded_from(image: &Image) -> &Loaded {
    image.attachment().expect("`load` has made the image")
}

fn hub_ram(image: &Image) -> &[u8] {
    &loaded_from(image).ram
}

fn memory_map(program: &spin::Program, output: &Output) -> MemoryMap {
    let mut map = MemoryMap { variables: program.extents.clone(), ..MemoryMap::default() };
    let mut cog_program = 0;
    for label in program.objects.iter().flat_map(|object| &object.labels) {
        let Some(register) = label.cog_address else { continue };
        if register == 0 {
            cog_program = label.address;
        }
        if output.stacks.iter().any(|piece| piece.symbol.as_ref() == Some(&label.name)) {
            map.stack_pointers.push((cog_program as u16, register as u16));
        }
    }
    map
}
