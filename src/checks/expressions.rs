//! The walk through expressions and places. `None` stands for a value that is not known.

use retrocc_ir::{
    Action, BinaryOp, Builtin, Expr, ExprKind, GlobalId, Lookup, Place, Register, Stmt, Storage,
    Task, Type,
};

use super::findings::Pins;
use super::state::{State, Variable, join};
use super::walk::Walk;
use crate::known::{binary, either, updated};

/// The largest table whose values are looked up.
const LARGEST_TABLE_BYTES: u32 = 1024;

fn apply(op: BinaryOp, left: Option<i32>, right: Option<i32>) -> Option<i32> {
    use BinaryOp::{Div, DivUnsigned, Rem, RemUnsigned};
    match (op, right) {
        (Div | Rem | DivUnsigned | RemUnsigned, Some(0)) => None,
        _ => binary(op, left, right),
    }
}

fn is_driver(place: &Place) -> bool {
    matches!(place, Place::Register(Register::Dira | Register::Outa))
}

impl Walk<'_, '_> {
    pub fn value(&mut self, expr: &Expr) -> Option<i32> {
        self.state.as_ref()?;
        self.steps += 1;
        match &expr.kind {
            ExprKind::Literal(..) | ExprKind::Constant(_) => self.program.constant_value(expr),
            ExprKind::Text(_) => None,
            ExprKind::Read(place) => self.load(place),
            ExprKind::AddressOf(place) => self.load(place).and(None),
            ExprKind::Unary(op, operand) => Some(op.apply(self.value(operand)?)),
            ExprKind::Binary(op, left, right) => apply(*op, self.value(left), self.value(right)),
            ExprKind::Assign(place, op, source) => {
                let value = self.value(source);
                if is_driver(place) && matches!(op, None | Some(BinaryOp::Or | BinaryOp::Xor)) {
                    let mask = value.unwrap_or_else(|| self.known_ones(source));
                    self.findings.drive(self.site(), Pins::Mask(mask as u32));
                }
                self.change(place, |old| op.map_or(value, |op| apply(op, old, value))).1
            }
            ExprKind::Prefix(update, place) => self.change(place, |old| updated(*update, old)).1,
            ExprKind::Postfix(update, place) => self.change(place, |old| updated(*update, old)).0,
            ExprKind::Conditional(parts) => self.conditional(parts),
            ExprKind::Sequence(steps) => steps.iter().fold(None, |_, step| self.value(step)),
            ExprKind::Call(call) => {
                let outer = self.span;
                self.span = expr.span.or(outer);
                let value = self.call(call);
                self.span = outer;
                value
            }
            ExprKind::Trap(call) => {
                // An abort may come from anywhere in the call.
                let before = self.state.clone();
                self.call(call);
                self.state = before;
                self.forget_stores_of(&Stmt::eval(expr.clone()));
                None
            }
            ExprKind::Lookup(lookup) => self.lookup(lookup),
            ExprKind::Builtin(builtin, args) => self.builtin(*builtin, args),
            ExprKind::Start(start) => {
                for operand in start.number.iter().chain(&start.memory) {
                    self.value(operand);
                }
                if let Task::Call(call) = &start.task {
                    self.start(call);
                }
                None
            }
        }
    }

    /// The bits that are 1 in a value like `outa | 1 << 13`.
    fn known_ones(&mut self, expr: &Expr) -> i32 {
        match &expr.kind {
            ExprKind::Binary(BinaryOp::Or, left, right) => {
                self.known_ones(left) | self.known_ones(right)
            }
            _ if self.program.is_pure(expr) => self.value(expr).unwrap_or(0),
            _ => 0,
        }
    }

    fn conditional(&mut self, [condition, then, otherwise]: &[Expr; 3]) -> Option<i32> {
        let other_way = self.branch(condition);
        let first = self.value(then);
        let first_way = std::mem::replace(&mut self.state, other_way);
        let second = self.value(otherwise);
        let value = match (&first_way, &self.state) {
            (None, _) => second,
            (_, None) => first,
            _ => either(first, second),
        };
        join(&mut self.state, first_way);
        value
    }

    fn builtin(&mut self, builtin: Builtin, args: &[Expr]) -> Option<i32> {
        let args: Vec<Option<i32>> = args.iter().map(|arg| self.value(arg)).collect();
        if builtin.effects().action == Action::Ends {
            self.state = None;
        }
        match (builtin, args.as_slice()) {
            _ if self.survey.changes_clock => {}
            (Builtin::ClockRate, _) => return Some(self.findings.clock_hz as i32),
            (Builtin::ConsoleStart, &[Some(baud)]) => self.findings.set_baud(self.site(), baud),
            _ => {}
        }
        None
    }

