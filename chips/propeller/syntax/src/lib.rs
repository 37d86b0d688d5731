//! Reads Spin 1, with its assembler and OpenSpin's preprocessor, into a syntax [`tree`].
//!
//! The lexer hands preprocessor lines to `preprocessor` and records each token's column, from
//! which the hand-written parser finds the blocks. Nothing here knows what a name stands for.

mod font;
mod keywords;
mod lexer;
pub mod limits;
mod parser;
mod preprocessor;
mod resolver;
pub mod survey;
mod token;
pub mod tree;

pub use keywords::{is_reserved, reserved_words};
pub use resolver::{FolderResolver, Resolver};

use retrocc_source::{Diagnostic, Diagnostics, FileId, Sources, Span};

/// Parses a file, or reports every line that is wrong. `resolver` finds what it `#include`s.
pub fn parse(
    file: FileId,
    sources: &mut Sources,
    resolver: &mut dyn Resolver,
    diagnostics: &mut Diagnostics,
) -> Option<tree::Object> {
    let errors_before = diagnostics.error_count();
    let tokens = preprocessor::tokenize(file, sources, resolver, diagnostics, None);
    let object = parser::Parser::new(tokens, diagnostics).object();
    (diagnostics.error_count() == errors_before).then_some(object)
}

/// Parses `text` as a constant expression. All its parts, and any error, get `span`.
pub fn parse_constant(text: &str, span: Span) -> Result<tree::Expr, Diagnostic> {
    let mut diagnostics = Diagnostics::default();
    let mut tokens = Vec::new();
    lexer::Lexer::fragment(text, span).read_all(&mut tokens, &mut diagnostics);
    token::finish(&mut tokens, span);
    let parsed = parser::Parser::new(tokens, &mut diagnostics).lone_constant();
    match diagnostics.into_iter().next() {
        Some(problem) => Err(Diagnostic { severity: retrocc_source::Severity::Error, ..problem }),
        None => parsed,
    }
}
