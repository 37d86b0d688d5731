//! Expressions. Two things differ from the IR: an assignment gives its value uncut, however
//! narrow its place, and a division by 0 gives 0.

use retrocc_ir::{
    BinaryOp, Expr, ExprKind, Global, Lookup, Place, Radix, Storage, Type, UnaryOp, Update,
};
use retrocc_propeller_isa::bytecode::MathOp;
use retrocc_source::Span;
use retrocc_spin_compiler::{Point, Value};
use retrocc_spin_syntax::tree::{self, Choice, ExprKind as Spin, Look};

use super::{Translator, after};

pub(super) fn unary(operator: MathOp) -> UnaryOp {
    match operator {
        MathOp::Negate => UnaryOp::Negate,
        MathOp::Invert => UnaryOp::Not,
        MathOp::Absolute => UnaryOp::Abs,
        MathOp::Encode => UnaryOp::Encode,
        MathOp::Decode => UnaryOp::Decode,
        MathOp::SquareRoot => UnaryOp::Sqrt,
        MathOp::Not => UnaryOp::LogicalNot,
        _ => unreachable!("`{}` takes two operands", operator.symbol()),
    }
}

fn binary(operator: MathOp) -> BinaryOp {
    match operator {
        MathOp::RotateRight => BinaryOp::Ror,
        MathOp::RotateLeft => BinaryOp::Rol,
        MathOp::ShiftRight => BinaryOp::Shr,
        MathOp::ShiftLeft => BinaryOp::Shl,
        MathOp::ShiftRightSigned => BinaryOp::Sar,
        MathOp::Reverse => BinaryOp::Reverse,
        MathOp::AtLeast => BinaryOp::Max,
        MathOp::AtMost => BinaryOp::Min,
        MathOp::BitAnd => BinaryOp::And,
        MathOp::BitOr => BinaryOp::Or,
        MathOp::BitXor => BinaryOp::Xor,
        MathOp::Add => BinaryOp::Add,
        MathOp::Subtract => BinaryOp::Sub,
        MathOp::Multiply => BinaryOp::Mul,
        MathOp::MultiplyHigh => BinaryOp::MulHigh,
        MathOp::Divide => BinaryOp::Div,
        MathOp::Remainder => BinaryOp::Rem,
        MathOp::And => BinaryOp::LogicalAnd,
        MathOp::Or => BinaryOp::LogicalOr,
        MathOp::Less => BinaryOp::Lt,
        MathOp::Greater => BinaryOp::Gt,
        MathOp::NotEqual => BinaryOp::Ne,
        MathOp::Equal => BinaryOp::Eq,
        MathOp::LessOrEqual => BinaryOp::Le,
        MathOp::GreaterOrEqual => BinaryOp::Ge,
        _ => unreachable!("`{}` takes one operand", operator.symbol()),
    }
}

