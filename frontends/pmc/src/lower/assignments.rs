//! The operators that store. Each evaluates its value first, and then its target's address, once.

use retrocc_ir::{BinaryOp, Expr, ExprKind, Place, Stmt, StmtKind, Update};
use retrocc_source::Span;

use super::Lowering;
use super::operand::{Form, Operand, Value, address_of, pointed_at, sequence};
use super::types::{Kind, Ty};
use crate::ast::{self, Change};

impl Lowering<'_> {
    /// A place that may be stored to.
    fn target(&mut self, source: &ast::Expr) -> Option<(Place, Ty)> {
        let Operand { form, ty, span } = self.operand(source)?;
        let subject = source.described();
        let (message, advice) = match form {
            Form::Place(place) if matches!(place.root(), Place::Register(register) if !register.is_writable()) =>
            {
                let advice = if matches!(place, Place::Bits(..)) {
                    "to drive a pin, set it in `dira` and write to `outa`"
                } else {
                    "copy it to a variable"
                };
                (format!("{subject} is read-only"), advice)
            }
            Form::Place(_) if matches!(ty.kind, Kind::Array(..)) => (
                format!("{subject} is an array, so it cannot be changed as a whole"),
                "assign its elements, or copy them with `memmove`",
            ),
            Form::Place(place) if !ty.is_const => return Some((place, ty)),
            Form::Place(_) => (
                format!("{subject} is `const` here, so it cannot be changed"),
                "delete `const` from its declaration, or work on a copy",
            ),
            Form::Value(Expr { kind: ExprKind::Constant(id), .. }) => (
                format!(
                    "`{}` is a constant, so it cannot be changed",
                    self.program.constants[id].name
                ),
                "declare a variable, as in `int name = 0;`",
            ),
            Form::Value(_) => (
                "this is not a variable, so it cannot be changed".to_owned(),
                "if you mean to compare, write `==`",
            ),
        };
        self.refuse(span, message, advice)
    }

    /// The place and type on the left of an `=`, and the operand on its right.
    fn sides(&mut self, target: &ast::Expr, source: &ast::Expr) -> Option<(Place, Ty, Operand)> {
        let target = self.target(target);
        let takes_method = target.as_ref().is_none_or(|(_, ty)| ty.takes_method());
        let value = self.operand_or_method(source, takes_method)?;
        target.map(|(place, ty)| (place, ty, value))
    }

    pub(super) fn assignment_statement(
        &mut self,
        target: &ast::Expr,
        source: &ast::Expr,
    ) -> Option<Stmt> {
        let (place, ty, value) = self.sides(target, source)?;
        if ty.is_record() {
            return Some(
                StmtKind::Copy(Box::new(place), Box::new(self.record_place(value, &ty)?)).into(),
            );
        }
        Some(Stmt::eval(self.store(place, &ty, value, source)?))
    }

    fn store(&mut self, place: Place, ty: &Ty, value: Operand, source: &ast::Expr) -> Option<Expr> {
        let value = self.read(value, source)?;
        Some(Expr::assign(place, self.convert(value, ty)?))
    }

    pub(super) fn assignment(
        &mut self,
        target: &ast::Expr,
        source: &ast::Expr,
        span: Span,
    ) -> Option<Operand> {
        let (place, ty, value) = self.sides(target, source)?;
        if !ty.is_record() {
            return Some(Operand::value(self.store(place, &ty, value, source)?, ty, span));
        }
        let (mut steps, pointer) = (Vec::new(), ty.clone().pointer());
        let from = address_of(self.record_place(value, &ty)?);
        let from = self.keep(from, "source", &pointer, &mut steps);
        let to = self.keep(address_of(place), "target", &pointer, &mut steps);
        steps.push(self.copy(to.clone(), from, &ty));
        Some(Operand::record_at(sequence(steps, to), ty, span))
    }

    pub(super) fn compound_assignment(
        &mut self,
        op: BinaryOp,
        target: &ast::Expr,
        source: &ast::Expr,
        span: Span,
    ) -> Option<Value> {
        let (target_span, found, value) = (target.span, self.target(target), self.value(source)?);
        let (place, ty) = found?;
        self.read(Operand::place(place.clone(), ty.clone(), target_span), target)?;
        let value = match op {
            _ if ty.is_integer() && value.ty.is_integer() => value.expr,
            BinaryOp::Add | BinaryOp::Sub if ty.is_pointer() && value.ty.is_integer() => {
                self.scaled(value, &ty)?
            }
            _ => return self.spelled_out(op, Operand::place(place, ty, target_span), value, span),
        };
        Some(Value::new(ExprKind::Assign(Box::new(place), Some(op), Box::new(value)), ty, span))
    }

    /// Makes `x = x op value` of an assignment whose operation the IR does not have.
    fn spelled_out(
        &mut self,
        op: BinaryOp,
        target: Operand,
        mut value: Value,
        span: Span,
    ) -> Option<Value> {
        let Operand { form: Form::Place(mut place), ty, span: target_span } = target else {
            return None;
        };
        if ty.is_float() && value.ty.is_integer() {
            self.check_spin_result(&value.expr);
        }
        let mut steps = Vec::new();
        let is_steady = self.is_steady(&place);
        if !is_steady || !self.is_float_arithmetic(&value.expr) {
            let kept_as = if value.ty.is_integer() { Ty::INT } else { value.ty.clone() };
            value.expr = self.keep(value.expr, "operand", &kept_as, &mut steps);
        }
        if !is_steady {
            place = match place {
                Place::Special(index) => {
                    Place::Special(self.keep(index, "index", &Ty::INT, &mut steps))
                }
                Place::Bits(register, first, last) => {
                    let first = self.keep(first, "pin", &Ty::INT, &mut steps);
                    Place::Bits(
                        register,
                        first,
                        last.map(|last| self.keep(last, "pin", &Ty::INT, &mut steps)),
                    )
                }
                place => pointed_at(
                    self.keep(address_of(place), "target", &ty.clone().pointer(), &mut steps),
                    &ty,
                ),
            };
        }
        let combined = self.binary(
            op,
            Value::new(place.clone().read(), ty.clone(), target_span),
            value,
            span,
        )?;
        let stored = self.convert(combined, &ty)?;
        Some(Value::new(sequence(steps, Expr::assign(place, stored)), ty, span))
    }

    /// Whether a place can be named twice in place of once.
    fn is_steady(&self, place: &Place) -> bool {
        let is_plain = |expr: &Expr| match &expr.kind {
            ExprKind::Read(read) => matches!(**read, Place::Local(_)),
            _ => self.program.constant_value(expr).is_some(),
        };
        match place {
            Place::Local(_) | Place::Global(_) | Place::Register(_) => true,
            Place::Member(base, _) => self.is_steady(base),
            Place::Element(base, index) => self.is_steady(base) && is_plain(index),
            Place::At { address, index, .. } => is_plain(address) && index.iter().all(is_plain),
            Place::Special(_) | Place::Bits(..) => false,
        }
    }

    pub(super) fn change(
        &mut self,
        change: Change,
        target: &ast::Expr,
        span: Span,
    ) -> Option<Value> {
        let (place, ty) = self.target(target)?;
        let value = self.read(Operand::place(place.clone(), ty.clone(), target.span), target)?;
        if ty.is_float() {
            let advice = "for a `float`, write an assignment such as `x += 1` or `x = 0`";
            return self.refuse(
                target.span,
                format!(
                    "this operator takes only integers, but {} is a `float`",
                    target.described()
                ),
                advice,
            );
        }
        let place = Box::new(place);
        let kind = match change {
            Change::StepBefore(sign) => {
                ExprKind::Prefix(Update::Step(sign * self.stride(&ty, span)?), place)
            }
            Change::StepAfter(sign) => {
                ExprKind::Postfix(Update::Step(sign * self.stride(&ty, span)?), place)
            }
            Change::Clear => ExprKind::Postfix(Update::Clear, place),
            Change::Set => ExprKind::Postfix(Update::Set, place),
            Change::Random(op) => {
                self.require_integer(&value, "`??`")?;
                ExprKind::Prefix(Update::Apply(op), place)
            }
        };
        Some(Value::new(kind, ty, span))
    }
}
