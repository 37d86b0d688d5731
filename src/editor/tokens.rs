//! Cuts any text, right or wrong, into words, comments and the like, by its language's `Syntax`.

use std::borrow::Cow;
use std::ops::Range;

use retrocc_frontend::index::{Kind, Syntax};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Word,
    Number,
    Quoted,
    Comment,
    /// One character of any other sort, or what stands before a member's name.
    Mark,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub class: Class,
    pub range: Range<usize>,
}

/// A language on one target.
pub struct Language {
    pub name: &'static str,
    pub syntax: Syntax,
    keywords: FxHashSet<String>,
    built_ins: FxHashMap<String, Kind>,
}

impl Language {
    pub fn new(name: &'static str, syntax: Syntax) -> Language {
        let (keywords, built_ins) = Default::default();
        let mut new = Language { name, syntax, keywords, built_ins };
        new.keywords = new.syntax.keywords.iter().map(|word| new.key(word).into_owned()).collect();
        let built_ins = new.syntax.built_ins.iter();
        new.built_ins = built_ins.map(|(name, kind)| (new.key(name).into_owned(), *kind)).collect();
        new
    }

    /// What is equal for two names that the language takes as one.
    pub fn key<'a>(&self, name: &'a str) -> Cow<'a, str> {
        if self.syntax.ignores_case { name.to_lowercase().into() } else { name.into() }
    }

    pub fn is_keyword(&self, word: &str) -> bool {
        self.keywords.contains(self.key(word).as_ref())
    }

    pub fn built_in(&self, word: &str) -> Option<Kind> {
        self.built_ins.get(self.key(word).as_ref()).copied()
    }

    pub fn is_in_names(&self, character: char) -> bool {
        character.is_alphanumeric()
            || character == '_'
            || self.syntax.name_characters.contains(&character)
    }

    pub fn tokens(&self, text: &str) -> Vec<Token> {
        let mut tokens = Vec::new();
        let mut start = 0;
        while let Some(first) = text[start..].chars().next() {
            if first.is_whitespace() {
                start += first.len_utf8();
                continue;
            }
            let (class, length) = self.first_token(&text[start..], first);
            let end = start + length.max(first.len_utf8());
            tokens.push(Token { class, range: start..end });
            start = end;
        }
        tokens
    }

    fn first_token(&self, text: &str, first: char) -> (Class, usize) {
        let syntax = &self.syntax;
        let run = |from: usize, holds: &dyn Fn(char) -> bool| {
            text[from..].find(|next| !holds(next)).map_or(text.len(), |length| from + length)
        };
        if let Some(&ends) = syntax.block_comments.iter().find(|ends| text.starts_with(ends.0)) {
            return (Class::Comment, self.block_comment(text, ends));
        }
        if syntax.line_comments.iter().any(|opener| text.starts_with(opener)) {
            return (Class::Comment, run(0, &|next| next != '\n'));
        }
        if syntax.quotes.contains(&first) {
            return (Class::Quoted, self.quoted(text, first));
        }
        // The digits of `$ff` must never pass for a name.
        let is_digit = |next: char| next.is_ascii_alphanumeric() || next == '_';
        let is_hexadecimal = first == '$' && !self.is_in_names(first) && {
            let end = run(1, &|next| next.is_ascii_hexdigit() || next == '_');
            end > 1 && end == run(1, &is_digit)
        };
        if first.is_ascii_digit() || is_hexadecimal {
            let whole = run(1, &is_digit);
            let fraction = text[whole..].strip_prefix('.');
            if fraction.is_some_and(|it| it.starts_with(|next: char| next.is_ascii_digit())) {
                return (Class::Number, run(whole + 1, &is_digit));
            }
            return (Class::Number, whole);
        }
        if self.is_in_names(first) {
            return (Class::Word, run(0, &|next| self.is_in_names(next)));
        }
        // A range such as `a..b` names no member.
        if text.starts_with("..") {
            return (Class::Mark, 2);
        }
        let mark = syntax.member_marks.iter().find(|mark| text.starts_with(**mark));
        (Class::Mark, mark.map_or(first.len_utf8(), |mark| mark.len()))
    }

    fn block_comment(&self, text: &str, (opener, closer): (&str, &str)) -> usize {
        // A longer form of another comment, such as Spin's `{{`, does not nest.
        let mut others = self.syntax.block_comments.iter().filter(|other| other.0 != opener);
        let nests = self.syntax.comments_nest && !others.any(|other| opener.starts_with(other.0));
        let (mut depth, mut end) = (1, opener.len());
        while let Some(next) = text[end..].chars().next().filter(|_| depth > 0) {
            if text[end..].starts_with(closer) {
                (depth, end) = (depth - 1, end + closer.len());
            } else if nests && !opener.is_empty() && text[end..].starts_with(opener) {
                (depth, end) = (depth + 1, end + opener.len());
            } else {
                end += next.len_utf8();
            }
        }
        end
    }

    /// One that is not closed ends with its line.
    fn quoted(&self, text: &str, quote: char) -> usize {
        let mut is_escaped = false;
        for (offset, next) in text.char_indices().skip(1) {
            if next == '\n' {
                return offset;
            }
            if next == quote && !is_escaped {
                return offset + next.len_utf8();
            }
            is_escaped = !is_escaped && Some(next) == self.syntax.escape;
        }
        text.len()
    }
}
