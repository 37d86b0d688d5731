//! Shifts and rotations by a known count. Whole bytes move for free; the rest goes bit by bit, in
//! whichever direction is shorter.

use retrocc_flow::Operand;
use retrocc_ir::BinaryOp;

use super::builder::{Builder, sources};
use super::{Part, Selector, ZERO};
use crate::mir::{Alu, Reg, Src, Unary};

fn sign_of(part: Part) -> Part {
    match part {
        Part::Is(Src::Reg(top)) | Part::Sign(top) => Part::Sign(top),
        Part::Is(byte) if byte.as_number() >= Some(0x80) => Part::Is(Src::number(0xFF)),
        Part::Is(_) => ZERO,
    }
}

/// How many low parts are left without the zeros or signs above, and the shift that brings those in.
pub(super) fn significant(parts: &[Part]) -> (usize, Unary) {
    match parts.last() {
        Some(&ZERO) => {
            (parts.iter().rposition(|&part| part != ZERO).map_or(0, |top| top + 1), Unary::Lsr)
        }
        Some(&Part::Sign(top)) => {
            let below = parts.iter().rposition(|&part| part != Part::Sign(top));
            (
                below
                    .filter(|&below| parts[below] == Part::Is(top.into()))
                    .map_or(parts.len(), |below| below + 1),
                Unary::Asr,
            )
        }
        _ => (parts.len(), Unary::Asr),
    }
}

impl Selector<'_, '_> {
    pub(super) fn shift(
        &mut self,
        op: BinaryOp,
        a: Operand,
        count: Operand,
        width: usize,
    ) -> Vec<Src> {
        let parts = self.parts(a);
        let part = |index: i32| match op {
            BinaryOp::Rol | BinaryOp::Ror => parts[index.rem_euclid(4) as usize],
            BinaryOp::Sar if index > 3 => sign_of(parts[3]),
            _ => usize::try_from(index)
                .ok()
                .and_then(|index| parts.get(index).copied())
                .unwrap_or(ZERO),
        };
        let Some(count) = self.range(count).constant() else {
            let window: Vec<Part> = (0..5).map(part).collect();
            return self.shift_by_value(op, &window, count, width);
        };
        let rightward =
            if matches!(op, BinaryOp::Shl | BinaryOp::Rol) { -(count & 31) } else { count & 31 };
        let window: Vec<Part> =
            (0..=width as i32).map(|index| part(rightward.div_euclid(8) + index)).collect();
        self.slide(&window, rightward.rem_euclid(8) as usize)
    }

    /// The bytes that lie `bits` above the start of `window`: one fewer than it has.
    fn slide(&mut self, window: &[Part], bits: usize) -> Vec<Src> {
        let width = window.len() - 1;
        let zeros = window.iter().take_while(|&&part| part == ZERO).count();
        if bits == 0 || zeros > width {
            return self.fetch_all(&window[..width]);
        }
        if zeros > 1 {
            return [vec![Src::ZERO; zeros - 1], self.slide(&window[zeros - 1..], bits)].concat();
        }
        let (count, top) = significant(window);
        // One multiplication shifts a byte into a word, as the index of an array of longs needs.
        if let ([ZERO, Part::Is(byte), ZERO], 2..=6) = (window, bits)
            && self.code.chip.multiplies
            && !self.code.chip.is_bare
        {
            let factor = Src::number(1 << (8 - bits));
            return sources(&self.code.product(&[*byte], &[factor], 2));
        }
        if let ([Part::Is(byte), ZERO] | [ZERO, Part::Is(byte)], 2..=6) = (window, bits)
            && (bits == 4 || (bits > 4) == (zeros == 0))
        {
            return vec![self.slide_by_swap(*byte, zeros == 0, bits).into()];
        }
        if bits * count + zeros
            <= (8 - bits) * (window.len() - zeros) + usize::from(count < window.len())
        {
            let bytes = self.fetch_all(&window[..count]);
            let regs = self.code.copy(&bytes);
            self.repeat(bits, count, |code| code.shift_right(&regs, top));
            let above = if top == Unary::Lsr { ZERO } else { Part::Sign(regs[count - 1]) };
            let parts: Vec<Part> = (0..width)
                .map(|index| regs.get(index).map_or(above, |&reg| Part::Is(reg.into())))
                .collect();
            return self.fetch_all(&parts);
        }
        // The first step shifts the sign into the carry, from where it is spread for nothing.
        let spreads = top == Unary::Asr && count == width && zeros < width;
        let bytes = self.fetch_all(&window[zeros..window.len() - usize::from(spreads)]);
        let mut regs = self.code.copy(&bytes);
        if spreads {
            self.code.shift_left(&regs);
            regs.push(self.code.proc.new_reg());
            self.code.unary(Unary::SpreadCarry, regs[regs.len() - 1]);
        }
        self.repeat(8 - bits - usize::from(spreads), regs.len(), |code| code.shift_left(&regs));
        sources(&regs[1 - zeros..])
    }

    /// Moves a single byte by four bits at once, and then on.
    fn slide_by_swap(&mut self, byte: Src, is_rightward: bool, bits: usize) -> Reg {
        let reg = self.code.copy_byte(byte);
        self.code.unary(Unary::Swap, reg);
        self.code.alu(Alu::And, reg, Src::number(if is_rightward { 0x0F } else { 0xF0 }));
        (0..bits.abs_diff(4))
            .for_each(|_| self.code.unary(if is_rightward { Unary::Lsr } else { Unary::Lsl }, reg));
        reg
    }

    /// Does `step`, which takes `size` instructions, several times: in a loop if that is wanted and smaller.
    fn repeat(&mut self, times: usize, size: usize, step: impl Fn(&mut Builder<'_>)) {
        if !self.code.chip.favors_speed && times * size > size + 3 {
            let counter = self.code.copy_byte(Src::number(times as u8));
            self.code.count_down(counter, |code| step(code));
        } else {
            (0..times).for_each(|_| step(&mut self.code));
        }
    }
}
