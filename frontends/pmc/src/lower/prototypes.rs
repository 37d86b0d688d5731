//! Prototypes. None is ever needed, so each is only compared with the method that it announces.

use std::rc::Rc;

use super::Lowering;
use super::names::Symbol;
use super::types::{Heading, Ty};
use crate::ast::{Base, Declaration, Declarator, Initializer, Name, has_typedef};

/// Whether a declaration holds only prototypes, which like headings may use the types below them.
pub fn can_wait(declaration: &Declaration) -> bool {
    let Declaration { modifiers, specifier, declarators } = declaration;
    let defines_type = has_typedef(modifiers)
        || matches!(
            specifier.base,
            Base::Record { members: Some(_), .. } | Base::Enum { members: Some(_), .. }
        );
    !defines_type
        && !declarators.is_empty()
        && declarators.iter().all(|(declarator, _)| declarator.params().is_some())
}

impl Lowering<'_> {
    pub(super) fn prototype(
        &mut self,
        name: &Name,
        heading: Rc<Heading>,
        initializer: Option<&Initializer>,
    ) {
        if let Some(initializer) = initializer {
            let advice = "write its body in `{ }`, without the `=`";
            self.refuse::<()>(initializer.span(), "a method has no initial value", advice);
        }
        if !self.is_in_method() {
            return self.prototypes.push((name.clone(), heading));
        }
        // In a block it also brings back a method that a variable from further out has hidden.
        self.check_prototype(name, &heading);
    }

    /// Compares a prototype with its method, and declares that in the innermost scope.
    pub(super) fn check_prototype(&mut self, name: &Name, heading: &Heading) {
        let method = self.announced(name, heading);
        match self.scope().symbols.get(&name.key()) {
            Some((_, Symbol::Method(_) | Symbol::Bodiless)) => {}
            Some(_) if matches!(method, Symbol::Broken) => {}
            _ => self.declare(name, method),
        }
    }

    /// Without a type, a prototype that announces nothing is rather a call in the wrong place.
    pub(super) fn check_stray_calls(&mut self, declaration: &Declaration) {
        let is_bare =
            declaration.modifiers.is_empty() && matches!(declaration.specifier.base, Base::Implied);
        for (Declarator { name, .. }, _) in &declaration.declarators {
            if is_bare && self.find(name).is_none() {
                self.no_body::<()>(name);
                self.scope().symbols.insert(name.key(), (name.clone(), Symbol::Broken));
            }
        }
    }

    pub(super) fn no_body<T>(&mut self, name: &Name) -> Option<T> {
        self.refuse(
            name.span,
            format!("the method `{name}` has no body"),
            "write one in `{ }`; a call must stand inside a method",
        )
    }

    fn announced(&mut self, name: &Name, heading: &Heading) -> Symbol {
        match self.scopes[0].symbols.get(&name.key()).map(|(_, symbol)| symbol.clone()) {
            Some(Symbol::Method(defined)) => {
                // As in C, empty parentheses say nothing about the parameters.
                let takes_same = heading.params.is_empty()
                    || defined
                        .heading
                        .params
                        .iter()
                        .map(Ty::ir)
                        .eq(heading.params.iter().map(Ty::ir));
                if !takes_same || defined.heading.result.kind != heading.result.kind {
                    self.refuse::<()>(
                        name.span,
                        format!("this heading differs from that of the method `{name}`"),
                        "delete it: a method may be called above its definition",
                    );
                }
                Symbol::Method(defined)
            }
            None | Some(Symbol::Bodiless) => Symbol::Bodiless,
            Some(Symbol::Broken) => Symbol::Broken,
            Some(_) => {
                let advice = "delete this prototype, or choose another name";
                self.refuse::<()>(name.span, format!("`{name}` is not a C method"), advice);
                Symbol::Broken
            }
        }
    }
}
