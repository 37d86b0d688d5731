//! Peephole optimization of the final instructions, with branch chaining and, where size counts,
//! cross-jumping: ways that end alike share their ending.
//!
//! ```text
//!       breq  over                 brne  far            rcall f              rjmp  f
//!       rjmp  far      =>                               ret          =>
//! over:
//!
//!       mov   r2, r4               movw  r2, r4         if bit 0 of r2       sbrc  r2, 0
//!       mov   r3, r5   =>                                 inc   r3     =>    inc   r3
//! ```

use retrocc_avr_isa::Op;
use retrocc_source::Span;
use retrocc_targets::avr::Feature;
use rustc_hash::{FxHashMap, FxHashSet};

use super::asm::{Arg, Condition, Instruction, Item, Listing, Name};
use crate::chip::Chip;

const ROUND_LIMIT: u32 = 8;
/// The longest chain of jumps that is followed. One may be a circle.
const CHAIN_LIMIT: usize = 8;
/// How many labels in a row are looked past.
const LABEL_LIMIT: usize = 8;
/// How many earlier ways to a label are compared with each new one.
const WAY_LIMIT: usize = 16;

pub fn run(listing: &mut Listing, chip: &Chip<'_>) {
    for round in 0.. {
        let before = listing.len();
        shorten_chains(listing);
        drop_unreachable(listing);
        let mut improved: Listing = Vec::with_capacity(before);
        for entry in listing.drain(..) {
            improved.push(entry);
            while improve_end(&mut improved, chip) {}
        }
        *listing = improved;
        if !chip.favors_speed {
            share_endings(listing, round);
        }
        if listing.len() == before && round > 0 || round == ROUND_LIMIT {
            return;
        }
    }
}

fn is_local(label: &str) -> bool {
    label.starts_with('.')
}

/// Makes a jump to a jump go straight on, and a jump to a return return.
fn shorten_chains(listing: &mut Listing) {
    let mut found_at: FxHashMap<String, Item> = FxHashMap::default();
    let mut next: Option<&Item> = None;
    for (item, _) in listing.iter().rev() {
        match item {
            Item::Label(label) => found_at.extend(
                next.filter(|next| is_local(label) && next.ends_flow())
                    .map(|next| (label.clone(), next.clone())),
            ),
            other => next = Some(other).filter(|other| !matches!(other, Item::Table(..))),
        }
    }
    for (item, _) in listing {
        let is_branch = matches!(item, Item::Jump(Condition::Flag(..), _));
        for target in item.targets_mut() {
            for _ in 0..CHAIN_LIMIT {
                // A branch does not reach far, so it does not take over a jump to another function.
                let Some(Item::Jump(_, onward)) = found_at.get(target) else { break };
                if is_branch && !is_local(onward) {
                    break;
                }
                target.clone_from(onward);
            }
        }
        if let Item::Jump(Condition::Always, target) = item
            && let Some(leave @ Item::Plain(_)) = found_at.get(target)
        {
            *item = leave.clone();
        }
    }
}

fn drop_unreachable(listing: &mut Listing) {
    let named: FxHashSet<String> =
        listing.iter().flat_map(|(item, _)| item.targets()).cloned().collect();
    let mut is_reached = true;
    listing.retain(|(item, _)| {
        if let Item::Label(label) = item {
            let stays = !is_local(label) || named.contains(label);
            is_reached |= stays;
            return stays;
        }
        let stays = is_reached || matches!(item, Item::Text(..));
        is_reached = stays && !item.ends_flow();
        stays
    });
}

/// Rewrites the last few items, if a pattern fits.
fn improve_end(listing: &mut Listing, chip: &Chip<'_>) -> bool {
    let labels = listing
        .iter()
        .rev()
        .take(LABEL_LIMIT)
        .take_while(|(item, _)| matches!(item, Item::Label(_)))
        .count();
    let end = listing.len() - labels;
    let is_next = |target: &String| {
        listing[end..].iter().any(|(item, _)| matches!(item, Item::Label(label) if label == target))
    };
    let mut items = listing[..end].iter().rev().map(|(item, _)| item);
    let (last, before) = (items.next(), items.next());
    let merged = match (before, last) {
        (_, Some(Item::Jump(_, target))) if is_next(target) => {
            listing.remove(end - 1);
            return true;
        }
        (Some(Item::Jump(condition, over)), Some(Item::Jump(Condition::Always, target)))
            if is_next(over) =>
        {
            Item::Jump(condition.opposite(), target.clone())
        }
        (Some(Item::Jump(condition @ Condition::Bit(..), over)), Some(Item::Plain(only)))
            if is_next(over) =>
        {
            Item::Guarded(condition.opposite(), only.clone())
        }
        (Some(Item::Call(callee)), Some(Item::Plain(leave))) if leave.op() == Op::Ret => {
            Item::Jump(Condition::Always, callee.clone())
        }
        (Some(Item::Plain(first)), Some(Item::Plain(second))) => {
            let word = word_move(first, second).filter(|_| chip.has(Feature::Movw));
            match word.or_else(|| one_mask(first, second)) {
                Some(merged) => merged,
                None => return false,
            }
        }
        _ => return false,
    };
    let (first, _) = &mut listing[end - 2];
    *first = merged;
    listing.remove(end - 1);
    true
}

