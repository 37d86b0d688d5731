//! Real instructions, before the jumps among them have their sizes.

use std::fmt::{self, Display, Formatter};

use retrocc_source::Span;
use retrocc_targets::avr::io_address;

use crate::mir::Flag;

/// An operand.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Arg {
    Register(u8),
    Number(i32),
    /// An I/O register, by its data address.
    Io(u16),
    Text(String),
}

impl From<&str> for Arg {
    fn from(text: &str) -> Arg {
        Arg::Text(text.to_owned())
    }
}

impl From<String> for Arg {
    fn from(text: String) -> Arg {
        Arg::Text(text)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Instruction {
    pub mnemonic: &'static str,
    pub args: Vec<Arg>,
}

/// What makes a jump happen.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Condition {
    Always,
    /// The flag is set, or clear.
    Flag(Flag, bool),
    /// This bit of a register or an I/O register is set, or clear.
    Bit(Arg, u8, bool),
}

impl Condition {
    pub fn opposite(&self) -> Condition {
        match self {
            Condition::Always => Condition::Always,
            Condition::Flag(flag, is_set) => Condition::Flag(*flag, !is_set),
            Condition::Bit(holder, bit, is_set) => Condition::Bit(holder.clone(), *bit, !is_set),
        }
    }

    /// For a bit: the instruction that skips the next one unless the condition holds.
    pub fn skip(&self) -> Option<Instruction> {
        let Condition::Bit(holder, bit, is_set) = self else { return None };
        let mnemonics =
            if matches!(holder, Arg::Io(_)) { ["sbis", "sbic"] } else { ["sbrs", "sbrc"] };
        Some(Instruction {
            mnemonic: mnemonics[usize::from(*is_set)],
            args: vec![holder.clone(), Arg::Number((*bit).into())],
        })
    }
}

pub fn branch_mnemonic(flag: Flag, is_set: bool) -> &'static str {
    let mnemonics = match flag {
        Flag::Zero => ["brne", "breq"],
        Flag::Carry => ["brsh", "brlo"],
        Flag::Less => ["brge", "brlt"],
        Flag::Negative => ["brpl", "brmi"],
    };
    mnemonics[usize::from(is_set)]
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Item {
    /// A label that starts with a dot goes if nothing names it.
    Label(String),
    Plain(Instruction),
    /// An instruction that a skip guards.
    Guarded(Condition, Instruction),
    Jump(Condition, String),
    Call(String),
    /// A jump by the index in Z, through a table of jumps that has this label.
    Table(String, Vec<String>),
    /// A line of assembler that is not ours to understand, and its size if that is known.
    Text(String, Option<u32>),
}

impl Item {
    pub fn plain(mnemonic: &'static str, args: impl Into<Vec<Arg>>) -> Item {
        Item::Plain(Instruction { mnemonic, args: args.into() })
    }

    /// Whether the next item cannot be reached from this one.
    pub fn ends_flow(&self) -> bool {
        match self {
            Item::Plain(instruction) => matches!(instruction.mnemonic, "ret" | "reti" | "ijmp"),
            _ => matches!(self, Item::Jump(Condition::Always, _) | Item::Table(..)),
        }
    }

    /// The labels that it may go to.
    pub fn targets(&self) -> &[String] {
        match self {
            Item::Jump(_, target) | Item::Call(target) => std::slice::from_ref(target),
            Item::Table(_, targets) => targets,
            _ => &[],
        }
    }

    pub fn targets_mut(&mut self) -> &mut [String] {
        match self {
            Item::Jump(_, target) | Item::Call(target) => std::slice::from_mut(target),
            Item::Table(_, targets) => targets,
            _ => &mut [],
        }
    }
}

pub type Listing = Vec<(Item, Span)>;

impl Instruction {
    pub fn size(&self) -> u32 {
        if matches!(self.mnemonic, "lds" | "sts" | "jmp" | "call") { 4 } else { 2 }
    }

    /// The registers that it changes, as bits.
    pub fn changed_registers(&self) -> u32 {
        let stepped = self.args.iter().fold(0, |bits, arg| match arg {
            Arg::Text(pointer) => ["X+", "Y+", "Z+"]
                .iter()
                .position(|stepped| stepped == pointer)
                .map_or(bits, |index| 3 << (26 + 2 * index)),
            _ => bits,
        });
        stepped
            | match (self.mnemonic, self.args.first()) {
                ("mul", _) => 3,
                ("lpm", None) => 1,
                ("cp" | "cpc" | "cpi" | "tst" | "bst" | "push", _) => 0,
                ("movw" | "adiw" | "sbiw", Some(Arg::Register(low))) => 3 << low,
                (_, Some(Arg::Register(register))) => 1 << register,
                _ => 0,
            }
    }

    pub fn changes_flags(&self) -> bool {
        const NEUTRAL: [&str; 21] = [
            "mov", "movw", "ldi", "ld", "ldd", "lds", "st", "std", "sts", "in", "out", "sbi",
            "cbi", "push", "pop", "lpm", "swap", "ret", "reti", "cli", "sei",
        ];
        !NEUTRAL.contains(&self.mnemonic)
    }
}

impl Display for Arg {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Arg::Register(register) => write!(out, "r{register}"),
            Arg::Number(number @ ..100) => write!(out, "{number}"),
            Arg::Number(number) => write!(out, "{number:#04x}"),
            Arg::Io(address) => {
                write!(out, "{:#04x}", io_address(*address).map_or(*address, u16::from))
            }
            Arg::Text(text) => out.write_str(text),
        }
    }
}
