//! The marks among the instructions, and what a debugger is told of them and of the data.

use retrocc_avr_isa::Op;
use retrocc_backend::Piece;
use retrocc_backend::description::{Event, Source};
use retrocc_flow::{DataId, Mark, Unit};
use retrocc_machine::Memory;
use retrocc_source::Span;

use super::asm::{Condition, Item, Listing};
use super::symbols::Symbols;
use crate::allocate::Place;
use crate::memory_map::MemoryMap;
use crate::mir::{Byte, Marked, Symbol};

/// A mark belongs to the next instruction. Where other ways lead to that too, it gets a `nop`.
///
/// The user's assembler may count on what lies before it, be that a skip or the label of a table. So
/// none comes between two pieces of it, and a bare program that has any gets none at all.
pub fn anchor(listing: &mut Listing, is_bare: bool) {
    if !listing.iter().any(|(item, _)| matches!(item, Item::Mark(_))) {
        return;
    }
    let is_text = |(item, _): &(Item, Span)| matches!(item, Item::Text(..));
    let is_laid_out = is_bare && listing.iter().any(is_text);
    let mut marks = Vec::new();
    for (item, span) in std::mem::take(listing) {
        match item {
            Item::Mark(_) => {
                marks.push((item, span));
                continue;
            }
            Item::Text(..) if is_laid_out || listing.last().is_some_and(is_text) => {}
            Item::Label(_) if is_laid_out => {
                marks.retain(|(it, _)| !matches!(it, Item::Mark(it) if it.mark == Mark::Statement));
            }
            Item::Label(_) | Item::Text(..) => {
                marks.extend(marks.last().map(|&(_, span)| (Item::plain(Op::Nop, []), span)));
            }
            _ => {}
        }
        listing.append(&mut marks);
        listing.push((item, span));
    }
}

/// Copies and jumps serve several lines, or come early, so a debugger must not stop at them.
pub fn blur_glue(listing: &mut Listing) {
    for (item, span) in listing {
        let is_copy = matches!(item, Item::Plain(it) if matches!(it.op(), Op::Mov | Op::Movw));
        if is_copy || matches!(item, Item::Jump(Condition::Always, _)) {
            *span = span.at_start();
        }
    }
}

/// Finds things in the finished program.
pub struct Finder<'a> {
    pub map: &'a MemoryMap,
    pub symbols: &'a Symbols,
}

fn in_ram(offset: u32, length: u32) -> Piece {
    Piece { memory: Memory::Data, symbol: None, offset, length }
}

impl Finder<'_> {
    /// The bytes of some data that is in use.
    pub fn data(&self, id: DataId, unit: &Unit) -> Piece {
        let size = unit.data[id].size;
        match self.map.addresses.get(&Symbol::Data(id)) {
            Some(&address) => in_ram(address, size),
            None => Piece {
                memory: Memory::Program,
                ..Piece::at(self.symbols.name(Symbol::Data(id)), size)
            },
        }
    }

    pub fn event(&self, marked: &Marked<Place>, span: Span) -> Event {
        let byte = |index: usize| {
            let source = self.byte(marked.bytes[index]);
            if marked.is_sign[index] { Source::Sign(source.into()) } else { source }
        };
        let source = match marked.mark {
            Mark::Statement | Mark::End | Mark::Return => Source::Number(0),
            _ => Source::Bytes(std::array::from_fn(byte).into()),
        };
        Event::Mark(marked.mark, span, source)
    }

    fn byte(&self, place: Place) -> Source {
        match place {
            Place::Register(register) => Source::Byte(in_ram(register.into(), 1)),
            Place::Slot(slot) => Source::Byte(in_ram(self.map.slots.start + slot, 1)),
            Place::Constant(Byte::Number(number)) => Source::Number(number.into()),
            Place::Constant(Byte::Of { symbol, offset, index, is_negated }) => {
                let Some(&address) = self.map.addresses.get(&symbol) else {
                    return Source::Unknown;
                };
                let sum = offset.wrapping_add_unsigned(address);
                Source::Number(if is_negated { sum.wrapping_neg() } else { sum } >> (8 * index))
            }
        }
    }
}
