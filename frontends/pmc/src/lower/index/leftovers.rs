//! Looks up the words that the lowering never resolved: macros, built-ins, prototypes, and what
//! stands in an unused macro, in a branch that `#if` leaves out, or beside an error.
//!
//! Such a word stands for the innermost definition of its name. A member is sought in the record
//! of the name before it, or else in all, and counts only if there is just one.

use retrocc_frontend::index::{Definition, Kind, Referent};
use retrocc_source::Span;
use rustc_hash::FxHashMap;

use super::Recorder;
use super::syntax::built_ins;
use crate::lex::{self, Token};
use crate::lower::assembler_data::is_code;
use crate::parse::is_name;

struct Search<'a> {
    recorder: &'a mut Recorder,
    /// The positions of the definitions, by their names in lower case.
    by_name: FxHashMap<String, Vec<usize>>,
    built_ins: FxHashMap<String, Kind>,
    /// What the words so far stand for.
    known: FxHashMap<Span, Referent>,
    is_privileged: bool,
    in_assembler: bool,
}

/// `given` has the macros from outside the file, each as `NAME text`.
pub fn look_up(recorder: &mut Recorder, tokens: &[Token], given: &[String], is_privileged: bool) {
    let mut by_name: FxHashMap<String, Vec<usize>> = FxHashMap::default();
    let mut known: FxHashMap<Span, Referent> = recorder.index.uses.iter().cloned().collect();
    for (position, definition) in recorder.index.definitions.iter().enumerate() {
        by_name.entry(definition.name.to_ascii_lowercase()).or_default().push(position);
        known.insert(definition.span, Referent::Definition(definition.span));
    }
    let mut built_ins: FxHashMap<String, Kind> = built_ins().collect();
    for name in given.iter().filter_map(|define| define.split([' ', '(']).next()) {
        built_ins.insert(name.to_ascii_lowercase(), Kind::Macro);
    }
    let mut search =
        Search { recorder, by_name, built_ins, known, is_privileged, in_assembler: false };
    for line in tokens.chunk_by(|_, next| !next.starts_line) {
        let code = line.iter().filter(|it| is_code(it) && !matches!(it.kind, lex::Kind::Comment));
        let line: Vec<&Token> = code.collect();
        match line[..] {
            [hash, word, name, ..] if hash.is("#") && word.is("define") => {
                search.definition(name, &line[3..], hash.span)
            }
            [hash, _, ref rest @ ..] if hash.is("#") => search.condition(rest),
            _ => search.code(&line),
        }
    }
}

