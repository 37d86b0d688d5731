//! Assembler that comes as text: the user's own, and the helpers. Its labels join the program's.

use std::collections::{BTreeMap, BTreeSet};

use retrocc_ir::{ModuleId, Program};
use retrocc_propeller_isa::pasm::{Condition, Mnemonic, Register};
use retrocc_source::Span;

use crate::code::{Arg, Reg};
use crate::symbols::{Symbol, Symbols};

pub struct Listing {
    pub lines: Vec<(String, Span)>,
    /// What each name stands for, in lower case.
    pub meanings: BTreeMap<String, Arg>,
}

/// Whether a word in lower case means something to the assembler.
pub fn is_assembler_word(word: &str) -> bool {
    const OTHERS: [&str; 12] =
        ["org", "orgx", "res", "fit", "file", "byte", "word", "long", "wz", "wc", "wr", "nr"];
    OTHERS.contains(&word)
        || Mnemonic::named(word).is_some()
        || Condition::NAMES.iter().any(|&(name, _)| name == word)
        || Register::ALL.iter().any(|register| register.name() == word)
}

/// A part of a line.
#[derive(Clone, Copy)]
pub struct Piece<'a> {
    pub text: &'a str,
    /// Whether it is a plain name.
    pub is_name: bool,
}

/// Cuts a line into pieces. `depth` counts the open comments in braces.
pub fn pieces<'a>(mut line: &'a str, depth: &mut u32) -> Vec<Piece<'a>> {
    let is_in_word = |character: char| character.is_ascii_alphanumeric() || character == '_';
    let mut pieces = Vec::new();
    while let Some(first) = line.chars().next() {
        let rest = &line[first.len_utf8()..];
        let is_name = *depth == 0 && (first.is_ascii_alphabetic() || first == '_');
        let rest = match first {
            '{' | '}' => {
                *depth = depth.saturating_add_signed(if first == '{' { 1 } else { -1 });
                rest
            }
            _ if *depth > 0 => rest,
            '\'' => "",
            '"' => rest.split_once('"').map_or("", |(_, after)| after),
            _ if is_in_word(first) || matches!(first, ':' | '$' | '%') => {
                rest.trim_start_matches(is_in_word)
            }
            _ => rest,
        };
        pieces.push(Piece { text: &line[..line.len() - rest.len()], is_name });
        line = rest;
    }
    pieces
}

impl Listing {
    /// A label that is among the `given` names keeps that meaning.
    pub fn new(
        lines: Vec<(String, Span)>,
        given: BTreeMap<String, Arg>,
        symbols: &mut Symbols,
    ) -> Listing {
        Listing::with_wishes(lines, given, symbols, |label, _| label.to_owned())
    }

    /// The text of an object, whose name goes before any label that would clash.
    pub fn of_object(lines: Vec<(String, Span)>, owner: &str, symbols: &mut Symbols) -> Listing {
        let wish = |label: &str, symbols: &Symbols| symbols.unclashed(label, owner);
        Listing::with_wishes(lines, BTreeMap::new(), symbols, wish)
    }

    fn with_wishes(
        lines: Vec<(String, Span)>,
        given: BTreeMap<String, Arg>,
        symbols: &mut Symbols,
        wish_for: impl Fn(&str, &Symbols) -> String,
    ) -> Listing {
        let mut labels: BTreeMap<String, &str> = BTreeMap::new();
        let mut depth = 0;
        for (line, _) in &lines {
            let first =
                pieces(line, &mut depth).into_iter().find(|piece| !piece.text.trim().is_empty());
            labels.extend(
                first
                    .filter(|piece| piece.is_name)
                    .map(|piece| (piece.text.to_ascii_lowercase(), piece.text)),
            );
        }
        labels.retain(|key, _| !is_assembler_word(key));
        let mut meanings = given;
        for (key, label) in &labels {
            let end_key = format!("{key}_ret");
            if meanings.contains_key(key) {
                continue;
            }
            let wish = wish_for(label, symbols);
            if labels.contains_key(&end_key) {
                let (start, end) = symbols.subroutine(&wish);
                meanings.extend([(key.clone(), start.into()), (end_key, end.into())]);
            } else {
                meanings.insert(key.clone(), symbols.add(wish).into());
            }
        }
        Listing { lines, meanings }
    }

