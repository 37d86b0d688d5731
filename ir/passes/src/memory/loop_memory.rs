//! Register promotion in loops: keeps the variables that an inner loop uses in values while it runs,
//! and while the loops run that hold no other.
//!
//! ```text
//! loop:                          s = load sum
//!   t = load sum           =>    loop: s += a[i]
//!   store sum, t + a[i]          store sum, s
//! ```
//!
//! Stores move to the exits only if they [may wait](crate::analysis::late_stores).

use std::collections::BTreeMap;

use retrocc_flow::analysis::{Cfg, Definitions, Loop, Loops};
use retrocc_flow::{Access, BlockId, Func, Inst, Op, Operand, Variable, Variables};

use crate::analysis::alias::{Extent, Extents, Footprint, Writes};
use crate::analysis::late_stores::LoopView;
use crate::edit::preheaders::add_preheaders;
use crate::edit::promotion::use_variables;
use crate::optimizer::Optimizer;
use crate::tuning::Tuning;

/// Larger loops are left alone: comparing all their accesses would take too long.
const ACCESS_LIMIT: usize = 100;
/// How many loops around an inner one are looked at.
const NEST_LIMIT: usize = 3;
/// The variables may take one part in so many of the registers.
const REGISTER_SHARE: u32 = 3;

#[derive(Clone, Copy)]
struct Candidate {
    address: Operand,
    access: Access,
    is_stored: bool,
    /// Whether its stores move to the loop's exits.
    sinks: bool,
}

/// A loop, and the variables that it is to keep.
struct Plan<'a> {
    region: &'a Loop,
    exits: Vec<(BlockId, usize)>,
    candidates: Vec<Candidate>,
}

struct Planner<'a> {
    func: &'a Func,
    cfg: &'a Cfg,
    extents: Extents<'a>,
    writes: &'a Writes,
    /// How many loops lie directly in each.
    child_counts: Vec<usize>,
}

