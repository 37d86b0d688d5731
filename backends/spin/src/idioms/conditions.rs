//! Conditions that a front end has built from flags and from comparisons with 0.
//!
//! ```text
//! (a == 0) & 1 & (b > 0) & 1 <> 0      =>      a == 0 AND b > 0
//! n - 1 == 0                           =>      n == 1
//! 255 - level > 0                      =>      level < 255      if that cannot overflow
//! ```

use retrocc_ir::{BinaryOp, Expr, ExprKind, UnaryOp};

use super::Context;
use crate::tree::{supplied_number, take};

/// Whether an expression gives only `true` and `false`.
pub fn is_truth(expr: &Expr) -> bool {
    match expr.kind {
        ExprKind::Unary(op, _) => op == UnaryOp::LogicalNot,
        ExprKind::Binary(op, ..) => {
            op.is_comparison() || matches!(op, BinaryOp::LogicalAnd | BinaryOp::LogicalOr)
        }
        _ => false,
    }
}

/// The opposite of an expression that [is a truth](is_truth).
pub fn denial(truth: Expr) -> Expr {
    match truth.kind {
        ExprKind::Binary(op, left, right) if let Some(opposite) = op.negated() => {
            ExprKind::Binary(opposite, left, right).into()
        }
        ExprKind::Unary(UnaryOp::LogicalNot, operand) if is_truth(&operand) => *operand,
        _ => Expr::unary(UnaryOp::LogicalNot, truth),
    }
}

/// The condition of a flag, which is 1 if that holds and otherwise 0.
pub fn flagged(expr: &mut Expr) -> Option<&mut Expr> {
    match &mut expr.kind {
        ExprKind::Binary(BinaryOp::And, truth, one)
            if supplied_number(one) == Some(1) && is_truth(truth) =>
        {
            Some(truth)
        }
        _ => None,
    }
}

/// One flag for an operation on two.
fn joined_flags(op: BinaryOp, left: &mut Expr, right: &mut Expr) -> Option<Expr> {
    let logical = match op {
        BinaryOp::And => BinaryOp::LogicalAnd,
        BinaryOp::Or => BinaryOp::LogicalOr,
        BinaryOp::Xor => BinaryOp::Ne,
        _ => return None,
    };
    let (left, right) = (flagged(left)?, flagged(right)?);
    let joined = Expr::binary(logical, take(left), take(right));
    Some(Expr::binary(BinaryOp::And, joined, Expr::int(1)))
}

impl Context<'_> {
    /// Works from the operands outward, as each rule may make way for another.
    pub(super) fn simplify_test(&self, expr: &mut Expr) {
        let ExprKind::Binary(op, left, right) = &mut expr.kind else { return };
        let is_with_zero = supplied_number(right) == Some(0);
        if !is_with_zero && !matches!(op, BinaryOp::And | BinaryOp::Or | BinaryOp::Xor) {
            return;
        }
        self.simplify_test(left);
        self.simplify_test(right);
        let simpler = match *op {
            _ if !is_with_zero => joined_flags(*op, left, right),
            BinaryOp::Max => (self.range(left).low >= 0).then(|| take(left)),
            op => self.compared_with_zero(op, left),
        };
        if let Some(simpler) = simpler {
            *expr = simpler;
        }
    }

    fn compared_with_zero(&self, op: BinaryOp, value: &mut Expr) -> Option<Expr> {
        use BinaryOp::*;
        if let Some(truth) = flagged(value) {
            return match op {
                Ne | Gt => Some(take(truth)),
                Eq | Le => Some(denial(take(truth))),
                _ => None,
            };
        }
        let ExprKind::Binary(Sub, left, right) = &mut value.kind else { return None };
        let is_exact = match op {
            Eq | Ne => true,
            Lt | Le | Gt | Ge => {
                self.range(left).corners(self.range(right), i32::checked_sub).is_some()
            }
            _ => false,
        };
        if !is_exact {
            return None;
        }
        let is_constant = |expr: &Expr| self.program.constant_value(expr).is_some();
        Some(match op.swapped() {
            Some(swapped) if is_constant(left) && !is_constant(right) => {
                Expr::binary(swapped, take(right), take(left))
            }
            _ => Expr::binary(op, take(left), take(right)),
        })
    }
}
