//! What every front end implements, and what it may ask of the driver.
//!
//! A [`Frontend`] turns one file into one module of the [`Program`]. Whatever else the file names
//! (another object in any language, a data file, a run-time routine) comes through the [`Loader`].

#[doc(hidden)]
pub mod check;
pub mod glossary;
pub mod index;
mod tokens;
#[doc(hidden)]
pub mod unset;

use std::path::{Path, PathBuf};

use retrocc_ir::{Call, Expr, ExprKind, Feature, FunctionId, Instance, ModuleId, Object, Program};
use retrocc_source::{Diagnostic, Diagnostics, FileId, Sources, Span};
use retrocc_targets::{Capacity, Target};

use glossary::Glossary;
use index::{Index, Syntax};
pub use tokens::{Token, Tokens};

/// A language.
pub trait Frontend: Send + Sync {
    /// What `--lang` calls it, such as `pmc`.
    fn name(&self) -> &'static str;

    /// The extensions of its files, in lower case and without the dot.
    fn extensions(&self) -> &'static [&'static str];

    /// Whether its files can be objects of other programs.
    fn makes_objects(&self) -> bool {
        true
    }

    /// Whether its functions have no types, and so take the bits of any value as they are.
    fn is_untyped(&self) -> bool {
        false
    }

    /// The target that is used when none is named.
    fn default_target(&self) -> &'static str {
        "propeller"
    }

    /// The target for a file of this text when none is named. A file may ask for more than the
    /// [default](Self::default_target) has.
    fn target_for(&self, _text: &str) -> &'static str {
        self.default_target()
    }

    /// Whether `-Os` is the default, and not `-O2`.
    fn prefers_small_code(&self) -> bool {
        false
    }

    /// Whether a file of this text could be changed by the macro `name` among its
    /// [defines](Request::defines). A `-D` that changes no file gets a warning.
    fn names_macro(&self, _text: &str, _name: &str) -> bool {
        false
    }

    /// What an editor needs to colour its files, and to complete what they do not define.
    fn syntax(&self, _target: &Target) -> Syntax {
        Syntax::default()
    }

    /// Adds the file to the program as a module. Gives `None` after reporting errors.
    fn compile(&self, request: &Request<'_>, loader: &mut dyn Loader) -> Option<ModuleId>;

    /// Whether its objects can be kept at a [pace](Loader::pace).
    fn has_pace(&self) -> bool {
        false
    }

    /// Gives the warnings that depend on the other files of the program, such as those for code
    /// that can run. It is called before [`finish`](Self::finish), with the same `modules`.
    fn review(&self, _compilation: &mut Compilation, _modules: &[ModuleId]) {}

    /// Settles what depends on the other files of the program, once all are compiled and verified.
    /// `modules` are those that this front end has made.
    fn finish(&self, _program: &mut Program, _modules: &[ModuleId]) {}
}

/// A file to compile.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    /// Its text.
    pub file: FileId,
    /// The name for its module.
    pub name: &'a str,
    /// What it is to the program.
    pub role: Role,
    /// For a file that holds several programs, which one is wanted, counted from 0.
    pub part: usize,
    /// Macros that are defined before the first line, each as `NAME text` or `NAME(a, b) text`.
    /// They tell a library or a built-in object about the target, and any other file gets those of `-D`.
    pub defines: &'a [String],
}

/// What a file is to the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The file that the user named. Its front end sets the entry and the reported variables.
    Top,
    /// An object that another file names.
    Object,
    /// An object that is built into retrocc. It may use the private built-ins.
    BuiltInObject,
    /// A [run-time library](retrocc_ir::Module::is_library). It may use the private built-ins.
    Library,
}

/// Which objects are to run no faster than under their language's own interpreter, as Spin's drivers
/// often must.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pace {
    /// Only those that ask for it in their own text.
    #[default]
    WhereAsked,
    /// Also those that show signs of needing it.
    WhereNeeded,
    /// Also those whose files have these names, with or without the extension.
    Named(Vec<String>),
}

impl Pace {
    /// Whether this names the object of the file `object`, which is given without its extension.
    pub fn names(&self, object: &str) -> bool {
        let Pace::Named(names) = self else { return false };
        names.iter().any(|name| {
            let stem = Path::new(name).file_stem().unwrap_or_default();
            name.eq_ignore_ascii_case(object) || stem.eq_ignore_ascii_case(object)
        })
    }
}

/// The state of one compilation.
#[derive(Debug, Default)]
pub struct Compilation {
    /// Every file that was read.
    pub sources: Sources,
    /// What is wrong with them.
    pub diagnostics: Diagnostics,
    /// The modules so far.
    pub program: Program,
    /// The names of the programs in the top file, if its front end finds that there are several.
    pub parts: Vec<String>,
}

