//! What each bytecode means for telling work from [waiting](crate::waiting).

use retrocc_machine::{Host, Progress};
use retrocc_propeller_isa::Size;
use retrocc_propeller_isa::bytecode::{self as op, Access, MathOp};

use super::variables::FIRST_REGISTER;
use super::{CODE, LAST_ADDRESS, LOCALS, STACK, as_decoded, next_address, stack_start};
use crate::cog::Cog;
use crate::hub::Hub;
use crate::waiting::{Waiting, is_clock};

/// How much of the top of the stack counts.
const STACK_BYTES: usize = 256;
/// The words of a frame that lie below its result.
const FRAME_BYTES: u32 = 8;

/// A bytecode, and the stack as it found it.
pub struct Before {
    bytecode: u8,
    operand: u8,
    stack: u32,
    locals: u32,
}

impl Waiting {
    pub(super) fn before_bytecode(&self, cog: &Cog, hub: &Hub, host: &mut dyn Host) -> Before {
        let ahead = |offset| hub.peek(cog.ram[CODE].wrapping_add(offset), Size::Byte) as u8;
        let (bytecode, operand) = (as_decoded(ahead(0)), ahead(1));
        let (stack, locals) = (cog.ram[STACK] & 0xFFFF, cog.ram[LOCALS] & 0xFFFF);
        // The sign of a jump's offset.
        let leads_back = operand & 0x40 != 0;
        match bytecode {
            op::WAITCNT | op::WAITPEQ | op::WAITPNE | op::WAITVID => {
                host.progress(cog.id as u8, Progress::Waits);
            }
            op::JUMP | op::JUMP_IF_ZERO | op::JUMP_IF_NOT_ZERO if leads_back => {
                host.progress(cog.id as u8, self.state_of_bytecode(cog, stack, hub));
            }
            _ => {}
        }
        Before { bytecode, operand, stack, locals }
    }

    fn state_of_bytecode(&self, cog: &Cog, stack: u32, hub: &Hub) -> Progress {
        let longs = (stack_start(cog.start.parameter, hub)..stack).step_by(4).rev();
        let mut bytes = [0; STACK_BYTES];
        for (long, address) in bytes.chunks_exact_mut(4).zip(longs) {
            if !self.is_timed(address) {
                long.copy_from_slice(&hub.peek(address, Size::Long).to_le_bytes());
            }
        }
        self.state(cog.id, next_address(cog), &bytes)
    }

    /// Notes what a bytecode has written, and whether that comes from the clock.
    pub(super) fn after_bytecode(&mut self, before: &Before, cog: &Cog, hub: &Hub) {
        let Before { bytecode, operand, .. } = *before;
        let stack = cog.ram[STACK] & 0xFFFF;
        let top = stack.wrapping_sub(4);
        for pushed in (before.stack..stack).step_by(4) {
            self.set_timed(pushed, false);
        }
        match bytecode {
            op::BYTEFILL..=op::LONGFILL | op::BYTEMOVE..=op::LONGMOVE => self.note_change(cog.id),
            op::RETURN | op::RETURN_VALUE if top == before.locals.wrapping_sub(FRAME_BYTES) => {
                let last = before.stack.wrapping_sub(4);
                let result = if bytecode == op::RETURN { before.locals } else { last };
                self.set_timed(top, self.is_timed(result));
            }
            op::REGISTER_BIT..=op::REGISTER => {
                let register = FIRST_REGISTER + u16::from(operand & 31);
                match Access::from_field(operand >> 5) {
                    Access::Read | Access::Address => self.set_timed(top, is_clock(register)),
                    Access::Write | Access::Modify => self.note_register(cog, register),
                }
            }
            op::SPR..op::WAITVID if Access::from_field(bytecode) != Access::Read => {
                self.note_change(cog.id);
            }
            op::SHORT_VARIABLE..op::MATH => self.after_variable(before, cog, hub),
            op::MATH.. if !MathOp::from_field(bytecode).is_unary() => {
                self.set_timed(top, self.is_timed(top) || self.is_timed(stack));
            }
            _ => {}
        }
    }

    fn after_variable(&mut self, before: &Before, cog: &Cog, hub: &Hub) {
        let (address, stack) = (cog.ram[LAST_ADDRESS] & 0xFFFF, cog.ram[STACK] & 0xFFFF);
        let top = stack.wrapping_sub(4);
        let takes_time = (stack..before.stack).step_by(4).any(|popped| self.is_timed(popped));
        let is_timed = match Access::from_field(before.bytecode) {
            Access::Address => return,
            Access::Read => return self.set_timed(top, self.is_timed(address)),
            Access::Write => takes_time,
            Access::Modify => takes_time || self.is_timed(address),
        };
        self.set_timed(address, is_timed);
        // What is on the cog's own stack is part of its state as it is.
        if !(stack_start(cog.start.parameter, hub)..stack).contains(&address) {
            self.note_store(cog.id, address, hub);
        }
    }
}
