//! Expressions: the walk over them, names, and the conversions between types.

use retrocc_ir::{BinaryOp, Expr, ExprKind, Place, Radix, Type, UnaryOp};
use retrocc_propeller_isa::clock;
use retrocc_source::{Diagnostic, Span};

use super::names::Symbol;
use super::operand::{Form, Operand, Usage, Value, address_of, pointed_at, sequence};
use super::types::{Kind, Ty};
use super::{Lowering, all};
use crate::ast::{self, Name, TypeName};

impl Lowering<'_> {
    pub(super) fn operand(&mut self, expr: &ast::Expr) -> Option<Operand> {
        self.check_is_called(expr)?;
        self.expression(expr, Usage::Value)
    }

    /// An expression whose value is thrown away.
    pub(super) fn effect(&mut self, expr: &ast::Expr) -> Option<Expr> {
        self.check_is_called(expr)?;
        Some(self.expression(expr, Usage::Effect)?.into_value().expr)
    }

    pub(super) fn value(&mut self, expr: &ast::Expr) -> Option<Value> {
        let operand = self.operand(expr)?;
        self.read(operand, expr)
    }

    /// The value of an operand that was made from `source`.
    pub(super) fn read(&mut self, operand: Operand, source: &ast::Expr) -> Option<Value> {
        match operand.ty.kind {
            Kind::Void => {
                let advice = "call it as a statement of its own; only a method that is not `void` has a value";
                self.refuse(operand.span, format!("{} gives no value", source.described()), advice)
            }
            Kind::Record(_) => {
                let message = format!(
                    "{} is a whole {}, and not a number",
                    source.described(),
                    self.show(&operand.ty)
                );
                self.refuse(
                    operand.span,
                    message,
                    "name one of its members with `.`, or take its address with `&`",
                )
            }
            _ => Some(operand.into_value()),
        }
    }

    /// An integer, or an address that is used as one.
    pub(super) fn integer(&mut self, expr: &ast::Expr) -> Option<Expr> {
        let value = self.value(expr)?;
        if value.ty.is_float() {
            return self.refuse(
                expr.span,
                "this is a `float`, but an integer is needed here",
                "convert it with `(int)` or `round()`",
            );
        }
        Some(value.expr)
    }

    pub(super) fn condition(&mut self, expr: &ast::Expr) -> Option<Expr> {
        let value = self.value(expr)?;
        Some(self.truth(value))
    }

    /// An integer that is 0 exactly when the value is.
    pub(super) fn truth(&self, value: Value) -> Expr {
        if value.ty.is_float() { self.float_magnitude(value.expr) } else { value.expr }
    }

    pub(super) fn converted(&mut self, expr: &ast::Expr, ty: &Ty) -> Option<Expr> {
        let value = self.value_or_method(expr, ty.takes_method())?;
        self.convert(value, ty)
    }

    /// Makes a value fit to be stored as a `ty`. Cutting it to size is left to the store.
    pub(super) fn convert(&mut self, value: Value, ty: &Ty) -> Option<Expr> {
        self.check_quotes(&value, ty);
        self.check_fraction(&value, ty);
        self.check_heading(&value, ty);
        self.convert_quietly(value, ty)
    }

    pub(super) fn convert_quietly(&mut self, value: Value, ty: &Ty) -> Option<Expr> {
        if let Kind::Enum(index) = ty.kind
            && value.ty.kind != ty.kind
            && let Some(number) = self.program.constant_value(&value.expr)
            && !self.enumerations[index].values.contains(&number)
        {
            let names = &self.enumerations[index].names;
            let advice = format!(
                "write one of `{}`{}",
                names[..names.len().min(8)].join("`, `"),
                if names.len() > 8 { " and so on" } else { "" }
            );
            return self.refuse(
                value.span,
                format!("this is not one of the values of {}", self.show(ty)),
                advice,
            );
        }
        match (value.ty.is_float(), ty.is_float()) {
            _ if ty.ir() == Type::Bool => Some(self.truth(value)),
            (false, false) if ty.heading().is_some() => Some(value.expr),
            (false, false) if ty.is_pointer() && !value.ty.is_pointer() => {
                self.as_address(value.expr)
            }
            (true, true) | (false, false) => Some(value.expr),
            _ if value.ty.is_pointer() || ty.is_pointer() => {
                let message =
                    format!("a {} cannot become a {}", self.show(&value.ty), self.show(ty));
                self.refuse(
                    value.span,
                    message,
                    "`*p` is what a pointer points to, and `&x` is the address of a variable",
                )
            }
            (false, true) => self.float_from_integer(value.expr),
            (true, false) => self.float_to_integer(value.expr, false),
        }
    }

    /// The place of a record that is to be copied to one of type `ty`.
    pub(super) fn record_place(&mut self, operand: Operand, ty: &Ty) -> Option<Place> {
        match operand.form {
            Form::Place(place) if operand.ty.kind == ty.kind => Some(place),
            Form::Place(place) if self.is_same_record(ty, &operand.ty) => {
                Some(pointed_at(address_of(place), ty))
            }
            _ => {
                let mut mistake = Diagnostic::error(
                    operand.span,
                    format!(
                        "a {} is needed here, but this is of type {}",
                        self.show(ty),
                        self.show(&operand.ty)
                    ),
                );
                if operand.ty.target().is_some_and(|target| self.is_same_record(ty, target)) {
                    mistake = mistake.help("put `*` before it");
                }
                self.fail(mistake)
            }
        }
    }

    /// A new variable of the method.
    pub(super) fn temporary(&mut self, purpose: &str, ty: &Ty) -> Place {
        Place::Local(self.method.function.add_local(purpose, ty.ir()))
    }

    /// Adds a step that keeps a value, unless it is a constant, and gives what reads it again.
    pub(super) fn keep(
        &mut self,
        expr: Expr,
        purpose: &str,
        ty: &Ty,
        steps: &mut Vec<Expr>,
    ) -> Expr {
        if self.program.constant_value(&expr).is_some() {
            return expr;
        }
        let kept = self.temporary(purpose, ty);
        steps.push(Expr::assign(kept.clone(), expr));
        kept.read()
    }

    pub(super) fn expression(&mut self, expr: &ast::Expr, usage: Usage) -> Option<Operand> {
        use ast::ExprKind as Source;
        let span = expr.span;
        match &expr.kind {
            Source::Number(value, radix) => Some(Operand::value(
                ExprKind::Literal(*value, *radix),
                if *radix == Radix::Float { Ty::FLOAT } else { Ty::INT },
                span,
            )),
            Source::Text(bytes) => {
                Some(Operand::value(ExprKind::Text(bytes.clone()), Ty::CHAR.pointer(), span))
            }
            Source::Name(name) => self.name(name),
            Source::Macro(name, inner) => {
                let operand = self.expression(inner, usage)?;
                Some(if matches!(operand.form, Form::Value(_)) {
                    self.name_constant(name, operand.into_value()).into()
                } else {
                    operand
                })
            }
            Source::Plus(operand) => self.value(operand).map(Operand::from),
            Source::Unary(op, operand) => self.unary(*op, operand, span).map(Operand::from),
            Source::Binary(op, left, right) => {
                self.operation(*op, left, right, span).map(Operand::from)
            }
            Source::Assign(None, target, value) => self.assignment(target, value, span),
            Source::Assign(Some(op), target, value) => {
                self.compound_assignment(*op, target, value, span).map(Operand::from)
            }
            Source::Change(change, target) => self.change(*change, target, span).map(Operand::from),
            Source::Conditional(condition, then, otherwise) => {
                self.conditional(condition, [then, otherwise], usage, span)
            }
            Source::Comma(first, second) => self.comma(first, second, usage, span),
            Source::AddressOf(operand) => self.address(operand, span).map(Operand::from),
            Source::Deref(pointer) => self.dereference(pointer, span),
            Source::Cast(ty, operand) => self.cast(ty, operand, span).map(Operand::from),
            Source::SizeOfType(ty) => {
                let ty = self.type_name(ty)?;
                self.size(&ty, span)
            }
            Source::SizeOf(operand) => self.size_of_operand(operand, span),
            Source::Index(base, index) => self.index(base, index, span),
            Source::Direct(words, address) => self.direct(words, address, span),
            Source::Member(base, name) => self.member(base, name, span),
            Source::Arrow(pointer, name) => self.arrow(pointer, name, span),
            Source::Call(callee, args) => self.call(callee, args, usage, span),
            Source::Lookup(callee, key, items) => self.lookup(callee, key, items, span),
            Source::Trap(call) => self.trap(call, span),
        }
    }

    fn operation(
        &mut self,
        op: BinaryOp,
        left: &ast::Expr,
        right: &ast::Expr,
        span: Span,
    ) -> Option<Value> {
        let compares = matches!(op, BinaryOp::Eq | BinaryOp::Ne);
        let (first, second) =
            (self.value_or_method(left, compares), self.value_or_method(right, compares));
        let (first, second) = (first?, second?);
        // A method's name is compared only with a pointer that it could be.
        for (source, other) in [(left, &second), (right, &first)] {
            if !other.ty.takes_method() {
                self.check_is_called(source)?;
            }
        }
        self.binary(op, first, second, span)
    }

    fn name(&mut self, name: &Name) -> Option<Operand> {
        let span = name.span;
        self.check_hiding(name);
        self.index_use(name);
        match self.find(name) {
            Some(Symbol::Constant(id, ty)) => {
                Some(Operand::value(ExprKind::Constant(id), ty, span))
            }
            Some(Symbol::Variable(place, ty)) => Some(Operand::place(place, ty, span)),
            Some(Symbol::Method(method)) => self.method_address(name, &method),
            Some(Symbol::Assembler(_)) => self.assembler_misused(name),
            Some(Symbol::Object(_) | Symbol::Library(_)) => self.refuse(
                span,
                format!("`{name}` is an object"),
                format!("name one of its methods, as in `{name}.Start()`"),
            ),
            Some(Symbol::Bodiless) => self.no_body(name),
            Some(Symbol::Broken) => None,
            None => match clock::setting(&name.key()) {
                Some(bit) if self.in_clock_mode => {
                    Some(Operand::value(ExprKind::Literal(bit, Radix::Hex), Ty::INT, span))
                }
                _ => self.predefined(name),
            },
        }
    }

    fn comma(
        &mut self,
        first: &ast::Expr,
        second: &ast::Expr,
        usage: Usage,
        span: Span,
    ) -> Option<Operand> {
        self.check_is_called(second)?;
        let (first, second) = (self.effect(first), self.expression(second, usage)?);
        let steps = match first? {
            Expr { kind: ExprKind::Sequence(steps), .. } => steps,
            step => vec![step],
        };
        if second.ty.is_record() {
            let ty = second.ty.clone();
            return Some(Operand::record_at(sequence(steps, second.into_value().expr), ty, span));
        }
        let Value { expr, ty, .. } = second.into_value();
        Some(Operand::value(sequence(steps, expr), ty, span))
    }

    fn conditional(
        &mut self,
        condition: &ast::Expr,
        arms: [&ast::Expr; 2],
        usage: Usage,
        span: Span,
    ) -> Option<Operand> {
        let condition = self.condition(condition);
        if usage == Usage::Effect {
            all(arms.map(|arm| self.check_is_called(arm)))?;
        }
        let [first, second] = arms.map(|arm| self.expression(arm, usage));
        let (condition, first, second) = (condition?, first?, second?);
        if usage == Usage::Effect {
            return Some(Operand::value(
                Expr::conditional(condition, first.into_value().expr, second.into_value().expr),
                Ty::VOID,
                span,
            ));
        }
        if first.ty.is_record() {
            let ty = first.ty.clone();
            let second = address_of(self.record_place(second, &ty)?);
            return Some(Operand::record_at(
                Expr::conditional(condition, first.into_value().expr, second),
                ty,
                span,
            ));
        }
        let (first, second) = (self.read(first, arms[0])?, self.read(second, arms[1])?);
        for (arm, other) in arms.into_iter().zip([&second, &first]) {
            if !other.ty.takes_method() && self.program.constant_value(&other.expr) != Some(0) {
                self.check_is_called(arm)?;
            }
        }
        let ty = match (first.ty.target(), second.ty.target()) {
            _ if first.ty.is_float() || second.ty.is_float() => Ty::FLOAT,
            (Some(target), other) if !target.is_void() || other.is_none() => first.ty.clone(),
            (_, Some(_)) => second.ty.clone(),
            _ => Ty::INT,
        };
        let (first, second) = (self.convert(first, &ty)?, self.convert(second, &ty)?);
        Some(Operand::value(Expr::conditional(condition, first, second), ty, span))
    }

    fn cast(&mut self, ty: &TypeName, operand: &ast::Expr, span: Span) -> Option<Value> {
        let ty = self.type_name(ty)?;
        if ty.is_void() {
            return self.refuse(
                span,
                "PMC has no cast to `void`",
                "delete it: a value may be left unused",
            );
        }
        if ty.is_aggregate() {
            return self.refuse(
                span,
                format!("nothing can be cast to {}", self.show(&ty)),
                "cast a pointer to it, or use a `union`",
            );
        }
        // A cast is the way to put any number in an `enum`.
        let value = self.value_or_method(operand, ty.is_pointer())?;
        self.check_quotes(&value, &ty);
        let stored = if ty.is_pointer() { ty.clone() } else { Ty::from_ir(&ty.ir()) };
        let expr = self.convert_quietly(value, &stored)?;
        let expr = match ty.ir() {
            Type::Bool => Expr::binary(BinaryOp::Ne, expr, Expr::int(0)),
            Type::U8 => Expr::unary(UnaryOp::ZeroExtend8, expr),
            Type::I8 => Expr::unary(UnaryOp::SignExtend8, expr),
            Type::U16 => Expr::unary(UnaryOp::ZeroExtend16, expr),
            Type::I16 => Expr::unary(UnaryOp::SignExtend16, expr),
            _ => expr,
        };
        Some(Value::new(expr, ty, span))
    }
}
