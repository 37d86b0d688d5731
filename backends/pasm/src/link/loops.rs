//! Code overlays for loops: finds the loops of hub code that can be copied into the cog's cache.
//!
//! ```text
//! loop  add   sum, n                call the loader         in hub memory
//!       djnz  n, #loop     =>       the loop, as data       copied, and run in the cog
//! ```

use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::pool::Pool;
use crate::code::{Inst, Mnemonic, longs};
use crate::symbols::Symbol;

/// Two instructions and an address.
pub const EXIT_LONGS: u32 = 3;

pub struct Cached {
    /// It starts with the label that it is entered at.
    pub range: Range<usize>,
    /// At least what it takes of the cache.
    pub longs: u32,
}

/// The first and the last instruction that jumps to a label.
#[derive(Clone, Copy)]
struct Sources {
    first: usize,
    last: usize,
}

impl Sources {
    fn only(index: usize) -> Sources {
        Sources { first: index, last: index }
    }
}

/// The labels outside `code` that it jumps to.
pub fn exits(code: &[Inst]) -> BTreeSet<Symbol> {
    let own: BTreeSet<Symbol> = code.iter().filter_map(Inst::label).collect();
    code.iter().flat_map(Inst::targets).copied().filter(|label| !own.contains(label)).collect()
}

/// The outermost loops that can run in the cog, have one entry, and take at most `limit` longs.
pub fn choose(code: &[Inst], limit: u32, runs_in_cog: impl Fn(&Inst) -> bool) -> Vec<Cached> {
    // Loading takes time, in which the count that a loop first waits for could pass.
    let can_be_cached = |inst: &Inst| runs_in_cog(inst) && !inst.is(Mnemonic::Waitcnt);
    let mut sources: FxHashMap<Symbol, Sources> = FxHashMap::default();
    for (index, inst) in code.iter().enumerate() {
        for &label in inst.targets() {
            sources.entry(label).or_insert(Sources::only(index)).last = index;
        }
    }
    let sources_of = |index: usize| sources.get(&code[index].label()?).copied();
    let loop_at = |start: usize| {
        let mut end = sources_of(start).filter(|sources| sources.last > start)?.last + 1;
        let mut index = start + 1;
        while index < end {
            let Sources { first, last } = sources_of(index).unwrap_or(Sources::only(index));
            end = end.max(last + 1);
            if first < start || !can_be_cached(&code[index]) || end - start > 2 * limit as usize {
                return None;
            }
            index += 1;
        }
        let body = &code[start..end];
        let longs = longs(body)
            + Pool::default().lacks(body).len() as u32
            + EXIT_LONGS * (exits(body).len() as u32 + 1);
        (longs <= limit).then_some(Cached { range: start..end, longs })
    };
    let mut chosen = Vec::new();
    let mut start = 0;
    while start < code.len() {
        let found = loop_at(start);
        start = found.as_ref().map_or(start + 1, |cached| cached.range.end);
        chosen.extend(found);
    }
    chosen
}
