//! Statements. A block is the lines that start further right than the word that opens it.

use retrocc_source::Diagnostic;

use super::{Parsed, Parser};
use crate::token::Kind;
use crate::tree::{Arm, Branch, Expr, ExprKind, Place, Repeat, Statement, StatementKind, Test};

/// The words that carry on a statement after its block.
const CONTINUATIONS: [&str; 5] = ["elseif", "elseifnot", "else", "while", "until"];

impl Parser<'_> {
    /// The statements that start to the right of `column`.
    pub(super) fn statements(&mut self, column: u32) -> Vec<Statement> {
        let mut statements = Vec::new();
        while self.is_inside(column) {
            let own_column = self.token().column;
            match self.nested(Self::statement) {
                Ok(statement) => statements.push(statement),
                Err(problem) => self.skip_statement(problem, own_column),
            }
        }
        statements
    }

    fn is_inside(&self, column: u32) -> bool {
        !self.at_block_end() && self.token().column > column
    }

    /// Passes a faulty statement with all that belongs to it, which would only give more errors.
    fn skip_statement(&mut self, problem: Diagnostic, column: u32) {
        self.recover(problem);
        while self.is_inside(column) || CONTINUATIONS.iter().any(|word| self.is_at(word, column)) {
            self.skip_line();
        }
    }

    fn is_at(&self, word: &'static str, column: u32) -> bool {
        self.is(word) && self.token().column == column
    }

    /// The end of the line, and the block below it.
    fn block(&mut self, column: u32) -> Parsed<Vec<Statement>> {
        self.end_line()?;
        Ok(self.statements(column))
    }

    fn statement(&mut self) -> Parsed<Statement> {
        let (start, column) = (self.token().span, self.token().column);
        let line = self.tokens[self.at..].iter().take_while(|token| token.kind != Kind::LineEnd);
        let span = line.last().map_or(start, |last| start.to(last.span));
        let kind = match self.kind() {
            Kind::Fixed("if" | "ifnot") => self.conditional(column)?,
            Kind::Fixed("case") => self.case(column)?,
            Kind::Fixed("repeat") => self.repeat(column)?,
            Kind::Fixed(word) if CONTINUATIONS.contains(&word) => {
                let opener = if word.starts_with("else") { "an `if`" } else { "a plain `repeat`" };
                let problem = Diagnostic::error(start, format!("this `{word}` belongs to nothing"))
                    .help(format!("it must start in the same column as {opener} above it"));
                return Err(match word {
                    "while" | "until" => {
                        problem.help(format!("to start a loop, write `repeat {word}`"))
                    }
                    _ => problem,
                });
            }
            _ => {
                let kind = self.simple_statement()?;
                self.end_line()?;
                kind
            }
        };
        Ok(Statement { kind, span })
    }

    fn simple_statement(&mut self) -> Parsed<StatementKind> {
        if self.eat("next") {
            return Ok(StatementKind::Next);
        } else if self.eat("quit") {
            return Ok(StatementKind::Quit);
        } else if self.eat("return") {
            return Ok(StatementKind::Return(self.optional_expression()?));
        } else if self.eat("abort") {
            return Ok(StatementKind::Abort(self.optional_expression()?));
        }
        let expression = self.expression()?;
        Ok(match expression.kind {
            ExprKind::Unary(operator, operand) => StatementKind::Apply(operator, place(*operand)?),
            _ => StatementKind::Expr(expression),
        })
    }

    fn optional_expression(&mut self) -> Parsed<Option<Expr>> {
        (!self.at_line_end()).then(|| self.expression()).transpose()
    }

    /// A word such as `if` or `until`, and its condition.
    fn test(&mut self) -> Parsed<Test> {
        let negated = matches!(self.kind(), Kind::Fixed("ifnot" | "elseifnot" | "until"));
        self.advance();
        Ok(Test { negated, value: self.expression()? })
    }

    fn conditional(&mut self, column: u32) -> Parsed<StatementKind> {
        let mut branches = vec![Branch { test: self.test()?, body: self.block(column)? }];
        while self.is_at("elseif", column) || self.is_at("elseifnot", column) {
            branches.push(Branch { test: self.test()?, body: self.block(column)? });
        }
        let mut otherwise = None;
        if self.is_at("else", column) {
            self.advance();
            if self.is("if") {
                return Err(self
                    .expected("the end of the line")
                    .help("write `elseif` as one word"));
            }
            otherwise = Some(self.block(column)?);
        }
        Ok(StatementKind::If(branches, otherwise))
    }

    fn case(&mut self, column: u32) -> Parsed<StatementKind> {
        let start = self.advance();
        let subject = self.expression()?;
        self.end_line()?;
        if !self.is_inside(column) {
            let problem = Diagnostic::error(start, "this `case` has no branches");
            self.diagnostics.push(problem.help("indent lines such as `1: x := 2` below it"));
        }
        let (mut arms, mut other) = (Vec::new(), None);
        while self.is_inside(column) {
            let arm_column = self.token().column;
            let arm = match other {
                None => self.arm(arm_column),
                Some(_) => Err(Diagnostic::error(self.token().span, "this branch is never taken")
                    .help("`other` must be the last")),
            };
            match arm {
                Ok(arm) if arm.choices.is_empty() => other = Some(arm.body),
                Ok(arm) => arms.push(arm),
                Err(problem) => self.skip_statement(problem, arm_column),
            }
        }
        Ok(StatementKind::Case(subject, arms, other))
    }

    /// An arm of a `case`; that of `other` has no choices.
    fn arm(&mut self, column: u32) -> Parsed<Arm> {
        let choices = if self.eat("other") { Vec::new() } else { self.list(Self::choice)? };
        self.expect(":")
            .map_err(|problem| problem.help("a branch is written `1, 4..6: statement`"))?;
        if self.at_line_end() {
            self.advance();
        }
        Ok(Arm { choices, body: self.statements(column) })
    }

    fn repeat(&mut self, column: u32) -> Parsed<StatementKind> {
        self.advance();
        let mut form = match self.kind() {
            Kind::LineEnd => Repeat::Forever,
            Kind::Fixed("while" | "until") => Repeat::TestFirst(self.test()?),
            _ => self.counted_repeat()?,
        };
        let body = self.block(column)?;
        let test_follows = self.is_at("while", column) || self.is_at("until", column);
        if matches!(form, Repeat::Forever) && test_follows {
            form = Repeat::TestLast(self.test()?);
            self.end_line()?;
        }
        Ok(StatementKind::Repeat(Box::new(form), body))
    }

    fn counted_repeat(&mut self) -> Parsed<Repeat> {
        let subject = self.expression()?;
        if !self.eat("from") {
            return Ok(Repeat::Times(subject));
        }
        let variable = place(subject)?.into();
        let first = self.expression()?;
        self.expect("to")?;
        let last = self.expression()?;
        let step = self.eat("step").then(|| self.expression()).transpose()?.map(Box::new);
        Ok(Repeat::Range { variable, first, last, step })
    }
}

/// The variable that `expression` reads.
pub(super) fn place(expression: Expr) -> Parsed<Place> {
    match expression.kind {
        ExprKind::Name(name) => Ok(Place::Named { name, size: None, index: None }),
        ExprKind::Read(place) => Ok(*place),
        ExprKind::Call(_) => {
            Err(Diagnostic::error(expression.span, "a call cannot be assigned to")
                .help("an element of an array is written `name[index]`"))
        }
        _ => Err(Diagnostic::error(expression.span, "a variable is needed here")),
    }
}
