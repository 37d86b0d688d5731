//! Tokens, as the lexer makes them and the preprocessor passes them on.

use std::rc::Rc;

use retrocc_ir::Radix;
use retrocc_source::{Diagnostic, Span};

#[derive(Clone, Debug)]
pub enum Kind {
    /// A name or a keyword.
    Word,
    Number(i32, Radix),
    Text(Rc<[u8]>),
    /// An operator or a mark of punctuation.
    Symbol(&'static str),
    /// The token's text is that of the comment, without its markers.
    Comment,
    /// The brace that opens an `asm` method.
    AsmOpen,
    /// The brace that closes it.
    AsmClose,
    /// A piece of assembler that means nothing to PMC, white space included.
    AsmText,
    /// A comment between those braces.
    AsmComment,
    /// All that stands between those braces, once macros are expanded.
    AsmBody(Rc<[Token]>),
    /// A mistake. It is reported only if no `#if` leaves it out.
    Bad(Rc<Diagnostic>),
}

/// What is worth keeping of a macro without parameters, in case it turns out to be a constant.
#[derive(Debug)]
pub struct MacroName {
    pub text: Rc<str>,
    /// The name in its `#define`.
    pub span: Span,
    pub comment: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub text: Rc<str>,
    /// For a token from the body of a macro, where the macro is used.
    pub span: Span,
    /// Where its characters stand, which may be the body of a macro.
    pub written: Span,
    pub starts_line: bool,
    pub follows_space: bool,
    /// The macros whose expansions start here, innermost first, each with its count of tokens.
    pub expansions: Vec<(Rc<MacroName>, usize)>,
}

impl Token {
    pub fn new(kind: Kind, text: &str, span: Span) -> Token {
        Token {
            kind,
            text: text.into(),
            span,
            written: span,
            starts_line: false,
            follows_space: false,
            expansions: Vec::new(),
        }
    }

    /// Whether this is the given symbol, or the given word in any case.
    pub fn is(&self, spelling: &str) -> bool {
        matches!(self.kind, Kind::Word | Kind::Symbol(_))
            && self.text.eq_ignore_ascii_case(spelling)
    }

    pub fn is_any(&self, spellings: &[&str]) -> bool {
        spellings.iter().any(|spelling| self.is(spelling))
    }

    pub fn is_word(&self) -> bool {
        matches!(self.kind, Kind::Word)
    }

    /// The spelling under which a word is looked up.
    pub fn key(&self) -> String {
        self.text.to_ascii_lowercase()
    }
}
