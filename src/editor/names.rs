//! What each name stands for, in a form that outlasts one compilation.
//!
//! Everything is known by its file and offset. So the tables of several compilations of one text
//! can be merged, and that of an earlier text can be carried over an edit.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use retrocc_frontend::index::{Index, Kind, Referent};
use retrocc_ir::{FunctionId, ModuleId};
use retrocc_source::{FileId, Span};

use super::text::{Change, File, Location, Text};
use super::tokens::{Class, Language, Token};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Meaning {
    /// The definition whose name starts at this offset.
    Definition(File, usize),
    File(File),
    BuiltIn(Kind),
}

/// A [`Definition`](retrocc_frontend::index::Definition) without the ids of its compilation.
#[derive(Clone, Debug)]
pub struct Symbol {
    pub name: String,
    pub kind: Kind,
    pub range: Range<usize>,
    pub extent: Range<usize>,
    /// Where its bare name is known. With none, that is all of its file.
    pub scopes: Vec<(File, Range<usize>)>,
    pub is_public: bool,
    pub is_fixed: bool,
    /// Whether it became a function that nothing can call.
    pub is_unused: bool,
    pub members: Option<Meaning>,
    pub built_in_members: Vec<(String, Kind)>,
}

#[derive(Clone)]
pub struct FileNames {
    pub text: Arc<Text>,
    pub language: Arc<Language>,
    /// By the start of the name.
    pub symbols: BTreeMap<usize, Symbol>,
    /// By the start of the name: its end, and what it stands for.
    pub uses: BTreeMap<usize, (usize, Meaning)>,
    tokens: OnceLock<Arc<[Token]>>,
}

impl FileNames {
    pub fn new(text: Arc<Text>, language: Arc<Language>) -> FileNames {
        let (symbols, uses, tokens) = Default::default();
        FileNames { text, language, symbols, uses, tokens }
    }

    pub fn tokens(&self) -> &[Token] {
        self.tokens.get_or_init(|| self.language.tokens(&self.text.content).into())
    }

    pub fn written(&self, token: &Token) -> &str {
        &self.text.content[token.range.clone()]
    }

    /// The token that holds the character at `offset`.
    pub fn token_at(&self, offset: usize) -> Option<&Token> {
        let tokens = self.tokens();
        let index = tokens.partition_point(|token| token.range.end <= offset);
        tokens.get(index).filter(|token| token.range.start <= offset)
    }

    /// The tokens that end at or before `offset`.
    pub fn tokens_before(&self, offset: usize) -> &[Token] {
        let tokens = self.tokens();
        &tokens[..tokens.partition_point(|token| token.range.end <= offset)]
    }

    /// The name that a front end has recorded at the character at `offset`.
    pub fn recorded(&self, offset: usize) -> Option<(Range<usize>, Meaning)> {
        if let Some((_, symbol)) = self.symbols.range(..=offset).next_back()
            && offset < symbol.range.end
        {
            let meaning = Meaning::Definition(self.text.file.clone(), symbol.range.start);
            return Some((symbol.range.clone(), meaning));
        }
        let (&start, (end, meaning)) = self.uses.range(..=offset).next_back()?;
        (offset < *end).then(|| (start..*end, meaning.clone()))
    }

    /// The definitions that lie inside another, at any depth.
    pub fn inside<'a>(&'a self, outer: &'a Symbol) -> impl Iterator<Item = &'a Symbol> {
        let within = self.symbols.range(outer.extent.clone()).map(|(_, symbol)| symbol);
        within.filter(|symbol| symbol.range != outer.range)
    }

    /// A public definition, as another language may name it: in any case.
    pub fn public(&self, name: &str) -> Option<&Symbol> {
        let public = || self.symbols.values().filter(|it| it.is_public && it.kind != Kind::Field);
        let exact = public().find(|symbol| symbol.name == name);
        exact.or_else(|| public().find(|symbol| symbol.name.eq_ignore_ascii_case(name)))
    }

    /// Where a name of an earlier text is now, if it still stands there as a name.
    fn carried(&self, old: &Text, range: Range<usize>, change: &Change) -> Option<Range<usize>> {
        let start = change.moved(range.start)?;
        let new = start..start + range.len();
        let (first, last) = (self.token_at(start)?, self.token_at(new.end.checked_sub(1)?)?);
        let is_whole = last.range.end == new.end
            && (first.range.start == start || first.class == Class::Number);
        let is_same = self.text.content.get(new.clone()) == Some(old.slice(&range));
        (is_whole && is_same && first.class != Class::Comment).then_some(new)
    }
}

/// The names of a file and of all that it uses.
#[derive(Clone, Default)]
pub struct Names {
    pub files: BTreeMap<File, FileNames>,
}

/// What a compilation has left, beside its [`Index`].
pub struct Compiled<'a> {
    /// Its files, but for those that the compiler has made up, such as the one for `-D`.
    pub files: BTreeMap<FileId, FileNames>,
    pub module_files: &'a BTreeMap<ModuleId, FileId>,
    pub is_unused: &'a dyn Fn(FunctionId) -> bool,
}

