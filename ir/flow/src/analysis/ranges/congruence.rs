//! What is known of a number modulo another, which tells the members of an array of structures apart.

use retrocc_ir::Width;

/// A distance this large may be a negative one in 16 bits, which is all that an access looks at.
const LIMIT: i64 = 1 << 15;

/// The numbers that are `rest` more than a multiple of `stride`, or just `rest` if that is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Congruence {
    stride: u32,
    rest: i32,
}

impl Congruence {
    pub const ANY: Congruence = Congruence { stride: 1, rest: 0 };

    fn new(stride: i64, rest: i64) -> Congruence {
        if stride.abs() >= LIMIT || rest.abs() >= LIMIT {
            return Congruence::ANY;
        }
        let rest = if stride == 0 { rest } else { rest.rem_euclid(stride) };
        Congruence { stride: stride.unsigned_abs() as u32, rest: rest as i32 }
    }

    pub fn exactly(number: i32) -> Congruence {
        Congruence::new(0, number.into())
    }

    pub fn multiples_of(stride: u32) -> Congruence {
        Congruence::new(stride.into(), 0)
    }

    pub fn constant(self) -> Option<i32> {
        (self.stride == 0).then_some(self.rest)
    }

    pub fn join(self, other: Congruence) -> Congruence {
        let stride = gcd(gcd(self.stride, other.stride), self.rest.abs_diff(other.rest));
        Congruence::new(stride.into(), self.rest.into())
    }

    pub fn plus(self, other: Congruence) -> Congruence {
        Congruence::new(gcd(self.stride, other.stride).into(), (self.rest + other.rest).into())
    }

    pub fn times(self, factor: i32) -> Congruence {
        let [stride, rest] =
            [self.stride.into(), i64::from(self.rest)].map(|n| n * i64::from(factor));
        Congruence::new(stride, rest)
    }

    fn holds(self, number: i32) -> bool {
        match self.stride {
            0 => number == self.rest,
            stride => (number - self.rest) % stride as i32 == 0,
        }
    }

    /// Those of its numbers that are offsets below `end`.
    pub fn below(self, end: u32) -> impl Iterator<Item = u32> {
        let step = if self.stride == 0 { usize::MAX } else { self.stride as usize };
        (u32::try_from(self.rest).unwrap_or(end)..end).step_by(step)
    }
}

/// How the bytes of two accesses to one data may meet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Overlap {
    Never,
    /// They are the same bytes, or none of them are.
    Whole,
    Partial,
}

/// For two accesses, each with its offsets and its width.
pub(super) fn overlap(first: (Congruence, Width), second: (Congruence, Width)) -> Overlap {
    let distance = second.0.plus(first.0.times(-1));
    let mut meetings = 1 - second.1.bytes() as i32..first.1.bytes() as i32;
    if meetings.any(|at| distance.holds(at) && (at != 0 || first.1 != second.1)) {
        Overlap::Partial
    } else if distance.holds(0) {
        Overlap::Whole
    } else {
        Overlap::Never
    }
}

fn gcd(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { gcd(b, a % b) }
}
