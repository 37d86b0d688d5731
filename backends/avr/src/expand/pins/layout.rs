//! How the pins' numbers lie on the ports' bits.

use retrocc_flow::Operand;
use retrocc_ir::BinaryOp;
use retrocc_targets::Avr;
use retrocc_targets::avr::{Feature, Pin};

use super::code::Code;

/// Pins that are neighbours both in a port and in a byte of `ina`.
struct Run {
    port: usize,
    first_pin: i32,
    first_bit: i32,
    /// A 1 for each of its pins, from bit 0.
    ones: i32,
}

pub struct Layout<'a> {
    pub part: &'a Avr,
    runs: Vec<Run>,
    /// The pins that the chip has.
    pub present: u32,
}

impl<'a> Layout<'a> {
    pub fn new(part: &'a Avr) -> Layout<'a> {
        let mut layout = Layout { part, runs: Vec::new(), present: 0 };
        for (number, pin) in (0..32).zip(&part.pins) {
            let Some(Pin { port, bit }) = *pin else { continue };
            layout.present |= 1 << number;
            let goes_on = |run: &&mut Run| {
                let length = run.ones.count_ones() as i32;
                (run.port, run.first_pin + length, run.first_bit + length)
                    == (port, number, bit.into())
            };
            match layout.runs.last_mut().filter(|run| number % 8 > 0 && goes_on(run)) {
                Some(run) => run.ones = run.ones << 1 | 1,
                None => layout.runs.push(Run {
                    port,
                    first_pin: number,
                    first_bit: bit.into(),
                    ones: 1,
                }),
            }
        }
        layout
    }

    fn runs_of(&self, port: usize) -> impl Iterator<Item = &Run> {
        self.runs.iter().filter(move |run| run.port == port)
    }

    /// The ports that some of these pins are on.
    pub fn ports_of(&self, pins: u32) -> impl Iterator<Item = usize> {
        (0..self.part.ports.len()).filter(move |&port| self.bits_of(port, pins) != 0)
    }

    /// The bits of a port that these pins are.
    pub fn bits_of(&self, port: usize, pins: u32) -> u8 {
        let bits = |run: &Run| (pins as i32 >> run.first_pin & run.ones) << run.first_bit;
        self.runs_of(port).fold(0, |all, run| all | bits(run) as u8)
    }

    /// The pins that these bits of a port are.
    pub fn pins_of(&self, port: usize, bits: u8) -> u32 {
        let pins = |run: &Run| (i32::from(bits) >> run.first_bit & run.ones) << run.first_pin;
        self.runs_of(port).fold(0, |all, run| all | pins(run) as u32)
    }

    /// If these pins all lie in one run: its port, and how far its pins lie above its bits.
    pub fn only_run(&self, pins: u32) -> Option<(usize, i32)> {
        let holds_all = |run: &&Run| pins != 0 && pins & !((run.ones as u32) << run.first_pin) == 0;
        self.runs.iter().find(holds_all).map(|run| (run.port, run.first_pin - run.first_bit))
    }

    /// Computes the port's byte from a value with a bit for each pin, of which `pins` count.
    pub fn to_port(&self, code: &mut Code<'_>, port: usize, value: Operand, pins: u32) -> Operand {
        let mut byte = Operand::Const(0);
        for run in self.runs_of(port) {
            let wanted = pins as i32 >> run.first_pin & run.ones;
            let moved = code.shift_left(value, run.first_bit - run.first_pin);
            let bits = code.binary(BinaryOp::And, moved, wanted << run.first_bit);
            byte = code.binary(BinaryOp::Or, byte, bits);
        }
        byte
    }

    /// Computes a value with a bit for each of `pins` from the port's byte.
    pub fn to_pins(&self, code: &mut Code<'_>, port: usize, byte: Operand, pins: u32) -> Operand {
        let mut value = Operand::Const(0);
        for run in self.runs_of(port) {
            let wanted = pins as i32 >> run.first_pin & run.ones;
            let bits = code.binary(BinaryOp::And, byte, wanted << run.first_bit);
            let moved = code.shift_left(bits, run.first_pin - run.first_bit);
            value = code.binary(BinaryOp::Or, value, moved);
        }
        value
    }

    /// Whether a pin's port can be looked up by its number: the chip can read a table, and each port
    /// has its three registers in a row.
    pub fn has_tables(&self) -> bool {
        let is_row = |port: &retrocc_targets::avr::Port| {
            [port.direction, port.output] == [port.input + 1, port.input + 2]
        };
        self.part.has(Feature::Sram) && self.part.ports.iter().all(is_row)
    }
}