    fn lookup(&mut self, lookup: &Lookup) -> Option<i32> {
        let key = self.value(&lookup.key);
        // Any of the items may be left out.
        let without = self.state.as_mut().map(State::split);
        let mut ranges = Vec::new();
        for (first, last) in &lookup.items {
            let first = self.value(first);
            ranges.push(first.zip(last.as_ref().map_or(first, |last| self.value(last))));
        }
        join(&mut self.state, without);

        let (key, mut position) = (i64::from(key?), i64::from(lookup.from_one));
        for range in ranges {
            let (first, last) = range.map(|(first, last)| (i64::from(first), i64::from(last)))?;
            let (direction, length) = (if last < first { -1 } else { 1 }, (last - first).abs() + 1);
            let offset =
                if lookup.finds_position { (key - first) * direction } else { key - position };
            if (0..length).contains(&offset) {
                let found = if lookup.finds_position {
                    position + offset
                } else {
                    first + offset * direction
                };
                return Some(found as i32);
            }
            position += length;
        }
        Some(0)
    }

    /// The variable that a place is, if the walk follows it.
    fn variable(&mut self, place: &Place) -> Option<Variable> {
        let (depth, frame) = (self.frames.len() - 1, self.frame());
        let (function, owner) = (frame.function, frame.owner);
        match *place {
            Place::Local(local) if self.survey.follows_local(self.program, function, local) => {
                Some(Variable::Local(depth, local))
            }
            Place::Global(global) if self.survey.follows_global(self.program, global) => {
                let is_own = self.program.globals[global].storage == Storage::Instance;
                Some(Variable::Global(if is_own { owner? } else { 0 }, global))
            }
            _ => None,
        }
    }

    pub fn load(&mut self, place: &Place) -> Option<i32> {
        if let Some((global, offset)) = self.locate(place)
            && self.survey.is_steady(self.program, global)
        {
            return self.initial_value(global, offset, self.program.type_of(None, place)?);
        }
        let variable = self.variable(place)?;
        self.state.as_ref()?.get(variable)
    }

    /// Evaluates the parts of a place. Gives the global that it lies in, and how far in.
    fn locate(&mut self, place: &Place) -> Option<(GlobalId, u32)> {
        let program = self.program;
        let mut evaluate = |first: &Expr, second: &Option<Expr>| {
            self.value(first);
            second.as_ref().and_then(|second| self.value(second));
        };
        match place {
            Place::Global(global) => return Some((*global, 0)),
            Place::Local(_) | Place::Register(_) => {}
            Place::Special(index) => evaluate(index, &None),
            Place::At { address, index, .. } => evaluate(address, index),
            Place::Bits(base, first, last) => {
                evaluate(first, last);
                self.locate(base);
            }
            Place::Element(base, index) => {
                let (start, index) = (self.locate(base), self.value(index));
                let ((global, start), size) =
                    (start?, program.size_of(program.type_of(None, place)?));
                let offset = u32::try_from(index?).ok()?.checked_mul(size)?;
                return Some((global, start.checked_add(offset)?));
            }
            Place::Member(base, position) => {
                let (global, start) = self.locate(base)?;
                let Type::Record(record) = program.type_of(None, base)? else { return None };
                let offset = program.records[*record].fields[*position].offset;
                return Some((global, start.checked_add(offset)?));
            }
        }
        None
    }

    fn initial_value(&mut self, id: GlobalId, offset: u32, ty: &Type) -> Option<i32> {
        let global = &self.program.globals[id];
        if self.program.size_of(&global.ty) > LARGEST_TABLE_BYTES {
            return None;
        }
        let scalars = self.program.scalars_of(&global.ty);
        self.steps += scalars.len() / 16;
        let position = scalars.iter().position(|&scalar| scalar == (offset, ty))?;
        let initial = global.initial.get(position);
        initial.map_or(Some(0), |it| self.program.constant_value(it)).map(|it| ty.convert(it))
    }

    /// Stores what `new` makes of a place's value. Gives the old value, and the new one as stored.
    pub fn change(
        &mut self,
        place: &Place,
        new: impl FnOnce(Option<i32>) -> Option<i32>,
    ) -> (Option<i32>, Option<i32>) {
        if let Place::Bits(register, first, last) = place
            && is_driver(register)
        {
            let first = self.value(first);
            let last = last.as_ref().map_or(first, |last| self.value(last));
            if let (Some(first @ 0..32), Some(last @ 0..32)) = (first, last)
                && new(None) != Some(0)
            {
                let pins = Pins::Named(first.min(last) as u8..=first.max(last) as u8);
                self.findings.drive(self.site(), pins);
            }
            return (None, None);
        }
        let old = self.load(place);
        (old, self.store(place, new(old)))
    }

    pub fn store(&mut self, place: &Place, value: Option<i32>) -> Option<i32> {
        let function = &self.program.functions[self.frame().function];
        let (root, ty) = (place.root(), self.program.type_of(Some(function), place)?);
        let value = value.filter(|_| std::ptr::eq(root, place)).map(|value| ty.convert(value));
        match (self.variable(root), root) {
            (Some(variable), _) => self.state.as_mut()?.set(variable, value),
            // It may be that of any instance.
            (None, &Place::Global(global)) => self
                .state
                .as_mut()?
                .forget(|it| matches!(it, Variable::Global(_, id) if id == global)),
            (None, _) => {}
        }
        value
    }
}
