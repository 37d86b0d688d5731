//! A first look at the tokens, for the mistakes that need no grammar to find.

use retrocc_source::Diagnostic;
use rustc_hash::FxHashSet;

use super::words::{TYPE_WORDS, is_name};
use crate::lex::{Kind, Token};

const MAX_NAME_LENGTH: usize = 30;
/// How many brackets of any kind may be open at once.
const MAX_BRACKETS: usize = 256;

/// What PMC has in place of a word of C that it lacks, and the word to go on with.
fn missing_word(word: &str) -> Option<(&'static str, Option<&'static str>)> {
    Some(match word {
        "goto" => ("use a loop with `break` and `continue`, or `return`, or `abort`", None),
        "unsigned" => (
            "`char`, `byte`, `short` and `word` are unsigned already; `int` and `long` are always signed",
            Some("int"),
        ),
        "double" => ("write `float`", Some("float")),
        "_bool" => ("write `bool`", Some("bool")),
        "_complex" | "_imaginary" => ("keep the two parts in a `struct` of two `float`s", None),
        "volatile" => (
            "delete it: whatever another cog can reach is read and written each time that the source says so",
            None,
        ),
        "auto" => ("delete it: a variable in a method is local anyway", None),
        "register" | "inline" | "restrict" => {
            ("delete it: the compiler decides this by itself", None)
        }
        _ => return None,
    })
}

/// Reports and takes out the words that PMC lacks, and makes one token of each `asm` body.
/// Gives `None` if the tokens cannot be parsed.
pub fn screen(tokens: Vec<Token>, problems: &mut Vec<Diagnostic>) -> Option<Vec<Token>> {
    let mut kept: Vec<Token> = Vec::with_capacity(tokens.len());
    let mut long_names = FxHashSet::default();
    let mut brackets = 0usize;
    let mut tokens = tokens.into_iter().peekable();
    while let Some(mut token) = tokens.next() {
        brackets += usize::from(token.is_any(&["(", "[", "{"]));
        brackets = brackets.saturating_sub(usize::from(token.is_any(&[")", "]", "}"])));
        if brackets > MAX_BRACKETS {
            let mistake = Diagnostic::error(
                token.span,
                format!("more than {MAX_BRACKETS} brackets are open here"),
            );
            problems
                .push(mistake.help("move the inner parts to variables or methods of their own"));
            return None;
        }
        match token.kind {
            Kind::AsmOpen => {
                token.kind = Kind::AsmBody(assembler_body(&token, &mut tokens, problems)?.into())
            }
            Kind::Word if kept.last().is_some_and(|previous| previous.is(".")) => {}
            Kind::Word if token.text.len() > MAX_NAME_LENGTH && long_names.insert(token.key()) => {
                let message = format!("this name has {} characters", token.text.len());
                problems.push(
                    Diagnostic::error(token.span, message)
                        .help(format!("shorten it to at most {MAX_NAME_LENGTH}")),
                );
            }
            Kind::Word => {
                if let Some((advice, replacement)) = missing_word(&token.key()) {
                    problems.push(
                        Diagnostic::error(token.span, format!("PMC has no `{}`", token.text))
                            .help(advice),
                    );
                    if token.is("goto") {
                        tokens.next_if(is_name);
                    }
                    let has_type = kept
                        .last()
                        .into_iter()
                        .chain(tokens.peek())
                        .any(|neighbour| neighbour.is_any(TYPE_WORDS));
                    match replacement {
                        Some(replacement) if !has_type => token.text = replacement.into(),
                        _ => continue,
                    }
                }
            }
            _ => {}
        }
        kept.push(token);
    }
    Some(kept)
}

fn assembler_body(
    open: &Token,
    tokens: &mut impl Iterator<Item = Token>,
    problems: &mut Vec<Diagnostic>,
) -> Option<Vec<Token>> {
    let mut body = Vec::new();
    for token in tokens {
        if matches!(token.kind, Kind::AsmClose) {
            return Some(body);
        }
        body.push(token);
    }
    problems.push(super::mistakes::never_closed(open.span));
    None
}
