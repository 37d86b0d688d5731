//! Hot and cold splitting: keeps the hottest stretches of the functions in hub memory in the cog.
//!
//! Hub code jumps to such a stretch as to any code in the cog, and that goes back by setting `pc`.
//!
//! ```text
//!        mov   n, #9                        mov   n, #9           in hub memory
//! loop   add   sum, n       =>              jmp   #loop
//!        djnz  n, #loop              after  ...
//!        ...
//!                                    loop   add   sum, n          in the cog
//!                                           djnz  n, #loop
//!                                           mov   pc, at_after
//!                                           jmp   #fetch
//! ```

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::loops::{self, Cached, EXIT_LONGS};
use super::placement::runs;
use super::pool::Pool;
use crate::code::{Constant, Inst, longs};
use crate::symbols::Symbol;

/// The clocks that an instruction takes longer from hub memory, that loading a long into the cache
/// takes, and that a way between the cog and hub memory takes.
const FETCH_CLOCKS: u64 = 14;
const LOAD_CLOCKS: u64 = 32;
const CROSSING_CLOCKS: u64 = 24;
/// Code this short is not worth a way into the cog and out again, nor the other way round.
const SHORT_LONGS: u32 = 3;

/// Instructions that are placed together: a basic block, or a loop for the cache.
pub struct Block {
    pub range: Range<usize>,
    pub longs: u32,
    /// What it would save in the cog.
    pub clocks: u64,
    /// What it takes of the cache, if it goes there unless it stays in the cog.
    cache_longs: Option<u32>,
    can_stay: bool,
}

impl Block {
    /// The clocks that each of its longs would save.
    pub fn gain(&self) -> u64 {
        self.clocks / u64::from(self.longs.max(1))
    }
}

/// Cuts up a function that has so many `calls`. An instruction that fails `can_stay` is a block by itself.
pub fn blocks(
    code: &[Inst],
    calls: u64,
    cache_limit: u32,
    can_stay: impl Fn(&Inst) -> bool,
) -> Vec<Block> {
    let plain = |range: Range<usize>| {
        let fetches = |inst: &Inst| runs(inst, calls) * u64::from(inst.longs().min(2));
        Block {
            longs: longs(&code[range.clone()]),
            clocks: FETCH_CLOCKS * code[range.clone()].iter().map(fetches).sum::<u64>(),
            cache_longs: None,
            can_stay: code[range.clone()].iter().all(&can_stay),
            range,
        }
    };
    let cached = |Cached { range, longs }: Cached| {
        let head = code[range.start].label();
        let leads_in = |&(index, inst): &(usize, &Inst)| {
            index + 1 == range.start && inst.goes_on()
                || head.is_some_and(|head| inst.targets().contains(&head))
        };
        let entries = code[..range.start].iter().enumerate().filter(leads_in);
        let entered = entries.map(|(_, inst)| runs(inst, calls)).fold(1, u64::max);
        let clocks = entered * (LOAD_CLOCKS * u64::from(longs) + 4 * CROSSING_CLOCKS);
        let block = plain(range);
        (clocks < block.clocks).then_some(Block { clocks, cache_longs: Some(longs), ..block })
    };
    let loops = loops::choose(code, cache_limit, &can_stay);
    let mut loops = loops.into_iter().filter_map(cached).peekable();
    let mut blocks: Vec<Block> = Vec::new();
    let mut start = 0;
    while start < code.len() {
        let block = loops.next_if(|it| it.range.start == start).unwrap_or_else(|| {
            let parts = |pair: &[Inst]| {
                !pair[0].targets().is_empty()
                    || pair[1].label().is_some()
                    || !pair.iter().all(&can_stay)
            };
            let last = code[start..].windows(2).position(parts);
            plain(start..last.map_or(code.len(), |last| start + last + 1))
        });
        start = block.range.end;
        blocks.push(block);
    }
    blocks
}

/// Where the parts of a function run that are not fetched from hub memory one by one.
#[derive(Default)]
pub struct Layout {
    pub staying: Vec<Range<usize>>,
    pub cached: Vec<Range<usize>>,
}

/// The layouts of all the functions in hub memory.
#[derive(Default)]
pub struct Choice {
    pub layouts: Vec<Layout>,
    pub cache_longs: u32,
    /// What the stretches and the cache take of the cog.
    pub longs: u32,
    /// A guess at the clocks that are lost against running all in the cog.
    pub clocks: u64,
}

/// A function in hub memory.
pub struct Cut<'a> {
    pub code: &'a [Inst],
    pub calls: u64,
    pub blocks: Vec<Block>,
}

/// What can have a place in the cog.
#[derive(Clone, Copy)]
enum Item {
    Block { function: usize, index: usize },
    Constant(Constant),
}