impl Names {
    pub fn of(index: &Index, compiled: Compiled<'_>) -> Names {
        let Compiled { files, module_files, is_unused } = compiled;
        let texts: BTreeMap<FileId, Arc<Text>> =
            files.iter().map(|(&id, names)| (id, Arc::clone(&names.text))).collect();
        let place = |span: Span| {
            let text = texts.get(&span.file)?;
            Some((text.file.clone(), text.clamp(span.range())))
        };
        let mut names =
            Names { files: files.into_values().map(|it| (it.text.file.clone(), it)).collect() };
        for definition in &index.definitions {
            let Some((file, range)) = place(definition.span) else { continue };
            let Some(own) = names.files.get_mut(&file).filter(|_| !range.is_empty()) else {
                continue;
            };
            let extent = own.text.clamp(definition.span.to(definition.extent).range());
            let symbol = own.symbols.entry(range.start).or_insert_with(|| Symbol {
                name: definition.name.clone(),
                kind: definition.kind,
                range,
                extent,
                scopes: Vec::new(),
                is_public: definition.is_public,
                is_fixed: false,
                is_unused: definition.function.is_some(),
                members: None,
                built_in_members: definition.built_in_members.clone(),
            });
            symbol.scopes.extend(place(definition.scope));
            symbol.is_fixed |= definition.is_fixed;
            symbol.is_unused &= definition.function.is_none_or(is_unused);
        }

        let file_of = |module: &ModuleId| Some(&texts.get(module_files.get(module)?)?.file);
        let meaning = |names: &Names, referent: &Referent| match referent {
            Referent::Definition(span) => match place(*span) {
                Some((file, range)) => Some(Meaning::Definition(file, range.start)),
                None => Some(Meaning::BuiltIn(Kind::Macro)),
            },
            Referent::Member(module, name) => {
                let file = file_of(module)?;
                Some(Meaning::Definition(file.clone(), names.files[file].public(name)?.range.start))
            }
            Referent::Module(module) => Some(Meaning::File(file_of(module)?.clone())),
            Referent::BuiltIn(kind) => Some(Meaning::BuiltIn(*kind)),
            _ => None,
        };
        for definition in &index.definitions {
            if let Some(members) = definition.members.as_ref().and_then(|it| meaning(&names, it))
                && let Some((file, range)) = place(definition.span)
                && let Some(own) = names.files.get_mut(&file)
                && let Some(symbol) = own.symbols.get_mut(&range.start)
            {
                symbol.members = Some(members);
            }
        }
        for (span, referent) in &index.uses {
            if let Some(meaning) = meaning(&names, referent)
                && let Some((file, range)) = place(*span)
                && let Some(own) = names.files.get_mut(&file)
                && !range.is_empty()
                && !own.symbols.contains_key(&range.start)
            {
                own.uses.entry(range.start).or_insert((range.end, meaning));
            }
        }
        names
    }

    pub fn count(&self) -> usize {
        self.files.values().map(|file| file.symbols.len() + file.uses.len()).sum()
    }

    pub fn symbol(&self, meaning: &Meaning) -> Option<(&FileNames, &Symbol)> {
        let Meaning::Definition(file, start) = meaning else { return None };
        let names = self.files.get(file)?;
        Some((names, names.symbols.get(start)?))
    }

    pub fn location(&self, meaning: &Meaning) -> Option<Location> {
        if let Meaning::File(file) = meaning {
            return Some(self.files.get(file)?.text.at(0..0));
        }
        let (names, symbol) = self.symbol(meaning)?;
        Some(names.text.at(symbol.range.clone()))
    }

    /// Adds what `other`, whose offsets are the same, knows beyond this.
    pub fn merge(&mut self, other: &Names) {
        for (file, more) in &other.files {
            let Some(own) = self.files.get_mut(file) else {
                self.files.insert(file.clone(), more.clone());
                continue;
            };
            for (start, symbol) in &more.symbols {
                if let Some(known) = own.symbols.get_mut(start) {
                    known.is_fixed |= symbol.is_fixed;
                    known.members = known.members.take().or_else(|| symbol.members.clone());
                } else if !own.uses.contains_key(start) {
                    own.symbols.insert(*start, symbol.clone());
                }
            }
            for (start, used) in &more.uses {
                if !own.symbols.contains_key(start) {
                    own.uses.entry(*start).or_insert_with(|| used.clone());
                }
            }
        }
    }

    /// The same names in later texts. Those that the edits have touched are left out.
    pub fn carried_to(&self, text_of: impl Fn(&Arc<Text>) -> Option<Arc<Text>>) -> Names {
        let mut later: BTreeMap<&File, (Arc<Text>, Change)> = BTreeMap::new();
        for (file, old) in &self.files {
            if let Some(new) = text_of(&old.text) {
                let change = Change::between(&old.text.content, &new.content);
                later.insert(file, (new, change));
            }
        }
        let moved = |meaning: &Meaning| match meaning {
            Meaning::Definition(file, start) => {
                let (_, change) = later.get(file)?;
                Some(Meaning::Definition(file.clone(), change.moved(*start)?))
            }
            other => Some(other.clone()),
        };
        let stretched = |(file, range): &(File, Range<usize>)| {
            let (_, change) = later.get(file)?;
            Some((file.clone(), change.stretched(range)))
        };
        let mut names = Names::default();
        for (&file, (text, change)) in &later {
            let old = &self.files[file];
            let mut new = FileNames::new(Arc::clone(text), Arc::clone(&old.language));
            if old.text == *text {
                new.tokens = old.tokens.clone();
            }
            for symbol in old.symbols.values() {
                if let Some(range) = new.carried(&old.text, symbol.range.clone(), change) {
                    let extent = change.stretched(&symbol.extent);
                    let symbol = Symbol {
                        extent: extent.start.min(range.start)..extent.end.max(range.end),
                        range,
                        scopes: symbol.scopes.iter().filter_map(stretched).collect(),
                        members: symbol.members.as_ref().and_then(moved),
                        ..symbol.clone()
                    };
                    new.symbols.insert(symbol.range.start, symbol);
                }
            }
            for (&start, (end, meaning)) in &old.uses {
                if let Some(range) = new.carried(&old.text, start..*end, change)
                    && let Some(meaning) = moved(meaning)
                {
                    new.uses.insert(range.start, (range.end, meaning));
                }
            }
            names.files.insert(file.clone(), new);
        }
        names
    }
}
