//! Makes the nodes of the syntax tree for the grammar, and keeps the tree from growing too deep.

use std::cell::Cell;

use retrocc_ir::Radix;
use retrocc_source::{Diagnostic, Span};

use crate::ast::{Block, Expr, ExprKind, Stmt, StmtKind};
use crate::lex::Token;

/// How many levels an expression may have, and a statement. Each term of a sum is a level, and
/// so is each `else if`.
const MAX_DEPTH: usize = 4096;

pub struct Builder<'a> {
    tokens: &'a [Token],
    /// The first node that was too deep, and what to do about it.
    too_deep: Cell<Option<(Span, &'static str, &'static str)>>,
}

impl<'a> Builder<'a> {
    pub fn new(tokens: &'a [Token]) -> Builder<'a> {
        Builder { tokens, too_deep: Cell::new(None) }
    }

    pub fn depth_error(&self) -> Option<Diagnostic> {
        let (span, what, advice) = self.too_deep.get()?;
        Some(
            Diagnostic::error(span, format!("this {what} has more than {MAX_DEPTH} levels"))
                .help(advice),
        )
    }

    fn refuse(&self, span: Span, what: &'static str, advice: &'static str) {
        self.too_deep.set(self.too_deep.get().or(Some((span, what, advice))));
    }

    /// The span of the tokens from `start` up to `end`.
    pub fn span(&self, start: usize, end: usize) -> Span {
        self.tokens[start].span.to(self.tokens[end.max(start + 1) - 1].span)
    }

    pub fn expression(&self, start: usize, kind: ExprKind, end: usize) -> Expr {
        self.named(start, *self.inner(start, kind, end), end)
    }

    pub fn parenthesized(&self, start: usize, inner: Expr, end: usize) -> Expr {
        self.named(start, Expr { span: self.span(start, end), ..inner }, end)
    }

    /// An expression that has no tokens of its own, so that no macro stands for it.
    pub fn inner(&self, start: usize, kind: ExprKind, end: usize) -> Box<Expr> {
        let (span, depth) = (self.span(start, end), 1 + deepest_operand(&kind));
        if depth > MAX_DEPTH {
            self.refuse(
                self.span(end - 1, end),
                "expression",
                "each operator is a level: work parts of it out in variables",
            );
            return Box::new(Expr { kind: ExprKind::Number(0, Radix::Decimal), span, depth: 0 });
        }
        Box::new(Expr { kind, span, depth })
    }

    /// Notes the macros that expand to exactly these tokens.
    fn named(&self, start: usize, mut expr: Expr, end: usize) -> Expr {
        for (name, _) in
            self.tokens[start].expansions.iter().filter(|(_, length)| start + length == end)
        {
            let (span, depth) = (expr.span, expr.depth + 1);
            expr = Expr { kind: ExprKind::Macro(name.clone(), Box::new(expr)), span, depth };
        }
        expr
    }

    pub fn statement(&self, start: usize, kind: StmtKind, end: usize) -> Stmt {
        let (span, depth) = (self.span(start, end), 1 + deepest_statement(&kind));
        if depth > MAX_DEPTH {
            self.refuse(
                span,
                "statement",
                "each `else if` is a level: use a `switch`, or move parts of it to other methods",
            );
            return Stmt { kind: StmtKind::Empty, span, depth: 0 };
        }
        Stmt { kind, span, depth }
    }
}

fn deepest_operand(kind: &ExprKind) -> usize {
    use ExprKind::*;
    let of_range = |(first, last): &(Expr, Option<Expr>)| {
        last.iter().fold(first.depth, |depth, last| depth.max(last.depth))
    };
    match kind {
        Number(..) | Text(_) | Name(_) | SizeOfType(_) => 0,
        Macro(_, a)
        | Plus(a)
        | Unary(_, a)
        | Change(_, a)
        | AddressOf(a)
        | Deref(a)
        | Cast(_, a) => a.depth,
        SizeOf(a) | Direct(_, a) | Member(a, _) | Arrow(a, _) | Trap(a) => a.depth,
        Binary(_, a, b) | Assign(_, a, b) | Comma(a, b) => a.depth.max(b.depth),
        Conditional(a, b, c) => a.depth.max(b.depth).max(c.depth),
        Index(a, index) => a.depth.max(of_range(index)),
        Call(a, args) => args.iter().map(|arg| arg.depth).fold(a.depth, usize::max),
        Lookup(a, key, items) => {
            items.iter().map(of_range).fold(a.depth.max(key.depth), usize::max)
        }
    }
}

fn deepest_statement(kind: &StmtKind) -> usize {
    match kind {
        StmtKind::Block(Block { statements, .. })
        | StmtKind::Switch(_, Block { statements, .. }) => {
            statements.iter().map(|statement| statement.depth).max().unwrap_or(0)
        }
        StmtKind::If(_, then, Some(otherwise)) => then.depth.max(otherwise.depth),
        StmtKind::If(_, body, None)
        | StmtKind::While(_, body)
        | StmtKind::DoWhile(body, _)
        | StmtKind::For { body, .. } => body.depth,
        _ => 0,
    }
}
