//! Bodies, choices, loops and returns.

use retrocc_ir::{BinaryOp, Expr, ExprKind, Place, Stmt, StmtKind, UnaryOp};

use super::values::{boolean, null};
use super::{Destination, Emitter, Value};
use crate::kinds::Kinds;
use crate::syntax::{Form, NodeId};

impl Emitter<'_, '_> {
    pub(super) fn deliver(&mut self, id: NodeId, to: Destination) {
        let node = &self.analysis.tree.nodes[id];
        let (start, temporaries) = (self.function.body.len(), self.temporaries_in_use);
        match (&node.form, to) {
            (&Form::Return(value), _) => {
                self.deliver(value, Destination::Caller);
                if self.function.results.is_empty() {
                    self.function.body.push(StmtKind::Return(Vec::new()).into());
                }
            }
            (_, Destination::Caller) if self.function.results.is_empty() => {
                self.deliver(id, Destination::Nowhere);
                let end = self.function.body.len();
                self.leave(None);
                // The releases are no statements of the author's, and so no place to stop at.
                self.function.body[end..].iter_mut().for_each(|it| it.span = node.span.at_start());
            }
            (Form::Body(items), _) => {
                for (position, &item) in items.iter().enumerate() {
                    self.deliver(
                        item,
                        if position + 1 == items.len() { to } else { Destination::Nowhere },
                    );
                }
            }
            (&Form::If(condition, then, otherwise), _) => {
                let condition = self.condition(condition);
                self.temporaries_in_use = temporaries;
                let (then, ()) = self.branch(|emitter| emitter.deliver(then, to));
                let (otherwise, ()) = self.branch(|emitter| emitter.deliver(otherwise, to));
                self.function.body.push(StmtKind::If(condition, then, otherwise).into());
            }
            (_, Destination::Nowhere) => self.effects(id),
            (_, Destination::Local(local, kinds)) => {
                let value = self.value(id);
                let expr = self.widened(value, kinds);
                self.run(Expr::assign(Place::Local(local), expr));
            }
            (_, Destination::Caller) => {
                let (value, kinds) = (self.value(id), self.analysis.types.results[self.def]);
                let result = Value { expr: self.widened(value, kinds), kinds };
                self.leave(Some(result));
            }
        }
        self.temporaries_in_use = temporaries;
        for statement in &mut self.function.body[start..] {
            statement.span = statement.span.or(node.span);
        }
    }

    /// Emits a node whose value is not used.
    fn effects(&mut self, id: NodeId) {
        let crate::Analysis { tree, names, calls, .. } = self.analysis;
        match tree.nodes[id].form {
            Form::Null
            | Form::Boolean(_)
            | Form::Integer(_)
            | Form::Float(_)
            | Form::Text(_)
            | Form::Read(_) => {}
            Form::Declare(_) => {
                if names.variables[names.variable_of[id]].is_read_unset {
                    let reset = self.store(id, Value { expr: null(), kinds: Kinds::NULL });
                    self.run(reset);
                }
            }
            Form::Assign(_, value) => {
                let value = self.value(value);
                let store = self.store(id, value);
                self.run(store);
            }
            Form::Print { ends_line, operand } => self.print(ends_line, operand),
            Form::While(condition, body) => self.repeat(condition, body),
            ref form => {
                let Value { mut expr, kinds } = self.value(id);
                let has_value =
                    !matches!(form, Form::Call(..)) || calls.is_result_used[names.callee_of[id]];
                if has_value && kinds.is_counted() {
                    expr = self.unit.call("release", vec![expr]);
                }
                self.run(expr);
            }
        }
    }

    /// The statements that `emit` makes, for a place where they may be skipped.
    fn branch<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> (Vec<Stmt>, T) {
        let (outer, has_checked_stack) =
            (std::mem::take(&mut self.function.body), self.has_checked_stack);
        let outcome = self.skippable(emit);
        self.has_checked_stack = has_checked_stack;
        (std::mem::replace(&mut self.function.body, outer), outcome)
    }

    /// After what `emit` makes, a local is known to be empty only if it is so with and without that.
    fn skippable<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.empty.clone();
        let outcome = emit(self);
        self.empty.intersect_with(&before);
        outcome
    }

    fn repeat(&mut self, condition: NodeId, body: NodeId) {
        // An earlier iteration may have filled any of them.
        self.empty.clear();
        let (mut iteration, condition) = self.branch(|emitter| emitter.condition(condition));
        let condition = match condition.kind {
            ExprKind::Literal(value, _) if value != 0 => None,
            _ if iteration.is_empty() => Some(condition),
            _ => {
                iteration.push(Stmt::when(
                    Expr::unary(UnaryOp::LogicalNot, condition),
                    vec![StmtKind::Break.into()],
                ));
                None
            }
        };
        let (body, ()) = self.branch(|emitter| emitter.deliver(body, Destination::Nowhere));
        iteration.extend(body);
        self.function.body.push(Stmt::repeat(condition, iteration));
    }

    pub(super) fn logic(&mut self, is_and: bool, left: NodeId, right: NodeId) -> Expr {
        let first = self.condition(left);
        let truth = |emitter: &mut Self| {
            let condition = emitter.condition(right);
            match emitter.analysis.types.nodes[right] {
                Kinds::INTEGER => Expr::binary(BinaryOp::Ne, condition, Expr::int(0)),
                _ => condition,
            }
        };
        if !self.analysis.tree.nodes[right].has_statements {
            let second = self.skippable(truth);
            return match is_and {
                true => Expr::conditional(first, second, boolean(false)),
                false => Expr::conditional(first, boolean(true), second),
            };
        }
        let place = Place::Local(self.temporary());
        let (mut late, second) = self.branch(truth);
        late.push(Stmt::assign(place.clone(), second));
        let early = vec![Stmt::assign(place.clone(), boolean(!is_and))];
        let (then, otherwise) = if is_and { (late, early) } else { (early, late) };
        self.function.body.push(StmtKind::If(first, then, otherwise).into());
        place.read()
    }
}
