//! Expressions: for their values, for their truth, and for their effects.

use retrocc_ir::{BinaryOp, Expr, ExprKind, Lookup, UnaryOp};
use retrocc_spin_syntax::limits;

use super::Method;
use crate::code::Kind;
use crate::jumps::DISPATCH_DEPTH;
use crate::range::Range;
use crate::runtime::Part;
use crate::tree::supplied_number;
use crate::value::{Value, text_items};

/// An operand with more characters than this gets a statement of its own.
const LONGEST_OPERAND: usize = 160;
/// A text with more bytes than this goes into `DAT`.
const LONGEST_STRING: usize = 100;

impl<'a> Method<'a, '_> {
    /// Operands in their order. Those that `is_reused` picks by position can be written twice.
    pub(super) fn operands(
        &mut self,
        exprs: &[&'a Expr],
        is_reused: impl Fn(usize, &Value) -> bool,
    ) -> Vec<Value> {
        let values = exprs.iter().map(|expr| (self.value(expr), self.block.len())).collect();
        self.ordered(exprs, values, is_reused)
    }

    /// Takes each operand with the length that the block had once it was translated, and saves
    /// those that the statements since then must not come before.
    fn ordered(
        &mut self,
        exprs: &[&'a Expr],
        mut values: Vec<(Value, usize)>,
        is_reused: impl Fn(usize, &Value) -> bool,
    ) -> Vec<Value> {
        for (position, (value, ready_at)) in values.iter_mut().enumerate().rev() {
            // The statements of an expression without effects set only temporaries.
            let may_wait = || {
                self.is_quiet(exprs[position])
                    && exprs[position + 1..].iter().all(|later| self.program.is_pure(later))
            };
            let is_overtaken = *ready_at < self.block.len() && !may_wait();
            if value.text.len() > LONGEST_OPERAND
                || !value.is_stable && (is_overtaken || is_reused(position, value))
            {
                *value = self.save_at(*ready_at, value.clone());
            }
        }
        values.into_iter().map(|(value, _)| value).collect()
    }

    /// The operands of a binary operator, with the source's brackets.
    fn sides(&mut self, op: BinaryOp, exprs: [&'a Expr; 2]) -> Vec<Value> {
        let mut values = Vec::new();
        for expr in exprs {
            let mut value = match (op, &expr.kind) {
                (BinaryOp::LogicalAnd | BinaryOp::LogicalOr, ExprKind::Read(_)) => self.truth(expr),
                _ => self.value(expr),
            };
            if self.object.plan.spelling.is_bracketed(expr) {
                value = value.bracketed();
            }
            values.push((value, self.block.len()));
        }
        self.ordered(&exprs, values, |_, _| false)
    }

    pub(super) fn values(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) -> Vec<Value> {
        self.operands(&exprs.into_iter().collect::<Vec<_>>(), |_, _| false)
    }

    pub(super) fn value(&mut self, expr: &'a Expr) -> Value {
        match &expr.kind {
            ExprKind::Literal(number, _) => {
                let written = self.object.plan.spelling.literal(expr, self.function.module, None);
                written.map_or(Value::int(*number), Value::precomputed)
            }
            ExprKind::Constant(id) => self.object.constant(*id),
            ExprKind::Text(bytes) => self.text(bytes),
            ExprKind::Read(place) => {
                let path = self.path(place);
                self.read(&path)
            }
            ExprKind::AddressOf(place) => {
                let path = self.path(place);
                self.address(&path)
            }
            ExprKind::Unary(UnaryOp::LogicalNot, operand) => {
                self.truth(operand).unary(UnaryOp::LogicalNot)
            }
            ExprKind::Unary(op, operand) => {
                let operand = self.values([&**operand]).remove(0);
                self.unary(*op, operand)
            }
            ExprKind::Binary(op, left, right) => {
                let mut operands = self.sides(*op, [left, right]);
                let right = operands.remove(1);
                self.binary(*op, operands.remove(0), right)
            }
            ExprKind::Conditional(parts) => self.conditional(parts),
            ExprKind::Sequence(parts) => {
                let Some((last, earlier)) = parts.split_last() else { return Value::int(0) };
                earlier.iter().for_each(|part| self.effect(part));
                self.value(last)
            }
            ExprKind::Lookup(lookup) => self.lookup(lookup),
            _ => self.action(expr, true).unwrap_or_else(|| Value::int(0)),
        }
    }

    /// An expression that does something. Gives what is left to evaluate, unless statements did it all.
    fn action(&mut self, expr: &'a Expr, is_wanted: bool) -> Option<Value> {
        match &expr.kind {
            ExprKind::Assign(place, op, value) => self.assign(place, *op, value, is_wanted),
            ExprKind::Prefix(update, place) => self.update(*update, place, false, is_wanted),
            ExprKind::Postfix(update, place) => self.update(*update, place, true, is_wanted),
            ExprKind::Call(call) => Some(self.call(call)),
            ExprKind::Trap(call) => Some(Value::effect(format!("\\{}", self.call(call).text))),
            ExprKind::Builtin(builtin, args) => self.builtin(*builtin, args, is_wanted),
            ExprKind::Start(start) => self.start(start, is_wanted),
            _ => {
                let value = self.value(expr);
                value
                    .has_effects
                    .then(|| Value::effect(format!("{} := {}", self.temporary(), value.text)))
            }
        }
    }

    pub(super) fn effect(&mut self, expr: &'a Expr) {
        match &expr.kind {
            _ if self.program.is_pure(expr) => {}
            ExprKind::Unary(_, operand) => self.effect(operand),
            ExprKind::Binary(_, left, right) => {
                [left, right].into_iter().for_each(|operand| self.effect(operand))
            }
            ExprKind::Sequence(parts) => parts.iter().for_each(|part| self.effect(part)),
            ExprKind::Conditional(parts) => self.either(parts, &mut Self::effect),
            _ => {
                if let Some(action) = self.action(expr, false) {
                    self.line(action.text);
                }
            }
        }
    }

    /// A value that is 0 exactly when the expression is.
    pub(super) fn truth(&mut self, expr: &'a Expr) -> Value {
        match &expr.kind {
            ExprKind::Read(place) => {
                let path = self.path(place);
                self.read_unextended(&path)
            }
            ExprKind::Unary(UnaryOp::LogicalNot, operand) => self.truth(operand).negated(),
            // A mask or a call reads well as a test by itself.
            ExprKind::Binary(BinaryOp::Ne, tested, zero)
                if supplied_number(zero) == Some(0)
                    && matches!(
                        tested.kind,
                        ExprKind::Binary(BinaryOp::And, ..) | ExprKind::Call(_)
                    ) =>
            {
                self.value(tested)
            }
            _ => self.value(expr),
        }
    }

    /// Hands the arm that the condition chooses to `take`.
    pub(super) fn either(
        &mut self,
        [condition, then, otherwise]: &'a [Expr; 3],
        take: &mut dyn FnMut(&mut Self, &'a Expr),
    ) {
        let test = self.truth(condition);
        let [then, otherwise] =
            [then, otherwise].map(|arm| self.block_of(|method| take(method, arm)));
        self.add(Kind::If(test, then, otherwise));
    }

    fn conditional(&mut self, parts: &'a [Expr; 3]) -> Value {
        if let Some(known) = self.program.constant_value(&parts[0]) {
            return self.value(&parts[if known != 0 { 1 } else { 2 }]);
        }
        let (name, mut range) = (self.temporary(), Range::EMPTY);
        self.set_to_choice(&name, parts, &mut range);
        Value::stable(name).within(range)
    }

    /// Adds the values that the variable may get to `range`.
    fn set_to_choice(&mut self, name: &str, parts: &'a [Expr; 3], range: &mut Range) {
        self.either(parts, &mut |method, arm| match &arm.kind {
            ExprKind::Conditional(inner) => method.set_to_choice(name, inner, range),
            _ => {
                let value = method.value(arm);
                *range = range.join(value.range);
                method.line(format!("{name} := {}", value.text));
            }
        });
    }

    pub(super) fn unary(&mut self, op: UnaryOp, operand: Value) -> Value {
        if !matches!(op, UnaryOp::RandomForward | UnaryOp::RandomBackward) {
            return operand.unary(op);
        }
        let name = self.save_at(self.block.len(), operand).text;
        self.line(if op == UnaryOp::RandomForward {
            format!("?{name}")
        } else {
            format!("{name}?")
        });
        Value::stable(name)
    }

    pub(super) fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Value {
        let (signed, routine) = match op {
            BinaryOp::DivUnsigned => (BinaryOp::Div, "divide_unsigned"),
            BinaryOp::RemUnsigned => (BinaryOp::Rem, "remainder_unsigned"),
            BinaryOp::MulHighUnsigned => (BinaryOp::MulHigh, "multiply_high_unsigned"),
            _ => return left.binary(op, right),
        };
        if left.range.low >= 0 && right.range.low >= 0 {
            left.binary(signed, right)
        } else {
            self.runtime(Part::Unsigned, routine, &[left, right])
        }
    }

    fn text(&mut self, bytes: &[u8]) -> Value {
        if !(1..=LONGEST_STRING).contains(&bytes.len())
            || bytes.contains(&0)
            || self.strings + 1 >= limits::STRINGS
        {
            return Value::stable(format!("@{}", self.object.text(bytes)));
        }
        self.strings += 1;
        // Written twice, it would be two strings.
        Value::term(format!("string({})", text_items(bytes)))
    }

    fn lookup(&mut self, lookup: &'a Lookup) -> Value {
        const DEEPEST: usize = limits::NESTING - DISPATCH_DEPTH;
        self.open_lookups += 1;
        if self.open_lookups == DEEPEST + 1 && self.deepest_lookup <= DEEPEST {
            self.refuse(
                format!(
                    "lookups are nested more than {DEEPEST} deep here, which is too deep for Spin"
                ),
                "put the inner one in a variable first",
            );
        }
        self.deepest_lookup = self.deepest_lookup.max(self.open_lookups);
        let mut key = self.value(&lookup.key);
        let ends = || lookup.items.iter().flat_map(|(first, last)| [first].into_iter().chain(last));
        let (ahead, values) = self.nested(|method| method.values(ends()));
        self.open_lookups -= 1;
        if !ahead.is_empty() {
            if !ends().all(|end| self.program.is_pure(end)) {
                let advice = "work the items out in statements of their own, or use `switch`";
                self.refuse(
                    "Spin cannot evaluate the items of this list only as far as they are needed",
                    advice,
                );
            }
            key = self.settled(key);
            self.block.extend(ahead);
        }
        let has_effects = key.has_effects || values.iter().any(|value| value.has_effects);
        let mut texts = values.into_iter().map(|value| value.text);
        let item = |(_, last): &(Expr, Option<Expr>)| {
            texts.by_ref().take(1 + usize::from(last.is_some())).collect::<Vec<_>>().join("..")
        };
        let items: Vec<String> = lookup.items.iter().map(item).collect();
        let (direction, base) = (
            if lookup.finds_position { "down" } else { "up" },
            if lookup.from_one { "" } else { "z" },
        );
        let mut value =
            Value::term(format!("look{direction}{base}({} : {})", key.text, items.join(", ")));
        value.has_effects = has_effects;
        value
    }
}
