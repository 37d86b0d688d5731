//! Names in IR text. Where several items of a kind have one name, the later ones get `#2`, `#3`.

use cranelift_entity::{EntityRef, SecondaryMap};
use retrocc_source::{Scopes, Span};
use rustc_hash::FxHashMap;

use super::list::{Item, Parsed, error, escape, unescape};

/// A word of its own for each item.
pub(super) fn unique<'a, Id: EntityRef>(
    sigil: &str,
    items: impl Iterator<Item = (Id, &'a String)>,
) -> SecondaryMap<Id, String> {
    let mut counts: FxHashMap<&str, u32> = FxHashMap::default();
    let mut words = SecondaryMap::new();
    for (id, name) in items {
        let count = counts.entry(name).or_default();
        *count += 1;
        let word =
            escape(name.as_bytes(), |byte| byte.is_ascii_alphanumeric() || b"_.".contains(&byte));
        let suffix =
            if *count > 1 || word.is_empty() { format!("#{count}") } else { String::new() };
        words[id] = format!("{sigil}{word}{suffix}");
    }
    words
}

/// The items of one kind, by the words that the text has for them.
pub(super) struct Scope<Id> {
    kind: &'static str,
    sigil: &'static str,
    ids: Scopes<Id>,
}

impl<Id: Copy> Scope<Id> {
    pub fn new(kind: &'static str, sigil: &'static str) -> Self {
        Scope { kind, sigil, ids: Scopes::new(kind) }
    }

    /// Declares `word`. `add` makes the item, given its plain name.
    pub fn declare(&mut self, word: &Item, add: impl FnOnce(String) -> Id) -> Parsed<Id> {
        let text = word.word()?;
        let Some(name) = text.strip_prefix(self.sigil) else {
            return error(
                word.span,
                format!("the name of a {} starts with `{}`", self.kind, self.sigil),
            );
        };
        let name = unescape(name.split('#').next().unwrap_or_default(), word.span)?;
        let id = add(String::from_utf8_lossy(&name).into_owned());
        self.ids.declare(text, word.span, id)?;
        Ok(id)
    }

    pub fn get(&self, word: &str) -> Option<Id> {
        self.ids.get(word).copied()
    }

    pub fn find(&self, word: &Item) -> Parsed<Id> {
        self.find_word(word.word()?, word.span)
    }

    pub fn find_word(&self, word: &str, span: Span) -> Parsed<Id> {
        Ok(*self.ids.find(word, span)?)
    }
}
