//! Methods: their headings, their `result`, and the program's entry.
//!
//! The IR passes only scalars. For a structure that is passed by value, the caller makes a copy
//! and passes its address; the parameter is typed as a pointer to an array of one, so that other
//! objects can tell. A method that gives a structure takes the address for it as a first parameter
//! named `result`, and returns that address.

use std::rc::Rc;

use retrocc_frontend::Role;
use retrocc_frontend::glossary::{Meaning, Owner};
use retrocc_ir::{Function, Place, Stmt, StmtKind, Storage, Type};
use retrocc_source::{Diagnostic, Span};
use rustc_hash::FxHashMap;

use super::names::Symbol;
use super::operand::{Operand, pointed_at};
use super::signature::{RESULT, Signature};
use super::types::{Heading, Kind, Ty};
use super::{Lowering, Method};
use crate::ast::{self, Base, Declaration, Declarator, Modifier, Name, Param};

/// The type of a parameter in the IR.
pub fn passed_as(ty: &Ty) -> Type {
    match ty.target().map(|target| &target.kind) {
        _ if ty.is_record() => ty.clone().array(1).pointer().ir(),
        // A real pointer to an array of one must not pass for a structure.
        Some(Kind::Array(record, 1)) if record.is_record() => Ty::clone(record).pointer().ir(),
        _ => ty.ir(),
    }
}

/// Makes a function that has no parameters yet give a `result`.
pub fn give_result(function: &mut Function, result: &Ty) {
    if result.is_record() {
        function.add_param(RESULT, result.clone().pointer().ir());
        function.results.push(result.clone().pointer().ir());
    } else if !result.is_void() {
        function.results.push(result.ir());
    }
}

