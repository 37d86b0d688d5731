//! Removes masks and extensions that change only bits that nothing depends on.

use retrocc_flow::analysis::{Definitions, Demand};
use retrocc_flow::{Func, Op, Operand, Unit, Value};
use retrocc_ir::{BinaryOp, UnaryOp};

use crate::{Tuning, improve_each};

pub fn run(unit: &mut Unit, tuning: &Tuning) {
    let demand = Demand::new(unit, u32::MAX, &|_, _, bits| bits);
    improve_each(unit, tuning, |id, func, _| {
        let mut changed = false;
        for inst in func.insts_mut() {
            let touched = match (&inst.op, inst.args.get(1)) {
                (Op::Binary(BinaryOp::And), Some(&Operand::Const(mask))) => !mask as u32,
                (Op::Binary(BinaryOp::Or | BinaryOp::Xor), Some(&Operand::Const(bits))) => {
                    bits as u32
                }
                (Op::Unary(UnaryOp::SignExtend8), _) => !0xFF,
                (Op::Unary(UnaryOp::SignExtend16), _) => !0xFFFF,
                _ => continue,
            };
            if demand.of(id, inst.results[0]) & touched == 0 {
                inst.rewrite(Op::Copy, &[inst.args[0]]);
                changed = true;
            }
        }
        drop_signs(func, |value| demand.of(id, value)) || changed
    });
}

/// Makes a load unsigned where its sign does not matter, as for a `bool` that is only tested.
fn drop_signs(func: &mut Func, demand: impl Fn(Value) -> u32) -> bool {
    let definitions = Definitions::new(func);
    let mut changed = false;
    for block in func.blocks.values_mut() {
        let only_tested = match block.exit.condition(0) {
            Some((BinaryOp::Eq | BinaryOp::Ne, tested, Operand::Const(0))) => {
                tested.value().filter(|&value| definitions.use_count(value) == 1)
            }
            _ => None,
        };
        for inst in &mut block.insts {
            let Op::Load(access) = &mut inst.op else { continue };
            let (value, extension) = (inst.results[0], !access.scalar.width.mask());
            let is_idle = only_tested == Some(value) || demand(value) & extension == 0;
            if access.scalar.signed && extension != 0 && is_idle {
                access.scalar.signed = false;
                changed = true;
            }
        }
    }
    changed
}
