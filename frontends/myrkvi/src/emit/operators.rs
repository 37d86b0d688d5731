//! The operators. Each takes the cheapest way that the kinds of its operands allow.

use retrocc_ir::{BinaryOp, Expr, ExprKind, UnaryOp};

use super::values::after;
use super::{Emitter, Value};
use crate::kinds::Kinds;
use crate::syntax::{Arithmetic, NodeId, Operator, Order};

/// The bits of what the routine `compare` gives.
const LESS: i32 = 1;
const SAME: i32 = 2;
const GREATER: i32 = 4;

impl Emitter<'_, '_> {
    pub(super) fn sign(&mut self, negates: bool, operand: NodeId) -> Expr {
        let value = self.value(operand);
        if value.kinds.may_be(Kinds::FLOAT) {
            return self.unit.call(if negates { "negate" } else { "affirm" }, vec![value.expr]);
        }
        let integer = self.integer(value);
        if negates { Expr::unary(UnaryOp::Negate, integer) } else { integer }
    }

    pub(super) fn binary(&mut self, operator: Operator, left: NodeId, right: NodeId) -> Expr {
        let mut operands = self.operands(&[left, right]);
        let (right, left) = (operands.remove(1), operands.remove(0));
        let either = left.kinds | right.kinds;
        if left.kinds == Kinds::NONE || right.kinds == Kinds::NONE {
            return after(vec![left.expr], right.expr);
        }
        match operator {
            Operator::Arithmetic(arithmetic) => self.arithmetic(arithmetic, left, right),
            Operator::Join => {
                let strings = vec![self.string(left), self.string(right)];
                self.unit.call("join", strings)
            }
            // Tagged booleans and null are the same only if their bits are.
            Operator::Equal if !either.is_counted() => {
                Expr::binary(BinaryOp::Eq, self.widened(left, either), self.widened(right, either))
            }
            Operator::Equal => self.on_tagged(
                if either.may_be(Kinds::FLOAT) { "equal_any" } else { "equal" },
                left,
                right,
            ),
            Operator::Order(order) => self.order(order, left, right),
        }
    }

    fn arithmetic(&mut self, arithmetic: Arithmetic, mut left: Value, mut right: Value) -> Expr {
        let (op, routine) = match arithmetic {
            Arithmetic::Add => (BinaryOp::Add, "add"),
            Arithmetic::Subtract => (BinaryOp::Sub, "subtract"),
            Arithmetic::Multiply => (BinaryOp::Mul, "multiply"),
            Arithmetic::Divide => (BinaryOp::Div, "divide"),
            Arithmetic::Remainder => (BinaryOp::Rem, "remainder"),
        };
        if Kinds::of(Operator::Arithmetic(arithmetic), left.kinds, right.kinds).may_be(Kinds::FLOAT)
        {
            return self.on_tagged(routine, left, right);
        }
        // The fault of the left operand must wait for the effects of the right one.
        let mut steps = Vec::new();
        if left.kinds != Kinds::INTEGER && !matches!(right.expr.kind, ExprKind::Literal(..)) {
            self.hold(&mut left, &mut steps);
            self.hold(&mut right, &mut steps);
        }
        let (left, mut right) = (self.integer(left), self.integer(right));
        if arithmetic.divides() && !matches!(right.kind, ExprKind::Literal(value, _) if value != 0)
        {
            right = self.unit.call("divisor", vec![right]);
        }
        after(steps, Expr::binary(op, left, right))
    }

    fn order(&mut self, order: Order, left: Value, right: Value) -> Expr {
        let (op, outcomes) = match order {
            Order::Less => (BinaryOp::Lt, LESS),
            Order::AtMost => (BinaryOp::Le, LESS | SAME),
            Order::Greater => (BinaryOp::Gt, GREATER),
            Order::AtLeast => (BinaryOp::Ge, GREATER | SAME),
        };
        let routine = match left.kinds | right.kinds {
            Kinds::INTEGER => return Expr::binary(op, left.expr, right.expr),
            either if either.may_be(Kinds::FLOAT) => "compare_any",
            _ => "compare",
        };
        let outcome =
            Expr::binary(BinaryOp::And, self.on_tagged(routine, left, right), Expr::int(outcomes));
        Expr::binary(BinaryOp::Ne, outcome, Expr::int(0))
    }

    fn on_tagged(&mut self, routine: &'static str, left: Value, right: Value) -> Expr {
        let args = vec![self.tagged(left), self.tagged(right)];
        self.unit.call(routine, args)
    }

    /// The plain integer, or a fault.
    fn integer(&mut self, Value { expr, kinds }: Value) -> Expr {
        match kinds {
            Kinds::INTEGER | Kinds::NONE => expr,
            _ if kinds.may_be(Kinds::INTEGER) => self.unit.call("integer_of", vec![expr]),
            _ => after(vec![expr], self.unit.call("not_a_number", Vec::new())),
        }
    }

    /// What `++` makes of a value.
    pub(super) fn string(&mut self, value: Value) -> Expr {
        let routine = match value.kinds {
            Kinds::STRING | Kinds::NONE => return value.expr,
            Kinds::INTEGER => return self.unit.call("string_of_integer", vec![value.expr]),
            kinds if kinds.may_be(Kinds::FLOAT) => "string_of_any",
            _ => "string_of",
        };
        let tagged = self.tagged(value);
        self.unit.call(routine, vec![tagged])
    }
}
