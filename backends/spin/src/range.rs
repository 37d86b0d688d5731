//! Intervals, and what the operators make of them.

use retrocc_ir::{BinaryOp, Type, Width};

/// The least and the greatest value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i32,
    pub high: i32,
}

pub const ANY: Range = Range { low: i32::MIN, high: i32::MAX };
pub const TRUTH: Range = Range { low: -1, high: 0 };

pub fn range_of(ty: &Type) -> Range {
    match ty {
        Type::Bool => TRUTH,
        Type::Int(scalar) if scalar.width != Width::Long => {
            let mask = scalar.width.mask() as i32;
            if scalar.signed {
                Range { low: !(mask >> 1), high: mask >> 1 }
            } else {
                Range::up_to(mask)
            }
        }
        _ => ANY,
    }
}

impl Range {
    /// What changes nothing in a [`join`](Self::join).
    pub const EMPTY: Range = Range { low: i32::MAX, high: i32::MIN };

    pub fn exactly(number: i32) -> Range {
        Range { low: number, high: number }
    }

    /// From 0.
    pub fn up_to(high: i32) -> Range {
        Range { low: 0, high }
    }

    pub fn join(self, other: Range) -> Range {
        Range { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn fits(self, outer: Range) -> bool {
        outer.low <= self.low && self.high <= outer.high
    }

    /// The results of an operation that is monotonic in each operand, unless it can overflow.
    pub fn corners(self, other: Range, combine: fn(i32, i32) -> Option<i32>) -> Option<Range> {
        let mut range = Range::EMPTY;
        for x in [self.low, self.high] {
            for y in [other.low, other.high] {
                range = range.join(Range::exactly(combine(x, y)?));
            }
        }
        Some(range)
    }

    /// The results of `a op b`.
    pub fn of_binary(op: BinaryOp, a: Range, b: Range) -> Range {
        let corners = |combine| a.corners(b, combine).unwrap_or(ANY);
        let is_natural = |range: Range| range.low >= 0;
        match op {
            BinaryOp::Add => corners(i32::checked_add),
            BinaryOp::Sub => corners(i32::checked_sub),
            BinaryOp::Mul => corners(i32::checked_mul),
            BinaryOp::Div if b.low > 0 => corners(i32::checked_div),
            BinaryOp::Rem if b.low > 0 => {
                Range { low: if is_natural(a) { 0 } else { 1 - b.high }, high: b.high - 1 }
            }
            BinaryOp::Min => corners(|x, y| Some(x.min(y))),
            BinaryOp::Max => corners(|x, y| Some(x.max(y))),
            BinaryOp::Shl if b.fits(Range::up_to(30)) => corners(|x, y| x.checked_mul(1 << y)),
            BinaryOp::Sar if b.fits(Range::up_to(31)) => corners(|x, y| Some(x >> y)),
            BinaryOp::Shr if is_natural(a) && b.fits(Range::up_to(31)) => {
                corners(|x, y| Some(x >> y))
            }
            BinaryOp::And if is_natural(b) => Range::up_to(b.high),
            BinaryOp::And | BinaryOp::Shr | BinaryOp::Sar if is_natural(a) => Range::up_to(a.high),
            BinaryOp::Or | BinaryOp::Xor if is_natural(a) && is_natural(b) => {
                Range::up_to((u32::MAX >> (a.high | b.high | 1).leading_zeros()) as i32)
            }
            BinaryOp::Shr if b.low > 0 && b.high < 32 => Range::up_to((u32::MAX >> b.low) as i32),
            BinaryOp::LogicalAnd | BinaryOp::LogicalOr => TRUTH,
            _ if op.is_comparison() => TRUTH,
            _ => ANY,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_result_lies_in_the_range() {
        let edges = [i32::MIN, -300, -1, 0, 1, 7, 30, 31, 32, 255, i32::MAX];
        let mut spans = Vec::new();
        for first in 0..edges.len() {
            spans.extend((first..edges.len()).map(|last| &edges[first..=last]));
        }
        let range = |span: &[i32]| Range { low: span[0], high: span[span.len() - 1] };
        for &op in BinaryOp::ALL {
            for (xs, ys) in spans.iter().flat_map(|xs| spans.iter().map(move |ys| (xs, ys))) {
                let results = Range::of_binary(op, range(xs), range(ys));
                for (&x, &y) in xs.iter().flat_map(|x| ys.iter().map(move |y| (x, y))) {
                    assert!(Range::exactly(op.apply(x, y)).fits(results), "{x} {op:?} {y}");
                }
            }
        }
    }
}
