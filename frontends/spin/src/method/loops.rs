//! The forms of `repeat`.
//!
//! After each round, `repeat from` evaluates its step and both bounds again, takes its direction
//! from them, and goes on if the counter lies between them. Where the round cannot change any of
//! these, that comes down to an ordinary counted loop.

use retrocc_ir::visit::{self, Node};
use retrocc_ir::{
    BinaryOp, Expr, ExprKind, LabelId, LocalId, Loop, Place, Stmt, StmtKind, UnaryOp,
};
use retrocc_source::Span;
use retrocc_spin_compiler::Point;
use retrocc_spin_syntax::tree::{Repeat, Statement};
use rustc_hash::FxHashSet;

use super::Translator;
use super::bounds::Counter;
use super::statements::is_between;

struct Range {
    counter: Place,
    first: Expr,
    last: Expr,
    step: Expr,
}

fn add_to(counter: &Place, step: Expr) -> Expr {
    ExprKind::Assign(Box::new(counter.clone()), Some(BinaryOp::Add), Box::new(step)).into()
}

/// A part of a local, such as `x.byte[i]`, is reached by the local's address.
fn written_locals(body: &[Stmt]) -> FxHashSet<LocalId> {
    let mut written = FxHashSet::default();
    visit::body(body, &mut |node| {
        if let Node::Expr(expr) = node
            && let ExprKind::Assign(place, ..)
            | ExprKind::AddressOf(place)
            | ExprKind::Prefix(_, place)
            | ExprKind::Postfix(_, place) = &expr.kind
            && let Place::Local(id) = place.root()
        {
            written.insert(*id);
        }
    });
    written
}

fn is_steady(expr: &Expr, written: &FxHashSet<LocalId>) -> bool {
    match &expr.kind {
        ExprKind::Literal(..) => true,
        ExprKind::Read(place) => matches!(**place, Place::Local(id) if !written.contains(&id)),
        ExprKind::Unary(_, operand) => is_steady(operand, written),
        ExprKind::Binary(_, left, right) => is_steady(left, written) && is_steady(right, written),
        _ => false,
    }
}

impl Translator<'_> {
    pub(super) fn quit_label(&mut self) -> LabelId {
        let label = self.quits.pop().flatten().unwrap_or_else(|| self.label("quit"));
        self.quits.push(Some(label));
        label
    }

    pub(super) fn repeat(&mut self, form: &Repeat, body: &[Statement], span: Span) -> Vec<Stmt> {
        self.quits.push(None);
        let (mut before, mut counter) = (Vec::new(), None);
        let mut repeated =
            Loop { condition: None, tests_last: false, body: Vec::new(), step: Vec::new() };
        match form {
            Repeat::Forever => repeated.body = self.block(body),
            Repeat::TestFirst(test) | Repeat::TestLast(test) => {
                repeated.condition = Some(self.test(test));
                repeated.tests_last = matches!(form, Repeat::TestLast(_));
                repeated.body = self.block(body);
            }
            Repeat::Times(count) => {
                let left = self.temporary("rounds");
                before.push(Expr::assign(left.clone(), self.value(count)));
                repeated.step.push(add_to(&left, Expr::int(-1)));
                repeated.condition = Some(left.read());
                repeated.body = self.block(body);
            }
            Repeat::Range { variable, first, last, step } => {
                let range = Range {
                    counter: self.place(variable, true),
                    first: self.value(first),
                    last: self.value(last),
                    step: step.as_ref().map_or(Expr::int(1), |step| self.value(step)),
                };
                counter = Some(range.counter.clone());
                before.push(Expr::assign(range.counter.clone(), range.first.clone()));
                repeated.body = self.counted_block(&range, body);
                if self.count_steadily(&range, &mut before, &mut repeated).is_none() {
                    self.count_afresh(range, &mut repeated);
                }
            }
        }
        repeated.body.extend(self.count_to(Point::EndOfBlock(0), span).map(Stmt::eval));
        self.time_loop(&mut before, &mut repeated.step, counter.as_ref(), span);
        let quit = self.quits.pop().flatten();
        let rest = [StmtKind::Loop(repeated)].into_iter().chain(quit.map(StmtKind::Label));
        before.into_iter().map(Stmt::eval).chain(rest.map(Stmt::from)).collect()
    }

    /// Translates a body whose indexes may count on the bounds of the loop.
    fn counted_block(&mut self, range: &Range, body: &[Statement]) -> Vec<Stmt> {
        let ends = [&range.first, &range.last].map(|end| self.program.constant_value(end));
        let (&Place::Local(local), [Some(first), Some(last)]) = (&range.counter, ends) else {
            return self.block(body);
        };
        let bounds = (first.min(last), first.max(last));
        self.counters.push(Counter { local, bounds, is_relied_on: false });
        let body = self.block(body);
        let is_relied_on = self.counters.pop().is_some_and(|counter| counter.is_relied_on);
        // In a frame no counter is trusted.
        self.needs_frame |= is_relied_on && written_locals(&body).contains(&local);
        body
    }

    /// Gives `None`, with nothing changed, unless the rounds are known when the loop starts.
    fn count_steadily(
        &mut self,
        range: &Range,
        before: &mut Vec<Expr>,
        repeated: &mut Loop,
    ) -> Option<()> {
        let Range { counter: counter @ Place::Local(id), first, last, step } = range else {
            return None;
        };
        let step = self.program.constant_value(step).filter(|&step| step > 0)?;
        let mut written = written_locals(&repeated.body);
        if !written.insert(*id) || !is_steady(first, &written) || !is_steady(last, &written) {
            return None;
        }
        if let (Some(from), Some(to)) =
            (self.program.constant_value(first), self.program.constant_value(last))
        {
            let (step, within) =
                if to < from { (-step, BinaryOp::Ge) } else { (step, BinaryOp::Le) };
            to.checked_add(step)?;
            repeated.step.push(add_to(counter, Expr::int(step)));
            repeated.condition = Some(Expr::binary(within, counter.clone().read(), Expr::int(to)));
        } else if step == 1 {
            let is_downward = Expr::binary(BinaryOp::Lt, last.clone(), first.clone());
            let step = self.hold(Expr::binary(BinaryOp::Or, is_downward, Expr::int(1)), before);
            let end = self.hold(Expr::binary(BinaryOp::Add, last.clone(), step.clone()), before);
            repeated.step.push(add_to(counter, step));
            repeated.condition = Some(Expr::binary(BinaryOp::Ne, counter.clone().read(), end));
            repeated.tests_last = true;
        } else {
            return None;
        }
        Some(())
    }

    fn count_afresh(&mut self, range: Range, repeated: &mut Loop) {
        let steps = &mut repeated.step;
        let [step, first, last] =
            [range.step, range.first, range.last].map(|part| self.hold(part, steps));
        let counter = self.pin(range.counter, steps);
        let is_downward = Expr::binary(BinaryOp::Lt, last.clone(), first.clone());
        let step = Expr::conditional(is_downward, Expr::unary(UnaryOp::Negate, step.clone()), step);
        let next = self.hold(Expr::binary(BinaryOp::Add, counter.clone().read(), step), steps);
        steps.push(Expr::assign(counter, next.clone()));
        repeated.condition = Some(is_between(next, first, last));
        repeated.tests_last = true;
    }
}
