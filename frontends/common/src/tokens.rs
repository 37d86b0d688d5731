//! The tokens of a file, as a parser that descends reads them.

use retrocc_source::{Diagnostic, Span};

/// A piece of a source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Token {
    /// Its text, which is empty only at the end of the file.
    pub text: String,
    /// Where it stands.
    pub span: Span,
}

/// The tokens that are still to be read. After the last, an empty one comes again and again.
#[derive(Clone, Debug)]
pub struct Tokens {
    /// The next one is last.
    ahead: Vec<Token>,
    end: Token,
}

impl Tokens {
    /// The pieces of `text` at these spans. The file ends at `end`.
    pub fn new(text: &str, spans: &[Span], end: Span) -> Tokens {
        let token = |&span: &Span| Token { text: text[span.range()].to_owned(), span };
        let ahead = spans.iter().rev().map(token).collect();
        Tokens { ahead, end: Token { text: String::new(), span: end } }
    }

    /// The next token, which stays the next.
    pub fn peek(&self) -> &Token {
        self.ahead.last().unwrap_or(&self.end)
    }

    /// Takes the next token.
    pub fn advance(&mut self) -> Token {
        self.ahead.pop().unwrap_or_else(|| self.end.clone())
    }

    /// Takes the next token if it has this text, and tells whether it did.
    pub fn eat(&mut self, text: &str) -> bool {
        let is_next = self.peek().text == text;
        if is_next {
            self.advance();
        }
        is_next
    }

    /// Takes the next token, which must have this text.
    pub fn expect(&mut self, text: &str) -> Result<(), Diagnostic> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&described(text))) }
    }

    /// The error at the next token, where `wanted` should be: "expected a number here, not `}`".
    pub fn expected(&self, wanted: &str) -> Diagnostic {
        let Token { text, span } = self.peek();
        Diagnostic::error(*span, format!("expected {wanted} here, not {}", described(text)))
    }
}

fn described(text: &str) -> String {
    if text.is_empty() { "the end of the file".to_owned() } else { format!("`{text}`") }
}
