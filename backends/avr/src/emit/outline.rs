//! Procedural abstraction, or outlining: where size counts, instructions that stand in several places
//! become a subroutine.
//!
//! ```text
//! lds   r24, count                      rcall common.1
//! lds   r25, count+1                    ...
//! adiw  r24, 1                          rcall common.1
//! ...                          =>
//! lds   r24, count            common.1: lds   r24, count
//! lds   r25, count+1                    lds   r25, count+1
//! adiw  r24, 1                          adiw  r24, 1
//!                                       ret
//! ```
//!
//! A sequence holds a call only as its end, where that becomes a jump. So the stack grows by one
//! return address at the most. Code whose timing may matter is left alone.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use retrocc_avr_isa::{Flow, Op};
use retrocc_source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::asm::{Arg, Condition, Instruction, Item, Listing};
use super::relax;
use crate::chip::Chip;

/// The most instructions in a sequence.
const LENGTH_LIMIT: usize = 40;

/// Equal sequences of instructions.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Repeat {
    /// The bytes that a subroutine saves.
    gain: u32,
    length: usize,
    starts: Reverse<Vec<usize>>,
}

struct Finder<'a> {
    listing: &'a Listing,
    /// The same number for equal items, and none for one that must stay where it is.
    kinds: Vec<Option<usize>>,
    /// What a call takes from each item to the end of the code.
    call_bytes: Vec<u32>,
}

/// Works on the procedures with these `names`, and tells whether it has changed any. The
/// subroutines' labels start with `stem`.
pub fn run(listing: &mut Listing, names: &FxHashSet<&str>, stem: &str, chip: &Chip<'_>) -> bool {
    let mut finder = Finder {
        listing,
        kinds: kinds(listing, names),
        call_bytes: relax::calls_to_end(listing, chip),
    };
    let mut queue: BinaryHeap<Repeat> = finder.repeats().into();
    let mut chosen: Vec<Repeat> = Vec::new();
    while let Some(Repeat { gain, length, starts }) = queue.pop() {
        // An earlier choice may have taken some of its places.
        match finder.weigh(&starts.0, length) {
            Some(repeat) if repeat.gain < gain => queue.push(repeat),
            Some(repeat) => {
                for &start in &repeat.starts.0 {
                    finder.kinds[start..start + length].fill(None);
                }
                chosen.push(repeat);
            }
            None => {}
        }
    }
    chosen.sort_by_key(|repeat| repeat.starts.0[0]);
    rewrite(listing, &chosen, stem);
    !chosen.is_empty()
}

fn kinds(listing: &Listing, names: &FxHashSet<&str>) -> Vec<Option<usize>> {
    let mut numbers: FxHashMap<&Item, usize> = FxHashMap::default();
    let mut kinds = Vec::new();
    // Where the first instruction with a time of its own stands in this run without jumps.
    let (mut is_open, mut timed_from) = (false, None);
    for (index, (item, _)) in listing.iter().enumerate() {
        let is_movable = match item {
            Item::Plain(instruction) | Item::Guarded(_, instruction)
                if is_timed(item, instruction) =>
            {
                kinds[*timed_from.get_or_insert(index)..].fill(None);
                false
            }
            Item::Plain(instruction) | Item::Guarded(_, instruction) => {
                !matches!(instruction.op(), Op::Push | Op::Pop | Op::Ret | Op::Reti)
            }
            Item::Call(_) => true,
            Item::Label(label) if !label.starts_with('.') => {
                (is_open, timed_from) = (names.contains(label.as_str()), None);
                false
            }
            _ => {
                timed_from = None;
                false
            }
        };
        let fresh = numbers.len();
        kinds.push((is_open && is_movable).then(|| *numbers.entry(item).or_insert(fresh)));
    }
    kinds
}

/// Whether the chip or the world may care how long after another such instruction this one comes.
fn is_timed(item: &Item, instruction: &Instruction) -> bool {
    let is_io = |arg: &Arg| matches!(arg, Arg::Io(_));
    matches!(item, Item::Guarded(Condition::Bit(holder, ..), _) if is_io(holder))
        || instruction.args.iter().any(is_io)
        || matches!(instruction.op(), Op::Bset | Op::Bclr | Op::Sleep | Op::Wdr | Op::Nop)
        || !matches!(instruction.op().flow(), Flow::Next | Flow::Return)
}

impl Finder<'_> {
    /// Every sequence that pays, found by splitting the places that start alike by what comes next.
    fn repeats(&self) -> Vec<Repeat> {
        let mut found = Vec::new();
        let mut groups: Vec<(Vec<usize>, usize)> = vec![((0..self.kinds.len()).collect(), 0)];
        while let Some((starts, length)) = groups.pop() {
            let mut by_next: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
            for start in starts {
                if let Some(&Some(kind)) = self.kinds.get(start + length) {
                    by_next.entry(kind).or_default().push(start);
                }
            }
            for starts in by_next.into_values().filter(|starts| starts.len() > 1) {
                found.extend(self.weigh(&starts, length + 1));
                if length + 1 < LENGTH_LIMIT && !self.is_call(starts[0] + length) {
                    groups.push((starts, length + 1));
                }
            }
        }
        found
    }

    fn is_call(&self, index: usize) -> bool {
        matches!(self.listing[index].0, Item::Call(_))
    }

    /// What is gained at those of `starts` that are free and do not overlap, if anything.
    fn weigh(&self, starts: &[usize], length: usize) -> Option<Repeat> {
        let items = &self.listing[starts[0]..starts[0] + length];
        let bytes: u32 = items.iter().map(|(item, _)| relax::least_size(item)).sum();
        let (mut taken, mut saved): (Vec<usize>, u32) = (Vec::new(), 0);
        for &start in starts {
            let is_free = self.kinds[start..start + length].iter().all(Option::is_some);
            let is_apart = taken.last().is_none_or(|last| last + length <= start);
            if is_free && is_apart && bytes > self.call_bytes[start] {
                taken.push(start);
                saved += bytes - self.call_bytes[start];
            }
        }
        let ending = if self.is_call(starts[0] + length - 1) { 0 } else { Op::Ret.bytes() };
        let gain = saved.checked_sub(bytes + ending).filter(|&gain| gain > 0)?;
        Some(Repeat { gain, length, starts: Reverse(taken) })
    }
}

fn rewrite(listing: &mut Listing, chosen: &[Repeat], stem: &str) {
    let mut calls: BTreeMap<usize, (usize, String)> = BTreeMap::new();
    let mut subroutines = Listing::new();
    for (number, Repeat { length, starts, .. }) in (1..).zip(chosen) {
        let (label, first) = (format!("{stem}.{number}"), starts.0[0]);
        calls.extend(starts.0.iter().map(|&start| (start, (*length, label.clone()))));
        subroutines.push((Item::Label(label), Span::NONE));
        let body = listing[first..first + length].iter();
        subroutines.extend(body.map(|(item, _)| (item.clone(), Span::NONE)));
        match subroutines.last_mut() {
            Some((last @ Item::Call(_), _)) => {
                *last = Item::Jump(Condition::Always, last.targets()[0].clone());
            }
            _ => subroutines.push((Item::plain(Op::Ret, []), Span::NONE)),
        }
    }
    let mut end = 0;
    for (index, (item, span)) in std::mem::take(listing).into_iter().enumerate() {
        if let Some((length, label)) = calls.remove(&index) {
            listing.push((Item::Call(label), span));
            end = index + length;
        } else if index >= end {
            listing.push((item, span));
        }
    }
    listing.extend(subroutines);
}
