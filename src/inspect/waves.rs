//! The levels of the pins over time, and the same as a VCD file.

use std::collections::BTreeMap;
use std::io;

use retrocc_machine::{Pins, Setup};
use vcd::{TimescaleUnit, Value, Writer};

use super::Recording;
use crate::Report;

/// What a pin is at: high, low, or `None` while nothing drives it.
pub type Level = Option<bool>;

/// For each pin that is ever driven, the cycles at which its level changes.
pub type Waves = BTreeMap<u8, Vec<(u64, Level)>>;

impl Recording {
    /// An input shows the level that `setup` or a part gives it.
    pub fn waves(&self, setup: &Setup) -> Waves {
        let mut outside = Pins::default();
        let from_outside = setup.pin_inputs.iter().map(|input| {
            outside = Pins {
                dir: outside.dir | 1 << input.pin,
                out: outside.out & !(1 << input.pin) | u32::from(input.high) << input.pin,
            };
            (input.cycle, 1, outside)
        });
        let mut events: Vec<(u64, usize, Pins)> = self
            .changes
            .iter()
            .map(|&(cycle, pins)| (cycle, 0, pins))
            .chain(from_outside)
            .chain(self.changes_by_parts.iter().map(|&(cycle, pins)| (cycle, 2, pins)))
            .collect();
        events.sort_by_key(|&(cycle, ..)| cycle);
        let mut drivers = [Pins::default(); 3];
        waves_of(events.into_iter().map(|(cycle, driver, pins)| {
            drivers[driver] = pins;
            // The chip wins over `setup`, and that over the parts.
            let now = drivers.iter().fold(Pins::default(), |stronger, weaker| Pins {
                dir: stronger.dir | weaker.dir,
                out: stronger.out | weaker.out & !stronger.dir,
            });
            (cycle, now)
        }))
    }

    /// Only what the chip drives.
    pub fn driven_waves(&self) -> Waves {
        waves_of(self.changes.iter().copied())
    }
}

fn waves_of(changes: impl Iterator<Item = (u64, Pins)>) -> Waves {
    let (mut waves, mut before) = (Waves::new(), Pins::default());
    for (cycle, now) in changes {
        let changed = now.dir ^ before.dir | now.out ^ before.out;
        for pin in (0..32).filter(|pin| changed >> pin & 1 == 1) {
            let level = (now.dir >> pin & 1 == 1).then_some(now.out >> pin & 1 == 1);
            waves.entry(pin).or_default().push((cycle, level));
        }
        before = now;
    }
    waves
}

/// A value change dump, in units of 100 ps, which holds the 12.5 ns of an 80 MHz clock exactly.
pub fn vcd(waves: &Waves, report: &Report) -> Vec<u8> {
    let time = |cycle: u64| {
        u64::try_from(u128::from(cycle) * 10_000_000_000 / u128::from(report.clock_hz.max(1)))
            .unwrap_or(u64::MAX)
    };
    let write = |writer: &mut Writer<&mut Vec<u8>>| -> io::Result<()> {
        writer.timescale(100, TimescaleUnit::PS)?;
        writer.add_module(
            &report.target.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_"),
        )?;
        let mut changes = Vec::new();
        // A viewer refuses a file without signals.
        let undriven = Waves::from([(0, Vec::new())]);
        for (pin, levels) in if waves.is_empty() { &undriven } else { waves } {
            let wire = writer.add_wire(1, &format!("pin{pin}"))?;
            let during_run =
                levels.iter().copied().take_while(|&(cycle, _)| cycle <= report.cycles);
            changes.extend(
                [(0, None)]
                    .into_iter()
                    .chain(during_run)
                    .map(|(cycle, level)| (time(cycle), wire, level)),
            );
        }
        writer.upscope()?;
        writer.enddefinitions()?;
        changes.sort_by_key(|&(time, ..)| time);
        for moment in changes.chunk_by(|(time, ..), (next_time, ..)| time == next_time) {
            let (time, ..) = moment[0];
            writer.timestamp(time)?;
            for &(_, wire, level) in moment {
                writer.change_scalar(wire, level.map_or(Value::Z, Value::from))?;
            }
        }
        writer.timestamp(time(report.cycles))
    };
    let mut bytes = Vec::new();
    write(&mut Writer::new(&mut bytes)).expect("writing to memory cannot fail");
    bytes
}
