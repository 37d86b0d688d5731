//! The work on some bits of one port. Whatever is known of those bits is neither loaded nor stored.

use retrocc_flow::{Access, Op, Operand};
use retrocc_ir::BinaryOp::{And, Or, Xor};

use super::code::{Code, is_one_bit};
use crate::expand::REGISTER;
use crate::expand::intrinsics::Intrinsic;
use crate::improve::LOW_IO;

/// The bits that may be 0, and those that may be 1.
#[derive(Clone, Copy)]
pub struct Known {
    pub low: u8,
    pub high: u8,
}

impl Known {
    fn unknown(self) -> u8 {
        self.low & self.high
    }
}

/// A byte of RAM, and the bits of it that are kept up to date.
#[derive(Clone, Copy)]
pub struct Shadow {
    pub access: Access,
    pub address: Operand,
    pub bits: u8,
}

/// A port, with what is known of the bits that may be worked on.
pub struct Port {
    pub input: Operand,
    pub direction: Operand,
    pub output: Operand,
    /// Whether writing to the input register flips bits of the output register.
    pub toggles: bool,
    pub directions: Known,
    pub levels: Known,
    pub pull_ups: Known,
    /// It holds the level of a pin while that is an input.
    pub level_shadow: Shadow,
    pub pull_up_shadow: Shadow,
}

/// A byte whose unknown bits are loaded from a place.
fn value(
    code: &mut Code<'_>,
    known: Known,
    access: Access,
    address: Operand,
    loaded: u8,
) -> Operand {
    let certain = Operand::Const((known.high & !known.low).into());
    if known.unknown() & loaded == 0 {
        return certain;
    }
    let byte = code.compute(Op::Load(access), &[address]);
    let unknown = code.only(byte, known.unknown() & loaded);
    code.binary(Or, unknown, certain)
}

impl Shadow {
    fn read(self, code: &mut Code<'_>, known: Known) -> Operand {
        value(code, known, self.access, self.address, self.bits)
    }

    fn change(self, code: &mut Code<'_>, mask: Operand, bits: Operand) {
        let (kept, is_set) = (code.only(mask, self.bits), bits == mask);
        code.change(self.access, self.address, kept, if is_set { kept } else { bits });
    }
}

impl Port {
    pub fn read_directions(&self, code: &mut Code<'_>) -> Operand {
        value(code, self.directions, REGISTER, self.direction, 0xFF)
    }

    pub fn read_levels(&self, code: &mut Code<'_>) -> Operand {
        let driven = value(code, self.levels, REGISTER, self.output, self.directions.high);
        if self.levels.unknown() & self.directions.low == 0 {
            return driven;
        }
        let (outputs, hidden) =
            (self.read_directions(code), self.level_shadow.read(code, self.levels));
        let (driven, hidden) = (code.binary(And, driven, outputs), code.without(hidden, outputs));
        code.binary(Or, driven, hidden)
    }

