//! What a value may be, and what the operators make of that.

use retrocc_ir::{BinaryOp, Scalar, UnaryOp};

/// A signed interval, and the bits that are 0 in every value that is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    /// The least value.
    pub low: i32,
    /// The greatest value.
    pub high: i32,
    /// The bits that are never set.
    pub zeros: u32,
}

/// Ones from bit 0 up to the highest set bit.
pub(super) fn smear(bits: u32) -> u32 {
    u32::MAX.checked_shr(bits.leading_zeros()).unwrap_or(0)
}

fn low_ones(count: u32) -> u32 {
    !u32::MAX.checked_shl(count).unwrap_or(0)
}

impl Range {
    /// Any value.
    pub const ANY: Range = Range { low: i32::MIN, high: i32::MAX, zeros: 0 };
    const TRUTH: Range = Range { low: -1, high: 0, zeros: 0 };

    /// One value.
    pub fn exactly(number: i32) -> Range {
        Range { low: number, high: number, zeros: !number as u32 }
    }

    /// The values from `low` to `high`; any value if those do not fit 32 bits.
    pub fn between(low: i64, high: i64) -> Range {
        match (i32::try_from(low), i32::try_from(high)) {
            (Ok(low), Ok(high)) => Range { low, high, zeros: 0 }.tightened().unwrap_or(Range::ANY),
            _ => Range::ANY,
        }
    }

    /// What a load of `scalar` may give.
    pub fn of(scalar: Scalar) -> Range {
        let mask = i64::from(scalar.width.mask());
        if scalar.signed {
            Range::between(-(mask / 2) - 1, mask / 2)
        } else {
            Range::between(0, mask)
        }
    }

    /// Lets the interval and the bits tell each other what they know. `None` if no value is left.
    fn tightened(self) -> Option<Range> {
        let (mut low, mut high) = (i64::from(self.low), i64::from(self.high));
        if self.zeros >> 31 == 1 {
            low = low.max(0);
        }
        high = high.min(i64::from(!self.zeros & i32::MAX as u32));
        let unaligned = i64::from(low_ones(self.zeros.trailing_ones().min(31)));
        let (low, high) = ((low + unaligned) & !unaligned, high & !unaligned);
        let unused = if low >= 0 { !smear(high as u32) } else { 0 };
        let zeros = if low == high { !low as u32 } else { self.zeros | unused };
        (low <= high).then_some(Range { low: low as i32, high: high as i32, zeros })
    }

    /// The same, where these bits are known to be 0.
    #[must_use]
    pub(crate) fn with_zeros(self, zeros: u32) -> Range {
        Range { zeros: self.zeros | zeros, ..self }.tightened().unwrap_or(self)
    }

    /// The value, if there is only one.
    pub fn constant(self) -> Option<i32> {
        (self.low == self.high).then_some(self.low)
    }

    /// Whether no value is negative.
    pub fn is_natural(self) -> bool {
        self.low >= 0
    }

    /// Whether every value lies within the interval of `other`.
    pub fn is_within(self, other: Range) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    /// How many low bits tell the value. The rest are 0, or if it may be negative, copies of the last.
    pub fn bits(self) -> u32 {
        let magnitude = 32 - (self.high.max(!self.low).max(0) as u32).leading_zeros();
        magnitude + u32::from(!self.is_natural())
    }

    /// The values of either.
    #[must_use]
    pub fn join(self, other: Range) -> Range {
        Range {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            zeros: self.zeros & other.zeros,
        }
    }

    /// The values of both, if there are any.
    pub(crate) fn meet(self, other: Range) -> Option<Range> {
        Range {
            low: self.low.max(other.low),
            high: self.high.min(other.high),
            zeros: self.zeros | other.zeros,
        }
        .tightened()
    }

    /// What is read back after a value is stored as `scalar`.
    #[must_use]
    pub fn converted(self, scalar: Scalar) -> Range {
        let all = Range::of(scalar);
        if self.is_within(all) {
            self
        } else {
            all.with_zeros(self.zeros & scalar.width.mask() >> 1)
        }
    }

