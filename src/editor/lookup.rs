//! Finds what a name stands for, even where no front end has read it: on a broken line, or in a
//! part that a preprocessor leaves out. There it goes by the scopes of the definitions.

use std::ops::Range;

use retrocc_frontend::index::Kind;
use rustc_hash::FxHashSet;

use super::names::{FileNames, Meaning, Names, Symbol};
use super::text::{encloses, touches};
use super::tokens::{Class, Token};

/// The most members or type names that are followed from one name.
const LONGEST_CHAIN: usize = 16;

/// A definition, and the file that has it.
pub type Found<'a> = (&'a FileNames, &'a Symbol);

pub fn meaning_of((file, symbol): Found<'_>) -> Meaning {
    Meaning::Definition(file.text.file.clone(), symbol.range.start)
}

/// One file, among all that it uses.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub names: &'a Names,
    pub file: &'a FileNames,
}

impl<'a> View<'a> {
    /// The name that a cursor is in, or else the one that it is just behind.
    pub fn name_at(self, cursor: usize) -> Option<(Range<usize>, Meaning)> {
        self.resolve(cursor, 0).or_else(|| self.resolve(cursor.checked_sub(1)?, 0))
    }

    /// The name that holds the character at `offset`.
    pub fn name_of(self, offset: usize) -> Option<(Range<usize>, Meaning)> {
        self.resolve(offset, 0)
    }

    fn resolve(self, offset: usize, depth: usize) -> Option<(Range<usize>, Meaning)> {
        if let Some((range, meaning)) = self.file.recorded(offset)
            && (!matches!(meaning, Meaning::Definition(..))
                || self.names.symbol(&meaning).is_some())
        {
            return Some((range, meaning));
        }
        let token = self.file.token_at(offset).filter(|token| token.class == Class::Word)?;
        let (word, language) = (self.file.written(token), &self.file.language);
        if depth > LONGEST_CHAIN || language.is_keyword(word) {
            return None;
        }
        let is_spelt = |(_, symbol): &Found<'_>| {
            symbol.name == word
                || language.syntax.ignores_case && symbol.name.eq_ignore_ascii_case(word)
        };
        let meaning = match self.members_after(token.range.start, depth) {
            Some(members) => meaning_of(members.into_iter().find(is_spelt)?),
            None => match self.known_at(token.range.start, is_spelt).into_iter().next() {
                Some(found) => meaning_of(found),
                None => Meaning::BuiltIn(language.built_in(word)?),
            },
        };
        Some((token.range.clone(), meaning))
    }

    /// The definitions that a bare name at `offset` can stand for, the innermost first.
    pub fn in_scope(self, offset: usize) -> Vec<Found<'a>> {
        let mut found = self.known_at(offset, |_| true);
        let mut seen = FxHashSet::default();
        found.retain(|(_, symbol)| seen.insert(self.file.language.key(&symbol.name)));
        found
    }

    fn known_at(self, offset: usize, is_wanted: impl Fn(&Found<'a>) -> bool) -> Vec<Found<'a>> {
        let own = &self.file.text.file;
        let mut found: Vec<(usize, Found<'a>)> = Vec::new();
        for (path, file) in &self.names.files {
            let is_own = path == own;
            for symbol in file.symbols.values() {
                if symbol.kind == Kind::Field || !is_wanted(&(file, symbol)) {
                    continue;
                }
                let mut scopes = symbol.scopes.iter();
                match scopes.find(|(path, range)| self.reaches(range, offset) && path == own) {
                    Some((_, range)) => found.push((range.len(), (file, symbol))),
                    None if is_own && symbol.scopes.is_empty() => {
                        found.push((usize::MAX, (file, symbol)))
                    }
                    None => {}
                }
            }
        }
        found.sort_by_key(|&(size, _)| size);
        found.into_iter().map(|(_, found)| found).collect()
    }

    /// Where a block ends with its indentation, a new last line is not yet a part of its scope.
    fn reaches(self, scope: &Range<usize>, offset: usize) -> bool {
        if offset <= scope.end {
            return touches(scope, offset);
        }
        let (text, line) = (&self.file.text, self.file.text.line_around(offset));
        !text.slice(&(0..scope.end)).ends_with(['}', ';'])
            && text.slice(&(scope.end..line.start)).trim_start().is_empty()
            && (text.slice(&line).starts_with([' ', '\t']) || line.start <= scope.end)
    }

    /// What can stand at `offset`, if that is after an object or a structure and its `.`.
    pub fn members_at(self, offset: usize) -> Option<Vec<Found<'a>>> {
        self.members_after(offset, 0)
    }

    /// The same for those that no file defines, such as a chip's registers.
    pub fn built_in_members_at(self, offset: usize) -> Option<&'a [(String, Kind)]> {
        let (_, before) = self.file.tokens_before(offset).split_last()?;
        let (_, owner) = self.name_of(self.owner(before)?)?;
        Some(&self.names.symbol(&owner)?.1.built_in_members)
    }

    fn members_after(self, offset: usize, depth: usize) -> Option<Vec<Found<'a>>> {
        let (mark, before) = self.file.tokens_before(offset).split_last()?;
        let (written, marks) = (self.file.written(mark), &self.file.language.syntax.member_marks);
        if !marks.contains(&written) || self.file.text.line_around(offset).start > mark.range.start
        {
            return None;
        }
        let owner = self.owner(before).and_then(|owner| self.resolve(owner, depth + 1));
        let mut members = owner.map_or(Vec::new(), |(_, owner)| self.members_of(owner));
        // Where `#` is a mark, it is the one for constants, and has other uses as well.
        if marks.contains(&"#") {
            members.retain(|(_, symbol)| (symbol.kind == Kind::Constant) == (written == "#"));
            if written == "#" && members.is_empty() {
                return None;
            }
        }
        Some(members)
    }

    /// An offset in the name that `tokens` end with, before any index or arguments.
    fn owner(self, tokens: &[Token]) -> Option<usize> {
        let mut depth = 0_usize;
        for token in tokens.iter().rev() {
            match self.file.written(token) {
                "]" | ")" => depth += 1,
                "[" | "(" => depth = depth.checked_sub(1)?,
                _ if depth == 0 => return Some(token.range.start),
                _ => {}
            }
        }
        None
    }

    fn members_of(self, mut owner: Meaning) -> Vec<Found<'a>> {
        for _ in 0..LONGEST_CHAIN {
            if let Meaning::File(path) = &owner
                && let Some(file) = self.names.files.get(path)
            {
                let public = file.symbols.values().filter(|it| it.is_public);
                return public.filter(|it| it.kind != Kind::Field).map(|it| (file, it)).collect();
            }
            let Some((file, symbol)) = self.names.symbol(&owner) else { break };
            match &symbol.members {
                Some(next) if *next != owner => owner = next.clone(),
                _ if symbol.kind == Kind::Function => break,
                _ => return fields(file, symbol),
            }
        }
        Vec::new()
    }
}

/// A type's own fields, without those of the types that are declared inside it.
fn fields<'a>(file: &'a FileNames, outer: &'a Symbol) -> Vec<Found<'a>> {
    let is_inner = |it: &&Symbol| it.kind == Kind::Type && !encloses(&it.extent, &outer.extent);
    let inner: Vec<&Symbol> = file.inside(outer).filter(is_inner).collect();
    let all = file.inside(outer).filter(|symbol| symbol.kind == Kind::Field);
    let own = all.filter(|field| !inner.iter().any(|it| encloses(&it.extent, &field.range)));
    own.map(|field| (file, field)).collect()
}
