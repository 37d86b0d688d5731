//! Writes out all the passes of a small inner loop that is known to make only a few.

use retrocc_flow::analysis::{Cfg, Definitions, Loop, LoopTest, Loops};
use retrocc_flow::{BlockId, Func, Op, Unit};

use crate::duplication::{Duplicator, can_copy};
use crate::inline::{block_size, size};
use crate::{Tuning, improve_each};

/// The most instructions that a loop may grow to.
const SIZE_LIMIT: usize = 96;
/// The most passes that are written out.
const PASS_LIMIT: u32 = 8;

pub fn run(unit: &mut Unit, tuning: &Tuning) {
    if !tuning.favors_speed() {
        return;
    }
    let mut budget = tuning.instruction_budget.saturating_sub(unit.funcs.values().map(size).sum());
    improve_each(unit, tuning, |_, func, _| {
        let (cfg, definitions) = (Cfg::new(func), Definitions::new(func));
        let loops = Loops::new(&cfg);
        let mut chosen: Vec<(&Loop, LoopTest, u32)> = Vec::new();
        // Only a loop inside another runs often enough to be worth the room.
        for inner in loops
            .list
            .iter()
            .filter(|inner| inner.is_innermost && inner.parent.is_some() && !func.is_library)
        {
            let tests = loops.tests(func, &cfg, &definitions, inner);
            let Some((test, count)) =
                tests.into_iter().find_map(|test| Some((test, test.count()?)))
            else {
                continue;
            };
            let total = count as usize
                * inner.blocks.iter().map(|&block| block_size(&func.blocks[block])).sum::<usize>();
            let is_plain = |&block: &BlockId| {
                can_copy(func, block)
                    && func.blocks[block].insts.iter().all(|inst| !matches!(inst.op, Op::Call(_)))
            };
            if count <= PASS_LIMIT
                && total <= SIZE_LIMIT.min(budget)
                && inner.blocks.iter().all(is_plain)
            {
                budget -= total;
                chosen.push((inner, test, count));
            }
        }
        if chosen.is_empty() {
            return false;
        }
        let duplicator =
            Duplicator::new(func, chosen.iter().flat_map(|choice| choice.0.blocks.clone()));
        chosen
            .into_iter()
            .for_each(|(inner, test, count)| write_out(func, &duplicator, inner, test, count));
        duplicator.finish(func);
        true
    });
}

/// The loop's own blocks become the first pass, and copies the others.
fn write_out(func: &mut Func, duplicator: &Duplicator, inner: &Loop, test: LoopTest, count: u32) {
    let mut passes: Vec<Vec<BlockId>> = vec![inner.blocks.clone()];
    passes.extend((1..count).map(|_| {
        inner.blocks.iter().map(|&block| duplicator.copy(func, block)).collect::<Vec<BlockId>>()
    }));
    for (number, pass) in passes.iter().enumerate() {
        let next_pass = passes.get(number + 1);
        for (&block, &original) in pass.iter().zip(&inner.blocks) {
            let exit = &mut func.blocks[block].exit;
            for edge in &mut exit.edges {
                match inner.blocks.iter().position(|&inside| inside == edge.to) {
                    Some(0) => edge.to = next_pass.unwrap_or(pass)[0],
                    Some(index) => edge.to = pass[index],
                    None => {}
                }
            }
            if original == test.block {
                exit.settle(if next_pass.is_some() { test.stays } else { 1 - test.stays });
            }
        }
    }
}
