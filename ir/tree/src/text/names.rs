//! Names in IR text. Where several items of a kind have one name, the later ones get `#2`, `#3`.

use cranelift_entity::{EntityRef, SecondaryMap};
use retrocc_source::Diagnostic;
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
pub(super) struct Scope<'a, Id> {
    kind: &'static str,
    sigil: &'static str,
    ids: FxHashMap<&'a str, Id>,
}

impl<'a, Id: Copy> Scope<'a, Id> {
    pub fn new(kind: &'static str, sigil: &'static str) -> Self {
        Scope { kind, sigil, ids: FxHashMap::default() }
    }

    /// Declares `word`. `add` makes the item, given its plain name.
    pub fn declare(&mut self, word: &Item<'a>, add: impl FnOnce(String) -> Id) -> Parsed<Id> {
        let text = word.word()?;
        let Some(name) = text.strip_prefix(self.sigil) else {
            return error(
                word.span,
                format!("the name of a {} starts with `{}`", self.kind, self.sigil),
            );
        };
        if self.ids.contains_key(text) {
            return error(word.span, format!("the {} `{text}` is declared twice", self.kind));
        }
        let name = unescape(name.split('#').next().unwrap_or_default(), word.span)?;
        let id = add(String::from_utf8_lossy(&name).into_owned());
        self.ids.insert(text, id);
        Ok(id)
    }

    pub fn find(&self, word: &Item) -> Parsed<Id> {
        let text = word.word()?;
        self.ids.get(text).copied().ok_or_else(|| {
            let mut known: Vec<&str> = self.ids.keys().copied().collect();
            known.sort_unstable();
            Box::new(
                Diagnostic::error(word.span, format!("there is no {} `{text}`", self.kind))
                    .suggest(text, known),
            )
        })
    }
}
