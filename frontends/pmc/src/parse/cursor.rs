//! The parser's state, and its ways to look at tokens and take them.

use retrocc_source::{Diagnostic, Span};

use super::mistakes::Stop;
use super::scopes::Scopes;
use super::words::is_name;
use crate::ast::Name;
use crate::lex::Token;

pub enum Failure {
    /// A token does not fit, which may be mended.
    Stopped(Stop),
    Refused(Box<Diagnostic>),
}

pub type Parsed<T> = Result<T, Failure>;

pub struct Parser<'a> {
    pub tokens: &'a [Token],
    /// The position of the next token.
    pub at: usize,
    /// What has been looked for there, in vain.
    expected: Vec<&'static str>,
    pub scopes: &'a mut Scopes,
    pub is_privileged: bool,
    /// Whether the names that are declared are members, which are in no scope.
    pub is_in_record: bool,
    pub open_parts: usize,
    pub open_statements: usize,
    /// The levels of the deepest expression so far.
    pub deepest: usize,
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Parser<'a> {
    pub fn new(tokens: &'a [Token], scopes: &'a mut Scopes, is_privileged: bool) -> Parser<'a> {
        Parser {
            tokens,
            at: 0,
            expected: Vec::new(),
            scopes,
            is_privileged,
            is_in_record: false,
            open_parts: 0,
            open_statements: 0,
            deepest: 0,
            warnings: Vec::new(),
        }
    }

    /// The token that lies `distance` after the next one.
    pub fn ahead(&self, distance: usize) -> Option<&'a Token> {
        self.tokens.get(self.at + distance)
    }

    pub fn sees(&self, distance: usize, spellings: &[&str]) -> bool {
        self.ahead(distance).is_some_and(|token| token.is_any(spellings))
    }

    /// The distance of the first token from `distance` on that is none of these.
    pub fn beyond(&self, mut distance: usize, spellings: &[&str]) -> usize {
        while self.sees(distance, spellings) {
            distance += 1;
        }
        distance
    }

    pub fn advance(&mut self) {
        self.at += 1;
        self.expected.clear();
    }

    /// Notes for a message that something would have fitted here.
    pub fn missed(&mut self, what: &'static str) {
        self.expected.push(what);
    }

    pub fn stop<T>(&mut self, wanted: &'static str) -> Parsed<T> {
        self.missed(wanted);
        Err(Failure::Stopped(Stop { position: self.at, expected: self.expected.clone() }))
    }

    pub fn eat(&mut self, spelling: &'static str) -> bool {
        let is_there = self.sees(0, &[spelling]);
        if is_there {
            self.advance();
        } else {
            self.missed(spelling);
        }
        is_there
    }

    pub fn expect(&mut self, spelling: &'static str) -> Parsed<()> {
        if self.eat(spelling) { Ok(()) } else { self.stop(spelling) }
    }

    /// Takes the next token, whatever it is, as a name.
    pub fn word(&mut self) -> Name {
        let token = &self.tokens[self.at];
        self.advance();
        token.into()
    }

    pub fn optional_name(&mut self) -> Option<Name> {
        self.missed("name");
        self.ahead(0).is_some_and(is_name).then(|| self.word())
    }

    pub fn name(&mut self) -> Parsed<Name> {
        self.optional_name().map_or_else(|| self.stop("name"), Ok)
    }

    /// One or more, with commas between them.
    pub fn list<T>(&mut self, mut element: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut elements = vec![element(self)?];
        while self.eat(",") {
            elements.push(element(self)?);
        }
        Ok(elements)
    }

    /// The span of the tokens that were taken from `start` on, or of that one if there are none.
    pub fn since(&self, start: usize) -> Span {
        let start = start.min(self.tokens.len() - 1);
        self.tokens[start].span.to(self.tokens[self.at.max(start + 1) - 1].span)
    }

    pub fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        self.scopes.open();
        let outcome = inside(self);
        self.scopes.close();
        outcome
    }
}
