//! Shifts and rotations by a count that is computed. Small code loops over the count. Fast code has
//! a stage for each bit of it, and loops only over the last few bits of a wide value.

use retrocc_flow::Operand;
use retrocc_flow::analysis::Range;
use retrocc_ir::BinaryOp;

use super::builder::{Builder, sources};
use super::shifts::significant;
use super::{Part, Selector};
use crate::mir::{Alu, Flag, Reg, Src, Test, Unary};

/// The most bytes whose every stage is written out.
const STAGED_BYTES: usize = 2;

/// Registers that are being shifted.
struct Shift {
    op: BinaryOp,
    regs: Vec<Reg>,
    /// What the highest byte gets on the way right.
    top: Unary,
}

impl Selector<'_, '_> {
    /// `window` is the operand, and one byte above it.
    pub(super) fn shift_by_value(
        &mut self,
        op: BinaryOp,
        window: &[Part],
        count: Operand,
        width: usize,
    ) -> Vec<Src> {
        let (significant, top) = significant(window);
        let size = match op {
            BinaryOp::Shl => width,
            BinaryOp::Shr | BinaryOp::Sar => significant.max(width).min(4),
            _ => 4,
        };
        let (bytes, low_byte) = (self.fetch_all(&window[..size]), self.bytes(count, 1)[0]);
        let range = self.range(count);
        let is_one_bit = op == BinaryOp::Shl && bytes == [Src::number(1)];
        if is_one_bit && self.code.chip.favors_speed && range.is_within(Range::between(0, 7)) {
            return vec![self.bit_of_byte(low_byte, range).into()];
        }
        let shift = Shift { op, regs: self.code.copy(&bytes), top };
        let counter = self.code.copy_byte(low_byte);
        let looped_bits = match self.code.chip.favors_speed {
            true if size <= STAGED_BYTES => 0,
            true => 3,
            false => 5,
        };
        for bit in (looped_bits..5).filter(|bit| range.zeros >> bit & 1 == 0) {
            self.code.only_if(Test::Bit(counter, bit), true, |code| shift.by(code, 1 << bit));
        }
        let most: u8 = (1 << looped_bits) - 1;
        if !range.zeros & u32::from(most) != 0 {
            if !range.is_within(Range::between(0, most.into())) {
                self.code.alu(Alu::And, counter, Src::number(most));
            }
            let count_down = |code: &mut Builder<'_>| code.unary(Unary::Dec, counter);
            self.code.repeat_until(Flag::Negative, count_down, |code| shift.by_one_bit(code));
        }
        sources(&shift.regs[..width])
    }

    /// `1 << number`, for a number below 8. Each stage is one instruction, which a skip can guard.
    fn bit_of_byte(&mut self, number: Src, range: Range) -> Reg {
        let (number, mask) = (self.code.in_reg(number), self.code.copy_byte(Src::number(1)));
        for bit in [1, 0, 2].into_iter().filter(|bit| range.zeros >> bit & 1 == 0) {
            self.code.only_if(Test::Bit(number, bit), true, |code| match bit {
                1 => code.assign(&[mask], &[Src::number(4)]),
                0 => code.shift_left(&[mask]),
                _ => code.unary(Unary::Swap, mask),
            });
        }
        mask
    }
}

impl Shift {
    fn by(&self, code: &mut Builder<'_>, bits: usize) {
        match (&self.regs[..], bits) {
            (_, 8..) => self.by_bytes(code, bits / 8),
            (&[only], 4) if !self.spreads_sign() => {
                code.unary(Unary::Swap, only);
                code.alu(Alu::And, only, Src::number(if self.is_leftward() { 0xF0 } else { 0x0F }));
            }
            _ => (0..bits).for_each(|_| self.by_one_bit(code)),
        }
    }

    fn is_leftward(&self) -> bool {
        matches!(self.op, BinaryOp::Shl | BinaryOp::Rol)
    }

    fn spreads_sign(&self) -> bool {
        matches!(self.op, BinaryOp::Shr | BinaryOp::Sar) && self.top == Unary::Asr
    }

    fn by_bytes(&self, code: &mut Builder<'_>, count: usize) {
        // In this order each byte is read before it is overwritten.
        let mut order = self.regs.clone();
        if self.is_leftward() {
            order.reverse();
        }
        let count = count.min(order.len());
        let entering = match self.op {
            BinaryOp::Rol | BinaryOp::Ror => sources(&code.copy(&sources(&order[..count]))),
            _ if self.spreads_sign() => vec![code.sign_of(order[order.len() - 1]).into(); count],
            _ => vec![Src::ZERO; count],
        };
        code.assign(&order, &[sources(&order[count..]), entering].concat());
    }

    fn by_one_bit(&self, code: &mut Builder<'_>) {
        let regs = &self.regs[..];
        match self.op {
            BinaryOp::Shl => code.shift_left(regs),
            BinaryOp::Rol => {
                code.shift_left(regs);
                code.alu(Alu::Adc, regs[0], Src::ZERO);
            }
            BinaryOp::Ror => {
                let lowest = code.copy_byte(regs[0].into());
                code.unary(Unary::Lsr, lowest);
                code.shift_right(regs, Unary::Ror);
            }
            _ => code.shift_right(regs, self.top),
        }
    }
}
