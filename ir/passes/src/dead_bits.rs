//! Removes masks and extensions that change only bits that nothing depends on.

use retrocc_flow::analysis::Demand;
use retrocc_flow::{Op, Operand, Unit};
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
        changed
    });
}
