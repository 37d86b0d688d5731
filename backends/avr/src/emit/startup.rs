//! The vectors, and the code that runs first. Only what the program needs is there.

use std::collections::BTreeMap;

use retrocc_avr_isa::Op;
use retrocc_flow::Unit;
use retrocc_source::Span;
use retrocc_targets::avr::{Feature, SPH, SPL};

use super::asm::{Arg, Condition, Instruction, Item, Listing};
use super::handover;
use super::near::YL;
use super::procedure::{Context, Written};
use super::writer::{Writer, ZH, ZL};
use crate::memory_map::MemoryMap;
use crate::mir::{Byte, Flag, Symbol};

/// The encoding of `reti`.
pub const RETI: u16 = 0x9518;

/// The vectors up to the last that is used. They keep their sizes, so they are written as text.
pub fn vectors(context: &Context<'_>, unit: &Unit, reset: &str) -> Listing {
    let (part, symbols) = (context.chip.part, context.symbols);
    let mut targets = BTreeMap::new();
    for &(number, func) in &unit.vectors {
        targets.entry(number).or_insert(symbols.proc(context.code.of_func[func]));
    }
    if targets.is_empty() {
        return Vec::new();
    }
    targets.entry(0).or_insert(reset);
    let size = u32::from(part.vector_bytes);
    let jump = if size == Op::Rjmp.bytes() { Op::Rjmp } else { Op::Jmp };
    let name = |number: u32| part.vectors.get(number as usize).map_or("", String::as_str);
    let line = |code: &str, remark: &str, bytes: u32| {
        (Item::Text(format!("        {code:<29} ; {remark}"), Some(bytes)), Span::NONE)
    };
    let (mut listing, mut next) = (Listing::new(), 0);
    for (number, target) in targets {
        let unused = number - next;
        if unused > 0 {
            let code = match unused * size / Op::Reti.bytes() {
                1 => "reti".to_owned(),
                words => format!(".fill {words}, 2, {}", symbols.reti),
            };
            let remark = match unused {
                1 => format!("{}: unused", name(next)),
                _ => format!("{} to {}: unused", name(next), name(number - 1)),
            };
            listing.push(line(&code, &remark, unused * size));
        }
        let code = Instruction::new(jump, [target.into()]).text(Arg::to_string);
        listing.push(line(&code, name(number), size));
        next = number + 1;
    }
    listing
}

fn load_word(out: &mut Writer<'_>, low: u8, value: &str) {
    out.with(Op::Ldi, low, format!("lo8({value})"));
    out.with(Op::Ldi, low + 1, format!("hi8({value})"));
}

/// Ends a loop that steps the pointer at `low` over `count` bytes to `end`.
fn repeat_until(out: &mut Writer<'_>, label: &str, low: u8, end: &str, count: u32) {
    out.with(Op::Cpi, low, format!("lo8({end})"));
    out.item(Item::Jump(Condition::Flag(Flag::Zero, false), label.to_owned()));
    if count > 256 {
        out.with(Op::Cpi, low + 1, format!("hi8({end})"));
        out.item(Item::Jump(Condition::Flag(Flag::Zero, false), label.to_owned()));
    }
}

/// Takes the chip over from any boot loader, sets the stack pointer and gives RAM its first content.
/// `image` labels the initial values in flash.
pub fn prepare(
    context: &Context<'_>,
    unit: &Unit,
    written: &[Written],
    map: &MemoryMap,
    uses_stack: bool,
    image: &str,
) -> Listing {
    let (chip, mut out) = (context.chip, Writer::new(context.chip, context.symbols));
    let (start, top) = (u32::from(chip.part.ram_start), chip.part.ram().end.wrapping_sub(1));
    let bounds = &context.symbols.bounds;
    let has_loader = chip.part.boot_loader_bytes > 0;
    if has_loader {
        handover::undo(&mut out, context, unit, written);
    }
    let is_stack_ready = chip.part.stack_pointer_at_reset == top && !has_loader;
    if uses_stack && chip.has(Feature::Sram) && !is_stack_ready {
        let halves = [(SPH, "hi8"), (SPL, "lo8")];
        for (address, half) in halves.into_iter().skip(usize::from(!chip.has(Feature::Sph))) {
            out.with(Op::Ldi, ZL, format!("{half}({})", bounds.ram_end));
            out.write(Op::Out, [Arg::Io(address), Arg::Register(ZL)]);
        }
    }
    if chip.keeps_y {
        load_word(&mut out, YL, &context.symbols.near);
    }
    let (copied, cleared) = (map.zeros.start - start, map.zeros.len() as u32);
    if copied > 0 || cleared > 2 {
        load_word(&mut out, 26, &bounds.data_start);
    }
    if copied > 0 {
        load_word(&mut out, ZL, image);
        out.item(Item::Label(".Lcopy".to_owned()));
        if chip.has(Feature::LpmRegister) {
            out.with(Op::LpmZInc, 0, Arg::POINTER);
        } else {
            out.write(Op::Lpm, []);
            out.with(Op::Adiw, ZL, Arg::Number(1));
        }
        out.write(Op::StXInc, [Arg::POINTER, Arg::Register(0)]);
        repeat_until(&mut out, ".Lcopy", 26, &bounds.data_end, copied);
    }
    if cleared > 0 {
        out.with(Op::Ldi, ZH, context.symbols.byte(Byte::Number(0)));
    }
    if copied > 0 && cleared <= 3 || (3..=4).contains(&cleared) {
        (0..cleared).for_each(|_| out.write(Op::StXInc, [Arg::POINTER, Arg::Register(ZH)]));
    } else if cleared <= 2 {
        map.zeros.clone().for_each(|address| {
            out.write(
                Op::Sts,
                [name_of_zero(address, context, unit, map).into(), Arg::Register(ZH)],
            )
        });
    } else {
        // Clearing a little too much is harmless, as nothing after it has a value yet.
        let fits = map.zeros.start + cleared.next_multiple_of(8) <= u32::from(top);
        let stride = if chip.favors_speed && cleared >= 64 && fits { 8 } else { 1 };
        let count = cleared.next_multiple_of(stride);
        out.item(Item::Label(".Lclear".to_owned()));
        (0..stride).for_each(|_| out.write(Op::StXInc, [Arg::POINTER, Arg::Register(ZH)]));
        let end = match count - cleared {
            0 => bounds.zeros_end.clone(),
            more => format!("{}+{more}", bounds.zeros_end),
        };
        repeat_until(&mut out, ".Lclear", 26, &end, count);
    }
    out.listing
}

/// The address of a byte that starts as 0, by the name of its variable if it is in one.
fn name_of_zero(address: u32, context: &Context<'_>, unit: &Unit, map: &MemoryMap) -> String {
    for (&symbol, &start) in &map.addresses {
        if let Symbol::Data(id) = symbol
            && (start..start + unit.data[id].size).contains(&address)
        {
            return context.symbols.sum(Some(symbol), (address - start) as i32);
        }
    }
    format!("{}+{}", context.symbols.bounds.data_end, address - map.zeros.start)
}
