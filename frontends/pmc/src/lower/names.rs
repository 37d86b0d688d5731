//! Scopes, and what names stand for. Names ignore case.

use std::rc::Rc;

use indexmap::IndexMap;
use retrocc_frontend::glossary::{Meaning, Owner};
use retrocc_ir::{ConstantId, InstanceId, ModuleId, Place, Type, VerbatimId};
use retrocc_source::{Diagnostic, Diagnostics, Span};

use super::signature::Signature;
use super::types::Ty;
use super::{Lowering, builtins};
use crate::ast::Name;
use crate::parse::KEYWORDS;

#[derive(Clone)]
pub enum Symbol {
    Constant(ConstantId, Ty),
    Variable(Place, Ty),
    Method(Rc<Signature>),
    /// A method that has only a prototype, which does no harm until it is used.
    Bodiless,
    Assembler(VerbatimId),
    Object(InstanceId),
    /// A library that one of retrocc's own files has named as if it were an object.
    Library(ModuleId),
    /// Its declaration was refused, so its uses are passed over in silence.
    Broken,
}

/// Each table is keyed by names in lower case.
#[derive(Default)]
pub struct Scope {
    pub symbols: IndexMap<String, (Name, Symbol)>,
    /// From `typedef`; `None` if it was refused.
    pub types: IndexMap<String, (Name, Option<Ty>)>,
    /// The names after `struct`, `union` and `enum`.
    pub tags: IndexMap<String, Ty>,
}

/// What PMC has in place of a name from C's library, Arduino's or Spin.
fn replacement(key: &str) -> Option<&'static str> {
    Some(match key {
        "printf" | "puts" | "putchar" | "print" | "println" | "serial" | "scanf" | "getchar"
        | "pst" => {
            "write `class \"Parallax Serial Terminal\" pst;`, and use `pst.Str(\"text\")`, `pst.Dec(number)` and `pst.CharIn()`"
        }
        "malloc" | "calloc" | "free" => "PMC has no heap: declare an array",
        "strlen" => "PMC has `strsize`",
        "strcmp" => "PMC has `strcomp`, which is true if the strings are equal",
        "memcpy" | "strcpy" | "bytemove" | "wordmove" | "longmove" => {
            "PMC has `memmove`, which counts elements"
        }
        "bytefill" | "wordfill" | "longfill" => "PMC has `memset`, which counts elements",
        "delay" | "sleep" | "pause" => "to wait for a second, write `waitcnt(cnt + clkfreq)`",
        "pinmode" | "digitalwrite" | "digitalread" => {
            "pins are `dira[pin]`, `outa[pin]` and `ina[pin]`"
        }
        "sqrt" | "sqrtf" => "the square root of `x` is `^^x`",
        "fabs" => "`abs` takes a `float` too",
        "rand" | "random" => "`??x` steps `x` through a random sequence",
        "min" | "max" => "`a <# b` is the smaller, and `a #> b` the larger",
        "exit" => "return from `main`, or write `abort;`",
        _ => return None,
    })
}

