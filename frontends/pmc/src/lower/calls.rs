//! Calls of methods, the object's own and those of others; traps; and starting cogs.

use std::rc::Rc;

use indexmap::IndexMap;
use retrocc_ir::{
    Call, ConstantId, Expr, ExprKind, FunctionId, InstanceId, Object, Radix, Start, Task,
};
use retrocc_source::{Diagnostic, Span};

use super::names::Symbol;
use super::operand::{Operand, Usage, Value};
use super::signature::Signature;
use super::types::{Heading, Ty};
use super::{Lowering, all};
use crate::ast::{self, Name, wrong_count};

/// How many of an object's methods an error names.
const MOST_LISTED: usize = 12;

/// What an object offers, by names in lower case.
#[derive(Default)]
pub struct Interface {
    methods: IndexMap<String, FunctionId>,
    constants: IndexMap<String, ConstantId>,
}

enum Callee {
    /// With the object that it belongs to, if that is another.
    Method(Rc<Signature>, Option<Object>),
    Pointer(Value, Rc<Heading>),
}

impl Lowering<'_> {
    fn interface(&mut self, instance: InstanceId) -> Rc<Interface> {
        let (program, module) = (&self.program, self.program.instances[instance].of);
        let gather = || {
            let mut interface = Interface::default();
            for (id, function) in
                program.functions.iter().filter(|(_, function)| function.module == module)
            {
                interface.methods.insert(function.name.to_ascii_lowercase(), id);
            }
            for (id, constant) in
                program.constants.iter().filter(|(_, constant)| constant.module == module)
            {
                interface.constants.entry(constant.name.to_ascii_lowercase()).or_insert(id);
            }
            Rc::new(interface)
        };
        self.interfaces.entry(module).or_insert_with(gather).clone()
    }

    /// The object that an expression names, and its index.
    pub(super) fn object_named<'e>(
        &mut self,
        expr: &'e ast::Expr,
    ) -> Option<(InstanceId, Option<&'e ast::Expr>)> {
        let (named, index) = match &expr.bare().kind {
            ast::ExprKind::Index(base, range) if let (index, None) = &**range => {
                (base.bare(), Some(index))
            }
            _ => (expr.bare(), None),
        };
        let ast::ExprKind::Name(name) = &named.kind else { return None };
        self.index_use(name);
        match self.find(name)? {
            Symbol::Object(instance) => Some((instance, index)),
            _ => None,
        }
    }

    fn not_offered<T>(&mut self, instance: InstanceId, name: &Name, what: &str) -> Option<T> {
        let (interface, program) = (self.interface(instance), &self.program);
        let module = program.instances[instance].of;
        let mistake = Diagnostic::error(
            name.span,
            format!("the object \"{}\" has no {what} `{name}`", program.modules[module].name),
        );
        let is_named = |other: &str| other.eq_ignore_ascii_case(&name.text);
        let mistake = if interface.methods.contains_key(&name.key()) {
            mistake.help(format!("to call the method, write `{name}()`"))
        } else if interface.constants.contains_key(&name.key()) {
            mistake.help("it is a constant: delete the parentheses")
        } else if program
            .globals
            .values()
            .any(|global| global.module == module && is_named(&global.name))
        {
            mistake
                .help("an object's variables are private: add a method to it that gives the value")
        } else {
            let methods = interface
                .methods
                .values()
                .map(|&id| &program.functions[id])
                .filter(|method| method.is_public);
            let constants =
                interface.constants.values().map(|&id| program.constants[id].name.as_str());
            let methods: Vec<&str> = methods.map(|method| method.name.as_str()).collect();
            let mistake = mistake.suggest(&name.text, methods.iter().copied().chain(constants));
            if mistake.notes.is_empty() && what == "method" && !methods.is_empty() {
                let more = if methods.len() > MOST_LISTED { ", ..." } else { "" };
                let listed = methods[..methods.len().min(MOST_LISTED)].join("`, `");
                mistake.help(format!("it has `{listed}`{more}"))
            } else {
                mistake
            }
        };
        self.fail(mistake)
    }

    pub(super) fn object_constant(
        &mut self,
        instance: InstanceId,
        name: &Name,
        span: Span,
    ) -> Option<Operand> {
        let interface = self.interface(instance);
        if self.is_chip(instance) && !interface.methods.contains_key(&name.key()) {
            return self.chip_member(name, span);
        }
        let Some(&id) = interface.constants.get(&name.key()) else {
            return self.not_offered(instance, name, "constant");
        };
        self.index_member(instance, name, &name.text);
        let is_float = matches!(
            self.program.constants[id].definition.kind,
            ExprKind::Literal(_, Radix::Float)
        );
        Some(Operand::value(
            ExprKind::Constant(id),
            if is_float { Ty::FLOAT } else { Ty::INT },
            span,
        ))
    }

    fn object_method(
        &mut self,
        instance: InstanceId,
        index: Option<&ast::Expr>,
        name: &Name,
    ) -> Option<(Rc<Signature>, Option<Object>)> {
        // No method can be declared as `Float`, so that of the built-in "Format" is `Float_`.
        let key = if name.key() == "float" { "float_".to_owned() } else { name.key() };
        let Some(&id) = self.interface(instance).methods.get(&key) else {
            return self.not_offered(instance, name, "method");
        };
        self.index_member(instance, name, &key);
        let (function, held) = (&self.program.functions[id], &self.program.instances[instance]);
        if !function.is_public {
            let mistake =
                Diagnostic::error(name.span, format!("`{name}` is private to its object"))
                    .label(function.span, "it is declared here");
            return self.fail(mistake.help(
                "another object can call only a method that is not `static`, or in Spin is `PUB`",
            ));
        }
        let (signature, object, count) =
            (Rc::new(Signature::of(id, function)), held.name.clone(), held.count);
        let index = match (index, count) {
            (None, None) => None,
            (None, Some(_)) => {
                return self.refuse(
                    name.span,
                    format!("`{object}` is an array of objects"),
                    format!("say which, as in `{object}[0].{name}`"),
                );
            }
            (Some(index), None) => {
                return self.refuse(
                    index.span,
                    format!("`{object}` is one object, and not an array"),
                    "delete the index",
                );
            }
            (Some(index), Some(count)) => {
                let value = self.integer(index)?;
                if let Some(number) =
                    self.program.constant_value(&value).filter(|&number| number as u32 >= count)
                {
                    return self.refuse(
                        index.span,
                        format!("`{object}` has no object {number}"),
                        format!("they are numbered from 0 to {}", count - 1),
                    );
                }
                Some(Box::new(value))
            }
        };
        Some((signature, Some(Object { instance, index })))
    }

    /// What an expression names, to be called.
    fn callee(&mut self, callee: &ast::Expr) -> Option<Callee> {
        if let ast::ExprKind::Name(name) = &callee.bare().kind {
            self.index_use(name);
        }
        match &callee.bare().kind {
            ast::ExprKind::Name(name) => match self.find(name) {
                Some(Symbol::Method(signature)) => return Some(Callee::Method(signature, None)),
                Some(Symbol::Assembler(id)) if self.assembler_methods.contains_key(&id) => {
                    return Some(Callee::Method(self.assembler_methods[&id].clone(), None));
                }
                None if super::builtins::reserved_names()
                    .any(|reserved| reserved == name.key()) =>
                {
                    return self.refuse(
                        name.span,
                        format!("`{name}` is built in, and not a method"),
                        "use it in a method of your own, and name that here",
                    );
                }
                _ => {}
            },
            ast::ExprKind::Member(base, name) => {
                if let Some((instance, index)) = self.object_named(base) {
                    let (signature, object) = self.object_method(instance, index, name)?;
                    return Some(Callee::Method(signature, object));
                }
                if let Some(Symbol::Library(library)) = base.subject().and_then(|it| self.find(it))
                    && let Some(id) = self.program.function_named(library, &name.text)
                {
                    let signature = Signature::of(id, &self.program.functions[id]);
                    return Some(Callee::Method(Rc::new(signature), None));
                }
            }
            _ => {}
        }
        let operand = self.operand(callee)?;
        if let Some(heading) = operand.ty.heading().cloned() {
            return Some(Callee::Pointer(operand.into_value(), heading));
        }
        self.refuse(
            callee.span,
            format!("{} is not a method, so it cannot be called", callee.described()),
            "an operator or a `;` may be missing before the `(`",
        )
    }

    /// A call of a method, and what that takes and gives.
    fn method_call(
        &mut self,
        callee: &ast::Expr,
        args: &[ast::Expr],
        span: Span,
    ) -> Option<(Call, Rc<Heading>)> {
        let (signature, object) = match self.callee(callee) {
            Some(Callee::Method(signature, object)) => (signature, object),
            Some(Callee::Pointer(pointer, heading)) => {
                return Some((self.call_through(callee, pointer, &heading, args, span)?, heading));
            }
            None => {
                all(args.iter().map(|arg| self.operand_or_method(arg, true)));
                return None;
            }
        };
        let function = &self.program.functions[signature.id];
        if function.is_handler {
            let message = format!("`{}` is a handler, which only the chip calls", function.name);
            return self.refuse(callee.span, message, "move its work to a method that both call");
        }
        if args.len() != signature.heading.params.len() {
            return self.fail(
                wrong_count(&function.name, signature.heading.params.len(), args.len(), span)
                    .label(function.span, "it is declared here"),
            );
        }
        let mut args = self.arguments(args, &signature, span)?;
        if signature.heading.result.is_record() {
            args.insert(0, self.temporary("returned", &signature.heading.result).address());
        }
        Some((Call { function: signature.id, object, args }, signature.heading.clone()))
    }

    pub(super) fn call(
        &mut self,
        callee: &ast::Expr,
        args: &[ast::Expr],
        usage: Usage,
        span: Span,
    ) -> Option<Operand> {
        if let ast::ExprKind::Name(name) = &callee.bare().kind
            && self.find(name).is_none()
        {
            return self.builtin_call(name, args, usage, span);
        }
        let (call, heading) = self.method_call(callee, args, span)?;
        let (call, ty) = (Expr::from(ExprKind::Call(call)).at(span), heading.result.clone());
        Some(if ty.is_record() {
            Operand::record_at(call, ty, span)
        } else {
            Operand::value(call, ty, span)
        })
    }

    pub(super) fn trap(&mut self, source: &ast::Expr, span: Span) -> Option<Operand> {
        let ast::ExprKind::Call(callee, args) = &source.bare().kind else {
            return self.refuse(
                span,
                "`\\` goes only before the call of a method",
                "write it as in `\\attempt()`; to divide, write `/`",
            );
        };
        let (call, heading) = self.method_call(callee, args, span)?;
        let ty = &heading.result;
        if ty.is_record() {
            return self.refuse(
                span,
                "a method that gives a structure cannot be trapped",
                "call it in a method that gives a number, and trap that",
            );
        }
        Some(Operand::value(
            ExprKind::Trap(call),
            if ty.is_float() || ty.is_pointer() { ty.clone() } else { Ty::INT },
            span,
        ))
    }

    pub(super) fn assembler_misused<T>(&mut self, name: &Name) -> Option<T> {
        if self.loader.target().avr().is_some() {
            let message = format!("`{name}` is an `asm` method, and has no value");
            return self.refuse(name.span, message, format!("to call it, write `{name}()`"));
        }
        self.refuse(
            name.span,
            format!("`{name}` is an `asm` method, which runs in a cog of its own"),
            format!("start it with `cognew({name}, address)`"),
        )
    }

    /// `cognew(task, memory)`, or `coginit(number, task, memory)`.
    pub(super) fn start(
        &mut self,
        number: Option<&ast::Expr>,
        task: &ast::Expr,
        memory: &ast::Expr,
        span: Span,
    ) -> Option<Operand> {
        let ty = if number.is_some() { Ty::VOID } else { Ty::INT };
        let number = number.map_or(Some(None), |number| self.integer(number).map(Some));
        let (task, address) = (self.task(task), self.integer(memory)?);
        if matches!(task, Some(Task::Call(_))) && self.program.constant_value(&address) == Some(0) {
            return self.refuse(
                memory.span,
                "a C method needs a stack to run in a cog",
                "declare `int stack[64];` outside the methods, and pass `&stack`",
            );
        }
        Some(Operand::value(
            ExprKind::Start(Box::new(Start {
                number: number?,
                task: task?,
                memory: Some(address),
            })),
            ty,
            span,
        ))
    }

    fn task(&mut self, source: &ast::Expr) -> Option<Task> {
        let (callee, args) = match &source.bare().kind {
            ast::ExprKind::Call(callee, args) => (&**callee, args.as_slice()),
            _ => (source, [].as_slice()),
        };
        let named = match &callee.bare().kind {
            ast::ExprKind::AddressOf(inner) => inner.bare(),
            _ => callee.bare(),
        };
        if let ast::ExprKind::Name(name) = &named.kind
            && let Some(Symbol::Assembler(id)) = self.find(name)
            && args.is_empty()
        {
            self.index_use(name);
            return Some(Task::Verbatim(id));
        }
        let (call, heading) = self.method_call(named, args, source.span)?;
        if call.object.is_some() {
            return self.refuse(
                source.span,
                "a cog can start only a method of the same object",
                "call it from a method here, and start that",
            );
        }
        if heading.params.iter().chain([&heading.result]).any(Ty::is_record) {
            return self.refuse(
                source.span,
                "a method that starts a cog cannot take or give a whole structure",
                "pass a pointer to it",
            );
        }
        Some(Task::Call(call))
    }
}
