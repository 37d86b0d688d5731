//! Shifts by a few places, as products: a narrow chip shifts one place at a time, but multiplies a
//! byte at once. The power of two is one byte, and may leave a loop.
//!
//! ```text
//! y = x << (n & 7)    =>    y = x * (1 << (n & 7))
//! ```

use retrocc_flow::analysis::Range;
use retrocc_flow::{Func, Inst, Op};
use retrocc_ir::BinaryOp;

use crate::optimizer::Optimizer;

/// With fewer places at the most, shifting is as quick.
const FEWEST_PLACES: i32 = 4;

pub fn run(optimizer: &mut Optimizer<'_>) {
    let tuning = optimizer.tuning;
    let pays = tuning.is_narrow() && tuning.has_multiplier && tuning.favors_speed();
    if !pays || !optimizer.unit().funcs.values().flat_map(Func::insts).any(is_variable_shift) {
        return;
    }
    let ranges = optimizer.ranges();
    optimizer.improve_each(|id, func, _| {
        let mut changed = false;
        for block in func.blocks.keys() {
            for mut inst in std::mem::take(&mut func.blocks[block].insts) {
                if is_variable_shift(&inst)
                    && let (x, count) = (inst.args[0], inst.args[1])
                    && let places = ranges.of(id).at(count, block)
                    && places.is_within(Range::between(0, 7))
                    && places.high >= FEWEST_PLACES
                {
                    let power = func.append(block, inst.op.clone(), &[1.into(), count], inst.span);
                    inst.rewrite(Op::Binary(BinaryOp::Mul), &[x, power]);
                    changed = true;
                }
                func.blocks[block].insts.push(inst);
            }
        }
        changed
    });
}

fn is_variable_shift(inst: &Inst) -> bool {
    inst.op == Op::Binary(BinaryOp::Shl) && inst.args.iter().all(|arg| arg.value().is_some())
}
