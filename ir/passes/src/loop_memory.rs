//! Keeps the variables that an inner loop uses in values while it runs.
//!
//! Stores stay where they are, unless they [may wait](crate::late_stores): then they move to its exits.

use std::collections::BTreeMap;

use retrocc_flow::analysis::{Cfg, Definitions, Loop, Loops, Ranges};
use retrocc_flow::{Access, BlockId, Func, Inst, Op, Operand, Unit, Variable, Variables};

use crate::footprint::{Extent, Extents, Writes};
use crate::invariants::add_preheaders;
use crate::late_stores::InnerLoop;
use crate::promote::use_variables;
use crate::{Tuning, improve_each};

/// Larger loops are left alone: comparing all their accesses would take too long.
const ACCESS_LIMIT: usize = 100;

#[derive(Clone, Copy)]
struct Candidate {
    address: Operand,
    access: Access,
    /// Whether its stores move to the loop's exits.
    sinks: bool,
}

pub fn run(unit: &mut Unit, tuning: &Tuning) {
    if !tuning.favors_speed() || !unit.live_funcs().any(|(_, func)| has_work(func)) {
        return;
    }
    unit.funcs.values_mut().filter(|func| !func.blocks.is_empty()).for_each(add_preheaders);
    let (writes, ranges) = (Writes::new(unit), Ranges::new(unit, tuning.address_end));
    improve_each(unit, tuning, |id, func, data| {
        let cfg = Cfg::new(func);
        let loops = Loops::new(&cfg);
        let extents = Extents { definitions: Definitions::new(func), ranges: ranges.of(id), data };
        let plan = |inner: &Loop| {
            let definitions = &extents.definitions;
            let each = InnerLoop { func, cfg: &cfg, loops: &loops, definitions, inner };
            (candidates(&each, &extents, &writes, tuning), loops.exits(func, inner))
        };
        let plans: Vec<_> = loops
            .list
            .iter()
            .filter(|inner| inner.is_innermost)
            .map(|inner| (inner, plan(inner)))
            .collect();
        let mut variables = Variables::default();
        let mut last_stores: Vec<((BlockId, usize), Variable, Candidate)> = Vec::new();
        for (inner, (candidates, exits)) in plans {
            for candidate in candidates {
                let name = candidate.address.data().map(|id| data[id].name.as_str().into());
                let (variable, preheader) = (variables.add(name), inner.entries[0].0);
                let span = func.blocks[preheader].exit.span;
                let start =
                    func.append(preheader, Op::Load(candidate.access), &[candidate.address], span);
                func.blocks[preheader].insts.push(Inst::new(
                    Op::Set(variable),
                    &[start],
                    &[],
                    span,
                ));
                let promoted = BTreeMap::from([(candidate.address, variable)]);
                inner
                    .blocks
                    .iter()
                    .for_each(|&block| use_variables(func, block, &promoted, !candidate.sinks));
                if candidate.sinks {
                    last_stores.extend(exits.iter().map(|&exit| (exit, variable, candidate)));
                }
            }
        }
        for ((from, edge), variable, candidate) in last_stores {
            let (block, span) = (func.split_edge(from, edge), func.blocks[from].exit.span);
            let value = func.append(block, Op::Get(variable), &[], span);
            func.blocks[block].insts.push(Inst::new(
                Op::Store(candidate.access),
                &[candidate.address, value],
                &[],
                span,
            ));
        }
        variables.resolve(func);
        !loops.list.is_empty()
    });
}

/// Whether an inner loop loads from a fixed address. This is quicker to find than the ranges.
fn has_work(func: &Func) -> bool {
    let loads_variable = |inst: &Inst| inst.op.is_plain_load() && inst.args[0].data().is_some();
    let loops = Loops::new(&Cfg::new(func)).list;
    let mut blocks = loops.iter().filter(|each| each.is_innermost).flat_map(|each| &each.blocks);
    blocks.any(|&block| func.blocks[block].insts.iter().any(loads_variable))
}

fn candidates(
    each: &InnerLoop<'_>,
    extents: &Extents<'_>,
    writes: &Writes,
    tuning: &Tuning,
) -> Vec<Candidate> {
    let InnerLoop { func, inner, .. } = *each;
    let insts = || {
        inner
            .blocks
            .iter()
            .flat_map(|&block| func.blocks[block].insts.iter().map(move |inst| (block, inst)))
    };
    let extent =
        |(block, inst): (_, &Inst)| Some(extents.of(func, block, inst.op.access()?, inst.args[0]));
    let accesses: Vec<(&Inst, Extent)> =
        insts().filter_map(|place| Some((place.1, extent(place)?))).collect();
    if accesses.len() > ACCESS_LIMIT || insts().any(|(_, inst)| matches!(inst.op, Op::Call(_))) {
        return Vec::new();
    }
    let mut room = tuning.register_room / 3;
    let mut found: Vec<Candidate> = Vec::new();
    for (load, extent) in &accesses {
        let (&Op::Load(access), address @ Operand::Address(..)) = (&load.op, load.args[0]) else {
            continue;
        };
        let touching = || accesses.iter().filter(|other| other.1.overlaps(extent));
        let is_alike = |other: &(&Inst, Extent)| {
            other.1.is_same(extent) && other.0.op.access().is_some_and(|access| !access.is_ordered)
        };
        let is_store = |other: &(&Inst, Extent)| other.0.results.is_empty();
        let is_safe = touching()
            .all(|other| is_alike(other) || !is_store(other) && other.0.args[0] != address)
            && insts().all(|(_, inst)| {
                inst.op.access().is_some()
                    || !writes.of(inst, extents.data).overlaps(extent.footprint)
            });
        let is_inside = match address {
            Operand::Address(id, offset) => {
                extents.data[id].initial_value(offset, access).is_some()
            }
            _ => false,
        };
        let size = access.scalar.width.bytes();
        if is_safe
            && is_inside
            && size <= room
            && found.iter().all(|other| other.address != address)
        {
            room -= size;
            // Any other load that touches it must find it in memory.
            let sinks = touching().any(is_store)
                && touching().all(is_alike)
                && each.may_store_late(address);
            found.push(Candidate { address, access, sinks });
        }
    }
    found
}
