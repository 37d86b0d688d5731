//! Pointers to methods. A call through one chooses among the object's methods that have its heading
//! and whose address is taken.

use retrocc_ir::{Call, Function};
use retrocc_source::{Diagnostics, Span};

use super::methods::{give_result, passed_as};
use super::names::Symbol;
use super::operand::{Operand, Usage, Value};
use super::signature::Signature;
use super::types::{Heading, Kind, Ty};
use super::{Lowering, all};
use crate::ast::{self, Declaration, Initializer, Item, ItemKind, Name, wrong_count};

/// Adds the names in an initial value that stand where a method's can.
fn gather_names<'a>(initializer: &'a Initializer, names: &mut Vec<&'a Name>) {
    let mut pending = match initializer {
        Initializer::Single(value) => vec![value],
        Initializer::List(items, _) => return items.iter().for_each(|it| gather_names(it, names)),
    };
    while let Some(expr) = pending.pop() {
        match &expr.bare().kind {
            ast::ExprKind::Name(name) => names.push(name),
            ast::ExprKind::AddressOf(inner) | ast::ExprKind::Cast(_, inner) => pending.push(inner),
            ast::ExprKind::Conditional(_, then, otherwise) => pending.extend([&**otherwise, then]),
            _ => {}
        }
    }
}

impl Lowering<'_> {
    /// Declares the methods that the initial values of a declaration name. All others wait for the
    /// end of the file, as their headings may use the types below them.
    pub(super) fn declare_methods_in(&mut self, declaration: &Declaration, items: &[Item]) {
        let mut names = Vec::new();
        for initializer in declaration.declarators.iter().filter_map(|(_, value)| value.as_ref()) {
            gather_names(initializer, &mut names);
        }
        for name in names {
            // After so many errors, the search is not worth its time.
            if self.find(name).is_some() || self.problems.len() > Diagnostics::LIMIT {
                continue;
            }
            let found = items.iter().find_map(|item| match &item.kind {
                ItemKind::Method(method) => {
                    method.declarator.name.text.eq_ignore_ascii_case(&name.text).then_some(method)
                }
                _ => None,
            });
            if let Some(method) = found {
                let signature = self.declare_method(method, None);
                self.early_methods.insert(name.key(), signature);
            }
        }
    }

    /// The value of a method's name.
    pub(super) fn method_address(&mut self, name: &Name, method: &Signature) -> Option<Operand> {
        if self.program.functions[method.id].is_handler {
            let message = format!("`{name}` is a handler, which only the chip calls");
            return self.refuse(name.span, message, "move its work to a method, and name that");
        }
        let ty = Ty::from(Kind::Method(method.heading.clone())).pointer();
        Some(Operand::value(self.indirect.function_address(method.id), ty, name.span))
    }

    /// Whether an expression is the bare name of a method.
    pub(super) fn names_method(&self, expr: &ast::Expr) -> bool {
        let ast::ExprKind::Name(name) = &expr.bare().kind else { return false };
        matches!(self.find(name), Some(Symbol::Method(_)))
    }

    /// Refuses the bare name of a method where no pointer to one is due, as its `()` is surely forgotten.
    pub(super) fn check_is_called(&mut self, expr: &ast::Expr) -> Option<()> {
        let Some(name) = expr.subject().filter(|_| self.names_method(expr)) else {
            return Some(());
        };
        let advice = format!("to call it, write `{name}(...)`");
        self.refuse(name.span, format!("`{name}` is a method"), advice)
    }

    /// A value for which a pointer to a method may be due.
    pub(super) fn value_or_method(&mut self, expr: &ast::Expr, is_due: bool) -> Option<Value> {
        let operand = self.operand_or_method(expr, is_due)?;
        self.read(operand, expr)
    }

    pub(super) fn operand_or_method(&mut self, expr: &ast::Expr, is_due: bool) -> Option<Operand> {
        if is_due { self.expression(expr, Usage::Value) } else { self.operand(expr) }
    }

    /// Refuses a pointer to a method for a `ty` that points to methods of another heading.
    pub(super) fn check_heading(&mut self, value: &Value, ty: &Ty) {
        let (Some(given), Some(wanted)) = (value.ty.heading(), ty.heading()) else { return };
        if !self.is_same_heading(given, wanted) {
            let (given, wanted) = (self.show(&value.ty), self.show(ty));
            let message = format!("this is of type {given}, but {wanted} is needed here");
            self.refuse::<()>(value.span, message, "give both the same parameters and result");
        }
    }

    fn is_same_heading(&self, first: &Heading, second: &Heading) -> bool {
        let is_same = |(first, second): (&Ty, &Ty)| match first.is_record() || second.is_record() {
            true => self.is_same_record(first, second),
            false if first.is_pointer() || second.is_pointer() => {
                [first, second].iter().all(|ty| ty.is_pointer() || ty.kind == Ty::INT.kind)
            }
            false => first.ir() == second.ir() && first.is_void() == second.is_void(),
        };
        first.params.len() == second.params.len()
            && first.params.iter().zip(&second.params).all(is_same)
            && is_same((&first.result, &second.result))
    }

    /// A call through `pointer`, which was made from `callee`.
    pub(super) fn call_through(
        &mut self,
        callee: &ast::Expr,
        pointer: Value,
        heading: &Heading,
        args: &[ast::Expr],
        span: Span,
    ) -> Option<Call> {
        let Heading { params, result } = heading;
        if args.len() != params.len() {
            let name = callee.subject().map_or("this method", |name| &name.text);
            return self.fail(wrong_count(name, params.len(), args.len(), span));
        }
        for ty in params.iter().chain([result]).filter(|ty| ty.is_record()) {
            self.size_of(ty, span)?;
        }
        let mut args = all(args.iter().zip(params).map(|(arg, ty)| self.typed_argument(arg, ty)))?;
        let mut like = Function::new(self.module, "");
        if result.is_record() {
            args.insert(0, self.temporary("returned", result).address());
        }
        give_result(&mut like, result);
        params.iter().for_each(|ty| _ = like.add_param("", passed_as(ty)));
        Some(self.indirect.typed_call(&mut self.program, &like, pointer.expr, args, span))
    }
}
