//! Cuts the initial value of some data into what one directive of an assembler can say.

use std::collections::BTreeMap;
use std::ops::Range;

use retrocc_flow::{Data, DataId};
use retrocc_ir::{Program, Type};

use crate::{Notation, Part};

/// The room for the values of a line.
const WIDTH: usize = 96;

/// Some bytes of one kind.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Row {
    /// Characters. They end at a 0, or after a line.
    Text(Vec<u8>),
    /// Numbers, with the bytes that each takes.
    Numbers(u32, Vec<i32>),
    /// The bytes that a zero takes, and how many zeros there are.
    Zeros(u32, u32),
    /// Four bytes: the address of some data, with a number added.
    Address(DataId, i32),
}

impl Row {
    /// The bytes of each of its values.
    pub fn width(&self) -> u32 {
        match *self {
            Row::Text(_) => 1,
            Row::Numbers(width, _) | Row::Zeros(width, _) => width,
            Row::Address(..) => 4,
        }
    }
}

/// The rows of a part of `data`, with its padding up to `end`.
pub fn rows(program: &Program, data: &Data, part: &Part, end: u32) -> Vec<Row> {
    let padding_start = part.offset + program.size_of(&part.ty);
    let ty = Type::U8.array(end - padding_start);
    let padding = Part { name: None, offset: padding_start, ty, notation: Notation::Decimal };
    [part, &padding].into_iter().flat_map(|part| rows_of(program, data, part)).collect()
}

fn rows_of(program: &Program, data: &Data, part: &Part) -> Vec<Row> {
    let end = part.offset + program.size_of(&part.ty);
    let byte = |at: u32| data.initial.get(at as usize).copied().unwrap_or(0);
    let links: BTreeMap<u32, Row> =
        data.links.iter().map(|&(at, target, added)| (at, Row::Address(target, added))).collect();
    let last_set = (part.offset..end).rfind(|at| byte(*at) != 0 || links.contains_key(at));
    let zeros_start = last_set.map_or(0, |last| last + 1);
    let mut scalars = program.scalars_of(&part.ty).into_iter().peekable();

    let mut rows = Vec::new();
    let mut at = part.offset;
    while at < end {
        while scalars.next_if(|&(offset, _)| part.offset + offset < at).is_some() {}
        if let Some(address) = links.get(&at) {
            rows.push(address.clone());
            at += 4;
            continue;
        }
        let scalar = scalars.next_if(|&(offset, _)| part.offset + offset == at);
        let ty = scalar.map_or(&Type::U8, |(_, ty)| ty);
        let width = program.size_of(ty);
        let value = value_of(ty, at..at + width, byte);
        match rows.last_mut() {
            Some(Row::Text(text)) if width == 1 && goes_on(text, byte(at)) => text.push(byte(at)),
            _ if width == 1 && part.notation == Notation::Text && value != 0 => {
                rows.push(Row::Text(vec![byte(at)]))
            }
            Some(Row::Zeros(size, count)) if *size == width && value == 0 => *count += 1,
            _ if at >= zeros_start => rows.push(Row::Zeros(width, 1)),
            Some(Row::Numbers(size, values)) if *size == width => values.push(value),
            _ => rows.push(Row::Numbers(width, vec![value])),
        }
        at += width;
    }
    joined_short_zeros(rows.into_iter().map(legible).collect())
}

/// Bytes with no character among them are numbers after all.
fn legible(row: Row) -> Row {
    match row {
        Row::Text(bytes)
            if !bytes.iter().any(|it| it.is_ascii_graphic() || it.is_ascii_whitespace()) =>
        {
            Row::Numbers(1, bytes.into_iter().map(i32::from).collect())
        }
        _ => row,
    }
}

fn goes_on(text: &[u8], next: u8) -> bool {
    match text {
        [.., 0] => false,
        [_, _, _, .., b'\n'] => matches!(next, 0 | b'\n' | b'\r'),
        _ => true,
    }
}

fn value_of(ty: &Type, bytes: Range<u32>, byte: impl Fn(u32) -> u8) -> i32 {
    let bits = bytes.rev().fold(0, |bits, at| bits << 8 | i32::from(byte(at)));
    match ty {
        Type::Int(scalar) => scalar.convert(bits),
        _ => bits,
    }
}

/// A table that ends in a few zeros reads best as one list.
fn joined_short_zeros(mut rows: Vec<Row>) -> Vec<Row> {
    if let [.., Row::Numbers(size, values), Row::Zeros(width, count @ ..=3)] = &mut rows[..]
        && size == width
    {
        values.extend((0..*count).map(|_| 0));
        rows.pop();
    }
    rows
}

/// Lines of numbers with commas between them. Those of a long table stand in 4, 8 or 16 columns.
pub fn tabulated(numbers: &[String]) -> Vec<String> {
    let line = numbers.join(", ");
    if line.len() <= WIDTH / 2 {
        return vec![line];
    }
    let widest = numbers.iter().map(String::len).max().unwrap_or(0);
    let columns = [16, 8].into_iter().find(|count| count * (widest + 2) <= WIDTH).unwrap_or(4);
    let padded: Vec<String> = numbers.iter().map(|number| format!("{number:>widest$}")).collect();
    padded.chunks(columns).map(|row| row.join(", ")).collect()
}
