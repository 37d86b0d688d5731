//! A guess at the size of code, which decides how much of it may be copied.

use retrocc_flow::{Block, ExitKind, Func, Inst, Op};
use retrocc_ir::BinaryOp::*;

/// What a product or a quotient counts for. It may be a call, or a few shifts.
const SLOW_OP_SIZE: usize = 4;

/// About how many machine instructions a function takes, on a 32-bit chip.
pub fn size(func: &Func) -> usize {
    func.blocks.values().map(block_size).sum()
}

pub fn block_size(block: &Block) -> usize {
    let inst_size = |inst: &Inst| match inst.op {
        Op::Copy => 0,
        Op::Call(_) | Op::DivRem { .. } => call_size(inst),
        Op::Binary(Mul | MulHigh | MulHighUnsigned | Div | Rem | DivUnsigned | RemUnsigned) => {
            SLOW_OP_SIZE
        }
        _ => 1,
    };
    let exit = if block.exit.kind == ExitKind::Jump {
        block.exit.edges[0].args.len().min(2)
    } else {
        block.exit.edges.len()
    };
    let bit_changes = block.insts.windows(3).filter(|three| changes_one_bit(three)).count();
    block.insts.iter().map(inst_size).sum::<usize>() + exit - 2 * bit_changes
}

/// Whether three instructions set or clear a bit of a register, which one does on the chip.
fn changes_one_bit(insts: &[Inst]) -> bool {
    let [load, change, store] = insts else { return false };
    let changed = match (&change.op, change.args.get(1).and_then(|mask| mask.constant())) {
        (Op::Binary(Or), Some(mask)) => mask as u8,
        (Op::Binary(And), Some(mask)) => !mask as u8,
        _ => return false,
    };
    matches!((&load.op, &store.op), (Op::Load(access), Op::Store(_)) if access.space.is_some())
        && load.args[0].constant().is_some()
        && load.args[0] == store.args[0]
        && changed.is_power_of_two()
}

pub fn call_size(call: &Inst) -> usize {
    1 + call.args.len() + call.results.len() / 2
}
