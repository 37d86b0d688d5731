//! Follows one bit of a value back through shifts and masks, to where it comes from.
//!
//! ```text
//! bit 13 of ((v >> 7 & 1) ^ 1) << 13    =>    bit 7 of v, inverted
//! ```

use retrocc_flow::analysis::{Definitions, FuncRanges};
use retrocc_flow::{Func, Inst, Op, Operand};
use retrocc_ir::{BinaryOp, UnaryOp};

/// How many instructions a bit is followed through.
const DEPTH_LIMIT: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bit {
    Known(bool),
    Of { value: Operand, bit: u32, is_inverted: bool },
}

impl Bit {
    fn inverted_if(self, inverts: bool) -> Bit {
        match self {
            Bit::Known(level) => Bit::Known(level != inverts),
            Bit::Of { value, bit, is_inverted } => {
                Bit::Of { value, bit, is_inverted: is_inverted != inverts }
            }
        }
    }
}

pub struct Tracer<'a> {
    pub func: &'a Func,
    pub ranges: &'a FuncRanges,
    definitions: Definitions,
}

impl<'a> Tracer<'a> {
    pub fn new(func: &'a Func, ranges: &'a FuncRanges) -> Tracer<'a> {
        Tracer { func, ranges, definitions: Definitions::new(func) }
    }

    pub fn definition(&self, operand: Operand) -> Option<&'a Inst> {
        self.definitions.inst(self.func, operand)
    }

    /// If a mask is `1 << pin`, that pin.
    pub fn pin_of(&self, mask: Operand) -> Option<Operand> {
        single_pin(self.func, &self.definitions, mask)
    }

    pub fn trace(&self, value: Operand, bit: u32) -> Bit {
        self.follow(value, bit, DEPTH_LIMIT)
    }

    fn follow(&self, value: Operand, bit: u32, depth: u32) -> Bit {
        let itself = Bit::Of { value, bit, is_inverted: false };
        match (value.constant(), self.definition(value)) {
            (Some(number), _) => Bit::Known(number >> bit & 1 == 1),
            _ if self.ranges.of(value).zeros >> bit & 1 == 1 => Bit::Known(false),
            (_, Some(inst)) if depth > 0 => self.through(inst, bit, depth - 1).unwrap_or(itself),
            _ => itself,
        }
    }

    fn through(&self, inst: &Inst, bit: u32, depth: u32) -> Option<Bit> {
        use BinaryOp::*;
        let first = |bit: u32| self.follow(inst.args[0], bit, depth);
        let count = inst.args.get(1).and_then(|it| it.constant()).map(|count| count as u32 & 31);
        Some(match inst.op {
            Op::Copy => first(bit),
            Op::Unary(UnaryOp::Not) => first(bit).inverted_if(true),
            Op::Binary(Shl) => bit.checked_sub(count?).map_or(Bit::Known(false), first),
            Op::Binary(Shr) if bit + count? > 31 => Bit::Known(false),
            Op::Binary(Shr | Sar) => first((bit + count?).min(31)),
            Op::Binary(op @ (And | Or | Xor)) => {
                let (level, other) = match (first(bit), self.follow(inst.args[1], bit, depth)) {
                    (Bit::Known(level), other) | (other, Bit::Known(level)) => (level, other),
                    _ => return None,
                };
                match op {
                    Xor => other.inverted_if(level),
                    _ if level == (op == Or) => Bit::Known(level),
                    _ => other,
                }
            }
            Op::Binary(op @ (Eq | Ne)) if inst.args[1] == 0.into() => {
                let tested = !self.ranges.of(inst.args[0]).zeros;
                let only = tested.is_power_of_two().then(|| first(tested.trailing_zeros()))?;
                only.inverted_if(op == Eq)
            }
            _ => return None,
        })
    }
}

/// The count of a shift, without the masking that every shift does by itself.
pub fn plain_count(func: &Func, definitions: &Definitions, count: Operand) -> Operand {
    match definitions.binary(func, count) {
        Some((BinaryOp::And, whole, Operand::Const(31))) => whole,
        _ => count,
    }
}

/// If a mask is `1 << pin`, that pin.
pub fn single_pin(func: &Func, definitions: &Definitions, mask: Operand) -> Option<Operand> {
    match definitions.binary(func, mask)? {
        (BinaryOp::Shl, Operand::Const(1), pin) => Some(plain_count(func, definitions, pin)),
        _ => None,
    }
}

/// Whether `value` is read earlier in the block, with nothing after it that could change a pin.
pub fn is_fresh(earlier: &[Inst], value: Operand) -> bool {
    let mut quiet = earlier.iter().rev();
    let gives_it = |inst: &Inst| inst.results.first().is_some_and(|&it| value == it.into());
    quiet
        .find(|inst| gives_it(inst) || !inst.op.is_removable() && inst.op.mark().is_none())
        .is_some_and(gives_it)
}
