//! The `CON` block, and constant expressions as the Spin compiler folds them.

use retrocc_backend::Line;
use retrocc_ir::{BinaryOp, ConstantId, Expr, ExprKind, Radix, UnaryOp};
use retrocc_propeller_isa::clock::ClockMode;
use retrocc_source::Span;

use super::{Object, commented};
use crate::range::Range;
use crate::value::Value;

/// An enumeration goes on in a new line after this many characters.
const LINE_LENGTH: usize = 80;

impl Object<'_> {
    pub fn constant(&self, id: ConstantId) -> Value {
        let constant = &self.program.constants[id];
        let mut root = id;
        while let ExprKind::Constant(other) = self.program.constants[root].definition.kind {
            root = other;
        }
        let is_float = self.plan.spelling.is_float(root);
        let holder = self
            .instances
            .iter()
            .find(|(id, _)| self.program.instances[**id].of == constant.module);
        let text = match (self.plan.constant_names.get(&id), holder) {
            (Some(name), _) if constant.module == self.module => name.clone(),
            (Some(name), Some((_, object))) => format!("{object}#{name}"),
            _ => {
                return Value::literal(
                    constant.value,
                    if is_float { Radix::Float } else { Radix::Decimal },
                );
            }
        };
        let mut value = Value::stable(text).within(Range::exactly(constant.value));
        value.is_float = is_float;
        value
    }

    /// A constant expression for `CON` or `DAT`. What Spin would fold differently becomes a number.
    /// `defined` is the constant that it is the definition of.
    pub(super) fn folded(&self, expr: &Expr, defined: Option<ConstantId>) -> Option<Value> {
        use BinaryOp::*;
        let number = self.program.constant_value(expr)?;
        let spelling = &self.plan.spelling;
        let integer = |operand: &Expr| {
            let value = self.folded(operand, defined).filter(|value| !value.is_float)?;
            Some(if spelling.is_bracketed(operand) { value.bracketed() } else { value })
        };
        let written = match &expr.kind {
            ExprKind::Literal(..) => spelling.literal(expr, self.module, defined),
            ExprKind::Constant(id) => Some(self.constant(*id)),
            ExprKind::Unary(op @ (UnaryOp::Negate | UnaryOp::Not | UnaryOp::Decode), operand) => {
                integer(operand).map(|value| value.unary(*op))
            }
            ExprKind::Binary(op, left, right) => {
                integer(left).zip(integer(right)).and_then(|(left, right)| {
                    let is_alike = match op {
                        Add | Sub | Mul | And | Or | Xor | Min | Max => true,
                        Shl | Shr | Sar => right.fits(Range::up_to(31)),
                        Div | Rem => right.range.low > 0,
                        _ => false,
                    };
                    is_alike.then(|| left.binary(*op, right))
                })
            }
            _ => None,
        };
        Some(
            written
                .filter(|value| value.text.len() <= LINE_LENGTH)
                .unwrap_or_else(|| Value::int(number)),
        )
    }

    pub(super) fn constants(&self) -> Vec<Line> {
        let mut lines: Vec<Line> =
            self.clock().into_iter().map(|text| Line { text, span: Span::NONE }).collect();
        // The value that the last line would give its next name, if it is an open enumeration.
        let mut following = None;
        for (id, constant) in
            self.program.constants.iter().filter(|(_, constant)| constant.module == self.module)
        {
            let Some(name) = self.plan.constant_names.get(&id) else { continue };
            let start = format!("#{}, ", Value::int(constant.value).text);
            let comment = constant.comment.as_ref();
            match (constant.enumerator, lines.last_mut()) {
                (Some(1..), Some(line))
                    if following.is_some()
                        && comment.is_none()
                        && line.text.len() < LINE_LENGTH =>
                {
                    line.text += &format!(
                        ", {}{name}",
                        if following == Some(constant.value) { "" } else { &start }
                    );
                }
                (Some(_), _) => {
                    commented(&mut lines, format!("  {start}{name}"), comment, Span::NONE)
                }
                (None, _) => {
                    let value = self
                        .folded(&constant.definition, Some(id))
                        .filter(|value| value.constant() == Some(constant.value));
                    let text = format!(
                        "  {name} = {}",
                        value.unwrap_or_else(|| Value::int(constant.value)).text
                    );
                    commented(&mut lines, text, comment, constant.definition.span);
                }
            }
            let goes_on = constant.enumerator.is_some() && comment.is_none();
            following = goes_on.then(|| constant.value.wrapping_add(1));
        }
        lines
    }

    fn clock(&self) -> Vec<String> {
        if self.module != self.plan.top {
            return Vec::new();
        }
        let board = self.plan.board;
        let (mode, frequency) = match self.program.clock {
            None => (board.clock_mode.clone(), board.crystal_hz.map(|hz| ("_xinfreq", hz))),
            Some(clock) => {
                let mode = ClockMode { bits: clock.settings };
                let multiplier = mode.multiplier();
                let frequency = if clock.hz % multiplier == 0 {
                    ("_xinfreq", clock.hz / multiplier)
                } else {
                    ("_clkfreq", clock.hz)
                };
                let names: Vec<&str> = mode.names().collect();
                (names.join(" + "), (!mode.is_internal()).then_some(frequency))
            }
        };
        let frequency =
            frequency.map(|(name, hz)| format!("  {name} = {}", Value::int(hz as i32).text));
        [format!("  _clkmode = {mode}")].into_iter().chain(frequency).collect()
    }
}
