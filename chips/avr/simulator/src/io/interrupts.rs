//! The causes of interrupts, in order of priority.

use retrocc_targets::Avr;
use retrocc_targets::avr::{Bit, Interrupt};

use super::registers::Registers;

#[derive(Clone, Copy)]
pub enum Cause {
    /// A flag that is cleared when the interrupt is taken.
    Flag(Bit),
    /// A bit that interrupts for as long as it has this value.
    Level(Bit, bool),
    /// The external interrupt of this index.
    External(usize),
}

#[derive(Clone, Copy)]
pub struct Source {
    pub vector: u8,
    pub enable: Bit,
    pub cause: Cause,
}

/// Lists the part's sources, and marks their flags in `registers`.
pub fn sources(part: &Avr, registers: &mut Registers) -> Vec<Source> {
    let flag =
        |Interrupt { vector, flag, enable }| Source { vector, enable, cause: Cause::Flag(flag) };
    let level = |Interrupt { vector, flag, enable }| Source {
        vector,
        enable,
        cause: Cause::Level(flag, true),
    };
    let mut sources = Vec::new();
    for timer in &part.timers {
        sources.push(flag(timer.overflow));
        sources.extend(timer.compare.iter().map(|compare| flag(compare.interrupt)));
    }
    for (index, external) in part.external_interrupts.iter().enumerate() {
        sources.push(Source {
            vector: external.vector,
            enable: external.enable,
            cause: Cause::External(index),
        });
        external.flag.into_iter().for_each(|flag| registers.make_flag(flag));
    }
    if let Some(uart) = &part.uart {
        sources.extend([level(uart.received), level(uart.empty), flag(uart.sent)]);
    }
    if let Some(eeprom) = &part.eeprom
        && let Some((vector, enable)) = eeprom.ready
    {
        sources.push(Source { vector, enable, cause: Cause::Level(eeprom.write, false) });
    }
    sources.extend(part.adc.as_ref().map(|adc| flag(adc.done)));
    for source in &sources {
        match source.cause {
            Cause::Flag(bit) => registers.make_flag(bit),
            Cause::Level(bit, _) => registers.make_read_only(bit),
            Cause::External(_) => {}
        }
    }
    sources.sort_by_key(|source| source.vector);
    sources
}