/// What the driver does for a front end.
pub trait Loader {
    /// The files, the diagnostics and the program.
    fn compilation(&mut self) -> &mut Compilation;

    /// The target. A language may use its facts, such as the size of a memory, but not its back end.
    fn target(&self) -> &Target;

    /// Whether the target has a feature. Any use of one that it lacks is reported by the driver, so
    /// only a language that can do without it needs to ask.
    fn supports(&self, _feature: Feature) -> bool {
        true
    }

    /// Whether the target takes files in this language as they are written. The module of such a
    /// file needs only its interface.
    fn takes_as_written(&self, _language: &str) -> bool {
        false
    }

    /// Whether a module that has been loaded is in an [untyped](Frontend::is_untyped) language.
    fn is_untyped(&self, _module: ModuleId) -> bool {
        false
    }

    /// How much the target's memories hold. `None` if it has no chip, like the interpreter.
    fn capacity(&self) -> Option<Capacity> {
        None
    }

    /// The pins that a feature such as the console takes for itself: bit n is pin n.
    fn pins_taken_by(&self, _feature: Feature) -> u32 {
        0
    }

    /// Macros that tell any file about the target, each as `NAME text`. They reserve nothing: a
    /// file that has a use of its own for such a name keeps it.
    fn target_macros(&self) -> Vec<String> {
        Vec::new()
    }

    /// Whether the program's runs will be checked. Its variables should then be apart and of their true
    /// sizes, and nothing should be added that hides a fault, such as a first value for a local.
    fn is_checked(&self) -> bool {
        false
    }

    /// Which objects the user wants paced.
    fn pace(&self) -> &Pace {
        &Pace::WhereAsked
    }

    /// Whether the level is `-O0`, at which each line should have code and each variable its value.
    fn is_unoptimized(&self) -> bool {
        false
    }

    /// Where to say what the source's names stand for, if a debugger wants to know. Whether one does
    /// must change nothing about the program.
    fn glossary(&mut self) -> Option<&mut Glossary> {
        None
    }

    /// Where to record definitions and uses, if an editor wants to know. Whether one does must
    /// change nothing about the program.
    fn index(&mut self) -> Option<&mut Index> {
        None
    }

    /// Tells the [index](Self::index) which function of `module` each of its own became: the one at
    /// its span, or else, for a definition in `file`, the one of its name.
    fn link_functions(&mut self, file: FileId, module: ModuleId) {
        let Some(mut index) = self.index().map(std::mem::take) else { return };
        index.link_functions(file, &self.compilation().program, module);
        if let Some(place) = self.index() {
            *place = index;
        }
    }

    /// The object of this name, in any language: beside the file of `span`, on the search path, or
    /// built in. It is compiled once, however often it is named. Gives `None` after reporting at
    /// `span` that it is missing, holds itself or lies too deep, or after reporting its errors.
    fn object(&mut self, name: &str, span: Span) -> Option<ModuleId>;

    /// A call in the module `caller` of a public function of the [`object`](Self::object) of this
    /// name. The caller's first instance of that is used, or one is added. Gives `None` after
    /// reporting at `span` what is missing.
    fn call_method(
        &mut self,
        caller: ModuleId,
        object: &str,
        method: &str,
        args: Vec<Expr>,
        span: Span,
    ) -> Option<Expr> {
        let of = self.object(object, span)?;
        let Compilation { program, diagnostics, .. } = self.compilation();
        let found = program.function_named(of, method);
        let Some(function) = found.filter(|&id| program.functions[id].is_public) else {
            let message = format!("the object \"{object}\" has no public function `{method}`");
            diagnostics.push(Diagnostic::error(span, message));
            return None;
        };
        let held = program.instances.iter().find(|(_, it)| it.owner == caller && it.of == of);
        let instance = held.map(|(id, _)| id).unwrap_or_else(|| {
            let name = program.modules[of].name.to_lowercase().replace(' ', "_");
            program.instances.push(Instance { owner: caller, name, of, count: None, span })
        });
        let call = Call { function, object: Some(Object { instance, index: None }), args };
        Some(Expr { kind: ExprKind::Call(call), span })
    }

    /// A function of one of the libraries in `runtime/`, which is compiled on first use.
    fn routine(&mut self, library: &str, name: &str) -> Option<FunctionId>;

    /// The file of this name, ignoring case, beside the file of `span` or on the search path.
    fn find(&self, name: &str, span: Span) -> Option<PathBuf>;

    /// The bytes of a file. Gives `None` after reporting at `span` that it cannot be read.
    fn read(&mut self, path: &Path, span: Span) -> Option<Vec<u8>>;
}
