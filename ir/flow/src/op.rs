//! The operations, with the arguments, results and effects of each; and their operands.

use std::sync::Arc;

use retrocc_ir::{
    Action, BinaryOp, Builtin, Effects, MemoryUse, Register, Scalar, Space, UnaryOp, VerbatimId,
    Width,
};

use crate::{DataId, FuncId, Value, Variable};

/// What an instruction reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Operand {
    /// Something computed.
    Value(Value),
    /// The address of some data plus any number, in all 32 bits.
    Address(DataId, i32),
    /// Where the [task](crate::Func::task) of this function starts.
    Entry(FuncId),
    /// How many bytes of its memory that task uses. The back end works this out.
    StackBytes(FuncId),
    /// A number.
    Const(i32),
}

impl Operand {
    /// The value, if it is one.
    pub fn value(self) -> Option<Value> {
        match self {
            Operand::Value(value) => Some(value),
            _ => None,
        }
    }

    /// The number, if it is one.
    pub fn constant(self) -> Option<i32> {
        match self {
            Operand::Const(number) => Some(number),
            _ => None,
        }
    }

    /// The data that it is an address in.
    pub fn data(self) -> Option<DataId> {
        match self {
            Operand::Address(data, _) => Some(data),
            _ => None,
        }
    }

    /// The result of an operator, if the operands alone tell it.
    pub fn fold(op: BinaryOp, a: Operand, b: Operand) -> Option<Operand> {
        use BinaryOp::*;
        use Operand::{Address, Const};
        Some(match (op, a, b) {
            (_, Const(a), Const(b)) => Const(op.apply(a, b)),
            (Add | Sub, Address(data, a), Const(b)) | (Add, Const(b), Address(data, a)) => {
                Address(data, op.apply(a, b))
            }
            (Add | Sub | Or | Xor | Shl | Shr | Sar | Rol | Ror, a, Const(0)) => a,
            (Mul | Div | DivUnsigned, a, Const(1)) | (And, a, Const(-1)) => a,
            (Add | Or | Xor, Const(0), b) => b,
            (Mul | And, _, Const(0)) => Const(0),
            _ => return None,
        })
    }
}

impl From<Value> for Operand {
    fn from(value: Value) -> Operand {
        Operand::Value(value)
    }
}

impl From<i32> for Operand {
    fn from(number: i32) -> Operand {
        Operand::Const(number)
    }
}

/// How a load or store reaches memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    /// Its width, and how a load extends that.
    pub scalar: Scalar,
    /// The memory of an AVR that the address is in, if it is not that of ordinary data.
    pub space: Option<Space>,
    /// The data that it touches. Without it, that is any [exposed](crate::Data::is_exposed) data.
    pub data: Option<DataId>,
    /// Whether it must happen as written, and in order with others that must.
    pub is_ordered: bool,
}

/// What an instruction does. The arguments of each are given in parentheses.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// `(a)`: gives `a`.
    Copy,
    /// `(a)`. Never `Address`; nor `LogicalNot`, `Decode` or a zero extension, which have binary forms.
    Unary(UnaryOp),
    /// `(a, b)`. Never `LogicalAnd` or `LogicalOr`.
    Binary(BinaryOp),
    /// `(a, b)`: gives the quotient and the remainder. The optimizer makes it, and leaves no other division.
    DivRem {
        /// Whether the operands are signed.
        signed: bool,
    },
    /// `(address)`
    Load(Access),
    /// `(address, value)`
    Store(Access),
    /// `(arguments...)`: gives all the function's results.
    Call(FuncId),
    /// As in the tree form, but never `Fault`.
    Builtin(Builtin),
    /// `(mask)`: reads a register, of which only the bits in the mask will be looked at.
    Read(Register),
    /// `(mask, value)`: sets the bits in the mask to those of the value, which has no others set.
    Write(Register),
    /// `(index)`: reads one of the Propeller's sixteen special registers.
    ReadSpecial,
    /// `(index, value)`
    WriteSpecial,
    /// `(number or -1, entry, memory, stack bytes)`: gives the task's number, or -1.
    StartTask,
    /// `(number or -1, par)`: starts a cog program, and gives the cog's number, or -1.
    StartCog(VerbatimId),
    /// Gives the memory that the running task was started with.
    TaskMemory,
    /// Stops the running task.
    EndTask,
    /// Runs assembler text, which may call or jump to these functions.
    Verbatim(VerbatimId, Arc<[FuncId]>),
    /// Reads a variable. [`Variables`](crate::Variables) removes these.
    Get(Variable),
    /// `(value)`: writes a variable, or is a [mark](Op::mark).
    Set(Variable),
}

