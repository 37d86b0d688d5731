//! Removes forward jumps with guard variables. One that is not `quit`, `next`, `return` or simply
//! running on sets a variable, and the statements up to its label are passed over.
//!
//! ```text
//!   repeat                        repeat
//!     if a                          if a
//!       goto done                     skip := 1
//!     ...                 =>          quit
//!   x := 2                          ...
//! done:                           ifnot skip
//!                                   x := 2
//! ```

use std::collections::BTreeSet;

use retrocc_ir::BinaryOp;
use retrocc_source::Span;

use super::Jumps;
use crate::code::{self, Block, Form, Kind, Label, Statement};
use crate::value::Value;

type Labels = BTreeSet<Label>;

/// The labels that the start of `rest` stands for.
pub fn labels_at(rest: &[Statement]) -> Vec<Label> {
    let mut labels = Vec::new();
    for statement in rest {
        match statement.kind {
            Kind::Comment(_) => {}
            Kind::Label(label) => labels.push(label),
            Kind::Goto(label) => {
                labels.push(label);
                break;
            }
            _ => break,
        }
    }
    labels
}

pub fn trailing_labels(block: &[Statement]) -> Vec<Label> {
    let last = block
        .iter()
        .rposition(|statement| !matches!(statement.kind, Kind::Comment(_) | Kind::Label(_)));
    labels_at(&block[last.map_or(0, |last| last + 1)..])
}

/// The innermost loop, or else the method.
#[derive(Default)]
struct Scope {
    is_loop: bool,
    quit: Vec<Label>,
    next: Vec<Label>,
    /// The labels that stand inside it.
    labels: Labels,
    /// The labels outside that it is left for, with the variable set.
    escapes: Labels,
    has_next: bool,
}

fn exit(word: &str, span: Span) -> Statement {
    Kind::Exit(word.to_owned()).at(span)
}

/// The test of `if test: quit`.
fn quit_test(statement: Option<&Statement>) -> Option<Value> {
    let Kind::If(test, then, otherwise) = &statement?.kind else { return None };
    let only_quits =
        matches!(&then[..], [Statement { kind: Kind::Exit(word), .. }] if word == "quit");
    (only_quits && otherwise.is_empty()).then(|| test.clone())
}

impl Jumps {
    pub(super) fn resolve_method(&mut self, body: Block) -> Block {
        let mut scope = Scope { next: trailing_labels(&body), ..Scope::default() };
        let (mut body, _) = self.resolve(body, &[], &mut scope);
        if !self.skip_numbers.is_empty() {
            body.insert(0, self.set_skip(0, Span::NONE));
        }
        body
    }

    fn set_skip(&self, number: usize, span: Span) -> Statement {
        Kind::Simple(format!("{} := {number}", self.skip)).at(span)
    }

    fn quit_if_skipping(&self) -> Statement {
        Kind::If(Value::term(&self.skip), vec![exit("quit", Span::NONE)], Vec::new()).at(Span::NONE)
    }

    /// `ends` are the labels that running off the end comes to. Also gives those that may be
    /// being skipped to at the end.
    fn resolve(&mut self, block: Block, ends: &[Label], scope: &mut Scope) -> (Block, Labels) {
        let mut after = Vec::with_capacity(block.len());
        let mut here = ends.to_vec();
        for statement in block.iter().rev() {
            after.push(
                if statement.blocks().is_empty() && !matches!(statement.kind, Kind::Goto(_)) {
                    Vec::new()
                } else {
                    here.clone()
                },
            );
            match statement.kind {
                Kind::Comment(_) => {}
                Kind::Label(label) => {
                    here.push(label);
                    scope.labels.insert(label);
                }
                Kind::Goto(label) if here.contains(&label) => {}
                Kind::Goto(label) => here = vec![label],
                _ => here.clear(),
            }
        }
        let (mut result, mut pending, mut is_guard_open) = (Block::new(), Labels::new(), false);
        for (statement, ends) in block.into_iter().zip(after.into_iter().rev()) {
            // What is added here is no place for a debugger to stop at.
            let span = statement.span.at_start();
            if let Kind::Label(label) = statement.kind {
                if pending.remove(&label) {
                    let arrival = self.set_skip(0, span);
                    let test = Value::term(&self.skip)
                        .binary(BinaryOp::Eq, Value::int(self.skip_numbers[&label] as i32));
                    result.push(if pending.is_empty() {
                        arrival
                    } else {
                        Kind::If(test, vec![arrival], Vec::new()).at(span)
                    });
                    is_guard_open = false;
                }
                continue;
            }
            let (mut statements, mut raised) = self.resolve_statement(statement, &ends, scope);
            if scope.is_loop && !raised.is_empty() && raised.is_disjoint(&scope.labels) {
                statements.push(self.quit_if_skipping());
                scope.escapes.append(&mut raised);
            }
            match result.last_mut().map(|last| &mut last.kind) {
                _ if statements.is_empty() => {}
                Some(Kind::If(_, guarded, _)) if is_guard_open => guarded.append(&mut statements),
                _ if pending.is_empty() => result.append(&mut statements),
                _ => {
                    result.push(
                        Kind::If(Value::term(&self.skip).negated(), statements, Vec::new())
                            .at(span),
                    );
                    is_guard_open = true;
                }
            }
            is_guard_open &= raised.is_empty();
            pending.append(&mut raised);
        }
        (result, pending)
    }

