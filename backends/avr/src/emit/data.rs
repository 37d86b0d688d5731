//! The data in flash: tables, and the initial values of the variables in RAM.

use cranelift_entity::EntitySet;
use retrocc_flow::{DataId, Unit};
use retrocc_native::{Notation, Row, rows, tabulated};
use retrocc_source::Span;

use super::asm::{Item, Listing};
use super::procedure::Context;
use super::symbols::{Named, Symbols};
use crate::memory_map::{MemoryMap, PAGE_BYTES, labelled_function};
use crate::mir::Symbol;

/// The most characters of a string in a line.
const WIDTH: usize = 72;

/// `image` labels the initial values.
pub fn tables(
    context: &Context<'_>,
    unit: &Unit,
    map: &MemoryMap,
    in_flash: &EntitySet<DataId>,
    image: &str,
) -> Listing {
    let align = |bytes: u32| (Item::Text(format!("        .balign {bytes}"), Some(0)), Span::NONE);
    let mut tables: Vec<DataId> =
        in_flash.iter().filter(|&id| labelled_function(unit, id).is_none()).collect();
    tables.sort_by_key(|&id| std::cmp::Reverse(unit.data[id].alignment));
    let mut listing = Listing::new();
    // A table ends as aligned as it starts, unless it starts a page.
    let mut known = 2;
    for id in tables {
        let alignment = unit.data[id].alignment;
        if alignment > known {
            listing.push(align(alignment));
        }
        known = if alignment == PAGE_BYTES { 1 } else { alignment };
        let name = context.symbols.name(Symbol::Data(id));
        listing.push((Item::Label(name.to_owned()), unit.data[id].span));
        listing.extend(values(context, unit, id, true));
    }
    listing.extend(map.initialized.first().map(|_| (Item::Label(image.to_owned()), Span::NONE)));
    for &(padding, id) in &map.initialized {
        if padding > 0 {
            let text = format!("        .zero {padding}");
            listing.push((Item::Text(text, Some(padding)), unit.data[id].span));
        }
        listing.extend(values(context, unit, id, false));
    }
    listing.extend(listing.first().map(|_| align(2)));
    listing
}

/// The lines of some data. In flash each part has a label, and otherwise a comment names it.
fn values(context: &Context<'_>, unit: &Unit, id: DataId, is_in_flash: bool) -> Listing {
    let (data, symbol) = (&unit.data[id], Symbol::Data(id));
    let Named { name, outline, parts } = context.symbols.of_data(symbol);
    let mut listing = Listing::new();
    for (index, part) in outline.parts.iter().enumerate() {
        let end = outline.end_of(index);
        let mut title = None;
        if is_in_flash {
            listing.extend(
                parts[index].iter().map(|it| (Item::Text(format!("{it}:"), Some(0)), data.span)),
            );
        } else {
            title = parts[index].as_ref().or((index == 0).then_some(name));
        }
        // The first line stands for the bytes of them all.
        let mut size = end - part.offset;
        for row in rows(context.program, data, part, end) {
            for line in lines(&row, part.notation, context.symbols) {
                let text = match title.take() {
                    Some(title) => format!("        {line:<29} ; {title}"),
                    None => format!("        {line}"),
                };
                listing.push((Item::Text(text, Some(std::mem::take(&mut size))), data.span));
            }
        }
    }
    listing
}

fn lines(row: &Row, notation: Notation, symbols: &Symbols) -> Vec<String> {
    let directive = [".byte", ".word", ".long"][row.width() as usize / 2];
    match *row {
        Row::Text(ref bytes) => text_lines(bytes),
        Row::Numbers(width, ref values) => {
            let items: Vec<String> =
                values.iter().map(|&value| number(value, width, notation)).collect();
            tabulated(&items).iter().map(|line| format!("{directive} {line}")).collect()
        }
        Row::Zeros(_, 1) => vec![format!("{directive} 0")],
        Row::Zeros(width, count) => vec![format!(".zero {}", width * count)],
        Row::Address(target, 0) => vec![format!(".long {}", symbols.name(Symbol::Data(target)))],
        Row::Address(target, added) => {
            vec![format!(".long {}{added:+}", symbols.name(Symbol::Data(target)))]
        }
    }
}

/// A large number is in decimal only if it is round.
fn number(value: i32, bytes: u32, notation: Notation) -> String {
    let is_round = value % 100 == 0 && value.trailing_zeros() < 16;
    if notation != Notation::Hex && (value.unsigned_abs() < 1 << 16 || is_round) {
        return value.to_string();
    }
    format!("0x{}", &format!("{value:08x}")[8 - 2 * bytes as usize..])
}

fn text_lines(bytes: &[u8]) -> Vec<String> {
    let (text, last_directive) = match bytes.strip_suffix(&[0]) {
        Some(text) => (text, ".asciz"),
        None => (bytes, ".ascii"),
    };
    let mut pieces = text.chunks(WIDTH).peekable();
    let mut lines = Vec::new();
    while let Some(piece) = pieces.next() {
        let directive = if pieces.peek().is_some() { ".ascii" } else { last_directive };
        let escaped: String = piece.iter().map(|&byte| escaped(byte)).collect();
        lines.push(format!("{directive} \"{escaped}\""));
    }
    lines
}

fn escaped(byte: u8) -> String {
    match byte {
        b'"' | b'\\' | b'\t' | b'\n' | b'\r' => byte.escape_ascii().to_string(),
        b' '..=b'~' => char::from(byte).to_string(),
        // A hexadecimal escape would take in any digits after it.
        _ => format!("\\{byte:03o}"),
    }
}
