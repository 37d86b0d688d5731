//! Operators whose operand is one bit of another value. The bit is taken from where it is, so the
//! shifts and masks that would move it are dead.
//!
//! ```text
//! x & ~4 | (y >> 5 & 1) << 2     =>    bst   y, 5
//!                                      bld   x, 2
//!
//! x << 1 | y >> 5 & 1            =>    lsl   x
//!                                      sbrc  y, 5
//!                                      ori   x, 1
//! ```

use retrocc_flow::{self as flow, Operand};
use retrocc_ir::BinaryOp;

use super::builder::sources;
use super::{Part, Selector};
use crate::mir::{Alu, Op, RegBit, Src, Test};

impl Selector<'_, '_> {
    /// The register that a bit of a value is a copy of a bit of, and whether it is dear to get from
    /// there: it is shifted on its way, or comes from one of the chip's registers.
    fn origin(&mut self, value: Operand, bit: usize) -> Option<(RegBit, bool)> {
        let (mut source, mut from) = (value, bit as i32);
        while let Some((op, inner, Operand::Const(number))) =
            self.definitions.binary(self.func, source)
        {
            let next = match op {
                BinaryOp::And if number >> from & 1 == 1 => from,
                BinaryOp::Shl => from - (number & 31),
                BinaryOp::Shr => from + (number & 31),
                _ => break,
            };
            if !(0..32).contains(&next) {
                return None;
            }
            (source, from) = (inner, next);
        }
        let Part::Is(Src::Reg(reg)) = self.parts(source)[from as usize / 8] else { return None };
        let is_input = |inst: &flow::Inst| inst.op.access().is_some_and(|it| it.space.is_some());
        let is_dear = from % 8 != bit as i32 % 8
            || self.definitions.inst(self.func, source).is_some_and(is_input);
        Some((RegBit { reg, bit: from as u8 % 8 }, is_dear))
    }

    /// `kept | moved`, if `moved` is one bit of some value and `kept` has just that bit cleared.
    pub(super) fn copy_bit(
        &mut self,
        kept: Operand,
        moved: Operand,
        width: usize,
    ) -> Option<Vec<Src>> {
        let (BinaryOp::And, whole, Operand::Const(mask)) =
            self.definitions.binary(self.func, kept)?
        else {
            return None;
        };
        let possible = !self.range(moved).zeros;
        let to = possible.trailing_zeros() as usize;
        if !possible.is_power_of_two()
            || to >= 8 * width
            || (self.range(whole).zeros | mask as u32) & !possible != !possible
            || mask as u32 & possible != 0
        {
            return None;
        }
        let (from, _) = self.origin(moved, to)?;
        // Only the bytes that `kept` computes were asked of `whole`.
        let mut bytes = self.bytes(kept, width);
        let old = if to / 8 < self.width(kept.value()?) && mask.to_le_bytes()[to / 8] != 0 {
            self.bytes(whole, width)[to / 8]
        } else {
            Src::ZERO
        };
        let reg = self.code.copy_byte(old);
        self.code.push(Op::CopyBit { to: RegBit { reg, bit: to as u8 % 8 }, from });
        bytes[to / 8] = reg.into();
        Some(bytes)
    }

    /// `whole op single`, if `single` is one bit that is dear to get: the operator is skipped
    /// unless that bit is set.
    pub(super) fn merge_bit(
        &mut self,
        op: BinaryOp,
        whole: Operand,
        single: Operand,
        width: usize,
    ) -> Option<Vec<Src>> {
        let possible = !self.range(single).zeros;
        let to = possible.trailing_zeros() as usize;
        let is_last_use = self.definitions.use_count(single.value()?) == 1;
        if !possible.is_power_of_two() || to >= 8 * width || !is_last_use || self.code.chip.is_bare
        {
            return None;
        }
        let (from, _) = self.origin(single, to).filter(|&(_, is_dear)| is_dear)?;
        let mut bytes = self.bytes(whole, width);
        let (mask, is_free) = (1u8 << (to % 8), self.range(whole).zeros & possible != 0);
        let changed = to / 8..if op == BinaryOp::Add && !is_free { width } else { to / 8 + 1 };
        let regs = self.code.copy(&bytes[changed.clone()]);
        self.code.only_if(Test::Bit(from.reg, from.bit), true, |code| match op {
            BinaryOp::Add if !is_free => {
                code.chain(Alu::Sub, &regs, &(-i32::from(mask)).to_le_bytes().map(Src::number))
            }
            BinaryOp::Xor if !is_free => code.alu(Alu::Eor, regs[0], Src::number(mask)),
            _ => code.alu(Alu::Or, regs[0], Src::number(mask)),
        });
        bytes.splice(changed, sources(&regs));
        Some(bytes)
    }
}
