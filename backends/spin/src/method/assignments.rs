//! Stores. Spin's own operators are used wherever they leave the same value and give the same one.

use retrocc_ir::{BinaryOp, Expr, ExprKind, Place, Type, UnaryOp, Update, Width};

use super::places::{Path, is_native};
use super::{Method, bits};
use crate::range::{ANY, Range, range_of};
use crate::storage::{Variable, alignment};
use crate::tree::{parts, reads};
use crate::value::{ASSIGNMENT, PREFIX, Value, keeps_low_bits, operator, symbol, width_name};

fn assignment(place: &str, operator: &str, value: &Value) -> Value {
    Value::effect(format!("{place} {operator}= {}", value.text)).at_level(ASSIGNMENT)
}

/// The statement that extends the sign of a variable's low byte or word.
fn sign_extension(name: &str, width: Width) -> Value {
    Value::effect(format!("{}{name}", if width == Width::Byte { "~" } else { "~~" }))
}

impl<'a> Method<'a, '_> {
    /// The assignment of a value. If that `is_wanted`, it gives the value as stored.
    pub(super) fn write(&mut self, path: &Path<'a>, mut value: Value, is_wanted: bool) -> Value {
        if path.bits.is_some() && !path.is_register() {
            return self.write_bits(path, value);
        }
        if is_wanted || *path.ty == Type::Bool || self.holds_long(path) {
            value = value.converted(path.ty);
        } else {
            value = value.low_bits(alignment(self.program, path.ty));
        }
        let name = self.name(path);
        if let Some((unextended, width)) = value.extended()
            && !is_wanted
            && self.holds_long(path)
        {
            self.line(assignment(&name, ":", unextended).text);
            return sign_extension(&name, width);
        }
        assignment(&name, ":", &value).within(value.range)
    }

    /// The same for any place, at the cost of a statement for some bits.
    fn store(&mut self, path: &Path<'a>, value: Value, is_wanted: bool) -> Value {
        if path.bits.is_none() || !is_wanted {
            return self.write(path, value, is_wanted);
        }
        let stored = self.settled(bits::cut(path, value));
        let store = self.write(path, stored.clone(), false);
        self.line(store.text);
        stored
    }

    /// Whether `place op= value` means in Spin what it means here.
    fn takes_operator(&self, place: &'a Place, op: BinaryOp, is_wanted: bool) -> bool {
        let ty = self.type_of(place);
        let is_exact = match range_of(ty) {
            _ if matches!(place, Place::Bits(..)) => is_native(place) && !is_wanted,
            ANY => true,
            _ if is_wanted || *ty == Type::Bool || self.is_in_long(place) => false,
            Range { low: 0, .. } => true,
            _ => keeps_low_bits(op),
        };
        is_exact && operator(op).is_some()
    }

    pub(super) fn assign(
        &mut self,
        place: &'a Place,
        op: Option<BinaryOp>,
        value: &'a Expr,
        is_wanted: bool,
    ) -> Option<Value> {
        let is_plain = op.is_none() && parts(place).is_empty();
        if let ExprKind::Binary(op, left, right) = &value.kind
            && is_plain
            && !op.is_comparison()
            && !matches!(op, BinaryOp::LogicalAnd | BinaryOp::LogicalOr)
            && reads(left, place)
            && !matches!(place, Place::Register(_))
            && (self.program.is_pure(right) || self.is_steady(place))
        {
            return self.assign(place, Some(*op), right, is_wanted);
        }
        let native = op.filter(|&op| self.takes_operator(place, op, is_wanted)).and_then(operator);
        let exprs = [vec![value], parts(place)].concat();
        let has_effects = || !exprs.iter().all(|expr| self.program.is_pure(expr));
        let is_reused = op.is_some() && native.is_none()
            || !is_native(place)
            || is_wanted && matches!(place, Place::Bits(..)) && has_effects();
        let is_steady = self.is_steady(place);
        let values = if exprs.len() == 1 && (is_steady || !is_reused) {
            vec![self.value(value)]
        } else {
            self.operands(&exprs, |position, value| {
                is_reused && (position > 0 || value.has_effects)
            })
        };
        let mut values = values.into_iter();
        let mut value = values.next()?;
        let path = self.path_with(place, &mut values);
        match (op, native) {
            (Some(op @ (BinaryOp::Add | BinaryOp::Sub)), Some(_))
                if value.text == "1" && !is_wanted =>
            {
                return Some(Value::effect(
                    self.name(&path) + if op == BinaryOp::Add { "++" } else { "--" },
                ));
            }
            (Some(op), Some(native)) => {
                if keeps_low_bits(op) {
                    value = value.low_bits(alignment(self.program, path.ty));
                }
                return Some(assignment(&self.name(&path), &symbol(native), &value));
            }
            (Some(op), None) => {
                if !is_wanted && let Some(last) = self.change_in_long(&path, op, &value) {
                    return Some(last);
                }
                let old = self.read(&path);
                value = self.binary(op, old, value.bracketed());
            }
            (None, _) => {}
        }
        Some(self.store(&path, value, is_wanted))
    }

    /// Whether a place is a local that nothing changes while an expression is evaluated.
    fn is_steady(&self, place: &'a Place) -> bool {
        matches!(place, Place::Local(id) if !self.changing.contains(&Variable::Local(*id)))
            && self.is_in_long(place)
    }

    /// `x op= value` for a narrow local, if its result needs no mask. Gives the last statement.
    fn change_in_long(&mut self, path: &Path<'a>, op: BinaryOp, value: &Value) -> Option<Value> {
        let (Type::Int(scalar), Some(native)) = (path.ty, operator(op)) else { return None };
        let range = range_of(path.ty);
        let fits = Range::of_binary(op, range, value.range).fits(range);
        if path.bits.is_some() || !self.holds_long(path) || !fits && !scalar.signed {
            return None;
        }
        let name = self.name(path);
        let change = assignment(&name, &symbol(native), value);
        if fits {
            return Some(change);
        }
        self.line(change.text);
        Some(sign_extension(&name, scalar.width))
    }

    pub(super) fn update(
        &mut self,
        update: Update,
        place: &'a Place,
        gives_old: bool,
        is_wanted: bool,
    ) -> Option<Value> {
        if let Some((before, after)) = self.update_symbols(update, place, gives_old, is_wanted) {
            let path = self.path(place);
            let value =
                Value::effect(format!("{before}{}{after}", self.name(&path))).at_level(PREFIX);
            return Some(value.within(range_of(path.ty)));
        }
        if let Update::Step(step) = update
            && self.takes_operator(place, BinaryOp::Add, is_wanted)
        {
            let path = self.path(place);
            let (sign, size) = if step < 0 { ("-", step.wrapping_neg()) } else { ("+", step) };
            let size = match path.ty {
                Type::Pointer(Some(target)) if self.program.size_of(target) == size as u32 => {
                    self.size(target, Width::Byte)
                }
                _ => Value::int(size),
            };
            let stepped = assignment(&self.name(&path), sign, &size);
            return Some(if gives_old && is_wanted {
                stepped.plus(step.wrapping_neg())
            } else {
                stepped
            });
        }
        let values = self.operands(&parts(place), |_, _| true);
        let path = self.path_with(place, &mut values.into_iter());
        let mut old = self.read(&path);
        if gives_old && is_wanted {
            old = self.save_at(self.block.len(), old);
        }
        let new = match update {
            Update::Step(step) => old.clone().plus(step),
            Update::Clear => Value::int(0),
            Update::Set => Value::int(-1),
            Update::Apply(op) => self.unary(op, old.clone()),
        };
        let store = self.store(&path, new, is_wanted && !gives_old);
        if !(gives_old && is_wanted) {
            return Some(store);
        }
        self.line(store.text);
        Some(old)
    }

    /// What Spin writes before and after the place, if it has an operator for the change.
    fn update_symbols(
        &self,
        update: Update,
        place: &'a Place,
        gives_old: bool,
        is_wanted: bool,
    ) -> Option<(&'static str, &'static str)> {
        let ty = self.type_of(place);
        let is_long = range_of(ty) == ANY && !matches!(place, Place::Bits(..));
        let is_cut_by_memory = !self.is_in_long(place) && *ty != Type::Bool && is_native(place);
        let reads_alike =
            !is_wanted || range_of(ty).low == 0 || gives_old && matches!(place, Place::Bits(..));
        let wraps_alike = is_long || is_cut_by_memory && reads_alike;
        let may_give_old = gives_old || !is_wanted;
        let may_give_new = is_long && !(gives_old && is_wanted);
        Some(match update {
            Update::Step(1) if wraps_alike => {
                if gives_old {
                    ("", "++")
                } else {
                    ("++", "")
                }
            }
            Update::Step(-1) if wraps_alike => {
                if gives_old {
                    ("", "--")
                } else {
                    ("--", "")
                }
            }
            Update::Clear
                if may_give_old && (wraps_alike || self.is_in_long(place) && is_native(place)) =>
            {
                ("", "~")
            }
            Update::Set if may_give_old && wraps_alike => ("", "~~"),
            Update::Apply(UnaryOp::RandomForward) if may_give_new => ("?", ""),
            Update::Apply(UnaryOp::RandomBackward) if may_give_new => ("", "?"),
            Update::Apply(UnaryOp::SignExtend8) if may_give_new => ("~", ""),
            Update::Apply(UnaryOp::SignExtend16) if may_give_new => ("~~", ""),
            _ => return None,
        })
    }

    pub(super) fn copy(&mut self, to: &'a Place, from: &'a Place) {
        let by_member = self.is_split(to) || self.is_split(from);
        let exprs = [parts(from), parts(to)].concat();
        // Spin evaluates the destination first.
        let is_reused = by_member
            || !parts(to).is_empty() && !exprs.iter().all(|expr| self.program.is_pure(expr));
        let mut values = self.operands(&exprs, |_, _| is_reused).into_iter();
        let from = self.path_with(from, &mut values);
        let to = self.path_with(to, &mut values);
        self.copy_path(&to, &from, by_member);
    }

    fn copy_path(&mut self, to: &Path<'a>, from: &Path<'a>, by_member: bool) {
        match to.ty {
            Type::Record(id) if by_member && !self.program.records[*id].is_union => {
                for position in 0..self.program.records[*id].fields.len() {
                    self.copy_path(
                        &self.member(to.clone(), position),
                        &self.member(from.clone(), position),
                        true,
                    );
                }
            }
            Type::Record(_) | Type::Array(..) => {
                let width: Width = alignment(self.program, to.ty);
                let count = self.size(to.ty, width).text;
                let (to, from) = (self.address(to).text, self.address(from).text);
                self.line(format!("{}move({to}, {from}, {count})", width_name(width)));
            }
            _ => {
                let value = if self.holds_long(to) || *to.ty == Type::Bool {
                    self.read(from)
                } else {
                    self.read_unextended(from)
                };
                let store = self.write(to, value, false);
                self.line(store.text);
            }
        }
    }
}
