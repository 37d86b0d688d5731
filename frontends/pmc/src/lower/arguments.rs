//! Arguments: how they cross to a method, and the warnings about those of the wrong kind.

use retrocc_ir::{Expr, ExprKind, FunctionId};
use retrocc_source::{Diagnostic, Span};

use super::numbers::Variable;
use super::operand::{Value, address_of, sequence};
use super::signature::Signature;
use super::types::Ty;
use super::{Lowering, all};
use crate::ast;

/// How sure it is that an `int` parameter is a number. As in Spin, one may also hold an address.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strictness {
    Untyped,
    Typed,
    BuiltIn,
}

impl Lowering<'_> {
    pub(super) fn arguments(
        &mut self,
        args: &[ast::Expr],
        signature: &Signature,
        span: Span,
    ) -> Option<Vec<Expr>> {
        let module = self.program.functions[signature.id].module;
        if self.loader.is_untyped(module) {
            return self.untyped_arguments(args, signature.id, span);
        }
        let is_built_in = self.program.modules[module].is_built_in;
        all(args.iter().zip(&signature.heading.params).enumerate().map(|(position, (arg, ty))| {
            match signature.is_typed.get(position) {
                _ if ty.is_record() => self.record_argument(arg, ty),
                _ if is_built_in => self.scalar_argument(arg, ty, Strictness::BuiltIn),
                Some(true) => self.scalar_argument(arg, ty, Strictness::Typed),
                _ => self.scalar_argument(arg, ty, Strictness::Untyped),
            }
        }))
    }

    /// A language without types, such as Spin, gets the bits of each value.
    fn untyped_arguments(
        &mut self,
        args: &[ast::Expr],
        method: FunctionId,
        span: Span,
    ) -> Option<Vec<Expr>> {
        let values = all(args.iter().map(|arg| self.value(arg)))?;
        if values.iter().any(|value| value.ty.is_float() || self.float_call(&value.expr).is_some())
        {
            self.float_calls.insert((span, method));
        }
        Some(values.into_iter().map(|value| value.expr).collect())
    }

    /// The call that gives an expression its value, if that gave a float to Spin.
    fn float_call(&self, expr: &Expr) -> Option<(Span, FunctionId)> {
        match &expr.kind {
            ExprKind::Call(call) | ExprKind::Trap(call) => {
                self.float_calls.get(&(expr.span, call.function)).copied()
            }
            ExprKind::Conditional(parts) => parts[1..].iter().find_map(|arm| self.float_call(arm)),
            ExprKind::Sequence(steps) => self.float_call(steps.last()?),
            ExprKind::Unary(_, operand) => self.float_call(operand),
            _ => None,
        }
    }

    /// Warns if an integer that is converted or rounded is likely to be the bits of a float.
    pub(super) fn check_spin_result(&mut self, expr: &Expr) {
        if let Some((span, method)) = self.float_call(expr) {
            let name = &self.program.functions[method].name;
            let message = format!("`{name}` is in Spin, so what it gives is taken for an integer");
            let advice = "if it gives a float, write `asfloat(...)` around the call; if not, put the value in an `int` first";
            self.problems.push(Diagnostic::warning(span, message).help(advice));
        }
    }

    pub(super) fn typed_argument(&mut self, source: &ast::Expr, ty: &Ty) -> Option<Expr> {
        if ty.is_record() {
            return self.record_argument(source, ty);
        }
        self.scalar_argument(source, ty, Strictness::Typed)
    }

    fn record_argument(&mut self, source: &ast::Expr, ty: &Ty) -> Option<Expr> {
        let operand = self.operand(source)?;
        let from = address_of(self.record_place(operand, ty)?);
        let copy = self.temporary("argument", ty).address();
        Some(sequence(vec![self.copy(copy.clone(), from, ty)], copy))
    }

    pub(super) fn scalar_argument(
        &mut self,
        source: &ast::Expr,
        ty: &Ty,
        strictness: Strictness,
    ) -> Option<Expr> {
        let value = self.value_or_method(source, ty.takes_method())?;
        let reported = self.problems.len();
        self.check_heading(&value, ty);
        self.check_quotes(&value, ty);
        // With a `&`, the address is surely meant.
        let is_explicit = matches!(source.bare().kind, ast::ExprKind::AddressOf(_));
        if self.problems.len() == reported && !is_explicit {
            if value.ty.is_integer() && ty.is_pointer() {
                self.check_address(&value);
            } else if let Some((message, advice)) = self.doubt(&value, ty, strictness) {
                self.problems.push(Diagnostic::warning(value.span, message).help(advice));
            }
        }
        self.convert_quietly(value, ty)
    }

    /// Looks at an integer that is passed for a pointer.
    fn check_address(&mut self, value: &Value) {
        let message =
            "this is a number, but the method takes the address of a string or of other data";
        let warning = Diagnostic::warning(value.span, message).help(
            "a string has double quotes, and `&x` is the address of `x`; cast a number that is an address",
        );
        if self.program.constant_value(&value.expr) == Some(0) {
            return;
        }
        if self.program.size_of(&value.ty.ir()) == 1 || self.is_number(&value.expr, None) {
            self.problems.push(warning);
        } else if let ExprKind::Read(place) = &value.expr.kind
            && let Some(variable) = self.method.id.and_then(|method| Variable::at(place, method))
        {
            self.passed_for_pointers.push((variable, warning));
        }
    }

    /// What speaks against a value for a parameter of this type, and what to do about it.
    fn doubt(
        &self,
        value: &Value,
        ty: &Ty,
        strictness: Strictness,
    ) -> Option<(&'static str, &'static str)> {
        let constant = self.program.constant_value(&value.expr);
        let is_number = ty.is_integer() && ty.kind != Ty::BOOL.kind;
        if value.ty.is_float() && is_number {
            let is_whole =
                self.float_constant(&value.expr).is_some_and(|number| number.fract() == 0.0);
            return (!is_whole).then_some((
                "this is a `float`, but the method takes an integer, so the fraction is lost",
                "if that is meant, convert it with `(int)` or `round()`",
            ));
        }
        let is_text = matches!(value.expr.kind, ExprKind::Text(_));
        let takes_no_address = self.program.size_of(&ty.ir()) == 1
            || strictness == Strictness::BuiltIn
            || (strictness == Strictness::Typed && is_text);
        if !value.ty.is_pointer() || constant.is_some() || !is_number || !takes_no_address {
            return None;
        }
        Some(if is_text {
            (
                "this is a string, but the method takes a number, so it gets the string's address",
                "write the number without quotes, or call a method that takes a `char *`",
            )
        } else {
            (
                "this is an address, but the method takes a number",
                "write `*` or an index for what is there, or `(int)` for the address",
            )
        })
    }
}
