//! Numbers as text, and names for the registers of the literal pool.
//!
//! A register has a label for each thing that it is used as, so one source line's `MASK` does not
//! become the name of another's 65535.

use std::collections::BTreeMap;

use retrocc_native::{Numbers, Spelling};
use retrocc_source::Span;
use rustc_hash::FxHashMap;

use super::data::Statics;
use crate::code::Mnemonic::{self, And, Andn, Muxnz, Or, Test, Waitpeq, Waitpne, Xor};
use crate::code::{Constant, Inst, Op, Reg};
use crate::link::Image;
use crate::plan::{Console, Plan};
use crate::symbols::{Symbol, Symbols};

const BITWISE: [Mnemonic; 8] = [And, Andn, Or, Xor, Test, Muxnz, Waitpeq, Waitpne];

/// Decimal if that is short or round, and in groups if it is long.
pub fn number(value: i32) -> String {
    let (sign, size) = (if value < 0 { "-" } else { "" }, value.unsigned_abs());
    if size < 1 << 16 {
        value.to_string()
    } else if size.is_multiple_of(100) && size.trailing_zeros() < 16 {
        format!("{sign}{}", grouped(&size.to_string(), 3))
    } else {
        hex(value, 4)
    }
}

/// The lowest `bytes` of a value.
pub fn hex(value: i32, bytes: u32) -> String {
    format!("${}", grouped(&format!("{value:08X}")[8 - 2 * bytes as usize..], 4))
}

/// The same for a register's value, where a mask is likely.
pub fn long(value: i32) -> String {
    match value {
        512..0x1_0000 if name_of_mask(value).is_some() => format!("${value:X}"),
        _ => number(value),
    }
}

fn grouped(digits: &str, group: usize) -> String {
    let mut text = String::new();
    for (index, digit) in digits.chars().enumerate() {
        if index > 0 && (digits.len() - index).is_multiple_of(group) {
            text.push('_');
        }
        text.push(digit);
    }
    text
}

/// `bit_30` or `bits_15_to_0`, if the bits that are set lie together.
fn name_of_mask(mask: i32) -> Option<String> {
    let (low, high) = (mask.trailing_zeros(), mask.cast_unsigned().checked_ilog2()?);
    match mask.count_ones() {
        1 => Some(format!("bit_{low}")),
        count if count == high - low + 1 => Some(format!("bits_{high}_to_{low}")),
        _ => None,
    }
}

/// What to call a number that the source has no name for. `is_mask` if it is used bit by bit.
fn name_of_number(value: i32, is_mask: bool) -> String {
    let text = number(value);
    let mask = name_of_mask(value).or_else(|| Some(format!("not_{}", name_of_mask(!value)?)));
    match (value, mask) {
        (0, _) => "zero".to_owned(),
        (..-512 | 512.., Some(mask)) if is_mask || text.starts_with('$') => mask,
        _ if text.starts_with('$') => text.replace('$', "hex_"),
        (..0, _) => text.replace('-', "minus_"),
        _ => format!("k_{text}"),
    }
}

fn name_of_float(bits: i32) -> String {
    let text = format!("float_{:?}", f32::from_bits(bits as u32));
    text.replace('-', "minus_")
}

/// The labels of the pool's registers.
#[derive(Default)]
pub struct Literals {
    /// By the register, and the place of the instruction that uses it.
    used_as: FxHashMap<(Symbol, Span), Symbol>,
    labels: BTreeMap<(Symbol, String), Symbol>,
}

