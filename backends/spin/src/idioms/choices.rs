//! `?:`, which Spin lacks. What these rules leave becomes an `if` that sets a temporary.
//!
//! ```text
//! a < b ? a : b               =>      a <# b
//! x > 3 ? 8 : 0               =>      (x > 3) & 8
//! show(ready ? a : b)         =>      if ready
//!                                       show(a)
//!                                     else
//!                                       show(b)
//! ```

use retrocc_ir::visit::{self, Node, mutable};
use retrocc_ir::{BinaryOp, Expr, ExprKind, Stmt, StmtKind, UnaryOp};

use super::Context;
use super::conditions::{denial, is_truth};
use crate::tree::{any_in_expr, is_same, parts, take};

/// The most operands and operations round a `?:` that are written again for each of its arms.
const MOST_REPEATED: usize = 5;

fn is_choice(node: &Node<'_>) -> bool {
    matches!(node, Node::Expr(Expr { kind: ExprKind::Conditional(_), .. }))
}

/// The operands, in the order of their evaluation, of an operation that evaluates them all first.
fn operands(expr: &Expr) -> Vec<&Expr> {
    match &expr.kind {
        ExprKind::Read(place)
        | ExprKind::AddressOf(place)
        | ExprKind::Prefix(_, place)
        | ExprKind::Postfix(_, place) => parts(place),
        ExprKind::Unary(_, operand) => vec![operand],
        ExprKind::Binary(_, left, right) => vec![left, right],
        ExprKind::Assign(place, _, value) => [vec![&**value], parts(place)].concat(),
        ExprKind::Call(call) => call.args.iter().collect(),
        ExprKind::Builtin(_, args) => args.iter().collect(),
        _ => Vec::new(),
    }
}

/// The `?:` in an expression, if all that stands round it is short and can be written twice. Adds
/// to `earlier` what is evaluated before it.
fn lone_choice<'a>(mut expr: &'a Expr, earlier: &mut Vec<&'a Expr>) -> Option<&'a [Expr; 3]> {
    let mut repeated = 0;
    while repeated <= MOST_REPEATED {
        if let ExprKind::Conditional(choice) = &expr.kind {
            return Some(choice);
        }
        let mut operands = operands(expr);
        if let ExprKind::Call(call) = &expr.kind {
            operands.extend(call.object.iter().filter_map(|object| object.index.as_deref()));
        }
        let position = operands.iter().position(|operand| any_in_expr(operand, is_choice))?;
        expr = operands.remove(position);
        earlier.extend(&operands[..position]);
        repeated += 1;
        for other in operands {
            visit::expr(other, &mut |node| {
                repeated += match node {
                    Node::Expr(Expr {
                        kind: ExprKind::Conditional(_) | ExprKind::Text(_), ..
                    }) => MOST_REPEATED,
                    Node::Expr(_) => 1,
                    _ => 0,
                }
            });
        }
    }
    None
}

/// Calls `change` on the first `?:` of a statement.
fn change_choice(statement: &mut Stmt, change: impl FnOnce(&mut Expr)) {
    let mut change = Some(change);
    mutable::body(std::slice::from_mut(statement), &mut |node| {
        if let mutable::Node::Expr(expr @ Expr { kind: ExprKind::Conditional(_), .. }) = node
            && let Some(change) = change.take()
        {
            change(expr);
        }
    });
}

impl Context<'_> {
    /// Uses one of Spin's operators, if one makes the same choice.
    pub(super) fn choose_by_operator(&self, expr: &mut Expr) {
        let ExprKind::Conditional(choice) = &mut expr.kind else { return };
        if self.program.constant_value(&choice[0]).is_none()
            && let Some(operation) = self.limit(choice).or_else(|| self.mask(choice))
        {
            *expr = operation;
        }
    }

    /// The smaller or the larger of two values, or the magnitude of one.
    fn limit(&self, [condition, then, otherwise]: &[Expr; 3]) -> Option<Expr> {
        use BinaryOp::*;
        let ExprKind::Binary(op @ (Lt | Le | Gt | Ge), left, right) = &condition.kind else {
            return None;
        };
        if !self.is_quiet(condition) {
            return None;
        }
        let (if_less, if_greater) =
            if matches!(op, Lt | Le) { (then, otherwise) } else { (otherwise, then) };
        let limited = |op| Some(Expr::binary(op, Expr::clone(left), Expr::clone(right)));
        match &if_less.kind {
            _ if is_same(if_less, left) && is_same(if_greater, right) => limited(Min),
            _ if is_same(if_less, right) && is_same(if_greater, left) => limited(Max),
            ExprKind::Unary(UnaryOp::Negate, negated)
                if self.program.constant_value(right) == Some(0)
                    && is_same(negated, left)
                    && is_same(if_greater, left) =>
            {
                Some(Expr::unary(UnaryOp::Abs, Expr::clone(left)))
            }
            _ => None,
        }
    }

    /// A choice between a constant and 0. Spin's `true` has every bit set.
    fn mask(&self, [condition, then, otherwise]: &mut [Expr; 3]) -> Option<Expr> {
        if !is_truth(condition) {
            return None;
        }
        let numbers = (self.program.constant_value(then)?, self.program.constant_value(otherwise)?);
        let (truth, number, arm) = match numbers {
            (number, 0) => (take(condition), number, then),
            (0, number) => (denial(take(condition)), number, otherwise),
            _ => return None,
        };
        Some(if number == -1 { truth } else { Expr::binary(BinaryOp::And, truth, take(arm)) })
    }

    /// Makes an `if` of a short statement with a `?:`, and writes the statement in both branches.
    pub(super) fn choose_by_branch(&self, statement: &mut Stmt) {
        let expr = match &statement.kind {
            StmtKind::Eval(expr) | StmtKind::Abort(expr) => expr,
            StmtKind::Return(values) if values.len() == 1 => &values[0],
            _ => return,
        };
        let mut earlier = Vec::new();
        let Some([condition, ..]) = lone_choice(expr, &mut earlier) else { return };
        let may_follow = |expr: &&Expr| {
            self.program.constant_value(expr).is_some()
                || self.is_quiet(expr) && self.program.is_pure(condition)
        };
        if self.program.constant_value(condition).is_some() || !earlier.iter().all(may_follow) {
            return;
        }
        let mut taken = None;
        change_choice(statement, |expr| {
            if let ExprKind::Conditional(choice) = &mut expr.kind {
                taken = Some(choice.each_mut().map(take));
            }
        });
        let Some([condition, then, otherwise]) = taken else { return };
        let [then, otherwise] = [then, otherwise].map(|arm| {
            let mut branch = statement.clone();
            change_choice(&mut branch, |expr| *expr = arm);
            vec![branch]
        });
        statement.kind = StmtKind::If(condition, then, otherwise);
    }
}
