//! The chips and boards that programs are compiled for.
//!
//! Every fact about one stands in a TOML file. The built-in files go through the same reader
//! as a user's, which resolves the names of registers, bits and vectors to numbers.

pub mod avr;
mod capacity;
mod document;
#[doc(hidden)]
pub mod hardware;
mod layers;
pub mod propeller;
mod read_avr;
mod read_names;
mod read_peripherals;
mod read_system;
mod read_timers;
#[doc(hidden)]
pub mod survey;
mod table;

use std::path::PathBuf;

use retrocc_source::{Diagnostics, FileId, SourceFile, Sources};

pub use avr::Avr;
pub use capacity::Capacity;
pub use propeller::Propeller;
pub use table::{Shape, Table, Value};

/// The version of the file format.
const FORMAT: u32 = 1;

const BACKENDS: [&str; 4] = ["avr", "pasm", "spin", "ir"];

/// One target for each kind of chip.
const PRINCIPAL: [(&str, &str); 9] = [
    ("propeller", include_str!("../propeller.toml")),
    ("propeller-spin", include_str!("../propeller-spin.toml")),
    ("at90s1200", include_str!("../at90s1200.toml")),
    ("at90s2313", include_str!("../at90s2313.toml")),
    ("attiny2313", include_str!("../attiny2313.toml")),
    ("attiny85", include_str!("../attiny85.toml")),
    ("atmega8", include_str!("../atmega8.toml")),
    ("atmega328p", include_str!("../atmega328p.toml")),
    ("ir", include_str!("../ir.toml")),
];

/// The boards, and the chips that are much like one of those.
const OTHERS: [(&str, &str); 8] = [
    ("uno", include_str!("../uno.toml")),
    ("nano", include_str!("../nano.toml")),
    ("nano-old", include_str!("../nano-old.toml")),
    ("pro-mini-8mhz", include_str!("../pro-mini-8mhz.toml")),
    ("mega2560", include_str!("../mega2560.toml")),
    ("atmega168", include_str!("../atmega168.toml")),
    ("attiny13", include_str!("../attiny13.toml")),
    ("attiny84", include_str!("../attiny84.toml")),
];

/// A chip or board, and the back end that compiles for it.
#[derive(Clone, Debug)]
pub struct Target {
    /// What `-t` and reports call it.
    pub name: String,
    /// One line for the list of targets.
    pub description: String,
    /// `avr`, `pasm`, `spin`, `ir`, or the name of a back end that has been added.
    pub backend: String,
    /// The cycles in a second.
    pub clock_hz: u32,
    /// What runs the program.
    pub chip: Chip,
}

/// What runs a program.
#[derive(Clone, Debug)]
pub enum Chip {
    /// An 8-bit AVR.
    Avr(Box<Avr>),
    /// A Propeller 1.
    Propeller(Propeller),
    /// Any other: the IR interpreter, a chip of a family that has been added, or nothing if the
    /// back end gives only text.
    Interpreter,
}

