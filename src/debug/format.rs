//! Values as text, and the parts of those that have any.

use std::ops::Range;

use retrocc_ir::{Type, Width};
use retrocc_machine::Memory;

use super::value::{Missing, Storage, Value};
use super::view::{Variables, View};

/// The most scalars in the text of one value, and the most characters of a string.
const MOST_SHOWN: u32 = 200;

/// How numbers are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Radix {
    /// As suits the type.
    Natural,
    Decimal,
    Hex,
    Binary,
    Character,
    /// Bytes, or the address of some, as a string.
    Text,
}

fn quoted(bytes: impl Iterator<Item = u8>) -> String {
    let text: Vec<u8> = bytes.take_while(|&byte| byte != 0).take(MOST_SHOWN as usize).collect();
    format!("\"{}\"", text.escape_ascii())
}

fn is_byte(ty: &Type) -> bool {
    matches!(ty, Type::Int(scalar) if scalar.width == Width::Byte)
}

impl View<'_> {
    /// How many elements a value has, if it is an array of any kind.
    pub fn element_count(&self, value: &Value) -> Option<u32> {
        match value {
            Value::Stored(Type::Array(_, count), _) => Some(*count),
            Value::List(values) => Some(values.len() as u32),
            Value::Objects(id, _) => self.symbols.program.instances[*id].count,
            _ => None,
        }
    }

    /// The members of a value, what it points to, or those of its elements that are in a range.
    pub fn parts(&self, value: &Value, elements: Range<u32>) -> Variables {
        let program = &self.symbols.program;
        match value {
            Value::Stored(Type::Record(id), storage) => {
                let member = |field: &retrocc_ir::Field| {
                    let part = storage.part(field.offset, program.size_of(&field.ty));
                    (field.name.clone(), Value::Stored(field.ty.clone(), part))
                };
                program.records[*id].fields.iter().map(member).collect()
            }
            Value::Stored(Type::Pointer(Some(_)), _)
                if self.integer(value).is_ok_and(|it| it != 0) =>
            {
                Vec::from_iter(self.element(value, 0).ok().map(|target| ("*".to_owned(), target)))
            }
            &Value::Object(module, address) => self.members(module, address),
            _ => {
                let indexes =
                    elements.start..elements.end.min(self.element_count(value).unwrap_or(0));
                let element = |index: u32| {
                    Some((format!("[{index}]"), self.element(value, index as i32).ok()?))
                };
                indexes.filter_map(element).collect()
            }
        }
    }

    pub fn format(&self, value: &Value, radix: Radix) -> String {
        self.format_within(value, radix, &mut { MOST_SHOWN })
    }

    fn format_within(&self, value: &Value, radix: Radix, room: &mut u32) -> String {
        let shown = match value {
            Value::Stored(_, Storage::Gone) => Err(Missing::Gone),
            Value::Stored(Type::Array(element, _), storage)
                if radix == Radix::Text && is_byte(element) =>
            {
                self.bytes(storage).map(|bytes| quoted(bytes.into_iter()))
            }
            Value::Stored(ty, storage) if ty.scalar().is_some() => {
                self.number(ty, storage).map(|number| self.scalar(ty, number, radix))
            }
            Value::Bit(storage, bit) => {
                self.number(&Type::U8, storage).map(|it| (it >> bit & 1).to_string())
            }
            Value::Encoded(storage, memory, decode) => {
                self.number(&Type::I32, storage).and_then(|number| {
                    let memory = memory.as_ref().map_or(Ok(Vec::new()), |it| self.bytes(it))?;
                    decode(number, &memory).ok_or(Missing::Gone)
                })
            }
            Value::Text(text) => Ok(text.clone()),
            &Value::Pins(register, pin) => {
                let radix =
                    if radix == Radix::Natural && pin.is_none() { Radix::Hex } else { radix };
                Ok(self.scalar(&Type::I32, self.pins(register, pin), radix))
            }
            _ => return self.aggregate(value, radix, room),
        };
        *room = room.saturating_sub(1);
        shown.unwrap_or_else(|missing| missing.text().to_owned())
    }

    fn aggregate(&self, value: &Value, radix: Radix, room: &mut u32) -> String {
        let has_names = self.element_count(value).is_none();
        let mut items = Vec::new();
        for (name, part) in self.parts(value, 0..*room + 1) {
            if *room == 0 {
                items.push("...".to_owned());
                break;
            }
            let text = self.format_within(&part, radix, room);
            items.push(if has_names { format!("{name} = {text}") } else { text });
        }
        let is_gone =
            !has_names && items.iter().all(|it| it == Missing::Gone.text() || it == "...");
        if is_gone && !items.is_empty() {
            Missing::Gone.text().to_owned()
        } else {
            format!("{{{}}}", items.join(", "))
        }
    }

    fn scalar(&self, ty: &Type, number: i32, radix: Radix) -> String {
        let bits = number as u32 & ty.scalar().map_or(u32::MAX, |scalar| scalar.width.mask());
        match (radix, ty) {
            (Radix::Hex, _) => format!("{bits:#x}"),
            (Radix::Binary, _) => format!("{bits:#b}"),
            (Radix::Character, _) => format!("{number} '{}'", (number as u8).escape_ascii()),
            (Radix::Text, _) => self.text_at(bits),
            (Radix::Natural, Type::Bool) => (number != 0).to_string(),
            (_, Type::Float) => format!("{:?}", f32::from_bits(bits)),
            (Radix::Natural, Type::Pointer(target)) => {
                let mut text = format!("{bits:#06x}");
                text.extend(self.name_at(bits).map(|name| format!(" <{name}>")));
                if bits != 0 && target.as_deref().is_some_and(is_byte) {
                    text += &format!(" {}", self.text_at(bits));
                }
                text
            }
            _ => number.to_string(),
        }
    }

    fn text_at(&self, address: u32) -> String {
        let byte = |offset: u32| {
            self.number(&Type::U8, &self.at_address(address.wrapping_add(offset), &Type::U8))
        };
        match byte(0) {
            Ok(_) => quoted((0..).map_while(|offset| byte(offset).ok()).map(|byte| byte as u8)),
            Err(missing) => missing.text().to_owned(),
        }
    }

    /// The variable that an address is in, as `table+8`.
    fn name_at(&self, address: u32) -> Option<String> {
        let mut variables = [self.locals(false), self.locals(true)].concat();
        for object in [self.own_object(), self.top_object()].into_iter().flatten() {
            variables.extend(self.parts(&object, 0..0));
        }
        variables.into_iter().find_map(|(name, value)| {
            let Value::Stored(_, Storage::Memory(extents)) = value else { return None };
            let [only] = extents[..] else { return None };
            let offset = address
                .checked_sub(only.address)
                .filter(|&it| it < only.length && only.memory == Memory::Data)?;
            Some(if offset == 0 { name } else { format!("{name}+{offset}") })
        })
    }
}
