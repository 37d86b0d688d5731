//! Where each name is defined and used, so that an editor can find, rename and complete it.
//!
//! A front end fills in the [`Index`] that its [`Loader`](crate::Loader) offers, as far as it gets
//! in a file with errors. A definition is known by the span of its name, so a front end needs no
//! ids beside those of its own tables, and a use may be recorded before its definition.

use retrocc_ir::{FunctionId, ModuleId};
use retrocc_source::Span;

/// The definitions and uses of all files of a program, whatever their languages.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Index {
    /// In any order. One that is recorded twice counts once.
    pub definitions: Vec<Definition>,
    /// Each name that is not where it is defined, and what it stands for.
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
    /// The function that it became, which tells its size.
    pub function: Option<FunctionId>,
    /// What has the names that may follow this one and a `.`: an object's module, or a variable's type.
    pub members: Option<Referent>,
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
    /// A module's file.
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
            function: None,
            members: None,
        })
    }

    /// Records that the name at `span` stands for `referent`.
    pub fn refer(&mut self, span: Span, referent: Referent) {
        self.uses.push((span, referent));
    }
}

/// What an editor must know of a language, beyond the names of one program.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Syntax {
    /// Its reserved words.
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
