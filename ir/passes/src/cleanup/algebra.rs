//! The identities that [`simplify`](crate::cleanup::simplify) applies.
//!
//! The normal form has constants on the right, adds where the source subtracts a constant, shifts
//! where it multiplies by a power of two, and `<` or `>=` in comparisons with a constant.

use retrocc_flow::Operand::{self, Address, Const};
use retrocc_ir::BinaryOp::{self, *};
use retrocc_ir::UnaryOp;

use crate::cleanup::expressions::Expression::{Binary, Unary};
use crate::cleanup::expressions::Expressions;

type Comparison = (BinaryOp, Operand, Operand);

/// Any address plus less than this is still a positive number.
const NO_OVERFLOW: i32 = 1 << 30;

fn log2(number: i32) -> Option<i32> {
    (number as u32).is_power_of_two().then(|| number.trailing_zeros() as i32)
}

fn truth(holds: bool) -> Comparison {
    (if holds { Eq } else { Ne }, Const(0), Const(0))
}

impl Expressions<'_> {
    pub fn unary(&mut self, op: UnaryOp, a: Operand) -> Operand {
        match (op, a, self.expression(a)) {
            (_, Const(number), _) => Const(op.apply(number)),
            (UnaryOp::Not, ..) => self.binary(Xor, a, Const(-1)),
            (UnaryOp::Negate, _, Some(Unary(UnaryOp::Negate, x))) => x,
            (UnaryOp::Negate, _, Some(Binary(Sub, x, y))) if self.is_used_once(a) => {
                self.binary(Sub, y, x)
            }
            (UnaryOp::SignExtend8 | UnaryOp::SignExtend16, _, Some(Unary(inner, _)))
                if inner == op =>
            {
                a
            }
            _ => self.intern(Unary(op, a)),
        }
    }

    pub fn binary(&mut self, op: BinaryOp, a: Operand, b: Operand) -> Operand {
        let (op, a, b) = match op.swapped() {
            _ if op.is_comparison() => self.comparison(op, a, b),
            Some(_) if a > b => (op, b, a),
            _ => (op, a, b),
        };
        let simpler = Operand::fold(op, a, b).or_else(|| match b {
            Const(number) => self.with_constant(op, a, number),
            Address(..) if op == Add => self.index_into(a, b),
            _ => None,
        });
        simpler
            .or_else(|| self.with_operands(op, a, b))
            .unwrap_or_else(|| self.intern(Binary(op, a, b)))
    }

    fn with_constant(&mut self, op: BinaryOp, a: Operand, c: i32) -> Option<Operand> {
        Some(match (op, self.expression(a)) {
            (Sub, _) => self.binary(Add, a, Const(c.wrapping_neg())),
            (Mul | Div, _) if c == -1 => self.unary(UnaryOp::Negate, a),
            (Rem | RemUnsigned, _) if c == 1 => Const(0),
            (Or, _) if c == -1 => Const(-1),
            (Shl | Shr | Sar | Rol | Ror, _) if c & !31 != 0 => self.binary(op, a, Const(c & 31)),
            (Ror, _) => self.binary(Rol, a, Const(32 - c)),
            (Mul, Some(Binary(Mul, x, Const(k)))) => self.binary(Mul, x, Const(c.wrapping_mul(k))),
            (Mul, Some(Binary(Shl, x, Const(k)))) if self.is_used_once(a) => {
                self.binary(Mul, x, Const(c << k))
            }
            (Shl, Some(Binary(Mul, x, Const(k)))) if self.is_used_once(a) => {
                self.binary(Mul, x, Const(k << c))
            }
            (Mul, _) => self.binary(Shl, a, Const(log2(c)?)),
            (DivUnsigned, _) => self.binary(Shr, a, Const(log2(c)?)),
            (RemUnsigned, _) => self.binary(And, a, Const((1i32 << log2(c)?).wrapping_sub(1))),
            (Add | And | Or | Xor, Some(Binary(inner, x, k)))
                if inner == op && k.value().is_none() =>
            {
                self.binary(op, x, Operand::fold(op, k, Const(c))?)
            }
            (Add, Some(Binary(Sub, Const(k), x))) => self.binary(Sub, Const(k.wrapping_add(c)), x),
            (Shl | Shr | Sar, Some(Binary(inner, x, Const(k))))
                if inner == op && (self.is_used_once(a) || !self.tuning.is_narrow()) =>
            {
                if c + k < 32 || op == Sar {
                    self.binary(op, x, Const((c + k).min(31)))
                } else {
                    Const(0)
                }
            }
            (Shl, Some(Binary(Shr | Sar, x, Const(k)))) if k == c => {
                self.binary(And, x, Const(-1 << c))
            }
            (Shl, Some(Binary(And, shifted, Const(mask)))) if self.is_used_once(a) => {
                let Binary(down @ (Shr | Sar), x, Const(k)) = self.expression(shifted)? else {
                    return None;
                };
                let (op, count) = if k >= c { (down, k - c) } else { (Shl, c - k) };
                let moved = self.is_used_once(shifted).then(|| self.binary(op, x, Const(count)))?;
                self.binary(And, moved, Const(mask << c))
            }
            (Shr, Some(Binary(Shl, x, Const(k)))) if k == c => {
                self.binary(And, x, Const(Shr.apply(-1, c)))
            }
            (Or, Some(Binary(And, x, Const(k)))) if k | c == -1 => self.binary(Or, x, Const(c)),
            (And, Some(Binary(Or | Xor, x, Const(k)))) if k & c == 0 => {
                self.binary(And, x, Const(c))
            }
            (Xor, Some(Binary(inner, x, y))) if c == -1 => self.binary(inner.negated()?, x, y),
            _ => return None,
        })
    }

    /// Moves the constant part of an index into the address, so that `a[i]` and `a[i - 1]` share work.
    fn index_into(&mut self, index: Operand, address: Operand) -> Option<Operand> {
        let (rest, offset) = match self.expression(index)? {
            Binary(Add, x, Const(k)) => (x, k),
            Binary(op @ (Shl | Mul), sum, Const(scale)) if self.is_used_once(index) => {
                let Binary(Add, x, Const(k)) = self.expression(sum)? else { return None };
                (self.binary(op, x, Const(scale)), op.apply(k, scale))
            }
            _ => return None,
        };
        Some(self.binary(Add, rest, Operand::fold(Add, address, Const(offset))?))
    }

    fn with_operands(&mut self, op: BinaryOp, a: Operand, b: Operand) -> Option<Operand> {
        Some(match (op, self.expression(a), self.expression(b)) {
            (Sub | Xor, ..) if a == b => Const(0),
            (And | Or | Min | Max, ..) if a == b => a,
            (Add, ..) if a == b => self.binary(Shl, a, Const(1)),
            (Sub, ..) if a == Const(0) => self.unary(UnaryOp::Negate, b),
            (Shl | Shr | Sar | Rol | Ror, ..) if a == Const(0) => a,
            (Shl | Shr | Sar | Rol | Ror, _, Some(Binary(And, x, Const(31)))) => {
                self.binary(op, a, x)
            }
            (
                And | Or | Xor,
                Some(Binary(And, x, mask @ Const(_))),
                Some(Binary(And, y, other)),
            ) if mask == other && self.is_used_once(a) && self.is_used_once(b) => {
                let both = self.binary(op, x, y);
                self.binary(And, both, mask)
            }
            (Add, _, Some(Unary(UnaryOp::Negate, x))) => self.binary(Sub, a, x),
            (Add, Some(Unary(UnaryOp::Negate, x)), _) if b.value().is_some() => {
                self.binary(Sub, b, x)
            }
            (Sub, _, Some(Unary(UnaryOp::Negate, x))) => self.binary(Add, a, x),
            (Sub, Some(Binary(Add, x, y)), _) if x == b || y == b => {
                if x == b {
                    y
                } else {
                    x
                }
            }
            (
                Add | Or | Xor,
                Some(Binary(Shl, x, Const(up))),
                Some(Binary(Shr, y, Const(down))),
            )
            | (
                Add | Or | Xor,
                Some(Binary(Shr, y, Const(down))),
                Some(Binary(Shl, x, Const(up))),
            ) if x == y && up + down == 32 => self.binary(Rol, x, Const(up)),
            (Sub, ..) => match (a, b) {
                (Address(x, from), Address(y, to)) if x == y => Const(from.wrapping_sub(to)),
                _ => return None,
            },
            _ => return None,
        })
    }

    /// The simplest comparison that holds exactly when this one does.
    pub fn comparison(&mut self, op: BinaryOp, a: Operand, b: Operand) -> Comparison {
        let (op, a, b) = match op.swapped() {
            Some(swapped) if a > b => (swapped, b, a),
            _ => (op, a, b),
        };
        let c = match (a, b) {
            _ if a == b => return truth(op.apply(0, 0) != 0),
            (Address(x, first @ 0..NO_OVERFLOW), Address(y, second @ 0..NO_OVERFLOW)) if x == y => {
                return truth(op.apply(first, second) != 0);
            }
            (Operand::Value(_), Const(c)) => c,
            _ => return (op, a, b),
        };
        if let Some(((test, x, y), [if_false, if_true])) = self.choice(a) {
            return match (op.apply(if_false, c) != 0, op.apply(if_true, c) != 0) {
                (false, true) => (test, x, y),
                (true, false) => (test.negated().unwrap_or(test), x, y),
                (always, _) => truth(always),
            };
        }
        let is_single = self.is_used_once(a);
        match (op, self.expression(a)) {
            (Le | Gt, _) if c == i32::MAX => truth(op == Le),
            (LeUnsigned | GtUnsigned, _) if c == -1 => truth(op == LeUnsigned),
            (LtUnsigned | GeUnsigned, _) if c == 0 => truth(op == GeUnsigned),
            (LtUnsigned | GeUnsigned, _) if c == 1 => {
                self.comparison(if op == LtUnsigned { Eq } else { Ne }, a, Const(0))
            }
            (Le, _) => (Lt, a, Const(c + 1)),
            (Gt, _) => (Ge, a, Const(c + 1)),
            (LeUnsigned, _) => self.comparison(LtUnsigned, a, Const(c.wrapping_add(1))),
            (GtUnsigned, _) => self.comparison(GeUnsigned, a, Const(c.wrapping_add(1))),
            (Eq | Ne, Some(Binary(Sub | Xor, x, y))) if c == 0 && is_single => {
                self.comparison(op, x, y)
            }
            (Eq | Ne, Some(Binary(Add, x, Const(k)))) if is_single => {
                self.comparison(op, x, Const(c.wrapping_sub(k)))
            }
            (Eq | Ne, Some(Binary(And, _, Const(mask)))) if c == mask && log2(mask).is_some() => {
                self.comparison(if op == Eq { Ne } else { Eq }, a, Const(0))
            }
            (Eq | Ne, Some(Binary(And, shifted, Const(mask)))) if c == 0 && is_single => match self
                .expression(shifted)
            {
                Some(Binary(Shr, x, Const(k))) => (op, self.binary(And, x, Const(mask << k)), b),
                Some(Binary(Shl, x, Const(k))) if log2(mask).is_some() => {
                    let bit = self.binary(And, x, Const(Shr.apply(mask, k)));
                    self.comparison(op, bit, b)
                }
                _ => (op, a, b),
            },
            (Eq | Ne, Some(Binary(Rem, x, Const(k)))) if c == 0 && k > 0 && log2(k).is_some() => {
                (op, self.binary(And, x, Const(k - 1)), b)
            }
            _ => (op, a, b),
        }
    }

    /// If an operand only tells whether a comparison holds: that, and its values if not and if so.
    fn choice(&self, operand: Operand) -> Option<(Comparison, [i32; 2])> {
        let direct = |operand: Operand| match self.expression(operand)? {
            Binary(op, a, b) if op.is_comparison() => Some((op, a, b)),
            _ => None,
        };
        match self.expression(operand)? {
            Binary(op, inner, Const(k)) if !op.is_comparison() => {
                Some((direct(inner)?, [op.apply(0, k), op.apply(-1, k)]))
            }
            Unary(op, inner) => Some((direct(inner)?, [op.apply(0), op.apply(-1)])),
            _ => Some((direct(operand)?, [0, -1])),
        }
    }
}