impl Search<'_> {
    fn named(&self, word: &Token) -> impl Iterator<Item = &Definition> {
        let positions = self.by_name.get(&word.key()).into_iter().flatten();
        positions.map(|&position| &self.recorder.index.definitions[position])
    }

    fn record(&mut self, word: &Token, referent: Option<Referent>) {
        if let Some(referent) = referent.filter(|_| !self.known.contains_key(&word.span)) {
            self.known.insert(word.span, referent.clone());
            self.recorder.refer(word.span, referent);
        }
    }

    /// A `#define`. `rest` is what follows its name.
    fn definition(&mut self, name: &Token, rest: &[&Token], hash: Span) {
        let line = rest.iter().fold(hash.to(name.span), |line, token| line.to(token.span));
        if let Some(&position) = self.recorder.positions.get(&name.span) {
            self.recorder.index.definitions[position].extent = line;
        }
        self.record(name, self.bare(name, false));
        let has_params = rest.first().is_some_and(|it| it.is("(") && !it.follows_space);
        let count = rest.iter().position(|token| token.is(")")).filter(|_| has_params);
        let (params, body) = rest.split_at(count.unwrap_or(0));
        for &param in params.iter().filter(|token| token.is_word()) {
            if let Some(definition) = self.recorder.define(&param.into(), Kind::Parameter) {
                definition.scope = line;
            }
            for word in body.iter().filter(|word| word.is(&param.text)) {
                self.record(word, Some(Referent::Definition(param.span)));
            }
        }
        // Which of several macros of one name is meant depends on where this one is used.
        for word in body.iter().filter(|word| word.is_word()) {
            let macros = self.named(word).filter(|it| it.kind == Kind::Macro);
            let macros: Vec<Span> = macros.map(|it| it.span).collect();
            if macros.len() > 1 && !self.known.contains_key(&word.span) {
                for span in macros {
                    self.recorder.refer(word.span, Referent::Definition(span));
                }
            }
        }
        let was_in_assembler = std::mem::take(&mut self.in_assembler);
        self.code(body);
        self.in_assembler = was_in_assembler;
    }

    /// What follows any other directive. A macro that the file lacks may come from `-D`.
    fn condition(&mut self, tokens: &[&Token]) {
        for word in tokens.iter().filter(|token| token.is_word() && !token.is("defined")) {
            let found = self.macro_above(word).or_else(|| self.any_macro(word));
            self.record(word, found.or(Some(Referent::BuiltIn(Kind::Macro))));
        }
    }

    fn code(&mut self, tokens: &[&Token]) {
        let mut in_remark = false;
        for (position, &word) in tokens.iter().enumerate() {
            match word.kind {
                lex::Kind::AsmOpen => self.in_assembler = true,
                lex::Kind::AsmClose => (self.in_assembler, in_remark) = (false, false),
                lex::Kind::AsmText => in_remark |= &*word.text == ";",
                lex::Kind::Word if !self.known.contains_key(&word.span) => {
                    let found = match &tokens[..position] {
                        _ if let Some(found) = self.macro_above(word) => Some(found),
                        _ if in_remark => None,
                        [before @ .., mark] if mark.is_any(&[".", "->"]) => {
                            self.member(before, word)
                        }
                        _ if !is_name(word) => None,
                        [.., last] => self.bare(word, last.is_any(&["struct", "union", "enum"])),
                        [] => self.bare(word, false),
                    };
                    self.record(word, found);
                }
                _ => {}
            }
        }
    }

    fn macro_above(&self, word: &Token) -> Option<Referent> {
        let above = self.named(word).filter(|it| it.kind == Kind::Macro && it.span < word.span);
        above.last().map(|it| Referent::Definition(it.span))
    }

    fn any_macro(&self, word: &Token) -> Option<Referent> {
        self.named(word).find(|it| it.kind == Kind::Macro).map(|it| Referent::Definition(it.span))
    }

    fn bare(&self, word: &Token, is_tag: bool) -> Option<Referent> {
        let candidates = self.named(word).filter(|it| {
            let can_stand = match it.kind {
                Kind::Field | Kind::Macro => false,
                Kind::Constant => true,
                _ => !self.in_assembler,
            };
            can_stand
                && self.recorder.types.tags.contains(&it.span) == is_tag
                && (it.scope.is_none() || it.scope.contains(word.span))
        });
        // After `Point point;` only the case tells the type from the variable.
        let innermost = candidates.max_by_key(|it| (it.scope.start, *it.name == *word.text));
        if let Some(definition) = innermost {
            return Some(Referent::Definition(definition.span));
        }
        let is_private = self.is_privileged && word.text.starts_with("__");
        let built_in = self.built_ins.get(&word.key()).copied();
        let built_in = built_in.or(is_private.then_some(Kind::Function));
        self.macro_above(word).or_else(|| self.any_macro(word)).or(built_in.map(Referent::BuiltIn))
    }

    /// `before` ends with what has the member.
    fn member(&self, before: &[&Token], word: &Token) -> Option<Referent> {
        let mut depth = 0;
        let base = before.iter().rev().find(|token| {
            depth += i32::from(token.is("]")) - i32::from(token.is("["));
            depth == 0 && !token.is("[")
        });
        let base = self.defined(base.and_then(|base| self.known.get(&base.span)));
        if let Some(object) = base
            && let Some(Referent::Module(module)) = object.members
        {
            return Some(match object.built_in_members.iter().find(|(name, _)| word.is(name)) {
                Some(&(_, kind)) => Referent::BuiltIn(kind),
                None => Referent::Member(module, word.text.to_string()),
            });
        }
        let record = self.defined(base.and_then(|base| base.members.as_ref()));
        let mut fields = self.named(word).filter(|it| {
            it.kind == Kind::Field && record.is_none_or(|record| record.extent.contains(it.span))
        });
        let only = fields.next().filter(|_| fields.next().is_none())?;
        Some(Referent::Definition(only.span))
    }

    fn defined(&self, referent: Option<&Referent>) -> Option<&Definition> {
        let Referent::Definition(span) = referent? else { return None };
        Some(&self.recorder.index.definitions[*self.recorder.positions.get(span)?])
    }
}
