//! Facts about the Propeller 1 that its assembler, its simulator and the back ends share.
//!
//! A cog runs [`pasm`] instructions. Spin is compiled to [`bytecode`] for an interpreter in ROM.
//! Both reach the chip in an [`image`], which also sets the [`clock`].

pub mod bytecode;
pub mod clock;
pub mod cost;
mod disassemble;
pub mod image;
pub mod pasm;

pub use disassemble::disassemble;

/// The bytes of hub RAM. The ROM fills as many addresses above it.
pub const HUB_RAM_BYTES: usize = 0x8000;

/// The clocks between two turns of a cog at the hub.
pub const ROTATION: u64 = 16;

/// The number of cogs.
pub const COGS: usize = 8;

/// The longs of a cog that `coginit` loads. The 16 special registers follow them.
pub const COG_LONGS: u16 = 496;

/// The width of something in hub memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Size {
    /// 8 bits.
    Byte,
    /// 16 bits.
    Word,
    /// 32 bits.
    Long,
}

impl Size {
    /// The size that a two-bit field of an instruction or a bytecode selects.
    pub fn from_field(field: u8) -> Size {
        match field & 3 {
            0 => Size::Byte,
            1 => Size::Word,
            _ => Size::Long,
        }
    }

    /// 1, 2 or 4.
    pub fn bytes(self) -> u32 {
        1 << self as u32
    }

    /// The keyword.
    pub fn name(self) -> &'static str {
        ["byte", "word", "long"][self as usize]
    }
}