pub fn run(optimizer: &mut Optimizer<'_>) {
    let tuning = optimizer.tuning;
    if !tuning.favors_speed() || !optimizer.unit().live_funcs().any(|(_, func)| has_work(func)) {
        return;
    }
    optimizer.edit_each(add_preheaders);
    let (writes, ranges) = (optimizer.writes(), optimizer.local_ranges());
    optimizer.improve_each(|id, func, data| {
        let cfg = Cfg::new(func);
        let loops = Loops::new(&cfg);
        let extents = Extents { definitions: Definitions::new(func), ranges: ranges.of(id), data };
        let mut child_counts = vec![0; loops.list.len()];
        loops.list.iter().filter_map(|each| each.parent).for_each(|it| child_counts[it] += 1);
        let planner = Planner { func, cfg: &cfg, extents, writes: &writes, child_counts };
        let innermost = loops.list.iter().filter(|inner| inner.is_innermost);
        let plans: Vec<Plan<'_>> =
            innermost.map(|inner| planner.plan(&loops, inner, tuning)).collect();
        let mut variables = Variables::default();
        for plan in &plans {
            for candidate in &plan.candidates {
                let name = candidate.address.data().map(|id| data[id].name.as_str().into());
                plan.keep(func, candidate, variables.add(name));
            }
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

impl Plan<'_> {
    fn keep(&self, func: &mut Func, candidate: &Candidate, variable: Variable) {
        let Candidate { address, access, sinks, .. } = *candidate;
        let preheader = self.region.preheader();
        let span = func.blocks[preheader].exit.span;
        let start = func.append(preheader, Op::Load(access), &[address], span);
        func.blocks[preheader].insts.push(Inst::new(Op::Set(variable), &[start], &[], span));
        let promoted = BTreeMap::from([(address, variable)]);
        self.region.blocks.iter().for_each(|&block| use_variables(func, block, &promoted, !sinks));
        if !sinks {
            return;
        }
        for &(from, edge) in &self.exits {
            let (block, span) = (func.split_edge(from, edge), func.blocks[from].exit.span);
            let value = func.append(block, Op::Get(variable), &[], span);
            let store = Inst::new(Op::Store(access), &[address, value], &[], span);
            func.blocks[block].insts.push(store);
        }
    }
}

impl<'a> Planner<'a> {
    fn plan<'l>(&self, loops: &'l Loops, inner: &'l Loop, tuning: &Tuning) -> Plan<'l> {
        let definitions = &self.extents.definitions;
        let view =
            |each: &'l Loop| LoopView { func: self.func, cfg: self.cfg, loops, definitions, each };
        let mut room = tuning.register_room / REGISTER_SHARE;
        let mut candidates = self.candidates(inner, |address| view(inner).may_store_late(address));
        candidates.retain(|candidate| {
            let left = room.checked_sub(candidate.access.scalar.width.bytes());
            room = left.unwrap_or(room);
            left.is_some()
        });
        // In a loop that holds only this one, the same variables take no registers from another.
        let mut region = inner;
        for _ in 0..NEST_LIMIT {
            let Some(parent) = region.parent.filter(|&it| self.child_counts[it] == 1) else {
                break;
            };
            let outer = &loops.list[parent];
            if candidates.is_empty() || !view(region).ends_unwatched() {
                break;
            }
            let wider = self.candidates(outer, |_| view(outer).ends_unwatched());
            let widened = |own: &Candidate| {
                let same =
                    wider.iter().find(|it| (it.address, it.access) == (own.address, own.access));
                same.copied().filter(|it| it.sinks || !it.is_stored)
            };
            let Some(all) = candidates.iter().map(widened).collect() else { break };
            (candidates, region) = (all, outer);
        }
        Plan { region, exits: loops.exits(self.func, region), candidates }
    }

    /// The variables that a loop loads, and changes through no other address.
    fn candidates(&self, each: &Loop, may_store_late: impl Fn(Operand) -> bool) -> Vec<Candidate> {
        let (func, data) = (self.func, self.extents.data);
        let insts = || {
            let of_block =
                |&block: &BlockId| func.blocks[block].insts.iter().map(move |it| (block, it));
            each.blocks.iter().flat_map(of_block)
        };
        let with_extent = |(block, inst): (BlockId, &'a Inst)| {
            Some((inst, self.extents.of(func, block, inst.op.access()?, inst.args[0])))
        };
        let accesses: Vec<(&Inst, Extent)> = insts().filter_map(with_extent).collect();
        if accesses.len() > ACCESS_LIMIT || insts().any(|(_, inst)| matches!(inst.op, Op::Call(_)))
        {
            return Vec::new();
        }
        let mut written_otherwise = Footprint::default();
        for (_, inst) in insts().filter(|(_, inst)| inst.op.access().is_none()) {
            written_otherwise.add(self.writes.of(inst, data));
        }
        let mut found: Vec<Candidate> = Vec::new();
        for (load, extent) in &accesses {
            let (&Op::Load(access), address @ Operand::Address(id, offset)) =
                (&load.op, load.args[0])
            else {
                continue;
            };
            let mut touching: Vec<(&Inst, bool)> = Vec::new();
            for (other, own) in accesses.iter().filter(|(_, own)| own.overlaps(extent)) {
                touching.push((other, own.is_same(extent) && other.op.is_plain()));
            }
            let is_store = |inst: &Inst| matches!(inst.op, Op::Store(_));
            let is_safe = !written_otherwise.overlaps(extent.footprint)
                && touching.iter().all(|&(other, is_alike)| {
                    is_alike || !is_store(other) && other.args[0] != address
                });
            let is_inside = data[id].initial_value(offset, access).is_some();
            if is_safe && is_inside && found.iter().all(|other| other.address != address) {
                let is_stored = touching.iter().any(|&(other, _)| is_store(other));
                // Any other load that touches it must find it in memory.
                let are_alike = touching.iter().all(|&(_, is_alike)| is_alike);
                let sinks = is_stored && are_alike && may_store_late(address);
                found.push(Candidate { address, access, is_stored, sinks });
            }
        }
        found
    }
}
