//! What Spin bytecodes cost, as measured on the Verilog design of the chip with its own ROM.
//!
//! The real interpreter fetches each bytecode in its cog's turn at the hub, so costs are whole
//! turns, of 16 clocks. Each byte of an offset after the first adds one.

use crate::ROTATION;
use crate::bytecode::{self as op, Access, MathOp, modify};

/// From loading the interpreter's last long to its first bytecode.
pub const START: u64 = 13;
/// For each frame that an abort passes through.
pub const UNWIND: u64 = 5;
/// For a `lookup` or `lookdown` that has found its answer.
pub const FOUND: u64 = 2;
/// For a counted loop that goes on.
pub const KEEP_COUNT: u64 = 2;
/// For each element of a fill or a move.
pub const PER_ELEMENT: u64 = 2;
/// For a fill that is not empty.
pub const FILL_SETUP: u64 = 4;
/// For a move that is not empty.
pub const MOVE_SETUP: u64 = 5;
/// For each character that `strsize` counts.
pub const STRSIZE_PER_BYTE: u64 = 3;
/// For each character that `strcomp` finds the same.
pub const STRCOMP_PER_BYTE: u64 = 4;

/// What the ways to change a variable add to reading it.
const STORE: u64 = 4;
const STEP: u64 = 11;
const EXTEND: u64 = 12;
const RANDOM: u64 = 44;
const REPEAT: u64 = 20;
/// This one is added to the operator's own cost.
const OPERATE: u64 = 5;

/// The clocks from the write of a register to the end of its bytecode.
pub const REGISTER_WRITE_BEFORE_END: u64 = 15;
/// The clocks from the start of a `waitcnt` to the first count that it can meet.
pub const COUNT_WAIT_FROM_START: u64 = 116;
/// The fewest clocks from that count to the end of the bytecode.
pub const COUNT_WAIT_BEFORE_END: u64 = 14;
/// The same for a wait for pins.
pub const PIN_WAIT_BEFORE_END: u64 = 21;
/// The clocks from a command to the hub to the end of its bytecode.
pub const COMMAND_BEFORE_END: u64 = 32;
/// The same for `coginit`.
pub const COGINIT_BEFORE_END: u64 = 48;

/// The clocks from the start of a bytecode to its sampling a register or using a variable.
#[inline(always)]
pub fn sampling(bytecode: u8, operand: impl Fn() -> u8, only_stores: impl Fn() -> bool) -> u64 {
    // A register that is changed is read later, after the byte that says how.
    let when = |access: u8, read, changed| {
        if Access::from_field(access) == Access::Modify { changed } else { read }
    };
    match bytecode {
        op::REGISTER => when(operand() >> 5, 151, 235),
        op::SPR..op::WAITVID => when(bytecode, 171, 251),
        op::REGISTER_BIT => when(operand() >> 5, 227, 299),
        op::REGISTER_RANGE => when(operand() >> 5, 251, 331),
        // These are estimates. They matter only to cogs that race for a variable.
        op::SHORT_VARIABLE..op::MATH => {
            ROTATION
                * match Access::from_field(bytecode) {
                    Access::Read | Access::Address => least(bytecode) - 3,
                    Access::Write => least(bytecode) - 1,
                    Access::Modify if only_stores() => least(bytecode) + STORE - 1,
                    Access::Modify => least(bytecode) + STEP - 1,
                }
        }
        _ => 0,
    }
}

/// What copying its arguments adds to starting a method in a cog.
pub fn cog_arguments(count: u32) -> u64 {
    if count == 0 { 0 } else { 5 + 8 * u64::from(count) }
}

const COGINIT_ALONE: u8 = op::COGINIT + op::NO_RESULT;
const LOCKNEW_ALONE: u8 = op::LOCKNEW + op::NO_RESULT;
const LOCKSET_ALONE: u8 = op::LOCKSET + op::NO_RESULT;
const LOCKCLR_ALONE: u8 = op::LOCKCLR + op::NO_RESULT;

