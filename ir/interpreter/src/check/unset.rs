//! Which bits of a value come from a local that was never set.
//!
//! They are followed one by one, as in Valgrind's Memcheck: a byte that is shifted in bit by bit and
//! then masked is set, whatever the local held before.

use retrocc_ir::{BinaryOp, UnaryOp};

use super::notes::VariableId;

/// A byte of a local.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Origin {
    pub variable: VariableId,
    pub offset: u32,
}

#[derive(Clone, Copy)]
pub struct Unset {
    /// Never 0.
    pub bits: i32,
    /// Where some of them come from.
    pub origin: Origin,
}

impl Unset {
    /// The same origin for other bits, if there are any.
    pub fn with_bits(self, bits: i32) -> Option<Unset> {
        (bits != 0).then_some(Unset { bits, ..self })
    }

    pub fn within(self, mask: i32) -> Option<Unset> {
        self.with_bits(self.bits & mask)
    }
}

/// A carry takes the doubt to every higher bit.
fn upward(bits: i32) -> i32 {
    bits | bits.wrapping_neg()
}

pub fn after_unary(op: UnaryOp, operand: Unset) -> Option<Unset> {
    use UnaryOp::*;
    operand.with_bits(match op {
        Not | Address => operand.bits,
        Negate => upward(operand.bits),
        ZeroExtend8 | ZeroExtend16 | SignExtend8 | SignExtend16 => op.apply(operand.bits),
        _ => -1,
    })
}

/// Each operand is a number, and its unset bits.
pub fn after_binary(
    op: BinaryOp,
    (a, unset_a): (i32, Option<Unset>),
    (b, unset_b): (i32, Option<Unset>),
) -> Option<Unset> {
    use BinaryOp::*;
    let either = unset_a.or(unset_b)?;
    let [in_a, in_b] = [unset_a, unset_b].map(|unset| unset.map_or(0, |it| it.bits));
    let in_either = in_a | in_b;
    either.with_bits(match op {
        And => in_either & (a | in_a) & (b | in_b),
        Or => in_either & (!a | in_a) & (!b | in_b),
        Xor => in_either,
        Add | Sub => upward(in_either),
        Mul if in_a == 0 => upward(in_b.unbounded_shl(a.trailing_zeros())),
        Mul if in_b == 0 => upward(in_a.unbounded_shl(b.trailing_zeros())),
        Mul => upward(in_either),
        Shl | Shr | Sar | Rol | Ror | Reverse if in_b & 31 == 0 => op.apply(in_a, b),
        Eq | Ne if (a ^ b) & !in_either != 0 => 0,
        _ => -1,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bits_after(op: BinaryOp, (a, bits): (i32, i32), b: i32) -> i32 {
        let origin = Origin { variable: VariableId::from_u32(0), offset: 0 };
        after_binary(op, (a, Some(Unset { bits, origin })), (b, None)).map_or(0, |it| it.bits)
    }

    #[test]
    fn a_bit_counts_as_set_only_if_no_unset_bit_changes_it() {
        let samples = [0, 1, 2, 5, 8, 0x30, 0xFF, -1, -8, i32::MIN];
        for &op in BinaryOp::ALL {
            for (a, b) in samples.into_iter().flat_map(|a| samples.map(|b| (a, b))) {
                for bits in [1, 0x30, !0xFF] {
                    let changed = op.apply(a, b) ^ op.apply(a ^ bits, b);
                    assert_eq!(changed & !bits_after(op, (a, bits), b), 0, "{op:?} {a} {b} {bits}");
                }
            }
        }
    }

    #[test]
    fn masks_and_shifts_drop_unset_bits() {
        assert_eq!(bits_after(BinaryOp::Shl, (0, -1), 8), !0xFF);
        assert_eq!(bits_after(BinaryOp::Mul, (0, -1), 2), !1);
        assert_eq!(bits_after(BinaryOp::And, (0, !0xFF), 0xFF), 0);
        assert_eq!(bits_after(BinaryOp::Or, (0, 0xF), 0xF), 0);
    }
}