    fn resolve_statement(
        &mut self,
        mut statement: Statement,
        ends: &[Label],
        scope: &mut Scope,
    ) -> (Block, Labels) {
        let span = statement.span;
        match statement.kind {
            Kind::Goto(label) => return self.resolve_jump(label, span, ends, scope),
            Kind::Repeat(form, body) => return self.resolve_loop(form, body, span, ends),
            _ => {}
        }
        let mut raised = Labels::new();
        for inner in statement.blocks_mut() {
            let (resolved, mut pending) = self.resolve(std::mem::take(inner), ends, scope);
            *inner = resolved;
            raised.append(&mut pending);
        }
        let statements = match statement.kind {
            Kind::If(test, then, otherwise)
                if then.is_empty() && otherwise.is_empty() && !test.has_effects =>
            {
                Vec::new()
            }
            Kind::If(test, then, otherwise) if then.is_empty() => {
                vec![Kind::If(test.negated(), otherwise, then).at(span)]
            }
            kind => vec![kind.at(span)],
        };
        (statements, raised)
    }

    fn resolve_jump(
        &mut self,
        label: Label,
        span: Span,
        ends: &[Label],
        scope: &mut Scope,
    ) -> (Block, Labels) {
        let statements = if ends.contains(&label) {
            Vec::new()
        } else if scope.quit.contains(&label) {
            vec![exit("quit", span)]
        } else if scope.next.contains(&label) {
            scope.has_next = true;
            vec![exit(if scope.is_loop { "next" } else { "return" }, span)]
        } else {
            let fresh = self.skip_numbers.len() + 1;
            let number = *self.skip_numbers.entry(label).or_insert(fresh);
            if !scope.is_loop || scope.labels.contains(&label) {
                return (vec![self.set_skip(number, span)], Labels::from([label]));
            }
            scope.escapes.insert(label);
            vec![self.set_skip(number, span), exit("quit", span)]
        };
        (statements, Labels::new())
    }

    fn resolve_loop(
        &mut self,
        mut form: Form,
        body: Block,
        span: Span,
        ends: &[Label],
    ) -> (Block, Labels) {
        let mut scope = Scope {
            is_loop: true,
            quit: ends.to_vec(),
            next: trailing_labels(&body),
            ..Scope::default()
        };
        let (mut body, mut pending) = self.resolve(body, &[], &mut scope);
        if !pending.is_empty() {
            body.push(self.quit_if_skipping());
            scope.escapes.append(&mut pending);
        }
        if matches!(form, Form::Forever) {
            lift_final_branch(&mut body);
            if let Some(test) = quit_test(body.first()) {
                body.remove(0);
                form = Form::TestFirst(test.negated());
            } else if !scope.has_next
                && let Some(test) = quit_test(body.last())
            {
                body.pop();
                form = Form::TestLast(test.negated());
            }
        }
        (vec![Kind::Repeat(form, body).at(span)], scope.escapes)
    }
}

/// Where the last `if` leaves by one branch, the other can simply follow it.
fn lift_final_branch(body: &mut Block) {
    let Some(Statement { kind: Kind::If(test, then, otherwise), .. }) = body.last_mut() else {
        return;
    };
    if code::runs_on(then) && !code::runs_on(otherwise) {
        *test = test.clone().negated();
        std::mem::swap(then, otherwise);
    }
    if !code::runs_on(then) {
        let rest = std::mem::take(otherwise);
        body.extend(rest);
    }
}
