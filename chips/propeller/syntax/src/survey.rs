//! A file as an editor sees it: all that is written, whatever the preprocessor and the parser make
//! of it.

use retrocc_source::{Diagnostics, FileId, Sources, Span};

pub use crate::preprocessor::DIRECTIVES;
use crate::token::{Block, Kind, Token};
use crate::{Resolver, keywords, parser, preprocessor, tree};

/// What [`survey`] finds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Survey {
    /// The tree, without the lines that are wrong.
    pub object: tree::Object,
    /// The tokens in the order in which they are read, with those of included files, of the bodies
    /// of macros and of the branches that are left out.
    pub pieces: Vec<Piece>,
}

/// A token where it is written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Piece {
    /// That of a word or a mark of punctuation. Anything else has none.
    pub text: String,
    /// Where.
    pub span: Span,
    /// What it is.
    pub role: Role,
}

/// What a [`Piece`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// A word of the program, reserved or not.
    Word,
    /// A word in the body of a macro.
    WordOfMacro,
    /// The word that starts a block, and whether that is `DAT`.
    Block(bool),
    /// The name in a `#define`, and all of its line.
    Defines(Span),
    /// Any other name of a macro.
    Macro,
    /// Anything else.
    Other,
}

/// What a reserved word stands for, if that is more than syntax.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Provided {
    /// A built-in method.
    Method,
    /// A special register.
    Register,
    /// A constant, or one that a program defines to tell the compiler something.
    Constant,
}

impl Provided {
    /// That of a word in any case.
    pub fn of(word: &str) -> Option<Provided> {
        match keywords::classify(word) {
            Kind::Builtin(_) | Kind::Look(_) | Kind::Convert(_) => Some(Provided::Method),
            Kind::Register(_) => Some(Provided::Register),
            Kind::Integer(..) | Kind::Float(_) => Some(Provided::Constant),
            Kind::Name => keywords::is_reserved(word).then_some(Provided::Constant),
            _ => None,
        }
    }
}

impl Piece {
    /// `role` is what it is if it is a word.
    pub(crate) fn of(token: &Token, role: Role) -> Piece {
        let (text, role) = match token.kind {
            _ if token.is_word() => (token.text.as_str(), role),
            Kind::Fixed(mark) => (mark, Role::Other),
            _ => ("", Role::Other),
        };
        Piece { text: text.to_owned(), span: token.span, role }
    }
}

impl Role {
    /// That of a word that is no macro, in a line that is compiled.
    pub(crate) fn in_code(token: &Token) -> Role {
        match token.kind {
            Kind::Block(block) => Role::Block(block == Block::Dat),
            _ => Role::Word,
        }
    }
}

/// Reads a file as [`parse`](crate::parse) does, but reports nothing and gives what it can.
pub fn survey(file: FileId, sources: &mut Sources, resolver: &mut dyn Resolver) -> Survey {
    let (mut pieces, diagnostics) = (Vec::new(), &mut Diagnostics::default());
    let tokens = preprocessor::tokenize(file, sources, resolver, diagnostics, Some(&mut pieces));
    Survey { object: parser::Parser::new(tokens, diagnostics).object(), pieces }
}
