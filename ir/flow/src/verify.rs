//! Checks the invariants of the flow form:
//!
//! - each value is defined once, and its definition dominates its uses;
//! - an edge has one argument for each parameter, and none leads to the entry block;
//! - calls and returns have as many arguments and results as the function;
//! - no variable is left.

use cranelift_entity::SecondaryMap;

use crate::analysis::Cfg;
use crate::{BlockId, ExitKind, Func, Op, Operand, Unit, Value};

/// Says what is wrong with the first function that breaks an invariant.
pub fn verify(unit: &Unit) -> Result<(), String> {
    unit.live_funcs().try_for_each(|(id, func)| {
        verify_func(unit, func).map_err(|problem| format!("{problem}, in {id}:\n{func}"))
    })
}

fn verify_func(unit: &Unit, func: &Func) -> Result<(), String> {
    let cfg = Cfg::new(func);
    let mut defined: SecondaryMap<Value, Option<BlockId>> = SecondaryMap::new();
    for &id in cfg.order() {
        let block = &func.blocks[id];
        let mut step = |uses: &[Operand], definitions: &[Value]| {
            for value in uses.iter().filter_map(|operand| operand.value()) {
                if !defined[value].is_some_and(|home| cfg.dominates(home, id)) {
                    return Err(format!("{value} is used in {id} without a definition"));
                }
            }
            match definitions.iter().find(|&&value| defined[value].replace(id).is_some()) {
                Some(value) => Err(format!("{value} is defined twice")),
                None => Ok(()),
            }
        };
        step(&[], &block.params)?;
        for inst in &block.insts {
            step(&inst.args, &inst.results)?;
            let is_sound = match inst.op {
                Op::Get(_) | Op::Set(_) => false,
                Op::Call(callee) => {
                    let callee = &unit.funcs[callee];
                    !callee.blocks.is_empty()
                        && (callee.params().len(), callee.results)
                            == (inst.args.len(), inst.results.len())
                }
                _ => true,
            };
            if !is_sound {
                return Err(format!("`{inst}` is ill-formed"));
            }
        }
        step(&block.exit.args, &[])?;
        for edge in &block.exit.edges {
            step(&edge.args, &[])?;
            if edge.to == Func::ENTRY || edge.args.len() != func.blocks[edge.to].params.len() {
                return Err(format!("the edge from {id} to {} is ill-formed", edge.to));
            }
        }
        if block.exit.kind == ExitKind::Return && block.exit.args.len() != func.results {
            return Err(format!("{id} returns the wrong number of values"));
        }
    }
    Ok(())
}
