//! Which values cannot share a slot; merging those that can, and choosing the slots.

use rustc_hash::FxHashSet;

use super::{Function, liveness, number};
use crate::code::Reg;

pub struct Graph {
    neighbors: Vec<FxHashSet<u32>>,
    /// For each value, the lowest slot that no call changes while it lives.
    floors: Vec<u32>,
}

/// The copies between values, the most frequent first.
fn copies(function: &Function) -> Vec<(usize, usize)> {
    let weighed = function.code.iter().filter_map(|inst| {
        let (to, from) = inst.as_copy()?;
        Some((inst.weight, number(to)?, number(from)?))
    });
    let mut copies: Vec<(u32, usize, usize)> = weighed.collect();
    copies.sort_by_key(|copy| std::cmp::Reverse(copy.0));
    copies.into_iter().map(|(_, to, from)| (to, from)).collect()
}

fn representative(merged_into: &mut [usize], mut value: usize) -> usize {
    while merged_into[value] != value {
        merged_into[value] = merged_into[merged_into[value]];
        value = merged_into[value];
    }
    value
}

impl Graph {
    pub fn new(function: &Function) -> Graph {
        let count = function.virtuals.len();
        let mut graph =
            Graph { neighbors: vec![FxHashSet::default(); count], floors: vec![0; count] };
        graph.separate(&function.params);
        graph.separate(&function.results);
        liveness::walk(function, |index, live| {
            let inst = &function.code[index];
            let original = inst.as_copy().and_then(|copy| number(copy.1));
            for written in inst.writes().filter_map(number) {
                live.ones()
                    .filter(|&other| Some(other) != original)
                    .for_each(|other| graph.connect(written, other));
            }
            if let Some(slots) = inst.call().and_then(|call| call.slots) {
                for value in
                    live.ones().filter(|&value| inst.writes().all(|reg| number(reg) != Some(value)))
                {
                    graph.floors[value] = graph.floors[value].max(slots);
                }
            }
            if let Some(call) = inst.call() {
                graph.separate(&call.args);
                graph.separate(&call.results);
            }
            true
        });
        graph
    }

    fn connect(&mut self, a: usize, b: usize) {
        if a != b {
            self.neighbors[a].insert(b as u32);
            self.neighbors[b].insert(a as u32);
        }
    }

    fn separate(&mut self, regs: &[Reg]) {
        let values = || regs.iter().filter_map(|&reg| number(reg));
        values().for_each(|a| values().for_each(|b| self.connect(a, b)));
    }

    /// Makes one register of the two sides of each copy that allows it.
    pub fn coalesce(mut self, function: &mut Function) {
        let mut merged_into: Vec<usize> = (0..function.virtuals.len()).collect();
        for (to, from) in copies(function) {
            let (mut a, mut b) =
                (representative(&mut merged_into, to), representative(&mut merged_into, from));
            if self.neighbors[a].len() < self.neighbors[b].len() {
                (a, b) = (b, a);
            }
            let virtuals = &mut function.virtuals;
            let can_take = |value: usize, slot: u32| match virtuals[value].slot {
                Some(own) => own == slot,
                None => {
                    let is_taken = |&other: &u32| virtuals[other as usize].slot == Some(slot);
                    self.floors[value] <= slot && !self.neighbors[value].iter().any(is_taken)
                }
            };
            let slot = virtuals[a].slot.or(virtuals[b].slot);
            if a == b
                || self.neighbors[a].contains(&(b as u32))
                || slot.is_some_and(|slot| !can_take(a, slot) || !can_take(b, slot))
            {
                continue;
            }
            merged_into[b] = a;
            virtuals[a].slot = slot;
            virtuals[a].name = virtuals[a].name.take().or(virtuals[b].name.take());
            self.floors[a] = self.floors[a].max(self.floors[b]);
            for other in std::mem::take(&mut self.neighbors[b]) {
                self.neighbors[other as usize].remove(&(b as u32));
                self.connect(a, other as usize);
            }
        }
        function.rename(|value| Reg::Virtual(representative(&mut merged_into, value) as u32));
    }

    /// The slot of each value: the lowest that is free for it.
    pub fn color(&self, function: &Function) -> Vec<u32> {
        let mut slots: Vec<Option<u32>> =
            function.virtuals.iter().map(|value| value.slot).collect();
        let written = function.code.iter().flat_map(|inst| inst.writes().chain(inst.reads()));
        for value in written.chain(function.results.iter().copied()).filter_map(number) {
            if slots[value].is_none() {
                let taken: FxHashSet<u32> = self.neighbors[value]
                    .iter()
                    .filter_map(|&other| slots[other as usize])
                    .collect();
                slots[value] = (self.floors[value]..).find(|slot| !taken.contains(slot));
            }
        }
        slots.into_iter().map(Option::unwrap_or_default).collect()
    }
}
