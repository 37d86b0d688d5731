//! Statements. A `case` keeps two longs on the stack while it runs, and `repeat count` one.

use retrocc_propeller_isa::bytecode::{self as op, Access, modify};
use retrocc_source::{Diagnostic, Diagnostics, Span};
use retrocc_spin_syntax::limits;
use retrocc_spin_syntax::tree::{Arm, Branch, Expr, Repeat, Statement, StatementKind, Test};

use super::code::{Reference, Target};
use super::{Emitted, Emitter};
use crate::timing::Point;

/// A block that `next` and `quit` have to know of.
#[derive(Clone, Copy)]
pub enum Enclosing {
    Case,
    Loop { next: Target, quit: Target, is_counted: bool },
}

impl Emitter<'_> {
    /// Compiles `statements`; what comes after them belongs to `owner` again.
    pub(super) fn block(&mut self, statements: &[Statement], owner: Span) {
        for statement in statements {
            if self.diagnostics.error_count() > Diagnostics::LIMIT {
                break;
            }
            self.code.attribute(statement.span);
            let emitted = self.statement(statement);
            self.report(emitted);
        }
        self.code.attribute(owner);
    }

    /// Goes on after an error, so that those in the block below are found too.
    fn report(&mut self, emitted: Emitted) {
        self.diagnostics.extend(emitted.err());
    }

    fn statement(&mut self, statement: &Statement) -> Emitted {
        let span = statement.span;
        match &statement.kind {
            StatementKind::Expr(expr) => self.effect(expr),
            StatementKind::Apply(operator, place) => {
                self.modify(place, modify::MATH + *operator as u8)?;
                self.mark_access(place, span);
                Ok(())
            }
            StatementKind::If(branches, otherwise) => self
                .nested(span, |emitter| emitter.conditional(branches, otherwise.as_deref(), span)),
            StatementKind::Case(subject, arms, other) => {
                self.nested(span, |emitter| emitter.case(subject, arms, other.as_deref(), span))
            }
            StatementKind::Repeat(form, body) => {
                self.nested(span, |emitter| emitter.repeat(form, body, span))
            }
            StatementKind::Next => self.leave(false, span),
            StatementKind::Quit => self.leave(true, span),
            StatementKind::Return(value) => {
                self.exit(value.as_ref(), [op::RETURN, op::RETURN_VALUE], span)
            }
            StatementKind::Abort(value) => {
                self.exit(value.as_ref(), [op::ABORT, op::ABORT_VALUE], span)
            }
        }
    }

    fn exit(&mut self, value: Option<&Expr>, [plain, with_value]: [u8; 2], span: Span) -> Emitted {
        self.values(value)?;
        self.code.put(&[if value.is_some() { with_value } else { plain }]);
        self.code.mark(Point::Exit, span);
        Ok(())
    }

    fn jump_if(&mut self, test: &Test, holds: bool, target: Target) {
        self.code.attribute(test.value.span);
        let emitted = self.value(&test.value);
        self.report(emitted);
        self.code.jump(
            if test.negated == holds { op::JUMP_IF_ZERO } else { op::JUMP_IF_NOT_ZERO },
            target,
        );
        self.code.mark(Point::Test, test.value.span);
    }

    fn conditional(
        &mut self,
        branches: &[Branch],
        otherwise: Option<&[Statement]>,
        span: Span,
    ) -> Emitted {
        self.check_portable(branches.len() - 1, limits::ELSEIFS, "`elseif`s", span);
        let end = self.code.target();
        for (index, branch) in branches.iter().enumerate() {
            let skip = self.code.target();
            self.jump_if(&branch.test, false, skip);
            self.block(&branch.body, span);
            if index + 1 < branches.len() || otherwise.is_some() {
                self.code.jump(op::JUMP, end);
            }
            self.code.mark(Point::EndOfBlock(index), span);
            self.code.place(skip);
        }
        self.block(otherwise.unwrap_or_default(), span);
        self.code.mark(Point::EndOfBlock(branches.len()), span);
        self.code.place(end);
        Ok(())
    }

    fn case(
        &mut self,
        subject: &Expr,
        arms: &[Arm],
        other: Option<&[Statement]>,
        span: Span,
    ) -> Emitted {
        self.check_portable(arms.len(), limits::CASES, "branches in a `case`", span);
        let end = self.code.target();
        self.code.refer(Reference::Pushed, end);
        self.value(subject)?;
        let starts: Vec<_> = arms.iter().map(|_| self.code.target()).collect();
        let mut tested = 0;
        for (arm, &start) in arms.iter().zip(&starts) {
            for choice in &arm.choices {
                self.code.attribute(choice.first.span);
                let bytecode = self.choice(choice, op::CASE_VALUE, op::CASE_RANGE)?;
                self.code.jump(bytecode, start);
                self.code.mark(Point::Choice(tested), span);
                tested += 1;
            }
        }
        self.enclosing.push(Enclosing::Case);
        self.block(other.unwrap_or_default(), span);
        self.code.put(&[op::CASE_DONE]);
        self.code.mark(Point::EndOfBlock(arms.len()), span);
        for (index, (arm, start)) in arms.iter().zip(starts).enumerate() {
            self.code.place(start);
            self.block(&arm.body, span);
            self.code.put(&[op::CASE_DONE]);
            self.code.mark(Point::EndOfBlock(index), span);
        }
        self.enclosing.pop();
        self.code.place(end);
        Ok(())
    }

    fn repeat(&mut self, form: &Repeat, body: &[Statement], span: Span) -> Emitted {
        let (next, quit) = (self.code.target(), self.code.target());
        match form {
            Repeat::Forever | Repeat::TestFirst(_) | Repeat::TestLast(_) => {}
            Repeat::Times(count) => {
                self.value(count)?;
                self.code.jump(op::LOOP_START, quit);
            }
            Repeat::Range { variable, first, .. } => {
                self.value(first)?;
                self.access(variable, Access::Write)?;
            }
        }
        self.code.mark(Point::StartOfLoop, span);
        if let Repeat::TestFirst(test) = form {
            self.jump_if(test, false, quit);
        }
        let top = self.code.target();
        self.enclosing.push(Enclosing::Loop {
            next,
            quit,
            is_counted: matches!(form, Repeat::Times(_)),
        });
        self.block(body, span);
        self.enclosing.pop();
        match form {
            Repeat::Forever | Repeat::TestFirst(_) => self.code.jump(op::JUMP, next),
            _ => self.code.place(next),
        }
        self.code.mark(Point::EndOfBlock(0), span);
        match form {
            Repeat::Forever | Repeat::TestFirst(_) => {}
            Repeat::TestLast(test) => self.jump_if(test, true, top),
            Repeat::Times(_) => self.code.jump(op::LOOP_NEXT, top),
            Repeat::Range { variable, first, last, step } => {
                self.values(step.as_deref().into_iter().chain([first, last]))?;
                self.modify(
                    variable,
                    if step.is_some() { modify::REPEAT_STEP } else { modify::REPEAT },
                )?;
                self.code.refer(Reference::Relative, top);
            }
        }
        self.code.mark(Point::EndOfRound, span);
        self.code.place(quit);
        Ok(())
    }

    fn leave(&mut self, is_quit: bool, span: Span) -> Emitted {
        let cases = self
            .enclosing
            .iter()
            .rev()
            .take_while(|block| matches!(block, Enclosing::Case))
            .count();
        let Some(&Enclosing::Loop { next, quit, is_counted }) =
            self.enclosing.iter().rev().nth(cases)
        else {
            let word = if is_quit { "quit" } else { "next" };
            return Err(Diagnostic::error(span, format!("this `{word}` is not inside a `repeat`")));
        };
        if cases > 0 {
            self.code.constant(8 * cases as i32);
            self.code.put(&[op::POP]);
        }
        match (is_quit, is_counted) {
            (false, _) => self.code.jump(op::JUMP, next),
            (true, false) => self.code.jump(op::JUMP, quit),
            // The count is never zero, so this jumps, and drops it.
            (true, true) => self.code.jump(op::JUMP_IF_NOT_ZERO, quit),
        }
        self.code.mark(Point::Exit, span);
        Ok(())
    }
}
