//! The labels of a whole program. Each gets its name when it is first printed, so that those
//! which the passes remove leave no gaps in the numbers.

use cranelift_entity::{PrimaryMap, entity_impl};
use retrocc_backend::Names;
use retrocc_spin_syntax::{is_reserved, limits::NAME_LENGTH};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::code::Constant;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(u32);
entity_impl!(Symbol, "symbol");

const RETURN_SUFFIX: &str = "_ret";

struct Entry {
    text: String,
    state: State,
    /// The value, if it is a register of a literal pool.
    literal: Option<Constant>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Wished,
    /// The text is a stem, which gets the next number.
    Numbered,
    Claimed,
}

pub struct Symbols {
    entries: PrimaryMap<Symbol, Entry>,
    names: Names,
    /// Every wish and every name so far, in lower case.
    wishes: FxHashSet<String>,
    last_numbers: FxHashMap<String, u32>,
}

/// `stem` with a suffix, and cut to leave `spare` characters of a name free.
fn fitted(stem: &str, suffix: &str, spare: usize) -> String {
    stem.chars().take(NAME_LENGTH - suffix.len() - spare).chain(suffix.chars()).collect()
}

impl Symbols {
    pub fn new() -> Symbols {
        let mut names = Names::new(NAME_LENGTH, is_reserved);
        ["_clkmode", "_clkfreq", "_xinfreq", "_stack", "_free"]
            .into_iter()
            .for_each(|setting| names.reserve(setting));
        let (wishes, last_numbers) = Default::default();
        Symbols { entries: PrimaryMap::new(), names, wishes, last_numbers }
    }

    pub fn add(&mut self, wish: impl Into<String>) -> Symbol {
        let text = wish.into();
        self.wishes.insert(text.to_ascii_lowercase());
        self.entries.push(Entry { text, state: State::Wished, literal: None })
    }

    /// A label within a function: `stem_1`, `stem_2`, ...
    pub fn numbered(&mut self, stem: impl Into<String>) -> Symbol {
        self.entries.push(Entry { text: stem.into(), state: State::Numbered, literal: None })
    }

    /// A register of a literal pool. It is printed under the names of its uses.
    pub fn add_literal(&mut self, value: Constant) -> Symbol {
        let text = "literal".to_owned();
        self.entries.push(Entry { text, state: State::Numbered, literal: Some(value) })
    }

    pub fn literal(&self, symbol: Symbol) -> Option<Constant> {
        self.entries[symbol].literal
    }

    /// Another label with the stem or the name of `symbol`.
    pub fn like(&mut self, symbol: Symbol) -> Symbol {
        self.numbered(self.entries[symbol].text.clone())
    }

    /// The wish for a name of an object's own: that name, or else with its `owner` before it.
    pub fn unclashed(&self, name: &str, owner: &str) -> String {
        match self.wishes.contains(&name.to_ascii_lowercase()) {
            true => format!("{owner}_{name}"),
            false => name.to_owned(),
        }
    }

    /// The labels of a subroutine's start and of its `ret`, named as `call` wants them.
    pub fn subroutine(&mut self, wish: &str) -> (Symbol, Symbol) {
        let mut count = 1;
        loop {
            let number = if count == 1 { String::new() } else { format!("_{count}") };
            let start = self.add(fitted(wish, &number, RETURN_SUFFIX.len()));
            let wanted = format!("{}{RETURN_SUFFIX}", self.name(start));
            let end = self.add(&wanted);
            if self.name(end) == wanted {
                return (start, end);
            }
            count += 1;
        }
    }

    pub fn name(&mut self, symbol: Symbol) -> &str {
        let entry = &mut self.entries[symbol];
        if entry.state == State::Numbered {
            let stem = std::mem::take(&mut entry.text);
            let number = self.last_numbers.entry(stem.to_ascii_lowercase()).or_default();
            while entry.text.is_empty() || self.wishes.contains(&entry.text.to_ascii_lowercase()) {
                *number += 1;
                entry.text = fitted(&stem, &format!("_{number}"), 0);
            }
        }
        if entry.state != State::Claimed {
            (entry.text, entry.state) = (self.names.claim(&entry.text), State::Claimed);
            self.wishes.insert(entry.text.to_ascii_lowercase());
        }
        &entry.text
    }
}
