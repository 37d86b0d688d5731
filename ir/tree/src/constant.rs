//! What can be known of an expression without running it.

use crate::{Expr, ExprKind, Place, Program, Via, visit};

impl Program {
    /// The value of an expression that is made of numbers and operators alone.
    pub fn constant_value(&self, expr: &Expr) -> Option<i32> {
        match &expr.kind {
            ExprKind::Literal(value, _) => Some(*value),
            ExprKind::Constant(id) => Some(self.constants.get(*id)?.value),
            ExprKind::Unary(op, operand) => Some(op.apply(self.constant_value(operand)?)),
            ExprKind::Binary(op, left, right) => {
                let right = self.constant_value(right)?;
                Some(op.apply(self.constant_value(left)?, right))
            }
            ExprKind::Conditional(parts) => {
                let [condition, then, otherwise] = parts.as_ref();
                self.constant_value(if self.constant_value(condition)? != 0 {
                    then
                } else {
                    otherwise
                })
            }
            _ => None,
        }
    }

    /// Whether evaluating an expression changes nothing, so that it may be left out.
    pub fn is_pure(&self, expr: &Expr) -> bool {
        let mut pure = true;
        visit::expr(expr, &mut |node| {
            pure &= match node {
                visit::Node::Expr(expr) => !matches!(
                    expr.kind,
                    ExprKind::Assign(..)
                        | ExprKind::Prefix(..)
                        | ExprKind::Postfix(..)
                        | ExprKind::Call(_)
                        | ExprKind::Trap(_)
                        | ExprKind::Builtin(..)
                        | ExprKind::Start(_)
                ),
                // Reading an I/O register can clear a flag.
                visit::Node::Place(Place::At { via: Via::Chip(_), .. }) => false,
                visit::Node::Place(Place::Global(id)) => {
                    !matches!(self.globals[*id].storage, crate::Storage::Fixed(..))
                }
                _ => true,
            }
        });
        pure
    }
}
