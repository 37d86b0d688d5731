//! Describes the timers' compare outputs to the object "PWM". Each table is by the output's number.
//!
//! A setting is a word for a timer's two control registers, with the first in its low byte.

use retrocc_targets::Avr;
use retrocc_targets::avr::{Bit, Counting, Timer, Top};
use retrocc_targets::hardware::{CompareOutput, Hardware};

use super::facts::Macros;

struct Output<'a> {
    timer_number: u8,
    timer: &'a Timer,
    is_on_clock: bool,
    compare: u16,
    pin: &'a CompareOutput,
    /// The registers that hold the timer's mode and clock.
    controls: Vec<u16>,
}

impl Output<'_> {
    /// Whether the object's picture of a timer fits this one.
    fn is_usable(&self) -> bool {
        let Timer { clock_select, prescalers, .. } = self.timer;
        let follows = |pair: &[Bit]| pair[1] == Bit { bit: pair[0].bit + 1, ..pair[0] };
        let dividers = prescalers.get(1..).unwrap_or_default();
        (1..=2).contains(&self.controls.len())
            && self.pin.mode_select.len() == 2
            && clock_select.windows(2).all(follows)
            && dividers.is_sorted()
            && dividers.iter().all(|divider| divider.is_power_of_two())
    }

    /// The setting that has `choice` in these bits.
    fn setting(&self, bits: &[Bit], choice: usize) -> u16 {
        let set = (0..).zip(bits).filter(|(place, _)| choice >> place & 1 == 1);
        let shift = |bit: &Bit| if bit.address == self.controls[0] { 0 } else { 8 };
        set.map(|(_, bit)| u16::from(bit.mask()) << shift(bit)).sum()
    }

    /// The setting of a mode, or 0. Where several are alike, the last turns on every output.
    fn mode(&self, counting: Counting, top: Top) -> u16 {
        let found =
            self.timer.modes.iter().rposition(|it| (it.counting, it.top) == (counting, top));
        found.map_or(0, |choice| self.setting(&self.timer.mode_select, choice))
    }

    fn is_compare(&self, register: u16) -> bool {
        self.timer.compare.iter().any(|unit| unit.register == register)
    }

    /// The register that can set this output's period; if possible, one that costs no other output.
    fn top(&self) -> Option<u16> {
        let fast_modes = self.timer.modes.iter().filter(|mode| mode.counting == Counting::FastPwm);
        let registers = fast_modes.filter_map(|mode| match mode.top {
            Top::Register(register) if register != self.compare => Some(register),
            _ => None,
        });
        registers.min_by_key(|&register| self.is_compare(register))
    }

    fn mode_with_top(&self, counting: Counting) -> u16 {
        self.top().map_or(0, |register| self.mode(counting, Top::Register(register)))
    }
}

/// Those of the clock's timer come last, as a pin's other output serves it better.
fn outputs<'a>(part: &'a Avr, hardware: &'a Hardware) -> Vec<Output<'a>> {
    let clock = retrocc_avr_backend::clock_timer(part).map(|timer| timer.counter);
    let mut outputs = Vec::new();
    for ((timer_number, timer), details) in (0..).zip(&part.timers).zip(&hardware.timers) {
        let bits = timer.mode_select.iter().chain(&timer.clock_select);
        let mut controls: Vec<u16> = bits.map(|bit| bit.address).collect();
        controls.sort_unstable();
        controls.dedup();
        for (unit, pin) in timer.compare.iter().zip(&details.outputs) {
            outputs.extend(pin.as_ref().map(|pin| Output {
                timer_number,
                timer,
                is_on_clock: clock == Some(timer.counter),
                compare: unit.register,
                pin,
                controls: controls.clone(),
            }));
        }
    }
    outputs.retain(Output::is_usable);
    outputs.sort_by_key(|output| output.is_on_clock);
    outputs
}

pub fn describe(macros: &mut Macros, part: &Avr, hardware: &Hardware) {
    let outputs = outputs(part, hardware);
    macros.number("OUTPUT_COUNT", outputs.len() as u32);
    let output_of = |pin: u8| outputs.iter().position(|output| output.pin.pin == pin);
    macros.table("OUTPUT_OF", (0..32).map(|pin| output_of(pin).map_or(-1, |found| found as i32)));
    macros.bit_table("OUTPUT_CONNECT", outputs.iter().map(|it| Some(it.pin.mode_select[1])));

    let mut table = |name: &str, value: fn(&Output<'_>) -> u16| {
        macros.table(name, outputs.iter().map(value));
    };
    table("OUTPUT_COMPARE", |it| it.compare);
    // Others end their pulse a count after the match.
    table("OUTPUT_ENDS_EARLY", |it| it.pin.paired_pwm.is_some().into());
    table("TIMER_NUMBER", |it| it.timer_number.into());
    table("TIMER_IS_CLOCK", |it| it.is_on_clock.into());
    table("TIMER_IS_WIDE", |it| (it.timer.bits == 16).into());
    table("TIMER_COUNTER", |it| it.timer.counter);
    table("TIMER_TOP", |it| it.top().unwrap_or(0));
    table("TIMER_HAS_OWN_TOP", |it| it.top().is_some_and(|top| !it.is_compare(top)).into());
    table("TIMER_FIRST_CONTROL", |it| it.controls[0]);
    table("TIMER_SECOND_CONTROL", |it| it.controls[it.controls.len() - 1]);
    table("TIMER_SETTING_BITS", |it| {
        it.setting(&it.timer.mode_select, usize::MAX)
            | it.setting(&it.timer.clock_select, usize::MAX)
    });
    // Bit n is set if it can divide the clock by 2 to the n. Each choice is a step further.
    table("TIMER_DIVIDERS", |it| it.timer.prescalers.iter().fold(0, |all, divider| all | divider));
    table("TIMER_DIVIDER_BITS", |it| it.setting(&it.timer.clock_select, usize::MAX));
    table("TIMER_DIVIDER_STEP", |it| it.setting(&it.timer.clock_select, 1));
    table("TIMER_FAST_255", |it| it.mode(Counting::FastPwm, Top::Fixed(255)));
    table("TIMER_PHASE_255", |it| it.mode(Counting::PhaseCorrect, Top::Fixed(255)));
    table("TIMER_FAST_TO_TOP", |it| it.mode_with_top(Counting::FastPwm));
    table("TIMER_PHASE_TO_TOP", |it| it.mode_with_top(Counting::PhaseCorrect));
}
