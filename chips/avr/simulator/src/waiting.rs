//! Tells a host that asks whether the core gets anywhere.
//!
//! A loop that polls a timer has other values in its registers in each round. So this follows where
//! the readings of timers go, and leaves those bytes out of the [state](Progress::State).

use std::hash::BuildHasher;

use retrocc_avr_isa::Op;
use retrocc_machine::{Host, Progress};
use retrocc_targets::avr::{IO_START, SPH, SPL, SREG};
use rustc_hash::FxBuildHasher;

use crate::Simulator;
use crate::execute::{X, Y, Z};
use crate::program::Slot;

const REGISTERS: usize = IO_START as usize;
const TASKS: usize = 8;
/// How much of the top of the stack counts.
const STACK_BYTES: usize = 96;
/// The most instructions in a loop that only counts down.
const COUNTDOWN_LENGTH: usize = 8;
/// The number of the zero flag in `SREG`.
const ZERO_FLAG: u8 = 1;

pub(crate) struct Waiting {
    /// For each data address, whether its byte stays out of the state.
    is_left_out: Vec<bool>,
    carry_is_left_out: bool,
    /// How often each task has changed RAM or written to a peripheral.
    changes: [u64; TASKS],
    task: u8,
}

impl Simulator {
    pub(crate) fn begin_to_tell_waiting(&self) -> Waiting {
        let mut is_left_out = vec![false; 1 << 16];
        for timer in &self.part.timers {
            is_left_out[usize::from(timer.counter)..][..usize::from(timer.bits / 8)].fill(true);
        }
        Waiting { is_left_out, carry_is_left_out: false, changes: [0; TASKS], task: 0 }
    }

    /// Looks at the instruction at `pc`, which is about to be executed.
    pub(crate) fn tell_waiting(&self, waiting: &mut Waiting, pc: u16, host: &mut dyn Host) {
        let slot = self.program.slot(pc);
        let Some(op) = slot.op else { return };
        if waiting.task != self.stack_owner {
            // Until this task sets them, the registers hold what another has left there.
            waiting.task = self.stack_owner;
            waiting.is_left_out[..REGISTERS].fill(true);
        }
        let is_jump = matches!(op, Op::Brbs | Op::Brbc | Op::Rjmp | Op::Jmp);
        if is_jump && slot.second == pc || self.is_in_countdown(pc) {
            host.progress(waiting.task, Progress::Waits);
        } else if is_jump && slot.second < pc {
            host.progress(waiting.task, Progress::State(self.state(waiting, pc)));
        }
        self.follow(waiting, op, slot);
    }

    /// Whether `pc` is in a loop that does nothing but count down to 0, as compilers write delays.
    fn is_in_countdown(&self, pc: u16) -> bool {
        let end_of_counting = |start: u16| {
            let mut ahead = (start..=u16::MAX).take(COUNTDOWN_LENGTH);
            ahead.find(|&pc| {
                let op = self.program.slot(pc).op;
                !matches!(op, Some(Op::Dec | Op::Subi | Op::Sbci | Op::Sbiw | Op::Nop))
            })
        };
        let Some(end) = end_of_counting(pc) else { return false };
        let Slot { op, first: flag, second: start, .. } = self.program.slot(end);
        (op, flag) == (Some(Op::Brbc), ZERO_FLAG)
            && start <= pc
            && end_of_counting(start) == Some(end)
    }

    fn state(&self, waiting: &Waiting, pc: u16) -> u64 {
        let top = usize::from(self.stack.pointer) + 1;
        let bottom = self.stack.end_of_region().unwrap_or(self.part.ram().end);
        let stack = (top..bottom.into()).take(STACK_BYTES);
        let mut bytes = [0; REGISTERS + STACK_BYTES];
        for (byte, address) in bytes.iter_mut().zip((0..REGISTERS).chain(stack)) {
            if !waiting.is_left_out[address] {
                *byte = self.data[address];
            }
        }
        FxBuildHasher.hash_one((pc, top, waiting.changes[usize::from(waiting.task) % TASKS], bytes))
    }