impl Target {
    /// The names of the built-in targets.
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        PRINCIPAL.iter().chain(&OTHERS).map(|&(name, _)| name)
    }

    /// Those that stand for the rest: in a comparison, in advice, and as a default.
    pub fn principal_names() -> impl Iterator<Item = &'static str> {
        PRINCIPAL.iter().map(|&(name, _)| name)
    }

    /// The TOML text of a built-in target.
    pub fn built_in_text(name: &str) -> Option<&'static str> {
        PRINCIPAL.iter().chain(&OTHERS).find(|&&(known, _)| known == name).map(|&(_, text)| text)
    }

    /// The built-in target of this name.
    pub fn built_in(name: &str) -> Option<Target> {
        let mut sources = Sources::default();
        let file = sources.add(name, Target::built_in_text(name)?);
        Target::read(&sources, file, &mut Diagnostics::default())
    }

    /// The name of the target that a target file `extends`, or the path of that one's file.
    pub fn base_of(file: &SourceFile) -> Option<PathBuf> {
        layers::base_of(file)
    }

    /// Reads a target file, or reports all that is wrong with it. Each [base](Target::base_of) that
    /// is not built in must be among the `sources`.
    pub fn read(sources: &Sources, file: FileId, diagnostics: &mut Diagnostics) -> Option<Target> {
        Target::read_for(&BACKENDS, sources, file, diagnostics)
    }

    /// The same, where these are the back ends that the file may name.
    pub fn read_for(
        backends: &[&'static str],
        sources: &Sources,
        file: FileId,
        diagnostics: &mut Diagnostics,
    ) -> Option<Target> {
        Target::read_with(backends, sources, file, diagnostics, read_chip)
    }

    /// The same, where `read_chip` reads the keys that not every file has. It gets the whole file,
    /// the back end if that is a known one, and the clock rate.
    pub fn read_with(
        backends: &[&'static str],
        sources: &Sources,
        file: FileId,
        diagnostics: &mut Diagnostics,
        read_chip: impl FnOnce(&Table<'_>, Option<&str>, u32) -> Chip,
    ) -> Option<Target> {
        Target::read_surveyed(backends, sources, file, None, diagnostics, read_chip)
    }

    /// The same, noting in `survey` what is asked.
    #[doc(hidden)]
    pub fn read_surveyed(
        backends: &[&'static str],
        sources: &Sources,
        file: FileId,
        survey: Option<&survey::Survey>,
        diagnostics: &mut Diagnostics,
        read_chip: impl FnOnce(&Table<'_>, Option<&str>, u32) -> Chip,
    ) -> Option<Target> {
        let example = "`retrocc targets NAME` shows a complete file";
        let document = layers::read(sources, file).map_err(|error| diagnostics.push(error)).ok()?;
        Table::read_parsed(&document, example, survey, diagnostics, |table| {
            table.optional(layers::EXTENDS);
            table.has_format(FORMAT).then(|| read_target(table, backends, read_chip))
        })?
        .flatten()
    }

    /// The chip, if it is an AVR.
    pub fn avr(&self) -> Option<&Avr> {
        match &self.chip {
            Chip::Avr(avr) => Some(avr),
            _ => None,
        }
    }

    /// The chip, if it is a Propeller.
    pub fn propeller(&self) -> Option<&Propeller> {
        match &self.chip {
            Chip::Propeller(propeller) => Some(propeller),
            _ => None,
        }
    }
}

impl hardware::Hardware {
    /// The target in a text and the rest of its AVR, for tests that make a simulator themselves.
    pub fn read(text: &str) -> Option<(Target, hardware::Hardware)> {
        let mut sources = Sources::default();
        let file = sources.add("target.toml", text);
        let mut hardware = None;
        let read_chip = |file: &Table<'_>, _: Option<&str>, clock_hz| {
            let (part, rest) = file.get("avr").table(|table| Self::from_table(table, clock_hz));
            hardware = Some(rest);
            Chip::Avr(Box::new(part))
        };
        let mut diagnostics = Diagnostics::default();
        Target::read_with(&BACKENDS, &sources, file, &mut diagnostics, read_chip).zip(hardware)
    }
}

fn read_target(
    table: &Table,
    backends: &[&'static str],
    read_chip: impl FnOnce(&Table<'_>, Option<&str>, u32) -> Chip,
) -> Option<Target> {
    let name = table.get("name").text().to_owned();
    let description = table.get("description").text().to_owned();
    let clock_hz = table.get("clock_hz").number(1..=1_000_000_000);
    let backend = table.get("backend").one_of("back end", backends);
    let chip = read_chip(table, backend, clock_hz);
    Some(Target { name, description, backend: backend?.to_owned(), clock_hz, chip })
}

/// Reads the table of one of the chips that [`Chip`] has a case for.
fn read_chip(file: &Table<'_>, backend: Option<&str>, clock_hz: u32) -> Chip {
    let avr =
        |value: Value| Chip::Avr(Box::new(value.table(|table| Avr::from_table(table, clock_hz))));
    let propeller =
        |value: Value| Chip::Propeller(value.table(|table| Propeller::from_table(table, clock_hz)));
    match backend {
        Some("avr") => avr(file.get("avr")),
        Some("pasm" | "spin") => propeller(file.get("propeller")),
        Some("ir") => Chip::Interpreter,
        // An added back end may write for either chip.
        Some(_) => file
            .optional("avr")
            .map(avr)
            .or_else(|| file.optional("propeller").map(propeller))
            .unwrap_or(Chip::Interpreter),
        None => {
            file.optional("avr");
            file.optional("propeller");
            Chip::Interpreter
        }
    }
}
