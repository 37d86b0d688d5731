//! Loads an AVR's flash through its boot loader, or has avrdude do it through a programmer.
//!
//! The steps are the same for every loader, and a [`Dialect`] words them.

mod stk500v1;
mod stk500v2;

use std::time::Duration;

use retrocc_avr_assembler::write_hex;
use retrocc_targets::hardware::{BootLoader, Hardware, LoaderProtocol};
use retrocc_targets::{Avr, Target};

use super::elf::EepromContent;
use crate::Failure;
use crate::family::{Image, Line, LoadError, Programmer, Progress, Protocol, ToolRun};
use stk500v1::Stk500v1;
use stk500v2::Stk500v2;

const ERASED: u8 = 0xFF;
const TRIES: usize = 4;
/// The reset reaches the chip through a capacitor, which must empty first.
const BEFORE_RESET: Duration = Duration::from_millis(50);
const RESET_PULSE: Duration = Duration::from_millis(1);
/// Arduino's fuses hold the chip for 65 ms after a reset.
const START_UP: Duration = Duration::from_millis(150);
/// Optiboot blinks for a third of this before it answers.
const GREETING_PATIENCE: Duration = Duration::from_secs(1);
/// For an answer, which may be a page at a slow rate.
const PATIENCE: Duration = Duration::from_secs(2);

/// The commands of one protocol. Addresses count bytes.
trait Dialect {
    /// Whether a loader answers. Whatever comes before its answer is skipped.
    fn greet(&mut self, line: &mut dyn Line) -> Result<bool, LoadError>;
    /// Enters the mode for programming, and gives the chip's signature.
    fn enter(&mut self, line: &mut dyn Line) -> Result<Vec<u8>, LoadError>;
    fn write(&mut self, line: &mut dyn Line, address: usize, page: &[u8]) -> Result<(), LoadError>;
    fn read(
        &mut self,
        line: &mut dyn Line,
        address: usize,
        size: u16,
    ) -> Result<Vec<u8>, LoadError>;
    fn leave(&mut self, line: &mut dyn Line) -> Result<(), LoadError>;
}

/// Whole pages from address 0, and the loader that is to take them.
pub struct Upload {
    loader: BootLoader,
    flash_bytes: u32,
    pages: Vec<u8>,
    target: String,
}

impl Upload {
    pub fn new(
        part: &Avr,
        loader: Option<BootLoader>,
        image: &Image,
        target: &Target,
    ) -> Result<Upload, Failure> {
        let name = &target.name;
        let loader = match loader {
            Some(loader) if part.boot_loader_bytes > 0 => loader,
            _ => return Err(no_loader(part, name)),
        };
        if !eeprom_of(image).is_empty() {
            return Err(Failure::Usage(
                "the image has data for the EEPROM, which not every boot loader can write: \
                 use --programmer, or load a .hex file of the flash alone"
                    .to_owned(),
            ));
        }
        let mut pages = flash_of(image)?.to_vec();
        pages.resize(pages.len().next_multiple_of(loader.page_bytes.into()), ERASED);
        let room = part.flash_bytes - part.boot_loader_bytes;
        if pages.len() > room as usize {
            return Err(Failure::Usage(format!(
                "the image reaches into the boot loader of {name}, which starts at {room:#06X}: \
                 take one that was built without a loader, or use --programmer"
            )));
        }
        Ok(Upload { loader, flash_bytes: part.flash_bytes, pages, target: name.clone() })
    }

    /// Gives the loader that has answered, and the signature of its chip.
    ///
    /// Each try has its own reset, since a loader leaves for the program at the first stray byte.
    fn connect(&self, line: &mut dyn Line) -> Result<(Box<dyn Dialect>, Vec<u8>), LoadError> {
        for attempt in 1..=TRIES {
            line.set_reset(false);
            line.ignore_for(BEFORE_RESET)?;
            line.set_reset(true);
            line.ignore_for(RESET_PULSE)?;
            line.set_reset(false);
            line.ignore_for(START_UP)?;
            let mut dialect: Box<dyn Dialect> = match self.loader.protocol {
                LoaderProtocol::Stk500v1 => Box::new(Stk500v1),
                LoaderProtocol::Stk500v2 => Box::new(Stk500v2::new(self.flash_bytes)),
            };
            if !dialect.greet(line)? {
                continue;
            }
            if attempt > 1 {
                // That may have answered an earlier try, with this one's answer yet to come.
                line.ignore_for(START_UP)?;
            }
            match dialect.enter(line) {
                // What passed for a greeting may have been the old program's output.
                Err(LoadError::Board { .. }) if attempt < TRIES => {}
                signature => return Ok((dialect, signature?)),
            }
        }
        Err(LoadError::board(
            format!("no boot loader answers at {} baud", self.loader.baud),
            format!(
                "check the port, that nothing else is wired to the serial pins, and that the board \
                 is what -t {} says (a Nano is `nano` or `nano-old`). If it does not reset by \
                 itself, press its button as the load starts",
                self.target
            ),
        ))
    }

