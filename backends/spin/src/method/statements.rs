//! Statements. `break` and `continue` become jumps, like the source's own.

use retrocc_ir::visit::{self, Node};
use retrocc_ir::{Arm, Expr, Stmt, StmtKind};
use retrocc_spin_syntax::limits;

use super::Method;
use crate::code::{self, Block, Kind};
use crate::range::{ANY, range_of};
use crate::value::Value;

/// The most statements that are written again for an arm that runs on into the next.
const LONGEST_REPEAT: usize = 6;

fn ends_arm(body: &[Stmt]) -> bool {
    let last = body
        .iter()
        .map(|statement| &statement.kind)
        .rfind(|kind| !matches!(kind, StmtKind::Comment(_)));
    matches!(
        last,
        Some(
            StmtKind::Break
                | StmtKind::Continue
                | StmtKind::Return(_)
                | StmtKind::Abort(_)
                | StmtKind::Goto(_)
        )
    )
}

/// The arm at `start`, and those that it runs on into.
fn run_from(arms: &[Arm], start: usize) -> &[Arm] {
    let rest = &arms[start..];
    &rest[..rest.iter().position(|arm| ends_arm(&arm.body)).map_or(rest.len(), |last| last + 1)]
}

fn is_worth_repeating(arms: &[Arm]) -> bool {
    let mut size = 0;
    for arm in arms.iter().take(LONGEST_REPEAT + 1) {
        visit::body(&arm.body, &mut |node| {
            size += match node {
                Node::Stmt(Stmt { kind: StmtKind::Label(_) | StmtKind::Switch(..), .. }) => {
                    LONGEST_REPEAT + 1
                }
                Node::Stmt(_) => 1,
                _ => 0,
            }
        });
    }
    size <= LONGEST_REPEAT && arms.len() <= LONGEST_REPEAT
}