    /// The values for which `self op other` can hold, if there are any.
    pub fn given(self, op: BinaryOp, other: Range) -> Option<Range> {
        use BinaryOp::*;
        let part = |low: i32, high: i32| self.meet(Range { low, high, zeros: 0 });
        match op {
            Eq => self.meet(other),
            Ne if other.constant() == Some(self.low) => part(self.low.checked_add(1)?, i32::MAX),
            Ne if other.constant() == Some(self.high) => part(i32::MIN, self.high - 1),
            Lt => part(i32::MIN, other.high.checked_sub(1)?),
            Le => part(i32::MIN, other.high),
            Gt => part(other.low.checked_add(1)?, i32::MAX),
            Ge => part(other.low, i32::MAX),
            LtUnsigned if other.is_natural() => part(0, other.high - 1),
            LeUnsigned if other.is_natural() => part(0, other.high),
            GtUnsigned if self.is_natural() => {
                self.given(Gt, other.meet(Range::between(0, i32::MAX.into()))?)
            }
            GeUnsigned if self.is_natural() => {
                self.given(Ge, other.meet(Range::between(0, i32::MAX.into()))?)
            }
            _ => Some(self),
        }
    }

    /// The sums or differences, as `op` says, if none of them wraps round.
    pub fn without_wrapping(op: BinaryOp, a: Range, b: Range) -> Option<Range> {
        let (low, high) = match op {
            BinaryOp::Add => (a.low.checked_add(b.low)?, a.high.checked_add(b.high)?),
            BinaryOp::Sub => (a.low.checked_sub(b.high)?, a.high.checked_sub(b.low)?),
            _ => return None,
        };
        Some(Range::between(low.into(), high.into()))
    }

    /// The results of an operator with one operand.
    pub fn unary(op: UnaryOp, a: Range) -> Range {
        let (low, high) = (i64::from(a.low), i64::from(a.high));
        let signed = |width| a.converted(Scalar { width, signed: true });
        match op {
            _ if a.low == a.high => Range::exactly(op.apply(a.low)),
            UnaryOp::Negate => Range::binary(BinaryOp::Sub, Range::exactly(0), a),
            UnaryOp::Not => Range::between(!high, !low),
            UnaryOp::Abs => Range::between(low.max(-high).max(0), high.max(-low)),
            UnaryOp::Sqrt => Range::between(0, 0xFFFF),
            UnaryOp::Encode => Range::between(0, 32),
            UnaryOp::SignExtend8 => signed(retrocc_ir::Width::Byte),
            UnaryOp::SignExtend16 => signed(retrocc_ir::Width::Word),
            _ => Range::ANY,
        }
    }

    /// The results of an operator with two operands.
    pub fn binary(op: BinaryOp, a: Range, b: Range) -> Range {
        use BinaryOp::*;
        if let (Some(a), Some(b)) = (a.constant(), b.constant()) {
            return Range::exactly(op.apply(a, b));
        }
        let corners = |b: Range, apply: fn(i64, i64) -> i64| {
            let results = [(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)];
            let results = results.map(|(a, b)| apply(a.into(), b.into()));
            Range::between(
                results.into_iter().fold(i64::MAX, i64::min),
                results.into_iter().fold(i64::MIN, i64::max),
            )
        };
        let (a_aligned, b_aligned) = (a.zeros.trailing_ones(), b.zeros.trailing_ones());
        let both_natural = a.is_natural() && b.is_natural();
        match op {
            Add => corners(b, |a, b| a + b).with_zeros(low_ones(a_aligned.min(b_aligned))),
            Sub => corners(b, |a, b| a - b).with_zeros(low_ones(a_aligned.min(b_aligned))),
            Mul => corners(b, |a, b| a * b).with_zeros(low_ones(a_aligned + b_aligned)),
            MulHigh => corners(b, |a, b| (a * b) >> 32),
            MulHighUnsigned if a.is_natural() || b.is_natural() => {
                let most = |range: Range| {
                    if range.is_natural() { range.high as u64 } else { u32::MAX.into() }
                };
                Range::between(0, ((most(a) * most(b)) >> 32) as i64)
            }
            Div if b.low > 0 || b.high < 0 => corners(b, |a, b| a / b),
            DivUnsigned if both_natural && b.low > 0 => corners(b, |a, b| a / b),
            DivUnsigned if b.low > 1 => Range::between(0, i64::from(u32::MAX / b.low as u32)),
            Rem | RemUnsigned => Range::remainder(op == Rem, a, b),
            And | Or | Xor => Range::bitwise(op, a, b),
            Shl | Shr | Sar => {
                let count =
                    if b.is_within(Range::between(0, 31)) { b } else { Range::between(0, 31) };
                let count = b.constant().map_or(count, |count| Range::exactly(count & 31));
                let (least, is_exact) = (count.low as u32, count.low == count.high);
                match op {
                    Shl if is_exact => {
                        corners(count, |a, b| a << b).with_zeros(!(!a.zeros << least))
                    }
                    Shl => corners(count, |a, b| a << b).with_zeros(low_ones(a_aligned + least)),
                    Shr if !a.is_natural() => Range::ANY
                        .with_zeros(!(if is_exact { !a.zeros } else { u32::MAX } >> least)),
                    _ => corners(count, |a, b| a >> b).with_zeros(if is_exact {
                        a.zeros >> least
                    } else {
                        0
                    }),
                }
            }
            Min => corners(b, i64::min),
            Max => corners(b, i64::max),
            _ => match op.negated() {
                Some(_) if a.given(op, b).is_none() => Range::exactly(0),
                Some(opposite) if a.given(opposite, b).is_none() => Range::exactly(-1),
                Some(_) => Range::TRUTH,
                None => Range::ANY,
            },
        }
    }

