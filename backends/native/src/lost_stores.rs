//! Finds the stores that the optimizer removes or puts off, by comparing a program before and after
//! each pass that may. Memory then lags behind the source, and a debugger must not show it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use retrocc_flow::analysis::{Cfg, Loops};
use retrocc_flow::{BlockId, DataId, Func, Inst, Op, Operand, Unit};
use retrocc_passes::Lag;
use retrocc_source::Span;

/// Some bytes that a store no longer reaches in time.
pub struct Lost {
    /// The data that they may be in.
    pub data: Vec<DataId>,
    pub bytes: Range<u32>,
    /// As in [`Stale::during`](retrocc_backend::description::Stale::during).
    pub during: BTreeSet<Span>,
}

#[derive(Default)]
pub struct LostStores {
    /// The program before the running pass.
    before: Option<Unit>,
    pub found: Vec<Lost>,
}

fn is_store(inst: &Inst) -> bool {
    matches!(inst.op, Op::Store(access) if access.space.is_none())
}

/// How many stores each span has.
fn counts(func: &Func) -> BTreeMap<Span, usize> {
    let mut counts = BTreeMap::new();
    for store in func.insts().filter(|inst| is_store(inst)) {
        *counts.entry(store.span).or_default() += 1;
    }
    counts
}

impl LostStores {
    pub fn observe(&mut self, pass: &str, unit: &Unit) {
        let before = self.before.replace(unit.clone());
        let (Some(before), Some(lag)) = (before, Lag::of(pass)) else { return };
        for (id, func) in before.live_funcs() {
            let (earlier, later) = (counts(func), counts(&unit.funcs[id]));
            for (block_id, block) in &func.blocks {
                for (index, inst) in block.insts.iter().enumerate() {
                    if is_store(inst) && later.get(&inst.span) < earlier.get(&inst.span) {
                        let during = spans_of_lag(lag, func, block_id, index);
                        self.found.push(reach(inst, unit, during));
                    }
                }
            }
        }
    }
}

fn reach(store: &Inst, unit: &Unit, during: BTreeSet<Span>) -> Lost {
    let access = store.op.access().expect("it is a store");
    if let Operand::Address(data, offset) = store.args[0]
        && (0..unit.data[data].size).contains(&(offset as u32))
    {
        let bytes = offset as u32..offset as u32 + access.scalar.width.bytes();
        return Lost { data: vec![data], bytes, during };
    }
    let data = match access.data.or(store.args[0].data()) {
        Some(data) => vec![data],
        None => unit.data.iter().filter(|(_, data)| data.is_exposed).map(|(id, _)| id).collect(),
    };
    Lost { data, bytes: 0..u32::MAX, during }
}

/// The starts of the spans of all that may run while a lost store has yet to be made up for.
fn spans_of_lag(lag: Lag, func: &Func, block: BlockId, index: usize) -> BTreeSet<Span> {
    let rest_of = |block: BlockId, first: usize| {
        let block = &func.blocks[block];
        block.insts[first..]
            .iter()
            .map(|inst| inst.span)
            .chain([block.exit.span])
            .map(Span::at_start)
    };
    match lag {
        Lag::RestOfBlock => rest_of(block, index).collect(),
        Lag::Loop => nest_around(func, block).into_iter().flat_map(|it| rest_of(it, 0)).collect(),
        Lag::ForEver => BTreeSet::new(),
    }
}

/// The blocks of the loop around a block, and of the loops that hold no other and can end.
fn nest_around(func: &Func, block: BlockId) -> Vec<BlockId> {
    let loops = Loops::new(&Cfg::new(func));
    let mut around = loops.around(block);
    let Some(mut region) = around.next() else { return Vec::new() };
    for outer in around {
        let children = loops.list.iter().filter(|each| each.parent == Some(outer)).count();
        if children > 1 || loops.exits(func, &loops.list[outer]).is_empty() {
            break;
        }
        region = outer;
    }
    loops.list[region].blocks.clone()
}