impl Literals {
    pub fn new<'a>(
        plan: &Plan<'_>,
        images: impl Iterator<Item = &'a Image>,
        statics: &Statics,
        symbols: &mut Symbols,
    ) -> Literals {
        let numbers = Numbers::new(plan.job);
        let mut literals = Literals::default();
        for image in images {
            let uses = image.code().filter(|inst| !matches!(inst.op, Op::Label(_)));
            for inst @ Inst { dest, source, span, .. } in uses {
                for reg in [dest.reg(), source.reg()] {
                    let Some(Reg::Fixed(register)) = reg else { continue };
                    let wish = match symbols.literal(register) {
                        Some(Constant::Number(value)) if is_console_pin(plan, value, inst) => {
                            "console_pin".to_owned()
                        }
                        Some(Constant::Number(value)) => name_of_use(value, inst, &numbers),
                        Some(Constant::Hub(label, offset)) if label == plan.free => {
                            name_in_free_memory(plan, image, offset)
                        }
                        Some(Constant::Hub(label, offset) | Constant::LowHub(label, offset)) => {
                            let (label, offset) = statics.nearest(label, offset);
                            name_of_address(symbols.name(label), offset)
                        }
                        Some(Constant::Cog(label)) => name_of_address(symbols.name(label), 0),
                        Some(Constant::Launch(label)) => format!("start_{}", symbols.name(label)),
                        None => continue,
                    };
                    let entry = literals.labels.entry((register, wish));
                    let label = *entry.or_insert_with_key(|(_, wish)| symbols.add(wish));
                    literals.used_as.insert((register, *span), label);
                }
            }
        }
        literals
    }

    /// What an instruction from `span` calls a register.
    pub fn label(&self, register: Symbol, span: Span) -> Symbol {
        self.used_as.get(&(register, span)).copied().unwrap_or(register)
    }

    /// All the labels of a register, if it is one of the pool.
    pub fn labels(&self, register: Symbol) -> impl Iterator<Item = Symbol> {
        let later = self.labels.range((register, String::new())..);
        later.take_while(move |((other, _), _)| *other == register).map(|(_, &label)| label)
    }
}

/// Whether the instruction sets up the pin that the console sends on.
fn is_console_pin(plan: &Plan<'_>, value: i32, inst: &Inst) -> bool {
    let is_on_pins = matches!(inst.dest.reg(), Some(Reg::Special(_)));
    plan.console == Console::Direct && is_on_pins && value == 1 << plan.board.console.transmit_pin
}

fn name_of_use(value: i32, inst: &Inst, numbers: &Numbers<'_>) -> String {
    // The compiler makes small numbers and masks by itself, which have nothing to do with the source's.
    let is_common = (-512..512).contains(&value) || name_of_mask(value).is_some();
    let elsewhere = || numbers.everywhere(value).filter(|it| !is_common || *it == Spelling::Float);
    match numbers.on_line(value, inst.span).or_else(elsewhere) {
        Some(Spelling::Named(name)) => name.to_owned(),
        Some(Spelling::Float) if value != 0 => name_of_float(value),
        _ => name_of_number(value, BITWISE.into_iter().any(|mnemonic| inst.is(mnemonic))),
    }
}

fn name_of_address(label: &str, offset: i32) -> String {
    match offset {
        0 => format!("at_{label}"),
        ..0 => format!("at_{label}_minus_{}", offset.unsigned_abs()),
        _ => format!("at_{label}_plus_{offset}"),
    }
}

/// Frames lie over each other, so a place there has a name only if just one variable is in it.
fn name_in_free_memory(plan: &Plan<'_>, image: &Image, offset: i32) -> String {
    let holds = |&&(id, start): &&(_, i32)| {
        (0..plan.unit.data[id].size as i32).contains(&offset.wrapping_sub(start))
    };
    let mut holders = image.frames.iter().filter(holds);
    match (holders.next(), holders.next()) {
        (Some(&(id, start)), None) => {
            let outline = plan.outlines.of(&plan.unit.data[id]);
            let (name, rest) = outline.name_at(offset - start);
            name_of_address(name, rest)
        }
        _ => name_of_address("free_memory", offset),
    }
}

#[cfg(test)]
mod tests {
    use super::name_of_number;

    #[test]
    fn numbers_are_named_for_their_form() {
        let named = [
            (0, "zero"),
            (31, "k_31"),
            (-1, "minus_1"),
            (115_200, "k_115_200"),
            (-1_000_000, "minus_1_000_000"),
            (1 << 30, "bit_30"),
            (i32::MIN, "bit_31"),
            (0xFFFF, "bits_15_to_0"),
            (!(1 << 20), "not_bit_20"),
            (0x1234_5678, "hex_1234_5678"),
        ];
        for (value, name) in named {
            assert_eq!(name_of_number(value, true), name);
        }
        assert_eq!(name_of_number(512, false), "k_512");
    }
}
