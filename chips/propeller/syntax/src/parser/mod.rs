//! A recursive-descent parser. After an error it goes on with the next line.

mod blocks;
mod data;
mod expressions;
mod habits;
mod statements;

use retrocc_source::{Diagnostic, Diagnostics, Span};

use crate::token::{Block, Kind, Token};
use crate::tree::{Expr, Name};

/// How deep blocks and expressions may nest, so that no later stage runs out of stack.
const DEEPEST: usize = 100;

/// The same for a chain of operators, each of which makes the tree one level taller.
const MOST_OPERATORS: usize = 1000;

type Parsed<T> = Result<T, Diagnostic>;

pub struct Parser<'a> {
    /// Each line ends with [`Kind::LineEnd`], and [`Kind::FileEnd`] comes last.
    tokens: Vec<Token>,
    at: usize,
    diagnostics: &'a mut Diagnostics,
    block: Block,
    depth: usize,
    in_expression: bool,
    /// The operators so far in the outermost expression.
    operators: usize,
    /// In a constant expression, brackets and assignments after a name are not the name's.
    in_constant: bool,
}

impl<'a> Parser<'a> {
    pub fn new(tokens: Vec<Token>, diagnostics: &'a mut Diagnostics) -> Parser<'a> {
        Parser {
            tokens,
            at: 0,
            diagnostics,
            block: Block::Con,
            depth: 0,
            in_expression: false,
            operators: 0,
            in_constant: false,
        }
    }

    /// A constant expression with nothing after it.
    pub fn lone_constant(mut self) -> Parsed<Expr> {
        let value = self.constant()?;
        self.end_line()?;
        Ok(value)
    }

    fn token(&self) -> &Token {
        &self.tokens[self.at]
    }

    fn kind(&self) -> Kind {
        self.token().kind
    }

    fn kind_after(&self) -> Kind {
        self.tokens.get(self.at + 1).map_or(Kind::FileEnd, |token| token.kind)
    }

    /// Passes a token, and gives its span.
    fn advance(&mut self) -> Span {
        let span = self.token().span;
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        span
    }

    /// The span from `start` to the last token that was passed.
    fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.saturating_sub(1)].span)
    }

    fn is(&self, text: &'static str) -> bool {
        self.kind() == Kind::Fixed(text)
    }

    fn eat(&mut self, text: &'static str) -> bool {
        let found = self.is(text);
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, text: &'static str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    fn expected(&self, wanted: &str) -> Diagnostic {
        let token = self.token();
        let message = format!("expected {wanted}, found {}", token.describe());
        Diagnostic::error(token.span, message)
    }

    fn at_line_end(&self) -> bool {
        self.kind() == Kind::LineEnd
    }

    fn at_block_end(&self) -> bool {
        matches!(self.kind(), Kind::Block(_) | Kind::FileEnd)
    }

    fn end_line(&mut self) -> Parsed<()> {
        if !self.at_line_end() {
            return Err(self.expected("the end of the line"));
        }
        self.advance();
        Ok(())
    }

    /// Passes the rest of the line, and tells whether the lexer has reported something in it.
    fn skip_line(&mut self) -> bool {
        let mut reported = false;
        while !matches!(self.kind(), Kind::LineEnd | Kind::FileEnd) {
            reported |= self.kind() == Kind::Invalid;
            self.advance();
        }
        self.advance();
        reported
    }

    /// Reports a problem on the current line, and moves to the next.
    fn recover(&mut self, problem: Diagnostic) {
        let problem = self.line().explain(self.block).unwrap_or(problem);
        if !self.skip_line() {
            self.diagnostics.push(problem);
        }
    }

    fn line(&self) -> habits::Line<'_> {
        let (passed, rest) = self.tokens.split_at(self.at);
        let boundary =
            passed.iter().rposition(|token| matches!(token.kind, Kind::LineEnd | Kind::Block(_)));
        let end = rest.iter().position(|token| token.kind == Kind::LineEnd).unwrap_or(0);
        habits::Line {
            passed: &passed[boundary.map_or(0, |at| at + 1)..],
            rest: &rest[..=end],
            is_heading: boundary.is_some_and(|at| passed[at].kind != Kind::LineEnd),
        }
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == DEEPEST {
            let message = format!("this is nested more than {DEEPEST} deep");
            return Err(Diagnostic::error(self.token().span, message).help("split it into parts"));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// One or more items with commas between them.
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// `[inner]`, if a bracket follows.
    fn bracketed<T>(&mut self, inner: fn(&mut Self) -> Parsed<T>) -> Parsed<Option<T>> {
        if !self.eat("[") {
            return Ok(None);
        }
        let parsed = inner(self)?;
        self.expect("]")?;
        Ok(Some(parsed))
    }

    fn parenthesized<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.expect("(")?;
        let parsed = inner(self)?;
        self.expect(")")?;
        Ok(parsed)
    }

    /// The current token's text, whatever its kind.
    fn take_text(&mut self) -> Name {
        Name { text: self.token().text.clone(), span: self.advance() }
    }

    fn name(&mut self) -> Parsed<Name> {
        match self.kind() {
            Kind::Name => Ok(self.take_text()),
            _ if self.token().is_word() => {
                let message = format!("{} is a reserved word", self.token().describe());
                let problem =
                    Diagnostic::error(self.token().span, message).help("choose another name");
                Err(match self.kind() {
                    Kind::Mnemonic(_) => problem.note("it is an instruction of the assembler"),
                    _ => problem,
                })
            }
            _ => Err(self.expected("a name")),
        }
    }

    fn file_name(&mut self) -> Parsed<Name> {
        if self.token().is_word() || self.token().text.is_empty() {
            return Err(self.expected("a file name in quotes"));
        }
        let name = self.take_text();
        self.at += 2 * (name.text.chars().count() - 1);
        Ok(name)
    }
}
