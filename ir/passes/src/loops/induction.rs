//! Strength reduction of induction variables: gives the addresses and products that follow a loop's
//! counter a counter of their own. Those that are a constant distance apart share one. Then the
//! [loop's test](crate::loops::loop_tests) may do without the old counter.
//!
//! ```text
//! i = 0                            p = &a
//! loop: *(&a + i * 4) = 7    =>    loop: *p = 7
//!       i += 1                           p += 4
//! ```

use std::collections::BTreeMap;

use retrocc_flow::analysis::{Cfg, Counter, Definitions, Loop, Loops};
use retrocc_flow::{BlockId, Op, Operand, Value};
use retrocc_ir::BinaryOp::{Add, Mul};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::linear::{self, Linear};
use crate::edit::append;
use crate::edit::preheaders::add_preheaders;
use crate::loops::counters::{Follower, LoopEditor};
use crate::loops::loop_tests;
use crate::optimizer::Optimizer;

/// Loops with this many levels of loops inside them run too seldom to matter.
const HEIGHT_LIMIT: usize = 4;
/// An innermost loop gets one new counter for so many bytes of registers, and an outer loop fewer.
const BYTES_PER_INNER_COUNTER: u32 = 8;
const BYTES_PER_OUTER_COUNTER: u32 = 16;

pub fn run(optimizer: &mut Optimizer<'_>) {
    optimizer.edit_each(add_preheaders);
    let (tuning, ranges) = (optimizer.tuning, optimizer.ranges());
    optimizer.improve_each(|id, func, _| {
        let cfg = Cfg::new(func);
        let loops = Loops::new(&cfg);
        let heights = heights(&loops);
        let mut editor = LoopEditor {
            definitions: Definitions::new(func),
            func,
            cfg: &cfg,
            loops: &loops,
            ranges: ranges.of(id),
            tuning,
        };
        // Inner loops come first: where their new counters start follows the counters around them.
        for height in (0..HEIGHT_LIMIT).filter(|height| heights.contains(height)) {
            let level = || loops.list.iter().zip(&heights).filter(|&(_, &own)| own == height);
            let followers: Vec<Vec<Follower>> =
                level().map(|(each, _)| editor.add_counters(each)).collect();
            editor.refresh();
            for ((each, _), followers) in level().zip(followers) {
                loop_tests::replace(&mut editor, each, &followers);
            }
            editor.refresh();
        }
        !loops.list.is_empty()
    });
}

/// For each loop, how many levels of loops lie inside it.
fn heights(loops: &Loops) -> Vec<usize> {
    let mut heights = vec![0; loops.list.len()];
    for (index, each) in loops.list.iter().enumerate() {
        if let Some(parent) = each.parent {
            heights[parent] = heights[parent].max(heights[index] + 1);
        }
    }
    heights
}

/// A linear value that is wanted for more than making further ones.
struct Site {
    block: BlockId,
    index: usize,
    counter: Counter,
    linear: Linear,
    is_address: bool,
    runs_always: bool,
}

impl Site {
    /// Whether computing it in each iteration costs more than stepping a counter.
    fn is_dear(&self) -> bool {
        let Linear { formula, sum, .. } = &self.linear;
        let is_scaled = self.linear.scale() != 1;
        let is_indexed = sum.terms.len() > 1
            && (self.is_address || sum.terms.keys().any(|term| term.data().is_some()));
        let has_simple_step = !is_scaled || self.counter.step.constant().is_some();
        self.runs_always
            && has_simple_step
            && (formula.multiplies() || is_scaled && formula.size() > 1 || is_indexed)
    }
}

