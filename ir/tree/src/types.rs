//! The types of places, and their layout. It is the same on every target.

use cranelift_entity::entity_impl;

use crate::Program;

/// The size of a value in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Width {
    /// 8 bits.
    Byte = 1,
    /// 16 bits.
    Word = 2,
    /// 32 bits.
    Long = 4,
}

impl Width {
    /// The size in bytes.
    pub fn bytes(self) -> u32 {
        self as u32
    }

    /// The bits that a value of this width has.
    pub fn mask(self) -> u32 {
        u32::MAX >> (32 - 8 * self.bytes())
    }
}

/// How a value is kept in memory, low byte first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scalar {
    /// Its size.
    pub width: Width,
    /// Whether reading it copies its top bit upward.
    pub signed: bool,
}

impl Scalar {
    /// What is read back after `value` is stored.
    pub fn convert(self, value: i32) -> i32 {
        let unused = 32 - 8 * self.width.bytes();
        if self.signed { value << unused >> unused } else { value & self.width.mask() as i32 }
    }
}

/// Names a [`Record`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RecordId(u32);
entity_impl!(RecordId, "record");

/// What a place holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// An integer.
    Int(Scalar),
    /// A byte that reads as -1 or 0. Storing anything but 0 makes it -1.
    Bool,
    /// The 32 bits of an IEEE binary32. Arithmetic on them is calls to a library.
    Float,
    /// An address, in four bytes. What it points to matters only to front ends.
    Pointer(Option<Box<Type>>),
    /// A count of elements.
    Array(Box<Type>, u32),
    /// A structure or a union.
    Record(RecordId),
}

impl Type {
    /// An unsigned byte.
    pub const U8: Type = Type::Int(Scalar { width: Width::Byte, signed: false });
    /// A signed byte.
    pub const I8: Type = Type::Int(Scalar { width: Width::Byte, signed: true });
    /// An unsigned word.
    pub const U16: Type = Type::Int(Scalar { width: Width::Word, signed: false });
    /// A signed word.
    pub const I16: Type = Type::Int(Scalar { width: Width::Word, signed: true });
    /// A long.
    pub const I32: Type = Type::Int(Scalar { width: Width::Long, signed: true });

    /// An array of `count` of this type.
    pub fn array(self, count: u32) -> Type {
        Type::Array(Box::new(self), count)
    }

    /// How it is kept in memory; `None` for an array or a record.
    pub fn scalar(&self) -> Option<Scalar> {
        match self {
            Type::Int(scalar) => Some(*scalar),
            Type::Bool => Type::I8.scalar(),
            Type::Float | Type::Pointer(_) => Type::I32.scalar(),
            Type::Array(..) | Type::Record(_) => None,
        }
    }

    /// What a place of this type reads as after `value` is stored in it.
    pub fn convert(&self, value: i32) -> i32 {
        match self {
            Type::Bool => -i32::from(value != 0),
            _ => self.scalar().map_or(value, |scalar| scalar.convert(value)),
        }
    }

    /// What indexing gives: an array's element, or else the type itself.
    pub fn element(&self) -> &Type {
        match self {
            Type::Array(element, _) => element,
            other => other,
        }
    }
}

/// A structure or a union. Build one with [`Program::add_field`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    /// Its name in the source.
    pub name: String,
    /// Whether every field starts at offset 0.
    pub is_union: bool,
    /// Its members.
    pub fields: Vec<Field>,
    size: u32,
    alignment: u32,
}

impl Record {
    /// A record that has no fields yet.
    pub fn new(name: impl Into<String>, is_union: bool) -> Record {
        Record { name: name.into(), is_union, fields: Vec::new(), size: 0, alignment: 1 }
    }
}

/// A member of a [`Record`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    /// Its name in the source.
    pub name: String,
    /// What it holds.
    pub ty: Type,
    /// The bytes before it.
    pub offset: u32,
}

fn round_up(size: u32, alignment: u32) -> u32 {
    size.checked_next_multiple_of(alignment).unwrap_or(u32::MAX)
}

impl Program {
    /// The largest size of a type, in bytes: twice what any target can hold.
    pub const MAX_TYPE_SIZE: u32 = 1 << 17;

    /// Adds a member to the end of a record, naturally aligned.
    pub fn add_field(&mut self, record: RecordId, name: impl Into<String>, ty: Type) {
        let (size, alignment) = (self.size_of(&ty), self.alignment_of(&ty));
        let record = &mut self.records[record];
        let offset = if record.is_union { 0 } else { round_up(record.size, alignment) };
        record.size = record.size.max(offset.saturating_add(size));
        record.alignment = record.alignment.max(alignment);
        record.fields.push(Field { name: name.into(), ty, offset });
    }

    /// The size in bytes, or `u32::MAX` if that is less.
    pub fn size_of(&self, ty: &Type) -> u32 {
        match ty {
            Type::Array(element, count) => self.size_of(element).saturating_mul(*count),
            Type::Record(id) => round_up(self.records[*id].size, self.records[*id].alignment),
            scalar => self.alignment_of(scalar),
        }
    }

    /// The number that the address of such a value is a multiple of.
    pub fn alignment_of(&self, ty: &Type) -> u32 {
        match ty {
            Type::Array(element, _) => self.alignment_of(element),
            Type::Record(id) => self.records[*id].alignment,
            other => other.scalar().map_or(1, |scalar| scalar.width.bytes()),
        }
    }

    /// The offset and type of each scalar in a value, in the order of initial values. Of a union
    /// only the first member counts.
    pub fn scalars_of<'a>(&'a self, ty: &'a Type) -> Vec<(u32, &'a Type)> {
        match ty {
            Type::Array(element, count) => {
                let (inner, size) = (self.scalars_of(element), self.size_of(element));
                let starts =
                    (0..if inner.is_empty() { 0 } else { *count }).map(|index| index * size);
                starts
                    .flat_map(|start| inner.iter().map(move |&(at, ty)| (start + at, ty)))
                    .collect()
            }
            Type::Record(id) => {
                let record = &self.records[*id];
                let fields =
                    record.fields.iter().take(if record.is_union { 1 } else { usize::MAX });
                let scalars = |field: &'a Field| {
                    self.scalars_of(&field.ty).into_iter().map(|(at, ty)| (field.offset + at, ty))
                };
                fields.flat_map(scalars).collect()
            }
            scalar => vec![(0, scalar)],
        }
    }
}
