//! Marks: instructions that tell a debugger where the source has got to, and what its locals hold.
//!
//! A mark becomes no code, but it counts as an effect. So its place among the other effects is kept,
//! and its argument is computed in full.

use retrocc_ir::{FunctionId, LocalId};

use crate::{Op, Variable};

/// A mark is written as an [`Op::Set`], of a variable whose number has its kind in the top bits.
const KIND_SHIFT: u32 = 28;

/// What a mark says. Each has one argument, which is 0 where none is mentioned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mark {
    /// A call of this function has begun. The argument is the address of its instance, if it is passed one.
    Enter(FunctionId),
    /// The statement at the instruction's span is next.
    Statement,
    /// The function has run to its end.
    End,
    /// The function is about to return.
    Return,
    /// The local has been given the argument.
    Value(LocalId),
    /// For all of this call, the local is in memory at the argument.
    Address(LocalId),
}

impl Mark {
    /// The operation that stands for it.
    pub fn op(self) -> Op {
        let (kind, index) = match self {
            Mark::Enter(function) => (1, function.as_u32()),
            Mark::Statement => (2, 0),
            Mark::End => (3, 0),
            Mark::Value(local) => (4, local.as_u32()),
            Mark::Address(local) => (5, local.as_u32()),
            Mark::Return => (6, 0),
        };
        Op::Set(Variable::from_u32(kind << KIND_SHIFT | index))
    }
}

impl Op {
    /// The mark that it is, if it is one.
    pub fn mark(&self) -> Option<Mark> {
        let Op::Set(variable) = self else { return None };
        let index = variable.as_u32() & ((1 << KIND_SHIFT) - 1);
        Some(match variable.as_u32() >> KIND_SHIFT {
            1 => Mark::Enter(FunctionId::from_u32(index)),
            2 => Mark::Statement,
            3 => Mark::End,
            4 => Mark::Value(LocalId::from_u32(index)),
            5 => Mark::Address(LocalId::from_u32(index)),
            6 => Mark::Return,
            _ => return None,
        })
    }
}
