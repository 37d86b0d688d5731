//! What the target has, with the program's options.

use retrocc_ir::{FlashReads, Overrides, Register};
use retrocc_source::{Diagnostic, Span};
use retrocc_targets::avr::{Feature, IO_START};
use retrocc_targets::{Avr, Target};

use crate::code::{Class, Location};
use crate::syntax::Name;

/// The sizes of the data space and of EEPROM on a target that is no AVR: those of the ATmega328P.
pub const PORTABLE_DATA_BYTES: u32 = 2304;
pub const PORTABLE_EEPROM_BYTES: u32 = 1024;

const IO_REGISTERS: u32 = 64;
const OPTIONS: [&str; 4] = ["lpm", "zplus", "zeight", "vectors"];

pub struct Chip<'a> {
    pub name: &'a str,
    pub avr: Option<&'a Avr>,
    /// The options that the program sets.
    pub overrides: Overrides,
}

/// Off the AVR, the register and the first pin that a port register of the AT90S1200 stands for.
pub fn port(address: u32) -> Option<(Register, u32)> {
    let (first, pin) = [(0x10, 0), (0x16, 8)]
        .into_iter()
        .find(|&(first, _)| (first..first + 3).contains(&address))?;
    Some(([Register::Ina, Register::Dira, Register::Outa][(address - first) as usize], pin))
}

fn data_bytes(avr: &Avr) -> u32 {
    if avr.has(Feature::Sram) { avr.ram().end.into() } else { IO_START.into() }
}

/// The advice to choose one of the built-in AVRs that pass a test.
fn alternatives(has_it: impl Fn(&Avr) -> bool) -> String {
    let fits = |name: &&str| {
        Target::built_in(name).is_some_and(|target| target.avr().is_some_and(&has_it))
    };
    format!(
        "choose one of these with -t: {}",
        Target::principal_names().filter(fits).collect::<Vec<&str>>().join(", ")
    )
}