impl<'a> Method<'a, '_> {
    pub(super) fn statements(&mut self, statements: &'a [Stmt]) {
        let outer = self.span;
        let mut rest = statements;
        while let Some((statement, later)) = rest.split_first() {
            (self.span, self.taken) = (statement.span.or(outer.at_start()), 0);
            rest = self.counted_loop(statement, later).unwrap_or_else(|| {
                self.statement(&statement.kind);
                later
            });
        }
        self.span = outer;
    }

    pub(super) fn body(&mut self, statements: &'a [Stmt]) -> Block {
        self.block_of(|method| method.statements(statements))
    }

    fn statement(&mut self, kind: &'a StmtKind) {
        match kind {
            StmtKind::Comment(text) => self.add(Kind::Comment(text.clone())),
            StmtKind::Eval(expr) => self.effect(expr),
            StmtKind::Receive(places, call) => self.receive(places, call),
            StmtKind::Copy(to, from) => self.copy(to, from),
            StmtKind::If(guard, then, otherwise)
                if otherwise.is_empty() && self.guarded_loop(guard, then) => {}
            StmtKind::If(condition, then, otherwise) => {
                let test = self.truth(condition);
                let (then, otherwise) = (self.body(then), self.body(otherwise));
                self.add(Kind::If(test, then, otherwise));
            }
            StmtKind::Loop(parts) => self.repeat(parts),
            StmtKind::Switch(subject, arms) => self.switch(subject, arms),
            StmtKind::Break => self.add(Kind::Goto(self.breaks[self.breaks.len() - 1])),
            StmtKind::Continue => {
                let (step, label) = self.continues[self.continues.len() - 1].clone();
                self.steps(&step);
                // After the step, the source is no longer at this line.
                let span = if step.is_empty() { self.span } else { self.span.at_start() };
                self.block.push(Kind::Goto(label).at(span));
            }
            StmtKind::Label(label) => self.add(Kind::Label(label.as_u32() as usize)),
            StmtKind::Goto(label) => self.add(Kind::Goto(label.as_u32() as usize)),
            StmtKind::Return(values) => self.return_values(values),
            StmtKind::Abort(value) => {
                let value = self.value(value).text;
                self.add(Kind::Exit(if value == "result" {
                    "abort".to_owned()
                } else {
                    format!("abort {value}")
                }));
            }
            StmtKind::TailCall(_) | StmtKind::Verbatim(_) => {
                unreachable!("tail calls are absorbed, and assembler among statements is refused")
            }
        }
    }

    pub(super) fn return_values(&mut self, exprs: &'a [Expr]) {
        let function = self.function;
        let mut values = match exprs {
            [] => vec![Value::int(0); function.results.len()],
            [only] => vec![self.value(only)],
            _ => self.operands(&exprs.iter().collect::<Vec<_>>(), |_, value| value.has_effects),
        };
        values = values
            .into_iter()
            .zip(&function.results)
            .map(|(value, ty)| value.converted(ty))
            .collect();
        for (position, value) in values.iter().enumerate().skip(1) {
            let place = self.object.extra_result(self.id, position);
            self.line(format!("{place} := {}", value.text));
        }
        let text = match (values.first(), function.result) {
            (Some(value), _) if !exprs.is_empty() => format!("return {}", value.text),
            // Stores through its address leave the upper bytes of a narrow result as they were.
            (_, Some(result))
                if range_of(&function.results[0]) != ANY
                    && self.addressed.contains(&crate::storage::Variable::Local(result)) =>
            {
                format!("return {}", Value::term("result").converted(&function.results[0]).text)
            }
            _ => "return".to_owned(),
        };
        self.add(Kind::Exit(text));
    }

    fn switch(&mut self, subject: &'a Expr, arms: &'a [Arm]) {
        let mut subject = self.value(subject);
        let count = arms.iter().filter(|arm| !arm.is_default && !arm.values.is_empty()).count();
        if !(1..=limits::CASES).contains(&count) {
            subject = self.settled(subject);
        }
        let end = self.jumps.label();
        self.breaks.push(end);
        let repeats = (0..arms.len()).all(|start| {
            ends_arm(&arms[start].body) || is_worth_repeating(&run_from(arms, start)[1..])
        });
        let (mut choices, mut other, mut after) = (Vec::new(), Block::new(), Block::new());
        for (position, arm) in arms.iter().enumerate() {
            let values = self.choices(&arm.values);
            let mut body: Block = if repeats {
                run_from(arms, position).iter().flat_map(|arm| self.body(&arm.body)).collect()
            } else {
                let label = self.jumps.label();
                after.push(Kind::Label(label).at(self.span));
                after.extend(self.body(&arm.body));
                vec![Kind::Goto(label).at(self.span)]
            };
            if arm.is_default {
                other = body;
            } else if !values.is_empty() {
                choices.push((values, std::mem::take(&mut body)));
            }
        }
        self.breaks.pop();
        if !repeats && code::runs_on(&other) {
            other.push(Kind::Goto(end).at(self.span));
        }
        // Each further group of arms is a `case` in the `other` of the one before.
        while !choices.is_empty() {
            let group = choices.split_off((choices.len() - 1) / limits::CASES * limits::CASES);
            other = vec![Kind::Case(subject.clone(), group, other).at(self.span)];
        }
        self.block.extend(other.into_iter().chain(after));
        self.add(Kind::Label(end));
    }

    /// The values of an arm, with three or more numbers in a row as a range.
    fn choices(&mut self, exprs: &'a [Expr]) -> String {
        let mut values = Vec::new();
        for expr in exprs {
            let (ahead, value) = self.nested(|method| method.value(expr));
            let number = self.program.constant_value(expr).unwrap_or_default();
            values.push((number, if ahead.is_empty() { value } else { Value::int(number) }.text));
        }
        let written = |run: &[(i32, String)]| match run {
            [(_, first), _, .., (_, last)] => format!("{first}..{last}"),
            _ => run.iter().map(|(_, text)| text.as_str()).collect::<Vec<_>>().join(", "),
        };
        values
            .chunk_by(|(a, _), (b, _)| a.checked_add(1) == Some(*b))
            .map(written)
            .collect::<Vec<_>>()
            .join(", ")
    }
}
