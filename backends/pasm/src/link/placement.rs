//! A greedy knapsack: chooses the functions that stay in the cog when not all can, by the clocks that
//! each long saves. Such a function calls only others that do, so it never has to start the code in
//! hub memory. The hot [stretches](super::stretches) of the others compete for the same room.
//!
//! ```text
//! main    200 longs, runs once                            hub memory, but for its inner loop
//! report  300 longs, called once             =>           hub memory
//! step     40 longs, called in a loop                     cog
//! ```

use std::cmp::Reverse;
use std::collections::BTreeSet;

use retrocc_flow::FuncId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::pool::Pool;
use super::repeats;
use super::stretches::{self, Block};
use crate::code::{Constant, Inst, ONCE, longs};
use crate::compile::Routine;
use crate::plan::Plan;

/// How many times as often a function is taken to run for being recursive.
const RECURSION_FACTOR: u64 = 16;
const MOST_RUNS: u64 = 1 << 36;
/// The clocks that a call of a function in hub memory costs besides its instructions.
pub const CALL_CLOCKS: u64 = 160;

/// A guess at how often an instruction runs, given the `calls` of its function. Both are in parts
/// of [`ONCE`].
pub fn runs(inst: &Inst, calls: u64) -> u64 {
    (calls.saturating_mul(inst.weight.into()) / u64::from(ONCE)).clamp(1, MOST_RUNS)
}

/// How often each routine is called, by a profile or by a guess, in parts of [`ONCE`].
pub fn call_counts(plan: &Plan<'_>, routines: &[Routine]) -> Vec<u64> {
    if let Some(measured) = &plan.measured {
        let calls = |it: &Routine| measured[it.id].calls.saturating_mul(ONCE.into()).min(MOST_RUNS);
        return routines.iter().map(calls).collect();
    }
    let mut counts: FxHashMap<FuncId, u64> = FxHashMap::default();
    counts.insert(routines[0].id, ONCE.into());
    let count_of = |routine: &Routine| {
        let is_recursive = plan.graph.is_recursive(routine.id);
        // Functions that call each other are taken to run equally often.
        let is_in_group = |other: FuncId| plan.graph.leads_back(routine.id, other);
        let entered: u64 = match is_recursive {
            true => counts.iter().filter(|&(&id, _)| is_in_group(id)).map(|(_, count)| count).sum(),
            false => counts.get(&routine.id).copied().unwrap_or(1),
        };
        let own = (entered * if is_recursive { RECURSION_FACTOR } else { 1 }).clamp(1, MOST_RUNS);
        for inst in &routine.code {
            if let Some(callee) = inst.callee().filter(|&callee| !is_in_group(callee)) {
                *counts.entry(callee).or_default() += runs(inst, own);
            }
        }
        own
    };
    routines.iter().map(count_of).collect()
}

/// A library's routine that watches the clock counts on the speed of the cog, wherever its caller is.
pub fn must_stay(plan: &Plan<'_>, routine: &Routine) -> bool {
    plan.unit.funcs[routine.id].is_library && repeats::keeps_time(&routine.code)
}

/// What can have a place in the cog.
enum Item {
    Function(FuncId),
    /// A block of a function, with its longs.
    Block(FuncId, u32),
    Constant(Constant),
}

/// `in_cog` is the code that each routine has if it stays.
pub fn residents(
    plan: &Plan<'_>,
    routines: &[Routine],
    in_cog: &[Vec<Inst>],
    calls: &[u64],
    mut room: u32,
    cache_limit: u32,
) -> FxHashSet<FuncId> {
    let mut candidates = Vec::new();
    for ((routine, code), &calls) in routines.iter().zip(in_cog).zip(calls) {
        let blocks = stretches::blocks(&routine.code, calls, cache_limit, |_| true);
        let saved = calls * CALL_CLOCKS + blocks.iter().map(|block| block.clocks).sum::<u64>();
        let gain =
            if must_stay(plan, routine) { u64::MAX } else { saved / u64::from(longs(code).max(1)) };
        if routine.id != routines[0].id {
            candidates.push((Item::Function(routine.id), gain));
        }
        if plan.favors_speed {
            // The ways out of a stretch take about a quarter as much again.
            let item = |block: &Block| (Item::Block(routine.id, block.longs * 5 / 4), block.gain());
            candidates.extend(blocks.iter().map(item));
        }
    }
    let uses =
        in_cog.iter().zip(calls).flat_map(|(code, &calls)| code.iter().map(move |it| (it, calls)));
    let wishes = Pool::default().wishes(uses);
    candidates.extend(wishes.into_iter().map(|(constant, gain)| (Item::Constant(constant), gain)));
    candidates.sort_by_key(|&(_, gain)| Reverse(gain));

    let code_of: FxHashMap<FuncId, &Vec<Inst>> =
        routines.iter().map(|it| it.id).zip(in_cog).collect();
    let mut residents = FxHashSet::default();
    let mut given_to_blocks: FxHashMap<FuncId, u32> = FxHashMap::default();
    let mut constants = BTreeSet::new();
    for (item, _) in candidates {
        let func = match item {
            Item::Function(func) => func,
            Item::Block(func, longs) => {
                if longs <= room && !residents.contains(&func) {
                    room -= longs;
                    *given_to_blocks.entry(func).or_default() += longs;
                }
                continue;
            }
            Item::Constant(constant) => {
                if room > 0 && constants.insert(constant) {
                    room -= 1;
                }
                continue;
            }
        };
        let (mut added, mut pending) = (FxHashSet::default(), vec![func]);
        let (mut size, mut freed) = (0, 0);
        while size <= super::CAPACITY
            && let Some(id) = pending.pop()
        {
            if !residents.contains(&id) && added.insert(id) {
                size += longs(code_of[&id]);
                freed += given_to_blocks.get(&id).copied().unwrap_or(0);
                pending.extend(plan.graph.callees(id));
            }
        }
        let wanted = Pool::default().lacks(added.iter().flat_map(|id| code_of[id]));
        size += wanted.difference(&constants).count() as u32;
        if size <= room + freed {
            room = room + freed - size;
            residents.extend(added);
            constants.extend(wanted);
        }
    }
    residents
}
