//! The two flags of a cog, and the conditions on them.

/// A set of the two flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Flags {
    bits: u8,
}

impl Flags {
    pub const NONE: Flags = Flags { bits: 0 };
    pub const Z: Flags = Flags { bits: 1 };
    pub const C: Flags = Flags { bits: 2 };
    pub const BOTH: Flags = Flags { bits: 3 };

    pub fn with(self, other: Flags) -> Flags {
        Flags { bits: self.bits | other.bits }
    }

    pub fn meets(self, other: Flags) -> bool {
        self.bits & other.bits != 0
    }
}

/// When an instruction runs: the chip's truth table, whose bit `2 * c + z` is for those flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct When {
    pub table: u8,
}

impl When {
    pub const NEVER: When = When { table: 0 };
    pub const Z: When = When { table: 0b1010 };
    pub const NZ: When = When { table: 0b0101 };
    pub const C: When = When { table: 0b1100 };
    pub const NC: When = When { table: 0b0011 };
    pub const C_OR_Z: When = When { table: 0b1110 };
    pub const ALWAYS: When = When { table: 0b1111 };

    pub fn negated(self) -> When {
        When { table: self.table ^ 15 }
    }

    pub fn and(self, other: When) -> When {
        When { table: self.table & other.table }
    }

    /// The flags that it depends on.
    pub fn flags(self) -> Flags {
        let on_z = (self.table ^ self.table >> 1) & 0b0101 != 0;
        let on_c = (self.table ^ self.table >> 2) & 0b0011 != 0;
        Flags { bits: u8::from(on_z) | u8::from(on_c) << 1 }
    }
}
