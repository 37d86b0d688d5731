//! Static profile estimation: a guess at how often each block runs.
//!
//! A block's runs are shared evenly among the edges that stay in its loop. A loop makes as many
//! iterations as its counter tells, and is left as often as it is entered.

use cranelift_entity::SecondaryMap;
use retrocc_flow::analysis::{Cfg, Definitions, Loop, LoopTest, Loops};
use retrocc_flow::{BlockId, ExitKind, Func};

use crate::code::ONCE;

/// The iterations of a loop that does not tell.
const USUAL_ITERATIONS: u32 = 12;
/// One around a switch is likely to be an interpreter or a parser.
const DISPATCH_ITERATIONS: u32 = 64;
const MOST_ITERATIONS: u32 = 256;

/// The weight of each block, where the entry has [`ONCE`].
pub fn weights(
    func: &Func,
    cfg: &Cfg,
    definitions: &Definitions,
    loops: &Loops,
) -> SecondaryMap<BlockId, u32> {
    let iterations = |of: &Loop| {
        let tests = loops.tests(func, cfg, definitions, of);
        let known = tests.iter().filter_map(LoopTest::count).min();
        let dispatches = |block| matches!(func.blocks[block].exit.kind, ExitKind::Switch(_));
        let usual = if loops.own_blocks(of).any(dispatches) {
            DISPATCH_ITERATIONS
        } else {
            USUAL_ITERATIONS
        };
        known.unwrap_or(usual).min(MOST_ITERATIONS)
    };
    let mut weights: SecondaryMap<BlockId, u32> = SecondaryMap::new();
    let mut weights_of_exits = vec![0; loops.list.len()];
    let mut is_done = SecondaryMap::new();
    weights[Func::ENTRY] = ONCE;
    for &block in cfg.order() {
        let innermost = loops.around(block).next();
        if let Some(index) = innermost.filter(|&index| loops.list[index].header == block) {
            let headed = &loops.list[index];
            weights_of_exits[index] =
                weights[block] / loops.exits(func, headed).len().max(1) as u32;
            weights[block] = weights[block].saturating_mul(iterations(headed));
        }
        weights[block] = weights[block].max(1);
        is_done[block] = true;
        let outermost_left = |next: BlockId| {
            loops
                .around(block)
                .take_while(|&index| !loops.contains(&loops.list[index], next))
                .last()
        };
        let successors = || func.blocks[block].successors();
        let staying = successors().filter(|&next| outermost_left(next).is_none()).count() as u32;
        for next in successors().filter(|&next| !is_done[next]) {
            let share = match outermost_left(next) {
                Some(left) => weights_of_exits[left],
                None => weights[block] / staying,
            };
            weights[next] = weights[next].saturating_add(share);
        }
    }
    weights
}
