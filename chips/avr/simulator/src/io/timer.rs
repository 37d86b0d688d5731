//! A timer. It leaps over the counts at which nothing happens, and over whole periods.

use retrocc_targets::avr::{self, Counting, TimerMode, Top};

use super::NEVER;
use super::registers::Registers;

pub struct Timer {
    spec: avr::Timer,
    /// Its clock is stopped by a sleep mode.
    pub paused: bool,
    /// The cycle that it has been brought up to.
    now: u64,
    /// The cycles in one count; 0 if it is stopped.
    prescaler: u64,
    mode: TimerMode,
    count: u16,
    falling: bool,
    /// The compare values in force. PWM modes renew them only once in a period.
    compare: Vec<u16>,
    top: u16,
    /// A write to the counter hides a match for one count.
    match_blocked: bool,
    /// TEMP, through which the high bytes of a 16-bit timer pass.
    high_byte: u8,
}

impl Timer {
    pub fn new(spec: &avr::Timer) -> Timer {
        Timer {
            spec: spec.clone(),
            paused: false,
            now: 0,
            prescaler: 0,
            mode: spec.modes[0],
            count: 0,
            falling: false,
            compare: vec![0; spec.compare.len()],
            top: 0,
            match_blocked: false,
            high_byte: 0,
        }
    }

    fn is_wide(&self) -> bool {
        self.spec.bits == 16
    }

    fn largest(&self) -> u16 {
        u16::MAX >> (16 - self.spec.bits)
    }

    fn counts_both_ways(&self) -> bool {
        matches!(self.mode.counting, Counting::PhaseCorrect | Counting::FrequencyCorrect)
    }

    fn value(&self, low: u16, registers: &Registers) -> u16 {
        u16::from_le_bytes([registers[low], if self.is_wide() { registers[low + 1] } else { 0 }])
    }

    /// Takes up the control bits, after a write.
    pub fn configure(&mut self, registers: &Registers) {
        let prescaler = self.spec.prescalers.get(registers.field(&self.spec.clock_select));
        self.prescaler = prescaler.map_or(0, |&cycles| cycles.into());
        self.mode = self.spec.modes[registers.field(&self.spec.mode_select)];
        self.falling &= self.counts_both_ways();
        if self.mode.counting == Counting::Plain {
            self.renew_compare_values(registers);
        }
        self.renew_top(registers);
    }

    fn renew_compare_values(&mut self, registers: &Registers) {
        for index in 0..self.compare.len() {
            self.compare[index] = self.value(self.spec.compare[index].register, registers);
        }
        self.renew_top(registers);
    }

    fn renew_top(&mut self, registers: &Registers) {
        self.top = match self.mode.top {
            Top::Fixed(top) => top,
            Top::Register(address) => {
                match self.spec.compare.iter().position(|unit| unit.register == address) {
                    Some(index) => self.compare[index],
                    None => self.value(address, registers),
                }
            }
        };
    }

    pub fn advance(&mut self, now: u64, registers: &mut Registers) {
        let before = self.now;
        self.now = now.max(before);
        if self.prescaler == 0 || self.paused {
            return;
        }
        // The prescaler runs freely from reset.
        let mut counts = self.now / self.prescaler - before / self.prescaler;
        let mut periods_begun = 0;
        while counts > 0 {
            let quiet = counts.min(self.quiet_counts().into());
            self.count =
                if self.falling { self.count - quiet as u16 } else { self.count + quiet as u16 };
            counts -= quiet;
            if counts > 0 {
                self.count_once(registers);
                counts -= 1;
                periods_begun += u32::from(self.count == 0);
                // By now a whole period has run with the latest values, and set all its flags.
                if periods_begun >= 3 && self.count == 0 {
                    counts %= self.period();
                }
            }
        }
        let [low, high] = self.count.to_le_bytes();
        registers[self.spec.counter] = low;
        if self.is_wide() {
            registers[self.spec.counter + 1] = high;
        }
    }

    fn period(&self) -> u64 {
        let top = u64::from(self.top);
        if self.counts_both_ways() { (2 * top).max(1) } else { top + 1 }
    }

    /// How many of the coming counts change nothing but the counter.
    fn quiet_counts(&self) -> u16 {
        if self.match_blocked {
            return 0;
        }
        let compares = self.compare.iter().copied();
        let nearest = if self.falling {
            compares.chain([0, 1]).filter_map(|mark| self.count.checked_sub(mark)).min()
        } else {
            compares
                .chain([self.top, self.largest()])
                .filter_map(|mark| mark.checked_sub(self.count))
                .min()
        };
        nearest.unwrap_or(0)
    }

    fn count_once(&mut self, registers: &mut Registers) {
        let blocked = std::mem::take(&mut self.match_blocked);
        for (unit, &value) in self.spec.compare.iter().zip(&self.compare) {
            if value == self.count && !blocked {
                registers.set(unit.interrupt.flag, true);
            }
        }
        let (at_top, at_largest) = (self.count == self.top, self.count == self.largest());
        let (overflows, renews) = match self.mode.counting {
            Counting::Plain => {
                self.count = if (at_top && !blocked) || at_largest { 0 } else { self.count + 1 };
                (at_largest, false)
            }
            Counting::FastPwm => {
                self.count = if at_top || at_largest { 0 } else { self.count + 1 };
                (at_top, self.count == 0)
            }
            Counting::PhaseCorrect | Counting::FrequencyCorrect => {
                self.falling = self.count != 0 && (self.falling || at_top);
                self.count = match self.falling {
                    true => self.count - 1,
                    false if at_top || at_largest => 0,
                    false => self.count + 1,
                };
                let at_bottom = self.count == 0;
                (
                    at_bottom,
                    if self.mode.counting == Counting::PhaseCorrect { at_top } else { at_bottom },
                )
            }
        };
        if overflows {
            registers.set(self.spec.overflow.flag, true);
        }
        if renews {
            self.renew_compare_values(registers);
        }
    }

    /// The next count that may raise an enabled interrupt.
    pub fn next_event(&self, registers: &Registers) -> u64 {
        let mut interrupts =
            self.spec.compare.iter().map(|unit| &unit.interrupt).chain([&self.spec.overflow]);
        if self.prescaler == 0
            || self.paused
            || !interrupts.any(|it| registers.get(it.enable) && !registers.get(it.flag))
        {
            return NEVER;
        }
        (self.now / self.prescaler + u64::from(self.quiet_counts()) + 1) * self.prescaler
    }

    pub fn read(&mut self, address: u16, registers: &Registers) -> u8 {
        // Compare registers are read directly.
        let through_temp =
            |low| self.is_wide() && (low == self.spec.counter || Some(low) == self.spec.capture);
        if through_temp(address - 1) {
            return self.high_byte;
        }
        if through_temp(address) {
            self.high_byte = registers[address + 1];
        }
        registers[address]
    }

    pub fn write(&mut self, address: u16, value: u8, registers: &mut Registers) {
        if self.is_wide() {
            let compares = self.spec.compare.iter().map(|unit| unit.register);
            if !compares
                .chain(self.spec.capture)
                .chain([self.spec.counter])
                .any(|low| low == address)
            {
                self.high_byte = value;
                return;
            }
            registers[address + 1] = self.high_byte;
        }
        registers[address] = value;
        if address == self.spec.counter {
            self.count = self.value(address, registers);
            self.match_blocked = true;
        }
        self.configure(registers);
    }
}
