//! Expressions and variables.

use retrocc_propeller_isa::Size;
use retrocc_propeller_isa::bytecode::{self as op, Access, Base, MathOp, modify};
use retrocc_source::{Diagnostic, Span};
use retrocc_spin_syntax::tree::{Choice, Expr, ExprKind, Look, Name, Place, Update};

use super::code::Reference;
use super::{Emitted, Emitter};
use crate::evaluate::{Value, evaluate};
use crate::scope::Meaning;
use crate::timing::Point;

impl Emitter<'_> {
    /// Compiles an expression that stands as a statement.
    pub(super) fn effect(&mut self, expr: &Expr) -> Emitted {
        self.unmarked_effect(expr)?;
        self.mark_action(expr);
        Ok(())
    }

    /// Marks what has just been compiled if it is a call, or uses a register or shared memory.
    fn mark_action(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Read(place) | ExprKind::Assign(place, ..) | ExprKind::Update(place, _) => {
                self.mark_access(place, expr.span);
            }
            ExprKind::Name(name) => self.mark_name(name, expr.span),
            ExprKind::Call(_) | ExprKind::Builtin(..) => self.code.mark(Point::Action, expr.span),
            _ => {}
        }
    }

    pub(super) fn mark_access(&mut self, place: &Place, span: Span) {
        match place {
            Place::Named { name, .. } => self.mark_name(name, span),
            Place::Memory { .. } => self.code.mark(Point::Memory, span),
            Place::Register(..) | Place::Spr(_) => self.code.mark(Point::Action, span),
        }
    }

    fn mark_name(&mut self, name: &Name, span: Span) {
        match self.scope.look_up(name) {
            Ok(Meaning::Method(_)) => self.code.mark(Point::Action, span),
            Ok(Meaning::Variable { base, .. }) if base != Base::Locals => {
                self.code.mark(Point::Memory, span);
            }
            _ => {}
        }
    }

    fn unmarked_effect(&mut self, expr: &Expr) -> Emitted {
        match &expr.kind {
            ExprKind::Assign(place, None, value) => {
                self.value(value)?;
                self.access(place, Access::Write)
            }
            ExprKind::Assign(place, operator, value) => self.assign(place, *operator, value, 0),
            ExprKind::Update(place, update) => self.update(place, *update, 0),
            ExprKind::Call(call) => self.call(call, false),
            ExprKind::Builtin(builtin, arguments) => {
                self.builtin(*builtin, arguments, false, expr.span)
            }
            ExprKind::Name(name) if matches!(self.scope.look_up(name)?, Meaning::Method(_)) => {
                self.plain_call(name, false)
            }
            ExprKind::Binary(MathOp::Equal, ..) => {
                Err(Diagnostic::error(expr.span, "this comparison does nothing")
                    .help("assign with `:=`"))
            }
            _ => Err(Diagnostic::error(expr.span, "this value is not used")
                .help("a statement assigns or calls something")),
        }
    }

    pub(super) fn values<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Emitted {
        exprs.into_iter().try_for_each(|expr| self.value(expr))
    }

    /// Pushes the value of `expr`.
    pub(super) fn value(&mut self, expr: &Expr) -> Emitted {
        if let Some(value) = self.simple_constant(expr)? {
            self.code.constant(value.bits());
            return Ok(());
        }
        match &expr.kind {
            ExprKind::Name(name) => match self.scope.look_up(name)? {
                Meaning::Method(_) => self.plain_call(name, true)?,
                _ => drop(self.named(name, None, None, Access::Read)?),
            },
            ExprKind::Read(place) => self.access(place, Access::Read)?,
            ExprKind::AddressOf(place)
                if matches!(**place, Place::Register(..) | Place::Spr(_)) =>
            {
                return Err(Diagnostic::error(expr.span, "a register has no hub address"));
            }
            ExprKind::AddressOf(place) => self.access(place, Access::Address)?,
            ExprKind::ObjectAddress(offset) => {
                self.value(offset)?;
                self.code.put(&[op::memory(Size::Byte, true, Base::Object, Access::Address), 0]);
            }
            ExprKind::Parenthesized(inner) => self.value(inner)?,
            ExprKind::Unary(operator, operand) => {
                self.value(operand)?;
                self.code.put(&[op::MATH + *operator as u8]);
            }
            ExprKind::Binary(operator, left, right) => {
                self.value(left)?;
                self.value(right)?;
                self.code.put(&[op::MATH + *operator as u8]);
            }
            ExprKind::Assign(place, operator, value) => {
                self.assign(place, *operator, value, modify::PUSH)?
            }
            ExprKind::Update(place, update) => self.update(place, *update, modify::PUSH)?,
            ExprKind::Call(call) => self.call(call, true)?,
            ExprKind::Builtin(builtin, arguments) => {
                self.builtin(*builtin, arguments, true, expr.span)?
            }
            ExprKind::Look(look, key, choices) => {
                self.nested(expr.span, |emitter| emitter.look(*look, key, choices, expr.span))?
            }
            ExprKind::String(characters) => self.string(characters, expr.span)?,
            _ => {
                let value = self.constant(expr)?;
                self.code.constant(value.bits());
            }
        }
        self.mark_action(expr);
        Ok(())
    }

    /// A number or a named constant, with at most one minus sign. No more than that is folded.
    fn simple_constant(&self, expr: &Expr) -> Result<Option<Value>, Diagnostic> {
        Ok(match &expr.kind {
            ExprKind::Integer(..) | ExprKind::Float(_) | ExprKind::ChildConstant(..) => {
                Some(self.constant(expr)?)
            }
            ExprKind::Name(name) => match self.scope.look_up(name)? {
                Meaning::Constant(value) => Some(value),
                _ => None,
            },
            ExprKind::Unary(MathOp::Negate, operand)
                if !matches!(operand.kind, ExprKind::Unary(..) | ExprKind::ChildConstant(..)) =>
            {
                self.simple_constant(operand)?.map(Value::negated)
            }
            _ => None,
        })
    }

    /// Here a `DAT` label stands for its offset in the object, with or without an `@`.
    fn constant(&self, expr: &Expr) -> Result<Value, Diagnostic> {
        evaluate(expr, &mut |leaf| {
            let name = match &leaf.kind {
                ExprKind::Name(name) => name,
                ExprKind::AddressOf(place) if let Place::Named { name, .. } = &**place => name,
                _ => return self.context.unit.constants.leaf(leaf),
            };
            match self.scope.look_up(name)? {
                Meaning::Variable { base: Base::Object, offset, .. } => {
                    Ok(Value::Integer(offset as i32))
                }
                Meaning::Constant(_) => self.context.unit.constants.leaf(leaf),
                _ => {
                    Err(Diagnostic::error(name.span, format!("`{}` is not a constant", name.text)))
                }
            }
        })
    }

    fn string(&mut self, characters: &[Expr], span: Span) -> Emitted {
        let mut bytes = Vec::new();
        for character in characters {
            let code = self.constant(character)?.integer(character.span)?;
            bytes.push(u8::try_from(code).ok().filter(|&byte| byte != 0).ok_or_else(|| {
                Diagnostic::error(
                    character.span,
                    format!("a character of a string must be from 1 to 255, not {code}"),
                )
            })?);
        }
        bytes.push(0);
        let target = self.code.target();
        self.code.put(&[op::memory(Size::Byte, false, Base::Object, Access::Address)]);
        self.code.refer(Reference::Offset, target);
        self.strings.push((target, bytes, span));
        Ok(())
    }

    /// Pushes a value or the ends of a range, and picks the bytecode that goes with that.
    pub(super) fn choice(
        &mut self,
        choice: &Choice,
        single: u8,
        range: u8,
    ) -> Result<u8, Diagnostic> {
        self.value(&choice.first)?;
        self.values(&choice.last)?;
        Ok(if choice.last.is_some() { range } else { single })
    }

    fn look(&mut self, look: Look, key: &Expr, choices: &[Choice], span: Span) -> Emitted {
        let end = self.code.target();
        self.code.constant((!look.from_zero).into());
        self.code.refer(Reference::Pushed, end);
        self.value(key)?;
        for (index, choice) in choices.iter().enumerate() {
            let bytecode = match look.down {
                true => self.choice(choice, op::LOOKDOWN_VALUE, op::LOOKDOWN_RANGE)?,
                false => self.choice(choice, op::LOOKUP_VALUE, op::LOOKUP_RANGE)?,
            };
            self.code.put(&[bytecode]);
            if index + 1 == choices.len() {
                self.code.put(&[op::LOOK_DONE]);
            }
            self.code.mark(Point::Choice(index), span);
        }
        self.code.place(end);
        Ok(())
    }

    fn assign(
        &mut self,
        place: &Place,
        operator: Option<MathOp>,
        value: &Expr,
        push: u8,
    ) -> Emitted {
        self.value(value)?;
        self.modify(
            place,
            push | operator.map_or(modify::STORE, |operator| modify::MATH + operator as u8),
        )
    }

    fn update(&mut self, place: &Place, update: Update, push: u8) -> Emitted {
        let width = self.locate(place, Access::Modify)?.map_or(0, |size| (size as u8 + 1) << 1);
        let how = match update {
            Update::PreIncrement => modify::PRE_INCREMENT | width,
            Update::PostIncrement => modify::POST_INCREMENT | width,
            Update::PreDecrement => modify::PRE_DECREMENT | width,
            Update::PostDecrement => modify::POST_DECREMENT | width,
            Update::RandomForward => modify::RANDOM_FORWARD,
            Update::RandomReverse => modify::RANDOM_REVERSE,
            Update::ExtendByte => modify::EXTEND_BYTE,
            Update::ExtendWord => modify::EXTEND_WORD,
            Update::PostClear => modify::POST_CLEAR,
            Update::PostSet => modify::POST_SET,
        };
        self.code.put(&[push | how]);
        Ok(())
    }

    pub(super) fn modify(&mut self, place: &Place, how: u8) -> Emitted {
        self.access(place, Access::Modify)?;
        self.code.put(&[how]);
        Ok(())
    }

    pub(super) fn access(&mut self, place: &Place, access: Access) -> Emitted {
        self.locate(place, access).map(drop)
    }

    /// Compiles an access, and gives the size of the place; bits of a register have none.
    fn locate(&mut self, place: &Place, access: Access) -> Result<Option<Size>, Diagnostic> {
        Ok(match place {
            Place::Named { name, size, index } => {
                Some(self.named(name, *size, index.as_ref(), access)?)
            }
            Place::Memory { size, address, index } => {
                self.value(address)?;
                self.values(index)?;
                self.code.put(&[op::memory(*size, index.is_some(), Base::Popped, access)]);
                Some(*size)
            }
            Place::Register(register, bits) => {
                let bytecode = match bits {
                    Some(bits) => self.choice(bits, op::REGISTER_BIT, op::REGISTER_RANGE)?,
                    None => op::REGISTER,
                };
                self.code.put(&[bytecode, op::register_operand(register.address(), access)]);
                bits.is_none().then_some(Size::Long)
            }
            Place::Spr(index) => {
                self.value(index)?;
                self.code.put(&[op::SPR + access as u8]);
                Some(Size::Long)
            }
        })
    }

    fn named(
        &mut self,
        name: &Name,
        part: Option<Size>,
        index: Option<&Expr>,
        access: Access,
    ) -> Result<Size, Diagnostic> {
        let refuse = |what, help: &str| {
            let message = format!("`{}` is {what}, not a variable", name.text);
            Err(Diagnostic::error(name.span, message).help(help))
        };
        let (base, offset, whole) = match self.scope.look_up(name)? {
            Meaning::Variable { base, offset, size } => (base, offset, size),
            Meaning::Constant(_) => {
                return refuse("a constant", "what is to change belongs under `VAR`");
            }
            Meaning::Method(_) => {
                return refuse(
                    "a method",
                    "a method has no address, and gives its value with `return`",
                );
            }
            Meaning::Child(_) => {
                return refuse("an object", "write `object.method` or `object#constant`");
            }
        };
        let size = part.unwrap_or(whole);
        if size > whole {
            let message =
                format!("`{}` is a {}, so it has no {}", name.text, whole.name(), size.name());
            return Err(Diagnostic::error(name.span, message).help(format!(
                "write `{}[@{}]`",
                size.name(),
                name.text
            )));
        }
        self.values(index)?;
        if size == Size::Long && index.is_none() && offset < 32 && base != Base::Object {
            let first = if base == Base::Locals { op::SHORT_LOCAL } else { op::SHORT_VARIABLE };
            self.code.put(&[first + offset as u8 + access as u8]);
        } else {
            self.code.put(&[op::memory(size, index.is_some(), base, access)]);
            self.code.offset(offset);
        }
        Ok(size)
    }
}
