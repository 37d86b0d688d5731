//! Leaves out the carry where a byte indexes data that lies within one page of 256 bytes. An access
//! stays inside its data, so the high byte of its address is known.
//!
//! ```text
//! ldi   r31, 0
//! subi  r30, lo8(-(line))      =>      subi  r30, lo8(-(line))
//! sbci  r31, hi8(-(line))              ldi   r31, hi8(line)
//! ```

use retrocc_avr_isa::Op;
use retrocc_flow::Unit;

use super::asm::{Arg, Home, Instruction, Item, Listing};
use super::symbols::Symbols;
use super::writer::ZH;
use crate::memory_map::{MemoryMap, PAGE_BYTES};
use crate::mir::Symbol;

pub fn shorten_indexing(listing: &mut Listing, unit: &Unit, map: &MemoryMap, symbols: &Symbols) {
    let is_in_one_page = |symbol: Symbol| {
        let (Symbol::Data(id) | Symbol::Frame(_, id)) = symbol else { return false };
        let (start, size) = (map.addresses.get(&symbol), unit.data[id].size);
        start.is_some_and(|start| size > 0 && start % PAGE_BYTES + size <= PAGE_BYTES)
    };
    let clears_zh = Item::plain(Op::Ldi, [Arg::Register(ZH), Arg::Number(0)]);
    for (item, span) in std::mem::take(listing) {
        match indexed_by(&item) {
            Some(symbol)
                if is_in_one_page(symbol)
                    && listing.iter().rev().nth(1).is_some_and(|it| it.0 == clears_zh) =>
            {
                listing.remove(listing.len() - 2);
                let page = format!("hi8({})", symbols.name(symbol));
                listing.push((Item::plain(Op::Ldi, [Arg::Register(ZH), page.into()]), span));
            }
            _ => listing.push((item, span)),
        }
    }
}

/// The data whose address an item finishes adding to Z, for an access there.
fn indexed_by(item: &Item) -> Option<Symbol> {
    let Item::Plain(instruction @ Instruction { args, .. }) = item else { return None };
    match (instruction.op(), &args[..]) {
        (Op::Sbci, &[_, Arg::Variable(Home::Symbol(symbol), ..)]) => Some(symbol),
        _ => None,
    }
}
