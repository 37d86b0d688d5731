//! The labels of a whole program. Each gets its name when it is first printed, so that those
//! which the passes remove leave no gaps in the numbers.

use cranelift_entity::{PrimaryMap, entity_impl};
use retrocc_backend::Names;
use retrocc_spin_syntax::{is_reserved, limits::NAME_LENGTH};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(u32);
entity_impl!(Symbol, "symbol");

const RETURN_SUFFIX: &str = "_ret";

struct Entry {
    text: String,
    is_claimed: bool,
}

pub struct Symbols {
    entries: PrimaryMap<Symbol, Entry>,
    names: Names,
}

impl Symbols {
    pub fn new() -> Symbols {
        let mut names = Names::new(NAME_LENGTH, is_reserved);
        ["_clkmode", "_clkfreq", "_xinfreq", "_stack", "_free"]
            .into_iter()
            .for_each(|setting| names.reserve(setting));
        Symbols { entries: PrimaryMap::new(), names }
    }

    pub fn add(&mut self, wish: impl Into<String>) -> Symbol {
        self.entries.push(Entry { text: wish.into(), is_claimed: false })
    }

    /// Another symbol with the wish or the name of `symbol`.
    pub fn like(&mut self, symbol: Symbol) -> Symbol {
        self.add(self.entries[symbol].text.clone())
    }

    /// The labels of a subroutine's start and of its `ret`, named as `call` wants them.
    pub fn subroutine(&mut self, wish: &str) -> (Symbol, Symbol) {
        // Room is left for a number and the suffix.
        let wish: String = wish.chars().take(NAME_LENGTH - RETURN_SUFFIX.len() - 5).collect();
        loop {
            let start = self.add(&wish);
            let wanted = format!("{}{RETURN_SUFFIX}", self.name(start));
            let end = self.add(&wanted);
            if self.name(end) == wanted {
                return (start, end);
            }
        }
    }

    pub fn name(&mut self, symbol: Symbol) -> &str {
        let entry = &mut self.entries[symbol];
        if !entry.is_claimed {
            *entry = Entry { text: self.names.claim(&entry.text), is_claimed: true };
        }
        &entry.text
    }
}
