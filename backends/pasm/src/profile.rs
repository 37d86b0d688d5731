//! How often each block runs, from the profile of a run in the place of a guess.
//!
//! A profile has the runs of each line's busiest instruction. No block runs more often than any of
//! its lines, or than the ways into it together, so the least of those is taken.

use cranelift_entity::SecondaryMap;
use retrocc_backend::Profile;
use retrocc_flow::analysis::{CallGraph, Cfg};
use retrocc_flow::{BlockId, Func, FuncId, Op, Unit};
use retrocc_source::{Sources, Span};

use crate::code::ONCE;

/// What a run has shown of a function.
#[derive(Clone, Default)]
pub struct Measured {
    pub calls: u64,
    /// For each block, its runs in one call, in parts of [`ONCE`].
    pub weights: SecondaryMap<BlockId, u32>,
}

pub fn measure(
    unit: &Unit,
    graph: &CallGraph,
    profile: &Profile,
    sources: &Sources,
) -> SecondaryMap<FuncId, Measured> {
    let mut all: SecondaryMap<FuncId, Measured> = SecondaryMap::new();
    let mut calls: SecondaryMap<FuncId, u64> = SecondaryMap::new();
    unit.roots().into_iter().for_each(|root| calls[root] = 1);
    for id in graph.bottom_up().collect::<Vec<_>>().into_iter().rev() {
        let func = &unit.funcs[id];
        // The calls that a recursion makes of itself are not counted yet.
        let most_calls = if graph.is_recursive(id) { None } else { Some(calls[id]) };
        let runs = count_blocks(func, most_calls, |span| profile.runs(sources, span));
        let entries = most_calls.unwrap_or(runs[Func::ENTRY]).max(1);
        all[id].calls = entries;
        for (block, content) in &func.blocks {
            let weight = runs[block].saturating_mul(ONCE.into()) / entries;
            all[id].weights[block] = u32::try_from(weight).unwrap_or(u32::MAX).max(1);
            for inst in &content.insts {
                if let Op::Call(callee) = inst.op {
                    calls[callee] = calls[callee].saturating_add(runs[block]);
                }
            }
        }
    }
    all
}

fn count_blocks(
    func: &Func,
    calls: Option<u64>,
    runs_of_line: impl Fn(Span) -> Option<u64>,
) -> SecondaryMap<BlockId, u64> {
    let cfg = Cfg::new(func);
    let mut runs: SecondaryMap<BlockId, u64> = SecondaryMap::new();
    for &id in cfg.order() {
        let block = &func.blocks[id];
        let spans = block.insts.iter().map(|inst| inst.span).chain([block.exit.span]);
        let by_lines = spans.filter_map(&runs_of_line).min();
        let ways_in = cfg.predecessors(id).iter().map(|&(from, _)| runs[from]);
        let entered =
            if id == Func::ENTRY { calls } else { Some(ways_in.fold(0, u64::saturating_add)) };
        runs[id] = match (by_lines, entered) {
            // What comes back to the head of a loop is not counted yet either.
            (Some(by_lines), Some(entered)) if !cfg.is_header(id) => by_lines.min(entered),
            _ => by_lines.or(entered).unwrap_or(1),
        };
    }
    runs
}
