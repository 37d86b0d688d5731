//! Tells an editor where names are defined and used.
//!
//! The tokens around a name say what it is, so this needs no tree, and works while a line is wrong.

use logos::Logos;
use retrocc_frontend::Loader;
use retrocc_frontend::index::{Index, Kind, Referent, Syntax};
use retrocc_source::{FileId, Span};
use rustc_hash::FxHashMap;

use crate::lex::{KEYWORDS, Token};

pub fn syntax() -> Syntax {
    let mut syntax = Syntax::default();
    syntax.keywords = KEYWORDS.map(str::to_owned).to_vec();
    syntax.line_comments = vec!["#"];
    syntax.quotes = vec!['"'];
    syntax.escape = Some('\\');
    syntax
}

pub fn record(file: FileId, loader: &mut dyn Loader) {
    let text =
        loader.index().is_some().then(|| loader.compilation().sources[file].text().to_owned());
    let (Some(text), Some(index)) = (text.as_deref(), loader.index()) else { return };
    let tokens = Token::lexer(text).spanned();
    let tokens: Vec<(Token, Span)> =
        tokens.filter_map(|(token, range)| Some((token.ok()?, Span::new(file, range)))).collect();
    let parts = || tokens.chunk_by(|_, &(next, _)| next != Token::Def);
    let mut functions: FxHashMap<&str, Span> = FxHashMap::default();
    for part in parts() {
        if let [(Token::Def, first), (Token::Name, span), ..] = *part {
            let name = &text[span.range()];
            functions.entry(name).or_insert(span);
            let definition = index.define(name, Kind::Function, span);
            definition.extent = first.to(part[part.len() - 1].1);
            definition.is_fixed = name == "main";
        }
    }
    parts().for_each(|part| function(part, text, &functions, index));
}

/// Records the names in the tokens of one function.
fn function(
    tokens: &[(Token, Span)],
    text: &str,
    functions: &FxHashMap<&str, Span>,
    index: &mut Index,
) {
    let end = tokens[tokens.len() - 1].1;
    let mut variables: FxHashMap<&str, Span> = FxHashMap::default();
    // For the body and each open bracket, whether a `var` is under way in it.
    let mut declaring = vec![false];
    let mut is_heading = true;
    for (position, pair) in tokens.windows(2).enumerate() {
        let ((before, _), (token, span)) = (pair[0], pair[1]);
        let innermost = declaring.len() - 1;
        match token {
            Token::Open => declaring.push(false),
            Token::OpenBody => {
                declaring.push(false);
                is_heading = false;
            }
            Token::Close | Token::CloseBody if innermost > 0 => _ = declaring.pop(),
            Token::Var | Token::Semicolon => declaring[innermost] = token == Token::Var,
            Token::Name if before != Token::Def => {
                let name = &text[span.range()];
                let starts_item = matches!(before, Token::Var | Token::Comma);
                if is_heading || (declaring[innermost] && starts_item) {
                    let kind = if is_heading { Kind::Parameter } else { Kind::Local };
                    index.define(name, kind, span).scope = span.to(end);
                    variables.entry(name).or_insert(span);
                    continue;
                }
                let is_call = matches!(tokens.get(position + 2), Some((Token::Open, _)));
                if let Some(&found) = if is_call { functions } else { &variables }.get(name) {
                    index.refer(span, Referent::Definition(found));
                }
            }
            _ => {}
        }
    }
}