/// Lets the best blocks and constants stay, as many as `room` has space for beside the cache. `None`
/// if the cache alone is too large.
pub fn choose(functions: &[Cut<'_>], pool: &Pool, room: u32, may_stay: bool) -> Option<Choice> {
    let uses = functions.iter().flat_map(|cut| cut.code.iter().map(|inst| (inst, cut.calls)));
    let wishes = pool.wishes(uses);
    let mut ranking: Vec<(Item, u64)> =
        wishes.iter().map(|&(it, gain)| (Item::Constant(it), gain)).collect();
    for (function, cut) in functions.iter().enumerate().filter(|_| may_stay) {
        for (index, block) in cut.blocks.iter().enumerate() {
            if block.can_stay && block.longs < room {
                ranking.push((Item::Block { function, index }, block.gain()));
            }
        }
    }
    ranking.sort_by_key(|&(_, gain)| Reverse(gain));
    ranking.truncate(room as usize);
    let with_first = |count: usize| {
        let mut stays: Vec<Vec<bool>> =
            functions.iter().map(|cut| vec![false; cut.blocks.len()]).collect();
        let mut constants = BTreeSet::new();
        for &(item, _) in &ranking[..count] {
            match item {
                Item::Block { function, index } => stays[function][index] = true,
                Item::Constant(constant) => _ = constants.insert(constant),
            }
        }
        let mut choice = lay_out(functions, stays, pool, &mut constants);
        let fetched = wishes.iter().filter(|(constant, _)| !constants.contains(constant));
        choice.clocks += fetched.map(|(_, clocks)| clocks).sum::<u64>();
        (choice.longs <= room).then_some(choice)
    };
    let mut best = with_first(0)?;
    let (mut fitting, mut too_many) = (0, ranking.len() + 1);
    while fitting + 1 < too_many {
        let count = fitting.midpoint(too_many);
        match with_first(count) {
            Some(choice) => {
                fitting = count;
                best = std::cmp::min_by_key(best, choice, |choice| choice.clocks);
            }
            None => too_many = count,
        }
    }
    Some(best)
}

/// Adds what the stretches need to the `constants`.
fn lay_out(
    functions: &[Cut<'_>],
    stays: Vec<Vec<bool>>,
    pool: &Pool,
    constants: &mut BTreeSet<Constant>,
) -> Choice {
    let mut choice = Choice::default();
    for (cut, mut stays) in functions.iter().zip(stays) {
        smooth(cut, &mut stays);
        let mut layout = Layout::default();
        for (block, &stays) in cut.blocks.iter().zip(&stays) {
            match (stays, layout.staying.last_mut(), block.cache_longs) {
                (true, Some(last), _) if last.end == block.range.start => {
                    last.end = block.range.end
                }
                (true, ..) => layout.staying.push(block.range.clone()),
                (false, _, Some(longs)) => {
                    layout.cached.push(block.range.clone());
                    choice.cache_longs = choice.cache_longs.max(longs);
                }
                (false, _, None) => {}
            }
            choice.clocks += if stays { 0 } else { block.clocks };
        }
        let staying = || layout.staying.iter().flat_map(|range| &cut.code[range.clone()]);
        let inside: FxHashSet<Symbol> = staying().filter_map(Inst::label).collect();
        let exits: BTreeSet<&Symbol> =
            staying().flat_map(Inst::targets).filter(|label| !inside.contains(label)).collect();
        choice.longs += staying().map(Inst::longs).sum::<u32>() + EXIT_LONGS * exits.len() as u32;
        for last in layout.staying.iter().map(|range| range.end - 1) {
            if cut.code[last].goes_on() {
                choice.longs += EXIT_LONGS;
                let after = cut.code.get(last + 1).unwrap_or(&cut.code[last]);
                choice.clocks += 2 * CROSSING_CLOCKS * runs(after, cut.calls);
            }
        }
        constants.extend(pool.lacks(staying()));
        choice.layouts.push(layout);
    }
    choice.longs += choice.cache_longs + constants.len() as u32;
    choice
}

/// Closes the short gaps between blocks that stay, and then drops the short stretches.
fn smooth(cut: &Cut<'_>, stays: &mut [bool]) {
    for state in [false, true] {
        let mut start = 0;
        while start < stays.len() {
            let end = start + stays[start..].iter().take_while(|&&it| it == stays[start]).count();
            let blocks = &cut.blocks[start..end];
            let is_short = blocks.iter().map(|block| block.longs).sum::<u32>() <= SHORT_LONGS;
            let is_gap =
                start > 0 && end < stays.len() && blocks.iter().all(|block| block.can_stay);
            let code = &cut.code[blocks[0].range.start..blocks[blocks.len() - 1].range.end];
            let is_straight = || code.iter().all(|inst| inst.targets().is_empty());
            let can_change = || if state { is_straight() } else { is_gap };
            if stays[start] == state && is_short && can_change() {
                stays[start..end].fill(!state);
            }
            start = end;
        }
    }
}