impl Translator<'_> {
    /// An expression that stands as a statement.
    pub(super) fn effect(&mut self, expr: &tree::Expr) -> Expr {
        self.expression(expr, false)
    }

    pub(super) fn value(&mut self, expr: &tree::Expr) -> Expr {
        self.expression(expr, true)
    }

    pub(super) fn values(&mut self, exprs: &[tree::Expr]) -> Vec<Expr> {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    pub(super) fn choice(&mut self, choice: &Choice) -> (Expr, Option<Expr>) {
        (self.value(&choice.first), choice.last.as_ref().map(|last| self.value(last)))
    }

    fn expression(&mut self, expr: &tree::Expr, is_wanted: bool) -> Expr {
        let translated = self.untimed(expr, is_wanted);
        self.timed(translated, expr.span, is_wanted)
    }

    pub(super) fn untimed(&mut self, expr: &tree::Expr, is_wanted: bool) -> Expr {
        let translated = match &expr.kind {
            Spin::Name(name) if self.scope.checked.constants.get(&name.key()).is_none() => {
                match self.scope.methods.get(&name.key()) {
                    Some(&method) => Expr::call(method, Vec::new()),
                    None => self.named(name).read(),
                }
            }
            Spin::Read(place) => self.place(place, false).read(),
            Spin::AddressOf(place) => self.address(place),
            Spin::ObjectAddress(offset) => {
                let offset = self.value(offset);
                self.object_address(offset)
            }
            Spin::Parenthesized(inner) => self.value(inner),
            Spin::Unary(MathOp::Negate, operand) if self.is_float(operand) => self.constant(expr),
            Spin::Unary(operator, operand) => Expr::unary(unary(*operator), self.value(operand)),
            Spin::Binary(operator, left, right) => {
                let (left, right) = (self.value(left), self.value(right));
                self.operate(binary(*operator), left, right)
            }
            Spin::Assign(place, operator, value) => {
                self.assign(place, operator.map(binary), value, is_wanted)
            }
            Spin::Update(place, update) => self.update(place, *update, is_wanted),
            Spin::Call(call) => self.call(call),
            Spin::Builtin(builtin, arguments) => self.builtin(*builtin, arguments),
            Spin::Look(look, key, choices) => self.search(*look, key, choices, expr.span),
            Spin::String(characters) => self.string(characters, expr.span),
            _ => self.constant(expr),
        };
        translated.at(expr.span)
    }

    fn search(&mut self, look: Look, key: &tree::Expr, choices: &[Choice], span: Span) -> Expr {
        let (key, mut items) = (self.value(key), Vec::new());
        for (index, choice) in choices.iter().enumerate() {
            let point = Point::Choice(index);
            items.push(match self.choice(choice) {
                (first, Some(last)) => (first, Some(self.counted(last, point, span))),
                (only, None) => (self.counted(only, point, span), None),
            });
        }
        let lookup = Lookup { finds_position: look.down, from_one: !look.from_zero, key, items };
        self.counted_search(ExprKind::Lookup(Box::new(lookup)).into())
    }

    /// Whether a minus sign before this makes a negative float; any other is an integer operator.
    fn is_float(&self, expr: &tree::Expr) -> bool {
        match &expr.kind {
            Spin::Name(name) => {
                matches!(self.scope.checked.constants.get(&name.key()), Some((_, Value::Float(_))))
            }
            other => matches!(other, Spin::Float(_)),
        }
    }

    fn constant(&mut self, expr: &tree::Expr) -> Expr {
        match self.scope.checked.evaluate(expr).map_err(|error| self.output.errors.push(error)) {
            Ok(value @ Value::Float(_)) => ExprKind::Literal(value.bits(), Radix::Float).into(),
            other => Expr::int(other.map_or(0, Value::bits)),
        }
    }

    /// Equal strings are kept apart, as programs use them as buffers.
    fn string(&mut self, characters: &[tree::Expr], span: Span) -> Expr {
        let initial: Vec<Expr> =
            characters.iter().map(|character| self.constant(character)).collect();
        let name = if self.scope.is_for_checked_run() { "string(...)" } else { "text" };
        let global = Global::new(self.scope.module, name, Type::U8.array(initial.len() as u32 + 1));
        let global = Global { storage: Storage::Static, initial, span, ..global };
        let id = self.spare_strings.next().unwrap_or_else(|| self.program.globals.push(global));
        self.output.strings.push(id);
        Place::Global(id).address()
    }

    fn may_divide_by_zero(&self, op: BinaryOp, right: &Expr) -> bool {
        matches!(op, BinaryOp::Div | BinaryOp::Rem)
            && self.program.constant_value(right).is_none_or(|divisor| divisor == 0)
    }

    fn operate(&mut self, op: BinaryOp, left: Expr, right: Expr) -> Expr {
        if !self.may_divide_by_zero(op, &right) {
            return Expr::binary(op, left, right);
        }
        if self.scope.is_for_checked_run() {
            return self.divide_openly(op, left, right);
        }
        let mut steps = Vec::new();
        let (left, right) = (self.hold(left, &mut steps), self.hold(right, &mut steps));
        after(steps, Expr::conditional(right.clone(), Expr::binary(op, left, right), Expr::int(0)))
    }

    fn assign(
        &mut self,
        place: &tree::Place,
        op: Option<BinaryOp>,
        value: &tree::Expr,
        is_wanted: bool,
    ) -> Expr {
        let (value, place) = (self.value(value), self.place(place, true));
        let needs_guard = op.is_some_and(|op| self.may_divide_by_zero(op, &value));
        if !(needs_guard || is_wanted && self.is_narrow(&place)) {
            return ExprKind::Assign(Box::new(place), op, Box::new(value)).into();
        }
        let mut steps = Vec::new();
        let value = self.hold(value, &mut steps);
        let place = self.pin(place, &mut steps);
        let new = match op {
            Some(op) => self.operate(op, place.clone().read(), value),
            None => value,
        };
        self.store_uncut(steps, place, new)
    }

    /// After `steps`, stores `value` in a pinned place and gives all of it.
    fn store_uncut(&mut self, mut steps: Vec<Expr>, place: Place, value: Expr) -> Expr {
        let value = self.hold(value, &mut steps);
        steps.push(Expr::assign(place, value.clone()));
        after(steps, value)
    }

    fn update(&mut self, place: &tree::Place, update: tree::Update, is_wanted: bool) -> Expr {
        use tree::Update::*;
        let place = self.place(place, true);
        let change = match update {
            PreIncrement | PostIncrement => Update::Step(1),
            PreDecrement | PostDecrement => Update::Step(-1),
            PostClear => Update::Clear,
            PostSet => Update::Set,
            RandomForward => Update::Apply(UnaryOp::RandomForward),
            RandomReverse => Update::Apply(UnaryOp::RandomBackward),
            ExtendByte => Update::Apply(UnaryOp::SignExtend8),
            ExtendWord => Update::Apply(UnaryOp::SignExtend16),
        };
        match change {
            Update::Apply(op) if is_wanted && self.is_narrow(&place) => {
                let mut steps = Vec::new();
                let place = self.pin(place, &mut steps);
                self.store_uncut(steps, place.clone(), Expr::unary(op, place.read()))
            }
            Update::Clear if !is_wanted => Expr::assign(place, Expr::int(0)),
            Update::Set if !is_wanted => Expr::assign(place, Expr::int(-1)),
            _ if matches!(update, PostIncrement | PostDecrement | PostClear | PostSet) => {
                ExprKind::Postfix(change, Box::new(place)).into()
            }
            _ => ExprKind::Prefix(change, Box::new(place)).into(),
        }
    }
}
