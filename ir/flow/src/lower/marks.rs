//! Places the [marks](Mark) in a function of the user's.

use retrocc_ir::visit::{self, Node};
use retrocc_ir::{Expr, Stmt, StmtKind};
use retrocc_source::Span;

use super::builder::Builder;
use super::places::Location;
use crate::{Mark, Operand};

impl Builder<'_, '_> {
    pub fn mark(&mut self, mark: Mark, argument: impl Into<Operand>) {
        // Registers are scarce in a bare program, whose locals are only a front end's temporaries.
        let is_spared =
            self.program.bare.is_some() && !matches!(mark, Mark::Enter(_) | Mark::Statement);
        if self.is_marked && !is_spared {
            self.emit(mark.op(), &[argument.into()], 0);
        }
    }

    pub fn mark_entry(&mut self) {
        self.mark(Mark::Enter(self.id), self.instance);
        for id in self.function.locals.keys() {
            if let Location::Memory(memory) = self.local(id) {
                self.mark(Mark::Address(id), memory.address);
            }
        }
    }

    pub fn mark_statement(&mut self, statement: &Stmt) {
        let expr = match &statement.kind {
            // A loop is marked at its test, so that each round is seen.
            StmtKind::Comment(_) | StmtKind::Label(_) | StmtKind::Loop(_) => return,
            _ if !statement.span.is_none() => return self.mark_span(statement.span),
            StmtKind::Eval(expr) | StmtKind::If(expr, ..) | StmtKind::Abort(expr) => Some(expr),
            StmtKind::Return(values) => values.first(),
            _ => None,
        };
        expr.into_iter().for_each(|expr| self.mark_expr(expr, Span::NONE));
    }

    /// Marks an expression that runs as a statement of its own. It is at `otherwise` if no part of it has a span.
    pub fn mark_expr(&mut self, expr: &Expr, otherwise: Span) {
        if !self.is_marked {
            return;
        }
        let mut span = Span::NONE;
        visit::expr(expr, &mut |node| {
            if let Node::Expr(part) = node {
                span = span.or(part.span);
            }
        });
        self.mark_span(span.or(otherwise));
    }

    /// An empty span is no place to stop at.
    pub fn mark_span(&mut self, span: Span) {
        if span.start < span.end {
            self.at(span, |builder| builder.mark(Mark::Statement, 0));
        }
    }
}