    /// Notes what an instruction changes, and whether the new value comes from a timer.
    fn follow(&self, waiting: &mut Waiting, op: Op, Slot { first, second, .. }: Slot) {
        let (d, r) = (usize::from(first), usize::from(second));
        let top = usize::from(self.stack.pointer);
        let (left_out, carry) = (&mut waiting.is_left_out, &mut waiting.carry_is_left_out);
        match op {
            Op::Mov | Op::Lds => left_out[d] = left_out[r],
            Op::Movw => left_out.copy_within(r..r + 2, d),
            Op::Ldi | Op::Lpm | Op::LpmZ | Op::LpmZInc => left_out[d] = false,
            Op::Eor | Op::Sub if d == r => left_out[d] = false,
            Op::And | Op::Or | Op::Eor => left_out[d] |= left_out[r],
            Op::Add | Op::Sub | Op::Adc | Op::Sbc => {
                left_out[d] |= left_out[r] || *carry && matches!(op, Op::Adc | Op::Sbc);
                *carry = left_out[d];
            }
            Op::Sbci | Op::Ror => {
                left_out[d] |= *carry;
                *carry = left_out[d];
            }
            Op::Subi | Op::Cpi | Op::Lsr | Op::Asr | Op::Neg => *carry = left_out[d],
            Op::Cp => *carry = left_out[d] || left_out[r],
            Op::Mul | Op::Muls | Op::Mulsu | Op::Fmul | Op::Fmuls | Op::Fmulsu => {
                let is_product_left_out = left_out[d] || left_out[r];
                left_out[..2].fill(is_product_left_out);
            }
            Op::In => left_out[d] = left_out[REGISTERS + r],
            Op::Push => left_out[top] = left_out[d],
            Op::Pop => left_out[d] = left_out[(top + 1) & 0xFFFF],
            Op::Rcall | Op::Call | Op::Icall => left_out[top.saturating_sub(1)..=top].fill(false),
            Op::Out => self.follow_store(waiting, IO_START + second, d),
            Op::Sbi | Op::Cbi => self.follow_store(waiting, IO_START + u16::from(first), d),
            Op::Sts => self.follow_store(waiting, second, d),
            _ => match self.access_through_pointer(op, second) {
                Some((address, Access::Load)) => left_out[d] = left_out[usize::from(address)],
                Some((address, Access::Store)) => self.follow_store(waiting, address, d),
                None => {}
            },
        }
    }

    fn follow_store(&self, waiting: &mut Waiting, address: u16, register: usize) {
        let is_change = if self.is_io(address) {
            !matches!(address, SREG | SPL | SPH)
        } else {
            let is_left_out = waiting.is_left_out[register];
            waiting.is_left_out[usize::from(address)] = is_left_out;
            let is_new = self.data[usize::from(address)] != self.data[register];
            is_new && !is_left_out && !self.is_for_taking_turns(address)
        };
        waiting.changes[usize::from(waiting.task) % TASKS] += u64::from(is_change);
    }

    /// A task that waits lets the others run, which changes these variables.
    fn is_for_taking_turns(&self, address: u16) -> bool {
        let is_in_words = |start: u16| usize::from(address.wrapping_sub(start)) < 2 * TASKS;
        self.tasks.is_some_and(|table| address == table.running || is_in_words(table.stacks))
    }

    fn access_through_pointer(&self, op: Op, offset: u16) -> Option<(u16, Access)> {
        use Access::{Load, Store};
        const BEFORE: u16 = u16::MAX;
        let (pointer, offset, access) = match op {
            Op::LdX | Op::LdXInc => (X, 0, Load),
            Op::LdY | Op::LdYInc => (Y, 0, Load),
            Op::LdZ | Op::LdZInc => (Z, 0, Load),
            Op::LdXDec => (X, BEFORE, Load),
            Op::LdYDec => (Y, BEFORE, Load),
            Op::LdZDec => (Z, BEFORE, Load),
            Op::LddY => (Y, offset, Load),
            Op::LddZ => (Z, offset, Load),
            Op::StX | Op::StXInc => (X, 0, Store),
            Op::StY | Op::StYInc => (Y, 0, Store),
            Op::StZ | Op::StZInc => (Z, 0, Store),
            Op::StXDec => (X, BEFORE, Store),
            Op::StYDec => (Y, BEFORE, Store),
            Op::StZDec => (Z, BEFORE, Store),
            Op::StdY => (Y, offset, Store),
            Op::StdZ => (Z, offset, Store),
            _ => return None,
        };
        Some((self.displaced(pointer, offset), access))
    }
}

enum Access {
    Load,
    Store,
}
