//! Statements. A chain of tests becomes a row of jumps, so that its length adds no depth.

use retrocc_ir::{Arm, BinaryOp, Expr, ExprKind, Stmt, StmtKind, UnaryOp, Update};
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
            let parts = self.statement(&statement.kind).into_iter();
            block.extend(parts.map(|part| Stmt { span: part.span.or(statement.span), ..part }));
        }
        block
    }

    fn statement(&mut self, statement: &StatementKind) -> Vec<Stmt> {
        let single = match statement {
            StatementKind::If(branches, otherwise) => {
                return self.conditional(branches, otherwise.as_deref().unwrap_or_default());
            }
            StatementKind::Case(subject, arms, other) => {
                return self.case(subject, arms, other.as_deref().unwrap_or_default());
            }
            StatementKind::Repeat(form, body) => return self.repeat(form, body),
            StatementKind::Expr(expr) => StmtKind::Eval(self.effect(expr)),
            StatementKind::Apply(operator, place) => {
                let place = Box::new(self.place(place, true));
                StmtKind::Eval(ExprKind::Prefix(Update::Apply(unary(*operator)), place).into())
            }
            StatementKind::Next => StmtKind::Continue,
            StatementKind::Quit => StmtKind::Goto(self.quit_label()),
            StatementKind::Return(value) => StmtKind::Return(vec![self.outcome(value.as_ref())]),
            StatementKind::Abort(value) => StmtKind::Abort(self.outcome(value.as_ref())),
        };
        vec![single.into()]
    }

    fn outcome(&mut self, value: Option<&tree::Expr>) -> Expr {
        match value {
            Some(value) => self.value(value),
            None => self.result(),
        }
    }

    pub(super) fn test(&mut self, test: &Test) -> Expr {
        let value = self.value(&test.value);
        if test.negated {
            Expr::unary(UnaryOp::LogicalNot, value).at(test.value.span)
        } else {
            value
        }
    }

    fn conditional(&mut self, branches: &[Branch], otherwise: &[Statement]) -> Vec<Stmt> {
        if let [only] = branches {
            return vec![
                StmtKind::If(self.test(&only.test), self.block(&only.body), self.block(otherwise))
                    .into(),
            ];
        }
        let (end, mut row) = (self.label("end_if"), Vec::new());
        for branch in branches {
            let (condition, mut body) = (self.test(&branch.test), self.block(&branch.body));
            body.push(StmtKind::Goto(end).into());
            row.push(Stmt::when(condition, body));
        }
        row.extend(self.block(otherwise));
        row.push(StmtKind::Label(end).into());
        row
    }

    fn case(&mut self, subject: &tree::Expr, arms: &[tree::Arm], other: &[Statement]) -> Vec<Stmt> {
        let subject = self.value(subject);
        let choices: Vec<Choices> = arms
            .iter()
            .map(|arm| arm.choices.iter().map(|choice| self.choice(choice)).collect())
            .collect();
        let bodies: Vec<Vec<Stmt>> = arms.iter().map(|arm| self.block(&arm.body)).collect();
        let other = self.block(other);
        let Some(values) =
            choices.iter().map(|choices| self.listed(choices)).collect::<Option<Vec<_>>>()
        else {
            return self.test_in_turn(subject, choices.into_iter().zip(bodies), other);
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
    ) -> Vec<Stmt> {
        let (end, mut steps, mut bodies) = (self.label("end_case"), Vec::new(), Vec::new());
        let subject = self.hold(subject, &mut steps);
        let mut row: Vec<Stmt> = steps.into_iter().map(Stmt::eval).collect();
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
                row.extend(steps.into_iter().map(Stmt::eval));
                row.push(Stmt::when(matches.at(span), vec![StmtKind::Goto(start).into()]));
            }
            bodies.extend([StmtKind::Goto(end).into(), StmtKind::Label(start).into()]);
            bodies.extend(body);
        }
        row.into_iter().chain(other).chain(bodies).chain([StmtKind::Label(end).into()]).collect()
    }
}
