//! What the names in a method stand for.

use retrocc_propeller_isa::Size;
use retrocc_propeller_isa::bytecode::Base;
use retrocc_source::{Diagnostic, Diagnostics, Span, closest};
use retrocc_spin_syntax::tree::Name;
use rustc_hash::FxHashMap;

use crate::Value;

#[derive(Clone, Copy)]
pub enum Meaning {
    Constant(Value),
    Variable {
        base: Base,
        offset: u32,
        size: Size,
    },
    /// An index into the tree's methods.
    Method(usize),
    /// An index into the tree's children.
    Child(usize),
}

/// The names of an object, or those of a method within them. Spin lets no name hide another.
#[derive(Default)]
pub struct Scope<'a> {
    names: FxHashMap<String, (&'a Name, Meaning)>,
    outer: Option<&'a Scope<'a>>,
}

impl<'a> Scope<'a> {
    pub fn within(outer: &'a Scope<'a>) -> Scope<'a> {
        Scope { names: FxHashMap::default(), outer: Some(outer) }
    }

    fn find(&self, key: &str) -> Option<(&'a Name, Meaning)> {
        self.names.get(key).copied().or_else(|| self.outer?.find(key))
    }

    pub fn declare(&mut self, name: &'a Name, meaning: Meaning, diagnostics: &mut Diagnostics) {
        let key = name.key();
        if let Some((first, _)) = self.find(&key) {
            diagnostics.push(declared_twice(name, first.span));
        }
        self.names.insert(key, (name, meaning));
    }

    pub fn look_up(&self, name: &Name) -> Result<Meaning, Diagnostic> {
        match self.find(&name.key()) {
            Some((_, meaning)) => Ok(meaning),
            None if name.key() == "result" => Ok(local(0)),
            None => {
                let scopes = std::iter::once(self).chain(self.outer);
                let known = scopes
                    .flat_map(|scope| scope.names.values())
                    .map(|(known, _)| known.text.as_str());
                Err(undeclared(name, closest(&name.text, known)))
            }
        }
    }
}

fn undeclared(name: &Name, meant: Option<&str>) -> Diagnostic {
    let help = match (name.key().as_str(), meant) {
        ("break", _) => "`quit` leaves a loop, and a branch of a `case` ends by itself".to_owned(),
        ("continue", _) => "write `next`".to_owned(),
        ("default", _) => "write `other`".to_owned(),
        ("end" | "endif" | "wend", _) => {
            "delete it; a block ends where its indentation does".to_owned()
        }
        (_, Some(meant)) => format!("did you mean `{meant}`?"),
        _ => format!(
            "declare a variable with `| {0}` after the method's name, or with `long {0}` under `VAR`",
            name.text
        ),
    };
    Diagnostic::error(name.span, format!("`{}` is not declared", name.text)).help(help)
}

/// The long at `offset` in a method's frame.
pub fn local(offset: u32) -> Meaning {
    Meaning::Variable { base: Base::Locals, offset, size: Size::Long }
}

pub fn declared_twice(name: &Name, other: Span) -> Diagnostic {
    Diagnostic::error(name.span, format!("the name `{}` is taken", name.text))
        .label(other, "it is also declared here")
        .help("choose another name; case makes no difference")
}
