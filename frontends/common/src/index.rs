//! Where each name is defined and used, so that an editor can find, rename and complete it.
//!
//! A front end fills in the [`Index`] that its [`Loader`](crate::Loader) offers, as far as it gets
//! in a file with errors. A definition is known by the span of its name, so a front end needs no
//! ids beside those of its own tables, and a use may be recorded before its definition.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use retrocc_ir::{FunctionId, ModuleId, Program};
use retrocc_source::{FileId, Span};

/// The definitions and uses of all files of a program, whatever their languages.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Index {
    /// In any order. One that is recorded twice counts once.
    pub definitions: Vec<Definition>,
    /// Each name that is not where it is defined, and what it stands for. One in the body of a
    /// macro may stand for several things.
    pub uses: Vec<(Span, Referent)>,
}

/// A name, where it is introduced.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Definition {
    /// The name, as it is written there.
    pub name: String,
    /// What it names.
    pub kind: Kind,
    /// The name alone.
    pub span: Span,
    /// The whole declaration, with its body. What lies inside comes under it in an outline.
    pub extent: Span,
    /// The text in which the bare name is known; [`Span::NONE`] for all of its file.
    pub scope: Span,
    /// Whether the files that hold this one as an object can name it.
    pub is_public: bool,
    /// Whether it cannot be renamed alone: the language gives the name a meaning, as it does `main`,
    /// or something else must have the same name.
    pub is_fixed: bool,
    /// The function that it became, which tells its size.
    pub function: Option<FunctionId>,
    /// What has the names that may follow this one and a `.`: an object's module, or a variable's type.
    pub members: Option<Referent>,
    /// The names that may follow it though no file defines them, such as the registers of a chip.
    pub built_in_members: Vec<(String, Kind)>,
}

/// What a name names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// A function, a method or a routine.
    Function,
    /// A variable that outlives a call.
    Variable,
    /// A variable of one function.
    Local,
    /// A function's parameter.
    Parameter,
    /// A constant.
    Constant,
    /// A macro.
    Macro,
    /// A type.
    Type,
    /// A member of the type in whose extent it lies. It is known only after a `.`.
    Field,
    /// An instance of another file.
    Object,
    /// A place to jump to, or one in assembler text.
    Label,
}

/// What a use stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Referent {
    /// The definition whose name is at this span.
    Definition(Span),
    /// The public definition of this name in a module's file, in whatever language and letter case.
    Member(ModuleId, String),
    /// A module's file. The span is that of its name with the quotes.
    Module(ModuleId),
    /// Something that the language or the target provides, such as a register.
    BuiltIn(Kind),
}

impl Index {
    /// Records the name at `span`. It is private, known in all of its file, and its own extent,
    /// until the caller says otherwise.
    pub fn define(&mut self, name: &str, kind: Kind, span: Span) -> &mut Definition {
        self.definitions.push_mut(Definition {
            name: name.to_owned(),
            kind,
            span,
            extent: span,
            scope: Span::NONE,
            is_public: false,
            is_fixed: false,
            function: None,
            members: None,
            built_in_members: Vec::new(),
        })
    }

    /// Records that the name at `span` stands for `referent`.
    pub fn refer(&mut self, span: Span, referent: Referent) {
        self.uses.push((span, referent));
    }

    pub(crate) fn link_functions(&mut self, file: FileId, program: &Program, module: ModuleId) {
        let (mut by_span, mut by_name) = (HashMap::new(), HashMap::new());
        for (id, function) in program.functions.iter().filter(|(_, it)| it.module == module) {
            by_span.entry(function.span).or_insert(id);
            by_name.entry(function.name.as_str()).or_insert(id);
        }
        for it in &mut self.definitions {
            if it.kind == Kind::Function && it.function.is_none() {
                let namesake = by_name.get(it.name.as_str()).filter(|_| it.span.file == file);
                it.function = by_span.get(&it.span).or(namesake).copied();
            }
        }
    }

    /// Adds what was recorded apart, each use once. Definitions that share a name in the body of a
    /// macro become [fixed](Definition::is_fixed).
    pub fn append(&mut self, mut other: Index) {
        let defined = other.definitions.iter().map(|it| (it.span, Referent::Definition(it.span)));
        let mut first: HashMap<Span, Referent> = defined.collect();
        let mut shared = HashSet::new();
        for (span, referent) in other.uses {
            match first.entry(span) {
                Entry::Vacant(place) => _ = place.insert(referent.clone()),
                Entry::Occupied(known) if *known.get() == referent => continue,
                Entry::Occupied(known) => {
                    for meaning in [known.get(), &referent] {
                        if let Referent::Definition(definition) = meaning {
                            shared.insert(*definition);
                        }
                    }
                }
            }
            self.uses.push((span, referent));
        }
        for definition in &mut other.definitions {
            definition.is_fixed |= shared.contains(&definition.span);
        }
        self.definitions.append(&mut other.definitions);
    }
}

/// What an editor must know of a language, beyond the names of one program.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Syntax {
    /// The words of its grammar. A directive has its sign, as in `#define`. Where the language lets
    /// a name be spelt like one, the [`Index`] tells them apart.
    pub keywords: Vec<String>,
    /// The functions, constants and registers that need no declaration on this target.
    pub built_ins: Vec<(String, Kind)>,
    /// What starts a comment that ends with its line.
    pub line_comments: Vec<&'static str>,
    /// What opens and closes a longer comment. The first that matches counts.
    pub block_comments: Vec<(&'static str, &'static str)>,
    /// Whether those may lie inside each other.
    pub comments_nest: bool,
    /// What opens and closes a text or a character, within one line.
    pub quotes: Vec<char>,
    /// What keeps the next character from closing that.
    pub escape: Option<char>,
    /// What a name may hold beside letters, digits and `_`.
    pub name_characters: Vec<char>,
    /// What stands between an object and the name of its member, such as `.`.
    pub member_marks: Vec<&'static str>,
    /// Whether two names that differ only in letter case are one.
    pub ignores_case: bool,
}
