//! Delays of an exact number of cycles: a loop that counts down, and then what is left over.
//!
//! ```text
//!                            ldi   r30, 33
//! delay 101      =>    loop: subi  r30, 1
//!                            brne  loop
//!                            rjmp  .+0
//! ```

use retrocc_avr_isa::Op;
use retrocc_targets::avr::Feature;

use super::asm::{Arg, Condition, Instruction, Item};
use super::writer::{Writer, ZH, ZL};
use crate::allocate::Place;
use crate::mir::{Flag, Reg};

/// Up to so many cycles, instructions that do nothing are no longer than a loop.
const MOST_IDLE_CYCLES: u64 = 6;

/// A loop over a counter of some bytes.
struct Loop {
    bytes: usize,
}

impl Loop {
    fn iteration(&self) -> u64 {
        self.bytes as u64 + 2
    }

    /// Loading the counter, and saving the registers that it borrows, less the branch not taken.
    fn overhead(&self) -> u64 {
        (self.bytes + 4 * self.bytes.saturating_sub(2) - 1) as u64
    }

    fn most_iterations(&self) -> u64 {
        1 << (8 * self.bytes)
    }

    fn can_take(&self, cycles: u64) -> bool {
        (cycles - self.overhead()) / self.iteration() <= self.most_iterations()
    }
}

impl Writer<'_> {
    /// The labels of its loops start with `label`.
    pub fn delay(&mut self, cycles: u32, label: &str) {
        let widest = if self.chip.has(Feature::Push) { 4 } else { 2 };
        let mut left = u64::from(cycles);
        while left > MOST_IDLE_CYCLES {
            let mut loops = (1..widest).map(|bytes| Loop { bytes });
            let chosen = loops.find(|it| it.can_take(left)).unwrap_or(Loop { bytes: widest });
            let count =
                ((left - chosen.overhead()) / chosen.iteration()).min(chosen.most_iterations());
            self.count_down(chosen.bytes, count, format!("{label}.{}", self.listing.len()));
            left -= chosen.overhead() + count * chosen.iteration();
        }
        (0..left / 2).for_each(|_| self.item(Item::Plain(Instruction::pause())));
        (0..left % 2).for_each(|_| self.write(Op::Nop, []));
    }

    fn count_down(&mut self, bytes: usize, count: u64, label: String) {
        let others = (16..ZL).filter(|&register| !self.chip.owns(Reg(register.into())));
        let counter: Vec<u8> = [ZL, ZH].into_iter().chain(others).take(bytes).collect();
        let borrowed = counter.iter().skip(2).map(|&register| Place::Register(register));
        borrowed.clone().for_each(|place| self.push(place));
        for (&register, byte) in counter.iter().zip(count.to_le_bytes()) {
            self.with(Op::Ldi, register, Arg::Number(byte.into()));
        }
        self.item(Item::Label(label.clone()));
        self.with(Op::Subi, ZL, Arg::Number(1));
        counter[1..].iter().for_each(|&register| self.with(Op::Sbci, register, Arg::Number(0)));
        self.item(Item::Jump(Condition::Flag(Flag::Zero, false), label));
        borrowed.rev().for_each(|place| self.pop(place));
    }
}