    /// Lets `work` have the pins of `mask` that are outputs, or those that are inputs.
    fn among(
        &self,
        code: &mut Code<'_>,
        are_outputs: bool,
        mask: Operand,
        mut work: impl FnMut(&mut Code<'_>, Operand),
    ) {
        let Known { low, high } = self.directions;
        let (fitting, others) = if are_outputs { (high, low) } else { (low, high) };
        if fitting == 0 {
            return;
        } else if others == 0 {
            return work(code, mask);
        }
        let outputs = self.read_directions(code);
        let chosen =
            if are_outputs { code.binary(And, mask, outputs) } else { code.without(mask, outputs) };
        if !is_one_bit(mask) {
            return work(code, chosen);
        }
        let is_output = code.binary(And, mask, outputs);
        code.branch(is_output, |code, is_output| {
            if is_output == are_outputs {
                work(code, mask);
            }
        });
    }

    fn change_output(&self, code: &mut Code<'_>, mask: Operand, bits: Operand, are_set: bool) {
        let is_plain = are_set || bits == Operand::Const(0) || mask.constant().is_some();
        if is_plain || !self.toggles {
            return code.change(REGISTER, self.output, mask, if are_set { mask } else { bits });
        }
        // Flipping the bits that differ is shorter, and leaves the others to any handler.
        let old = code.compute(Op::Load(REGISTER), &[self.output]);
        let differing = code.binary(Xor, old, bits);
        let flipped = code.binary(And, differing, mask);
        code.act(Op::Store(REGISTER), &[self.input, flipped]);
    }

    /// The shadow, for the pins that may be inputs.
    fn hidden_levels(&self) -> Shadow {
        Shadow { bits: self.level_shadow.bits & self.directions.low, ..self.level_shadow }
    }

    pub fn set_levels(&self, code: &mut Code<'_>, mask: Operand, bits: Operand) {
        self.among(code, true, mask, |code, outputs| {
            self.change_output(code, outputs, bits, bits == mask)
        });
        self.hidden_levels().change(code, mask, bits);
    }

    pub fn toggle_levels(&self, code: &mut Code<'_>, mask: Operand) {
        let is_low = |address: i32| LOW_IO.contains(&(address as u16));
        self.among(code, true, mask, |code, outputs| match (self.input, outputs) {
            _ if !self.toggles => code.flip(REGISTER, self.output, outputs),
            (Operand::Const(input), Operand::Const(bit))
                if is_one_bit(outputs) && is_low(input) =>
            {
                let place = 8 * input + bit.trailing_zeros() as i32;
                code.act(Op::WriteSpecial, &Intrinsic::SetBit.with(place.into()));
            }
            _ => code.act(Op::Store(REGISTER), &[self.input, outputs]),
        });
        let shadow = self.hidden_levels();
        let hidden = code.only(mask, shadow.bits);
        code.flip(shadow.access, shadow.address, hidden);
    }

    pub fn set_pull_ups(&self, code: &mut Code<'_>, mask: Operand, bits: Operand) {
        self.pull_up_shadow.change(code, mask, bits);
        self.among(code, false, mask, |code, inputs| {
            self.change_output(code, inputs, bits, bits == mask)
        });
    }

    /// An output has its level before it drives, and an input gets its pull-up once it has let go.
    pub fn set_directions(&self, code: &mut Code<'_>, mask: Operand, bits: Operand) {
        let (levels, pull_ups) = (self.levels, self.pull_ups);
        let may_differ = levels.low & pull_ups.high | levels.high & pull_ups.low;
        let released = code.without(mask, bits);
        let prepared = code.only(bits, may_differ & self.directions.low);
        let saved = code.only(released, self.level_shadow.bits & self.directions.high);
        let mut restored = code.only(released, may_differ & self.directions.high);
        let none = Operand::Const(0);

        if prepared != none {
            let prepare = |code: &mut Code<'_>, pins: Operand| {
                let hidden = self.level_shadow.read(code, levels);
                self.change_output(code, pins, hidden, levels.low == 0);
            };
            // An output has a known level already, so storing that again does no harm.
            match levels.unknown() {
                0 => prepare(code, prepared),
                _ => self.among(code, false, prepared, prepare),
            }
        }
        if saved != none {
            let save = |code: &mut Code<'_>, pins: Operand| {
                let driven = value(code, levels, REGISTER, self.output, 0xFF);
                self.level_shadow.change(code, pins, driven);
            };
            match levels.unknown() {
                0 => save(code, saved),
                _ => self.among(code, true, saved, save),
            }
        }
        if restored != none && pull_ups.unknown() != 0 {
            let outputs = self.read_directions(code);
            restored = code.binary(And, restored, outputs);
        }
        code.change(REGISTER, self.direction, mask, bits);
        if restored != none {
            let pulled = self.pull_up_shadow.read(code, pull_ups);
            self.change_output(code, restored, pulled, pull_ups.low == 0);
        }
    }
}
