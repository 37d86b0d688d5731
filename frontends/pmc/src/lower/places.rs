//! The ways to reach memory: indexes, members, pointers, typed direct access and pin ranges.

use retrocc_ir::{BinaryOp, Expr, Place, Register, Space, Storage, Type, Via};
use retrocc_source::{Diagnostic, Span};

use super::Lowering;
use super::operand::{Form, Operand, Value, address_of, pointed_at};
use super::types::{Kind, Ty};
use crate::ast::{self, Name};

/// The value at `index` from an address.
fn indexed(ty: Type, via: Via, address: Expr, index: Expr) -> Place {
    Place::At { ty, via, address, index: Some(index) }
}

impl Lowering<'_> {
    /// Keeps the variables around this one in Spin's order, since the program can reach them from it.
    fn fix_layout_around(&mut self, place: &Place) {
        match place {
            Place::Local(_) => self.method.function.fixed_layout = true,
            Place::Global(id) if self.program.globals[*id].storage == Storage::Instance => {
                self.program.modules[self.module].fixed_layout = true
            }
            _ => {}
        }
    }

    pub(super) fn address(&mut self, source: &ast::Expr, span: Span) -> Option<Value> {
        if self.names_method(source) {
            return self.value_or_method(source, true);
        }
        let was_in_address = std::mem::replace(&mut self.in_address, true);
        let operand = self.operand(source);
        self.in_address = was_in_address;
        let Operand { form, ty, .. } = operand?;
        let place = match form {
            Form::Place(Place::Register(_) | Place::Special(_) | Place::Bits(..)) => {
                return self.refuse(
                    source.span,
                    "a register has no address",
                    "copy it to a variable, and take the address of that",
                );
            }
            Form::Place(Place::At {
                via: Via::Chip(Space::Data), address, index: None, ..
            }) => pointed_at(self.as_address(address)?, &ty),
            Form::Place(place) => place,
            Form::Value(_) => {
                return self.refuse(
                    source.span,
                    format!("{} is not a variable, so it has no address", source.described()),
                    "put the value in a variable first",
                );
            }
        };
        let address = address_of(place);
        let target = match &ty.kind {
            Kind::Array(element, _) => Ty::clone(element),
            _ => ty,
        };
        Some(Value::new(address, target.pointer(), span))
    }

    /// The type that a value points to, if something can be read there.
    fn target_of(&mut self, pointer: &Value) -> Option<Ty> {
        let Some(target) = pointer.ty.target() else {
            let message = format!("this is of type {}, and not a pointer", self.show(&pointer.ty));
            return self.refuse(
                pointer.span,
                message,
                "declare it with a `*`; or reach memory by its address, as in `int[address]`",
            );
        };
        if target.is_void() {
            return self.refuse(
                pointer.span,
                "a `void *` does not say what it points to",
                "cast it first, as in `(byte *) p`",
            );
        }
        self.size_of(target.innermost(), pointer.span)?;
        Some(target.clone())
    }

    pub(super) fn dereference(&mut self, source: &ast::Expr, span: Span) -> Option<Operand> {
        let pointer = match &source.kind {
            // `*(p + i)` stays an index.
            ast::ExprKind::Binary(BinaryOp::Add, left, right) => {
                let (left, right) = (self.value(left), self.value(right));
                let (left, right) = (left?, right?);
                if left.ty.is_pointer() && right.ty.is_integer() {
                    let target = self.target_of(&left)?;
                    return Some(Operand::place(
                        indexed(target.ir(), Via::Pointer, left.expr, right.expr),
                        target,
                        span,
                    ));
                }
                self.binary(BinaryOp::Add, left, right, source.span)?
            }
            _ => self.value_or_method(source, true)?,
        };
        // As in C, the method that it points to stands for its address again.
        if pointer.ty.heading().is_some() {
            return Some(pointer.into());
        }
        let target = self.target_of(&pointer)?;
        Some(Operand::place(pointed_at(pointer.expr, &target), target, span))
    }

    pub(super) fn direct(
        &mut self,
        words: &[Name],
        address: &ast::Expr,
        span: Span,
    ) -> Option<Operand> {
        let (ty, address) = (self.type_words(words), self.integer(address)?);
        self.size_of(ty.as_ref()?, span)?;
        let address = self.as_address(address)?;
        Some(Operand::place(
            Place::At { ty: ty.as_ref()?.ir(), via: Via::Direct, address, index: None },
            ty?,
            span,
        ))
    }

    pub(super) fn index(
        &mut self,
        source: &ast::Expr,
        (first, last): &ast::Range,
        span: Span,
    ) -> Option<Operand> {
        let key = match &source.bare().kind {
            ast::ExprKind::Name(name) if self.find(name).is_none() => name.key(),
            _ => String::new(),
        };
        let is_special = key == "spr" || (key == "__io" && crate::is_privileged(self.role));
        let base = if is_special { None } else { Some(self.operand(source)) };
        let index = self.integer(first);
        if let Some(Some(Operand {
            form: Form::Place(register @ Place::Register(_)), ty, ..
        })) = base
        {
            return self.pins(register, ty, index?, last.as_ref(), span);
        }
        if let Some(last) = last {
            return self.refuse(
                first.span.to(last.span),
                "only `dira`, `outa` and `ina` take a range",
                "give one index",
            );
        }
        let (base, index) = match (base, index?) {
            (Some(base), index) => (base?, index),
            (None, index) if key == "spr" => {
                return Some(Operand::place(Place::Special(index), Ty::INT, span));
            }
            (None, address) => {
                return Some(Operand::place(
                    Place::At { ty: Type::U8, via: Via::Chip(Space::Data), address, index: None },
                    Ty::CHAR,
                    span,
                ));
            }
        };
        let is_open_ended =
            base.ty.is_unsized() && matches!(base.form, Form::Place(Place::At { .. }));
        if base.ty.is_pointer() || is_open_ended {
            let pointer = base.into_value();
            let target = self.target_of(&pointer)?;
            return Some(Operand::place(
                indexed(target.ir(), Via::Pointer, pointer.expr, index),
                target,
                span,
            ));
        }
        let (place, ty) = match (base.form, &base.ty.kind) {
            (Form::Value(_) | Form::Place(Place::Special(_) | Place::Bits(..)), _) => {
                return self.refuse(
                    source.span,
                    format!("{} has no elements", source.described()),
                    "only arrays, pointers and variables take an index",
                );
            }
            (Form::Place(array), Kind::Array(element, count)) => {
                self.check_bounds(&index, *count, source);
                (array.element(index), Ty::clone(element))
            }
            (Form::Place(Place::At { ty, via, address, index: None }), _) => {
                (indexed(ty, via, address, index), base.ty)
            }
            (Form::Place(scalar), _) => {
                self.fix_layout_around(scalar.root());
                (scalar.element(index), base.ty)
            }
        };
        Some(Operand::place(place, ty, span))
    }

    fn pins(
        &mut self,
        register: Place,
        ty: Ty,
        first: Expr,
        last: Option<&ast::Expr>,
        span: Span,
    ) -> Option<Operand> {
        if !matches!(register, Place::Register(Register::Dira | Register::Outa | Register::Ina)) {
            return self.refuse(
                span,
                "only `dira`, `outa` and `ina` have pins",
                "use the whole register, with masks and shifts",
            );
        }
        let last = last.map_or(Some(None), |last| self.integer(last).map(Some))?;
        for pin in last.iter().chain([&first]) {
            if let Some(number) =
                self.program.constant_value(pin).filter(|number| !(0..32).contains(number))
            {
                let message = format!("there is no pin {number}, so this is pin {}", number & 31);
                self.problems.push(
                    Diagnostic::warning(pin.span, message).note("pins are numbered from 0 to 31"),
                );
            }
        }
        Some(Operand::place(Place::Bits(Box::new(register), first, last), ty, span))
    }

    pub(super) fn member(
        &mut self,
        source: &ast::Expr,
        name: &Name,
        span: Span,
    ) -> Option<Operand> {
        if let Some((instance, _)) = self.object_named(source) {
            return self.object_constant(instance, name, span);
        }
        let base = self.operand(source)?;
        if base.ty.target().is_some_and(Ty::is_record) {
            return self.refuse(
                span,
                format!("{} is a pointer, so it has no members of its own", source.described()),
                format!("write `->{name}`"),
            );
        }
        self.field(base, name, span)
    }

    pub(super) fn arrow(&mut self, source: &ast::Expr, name: &Name, span: Span) -> Option<Operand> {
        let base = self.operand(source)?;
        if base.ty.is_record() {
            return self.refuse(
                span,
                format!("{} is a structure, and not a pointer to one", source.described()),
                format!("write `.{name}`"),
            );
        }
        let pointer = self.read(base, source)?;
        let target = self.target_of(&pointer)?;
        self.field(
            Operand::place(pointed_at(pointer.expr, &target), target, source.span),
            name,
            span,
        )
    }

    fn field(&mut self, base: Operand, name: &Name, span: Span) -> Option<Operand> {
        let shown = self.show(&base.ty);
        let (Form::Place(record), &Kind::Record(id)) = (base.form, &base.ty.kind) else {
            return self.refuse(
                base.span,
                format!("this is of type {shown}, which has no members"),
                "only structures, unions and objects have members",
            );
        };
        self.index_field_use(id, name);
        let info = self.record_info(id);
        match info.members.get_full(&name.key()) {
            Some((position, _, ty)) => Some(Operand::place(
                Place::Member(Box::new(record), position),
                ty.clone().const_if(base.ty.is_const),
                span,
            )),
            None if info.is_broken => None,
            None => {
                let known = self.program.records[id].fields.iter().map(|field| field.name.as_str());
                self.fail(
                    Diagnostic::error(name.span, format!("{shown} has no member `{name}`"))
                        .suggest(&name.text, known),
                )
            }
        }
    }
}
