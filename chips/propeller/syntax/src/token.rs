//! What the lexer hands to the parser.

use retrocc_propeller_isa::Size;
use retrocc_propeller_isa::bytecode::MathOp;
use retrocc_propeller_isa::pasm::{Condition, Effect, Mnemonic, Register};
use retrocc_source::Span;

use crate::tree::{Builtin, Conversion, Look, Notation};

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    /// The spelling of a word, and the whole of a string at its first character.
    pub text: String,
    pub span: Span,
    /// Counted from 1, with tabs expanded.
    pub column: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Name,
    Integer(i32, Notation),
    Float(f32),
    Operator(MathOp),
    /// Punctuation, or a keyword that stands for nothing but itself.
    Fixed(&'static str),
    Block(Block),
    Size(Size),
    Register(Register),
    Builtin(Builtin),
    Look(Look),
    Convert(Conversion),
    Mnemonic(&'static Mnemonic),
    Condition(Condition),
    Effect(Effect),
    /// Something that the lexer has reported.
    Invalid,
    LineEnd,
    FileEnd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Block {
    Con,
    Var,
    Obj,
    Pub,
    Pri,
    Dat,
}

impl Token {
    pub fn new(kind: Kind, span: Span, column: u32) -> Token {
        Token { kind, text: String::new(), span, column }
    }

    /// Whether it was written as a name or a keyword.
    pub fn is_word(&self) -> bool {
        !self.text.is_empty() && !matches!(self.kind, Kind::Integer(_, Notation::Character))
    }

    /// How a message refers to it.
    pub fn describe(&self) -> String {
        match self.kind {
            _ if self.is_word() => format!("`{}`", self.text),
            Kind::Integer(_, Notation::Character) => "a string".to_owned(),
            Kind::Integer(..) | Kind::Float(_) => "a number".to_owned(),
            Kind::Operator(operator) => format!("`{}`", operator.symbol()),
            Kind::Fixed(text) => format!("`{text}`"),
            _ => "the end of the line".to_owned(),
        }
    }
}

/// Ends the current line, unless it is empty.
pub fn end_line(tokens: &mut Vec<Token>) {
    if let Some(last) = tokens.last().filter(|last| last.kind != Kind::LineEnd) {
        tokens.push(Token::new(Kind::LineEnd, Span { start: last.span.end, ..last.span }, 0));
    }
}

/// Ends the list of tokens.
pub fn finish(tokens: &mut Vec<Token>, span: Span) {
    end_line(tokens);
    tokens.push(Token::new(Kind::FileEnd, span, 0));
}