impl Lowering<'_> {
    pub(super) fn methods(
        &mut self,
        methods: Vec<(&ast::Method, Option<String>)>,
        prototypes: &[&Declaration],
    ) {
        let mut bodies = Vec::new();
        for (method, comment) in methods {
            let signature = match self.early_methods.remove(&method.declarator.name.key()) {
                Some(early) => early.inspect(|it| self.program.functions[it.id].comment = comment),
                None => self.declare_method(method, comment),
            };
            bodies.extend(signature.map(|signature| (method, signature)));
        }
        for declaration in prototypes {
            self.check_stray_calls(declaration);
            self.declaration(declaration, None, &mut Vec::new());
        }
        for (name, heading) in std::mem::take(&mut self.prototypes) {
            self.check_prototype(&name, &heading);
        }
        for (method, signature) in bodies {
            self.scoped(|this| this.body(method, &signature));
        }
    }

    pub(super) fn declare_method(
        &mut self,
        method: &ast::Method,
        comment: Option<String>,
    ) -> Option<Rc<Signature>> {
        let signature = self.heading(method, comment).map(Rc::new);
        let symbol = signature.clone().map_or(Symbol::Broken, Symbol::Method);
        self.declare(&method.declarator.name, symbol);
        signature
    }

    fn types_of(&mut self, method: &ast::Method) -> Option<(Vec<Ty>, Ty)> {
        let base = self.specifier(&method.specifier, &mut None)?;
        let Kind::Method(heading) = self.declarator(base, &method.declarator)?.kind else {
            return None;
        };
        let (mut params, written) = (heading.params.clone(), method.declarator.params()?);
        self.old_style_types(&method.param_types, written, &mut params)?;
        for (ty, (_, declarator)) in params.iter().zip(written) {
            self.size_of(ty, declarator.name.span)?;
        }
        if heading.result.is_record() {
            self.size_of(&heading.result, method.declarator.name.span)?;
        }
        Some((params, heading.result.clone()))
    }

    /// Gives the parameters of `f(text) char *text; { }` the types that follow the heading.
    fn old_style_types(
        &mut self,
        declarations: &[Declaration],
        written: &[Param],
        types: &mut [Ty],
    ) -> Option<()> {
        let mut untyped: FxHashMap<String, &mut Ty> = (written.iter().zip(types))
            .filter(|((specifier, _), _)| matches!(specifier.base, Base::Implied))
            .map(|((_, declarator), ty)| (declarator.name.key(), ty))
            .collect();
        for declaration in declarations {
            let base = self.specifier(&declaration.specifier, &mut None)?;
            for (declarator, initializer) in &declaration.declarators {
                let name = &declarator.name;
                let is_plain = initializer.is_none() && declaration.modifiers.is_empty();
                let (Some(ty), true) = (untyped.remove(&name.key()), is_plain) else {
                    return self.refuse(
                        name.span,
                        "before the `{` of a method stand only the types of its untyped parameters",
                        format!("declare `{name}` inside the braces"),
                    );
                };
                *ty = self.parameter(base.clone(), declarator)?;
            }
        }
        Some(())
    }

    fn heading(&mut self, method: &ast::Method, comment: Option<String>) -> Option<Signature> {
        let (params, result) = self.types_of(method)?;
        let (method_name, written) = (&method.declarator.name, method.declarator.params()?);
        let mut function = Function {
            comment,
            span: method_name.span,
            ..Function::new(self.module, &*method_name.text)
        };
        give_result(&mut function, &result);
        for (ty, (_, Declarator { name, .. })) in params.iter().zip(written) {
            if name.text.is_empty() {
                return self.refuse(
                    name.span,
                    "this parameter has no name",
                    "put one after the type",
                );
            }
            function.add_param(&*name.text, passed_as(ty));
        }
        let id = self.program.functions.push(function);
        for modifier in &method.modifiers {
            match modifier {
                Modifier::Static(_) => self.program.functions[id].is_public = false,
                Modifier::Extern(_) => {}
                Modifier::Typedef(span) => {
                    return self.refuse(*span, "PMC has no types for methods", "delete `typedef`");
                }
                Modifier::Interrupt(vector) => {
                    let (vector, _) = self.constant_integer(vector, "an interrupt vector")?;
                    self.add_handler(id, vector as u32);
                }
                Modifier::NamedInterrupt(vector) => self.named_handler(id, vector)?,
            }
        }
        if self.role == Role::Library && method_name.key() == "setup" {
            self.program.modules[self.module].setup = Some(id);
        }
        let is_typed = written.iter().map(|(ty, _)| !matches!(ty.base, Base::Implied)).collect();
        Some(Signature { id, heading: Rc::new(Heading { params, result }), is_typed })
    }

    fn body(&mut self, method: &ast::Method, signature: &Signature) {
        let written = method.declarator.params().unwrap_or_default();
        self.method = Method::new(
            self.program.functions[signature.id].clone(),
            signature.heading.result.clone(),
        );
        self.method.id = Some(signature.id);
        let mut locals = self.method.function.params.clone().into_iter().map(Place::Local);
        let result_address = signature.heading.result.is_record().then(|| locals.next()).flatten();
        self.method.result_record =
            result_address.map(|address| pointed_at(address.read(), &signature.heading.result));
        for ((local, ty), (_, declarator)) in locals.zip(&signature.heading.params).zip(written) {
            let place = if ty.is_record() { pointed_at(local.read(), ty) } else { local };
            self.declare(&declarator.name, Symbol::Variable(place, ty.clone()));
        }
        let mut code = Vec::new();
        self.statements(&method.body, &mut code);
        if let Some(record) = self.method.result_record.clone() {
            if !matches!(code.last(), Some(Stmt { kind: StmtKind::Return(_), .. })) {
                code.push(self.bare_return().into());
            }
            if self.method.reads_result {
                code.insert(0, Stmt::eval(self.clear(record, &signature.heading.result)));
            }
        }
        if let Some(glossary) = self.loader.glossary() {
            let text = method.body.span;
            glossary.ends.insert(signature.id, Span { start: text.end.saturating_sub(1), ..text });
            let named = self.method.function.result.map(Place::Local);
            if let Some(result) = named.or(self.method.result_record.clone()) {
                glossary.add(Owner::Function(signature.id), RESULT, Meaning::Place(result));
            }
        }
        self.method.function.body = code;
        std::mem::swap(&mut self.program.functions[signature.id], &mut self.method.function);
    }

    /// The variable `result`; `None` if the method has none.
    pub(super) fn result(&mut self, span: Span) -> Option<Operand> {
        let Method { function, result_type, result_record, reads_result, .. } = &mut self.method;
        *reads_result = true;
        if result_record.is_none() && function.result.is_none() && !result_type.is_void() {
            function.result = Some(function.add_local(RESULT, result_type.ir()));
        }
        let place = result_record.clone().or(function.result.map(Place::Local))?;
        Some(Operand::place(place, result_type.clone(), span))
    }

    /// Returns the value that `result` has.
    pub(super) fn bare_return(&mut self) -> StmtKind {
        self.method.reads_result = true;
        self.return_address()
    }

    /// Returns where the result is if it is a structure, and else `result` itself.
    pub(super) fn return_address(&self) -> StmtKind {
        StmtKind::Return(
            self.method.result_record.clone().map(super::operand::address_of).into_iter().collect(),
        )
    }

    pub(super) fn set_entry(&mut self, start: Span) {
        for id in self.program.globals.keys() {
            let global = &self.program.globals[id];
            if global.module == self.module && global.storage == Storage::Instance {
                self.program.report(id);
            }
        }
        let mistake = match self.scopes[0].symbols.get("main") {
            Some((_, Symbol::Broken)) => return,
            Some((_, Symbol::Method(main)))
                if main.heading.params.is_empty()
                    && !matches!(main.heading.result.ir(), Type::Record(_)) =>
            {
                self.program.entry = Some(main.id);
                return;
            }
            Some((Name { span, .. }, _)) => Diagnostic::error(
                *span,
                "`main` must be a C method that takes nothing and gives no structure",
            ),
            None => {
                let methods = self.scopes[0]
                    .symbols
                    .values()
                    .filter(|(_, symbol)| matches!(symbol, Symbol::Method(_)));
                let mut near = methods
                    .map(|(name, _)| name)
                    .filter(|name| retrocc_source::closest("main", [&*name.text]).is_some());
                Diagnostic::error(
                    near.next().map_or(start, |name| name.span),
                    "this program has no method `main`",
                )
            }
        };
        self.problems.push(mistake.help("a program starts at `void main() { ... }`"));
    }
}