/// What is fixed about an operation. The counts of a call are those of its callee.
pub(crate) struct Row {
    pub args: usize,
    pub results: usize,
    effects: Effects,
}

impl Op {
    /// The table of operations. It has no default row, so a new one must state its effects.
    pub(crate) fn row(&self) -> Row {
        use Action::{Acts, Ends};
        use MemoryUse::{HandsOver, Reads, Writes};
        let ordering = |access: &Access| if access.is_ordered { Acts } else { Action::None };
        let (args, results, memory, action) = match self {
            Op::Copy | Op::Unary(_) => (1, 1, MemoryUse::None, Action::None),
            Op::Binary(_) => (2, 1, MemoryUse::None, Action::None),
            Op::DivRem { .. } => (2, 2, MemoryUse::None, Action::None),
            Op::Load(access) => (1, 1, Reads, ordering(access)),
            Op::Store(access) => (2, 0, Writes, ordering(access)),
            Op::Call(_) => (0, 0, MemoryUse::None, Acts),
            Op::Builtin(builtin) => {
                let Effects { memory, action, .. } = builtin.effects();
                (builtin.arity(), usize::from(builtin.has_value()), memory, action)
            }
            Op::Read(_) => (1, 1, MemoryUse::None, Action::None),
            Op::Write(_) | Op::WriteSpecial => (2, 0, MemoryUse::None, Acts),
            Op::ReadSpecial => (1, 1, MemoryUse::None, Acts),
            Op::StartTask => (4, 1, Writes, Acts),
            Op::StartCog(_) => (2, 1, HandsOver, Acts),
            Op::TaskMemory | Op::Get(_) => (0, 1, MemoryUse::None, Action::None),
            Op::EndTask => (0, 0, MemoryUse::None, Ends),
            Op::Verbatim(..) => (0, 0, Writes, Acts),
            Op::Set(_) => (1, 0, MemoryUse::None, Acts),
        };
        Row { args, results, effects: Effects::new(memory, action) }
    }

    /// What it does besides giving its results, leaving out what its [callees](Op::callees) do.
    pub fn effects(&self) -> Effects {
        self.row().effects
    }

    /// Whether it starts assembler code in a cog.
    pub fn starts_cog_program(&self) -> bool {
        self.effects().memory == MemoryUse::HandsOver
    }

    /// Whether its results depend on its arguments alone, and it does nothing else.
    pub fn is_pure(&self) -> bool {
        matches!(self, Op::Copy | Op::Unary(_) | Op::Binary(_) | Op::DivRem { .. })
    }

    /// Whether it is a load that may be moved, repeated or left out.
    pub fn is_plain_load(&self) -> bool {
        matches!(self, Op::Load(access) if !access.is_ordered)
    }

    /// Whether it only computes, or uses memory that nothing else can see meanwhile.
    pub fn is_plain(&self) -> bool {
        self.is_pure() || self.access().is_some_and(|access| !access.is_ordered)
    }

    /// Whether it may be left out if its results are not used.
    pub fn is_removable(&self) -> bool {
        let effects = self.effects();
        effects.action == Action::None && !effects.changes_memory()
    }

    /// The access of a load or store.
    pub fn access(&self) -> Option<Access> {
        match self {
            Op::Load(access) | Op::Store(access) => Some(*access),
            _ => None,
        }
    }

    /// The functions that it calls.
    pub fn callees(&self) -> &[FuncId] {
        match self {
            Op::Call(callee) => std::slice::from_ref(callee),
            Op::Verbatim(_, callees) => callees,
            _ => &[],
        }
    }

    /// What turns a value into what is read back after storing it as `scalar`: an operation,
    /// and its second argument if it has one.
    pub fn conversion(scalar: Scalar) -> (Op, Option<Operand>) {
        match (scalar.width, scalar.signed) {
            (Width::Long, _) => (Op::Copy, None),
            (Width::Byte, true) => (Op::Unary(UnaryOp::SignExtend8), None),
            (Width::Word, true) => (Op::Unary(UnaryOp::SignExtend16), None),
            (width, false) => {
                (Op::Binary(BinaryOp::And), Some(Operand::Const(width.mask() as i32)))
            }
        }
    }
}
