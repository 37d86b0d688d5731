//! Loop unrolling: writes out the iterations of a small inner loop whose count is known. It takes all
//! of them if they are few, and else several for each test.
//!
//! ```text
//! for i in 0..3: send(i)    =>    send(0); send(1); send(2)
//! ```

use retrocc_flow::analysis::{Cfg, Counter, Definitions, Loop, Loops, Range};
use retrocc_flow::{BlockId, Func, Op, Value};

use crate::analysis::size::block_size;
use crate::analysis::trial_run::{self, Ending};
use crate::edit::duplication::{Duplicator, can_copy};
use crate::memory::redundancy;
use crate::optimizer::Optimizer;
use crate::pass::{MEMORY, UNROLL};

/// The most iterations that are written out, and the most instructions that they may take.
#[derive(Clone, Copy)]
struct Limit {
    copies: u32,
    size: usize,
}

/// For a loop that goes, and for one that stays.
const WIDE_LIMITS: [Limit; 2] = [Limit { copies: 8, size: 160 }, Limit { copies: 4, size: 32 }];
/// A narrow chip has more flash to spend, and each turn of a loop costs it more.
const NARROW_LIMITS: [Limit; 2] = [Limit { copies: 16, size: 256 }, Limit { copies: 8, size: 48 }];
/// A loop that is in no other must make this many iterations to be worth the room.
const LONG_LOOP: u32 = 32;

struct Plan<'a> {
    inner: &'a Loop,
    ending: Ending,
    copies: u32,
    /// What the counter can be. Its test no longer tells that once it is made less often.
    bounds: Option<(Value, Range)>,
}

pub fn run(optimizer: &mut Optimizer<'_>) {
    let mut budget = optimizer.budget();
    if budget == 0 {
        return;
    }
    let (is_narrow, entry) = (optimizer.tuning.is_narrow(), optimizer.unit().entry);
    let limits = if is_narrow { NARROW_LIMITS } else { WIDE_LIMITS };
    let mut has_gone = false;
    optimizer.improve_each(|id, func, _| {
        let (cfg, definitions) = (Cfg::new(func), Definitions::new(func));
        let loops = Loops::new(&cfg);
        let mut candidates: Vec<&Loop> =
            loops.list.iter().filter(|inner| inner.is_innermost && !func.is_library).collect();
        candidates.sort_by_key(|inner| std::cmp::Reverse(loops.depth(inner.header)));
        let plan = |inner| {
            let (ending, counter) = ending(func, (&cfg, &loops, &definitions), inner, limits[0])?;
            // A function that has not been inlined is called from several places.
            let is_hot = inner.parent.is_some() || is_narrow && id != entry;
            let copies = copies(func, inner, ending.count, is_hot, limits, &mut budget)?;
            let bounds = counter.and_then(|counter| bounds(counter, ending.count));
            Some(Plan { inner, ending, copies, bounds })
        };
        let chosen: Vec<Plan<'_>> = candidates.into_iter().filter_map(plan).collect();
        if chosen.is_empty() {
            return false;
        }
        has_gone |= chosen.iter().any(|plan| plan.copies == plan.ending.count);
        let duplicator =
            Duplicator::new(func, chosen.iter().flat_map(|plan| plan.inner.blocks.clone()));
        chosen.iter().for_each(|plan| write_out(func, &duplicator, plan));
        duplicator.finish(func);
        true
    });
    // What one loop has stored, the next may now take from registers.
    if has_gone && is_narrow {
        optimizer.show(UNROLL.name);
        redundancy::run_within(optimizer, optimizer.tuning.register_room);
        optimizer.show(MEMORY.name);
    }
}

/// How a loop ends, with the counter that decides it if there is one.
fn ending(
    func: &Func,
    analyses @ (cfg, loops, definitions): (&Cfg, &Loops, &Definitions),
    inner: &Loop,
    limit: Limit,
) -> Option<(Ending, Option<Counter>)> {
    for test in loops.tests(func, cfg, definitions, inner) {
        if let Some(count) = test.count() {
            let ending = Ending { block: test.block, stays: test.stays, count };
            return Some((ending, Some(test.counter)));
        }
    }
    Some((trial_run::ending(func, analyses, inner, limit.copies)?, None))
}

fn bounds(counter: Counter, count: u32) -> Option<(Value, Range)> {
    let (first, step) = (counter.start.constant()?, counter.step.constant()?);
    let last = first.checked_add(step.checked_mul(i32::try_from(count - 1).ok()?)?)?;
    Some((counter.value, Range::between(first.min(last).into(), first.max(last).into())))
}

/// How many iterations are to be written out, of `count`.
fn copies(
    func: &Func,
    inner: &Loop,
    count: u32,
    is_hot: bool,
    [whole, partial]: [Limit; 2],
    budget: &mut usize,
) -> Option<u32> {
    let is_plain = |&block: &BlockId| {
        can_copy(func, block)
            && func.blocks[block].insts.iter().all(|inst| !matches!(inst.op, Op::Call(_)))
    };
    if !inner.blocks.iter().all(is_plain) {
        return None;
    }
    let body: usize = inner.blocks.iter().map(|&block| block_size(&func.blocks[block])).sum();
    let fits = |copies: u32, limit: Limit| copies as usize * body <= limit.size.min(*budget);
    let copies = if is_hot && count <= whole.copies && fits(count, whole) {
        count
    } else if is_hot || count >= LONG_LOOP {
        let divides = |&copies: &u32| count.is_multiple_of(copies) && fits(copies, partial);
        (2..=partial.copies).rev().find(divides)?
    } else {
        return None;
    };
    *budget -= copies as usize * body;
    Some(copies)
}

/// The loop's own blocks become the first iteration, and copies the others.
fn write_out(func: &mut Func, duplicator: &Duplicator, plan: &Plan<'_>) {
    let Plan { inner, ending, copies, bounds } = *plan;
    let is_whole = copies == ending.count;
    func.bounds.extend(bounds);
    let mut iterations: Vec<Vec<BlockId>> = vec![inner.blocks.clone()];
    iterations.extend((1..copies).map(|_| {
        inner.blocks.iter().map(|&block| duplicator.copy(func, block)).collect::<Vec<BlockId>>()
    }));
    for (number, blocks) in iterations.iter().enumerate() {
        let following = iterations.get(number + 1);
        for (&block, &original) in blocks.iter().zip(&inner.blocks) {
            let exit = &mut func.blocks[block].exit;
            for edge in &mut exit.edges {
                match inner.blocks.iter().position(|&inside| inside == edge.to) {
                    Some(0) => edge.to = following.map_or(inner.header, |next| next[0]),
                    Some(index) => edge.to = blocks[index],
                    None => {}
                }
            }
            if original == ending.block && (is_whole || following.is_some()) {
                exit.settle(if following.is_some() { ending.stays } else { 1 - ending.stays });
            }
        }
    }
}
