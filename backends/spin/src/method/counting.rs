//! `repeat from to`. A loop becomes one only where every iteration and the final value come out the same.

use retrocc_ir::visit::Node;
use retrocc_ir::{BinaryOp, Expr, ExprKind, Loop, Place, Stmt, StmtKind, Type, Update};

use super::Method;
use crate::code::{Form, Kind};
use crate::range::{ANY, Range, range_of};
use crate::storage::Variable;
use crate::tree::{Count, any_in_body, guarded_count, is_entered, is_store_to, opened_loop, reads};
use crate::value::Value;

/// The most statements between a counter's first value and its loop, as in `for (i = 0, sum = 0; ...)`.
const MOST_BETWEEN: usize = 3;

/// The last value of a counter that goes from `first` by `step` while `counter op limit` holds.
/// `None` if there is no iteration, or no end without wrapping.
fn last_value(first: i64, step: i64, op: BinaryOp, limit: i64) -> Option<i64> {
    let bound = match (op, step.signum()) {
        (BinaryOp::Le, 1) | (BinaryOp::Ge, -1) => limit,
        (BinaryOp::Lt, 1) | (BinaryOp::Gt, -1) => limit - step.signum(),
        (BinaryOp::Ne, 1 | -1) if (limit - first) % step == 0 => limit - step,
        _ => return None,
    };
    // From a number to itself, Spin counts upward.
    (if step > 0 { first <= bound } else { first > bound }).then_some(bound)
}

fn as_statements(exprs: &[&Expr]) -> Vec<Stmt> {
    exprs.iter().map(|&expr| Stmt::eval(expr.clone())).collect()
}

