//! Real instructions, before the jumps among them have their sizes.

use std::fmt::{self, Display, Formatter};

use retrocc_avr_isa::{self as isa, Alias, Op, Operand, Registers, Source};
use retrocc_source::Span;
use retrocc_targets::avr::io_address;

use crate::allocate::Place;
use crate::mir::{Flag, Marked, Symbol};

/// What a variable in RAM is a part of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Home {
    Symbol(Symbol),
    /// The bytes that stand in for registers.
    Slots,
}

/// An operand. That of a pointer is the number that is added to it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Arg {
    Register(u8),
    Number(i32),
    /// An I/O register, by its data address.
    Io(u16),
    /// The address that an access goes to or counts from: so many bytes into its home, and its text.
    Variable(Home, i32, String),
    Text(String),
}

impl Arg {
    /// Stands for a pointer to which nothing is added. The operation tells which it is.
    pub const POINTER: Arg = Arg::Number(0);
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

/// An instruction of the chip, whose operands may be symbols.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Instruction {
    pub name: Name,
    /// The operands that are written under that name.
    pub args: Vec<Arg>,
}

/// What an instruction is written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Name {
    Op(Op),
    Alias(Alias),
}

impl From<Op> for Name {
    fn from(op: Op) -> Name {
        Name::Op(op)
    }
}

impl From<Alias> for Name {
    fn from(alias: Alias) -> Name {
        Name::Alias(alias)
    }
}

/// What makes a jump happen.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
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
        let op = match (holder, is_set) {
            (Arg::Io(_), true) => Op::Sbic,
            (Arg::Io(_), false) => Op::Sbis,
            (_, true) => Op::Sbrc,
            (_, false) => Op::Sbrs,
        };
        Some(Instruction::new(op, [holder.clone(), Arg::Number((*bit).into())]))
    }
}

/// The branch that is taken if a flag is set, or clear.
pub fn branch(flag: Flag, is_set: bool) -> Alias {
    match flag {
        Flag::Carry if is_set => Alias::BRLO,
        Flag::Carry => Alias::BRSH,
        Flag::Zero => Alias::branch(isa::Flag::Z, is_set),
        Flag::Less => Alias::branch(isa::Flag::S, is_set),
        Flag::Negative => Alias::branch(isa::Flag::N, is_set),
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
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
    /// It takes no room, but no rule looks past it.
    Mark(Marked<Place>),
}

impl Item {
    pub fn plain(name: impl Into<Name>, args: impl Into<Vec<Arg>>) -> Item {
        Item::Plain(Instruction::new(name, args))
    }

    /// Whether the next item cannot be reached from this one.
    pub fn ends_flow(&self) -> bool {
        match self {
            Item::Plain(instruction) => {
                !instruction.op().flow().goes_on() && *instruction != Instruction::pause()
            }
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
    pub fn new(name: impl Into<Name>, args: impl Into<Vec<Arg>>) -> Instruction {
        Instruction { name: name.into(), args: args.into() }
    }

    /// A jump to the next instruction, which takes two cycles in one word.
    pub fn pause() -> Instruction {
        Instruction::new(Op::Rjmp, [".+0".into()])
    }

    pub fn op(&self) -> Op {
        match self.name {
            Name::Op(op) => op,
            Name::Alias(alias) => alias.op,
        }
    }

    pub fn size(&self) -> u32 {
        self.op().bytes()
    }

    /// The instruction as the chip knows it, with 0 for each operand on which no effect depends.
    fn outline(&self) -> isa::Instruction {
        let sources = match self.name {
            Name::Op(_) => [Source::Written(0), Source::Written(1)],
            Name::Alias(alias) => alias.sources,
        };
        let operands = sources.map(|source| match source {
            Source::Written(index) => match self.args.get(index) {
                Some(&Arg::Register(register)) => register.into(),
                _ => 0,
            },
            Source::Constant(number) => number.into(),
            Source::Complement(_) => 0,
        });
        isa::Instruction { op: self.op(), operands }
    }

    pub fn changed_registers(&self) -> Registers {
        // `tst` writes back what it has read.
        if self.name == Alias::TST.into() {
            return Registers::NONE;
        }
        self.outline().registers_written()
    }

    /// Whether it changes a flag that a handler must restore: any but I, which `reti` sees to.
    pub fn changes_flags(&self) -> bool {
        !self.outline().flags_written().without(isa::Flag::I).is_empty()
    }

    /// Its text, with each operand as `spell` writes it.
    pub fn text(&self, spell: impl Fn(&Arg) -> String) -> String {
        let (mnemonic, kinds) = match self.name {
            Name::Op(op) => (op.form().mnemonic, op.form().operands),
            Name::Alias(alias) => (alias.mnemonic, &[][..]),
        };
        let operand = |(index, arg): (usize, &Arg)| match kinds.get(index) {
            Some(Operand::Pointer(text)) => (*text).to_owned(),
            Some(Operand::Displaced(pointer)) => format!("{pointer}+{arg}"),
            _ => spell(arg),
        };
        let operands: Vec<String> = self.args.iter().enumerate().map(operand).collect();
        format!("{mnemonic:<6}{}", operands.join(", ")).trim_end().to_owned()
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
            Arg::Variable(_, _, text) | Arg::Text(text) => out.write_str(text),
        }
    }
}
