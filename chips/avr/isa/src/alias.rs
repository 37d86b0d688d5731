//! The other names that instructions go by.

use crate::sets::Flag;
use crate::table::Op;

use Source::{Complement, Constant, Written};

/// The mnemonics of the branches on each status bit: if it is clear, and if it is set.
const BRANCHES: [[&str; 2]; 8] = [
    ["brcc", "brcs"],
    ["brne", "breq"],
    ["brpl", "brmi"],
    ["brvc", "brvs"],
    ["brge", "brlt"],
    ["brhc", "brhs"],
    ["brtc", "brts"],
    ["brid", "brie"],
];

/// The mnemonics that clear and set each status bit.
const FLAG_CHANGES: [[&str; 2]; 8] = [
    ["clc", "sec"],
    ["clz", "sez"],
    ["cln", "sen"],
    ["clv", "sev"],
    ["cls", "ses"],
    ["clh", "seh"],
    ["clt", "set"],
    ["cli", "sei"],
];

/// Where an operand of an alias's operation comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// The alias's operand with this index.
    Written(usize),
    /// The same, with every bit flipped.
    Complement(usize),
    /// This number.
    Constant(u8),
}

/// A name for an operation with some of its operands implied: `lsl r5` is `add r5, r5`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Alias {
    /// The name.
    pub mnemonic: &'static str,
    /// What it stands for.
    pub op: Op,
    /// The operands of that. Any beyond those that it takes mean nothing.
    pub sources: [Source; 2],
}

impl Alias {
    /// Clears a register.
    pub const CLR: Alias = Alias::new("clr", Op::Eor, [Written(0), Written(0)]);
    /// Tests a register.
    pub const TST: Alias = Alias::new("tst", Op::And, [Written(0), Written(0)]);
    /// Shifts left.
    pub const LSL: Alias = Alias::new("lsl", Op::Add, [Written(0), Written(0)]);
    /// Rotates left through the carry.
    pub const ROL: Alias = Alias::new("rol", Op::Adc, [Written(0), Written(0)]);
    /// Branches if lower, unsigned.
    pub const BRLO: Alias = Alias::new("brlo", Op::Brbs, [Constant(0), Written(0)]);
    /// Branches if the same or higher, unsigned.
    pub const BRSH: Alias = Alias::new("brsh", Op::Brbc, [Constant(0), Written(0)]);

    const fn new(mnemonic: &'static str, op: Op, sources: [Source; 2]) -> Alias {
        Alias { mnemonic, op, sources }
    }

    /// The branch that is taken if a status bit is set, or clear.
    pub fn branch(flag: Flag, is_set: bool) -> Alias {
        let op = if is_set { Op::Brbs } else { Op::Brbc };
        let mnemonic = BRANCHES[flag as usize][usize::from(is_set)];
        Alias::new(mnemonic, op, [Constant(flag as u8), Written(0)])
    }

    /// The instruction that sets a status bit, or clears it.
    pub fn change(flag: Flag, is_set: bool) -> Alias {
        let op = if is_set { Op::Bset } else { Op::Bclr };
        let mnemonic = FLAG_CHANGES[flag as usize][usize::from(is_set)];
        Alias::new(mnemonic, op, [Constant(flag as u8), Constant(0)])
    }

    /// Every alias.
    pub fn all() -> impl Iterator<Item = Alias> {
        let plain = [
            Alias::CLR,
            Alias::TST,
            Alias::LSL,
            Alias::ROL,
            Alias::new("ser", Op::Ldi, [Written(0), Constant(255)]),
            Alias::new("sbr", Op::Ori, [Written(0), Written(1)]),
            Alias::new("cbr", Op::Andi, [Written(0), Complement(1)]),
            Alias::BRLO,
            Alias::BRSH,
        ];
        let on_each_flag = |make: fn(Flag, bool) -> Alias| {
            Flag::ALL.into_iter().flat_map(move |flag| [make(flag, false), make(flag, true)])
        };
        plain.into_iter().chain(on_each_flag(Alias::branch)).chain(on_each_flag(Alias::change))
    }
}
