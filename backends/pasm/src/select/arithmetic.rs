//! The operators.

use retrocc_flow::{self as flow, Operand};
use retrocc_ir::{BinaryOp, UnaryOp, Width};

use super::{Selector, reg};
use crate::code::Mnemonic::{self, *};
use crate::code::{Arg, Flags, Inst, Reg, When};
use crate::helpers::Helper;

/// A factor of at most this many bits is walked without asking whether the other is smaller.
const SHORT_FACTOR_BITS: u32 = 8;
/// The most bits of a factor that are walked without a loop.
const UNROLLED_FACTOR_BITS: u32 = 16;

impl Selector<'_> {
    pub(super) fn extend_sign(&mut self, value: Reg, width: Width) {
        let unused_bits = 32 - 8 * width.bytes() as i32;
        if unused_bits > 0 {
            self.emit(Shl, value, unused_bits);
            self.emit(Sar, value, unused_bits);
        }
    }

    pub(super) fn unary(&mut self, op: UnaryOp, result: Reg, operand: Operand) {
        let a = self.arg(operand);
        match op {
            UnaryOp::Negate => self.emit(Neg, result, a),
            UnaryOp::Abs => self.emit(Abs, result, a),
            UnaryOp::Not => self.apply(Xor, result, a, -1),
            UnaryOp::SignExtend8 | UnaryOp::SignExtend16 => {
                self.emit(Mov, result, a);
                self.extend_sign(
                    result,
                    if op == UnaryOp::SignExtend8 { Width::Byte } else { Width::Word },
                );
            }
            _ => unreachable!("the lowering leaves no `{}`", op.name()),
        }
    }

    pub(super) fn apply(&mut self, mnemonic: Mnemonic, result: Reg, a: Arg, b: impl Into<Arg>) {
        let b = b.into();
        let (a, b) = if mnemonic.commutes() && a.reg().is_none() { (b, a) } else { (a, b) };
        self.emit(Mov, result, a);
        self.emit(mnemonic, result, b);
    }

    /// Makes `result` -1 if the flags meet a condition, and else 0.
    pub(super) fn truth(&mut self, result: Reg, when: When) {
        self.emit(Mov, result, 0);
        self.add(Inst::new(Neg, result, 1).only(when));
    }

    pub(super) fn binary(&mut self, op: BinaryOp, result: Reg, left: Operand, right: Operand) {
        if op.is_comparison() {
            let when = self.compare(op, left, right);
            return self.truth(result, when);
        }
        if op == BinaryOp::Mul {
            return self.multiply(result, left, right);
        }
        let (a, b) = (self.arg(left), self.arg(right));
        let count = b.number().map_or(b, |count| Arg::from(count & 31));
        match op {
            BinaryOp::Add => self.apply(Add, result, a, b),
            BinaryOp::Sub if a.number() == Some(0) => self.emit(Neg, result, b),
            BinaryOp::Sub => self.apply(Sub, result, a, b),
            BinaryOp::And => self.apply(And, result, a, b),
            BinaryOp::Or => self.apply(Or, result, a, b),
            BinaryOp::Xor => self.apply(Xor, result, a, b),
            BinaryOp::Shl => self.apply(Shl, result, a, count),
            BinaryOp::Shr => self.apply(Shr, result, a, count),
            BinaryOp::Sar => self.apply(Sar, result, a, count),
            BinaryOp::Rol => self.apply(Rol, result, a, count),
            BinaryOp::Ror => self.apply(Ror, result, a, count),
            // The chip's instructions are named after the limit that they set.
            BinaryOp::Min => self.apply(Maxs, result, a, b),
            BinaryOp::Max => self.apply(Mins, result, a, b),
            BinaryOp::Reverse => {
                let dropped = match b.number() {
                    Some(kept) => Arg::from(kept.wrapping_neg() & 31),
                    None => self.computed(Neg, b).into(),
                };
                self.apply(Rev, result, a, dropped);
            }
            BinaryOp::MulHighUnsigned => self.helper(Helper::MultiplyHigh, result, &[a, b]),
            BinaryOp::MulHigh => {
                self.helper(Helper::MultiplyHigh, result, &[a, b]);
                for (operand, factor, other) in [(left, a, b), (right, b, a)] {
                    if !self.range(operand).is_natural() {
                        self.test_sign(factor);
                        self.add(Inst::new(Sub, result, other).only(When::C));
                    }
                }
            }
            _ => unreachable!("the optimizer leaves no `{}`", op.name()),
        }
    }

    /// Sets C if `value` is negative.
    pub(super) fn test_sign(&mut self, value: Arg) {
        self.add(Inst::new(Cmps, value, 0).setting(Flags::C));
    }

    fn multiply(&mut self, result: Reg, left: Operand, right: Operand) {
        let is_swapped = self.range(left).bits() < self.range(right).bits();
        let (long, short) = if is_swapped { (right, left) } else { (left, right) };
        let (a, b, range) = (self.arg(long), self.arg(short), self.range(short));
        // A magnitude has no more bits than the number has with its sign.
        let bits = range.bits().max(1);
        let long_bits = self.range(long).bits() - u32::from(!self.range(long).is_natural());
        if self.plan.favors_speed && bits <= UNROLLED_FACTOR_BITS && bits + long_bits < 32 {
            return self.multiply_bits(result, a, b, range.is_natural(), bits);
        }
        if left == right && self.plan.favors_speed {
            let product = self.call_helper(Helper::MultiplyNatural, &[(Abs, a), (Abs, b)]);
            return self.emit(Mov, result, product[0]);
        }
        let is_short = range.is_natural() && range.bits() <= SHORT_FACTOR_BITS;
        self.helper(
            if is_short { Helper::MultiplyNatural } else { Helper::Multiply },
            result,
            &[a, b],
        );
    }

    /// For a factor `b` whose magnitude has `bits` bits, and a product that cannot overflow.
    fn multiply_bits(&mut self, result: Reg, a: Arg, mut b: Arg, is_natural: bool, bits: u32) {
        if !is_natural {
            let magnitude = self.temporary();
            self.add(Inst::new(Abs, magnitude, b).setting(Flags::C));
            b = magnitude.into();
        }
        let addend = self.computed(if is_natural { Mov } else { Negc }, a);
        self.emit(Shl, addend, bits as i32 - 1);
        self.helper(Helper::MultiplyBits(bits), result, &[addend.into(), b]);
    }

    pub(super) fn divide(&mut self, signed: bool, inst: &flow::Inst) {
        let (a, b) = (self.arg(inst.args[0]), self.arg(inst.args[1]));
        let [a_is_signed, b_is_signed] =
            [0, 1].map(|index| signed && !self.range(inst.args[index]).is_natural());
        let passing = |is_signed| if is_signed { Abs } else { Mov };
        let given = self
            .call_helper(Helper::Divide, &[(passing(a_is_signed), a), (passing(b_is_signed), b)]);
        let [quotient, remainder] = [0, 1].map(|index| self.computed(Mov, given[index]));
        if self.is_used(inst.results[1]) {
            self.give_sign(reg(inst.results[1]), remainder, a_is_signed.then_some(a));
        }
        if self.is_used(inst.results[0]) {
            let sign = if a_is_signed && b_is_signed {
                let signs = self.temporary();
                self.apply(Xor, signs, a, b);
                Some(signs.into())
            } else {
                a_is_signed.then_some(a).or(b_is_signed.then_some(b))
            };
            self.give_sign(reg(inst.results[0]), quotient, sign);
        }
    }

    fn give_sign(&mut self, result: Reg, magnitude: Reg, sign: Option<Arg>) {
        if let Some(sign) = sign {
            self.test_sign(sign);
        }
        self.emit(if sign.is_some() { Negc } else { Mov }, result, magnitude);
    }
}
