//! What each stretch of a file is, for an editor to colour it.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use retrocc_frontend::index::Kind;

use super::lookup::View;
use super::names::Meaning;
use super::tokens::{Class, Token};
use super::workspace::Workspace;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Colour {
    Keyword,
    Comment,
    Quoted,
    Number,
    Definition(Kind),
    Use(Kind),
    BuiltIn(Kind),
}

/// Stretches in the order of the text, which never overlap.
pub type Colours = Vec<(Range<usize>, Colour)>;

pub fn of_class(class: Class) -> Option<Colour> {
    match class {
        Class::Comment => Some(Colour::Comment),
        Class::Quoted => Some(Colour::Quoted),
        Class::Number => Some(Colour::Number),
        Class::Word | Class::Mark => None,
    }
}

/// Where two stretches overlap, the one that starts later wins.
pub fn in_order(all: BTreeMap<usize, (usize, Colour)>) -> Colours {
    let mut colours = Colours::new();
    for (start, (end, colour)) in all {
        if let Some((last, _)) = colours.last_mut() {
            last.end = last.end.min(start);
        }
        colours.push((start..end, colour));
    }
    colours
}

fn of_meaning(view: View<'_>, meaning: &Meaning) -> Option<Colour> {
    match meaning {
        Meaning::BuiltIn(kind) => Some(Colour::BuiltIn(*kind)),
        _ => view.names.symbol(meaning).map(|(_, symbol)| Colour::Use(symbol.kind)),
    }
}

/// The start and the colour of a token that no front end has recorded.
fn of_token(view: View<'_>, token: &Token) -> Option<(usize, Colour)> {
    let (file, Range { start, end }) = (view.file, token.range.clone());
    let is_keyword = |from: usize| file.language.is_keyword(file.text.slice(&(from..end)));
    if token.class != Class::Word {
        return Some((start, of_class(token.class)?));
    }
    // A keyword may have a sign before it, as `#define` has.
    let sign = file.token_at(start.wrapping_sub(1)).filter(|before| before.class == Class::Mark);
    if let Some(sign) = sign.filter(|sign| is_keyword(sign.range.start)) {
        return Some((sign.range.start, Colour::Keyword));
    }
    if is_keyword(start) {
        return Some((start, Colour::Keyword));
    }
    Some((start, Colour::BuiltIn(file.language.built_in(file.written(token))?)))
}

impl Workspace<'_> {
    pub fn colours(&mut self, path: &Path) -> Option<Colours> {
        if let Some(table) = self.table(path) {
            return Some(table.colours());
        }
        self.view(path, |view| {
            let (file, mut all) = (view.file, BTreeMap::new());
            for token in file.tokens() {
                if let Some((start, colour)) = of_token(view, token) {
                    all.insert(start, (token.range.end, colour));
                }
            }
            for (&start, (end, meaning)) in &file.uses {
                all.extend(of_meaning(view, meaning).map(|colour| (start, (*end, colour))));
            }
            for (&start, symbol) in &file.symbols {
                all.insert(start, (symbol.range.end, Colour::Definition(symbol.kind)));
            }
            Some(in_order(all))
        })
    }
}
