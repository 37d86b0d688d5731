//! Loops with a test, or without any.

use retrocc_ir::{Expr, Loop, Stmt};

use super::Method;
use crate::code::{Block, Form, Kind, Label};

impl<'a> Method<'a, '_> {
    pub(super) fn steps(&mut self, steps: &[&'a Expr]) {
        let span = self.span;
        for step in steps {
            // One that the source does not show is no place for a debugger to stop at.
            (self.span, self.taken) = (step.span.or(span.at_start()), 0);
            self.effect(step);
        }
        self.span = span;
    }

    /// The body with its step, and the label that a `break` goes to.
    pub(super) fn loop_body(&mut self, body: &'a [Stmt], step: &[&'a Expr]) -> (Block, Label) {
        let (again, end) = (self.jumps.label(), self.jumps.label());
        self.breaks.push(end);
        self.continues.push((step.to_vec(), again));
        let block = self.block_of(|method| {
            method.statements(body);
            method.steps(step);
            method.add(Kind::Label(again));
        });
        self.breaks.pop();
        self.continues.pop();
        (block, end)
    }

    pub(super) fn repeat(&mut self, parts: &'a Loop) {
        let condition = parts.condition.as_ref().filter(|condition| {
            self.program.constant_value(condition).is_none_or(|known| known == 0)
        });
        // What is computed ahead of the test may come to lie far from the loop's heading.
        let span = self.span;
        self.span = if parts.tests_last { span.at_start() } else { span };
        let (mut ahead, test) =
            self.nested(|method| condition.map(|condition| method.truth(condition)));
        self.span = span;
        let (mut body, end) = self.loop_body(&parts.body, &Vec::from_iter(&parts.step));
        let form = match test {
            None => Form::Endless,
            Some(test) if parts.tests_last => {
                body.append(&mut ahead);
                Form::TestLast(test)
            }
            Some(test) if ahead.is_empty() => Form::TestFirst(test),
            Some(test) => {
                ahead.push(
                    Kind::If(test.negated(), vec![Kind::Goto(end).at(self.span)], Vec::new())
                        .at(self.span),
                );
                body.splice(0..0, ahead);
                Form::Forever
            }
        };
        self.add(Kind::Repeat(form, body));
        self.add(Kind::Label(end));
    }
}
