//! Builds the syntax tree, one item at a time, so that a mistake in one method spoils no other.
//!
//! After a mistake the tokens are mended and the item is parsed again: a forgotten `;` or `)` is
//! put in, and any other simple statement is taken out. If neither helps, the item is given up.

mod ambiguity;
mod builder;
mod cursor;
mod declarations;
mod expressions;
mod items;
mod mistakes;
mod scopes;
mod screen;
mod statements;
mod words;

use retrocc_source::{Diagnostic, Diagnostics};

use crate::ast::{Expr, Item};
use crate::lex::{Kind, Token};
use cursor::{Failure, Parser};
pub use scopes::Scopes;
pub use words::{KEYWORDS, TYPE_WORDS, is_name, spelling};

/// How often one item is mended before it is given up.
const MAX_REPAIRS: usize = 20;

/// The items of a file, or of a part of it.
#[derive(Default)]
pub struct Items {
    pub items: Vec<Item>,
    /// Whether something had to be left out, so that checking the rest would mislead.
    pub has_gaps: bool,
}

/// Leaves the file's own names in `scopes`.
pub fn file(
    tokens: Vec<Token>,
    scopes: &mut Scopes,
    is_privileged: bool,
    problems: &mut Vec<Diagnostic>,
) -> Option<Items> {
    let tokens = screen::screen(tokens, problems)?;
    // A method may use names from below it, so a first pass gathers those of the whole file.
    for (first, _) in split(&tokens) {
        Parser::new(first, scopes, is_privileged).gather_names();
    }
    let mut all = Items::default();
    for (first, rest) in split(&tokens) {
        let parsed = item(first.to_vec(), scopes, is_privileged, problems);
        let Items { items, has_gaps } = parsed.unwrap_or(Items { items: vec![], has_gaps: true });
        all.items.extend(items);
        all.has_gaps |= has_gaps;
        // With a brace too many or too few, nothing that follows is where it seems to be.
        if has_gaps && (has_stray_brace(first, rest) || problems.len() > Diagnostics::LIMIT) {
            break;
        }
    }
    Some(all)
}

/// Parses tokens that are one expression.
pub fn expression(tokens: &[Token], scopes: &mut Scopes) -> Result<Expr, Diagnostic> {
    if let Some(mistake) = lexical_mistakes(tokens).next() {
        return Err(mistake);
    }
    Parser::new(tokens, scopes, false).whole_expression().map_err(|failure| match failure {
        Failure::Stopped(stop) => stop.explain(tokens),
        Failure::Refused(mistake) => *mistake,
    })
}

/// The tokens of each item, and all those after it.
fn split(mut rest: &[Token]) -> impl Iterator<Item = (&[Token], &[Token])> {
    std::iter::from_fn(move || {
        let first;
        (first, rest) = rest.split_at(item_length(rest));
        (!first.is_empty()).then_some((first, rest))
    })
}

fn has_stray_brace(item: &[Token], rest: &[Token]) -> bool {
    let balance = |tokens: &[Token]| {
        tokens.iter().map(|token| i64::from(token.is("{")) - i64::from(token.is("}"))).sum::<i64>()
    };
    balance(item) < 0 || balance(rest) < 0
}

pub fn lexical_mistakes(tokens: &[Token]) -> impl Iterator<Item = Diagnostic> {
    tokens.iter().filter_map(|token| match &token.kind {
        Kind::Bad(mistake) => Some(Diagnostic::clone(mistake)),
        _ => None,
    })
}

/// How many tokens the first item has.
fn item_length(tokens: &[Token]) -> usize {
    let old_body = old_style_body(tokens);
    let (mut braces, mut is_method) = (0, old_body.is_some());
    for (position, token) in tokens.iter().enumerate().skip(old_body.unwrap_or(0)) {
        is_method |= braces == 0
            && token.is("{")
            && tokens[..position].last().is_some_and(|previous| previous.is_any(&[")", "]"]));
        braces += i32::from(token.is("{")) - i32::from(token.is("}"));
        let ends_body = (is_method && token.is("}")) || matches!(token.kind, Kind::AsmBody(_));
        let is_followed = tokens.get(position + 1).is_some_and(|next| next.is(";"));
        if braces < 0 || (braces == 0 && (token.is(";") || (ends_body && !is_followed))) {
            return position + 1;
        }
    }
    tokens.len()
}

/// Where the body starts, if the tokens start with a method such as `f(a, b) char a; { }`.
fn old_style_body(tokens: &[Token]) -> Option<usize> {
    let ends_part = |token: &Token| token.is_any(&[";", "{"]);
    let mut end = tokens.iter().position(ends_part)?;
    let close = tokens[..end].windows(2).position(|pair| pair[0].is(")") && pair[1].is_word())?;
    // Each parameter has at most one declaration.
    for _ in tokens[..close].iter().filter(|token| is_name(token)) {
        if tokens[end].is("{") {
            break;
        } else if tokens.get(end + 1)?.is("{") {
            return Some(end + 1);
        }
        end += 1 + tokens[end + 1..].iter().position(ends_part)?;
    }
    None
}

/// Parses the tokens of one item. They may turn out to be several, once a `;` is put in.
fn item(
    mut tokens: Vec<Token>,
    scopes: &mut Scopes,
    is_privileged: bool,
    problems: &mut Vec<Diagnostic>,
) -> Option<Items> {
    let known = problems.len();
    problems.extend(lexical_mistakes(&tokens));
    if problems.len() > known {
        return None;
    }
    let mut has_gaps = false;
    for _ in 0..MAX_REPAIRS {
        let mut parser = Parser::new(&tokens, scopes, is_privileged);
        let stop = match parser.items() {
            Ok(items) => {
                problems.extend(parser.warnings);
                return Some(Items { items, has_gaps });
            }
            Err(Failure::Refused(mistake)) => {
                problems.push(*mistake);
                return None;
            }
            Err(Failure::Stopped(stop)) => stop,
        };
        if let Some((symbol, mistake)) = stop.omission(&tokens) {
            tokens.insert(stop.position, Token::new(Kind::Symbol(symbol), symbol, mistake.span));
            problems.push(mistake);
        } else {
            problems.push(stop.explain(&tokens));
            tokens.drain(simple_statement_at(&tokens, stop.position)?);
            has_gaps = true;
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