impl LoopEditor<'_> {
    fn add_counters(&mut self, each: &Loop) -> Vec<Follower> {
        let share =
            if each.is_innermost { BYTES_PER_INNER_COUNTER } else { BYTES_PER_OUTER_COUNTER };
        let room = (self.tuning.register_room / share) as usize;
        let mut followers: Vec<Follower> = Vec::new();
        for family in self.families(each) {
            let first = followers.len();
            let mut rest: Vec<&Site> = Vec::new();
            for group in self.groups(&family) {
                // An addition to another counter is as small as a counter of its own, but slower.
                let may_add = followers.len() == first || self.tuning.favors_speed();
                if may_add && followers.len() < room && group.iter().any(Site::is_dear) {
                    let follower = self.follow(each, &group[0]);
                    group.iter().for_each(|site| self.derive(site, &follower));
                    followers.push(follower);
                } else {
                    rest.extend(group);
                }
            }
            if let Some(follower) = followers.get(first) {
                rest.into_iter().for_each(|site| self.derive(site, follower));
            }
        }
        followers
    }

    /// The sites of a loop, together where they differ by a constant, and then in ascending order.
    /// The largest families come first.
    fn families(&self, each: &Loop) -> Vec<Vec<Site>> {
        let found = linear::find(self.func, &self.definitions, self.loops, each);
        let inst = |block: BlockId, index: usize| &self.func.blocks[block].insts[index];
        let mut linear_uses: FxHashMap<Operand, usize> = FxHashMap::default();
        for &arg in found.iter().flat_map(|&(block, index, _)| &inst(block, index).args) {
            *linear_uses.entry(arg).or_default() += 1;
        }
        let accesses = self.loops.own_blocks(each).flat_map(|block| &self.func.blocks[block].insts);
        let addresses: FxHashSet<Value> =
            accesses.filter_map(|inst| inst.op.access().and(inst.args.first()?.value())).collect();

        let mut families: BTreeMap<BTreeMap<Operand, i32>, Vec<Site>> = BTreeMap::new();
        for (block, index, linear) in found {
            let value = inst(block, index).results[0];
            let is_wanted = self.definitions.use_count(value)
                > linear_uses.get(&value.into()).copied().unwrap_or(0);
            let Some(counter) = linear.counter.filter(|counter| counter.next != value) else {
                continue;
            };
            if is_wanted && linear.scale() != 0 {
                let is_address = addresses.contains(&value);
                let runs_always = self.cfg.dominates(block, each.latch());
                let family = families.entry(linear.sum.terms.clone()).or_default();
                family.push(Site { block, index, counter, linear, is_address, runs_always });
            }
        }
        let mut families: Vec<Vec<Site>> = families.into_values().collect();
        for family in &mut families {
            family.sort_by_key(|site| site.linear.sum.offset);
        }
        families.sort_by_key(|family| {
            (std::cmp::Reverse(family.len()), family[0].block, family[0].index)
        });
        families
    }

    /// Cuts a family into the runs that one register reaches at no cost.
    fn groups<'f>(&self, mut family: &'f [Site]) -> Vec<&'f [Site]> {
        let mut groups: Vec<&[Site]> = Vec::new();
        while let Some(first) = family.first() {
            let is_near = |site: &&Site| {
                let reach = if site.is_address { self.tuning.displacement } else { 0 };
                site.linear.sum.offset.abs_diff(first.linear.sum.offset) <= reach
            };
            let (group, rest) = family.split_at(family.iter().take_while(is_near).count());
            groups.push(group);
            family = rest;
        }
        groups
    }

    fn follow(&mut self, each: &Loop, site: &Site) -> Follower {
        let (Site { counter, linear, .. }, preheader) = (site, each.preheader());
        let start = linear.formula.evaluate(self.func, preheader, counter.start);
        let step = append(self.func, preheader, Mul, counter.step, linear.scale().into());
        let (value, next) = self.new_counter(each, start, step);
        let counted = self.ranges.of(counter.value.into());
        self.func.bounds.push((value, linear.formula.range(self.ranges, counted)));
        // The old counter may have been known to be small only from its use as an index.
        self.func.bounds.push((counter.value, counted));
        Follower { value, next, linear: linear.clone() }
    }

    /// Makes a site compute its value from a follower of its family.
    fn derive(&mut self, site: &Site, follower: &Follower) {
        let distance = site.linear.sum.offset.wrapping_sub(follower.linear.sum.offset);
        let inst = &mut self.func.blocks[site.block].insts[site.index];
        inst.rewrite(Op::Binary(Add), &[follower.value.into(), distance.into()]);
    }
}