fn word_move(first: &Instruction, second: &Instruction) -> Option<Item> {
    let registers = |instruction: &Instruction| match (instruction.op(), &instruction.args[..]) {
        (Op::Mov, &[Arg::Register(to), Arg::Register(from)]) => Some((to, from)),
        _ => None,
    };
    let ((to, from), other) = (registers(first)?, registers(second)?);
    (to % 2 == from % 2 && other == (to ^ 1, from ^ 1))
        .then(|| Item::plain(Op::Movw, [Arg::Register(to & !1), Arg::Register(from & !1)]))
}

fn one_mask(first: &Instruction, second: &Instruction) -> Option<Item> {
    let masking = |instruction: &Instruction| match (instruction.name, &instruction.args[..]) {
        (Name::Op(Op::Andi), &[Arg::Register(register), Arg::Number(mask)]) => {
            Some((register, mask))
        }
        _ => None,
    };
    let ((register, mask), (same, more)) = (masking(first)?, masking(second)?);
    (register == same)
        .then(|| Item::plain(Op::Andi, [Arg::Register(register), Arg::Number(mask & more)]))
}

/// Where two ways to one place end alike, lets one jump into the end of the other.
fn share_endings(listing: &mut Listing, round: u32) {
    // For each label, the index just past the instructions of a way there.
    let mut ways: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
    for (index, (item, _)) in listing.iter().enumerate() {
        if let Item::Label(label) = item {
            let labels = listing[..index]
                .iter()
                .rev()
                .take_while(|(item, _)| matches!(item, Item::Label(_)))
                .count();
            ways.entry(label).or_default().push(index - labels);
        }
    }
    let mut joins: FxHashMap<usize, String> = FxHashMap::default();
    let mut cuts: FxHashMap<usize, (usize, String)> = FxHashMap::default();
    let mut shared_ranges = Vec::new();
    for (index, (item, _)) in listing.iter().enumerate() {
        let Item::Jump(Condition::Always, target) = item else { continue };
        let ways = ways.entry(target).or_default();
        let shared = |&other: &usize| {
            let pairs = listing[..index].iter().rev().zip(listing[..other].iter().rev());
            let is_shared = |((a, _), (b, _)): &(&(Item, Span), &(Item, Span))| {
                a == b && matches!(a, Item::Plain(_) | Item::Call(_)) && !a.ends_flow()
            };
            (pairs.take_while(is_shared).count(), other)
        };
        match ways
            .iter()
            .rev()
            .take(WAY_LIMIT)
            .map(shared)
            .max()
            .filter(|&(length, other)| length > 0 && other != index)
        {
            Some((length, other)) => {
                let label = joins
                    .entry(other - length)
                    .or_insert_with(|| format!(".Lshared{round}_{}", other - length));
                cuts.insert(index - length, (length, label.clone()));
                shared_ranges.push(other - length..other);
            }
            None => ways.push(index),
        }
    }
    // What several lines run is no place to stop at any of them.
    for index in shared_ranges.into_iter().flatten() {
        listing[index].1 = listing[index].1.at_start();
    }
    let mut skipped = 0;
    for (index, (item, span)) in std::mem::take(listing).into_iter().enumerate() {
        listing.extend(joins.remove(&index).map(|label| (Item::Label(label), span)));
        if let Some((length, label)) = cuts.remove(&index) {
            listing.push((Item::Jump(Condition::Always, label), span));
            skipped = length + 1;
        }
        match skipped {
            0 => listing.push((item, span)),
            _ => skipped -= 1,
        }
    }
}