/// The least that a bytecode takes. For a variable, that is to read it.
#[inline(always)]
pub fn least(bytecode: u8) -> u64 {
    match bytecode {
        op::FRAME..op::JUMP | op::CALL | op::LOOP_START..=op::JUMP_IF_NOT_ZERO | op::STRSIZE => 12,
        op::JUMP | op::CLKSET | op::PUSH_MASK => 11,
        op::CALL_OBJECT | op::LOOKUP_VALUE | op::LOOKDOWN_VALUE => 17,
        op::CALL_INDEXED_OBJECT => 19,
        op::CASE_DONE | op::COGSTOP | op::LOCKRET | op::WAITCNT => 9,
        op::CASE_VALUE => 21,
        op::CASE_RANGE => 22,
        op::LOOK_DONE | op::PUSH_MINUS_ONE..=op::PUSH_ONE => 8,
        op::LOOKUP_RANGE | op::LOOKDOWN_RANGE => 18,
        op::POP => 7,
        op::PREPARE_COG => 1005,
        op::STRCOMP => 15,
        op::BYTEFILL..=op::LONGFILL | op::BYTEMOVE..=op::LONGMOVE => 9,
        op::WAITPEQ | op::WAITPNE | op::WAITVID => 10,
        op::SPR..op::WAITVID => 1,
        op::COGINIT => 15,
        op::LOCKNEW..=op::LOCKCLR => 11,
        COGINIT_ALONE => 14,
        LOCKNEW_ALONE | LOCKSET_ALONE => 10,
        LOCKCLR_ALONE => 9,
        op::ABORT | op::RETURN => 13,
        op::ABORT_VALUE | op::RETURN_VALUE => 14,
        op::PUSH_BYTES..op::REGISTER_BIT => 9 + 2 * u64::from(bytecode - op::PUSH_BYTES),
        op::SHORT_VARIABLE..op::MEMORY => 10,
        op::MEMORY..op::MATH => {
            let (has_offset, is_indexed) = (bytecode & 0x0C != 0, bytecode & 0x10 != 0);
            14 + 3 * u64::from(has_offset) + u64::from(is_indexed)
        }
        // These depend on what follows, or on their operands.
        op::REGISTER_BIT..=op::REGISTER | op::MATH.. => 0,
    }
}

/// An access to a register with one of the three bytecodes for that.
pub fn register(bytecode: u8, access: Access) -> u64 {
    let [read, write, modify] = match bytecode {
        op::REGISTER_BIT => [18, 19, 19],
        op::REGISTER_RANGE => [19, 21, 21],
        _ => [13, 15, 15],
    };
    match access {
        Access::Read => read,
        Access::Address => read - u64::from(bytecode != op::REGISTER_RANGE),
        Access::Write => write,
        Access::Modify => modify,
    }
}

/// What the change that the byte `how` names adds to an access, less the cost of any operator.
pub fn change(how: u8, is_register: bool) -> u64 {
    match how & !modify::PUSH {
        modify::STORE..modify::REPEAT => STORE + u64::from(is_register),
        modify::REPEAT..modify::RANDOM_FORWARD => REPEAT,
        modify::RANDOM_FORWARD..modify::EXTEND_BYTE => RANDOM,
        modify::EXTEND_BYTE..modify::POST_CLEAR => EXTEND,
        modify::POST_CLEAR..modify::MATH => STEP,
        _ => OPERATE + u64::from(is_register),
    }
}

/// An operator on these operands. It takes longest on zeros.
pub fn math(operator: MathOp, a: i32, b: i32) -> u64 {
    use MathOp::*;
    match operator {
        Negate | Invert | Absolute | Decode => 11,
        Less | Greater | NotEqual | Equal | LessOrEqual | GreaterOrEqual => 12,
        Encode => 27 - Encode.apply(a, 0) as u64 / 2,
        Multiply | MultiplyHigh => 48,
        Divide | Remainder => 48 - Encode.apply(b.wrapping_abs(), 0) as u64 / 4,
        SquareRoot => 51,
        _ => 13,
    }
}