/// The smallest built-in AVR that has all that the options ask for.
pub fn smallest_with(options: &[(Name<'_>, u32)]) -> Option<&'static str> {
    let has = |avr: &Avr, option: &str, value: u32| match option {
        "lpm" => value <= avr.autocode.lpm.into(),
        "zplus" => value <= avr.autocode.zplus.into(),
        "zeight" => value >= avr.autocode.zeight.into(),
        "vectors" => value <= avr.autocode.vectors.into(),
        _ => true,
    };
    if options.is_empty() {
        return None;
    }
    let mut parts = Vec::new();
    for name in Target::principal_names() {
        let target = Target::built_in(name)?;
        if let Some(avr) = target.avr()
            && options.iter().all(|(option, value)| has(avr, option.text, *value))
        {
            parts.push((avr.flash_bytes, avr.ram_bytes, avr.features.len(), name));
        }
    }
    parts.into_iter().min().map(|(.., name)| name)
}

impl<'a> Chip<'a> {
    pub fn new(
        target: &'a Target,
        options: &[(Name<'_>, u32)],
        problems: &mut Vec<Diagnostic>,
    ) -> Chip<'a> {
        let mut chip =
            Chip { name: &target.name, avr: target.avr(), overrides: Overrides::default() };
        problems.extend(options.iter().filter_map(|&(name, value)| chip.set(name, value).err()));
        chip
    }

    fn set(&mut self, Name { text, span }: Name<'_>, value: u32) -> Result<(), Diagnostic> {
        let (range, choices) = match text {
            "lpm" => (0..=2, "0, 1 or 2"),
            "zplus" | "zeight" => (0..=1, "0 or 1"),
            "vectors" => (0..=255, "at most 255"),
            _ => {
                return Err(Diagnostic::error(span, format!("there is no option \"{text}\""))
                    .suggest(text, OPTIONS)
                    .note(format!("the options are {}", OPTIONS.join(", "))));
            }
        };
        if !range.contains(&value) {
            return Err(Diagnostic::error(
                span,
                format!("the option \"{text}\" is {choices}, not {value}"),
            ));
        }
        let is_possible = self.avr.is_none_or(|avr| match (text, value) {
            ("lpm", 1) => avr.has(Feature::Lpm),
            ("lpm", 2) => avr.has(Feature::LpmRegister),
            ("zplus", 1) => avr.has(Feature::Sram),
            ("zeight", 1) => data_bytes(avr) <= 256,
            _ => true,
        });
        if !is_possible {
            return Err(Diagnostic::warning(
                span,
                format!(
                    "the {} cannot work with \"{text}\"={value}, so this is ignored",
                    self.name
                ),
            )
            .help("remove the line, or name your chip with -t"));
        }
        match text {
            "lpm" => self.overrides.flash_reads = Some(FlashReads::from_level(value as i32)),
            "zplus" => self.overrides.steps_pointers = Some(value == 1),
            "zeight" => self.overrides.has_short_addresses = Some(value == 1),
            _ => self.overrides.vectors = Some(value as u8),
        }
        Ok(())
    }

    /// How many vectors the vector instruction should have, if that is known.
    pub fn vector_count(&self) -> Option<usize> {
        self.overrides.vectors.or(self.avr.map(|avr| avr.autocode.vectors)).map(usize::from)
    }

    /// Places for a new variable, the best first. The temporaries come from r29 downward.
    pub fn homes(&self) -> impl Iterator<Item = u32> + use<> {
        let ram = self
            .avr
            .map_or(32..PORTABLE_DATA_BYTES, |avr| avr.ram().start.into()..avr.ram().end.into());
        (16..26).chain(0..16).chain(ram)
    }

    fn lacks(&self, what: &str, span: Span, has_it: impl Fn(&Avr) -> bool) -> Diagnostic {
        Diagnostic::error(span, format!("the target {} has no {what}", self.name))
            .help(alternatives(has_it))
    }

    pub fn require_avr(&self, what: &str, span: Span) -> Result<&Avr, Diagnostic> {
        self.avr.ok_or_else(|| self.lacks(what, span, |_| true))
    }

    /// Whether the target has a location.
    pub fn check(&self, location: &Location, span: Span) -> Result<(), Diagnostic> {
        let address = location.index.number();
        let (memory, size) = match (location.class, self.avr) {
            (Class::Data, avr) => ("data memory", avr.map_or(PORTABLE_DATA_BYTES, data_bytes)),
            (Class::Eeprom, avr) => {
                ("EEPROM", avr.map_or(PORTABLE_EEPROM_BYTES, |avr| avr.eeprom_bytes.into()))
            }
            (Class::Io, None) if address.and_then(port).is_none() => {
                return Err(self
                    .lacks("I/O register at this address", span, |_| true)
                    .note("it has the ports alone: i[0x10] to i[0x12], and i[0x16] to i[0x18]"));
            }
            (Class::Io, Some(avr)) if address.is_none() && !avr.has(Feature::Sram) => {
                return Err(self.lacks("way to reach `i[]` by a computed index", span, |avr| {
                    avr.has(Feature::Sram)
                }));
            }
            (Class::Io, _) => ("I/O space", IO_REGISTERS),
            (Class::Program, avr) => {
                let avr = avr.filter(|avr| avr.has(Feature::Lpm));
                let avr = avr.ok_or_else(|| {
                    self.lacks("way to read program memory, as `p[]` and `q[]` do", span, |avr| {
                        avr.has(Feature::Lpm)
                    })
                })?;
                let by_default = FlashReads::from_level(avr.autocode.lpm.into());
                if self.overrides.flash_reads.unwrap_or(by_default) == FlashReads::Never {
                    let problem = Diagnostic::error(
                        span,
                        format!("with \"lpm\"=0, the {} does not read program memory", self.name),
                    );
                    return Err(problem.help("write `.option \"lpm\"=1` at the top"));
                }
                ("program memory", avr.flash_bytes)
            }
        };
        if size == 0 {
            return Err(self.lacks(memory, span, |avr| avr.eeprom_bytes > 0));
        }
        let Some(address) = address else { return Ok(()) };
        if address + location.bytes > size {
            let problem = Diagnostic::error(
                span,
                format!(
                    "this lies outside the {memory} of the {}, which has the addresses 0 to {}",
                    self.name,
                    size - 1
                ),
            );
            return Err(if location.class == Class::Io {
                problem.help("reach a higher register by its data address, with `r[]`")
            } else {
                problem
            });
        }
        if location.class == Class::Data
            && self.avr.is_some()
            && address < 32
            && address + location.bytes > 30
        {
            return Err(Diagnostic::error(span, "r30 and r31 belong to the compiler")
                .help("choose a register from 0 to 29"));
        }
        Ok(())
    }
}
