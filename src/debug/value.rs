//! What an expression stands for. Most values say where to look, and are read only when needed.

use retrocc_ir::{InstanceId, LocalId, ModuleId, Type};
use retrocc_machine::Memory;

/// Some neighbouring bytes of the machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extent {
    pub memory: Memory,
    pub address: u32,
    pub length: u32,
}

impl Extent {
    pub fn data(address: u32, length: u32) -> Extent {
        Extent { memory: Memory::Data, address, length }
    }

    pub fn overlaps(self, other: Extent) -> bool {
        let end = |extent: Extent| extent.address.saturating_add(extent.length);
        self.memory == other.memory && self.address < end(other) && other.address < end(self)
    }

    pub fn moved_by(self, offset: u32) -> Extent {
        Extent { address: self.address.wrapping_add(offset), ..self }
    }
}

#[derive(Clone, Debug)]
pub enum Storage {
    /// The bytes of these, in order.
    Memory(Vec<Extent>),
    /// What has been noted for a local, in the frame of a core that has this serial.
    Local(u8, u64, LocalId),
    Known(i32),
    Gone,
}

impl Storage {
    /// So many bytes from an offset on.
    pub fn part(&self, offset: u32, length: u32) -> Storage {
        let extents = match self {
            Storage::Memory(extents) => extents,
            whole if offset == 0 => return whole.clone(),
            _ => return Storage::Gone,
        };
        let (mut part, mut start) = (Vec::new(), 0u32);
        for extent in extents {
            let after = start.saturating_add(extent.length);
            let (first, end) = (offset.max(start), offset.saturating_add(length).min(after));
            if first < end {
                part.push(Extent { length: end - first, ..extent.moved_by(first - start) });
            }
            start = after;
        }
        Storage::Memory(part)
    }
}

/// Why a value cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Missing {
    Gone,
    Unset,
    NoMemory,
}

impl Missing {
    pub fn text(self) -> &'static str {
        match self {
            Missing::Gone => "<optimized out>",
            Missing::Unset => "<not set>",
            Missing::NoMemory => "<no such memory>",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PinRegister {
    Levels,
    Outputs,
    Directions,
}

#[derive(Clone, Debug)]
pub enum Value {
    Stored(Type, Storage),
    /// One bit of a byte.
    Bit(Storage, u8),
    /// A number, and the memory that a function needs to make text of it.
    Encoded(Storage, Option<Storage>, fn(i32, &[u8]) -> Option<String>),
    Text(String),
    List(Vec<Value>),
    /// An instance of a module, with its address if that is known.
    Object(ModuleId, Option<u32>),
    /// An array of instances, with the address of the first.
    Objects(InstanceId, Option<u32>),
    /// All the pins, or one.
    Pins(PinRegister, Option<u8>),
}

impl Value {
    pub const GONE: Value = Value::Stored(Type::I32, Storage::Gone);

    pub fn integer(number: i32) -> Value {
        Value::Stored(Type::I32, Storage::Known(number))
    }

    pub fn float(number: f32) -> Value {
        Value::Stored(Type::Float, Storage::Known(number.to_bits() as i32))
    }

    pub fn level_of(pin: u8) -> Value {
        Value::Pins(PinRegister::Levels, Some(pin))
    }

    pub fn truth(holds: bool) -> Value {
        Value::Stored(Type::Bool, Storage::Known(-i32::from(holds)))
    }
}
