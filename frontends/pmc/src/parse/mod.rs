//! Builds the syntax tree, one item at a time, so that a mistake in one method spoils no other.
//!
//! After a mistake the tokens are mended and the item is parsed again: a forgotten `;` or `)` is
//! put in, and any other simple statement is taken out. If neither helps, the item is given up.

mod builder;
mod mistakes;
mod screen;
mod terminals;

use std::convert::Infallible;

use lalrpop_util::{ParseError, lalrpop_mod};
use retrocc_source::{Diagnostic, Diagnostics};

use crate::ast::{Expr, Item};
use crate::lex::{Kind, Token};
pub use builder::Builder;
use mistakes::Stop;
use terminals::Vocabulary;
pub use terminals::{KEYWORDS, TYPE_WORDS, Terminal, spelling};

lalrpop_mod!(grammar);

/// How often one item is mended before it is given up.
const MAX_REPAIRS: usize = 20;

/// Gives `None` if a part of the file had to be left out, so that checking the rest would mislead.
pub fn file(
    tokens: Vec<Token>,
    is_privileged: bool,
    problems: &mut Vec<Diagnostic>,
) -> Option<Vec<Item>> {
    let tokens = screen::screen(tokens, problems)?;
    let vocabulary = Vocabulary::new(&tokens, is_privileged);
    let (mut items, mut is_whole) = (Vec::new(), true);
    let mut rest = tokens.as_slice();
    while !rest.is_empty() {
        let first;
        (first, rest) = rest.split_at(item_length(rest));
        match item(first.to_vec(), &vocabulary, problems) {
            Some(parsed) => items.extend(parsed),
            // With a brace too many or too few, nothing that follows is where it seems to be.
            None if has_stray_brace(first, rest) || problems.len() > Diagnostics::LIMIT => {
                return None;
            }
            None => is_whole = false,
        }
    }
    is_whole.then_some(items)
}

/// Parses tokens that are one expression.
pub fn expression(tokens: &[Token]) -> Result<Expr, Diagnostic> {
    if let Some(mistake) = lexical_mistakes(tokens).next() {
        return Err(mistake);
    }
    let builder = Builder::new(tokens);
    let parsed = grammar::ExpressionParser::new()
        .parse(&builder, numbered(Vocabulary::default().terminals(tokens)));
    builder
        .depth_error()
        .map_or_else(|| parsed.map_err(|error| stop(error, tokens).explain(tokens)), Err)
}

fn has_stray_brace(item: &[Token], rest: &[Token]) -> bool {
    let balance = |tokens: &[Token]| {
        tokens.iter().map(|token| i64::from(token.is("{")) - i64::from(token.is("}"))).sum::<i64>()
    };
    balance(item) < 0 || balance(rest) < 0
}

fn lexical_mistakes(tokens: &[Token]) -> impl Iterator<Item = Diagnostic> {
    tokens.iter().filter_map(|token| match &token.kind {
        Kind::Bad(mistake) => Some(Diagnostic::clone(mistake)),
        _ => None,
    })
}

/// How many tokens the first item has.
fn item_length(tokens: &[Token]) -> usize {
    let (mut braces, mut is_method) = (0, false);
    for (position, token) in tokens.iter().enumerate() {
        is_method |= braces == 0
            && token.is("{")
            && tokens[..position].last().is_some_and(|previous| previous.is(")"));
        braces += i32::from(token.is("{")) - i32::from(token.is("}"));
        let ends_body = (is_method && token.is("}")) || matches!(token.kind, Kind::AsmBody(_));
        let is_followed = tokens.get(position + 1).is_some_and(|next| next.is(";"));
        if braces < 0 || (braces == 0 && (token.is(";") || (ends_body && !is_followed))) {
            return position + 1;
        }
    }
    tokens.len()
}

fn numbered(
    terminals: Vec<Terminal>,
) -> impl Iterator<Item = Result<(usize, Terminal, usize), Infallible>> {
    terminals
        .into_iter()
        .enumerate()
        .map(|(position, terminal)| Ok((position, terminal, position + 1)))
}

fn stop(error: ParseError<usize, Terminal, Infallible>, tokens: &[Token]) -> Stop {
    match error {
        ParseError::UnrecognizedToken { token: (position, ..), expected } => {
            Stop { position, expected }
        }
        ParseError::UnrecognizedEof { expected, .. } => Stop { position: tokens.len(), expected },
        ParseError::InvalidToken { location: position }
        | ParseError::ExtraToken { token: (position, ..) } => {
            Stop { position, expected: Vec::new() }
        }
    }
}

/// Parses the tokens of one item. They may turn out to be several, once a `;` is put in.
fn item(
    mut tokens: Vec<Token>,
    vocabulary: &Vocabulary,
    problems: &mut Vec<Diagnostic>,
) -> Option<Vec<Item>> {
    let known = problems.len();
    problems.extend(lexical_mistakes(&tokens));
    if problems.len() > known {
        return None;
    }
    let mut is_whole = true;
    for _ in 0..MAX_REPAIRS {
        let builder = Builder::new(&tokens);
        let parsed =
            grammar::ItemsParser::new().parse(&builder, numbered(vocabulary.terminals(&tokens)));
        if let Some(mistake) = builder.depth_error() {
            problems.push(mistake);
            return None;
        }
        let stop = match parsed {
            Ok(items) => return is_whole.then_some(items),
            Err(error) => stop(error, &tokens),
        };
        if let Some((symbol, mistake)) = stop.omission(&tokens) {
            tokens.insert(stop.position, Token::new(Kind::Symbol(symbol), symbol, mistake.span));
            problems.push(mistake);
        } else {
            problems.push(stop.explain(&tokens));
            tokens.drain(simple_statement_at(&tokens, stop.position)?);
            is_whole = false;
        }
    }
    None
}

/// The tokens before the `;` of the statement at `position`, if it is a line of a block that has no body.
fn simple_statement_at(tokens: &[Token], position: usize) -> Option<std::ops::Range<usize>> {
    let is_boundary = |token: &Token| token.is_any(&[";", "{", "}"]);
    let start = tokens[..position].iter().rposition(is_boundary)? + 1;
    let end = position + tokens[position..].iter().position(is_boundary)?;
    let open = mistakes::open_brackets(&tokens[..start]);
    let in_block = open.last().is_some_and(|open| open.is("{"))
        && tokens[..start].iter().find(|token| token.is_any(&["(", "{"]))?.is("(");
    let has_body =
        tokens[start..end].iter().any(|token| token.is_any(&["if", "else", "for", "while", "do"]));
    // A `;` that shares its place with the token before it comes from a macro, and may end nothing.
    let is_ended = tokens[end].is(";") && tokens[end].span != tokens[end - 1].span;
    (in_block && !has_body && start < end && is_ended).then_some(start..end)
}
