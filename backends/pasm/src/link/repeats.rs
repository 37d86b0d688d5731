//! Procedural abstraction: makes a subroutine of instructions that stand in several places. A call
//! takes one long and leaves the flags alone, so even two instructions can be worth it.
//!
//! ```text
//! shl   a, #16                        call  #shared
//! sar   a, #16                        ...
//! ...                 =>      shared  shl   a, #16
//! shl   a, #16                        sar   a, #16
//! sar   a, #16            shared_ret  ret
//! ```

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use retrocc_propeller_isa::pasm::Register as Special;
use rustc_hash::{FxHashMap, FxHashSet};

use super::pool::Pool;
use crate::code::{Inst, Mnemonic, Op, Reg, When};
use crate::symbols::{Symbol, Symbols};

/// The most instructions in a subroutine.
const LONGEST: usize = 24;
/// A second round finds what the subroutines of the first have in common.
const ROUNDS: usize = 2;

/// An instruction, by its piece of code and its index there.
type Place = (usize, usize);

/// Instructions that stand alike in several places.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Repeat {
    saved_longs: usize,
    length: usize,
    starts: Reverse<Vec<Place>>,
}

impl Repeat {
    /// Of the ascending `starts`, it takes those that do not overlap. `None` if it saves nothing.
    fn new(length: usize, mut starts: Vec<Place>) -> Option<Repeat> {
        starts.dedup_by(|later, kept| later.0 == kept.0 && later.1 < kept.1 + length);
        let saved_longs = ((length - 1) * starts.len()).checked_sub(length + 1)?;
        (saved_longs > 0).then_some(Repeat { saved_longs, length, starts: Reverse(starts) })
    }
}

/// Whether code watches the clock, so that a few clocks more could make it miss its time.
pub fn keeps_time(code: &[Inst]) -> bool {
    code.iter().any(|inst| {
        matches!(inst.mnemonic(), Some(Mnemonic::Waitcnt | Mnemonic::Waitvid))
            || inst.mentions(Reg::Special(Special::Cnt))
    })
}

/// Shortens the `pieces`, and gives the subroutines that they now call: `room` longs at most.
///
/// A subroutine has one return address, so it must not call what is `recursive`. Those functions go
/// by the labels of their `ret`.
pub fn share(
    pieces: Vec<&mut Vec<Inst>>,
    recursive: &FxHashSet<Symbol>,
    mut room: u32,
    symbols: &mut Symbols,
) -> Vec<Inst> {
    let mut pieces: Vec<&mut Vec<Inst>> = pieces.into_iter().filter(|it| !keeps_time(it)).collect();
    let mut subroutines = Vec::new();
    pieces.push(&mut subroutines);
    for _ in 0..ROUNDS {
        let mut repeats = find(&pieces, recursive);
        let mut taken: FxHashSet<Place> = FxHashSet::default();
        let mut added = Vec::new();
        while let Some(Repeat { length, starts: Reverse(mut starts), .. }) = repeats.pop() {
            let count = starts.len();
            starts.retain(|&start| places(start, length).all(|place| !taken.contains(&place)));
            if starts.len() < count {
                repeats.extend(Repeat::new(length, starts));
            } else if let Some(left) =
                room.checked_sub(longs_for(&pieces[starts[0].0][starts[0].1..][..length]))
            {
                room = left;
                taken.extend(starts.iter().flat_map(|&start| places(start, length)));
                added.extend(move_out(&mut pieces, &starts, length, symbols));
            }
        }
        if added.is_empty() {
            break;
        }
        pieces.iter_mut().for_each(|code| code.retain(|inst| inst.when != When::NEVER));
        pieces.last_mut().expect("the subroutines are a piece").extend(added);
    }
    subroutines
}

/// The most that a subroutine of `body` takes of the cog, with its constants.
fn longs_for(body: &[Inst]) -> u32 {
    (body.len() + 1 + Pool::default().lacks(body).len()) as u32
}

fn places((piece, start): Place, length: usize) -> impl Iterator<Item = Place> {
    (start..start + length).map(move |index| (piece, index))
}

/// Groups the places by their first instruction, then each group by its second, and so on.
fn find(pieces: &[&mut Vec<Inst>], recursive: &FxHashSet<Symbol>) -> BinaryHeap<Repeat> {
    let key = |(piece, index): Place| {
        let inst: &Inst = pieces[piece].get(index)?;
        let can_move = match (&inst.op, inst.dest.reg()) {
            (Op::CallLabel, Some(Reg::Fixed(end))) => !recursive.contains(&end),
            (Op::Plain(_), _) => {
                !inst.reads().chain(inst.writes()).any(|it| matches!(it, Reg::Special(_)))
            }
            _ => false,
        };
        can_move.then_some((inst.mnemonic(), inst.when, inst.dest, inst.source, inst.effects))
    };
    let all = pieces.iter().enumerate().flat_map(|(piece, code)| places((piece, 0), code.len()));
    let mut groups: Vec<Vec<Place>> = vec![all.collect()];
    let mut repeats = BinaryHeap::new();
    for length in 1..=LONGEST {
        for group in std::mem::take(&mut groups) {
            let mut by_last: FxHashMap<_, Vec<Place>> = FxHashMap::default();
            for (piece, start) in group {
                if let Some(key) = key((piece, start + length - 1)) {
                    by_last.entry(key).or_default().push((piece, start));
                }
            }
            groups.extend(by_last.into_values().filter(|starts| starts.len() > 1));
        }
        repeats.extend(groups.iter().filter_map(|starts| Repeat::new(length, starts.clone())));
    }
    repeats
}

/// Puts a call at each of the `starts`, marks the rest there as never run, and gives the subroutine.
fn move_out(
    pieces: &mut [&mut Vec<Inst>],
    starts: &[Place],
    length: usize,
    symbols: &mut Symbols,
) -> Vec<Inst> {
    let (entry, end) = symbols.subroutine("shared");
    let (piece, start) = starts[0];
    let mut body = pieces[piece][start..start + length].to_vec();
    for &(piece, start) in starts {
        let copy = &mut pieces[piece][start..start + length];
        for (kept, gone) in body.iter_mut().zip(&mut *copy) {
            kept.share_with(gone);
            gone.when = When::NEVER;
        }
        let is_always_run = copy[0].is_unconditional();
        copy[0] = Inst::call_label(entry, end).beside(&copy[0]);
        if !is_always_run {
            copy[0].span = copy[0].span.at_start();
        }
    }
    body.insert(0, Op::Label(entry).into());
    body.extend([Op::Label(end).into(), Op::Ret.into()]);
    body
}
