//! The vectors, the code that runs first, and the data in flash. Only what the program needs is there.

use retrocc_avr_isa::Op;
use retrocc_flow::{DataId, Unit};
use retrocc_source::Span;
use retrocc_targets::avr::{Feature, SPH, SPL};

use super::asm::{Arg, Condition, Instruction, Item, Listing};
use super::handover;
use super::procedure::{Context, Written};
use super::writer::{Writer, ZH, ZL};
use crate::memory_map::MemoryMap;
use crate::mir::{Byte, Flag, Symbol};

/// The vectors up to the last that is used. They keep their sizes, so they are written as text.
pub fn vectors(context: &Context<'_>, unit: &Unit, reset: &str) -> Listing {
    let Some(last) = unit.vectors.iter().map(|&(number, _)| number).max() else {
        return Vec::new();
    };
    let size = u32::from(context.chip.part.vector_bytes);
    let vector = |number: u32| {
        let handler = unit
            .vectors
            .iter()
            .find(|&&(taken, _)| taken == number)
            .map(|&(_, func)| context.symbols.proc(context.code.of_func[func]));
        let name = context.chip.part.vectors.get(number as usize).map_or("", String::as_str);
        let line = |instruction: Instruction| {
            let text = format!("        {:<30}; {name}", instruction.text(Arg::to_string));
            (Item::Text(text, Some(instruction.size())), Span::NONE)
        };
        match handler.or((number == 0).then_some(reset)) {
            Some(target) => {
                let jump = if size == Op::Rjmp.bytes() { Op::Rjmp } else { Op::Jmp };
                vec![line(Instruction::new(jump, [target.into()]))]
            }
            None => vec![line(Instruction::new(Op::Reti, [])); (size / Op::Reti.bytes()) as usize],
        }
    };
    (0..=last).flat_map(vector).collect()
}

fn load_word(out: &mut Writer<'_>, low: u8, value: &str, has_high: bool) {
    out.with(Op::Ldi, low, format!("lo8({value})"));
    if has_high {
        out.with(Op::Ldi, low + 1, format!("hi8({value})"));
    }
}

/// Ends a loop that steps the pointer at `low` over `count` bytes to `end`.
fn repeat_until(out: &mut Writer<'_>, label: &str, low: u8, end: u32, count: u32) {
    out.with(Op::Cpi, low, Arg::Number((end & 0xFF) as i32));
    out.item(Item::Jump(Condition::Flag(Flag::Zero, false), label.to_owned()));
    if count > 256 {
        out.with(Op::Cpi, low + 1, Arg::Number((end >> 8 & 0xFF) as i32));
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
    let has_loader = chip.part.boot_loader_bytes > 0;
    if has_loader {
        handover::undo(&mut out, context, unit, written);
    }
    let is_stack_ready = chip.part.stack_pointer_at_reset == top && !has_loader;
    if uses_stack && chip.has(Feature::Sram) && !is_stack_ready {
        let halves = [(SPH, top >> 8), (SPL, top & 0xFF)];
        for (address, byte) in halves.into_iter().skip(usize::from(!chip.has(Feature::Sph))) {
            out.with(Op::Ldi, ZL, Arg::Number(byte.into()));
            out.write(Op::Out, [Arg::Io(address), Arg::Register(ZL)]);
        }
    }
    let (copied, cleared) = (map.zeros.start - start, map.zeros.len() as u32);
    if copied > 0 || cleared > 2 {
        load_word(&mut out, 26, &format!("{start:#06x}"), true);
    }
    if copied > 0 {
        load_word(&mut out, ZL, image, true);
        out.item(Item::Label(".Lcopy".to_owned()));
        if chip.has(Feature::LpmRegister) {
            out.with(Op::LpmZInc, 0, Arg::POINTER);
        } else {
            out.write(Op::Lpm, []);
            out.with(Op::Adiw, ZL, Arg::Number(1));
        }
        out.write(Op::StXInc, [Arg::POINTER, Arg::Register(0)]);
        repeat_until(&mut out, ".Lcopy", 26, map.zeros.start, copied);
    }
    if cleared > 0 {
        out.with(Op::Ldi, ZH, context.symbols.byte(Byte::Number(0)));
    }
    if copied > 0 && cleared <= 3 || (3..=4).contains(&cleared) {
        (0..cleared).for_each(|_| out.write(Op::StXInc, [Arg::POINTER, Arg::Register(ZH)]));
    } else if cleared <= 2 {
        map.zeros.clone().for_each(|address| {
            out.write(Op::Sts, [Arg::Number(address as i32), Arg::Register(ZH)])
        });
    } else {
        // Clearing a little too much is harmless, as nothing after it has a value yet.
        let fits = map.zeros.start + cleared.next_multiple_of(8) <= u32::from(top);
        let stride = if chip.favors_speed && cleared >= 64 && fits { 8 } else { 1 };
        let count = cleared.next_multiple_of(stride);
        out.item(Item::Label(".Lclear".to_owned()));
        (0..stride).for_each(|_| out.write(Op::StXInc, [Arg::POINTER, Arg::Register(ZH)]));
        repeat_until(&mut out, ".Lclear", 26, map.zeros.start + count, count);
    }
    out.listing
}

/// The initial bytes of some data, after `padding` zeros.
pub fn bytes(
    context: &Context<'_>,
    unit: &Unit,
    map: &MemoryMap,
    id: DataId,
    padding: u32,
) -> Listing {
    let data = &unit.data[id];
    let mut bytes: Vec<String> =
        (0..data.size as usize).map(|at| data.initial.get(at).unwrap_or(&0).to_string()).collect();
    for &(at, target, offset) in &data.links {
        let symbol = Symbol::Data(target);
        let linked = &mut bytes[at as usize..][..4];
        // GNU as cannot put the top byte of a symbol into data. But what data points to is in RAM,
        // at a known address.
        let address = map.addresses[&symbol].wrapping_add_signed(offset);
        linked.clone_from_slice(&address.to_le_bytes().map(|byte| byte.to_string()));
        for index in [0, 1] {
            let byte = Byte::Of { symbol, offset, index, is_negated: false };
            linked[usize::from(index)] = context.symbols.byte(byte).to_string();
        }
    }
    bytes.splice(0..0, (0..padding).map(|_| "0".to_owned()));
    let line = |row: &[String]| {
        (Item::Text(format!("        .byte {}", row.join(", ")), Some(row.len() as u32)), data.span)
    };
    bytes.chunks(16).map(line).collect()
}
