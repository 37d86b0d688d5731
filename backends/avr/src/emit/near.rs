//! Reaches the most used variables through Y, which then points at them for the whole run. Such an
//! access is as quick as a direct one, and half the size.
//!
//! ```text
//! lds   r24, count      =>      ldd   r24, Y+count-near
//! ```

use std::collections::BTreeMap;

use retrocc_avr_isa::Op;
use retrocc_flow::{DataId, Unit};

use super::asm::{Arg, Home, Instruction, Item, Listing};
use super::procedure::Written;
use crate::memory_map::{MemoryMap, Near};
use crate::mir::Symbol;

pub const YL: u8 = 28;
/// How many bytes a displacement reaches.
const REACH: u32 = 64;

/// Where the variable of an `lds` or an `sts` is among its operands.
fn direct_access(instruction: &Instruction) -> Option<(usize, Home, i32)> {
    if !matches!(instruction.op(), Op::Lds | Op::Sts) {
        return None;
    }
    let mut args = instruction.args.iter().enumerate();
    args.find_map(|(index, arg)| match *arg {
        Arg::Variable(home, offset, _) => Some((index, home, offset)),
        _ => None,
    })
}

/// What is to lie together: the data with the most direct accesses for its size.
pub fn choose(unit: &Unit, written: &[Written], slot_count: u32) -> Near {
    let mut counts: BTreeMap<Home, u32> = BTreeMap::new();
    for (item, _) in written.iter().flat_map(|proc| &proc.listing) {
        if let Item::Plain(instruction) = item
            && let Some((_, home, _)) = direct_access(instruction)
        {
            *counts.entry(home).or_default() += 1;
        }
    }
    let mut candidates: Vec<(Option<DataId>, u32, u32)> = Vec::new();
    for (home, count) in counts {
        match home {
            Home::Symbol(Symbol::Data(id)) => {
                candidates.push((Some(id), unit.data[id].size, count))
            }
            Home::Slots => candidates.push((None, slot_count, count)),
            Home::Symbol(_) => {}
        }
    }
    candidates.sort_by_key(|&(_, size, count)| std::cmp::Reverse(count * REACH / size.max(1)));
    let (mut near, mut room) = (Near::default(), REACH);
    for (data, size, _) in candidates {
        if size <= room {
            room -= size;
            near.data.extend(data);
            near.has_slots |= data.is_none();
        }
    }
    near
}

fn address(map: &MemoryMap, home: Home, offset: i32) -> Option<u32> {
    let start = match home {
        Home::Symbol(symbol) => *map.addresses.get(&symbol)?,
        Home::Slots => map.slots.start,
    };
    start.checked_add_signed(offset)
}

fn instructions(listing: &mut Listing) -> impl Iterator<Item = &mut Instruction> {
    listing.iter_mut().filter_map(|(item, _)| match item {
        Item::Plain(instruction) | Item::Guarded(_, instruction) => Some(instruction),
        _ => None,
    })
}

/// Rewrites the accesses that Y is best placed for, and gives the address that `name` then stands
/// for. Gives `None` if some instruction changes Y.
pub fn displace(listing: &mut Listing, map: &MemoryMap, name: &str) -> Option<u32> {
    let mut addresses: Vec<u32> = Vec::new();
    for instruction in instructions(listing) {
        if instruction.changed_registers().iter().any(|register| register & !1 == YL) {
            return None;
        }
        let access = direct_access(instruction);
        addresses.extend(access.and_then(|(_, home, offset)| address(map, home, offset)));
    }
    addresses.sort_unstable();
    let reached = |&first: &usize| {
        addresses[first..].partition_point(|&address| address < addresses[first] + REACH)
    };
    let base = addresses[(0..addresses.len()).rev().max_by_key(reached)?];
    for instruction in instructions(listing) {
        if let Some((index, home, offset)) = direct_access(instruction)
            && address(map, home, offset).is_some_and(|it| (base..base + REACH).contains(&it))
        {
            let op = if instruction.op() == Op::Lds { Op::LddY } else { Op::StdY };
            instruction.name = op.into();
            instruction.args[index] = format!("{}-{name}", instruction.args[index]).into();
        }
    }
    Some(base)
}