impl Lowering<'_> {
    /// The innermost scope.
    pub(super) fn scope(&mut self) -> &mut Scope {
        let innermost = self.scopes.len() - 1;
        &mut self.scopes[innermost]
    }

    pub(super) fn is_in_method(&self) -> bool {
        self.scopes.len() > 1
    }

    pub(super) fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        self.scopes.push(Scope::default());
        let outcome = inside(self);
        if let Some(scope) = self.scopes.pop()
            && let Some(function) = self.method.id
        {
            self.index_scope(&scope, true);
            self.describe(&scope, Owner::Function(function));
        }
        outcome
    }

    /// Tells a debugger of the variables of a scope that has ended.
    pub(super) fn describe(&mut self, scope: &Scope, owner: Owner) {
        let Some(glossary) = self.loader.glossary() else { return };
        for (name, symbol) in scope.symbols.values() {
            let (meaning, is_local) = match (symbol, matches!(owner, Owner::Function(_))) {
                (Symbol::Variable(place, _), is_local) => (Meaning::Place(place.clone()), is_local),
                (Symbol::Constant(id, ty), true) if ty.ir() != Type::Float => {
                    (Meaning::Number(self.program.constants[*id].value), true)
                }
                _ => continue,
            };
            let rest = Span { start: name.span.end, end: self.method.reach, ..name.span };
            glossary.add_within(
                if is_local { rest } else { Span::NONE },
                owner,
                &*name.text,
                meaning,
            );
        }
    }

    pub(super) fn declare(&mut self, name: &Name, mut symbol: Symbol) {
        let key = name.key();
        if builtins::reserved_names().any(|reserved| reserved == key) {
            self.refuse::<()>(
                name.span,
                format!("`{name}` is built into PMC, so it cannot be declared"),
                "choose another name",
            );
            symbol = Symbol::Broken;
        } else if let Some((earlier, _)) = self.scope().symbols.get(&key) {
            let (first, second) = if earlier.span.start <= name.span.start {
                (earlier, name)
            } else {
                (name, earlier)
            };
            let mut mistake =
                Diagnostic::error(second.span, format!("`{second}` is declared twice"));
            mistake = mistake
                .label(first.span, format!("`{first}` is first declared here"))
                .help("choose another name");
            if first.text != second.text {
                mistake = mistake.note("names ignore case");
            }
            self.problems.push(mistake);
            symbol = Symbol::Broken;
        }
        self.scope().symbols.insert(key, (name.clone(), symbol));
    }

    pub(super) fn find(&self, name: &Name) -> Option<Symbol> {
        let key = name.key();
        self.scopes
            .iter()
            .rev()
            .find_map(|scope| scope.symbols.get(&key))
            .map(|(_, symbol)| symbol.clone())
    }

    /// Warns of a name that is written just as an outer one, but means an inner one in another case.
    pub(super) fn check_hiding(&mut self, name: &Name) {
        let key = name.key();
        let symbols = self.scopes.iter().rev().filter_map(|scope| scope.symbols.get(&key));
        let mut declared = symbols.map(|(declared, _)| declared);
        let Some(inner) = declared.next().filter(|inner| inner.text != name.text) else { return };
        let Some(outer) = declared.find(|outer| outer.text == name.text) else { return };
        let warning = Diagnostic::warning(name.span, format!("here `{name}` means `{inner}`"))
            .label(inner.span, format!("this hides `{outer}`, as names ignore case"))
            .help("give one of them another name");
        self.problems.push(warning);
    }

    pub(super) fn find_type(&self, name: &Name) -> Option<&(Name, Option<Ty>)> {
        let key = name.key();
        self.scopes.iter().rev().find_map(|scope| scope.types.get(&key))
    }

    pub(super) fn unknown<T>(&mut self, name: &Name) -> Option<T> {
        let key = name.key();
        if self.problems.len() > Diagnostics::LIMIT || !self.unknown_names.insert(key.clone()) {
            return None;
        }
        if self.find_type(name).is_some() {
            return self.refuse(
                name.span,
                format!("`{name}` is a type, but a value is needed here"),
                format!("declare a variable of it, as in `{name} name;`"),
            );
        }
        let mistake = Diagnostic::error(name.span, format!("`{name}` is not declared"));
        if let Some(advice) = replacement(&key) {
            return self.fail(mistake.help(advice));
        }
        if let Some(defined) =
            self.annotations.macros.iter().find(|defined| defined.text.eq_ignore_ascii_case(&key))
        {
            let mistake = mistake.label(defined.span, "a macro of this name is defined here");
            return self.fail(mistake.help(
                "move the `#define` up: above it, only a macro that stands for one constant is known; a macro with parameters needs its arguments",
            ));
        }
        let declared = self
            .scopes
            .iter()
            .flat_map(|scope| scope.symbols.values())
            .map(|(name, _)| &*name.text);
        let mut known: Vec<&str> =
            declared.chain(self.annotations.macros.iter().map(|defined| &*defined.text)).collect();
        for word in builtins::reserved_names().chain(KEYWORDS.iter().copied()) {
            known.push(word);
        }
        let mut mistake = mistake.suggest(&name.text, known);
        if mistake.notes.is_empty() && !self.is_in_method() {
            mistake = mistake.help("outside methods, a name must be declared above its use");
        }
        self.fail(mistake)
    }
}
