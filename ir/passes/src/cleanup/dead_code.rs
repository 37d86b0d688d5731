//! Dead code elimination, by mark and sweep: removes the instructions and block parameters that
//! nothing with an effect depends on.
//!
//! ```text
//! loop: n += 1; pin = !pin    =>    loop: pin = !pin
//! ```

use cranelift_entity::{EntitySet, SecondaryMap};
use retrocc_flow::{BlockId, Func, Operand, Value};

use crate::edit::keep_where;

/// Returns whether anything was removed.
pub fn run(func: &mut Func) -> bool {
    let live = live_values(func);
    let mut changed = false;
    let mut kept_params: SecondaryMap<BlockId, Vec<bool>> = SecondaryMap::new();
    for (id, block) in &mut func.blocks {
        let before = block.insts.len() + block.params.len();
        block.insts.retain(|inst| {
            !inst.op.is_removable() || inst.results.iter().any(|&value| live.contains(value))
        });
        if id != Func::ENTRY && !block.params.iter().all(|&param| live.contains(param)) {
            kept_params[id] = block.params.iter().map(|&param| live.contains(param)).collect();
            block.params.retain(|&param| live.contains(param));
        }
        changed |= block.insts.len() + block.params.len() < before;
    }
    for edge in func.blocks.values_mut().flat_map(|block| &mut block.exit.edges) {
        if !kept_params[edge.to].is_empty() {
            keep_where(&mut edge.args, &kept_params[edge.to]);
        }
    }
    changed
}

fn live_values(func: &Func) -> EntitySet<Value> {
    let mut made_from: SecondaryMap<Value, &[Operand]> = func.value_table();
    let mut passed: SecondaryMap<Value, Vec<Operand>> = SecondaryMap::new();
    let mut pending: Vec<Operand> = Vec::new();
    for block in func.blocks.values() {
        for inst in &block.insts {
            if inst.op.is_removable() {
                inst.results.iter().for_each(|&result| made_from[result] = &inst.args);
            } else {
                pending.extend(&inst.args);
            }
        }
        pending.extend(&block.exit.args);
        for edge in &block.exit.edges {
            for (&param, &arg) in func.blocks[edge.to].params.iter().zip(&edge.args) {
                passed[param].push(arg);
            }
        }
    }
    let mut live = EntitySet::with_capacity(func.values.len());
    while let Some(operand) = pending.pop() {
        if let Some(value) = operand.value().filter(|&value| live.insert(value)) {
            pending.extend(made_from[value].iter().chain(&passed[value]));
        }
    }
    live
}
