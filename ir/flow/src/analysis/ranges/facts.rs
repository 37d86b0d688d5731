//! What the outcome of a branch says about values.

use retrocc_ir::BinaryOp;
use smallvec::SmallVec;

use crate::analysis::Range;
use crate::{Block, Op, Operand};

/// How far before a branch the making of its operands is sought.
const REACH: usize = 8;

/// A comparison that some value passes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fact {
    op: BinaryOp,
    pub other: Operand,
    /// With this, it is the value less `other` that was compared, and with this number.
    difference: Option<i32>,
}

impl Fact {
    /// The part of `range` that is left, if any, where `other` is the range of the other operand.
    pub fn narrow(self, range: Range, other: Range) -> Option<Range> {
        let Some(number) = self.difference else { return range.given(self.op, other) };
        // A difference that may have wrapped round, either way about, tells nothing.
        let limit = Range::without_wrapping(BinaryOp::Sub, range, other)
            .and(Range::without_wrapping(BinaryOp::Sub, other, range))
            .and(Range::without_wrapping(BinaryOp::Add, other, Range::exactly(number)));
        limit.map_or(Some(range), |limit| range.given(self.op, limit))
    }

    /// The number that the value is compared with, if it is one.
    pub fn limit(self) -> Option<i32> {
        self.other.constant()?.checked_add(self.difference.unwrap_or(0))
    }
}

/// The operator and arguments that give `operand`, if it is made near the end of `block`.
pub(super) fn made_in(block: &Block, operand: Operand) -> Option<(BinaryOp, Operand, Operand)> {
    let value = operand.value()?;
    let inst = block.insts.iter().rev().take(REACH).find(|inst| inst.results.contains(&value))?;
    match inst.op {
        Op::Binary(op) => Some((op, inst.args[0], inst.args[1])),
        _ => None,
    }
}

/// What holds along an edge of a block, each fact with the operand that it is about.
pub(super) fn along(block: &Block, edge: usize) -> SmallVec<[(Operand, Fact); 4]> {
    let mut facts: SmallVec<[(Operand, Fact); 4]> = SmallVec::new();
    let Some((op, a, b)) = block.exit.condition(edge) else { return facts };
    let mut add = |a: Operand, b: Operand, difference: Option<i32>| {
        facts.push((a, Fact { op, other: b, difference }));
        let difference = difference.map(i32::wrapping_neg);
        facts.extend(op.swapped().map(|op| (b, Fact { op, other: a, difference })));
    };
    add(a, b, None);
    // A stack language compares by subtracting.
    let number = b.constant().filter(|&number| number != i32::MIN && !op.is_unsigned_comparison());
    match (made_in(block, a), number) {
        (Some((BinaryOp::Sub, x, y)), Some(_)) => add(x, y, number),
        (Some((BinaryOp::Add, x, Operand::Const(added))), Some(_)) if added != i32::MIN => {
            add(x, Operand::Const(-added), number)
        }
        _ => {}
    }
    facts
}
