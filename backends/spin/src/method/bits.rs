//! Bits of a variable, which Spin can name only in a register.

use retrocc_ir::{BinaryOp, UnaryOp};

use super::Method;
use super::places::Path;
use crate::code::Kind;
use crate::range::{ANY, Range};
use crate::value::Value;

/// Some neighbouring bits. Its values can be written more than once.
struct Field {
    shift: Value,
    count: Value,
    /// Whether the bit numbers run upward, so that the value is reversed.
    is_reversed: Value,
}

fn simplified(value: Value) -> Value {
    value.constant().map_or(value, Value::int)
}

impl Field {
    fn of(path: &Path<'_>) -> Field {
        let number = |bit: &Value| {
            if bit.fits(Range::up_to(31)) {
                bit.clone()
            } else {
                bit.clone().binary(BinaryOp::And, Value::int(31))
            }
        };
        match &path.bits {
            Some((first, Some(last))) => Field {
                shift: simplified(number(first).binary(BinaryOp::Min, number(last))),
                count: simplified(
                    number(first).binary(BinaryOp::Sub, number(last)).unary(UnaryOp::Abs).plus(1),
                ),
                is_reversed: number(first).binary(BinaryOp::Lt, number(last)),
            },
            Some((bit, None)) => {
                Field { shift: bit.clone(), count: Value::int(1), is_reversed: Value::int(0) }
            }
            None => {
                Field { shift: Value::int(0), count: Value::int(32), is_reversed: Value::int(0) }
            }
        }
    }

    fn ones(&self) -> Value {
        simplified(
            Value::int(-1)
                .binary(BinaryOp::Shr, Value::int(32).binary(BinaryOp::Sub, self.count.clone())),
        )
    }

    fn shifted(&self, op: BinaryOp, value: Value) -> Value {
        if self.shift.constant() == Some(0) { value } else { value.binary(op, self.shift.clone()) }
    }
}

/// The values that the bits can have.
fn range(path: &Path<'_>) -> Range {
    Field::of(path).ones().constant().filter(|&ones| ones > 0).map_or(ANY, Range::up_to)
}

/// The value as the bits would hold it.
pub fn cut(path: &Path<'_>, value: Value) -> Value {
    let ones = Field::of(path).ones();
    if ones.constant().is_some() && value.fits(range(path)) {
        value
    } else {
        value.binary(BinaryOp::And, ones)
    }
}

impl<'a> Method<'a, '_> {
    fn oriented(&mut self, field: &Field, value: Value) -> Value {
        match field.is_reversed.constant() {
            Some(0) => value,
            Some(_) => value.binary(BinaryOp::Reverse, field.count.clone()),
            None => {
                let name = self.save_at(self.block.len(), value).text;
                let reverse =
                    Kind::Simple(format!("{name} ><= {}", field.count.text)).at(self.span);
                self.add(Kind::If(field.is_reversed.clone(), vec![reverse], Vec::new()));
                Value::stable(name)
            }
        }
    }

    fn whole(path: &Path<'a>) -> Path<'a> {
        let mut whole = path.clone();
        whole.bits = None;
        whole
    }

    pub(super) fn read_bits(&mut self, path: &Path<'a>) -> Value {
        if path.is_register() {
            return path.value(self.name(path)).within(range(path));
        }
        let (field, whole) = (Field::of(path), self.read(&Self::whole(path)));
        self.oriented(&field, cut(path, field.shifted(BinaryOp::Shr, whole)))
    }

    /// The assignment that stores a value without effects in the bits.
    pub(super) fn write_bits(&mut self, path: &Path<'a>, value: Value) -> Value {
        let (field, whole) = (Field::of(path), Self::whole(path));
        let is_single = field.count.constant() == Some(1);
        let mask = if is_single {
            field.shift.clone().unary(UnaryOp::Decode)
        } else {
            field.shifted(BinaryOp::Shl, field.ones())
        };
        let old = self.read(&whole);
        let bit = if is_single { value.constant() } else { None };
        let new = match bit.map(|bit| bit & 1) {
            Some(0) => old.binary(BinaryOp::And, mask.unary(UnaryOp::Not)),
            Some(_) => old.binary(BinaryOp::Or, mask),
            None => {
                let bits = field.shifted(BinaryOp::Shl, self.oriented(&field, cut(path, value)));
                old.binary(BinaryOp::And, mask.unary(UnaryOp::Not)).binary(BinaryOp::Or, bits)
            }
        };
        self.write(&whole, new, false)
    }
}
