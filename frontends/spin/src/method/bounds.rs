//! Finds the indexes that stay inside their arrays, and so reveal nothing of the layout.

use retrocc_ir::{BinaryOp, Expr, ExprKind, LocalId, Place};

use super::Translator;

/// The local of an open `repeat from` with constant bounds. It lies between them unless the
/// loop's body changes it, which is known only afterwards.
pub(super) struct Counter {
    pub local: LocalId,
    pub bounds: (i32, i32),
    pub is_relied_on: bool,
}

impl Translator<'_> {
    pub(super) fn stays_below(&mut self, index: &Expr, count: i32) -> bool {
        self.bounds(index).is_some_and(|(low, high)| 0 <= low && high < count)
    }

    /// The least and the greatest value that an expression can have.
    fn bounds(&mut self, expr: &Expr) -> Option<(i32, i32)> {
        match &expr.kind {
            ExprKind::Literal(value, _) => Some((*value, *value)),
            ExprKind::Read(place) => {
                let is_it = |counter: &&mut Counter| **place == Place::Local(counter.local);
                let counter = self.counters.iter_mut().rfind(is_it)?;
                counter.is_relied_on = true;
                Some(counter.bounds)
            }
            ExprKind::Binary(BinaryOp::And, _, mask) => {
                self.program.constant_value(mask).filter(|&mask| mask >= 0).map(|mask| (0, mask))
            }
            ExprKind::Binary(op @ (BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul), left, right) => {
                let (a, b) = (self.bounds(left)?, self.bounds(right)?);
                match op {
                    BinaryOp::Add => a.0.checked_add(b.0).zip(a.1.checked_add(b.1)),
                    BinaryOp::Sub => a.0.checked_sub(b.1).zip(a.1.checked_sub(b.0)),
                    _ if a.0 >= 0 && b.0 >= 0 => a.0.checked_mul(b.0).zip(a.1.checked_mul(b.1)),
                    _ => None,
                }
            }
            _ => None,
        }
    }
}
