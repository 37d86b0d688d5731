//! Shifts and rotations. Whole bytes move for free; the rest goes bit by bit, in whichever
//! direction is shorter.

use retrocc_flow::Operand;
use retrocc_flow::analysis::Range;
use retrocc_ir::BinaryOp;

use super::builder::{Builder, sources};
use super::{Part, Selector, ZERO};
use crate::mir::{Alu, Flag, Reg, Src, Unary};

fn sign_of(part: Part) -> Part {
    match part {
        Part::Is(Src::Reg(top)) | Part::Sign(top) => Part::Sign(top),
        Part::Is(byte) if byte.as_number() >= Some(0x80) => Part::Is(Src::number(0xFF)),
        Part::Is(_) => ZERO,
    }
}

/// How many low parts are left without the zeros or signs above, and the shift that brings those in.
fn significant(parts: &[Part]) -> (usize, Unary) {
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

    /// `window` is the operand, and one byte above it.
    fn shift_by_value(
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
        let (bytes, counter) = (self.fetch_all(&window[..size]), self.bytes(count, 1)[0]);
        let (regs, counter) = (self.code.copy(&bytes), self.code.copy_byte(counter));
        let range = self.range(count);
        if !range.is_within(Range::between(0, 31)) {
            self.code.alu(Alu::And, counter, Src::number(31));
        }
        if self.code.chip.favors_speed && size > 2 && (range.high >= 8 || range.low < 0) {
            let has_no_byte_left =
                |code: &mut Builder<'_>| code.alu(Alu::Cp, counter, Src::number(8));
            self.code.repeat_until(Flag::Carry, has_no_byte_left, |code| {
                shift_one_byte(code, op, &regs, top);
                code.alu(Alu::Sub, counter, Src::number(8));
            });
        }
        let count_down = |code: &mut Builder<'_>| code.unary(Unary::Dec, counter);
        self.code
            .repeat_until(Flag::Negative, count_down, |code| shift_one_bit(code, op, &regs, top));
        sources(&regs[..width])
    }
}

/// `top` is the shift that the highest byte gets on the way right.
fn shift_one_byte(code: &mut Builder<'_>, op: BinaryOp, regs: &[Reg], top: Unary) {
    let is_leftward = matches!(op, BinaryOp::Shl | BinaryOp::Rol);
    let mut order = regs.to_vec();
    if is_leftward {
        order.reverse();
    }
    let last = order[order.len() - 1];
    let rotated =
        matches!(op, BinaryOp::Rol | BinaryOp::Ror).then(|| code.copy_byte(order[0].into()));
    code.assign(&order[..order.len() - 1], &sources(&order[1..]));
    if rotated.is_none() && !is_leftward && top == Unary::Asr {
        code.unary(Unary::Lsl, last);
        code.unary(Unary::SpreadCarry, last);
    } else {
        code.assign(&[last], &[rotated.map_or(Src::ZERO, Src::from)]);
    }
}

fn shift_one_bit(code: &mut Builder<'_>, op: BinaryOp, regs: &[Reg], top: Unary) {
    match op {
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
        _ => code.shift_right(regs, top),
    }
}
