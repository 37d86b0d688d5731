//! Statements. A chain of tests becomes a row of jumps, so that its length adds no depth.

use retrocc_ir::{Arm, BinaryOp, Expr, ExprKind, Stmt, StmtKind, UnaryOp, Update};
use retrocc_source::Span;
use retrocc_spin_compiler::Point;
use retrocc_spin_syntax::tree::{self, Branch, Statement, StatementKind, Test};

use super::Translator;
use super::expressions::unary;

/// The most values in one range of a `case` that becomes a switch.
const WIDEST_SWITCHED_RANGE: u32 = 8;

type Choices = Vec<(Expr, Option<Expr>)>;

/// Whether `value` lies from one end to the other, whichever is larger. Each may be evaluated twice.
pub(super) fn is_between(value: Expr, first: Expr, last: Expr) -> Expr {
    let low = Expr::binary(BinaryOp::Min, first.clone(), last.clone());
    let high = Expr::binary(BinaryOp::Max, first, last);
    let not_below = Expr::binary(BinaryOp::Ge, value.clone(), low);
    Expr::binary(BinaryOp::LogicalAnd, not_below, Expr::binary(BinaryOp::Le, value, high))
}

impl Translator<'_> {
    pub(super) fn block(&mut self, statements: &[Statement]) -> Vec<Stmt> {
        let mut block = Vec::new();
        for statement in statements {
            let parts = self.statement(&statement.kind, statement.span).into_iter();
            block.extend(parts.map(|part| Stmt { span: part.span.or(statement.span), ..part }));
        }
        block
    }

    fn statement(&mut self, statement: &StatementKind, span: Span) -> Vec<Stmt> {
        let single = match statement {
            StatementKind::If(branches, otherwise) => {
                return self.conditional(branches, otherwise.as_deref().unwrap_or_default(), span);
            }
            StatementKind::Case(subject, arms, other) => {
                return self.case(subject, arms, other.as_deref().unwrap_or_default(), span);
            }
            StatementKind::Repeat(form, body) => return self.repeat(form, body, span),
            StatementKind::Expr(expr) => StmtKind::Eval(self.effect(expr)),
            StatementKind::Apply(operator, place) => {
                let place = Box::new(self.place(place, true));
                let applied = ExprKind::Prefix(Update::Apply(unary(*operator)), place).into();
                StmtKind::Eval(self.timed(applied, span, false))
            }
            StatementKind::Next => return self.counted_jump(StmtKind::Continue, span),
            StatementKind::Quit => {
                let label = self.quit_label();
                return self.counted_jump(StmtKind::Goto(label), span);
            }
            StatementKind::Return(value) => {
                StmtKind::Return(vec![self.outcome(value.as_ref(), span, false)])
            }
            StatementKind::Abort(value) => {
                StmtKind::Abort(self.outcome(value.as_ref(), span, true))
            }
        };
        vec![single.into()]
    }

    fn outcome(&mut self, value: Option<&tree::Expr>, span: Span, is_abort: bool) -> Expr {
        let value = match value {
            Some(value) => self.value(value),
            None => self.result(),
        };
        self.at_exit(value, span, is_abort)
    }

    pub(super) fn test(&mut self, test: &Test) -> Expr {
        let value = self.value(&test.value);
        let value = self.counted(value, Point::Test, test.value.span);
        if test.negated {
            Expr::unary(UnaryOp::LogicalNot, value).at(test.value.span)
        } else {
            value
        }
    }

    /// The block at `index` of the statement at `span`.
    pub(super) fn inner_block(
        &mut self,
        body: &[Statement],
        index: usize,
        span: Span,
    ) -> Vec<Stmt> {
        let mut block = self.block(body);
        block.extend(self.count_to(Point::EndOfBlock(index), span).map(Stmt::eval));
        block
    }

    fn conditional(
        &mut self,
        branches: &[Branch],
        otherwise: &[Statement],
        span: Span,
    ) -> Vec<Stmt> {
        if let [only] = branches {
            let (condition, then) = (self.test(&only.test), self.inner_block(&only.body, 0, span));
            return vec![
                StmtKind::If(condition, then, self.inner_block(otherwise, 1, span)).into(),
            ];
        }
        let (end, mut row) = (self.label("end_if"), Vec::new());
        for (index, branch) in branches.iter().enumerate() {
            let condition = self.test(&branch.test);
            let mut body = self.inner_block(&branch.body, index, span);
            body.push(StmtKind::Goto(end).into());
            row.push(Stmt::when(condition, body));
        }
        row.extend(self.inner_block(otherwise, branches.len(), span));
        row.push(StmtKind::Label(end).into());
        row
    }

    fn case(
        &mut self,
        subject: &tree::Expr,
        arms: &[tree::Arm],
        other: &[Statement],
        span: Span,
    ) -> Vec<Stmt> {
        let subject = self.value(subject);
        let choices: Vec<Choices> = arms
            .iter()
            .map(|arm| arm.choices.iter().map(|choice| self.choice(choice)).collect())
            .collect();
        let bodies: Vec<Vec<Stmt>> = arms
            .iter()
            .enumerate()
            .map(|(at, arm)| self.inner_block(&arm.body, at, span))
            .collect();
        let other = self.inner_block(other, arms.len(), span);
        let values: Option<Vec<_>> = choices.iter().map(|choices| self.listed(choices)).collect();
        // A twin counts the time of each test.
        let Some(values) = values.filter(|_| self.clock.is_none()) else {
            return self.test_in_turn(subject, choices.into_iter().zip(bodies), other, span);
        };
        let arm = |(values, mut body): (Vec<Expr>, Vec<Stmt>)| {
            body.push(StmtKind::Break.into());
            Arm { values, is_default: false, body }
        };
        let default = Arm { values: Vec::new(), is_default: true, body: other };
        vec![
            StmtKind::Switch(
                subject,
                values.into_iter().zip(bodies).map(arm).chain([default]).collect(),
            )
            .into(),
        ]
    }

    /// Every value of these choices, if they are constant and few.
    fn listed(&self, choices: &Choices) -> Option<Vec<Expr>> {
        let mut values = Vec::new();
        for (first, last) in choices {
            let from = self.program.constant_value(first)?;
            let to = self.program.constant_value(last.as_ref().unwrap_or(first))?;
            if from.abs_diff(to) >= WIDEST_SWITCHED_RANGE {
                return None;
            }
            values.extend((from.min(to)..=from.max(to)).map(Expr::int));
        }
        Some(values)
    }

    fn test_in_turn(
        &mut self,
        subject: Expr,
        arms: impl Iterator<Item = (Choices, Vec<Stmt>)>,
        other: Vec<Stmt>,
        statement: Span,
    ) -> Vec<Stmt> {
        let (end, mut steps, mut bodies) = (self.label("end_case"), Vec::new(), Vec::new());
        let subject = self.hold(subject, &mut steps);
        let mut row: Vec<Stmt> = steps.into_iter().map(Stmt::eval).collect();
        let mut tested = 0;
        for (choices, body) in arms {
            let start = self.label("arm");
            for (first, last) in choices {
                let (span, mut steps) = (first.span, Vec::new());
                let matches = match last {
                    Some(last) => is_between(
                        subject.clone(),
                        self.hold(first, &mut steps),
                        self.hold(last, &mut steps),
                    ),
                    None => Expr::binary(BinaryOp::Eq, subject.clone(), first),
                };
                let matches = self.counted(matches, Point::Choice(tested), statement);
                tested += 1;
                row.extend(steps.into_iter().map(Stmt::eval));
                row.push(Stmt::when(matches.at(span), vec![StmtKind::Goto(start).into()]));
            }
            bodies.extend([StmtKind::Goto(end).into(), StmtKind::Label(start).into()]);
            bodies.extend(body);
        }
        row.into_iter().chain(other).chain(bodies).chain([StmtKind::Label(end).into()]).collect()
    }
}