    fn wrong_chip(&self, found: &[u8]) -> LoadError {
        let has_it = |name: &&str| {
            let hardware = Target::built_in_text(name).and_then(Hardware::read);
            hardware.and_then(|(_, it)| it.loader).is_some_and(|loader| loader.signature == found)
        };
        let others: Vec<&str> = Target::built_in_names().filter(has_it).collect();
        let advice = if others.is_empty() {
            "name the board's target with -t, or give its `signature` in a target file".to_owned()
        } else {
            format!("name the board's target with -t. That chip is on {}", others.join(", "))
        };
        let (found, wanted) = (in_hex(found), in_hex(&self.loader.signature));
        let target = &self.target;
        LoadError::board(
            format!("the chip's signature is {found}, but that of {target} is {wanted}"),
            advice,
        )
    }
}

impl Protocol for Upload {
    fn baud(&self) -> u32 {
        self.loader.baud
    }

    fn load(&self, line: &mut dyn Line, progress: &mut dyn Progress) -> Result<(), LoadError> {
        progress.advance("connecting", 0, 0);
        let (mut dialect, signature) = self.connect(line)?;
        if signature != self.loader.signature {
            // The Mega's loader would wait long. The wrong chip is the news, however this goes.
            let _ = dialect.leave(line);
            return Err(self.wrong_chip(&signature));
        }

        // The Mega's loader erases its next page at each write, whatever the address. So pages go
        // in order from 0, and none is skipped or sent twice.
        let size = usize::from(self.loader.page_bytes);
        let pages = || (0..).step_by(size).zip(self.pages.chunks(size));
        progress.if_cut_off("the board holds no whole program now, but its boot loader is intact");
        for (address, page) in pages() {
            progress.advance("writing", address, self.pages.len());
            dialect.write(line, address, page)?;
        }

        progress.if_cut_off("the board holds the new program, but it is unchecked");
        for (address, page) in pages() {
            progress.advance("checking", address, self.pages.len());
            let found = dialect.read(line, address, self.loader.page_bytes)?;
            if let Some(at) = (0..size).find(|&at| found[at] != page[at]) {
                progress.if_cut_off("the board holds a damaged program, but its loader is intact");
                let (address, found, written) = (address + at, found[at], page[at]);
                return Err(LoadError::board(
                    format!("flash reads {found:#04X} at {address:#06X}, and not {written:#04X}"),
                    "check the board's power, and load again. If the same address fails, the \
                     flash may be worn out",
                ));
            }
        }
        progress.if_cut_off("the board holds the new program, and a reset starts it");
        dialect.leave(line)
    }
}

/// The run of avrdude that writes an image. avrdude checks the signature and reads all back.
pub fn avrdude(part: &Avr, image: &Image, programmer: Programmer<'_>) -> Result<ToolRun, Failure> {
    // Left to itself, avrdude would try the machine's first serial port.
    let port = programmer.port.unwrap_or("usb");
    let arguments = ["-p", &part.mcu, "-c", programmer.name, "-P", port];
    let mut run = ToolRun { command: "avrdude", ..ToolRun::default() };
    run.arguments.extend(arguments.map(str::to_owned));
    if let Some(baud) = programmer.baud {
        run.arguments.extend(["-b".to_owned(), baud.to_string()]);
    }
    let memories =
        [("flash", "flash.hex", flash_of(image)?), ("eeprom", "eeprom.hex", eeprom_of(image))];
    for (memory, file, bytes) in memories {
        if !bytes.is_empty() {
            run.arguments.extend(["-U".to_owned(), format!("{memory}:w:{file}:i")]);
            run.files.push((file, write_hex(bytes).into_bytes()));
        }
    }
    run.notes.push(format!("retrocc sets no fuses. The target assumes these: {}", part.fuses));
    if part.boot_loader_bytes > 0 {
        run.notes.push("a programmer erases all of flash, and so the boot loader too".to_owned());
    }
    Ok(run)
}

fn no_loader(part: &Avr, name: &str) -> Failure {
    Failure::Usage(if part.boot_loader_bytes == 0 {
        format!(
            "the target {name} has no boot loader: name a programmer, as in --programmer usbasp. \
             If your board has a loader, give `boot_loader_bytes` and [avr.loader] in a target file"
        )
    } else {
        format!(
            "the target {name} does not say how to speak to its boot loader. Add these keys to its \
             file, here with the values of an Uno:\n\n\
             [avr.loader]\n\
             protocol = \"stk500v1\"\n\
             baud = 115200\n\
             signature = [0x1E, 0x95, 0x0F]\n\
             page_bytes = 128"
        )
    })
}

fn flash_of(image: &Image) -> Result<&[u8], Failure> {
    let bytes = image.bytes().filter(|bytes| !bytes.is_empty());
    bytes.ok_or_else(|| Failure::Usage("the image is empty, so there is nothing to load".into()))
}

fn eeprom_of(image: &Image) -> &[u8] {
    image.attachment().map_or(&[], |EepromContent(bytes)| bytes)
}

fn in_hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

/// The next `count` bytes of an answer.
fn receive(line: &mut dyn Line, count: usize) -> Result<Vec<u8>, LoadError> {
    let deadline = line.now() + PATIENCE;
    (0..count).map(|_| line.receive(deadline)?.ok_or_else(LoadError::silence)).collect()
}

/// Whether `start`, with which a loader begins its first answer, comes in time.
fn await_greeting(line: &mut dyn Line, start: &[u8]) -> Result<bool, LoadError> {
    let deadline = line.now() + GREETING_PATIENCE;
    let mut heard = Vec::new();
    while !heard.ends_with(start) {
        let Some(byte) = line.receive(deadline)? else { return Ok(false) };
        heard.push(byte);
    }
    Ok(true)
}
