//! Thread-escape analysis: marks as ordered every access to memory that several tasks, or a task and
//! a handler, can reach. No pass may merge, move or drop those.
//!
//! ```text
//! handler: ticks += 1
//! main:    t = load ticks    =>    t = load.ordered ticks
//! ```

use cranelift_entity::EntitySet;
use retrocc_flow::{DataId, DataKind, Func, Op};
use retrocc_ir::{MemoryUse, Sharing};

use crate::optimizer::Optimizer;

pub fn run(optimizer: &mut Optimizer<'_>) {
    let (graph, unit) = (optimizer.calls(), optimizer.edit());
    let mut reached_beside_main: EntitySet<DataId> = EntitySet::new();
    // A cog program may do anything with the addresses that it is given.
    let mut follows_addresses =
        unit.funcs.values().flat_map(Func::insts).any(|inst| inst.op.starts_cog_program());
    for (_, func) in unit.live_funcs().filter(|&(id, _)| graph.runs_beside_main(id)) {
        for inst in func.insts() {
            match inst.op.access() {
                Some(access) if access.space.is_some() => {}
                Some(access) => {
                    reached_beside_main.extend(access.data);
                    follows_addresses |= access.data.is_none_or(|data| unit.data[data].is_exposed);
                }
                None => follows_addresses |= inst.op.effects().memory != MemoryUse::None,
            }
        }
    }
    let is_shared = |id: DataId| {
        let data = &unit.data[id];
        let is_named = reached_beside_main.contains(id) && data.kind != DataKind::Frame;
        data.kind != DataKind::ReadOnly
            && data.sharing != Sharing::Private
            && (is_named || data.is_exposed && follows_addresses)
    };
    for inst in unit.funcs.values_mut().flat_map(Func::insts_mut) {
        if let Op::Load(access) | Op::Store(access) = &mut inst.op {
            // What lies at a plain number is not the program's, and may be a register.
            let is_foreign = inst.args[0].constant().is_some();
            access.is_ordered |= is_foreign || access.data.map_or(follows_addresses, is_shared);
        }
    }
}
