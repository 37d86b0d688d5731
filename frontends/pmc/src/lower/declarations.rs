//! Declarations of variables, constants, types and objects, inside methods and outside.

use retrocc_frontend::Role;
use retrocc_ir::{BinaryOp, Expr, ExprKind, Global, Instance, Place, Program, Stmt, Storage};
use retrocc_source::{Diagnostic, Span};

use super::Lowering;
use super::initializers::Initial;
use super::names::Symbol;
use super::types::{Kind, Ty};
use crate::ast::{self, Base, Declaration, Initializer, Modifier, Name};

impl Lowering<'_> {
    /// Adds to `code` what gives local variables their initial values.
    pub(super) fn declaration(
        &mut self,
        declaration: &Declaration,
        mut comment: Option<String>,
        code: &mut Vec<Stmt>,
    ) {
        let is_typedef = ast::has_typedef(&declaration.modifiers);
        if let Base::Record { is_union, tag: Some(tag), members: None } =
            &declaration.specifier.base
            && declaration.declarators.is_empty()
        {
            self.announce(*is_union, tag);
        }
        let base = self.specifier(&declaration.specifier, &mut comment);
        if base.is_some()
            && declaration.declarators.is_empty()
            && matches!(declaration.specifier.base, Base::Words(_) | Base::Named(_))
        {
            self.refuse::<()>(
                declaration.specifier.span,
                "this declares nothing",
                "put a name after the type",
            );
        }
        let mut has_only_methods = !is_typedef && !declaration.declarators.is_empty();
        for (declarator, initializer) in &declaration.declarators {
            let (name, initializer) = (&declarator.name, initializer.as_ref());
            self.index_declarator(declaration, declarator);
            let ty = base.clone().and_then(|base| self.declarator(base, declarator));
            match ty {
                _ if is_typedef => self.typedef(name, ty, initializer),
                Some(Ty { kind: Kind::Method(heading), .. }) => {
                    self.prototype(name, heading, initializer)
                }
                None if declarator.params().is_some() => {}
                _ => {
                    has_only_methods = false;
                    let declared = ty
                        .and_then(|ty| self.variable(name, ty, initializer, comment.take(), code));
                    if declared.is_none() {
                        self.scope().symbols.insert(name.key(), (name.clone(), Symbol::Broken));
                    }
                }
            }
        }
        if !has_only_methods {
            self.refuse_modifiers(&declaration.modifiers);
        }
    }

    /// Reports the words that only a method can have.
    pub(super) fn refuse_modifiers(&mut self, modifiers: &[Modifier]) {
        for modifier in modifiers {
            let (span, word, advice) = match modifier {
                Modifier::Typedef(_) => continue,
                Modifier::Static(span) if self.is_in_method() => (
                    *span,
                    "static",
                    "to keep a value between calls, declare the variable outside the method",
                ),
                Modifier::Static(span) => {
                    (*span, "static", "delete it: an object's variables are private anyway")
                }
                Modifier::Extern(span) => {
                    (*span, "extern", "objects share data through their methods")
                }
                Modifier::Interrupt(vector) => (vector.span, "__interrupt", "delete it"),
                Modifier::NamedInterrupt(vector) => (vector.span, "interrupt", "delete it"),
            };
            self.refuse::<()>(span, format!("in PMC, `{word}` goes only before a method"), advice);
        }
    }

    fn typedef(&mut self, name: &Name, ty: Option<Ty>, initializer: Option<&Initializer>) {
        if let Some(initializer) = initializer {
            self.refuse::<()>(
                initializer.span(),
                "a type has no initial value",
                "give the value to a variable of the type",
            );
        }
        let anonymous = match ty.as_ref().map(|ty| &ty.kind) {
            Some(Kind::Record(id)) => Some(&mut self.program.records[*id].name),
            Some(Kind::Enum(index)) => Some(&mut self.enumerations[*index].name),
            _ => None,
        };
        if let Some(anonymous) = anonymous.filter(|known| known.is_empty()) {
            *anonymous = name.to_string();
        }
        if self.scope().types.insert(name.key(), (name.clone(), ty)).is_some() {
            self.refuse::<()>(
                name.span,
                format!("the type `{name}` is declared twice"),
                "choose another name; names ignore case",
            );
        }
    }

    fn variable(
        &mut self,
        name: &Name,
        ty: Ty,
        initializer: Option<&Initializer>,
        comment: Option<String>,
        code: &mut Vec<Stmt>,
    ) -> Option<()> {
        let Some(initializer) = initializer else {
            self.check_sized(&ty, name)?;
            if ty.innermost().is_const {
                return self.refuse(
                    name.span,
                    format!("the constant `{name}` has no value"),
                    format!("write `{name} = value`"),
                );
            }
            let place = self.allocate(name, &ty, self.is_in_method(), comment);
            if let Place::Local(id) = place
                && self.method.open_loops > 0
                && self.loader.is_checked()
            {
                code.push(Stmt::redeclare(id, &ty.ir()));
            }
            self.declare(name, Symbol::Variable(place, ty));
            return Some(());
        };
        self.check_size(&ty, name.span)?;
        if ty.innermost().is_const {
            return self.constant(name, ty, initializer, comment, code);
        }
        // The name is known in its own initial value, as in `struct node ring = {&ring};`.
        let place = self.allocate(name, &ty, self.is_in_method(), comment);
        self.declare(name, Symbol::Variable(place.clone(), ty.clone()));
        let initial = self.initial(ty, initializer)?;
        if let Some((_, Symbol::Variable(_, ty))) = self.scope().symbols.get_mut(&name.key()) {
            *ty = initial.ty.clone();
        }
        self.initialize(&place, initial, name.span, code)
    }

    /// A `const` is a named number if it can be, or else read-only data, or else a local variable.
    fn constant(
        &mut self,
        name: &Name,
        ty: Ty,
        initializer: &Initializer,
        comment: Option<String>,
        code: &mut Vec<Stmt>,
    ) -> Option<()> {
        self.in_clock_mode = name.key() == "_clkmode";
        let initial = self.initial(ty, initializer);
        self.in_clock_mode = false;
        let initial = initial?;
        let is_known = initial.is_constant(&self.program);
        if is_known
            && !initial.ty.is_aggregate()
            && let Some(definition) = initial.scalars().next()
        {
            let value = initial.ty.ir().convert(self.program.constant_value(definition)?);
            self.declare_constant(name, initial.ty.clone(), value, definition.clone(), comment);
            return Some(());
        }
        let place = self.allocate(name, &initial.ty, self.is_in_method() && !is_known, comment);
        self.declare(name, Symbol::Variable(place.clone(), initial.ty.clone()));
        self.initialize(&place, initial, name.span, code)
    }

    fn allocate(&mut self, name: &Name, ty: &Ty, is_local: bool, comment: Option<String>) -> Place {
        if is_local {
            return Place::Local(self.method.function.add_local(&*name.text, ty.ir()));
        }
        let storage = match self.role {
            _ if ty.innermost().is_const => Storage::ReadOnly,
            Role::Library => Storage::Static,
            _ => Storage::Instance,
        };
        Place::Global(self.program.globals.push(Global {
            storage,
            comment,
            span: name.span,
            ..Global::new(self.module, &*name.text, ty.ir())
        }))
    }

    fn initialize(
        &mut self,
        place: &Place,
        initial: Initial,
        span: Span,
        code: &mut Vec<Stmt>,
    ) -> Option<()> {
        match *place {
            Place::Local(id) => {
                self.method.function.locals[id].ty = initial.ty.ir();
                code.extend(
                    self.initial_stores(place, initial)
                        .into_iter()
                        .map(|statement| statement.at(span)),
                );
            }
            Place::Global(id) => {
                self.program.globals[id].ty = initial.ty.ir();
                let values = self.initial_values(initial)?;
                let holder = self.program.globals[id].storage;
                if let Some(unknown) =
                    values.iter().find(|value| !self.is_known_at_start(value, holder))
                {
                    let advice = match (holder, &unknown.kind) {
                        (Storage::ReadOnly, ExprKind::AddressOf(_)) => {
                            "each instance has its own variables, but all share a constant: delete `const`"
                        }
                        _ => {
                            "use a constant, a string or the address of a variable; or assign the value in a method"
                        }
                    };
                    return self.refuse(
                        unknown.span.or(span),
                        "this initial value is not known before the program runs",
                        advice,
                    );
                }
                self.program.globals[id].initial = values;
            }
            _ => {}
        }
        Some(())
    }

    fn is_known_at_start(&self, value: &Expr, holder: Storage) -> bool {
        match &value.kind {
            ExprKind::Text(_) => true,
            ExprKind::AddressOf(place) => self.has_known_address(place, holder),
            ExprKind::Binary(BinaryOp::Add | BinaryOp::Sub, base, offset)
                if self.program.constant_value(offset).is_some() =>
            {
                self.is_known_at_start(base, holder)
            }
            _ => self.program.constant_value(value).is_some(),
        }
    }

    fn has_known_address(&self, place: &Place, holder: Storage) -> bool {
        match place {
            Place::Global(id) => {
                holder == Storage::Instance
                    || self.program.globals[*id].storage != Storage::Instance
            }
            Place::Member(base, _) => self.has_known_address(base, holder),
            Place::Element(base, index) => {
                self.program.constant_value(index).is_some() && self.has_known_address(base, holder)
            }
            _ => false,
        }
    }

    pub(super) fn class(&mut self, file: &Name, instances: &[(Name, Option<ast::Expr>)]) {
        let of = self.load(|loader| loader.object(&file.text, file.span));
        self.index_file(file, of);
        if let Some(library) = of.filter(|&of| self.program.modules[of].is_library) {
            instances.iter().for_each(|(name, _)| self.declare(name, Symbol::Library(library)));
            return;
        }
        for (name, size) in instances {
            let count =
                size.as_ref().map_or(Some(None), |size| self.instance_count(size).map(Some));
            let instance = of.zip(count).map(|(of, count)| Instance {
                owner: self.module,
                name: name.to_string(),
                of,
                count,
                span: name.span,
            });
            let symbol = instance.map_or(Symbol::Broken, |instance| {
                Symbol::Object(self.program.instances.push(instance))
            });
            self.declare(name, symbol);
        }
    }

    fn instance_count(&mut self, size: &ast::Expr) -> Option<u32> {
        match self.count(size, "an array of objects")? {
            count @ ..=Program::MAX_TYPE_SIZE => Some(count),
            _ => self
                .fail(Diagnostic::error(size.span, "no target has the memory for so many objects")),
        }
    }
}
