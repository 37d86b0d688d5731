//! Which bits of each value anything depends on, across the whole program.

use cranelift_entity::SecondaryMap;
use retrocc_ir::{BinaryOp, UnaryOp};

use super::range::smear;
use super::{CallGraph, Cfg};
use crate::{ExitKind, FuncId, Inst, Op, Operand, Unit, Value};

/// The bits that matter.
#[derive(Debug, Default)]
pub struct Demand {
    values: SecondaryMap<FuncId, SecondaryMap<Value, u32>>,
    results: SecondaryMap<FuncId, Vec<u32>>,
    changed: bool,
}

impl Demand {
    /// The demand in `unit`, where `address_mask` has the bits of an address that count.
    ///
    /// `computed` tells which bits of a value will be computed, given those that matter. A back end
    /// may round them up to its registers, and leave out those that it knows.
    pub fn new(
        unit: &Unit,
        address_mask: u32,
        computed: &dyn Fn(FuncId, Value, u32) -> u32,
    ) -> Demand {
        let order: Vec<(FuncId, Cfg)> =
            CallGraph::new(unit).bottom_up().map(|id| (id, Cfg::new(&unit.funcs[id]))).collect();
        let mut demand = Demand { changed: true, ..Demand::default() };
        order.iter().for_each(|&(id, _)| demand.results[id] = vec![0; unit.funcs[id].results]);
        unit.roots().into_iter().for_each(|root| demand.results[root].fill(u32::MAX));
        while std::mem::take(&mut demand.changed) {
            for (id, cfg) in order.iter().chain(order.iter().rev()) {
                demand.walk(unit, *id, cfg, address_mask, computed);
            }
        }
        demand
    }

    /// The bits of a value that matter.
    pub fn of(&self, func: FuncId, value: Value) -> u32 {
        self.values[func][value]
    }

    /// The bits of each of a function's results that matter.
    pub fn of_results(&self, func: FuncId) -> &[u32] {
        &self.results[func]
    }

    fn add(&mut self, func: FuncId, operand: Operand, bits: u32) {
        if let Some(value) = operand.value() {
            let known = &mut self.values[func][value];
            self.changed |= bits & !*known != 0;
            *known |= bits;
        }
    }

    fn walk(
        &mut self,
        unit: &Unit,
        id: FuncId,
        cfg: &Cfg,
        address_mask: u32,
        computed: &dyn Fn(FuncId, Value, u32) -> u32,
    ) {
        let func = &unit.funcs[id];
        let made = |demand: &Demand, func: FuncId, value: Value| {
            computed(func, value, demand.of(func, value))
        };
        for block in cfg.order().iter().rev().map(|&block| &func.blocks[block]) {
            for (index, &arg) in block.exit.args.iter().enumerate() {
                self.add(
                    id,
                    arg,
                    if block.exit.kind == ExitKind::Return {
                        self.results[id][index]
                    } else {
                        u32::MAX
                    },
                );
            }
            for edge in &block.exit.edges {
                for (&param, &arg) in func.blocks[edge.to].params.iter().zip(&edge.args) {
                    self.add(id, arg, made(self, id, param));
                }
            }
            for inst in block.insts.iter().rev() {
                let wanted =
                    inst.results.iter().fold(0, |bits, &result| bits | made(self, id, result));
                for (index, &arg) in inst.args.iter().enumerate() {
                    let bits = match inst.op {
                        Op::Call(callee) => made(self, callee, unit.funcs[callee].params()[index]),
                        Op::Load(_) | Op::Store(_) if index == 0 => address_mask,
                        Op::Store(access) => access.scalar.width.mask(),
                        _ if inst.op.is_pure() => argument_bits(inst, index, wanted),
                        _ => u32::MAX,
                    };
                    self.add(id, arg, bits);
                }
                let Op::Call(callee) = inst.op else { continue };
                for (index, &result) in inst.results.iter().enumerate() {
                    let bits = made(self, id, result);
                    self.changed |= bits & !self.results[callee][index] != 0;
                    self.results[callee][index] |= bits;
                }
            }
        }
    }
}

/// The bits of an argument that the `wanted` bits of a pure instruction's result depend on.
fn argument_bits(inst: &Inst, index: usize, wanted: u32) -> u32 {
    use BinaryOp::*;
    let sign_from =
        |bits: u32| wanted & ((1 << bits) - 1) | u32::from(wanted >> bits != 0) << (bits - 1);
    let other =
        inst.args.get(1 - index).and_then(|other| other.constant()).map(|number| number as u32);
    match (&inst.op, other) {
        _ if wanted == 0 => 0,
        (Op::Binary(Shl | Shr | Sar | Rol | Ror), _) if index == 1 => 31,
        (Op::Binary(And), Some(mask)) => wanted & mask,
        (Op::Binary(Or), Some(ones)) => wanted & !ones,
        (Op::Copy | Op::Unary(UnaryOp::Not) | Op::Binary(And | Or | Xor), _) => wanted,
        (Op::Binary(Shl), Some(count)) => wanted.wrapping_shr(count),
        (Op::Binary(Shr), Some(count)) => wanted.wrapping_shl(count),
        (Op::Binary(Sar), Some(count)) => {
            wanted.wrapping_shl(count) | u32::from(wanted.leading_zeros() < count & 31) << 31
        }
        (Op::Unary(UnaryOp::Negate) | Op::Binary(Add | Sub | Mul | Shl), _) => smear(wanted),
        (Op::Unary(UnaryOp::SignExtend8), _) => sign_from(8),
        (Op::Unary(UnaryOp::SignExtend16), _) => sign_from(16),
        _ => u32::MAX,
    }
}