    /// A listing of sections of `helpers.pasm`.
    pub fn of_sections(
        names: &[&str],
        given: BTreeMap<String, Arg>,
        symbols: &mut Symbols,
    ) -> Listing {
        let lines = names.iter().flat_map(|name| crate::helpers::section(name).lines());
        Listing::new(lines.map(|line| (line.to_owned(), Span::NONE)).collect(), given, symbols)
    }

    /// Gives a symbol to each constant of `module` that it names.
    pub fn take_constants(
        &mut self,
        program: &Program,
        module: ModuleId,
        owner: &str,
        symbols: &mut Symbols,
    ) -> Vec<(Symbol, i32)> {
        let used: BTreeSet<String> = self.names().filter(|name| !is_assembler_word(name)).collect();
        let mut constants = Vec::new();
        for constant in program.constants.values().filter(|constant| constant.module == module) {
            let key = constant.name.to_ascii_lowercase();
            if used.contains(&key) && !self.meanings.contains_key(&key) {
                let symbol = symbols.add(symbols.unclashed(&constant.name, owner));
                self.meanings.insert(key, symbol.into());
                constants.push((symbol, constant.value));
            }
        }
        constants
    }

    /// Whether it has a use for cog addresses before it sets them with an `org` of its own.
    pub fn needs_origin(&self) -> bool {
        if self.names().next().is_some_and(|first| first == "org") {
            return false;
        }
        let mut seen = BTreeSet::new();
        let is_only_data = self.names().all(|name| {
            matches!(&*name, "byte" | "word" | "long")
                || !is_assembler_word(&name) && seen.insert(name)
        });
        let mut depth = 0;
        let mut pieces = self.lines.iter().flat_map(|(line, _)| pieces(line, &mut depth));
        !is_only_data || pieces.any(|piece| piece.text == "$" || piece.text.starts_with(':'))
    }

    pub fn label(&self, name: &str) -> Option<Symbol> {
        match self.meanings.get(&name.to_ascii_lowercase()) {
            Some(&Arg::Reg(Reg::Fixed(symbol))) => Some(symbol),
            _ => None,
        }
    }

    /// The longs of a listing of sections.
    pub fn section_longs(&self) -> u32 {
        let is_long = |line: &str| !line.starts_with('\'') && line.trim_end().contains(' ');
        self.lines.iter().filter(|(line, _)| is_long(line)).count() as u32
    }

    /// Every name in it, in lower case.
    pub fn names(&self) -> impl Iterator<Item = String> {
        let mut depth = 0;
        let pieces = self.lines.iter().flat_map(move |(line, _)| pieces(line, &mut depth));
        pieces.filter(|piece| piece.is_name).map(|piece| piece.text.to_ascii_lowercase())
    }

    /// Turns each `res` into zeros, so that code can follow.
    pub fn fill_reserved(&mut self) {
        let mut depth = 0;
        for (line, _) in &mut self.lines {
            let pieces = pieces(line, &mut depth);
            let Some(at) = pieces
                .iter()
                .position(|piece| piece.is_name && piece.text.eq_ignore_ascii_case("res"))
            else {
                continue;
            };
            let join =
                |pieces: &[Piece<'_>]| pieces.iter().map(|piece| piece.text).collect::<String>();
            let end = (at..pieces.len())
                .find(|&index| pieces[index].text.starts_with(['\'', '{']))
                .unwrap_or(pieces.len());
            let count = join(&pieces[at + 1..end]);
            let count = Some(count.trim()).filter(|count| !count.is_empty()).unwrap_or("1");
            *line = format!("{}long    0[{count}] {}", join(&pieces[..at]), join(&pieces[end..]));
        }
    }
}
