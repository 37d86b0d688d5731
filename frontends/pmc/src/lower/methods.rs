//! Methods: their headings, their `result`, and the program's entry.
//!
//! The IR passes only scalars. For a structure that is passed by value, the caller makes a copy
//! and passes its address; the parameter is typed as a pointer to an array of one, so that other
//! objects can tell. A method that gives a structure takes the address for it as a first parameter
//! named `result`, and returns that address.

use std::rc::Rc;

use retrocc_frontend::Role;
use retrocc_ir::{Function, FunctionId, Place, Stmt, StmtKind, Storage, Type};
use retrocc_source::{Diagnostic, Span};

use super::expressions::Operand;
use super::names::Symbol;
use super::places::pointed_at;
use super::types::{Kind, Ty};
use super::{Lowering, Method, all};
use crate::ast::{self, Block, Declarator, Modifier, Name, Specifier};

const RESULT: &str = "result";

pub struct Signature {
    pub id: FunctionId,
    pub params: Vec<Ty>,
    pub result: Ty,
}

impl Signature {
    /// The heading of another object's method.
    pub fn of(id: FunctionId, function: &Function) -> Signature {
        let mut params = function.params.iter().map(|&param| &function.locals[param]).peekable();
        let hidden = params
            .next_if(|first| first.name == RESULT)
            .and_then(|first| Ty::from_ir(&first.ty).target().cloned());
        let as_declared = |ty: Ty| match ty.target().map(|target| &target.kind) {
            Some(Kind::Array(record, 1)) if record.is_record() => Ty::clone(record),
            _ => ty,
        };
        Signature {
            id,
            params: params.map(|param| as_declared(Ty::from_ir(&param.ty))).collect(),
            result: hidden.or(function.results.first().map(Ty::from_ir)).unwrap_or(Ty::VOID),
        }
    }
}

impl Lowering<'_> {
    pub(super) fn methods(&mut self, methods: Vec<(&ast::Method, Option<String>)>) {
        let (mut bodies, mut prototypes) = (Vec::new(), Vec::new());
        for (method, comment) in methods {
            let Some(body) = &method.body else {
                prototypes.push(method);
                continue;
            };
            let signature = self.heading(method, comment).map(Rc::new);
            self.declare(&method.name, signature.clone().map_or(Symbol::Broken, Symbol::Method));
            bodies.extend(signature.map(|signature| (method, body, signature)));
        }
        for prototype in prototypes {
            self.check_prototype(prototype);
        }
        for (method, body, signature) in bodies {
            self.scoped(|this| this.body(method, body, &signature));
        }
    }

    fn check_prototype(&mut self, prototype: &ast::Method) {
        let name = &prototype.name;
        let types = self.types_of(prototype);
        let message = match (self.find(name), types) {
            (Some(Symbol::Method(defined)), Some((params, result))) => {
                let is_same = defined.params.iter().map(Ty::ir).eq(params.iter().map(Ty::ir))
                    && defined.result.kind == result.kind;
                (!is_same).then(|| format!("this heading differs from that of the method `{name}`"))
            }
            (Some(Symbol::Broken), _) | (_, None) => None,
            _ => {
                self.refuse::<()>(
                    name.span,
                    format!("the method `{name}` has no body"),
                    "write one in `{ }`; a call must stand inside a method",
                );
                self.scope().symbols.entry(name.key()).or_insert((name.clone(), Symbol::Broken));
                None
            }
        };
        if let Some(message) = message {
            self.refuse::<()>(
                name.span,
                message,
                "delete it: a method may be called above its definition",
            );
        }
    }

    fn types_of(&mut self, method: &ast::Method) -> Option<(Vec<Ty>, Ty)> {
        let result = method.result.as_ref().map_or(Some(Ty::INT), |result| self.type_name(result));
        let mut params = all(method
            .params
            .iter()
            .map(|(specifier, declarator)| self.parameter(specifier.as_ref(), declarator)))?;
        if let [only] = &params[..]
            && only.is_void()
        {
            let advice = format!("write `{}()`", method.name);
            self.refuse::<()>(
                method.params[0].1.name.span,
                "PMC has no `(void)` parameter list",
                advice,
            );
            params.clear();
        }
        for (ty, (_, declarator)) in params.iter().zip(&method.params) {
            self.size_of(ty, declarator.name.span)?;
        }
        let result = result?;
        match result.kind {
            Kind::Array(..) => {
                return self.refuse(
                    method.name.span,
                    "a method cannot give an array",
                    "give a pointer, or a structure that holds the array",
                );
            }
            Kind::Record(_) => drop(self.size_of(&result, method.name.span)?),
            _ => {}
        }
        Some((params, result.kind.into()))
    }

    fn parameter(&mut self, specifier: Option<&Specifier>, declarator: &Declarator) -> Option<Ty> {
        let base =
            specifier.map_or(Some(Ty::INT), |specifier| self.specifier(specifier, &mut None))?;
        let ty = self.declarator(base, declarator)?;
        Some(match &ty.kind {
            Kind::Array(element, _) => Kind::Pointer(element.clone()).into(),
            _ => ty,
        })
    }

    fn heading(&mut self, method: &ast::Method, comment: Option<String>) -> Option<Signature> {
        let (params, result) = self.types_of(method)?;
        let mut function = Function {
            comment,
            span: method.name.span,
            ..Function::new(self.module, &*method.name.text)
        };
        if result.is_record() {
            function.add_param(RESULT, result.clone().pointer().ir());
            function.results.push(result.clone().pointer().ir());
        } else if !result.is_void() {
            function.results.push(result.ir());
        }
        for (ty, (_, Declarator { name, .. })) in params.iter().zip(&method.params) {
            if name.text.is_empty() {
                return self.refuse(
                    name.span,
                    "this parameter has no name",
                    "put one after the type",
                );
            }
            function.add_param(
                &*name.text,
                if ty.is_record() { ty.clone().array(1).pointer().ir() } else { ty.ir() },
            );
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
                    self.program.functions[id].is_handler = true;
                    self.program.modules[self.module].vectors.push((vector as u32, id));
                }
            }
        }
        if self.role == Role::Library && method.name.key() == "setup" {
            self.program.modules[self.module].setup = Some(id);
        }
        Some(Signature { id, params, result })
    }

    fn body(&mut self, method: &ast::Method, body: &Block, signature: &Signature) {
        self.method =
            Method::new(self.program.functions[signature.id].clone(), signature.result.clone());
        let mut locals = self.method.function.params.clone().into_iter().map(Place::Local);
        let result_address = signature.result.is_record().then(|| locals.next()).flatten();
        self.method.result_record =
            result_address.map(|address| pointed_at(address.read(), &signature.result));
        for ((local, ty), (_, declarator)) in locals.zip(&signature.params).zip(&method.params) {
            let place = if ty.is_record() { pointed_at(local.read(), ty) } else { local };
            self.declare(&declarator.name, Symbol::Variable(place, ty.clone()));
        }
        let mut code = Vec::new();
        self.statements(body, &mut code);
        if let Some(record) = self.method.result_record.clone() {
            if !matches!(code.last(), Some(Stmt { kind: StmtKind::Return(_), .. })) {
                code.push(self.bare_return().into());
            }
            if self.method.reads_result {
                code.insert(0, Stmt::eval(self.clear(record, &signature.result)));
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
            self.method.result_record.clone().map(super::places::address_of).into_iter().collect(),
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
                if main.params.is_empty() && !matches!(main.result.ir(), Type::Record(_)) =>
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