    fn remainder(signed: bool, a: Range, b: Range) -> Range {
        let may_be_by_zero = b.low <= 0 && b.high >= 0;
        let largest =
            if may_be_by_zero { 1 << 31 } else { i64::from(b.high).max(-i64::from(b.low)) - 1 };
        match (signed, a.is_natural(), b.low > 0) {
            (true, ..) | (false, true, true) => Range::between(
                i64::from(a.low.min(0)).max(-largest),
                i64::from(a.high.max(0)).min(largest),
            ),
            (false, true, false) => Range::between(0, a.high.into()),
            (false, false, true) => Range::between(0, largest),
            (false, false, false) => Range::ANY,
        }
    }

    fn bitwise(op: BinaryOp, a: Range, b: Range) -> Range {
        let signed_bits = |range: Range| range.bits() + u32::from(range.is_natural());
        let half = 1i64 << (signed_bits(a).max(signed_bits(b)).max(1) - 1);
        let as_wide = Range::between(-half, half - 1);
        let as_wide = if signed_bits(a).max(signed_bits(b)) <= 1 { Range::TRUTH } else { as_wide };
        match op {
            BinaryOp::And => {
                let natural = [a, b]
                    .into_iter()
                    .filter(|range| range.is_natural())
                    .map(|range| range.high)
                    .min();
                natural
                    .map_or(as_wide, |high| Range::between(0, high.into()))
                    .with_zeros(a.zeros | b.zeros)
            }
            _ => as_wide.with_zeros(a.zeros & b.zeros),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holds(range: Range, number: i32) -> bool {
        (range.low..=range.high).contains(&number) && number as u32 & range.zeros == 0
    }

    #[test]
    fn every_result_lies_in_its_range() {
        let numbers = [i32::MIN, -70000, -129, -8, -1, 0, 1, 4, 31, 40, 255, 65536, i32::MAX];
        let pairs: Vec<[i32; 2]> = numbers
            .iter()
            .flat_map(|&a| numbers.map(|b| [a, b]))
            .filter(|pair| pair[0] <= pair[1])
            .collect();
        let range = |pair: [i32; 2]| Range::exactly(pair[0]).join(Range::exactly(pair[1]));
        for (&left, &right) in
            pairs.iter().flat_map(|left| pairs.iter().map(move |right| (left, right)))
        {
            for (a, b) in left.into_iter().flat_map(|a| right.map(|b| (a, b))) {
                for &op in UnaryOp::ALL {
                    assert!(holds(Range::unary(op, range(left)), op.apply(a)), "{op:?} {left:?}");
                }
                for &op in BinaryOp::ALL {
                    assert!(
                        holds(Range::binary(op, range(left), range(right)), op.apply(a, b)),
                        "{op:?} {left:?} {right:?}"
                    );
                    if op.is_comparison() && op.apply(a, b) != 0 {
                        assert!(
                            range(left).given(op, range(right)).is_some_and(|part| holds(part, a))
                        );
                    }
                }
            }
        }
    }
}