impl<'a> Method<'a, '_> {
    /// What an expression adds to the counter, if it does nothing else.
    fn step_of(&self, expr: &Expr, counter: &Place) -> Option<i32> {
        let (op, amount) = match &expr.kind {
            ExprKind::Prefix(Update::Step(step), place)
            | ExprKind::Postfix(Update::Step(step), place) => {
                return (**place == *counter).then_some(*step);
            }
            ExprKind::Assign(place, ..) if **place != *counter => return None,
            ExprKind::Assign(_, Some(op), amount) => (op, amount),
            ExprKind::Assign(_, None, value) => match &value.kind {
                ExprKind::Binary(op, left, amount) if reads(left, counter) => (op, amount),
                _ => return None,
            },
            _ => return None,
        };
        let amount = self.program.constant_value(amount)?;
        match op {
            BinaryOp::Add => Some(amount),
            BinaryOp::Sub => amount.checked_neg(),
            _ => None,
        }
    }

    /// Whether a place is a variable that nothing can change while the statements run.
    fn is_left_alone(&self, place: &'a Place, statements: &[Stmt]) -> bool {
        let access = &self.object.plan.access;
        match place {
            Place::Local(_) => {
                self.is_in_long(place) && !any_in_body(statements, |node| is_store_to(node, place))
            }
            Place::Global(id) => {
                !access.is_exposed(self.id, place)
                    && !access.may_change(self.program, self.id, Variable::of(place))
                    && !access.footprint(self.id, statements).stored.contains(id)
            }
            _ => false,
        }
    }

    /// Whether nothing can tell if the counter is changed before these statements or after them.
    fn ignores(&self, counter: &Place, statements: &[Stmt]) -> bool {
        let access = &self.object.plan.access;
        let Place::Global(id) = counter else {
            return !any_in_body(
                statements,
                |node| matches!(node, Node::Place(it) if *it == counter),
            );
        };
        let footprint = access.footprint(self.id, statements);
        statements.is_empty()
            || !footprint.mentioned.contains(id)
                && !footprint.may_end
                && !access.is_watched(self.id, *id)
    }

    fn add_range(&mut self, form: Form, body: &'a [Stmt], steps: &[&'a Expr]) {
        let (body, end) = self.loop_body(body, steps);
        self.add(Kind::Repeat(form, body));
        self.add(Kind::Label(end));
    }

    /// Writes an assignment and a loop that soon follows it as `repeat from to`, if they are one.
    /// Gives the statements after the loop.
    pub(super) fn counted_loop(
        &mut self,
        opening: &'a Stmt,
        later: &'a [Stmt],
    ) -> Option<&'a [Stmt]> {
        let is_simple = |statement: &&Stmt| matches!(statement.kind, StmtKind::Eval(_));
        let (between, rest) =
            later.split_at(later.iter().take(MOST_BETWEEN).take_while(is_simple).count());
        let (repeated, rest) = rest.split_first()?;
        let (counter, first, parts) = opened_loop(opening, repeated)?;
        let mut steps = Vec::from_iter(&parts.step);
        let own_step = |(position, &step)| Some((position, self.step_of(step, counter)?));
        let (position, step) = steps.iter().enumerate().find_map(own_step)?;
        // The other steps join the body.
        steps.remove(position);
        let is_counted = self.is_left_alone(counter, &parts.body)
            && self.is_left_alone(counter, &as_statements(&steps))
            && self.ignores(counter, between)
            && self.ignores(counter, &as_statements(&steps[position..]))
            && !is_entered(&parts.body, &self.function.body);
        if !is_counted {
            return None;
        }
        let form = self.constant_range(counter, first, step, parts)?;
        self.statements(between);
        self.span = repeated.span.or(self.span);
        self.add_range(form, &parts.body, &steps);
        Some(rest)
    }

    fn constant_range(
        &mut self,
        counter: &'a Place,
        first: &'a Expr,
        step: i32,
        parts: &'a Loop,
    ) -> Option<Form> {
        let ExprKind::Binary(op, tested, limit) = &parts.condition.as_ref()?.kind else {
            return None;
        };
        if !reads(tested, counter) {
            return None;
        }
        let ty = self.type_of(counter);
        let (from, to) = (self.program.constant_value(first)?, self.program.constant_value(limit)?);
        let bound = last_value(from.into(), step.into(), *op, to.into())?;
        let beyond =
            i64::from(from) + ((bound - i64::from(from)) / i64::from(step) + 1) * i64::from(step);
        let Range { low: mut least, high: most } = range_of(ty);
        if least != i32::MIN && !self.is_in_long(counter) {
            least = 0;
        }
        let fits = |number: i64| (i64::from(least)..=i64::from(most)).contains(&number);
        if *ty == Type::Bool || !fits(from.into()) || !fits(beyond) || step == i32::MIN {
            return None;
        }
        let (name, first, limit) = self.ends(counter, first, limit)?;
        let last = match (bound - i64::from(to)) as i32 {
            0 => limit,
            change if limit.text.contains(char::is_alphabetic) => limit.plus(change),
            _ => Value::int(bound as i32),
        };
        let stride = if step.abs() == 1 { String::new() } else { format!(" step {}", step.abs()) };
        Some(Form::Range {
            heading: format!("{name} from {} to {}{stride}", first.text, last.text),
            start: format!("{name} := {}", first.text),
            step: Some(format!("{name} += {step}")),
            test: Value::term(name)
                .binary(if step > 0 { BinaryOp::Le } else { BinaryOp::Ge }, last),
        })
    }

    /// The counter's name and the two ends, unless they need statements.
    fn ends(
        &mut self,
        counter: &'a Place,
        first: &'a Expr,
        last: &'a Expr,
    ) -> Option<(String, Value, Value)> {
        let (ahead, ends) = self.nested(|method| method.values([first, last]));
        let [first, last] = <[Value; 2]>::try_from(ends).ok().filter(|_| ahead.is_empty())?;
        let path = self.path(counter);
        Some((self.name(&path), first, last))
    }

    /// Writes a [`Count`] as `repeat from to`, if the `if` is one. That stays unless it always holds.
    pub(super) fn guarded_loop(&mut self, guard: &'a Expr, guarded: &'a [Stmt]) -> bool {
        let Some(Count { counter, first, last, parts }) = guarded_count(guard, guarded) else {
            return false;
        };
        // Spin evaluates both ends again after each iteration.
        let is_steady = |end: &'a Expr| match &end.kind {
            ExprKind::Read(place) => **place != *counter && self.is_left_alone(place, &parts.body),
            _ => self.program.constant_value(end).is_some(),
        };
        let is_counted = range_of(self.type_of(counter)) == ANY
            && is_steady(first)
            && is_steady(last)
            && self.is_left_alone(counter, &parts.body)
            && !is_entered(&parts.body, &self.function.body);
        if !is_counted {
            return false;
        }
        let [from, to] =
            [first, last].map(|end| self.object.plan.bounds.of(self.program, self.id, end));
        // Over all numbers, Spin's loop never ends.
        if from.low == i32::MIN && to.high == i32::MAX {
            return false;
        }
        let Some((name, first, last)) = self.ends(counter, first, last) else { return false };
        let form = Form::Range {
            heading: format!("{name} from {} to {}", first.text, last.text),
            start: format!("{name} := {}", first.text),
            step: None,
            test: Value::effect(format!("{name}++")).binary(BinaryOp::Lt, last.clone()),
        };
        if from.high <= to.low {
            self.add_range(form, &parts.body, &[]);
            return true;
        }
        let test = match first.constant() {
            Some(_) => last.binary(BinaryOp::Ge, first),
            None => first.binary(BinaryOp::Le, last),
        };
        let repeated = self.block_of(|method| method.add_range(form, &parts.body, &[]));
        self.add(Kind::If(test, repeated, Vec::new()));
        true
    }
}
