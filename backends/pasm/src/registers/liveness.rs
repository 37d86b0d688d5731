//! Which virtual registers hold something that will be read.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::{Function, number};
use crate::code::Inst;

/// Makes `live`, which holds after `inst`, hold before it.
fn step_back(live: &mut FixedBitSet, inst: &Inst) {
    inst.writes().filter_map(number).for_each(|written| live.remove(written));
    live.extend(inst.reads().filter_map(number));
}

/// Visits each instruction, the last first, with what is live after it. The visitor tells whether
/// the instruction stays; what a dropped one reads is not live before it in its block.
pub fn walk(function: &Function, mut visit: impl FnMut(usize, &FixedBitSet) -> bool) {
    let code = &function.code;
    let mut blocks: Vec<Range<usize>> = Vec::new();
    let mut block_of = FxHashMap::default();
    let mut start = 0;
    for (index, inst) in code.iter().enumerate() {
        block_of.extend(inst.label().map(|label| (label, blocks.len())));
        let is_last = code.get(index + 1).is_none_or(|next| next.label().is_some());
        if is_last || !inst.goes_on() || !inst.targets().is_empty() {
            blocks.push(start..index + 1);
            start = index + 1;
        }
    }
    let empty = FixedBitSet::with_capacity(function.virtuals.len());
    let mut live_in = vec![empty.clone(); blocks.len()];
    let live_out = |live_in: &[FixedBitSet], block: usize| {
        let last = &code[blocks[block].end - 1];
        let mut live = live_in.get(block + 1).filter(|_| last.goes_on()).unwrap_or(&empty).clone();
        last.targets().iter().for_each(|label| live.union_with(&live_in[block_of[label]]));
        live
    };
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (block, range) in blocks.iter().enumerate().rev() {
            let mut live = live_out(&live_in, block);
            code[range.clone()].iter().rev().for_each(|inst| step_back(&mut live, inst));
            changed |= live != live_in[block];
            live_in[block] = live;
        }
    }
    for (block, range) in blocks.iter().enumerate().rev() {
        let mut live = live_out(&live_in, block);
        for index in range.clone().rev() {
            if visit(index, &live) {
                step_back(&mut live, &code[index]);
            }
        }
    }
}
