//! The stack as the compiler sees it: expressions that are yet to be evaluated.
//!
//! A word that computes joins the expressions of its operands. They are evaluated when a statement
//! uses them, or into temporaries when waiting longer would change their values or their order.
//! Where ways of control meet, each place of the stack is a local; in a dynamic body the values go
//! to the run-time stack, of which the expressions are only the top.

use retrocc_ir::{BinaryOp, Builtin, Expr, ExprKind, LocalId, Place, Stmt, Type, Update};

use super::body::Emitter;
use super::storage::Ring;
use super::value::{Tie, Value};

/// The most operations in one expression.
pub const SIZE_LIMIT: usize = 48;

impl Ring {
    fn element(self, index: ExprKind) -> Place {
        Place::Global(self.values).element(Expr::binary(
            BinaryOp::And,
            index.into(),
            Expr::int(self.size as i32 - 1),
        ))
    }

    fn step_up(self) -> ExprKind {
        ExprKind::Postfix(Update::Step(1), Box::new(Place::Global(self.count)))
    }

    pub fn push(self, value: Expr) -> Expr {
        Expr::assign(self.element(self.step_up()), value)
    }

    pub fn pop(self) -> Expr {
        self.element(ExprKind::Prefix(Update::Step(-1), Box::new(Place::Global(self.count)))).read()
    }
}

impl Emitter<'_> {
    fn run_time_push(&self, value: Expr) -> Expr {
        match self.storage.stack {
            Some(ring) => ring.push(value),
            None => Expr::builtin(Builtin::OperandPush, vec![value]),
        }
    }

    fn run_time_pop(&self) -> Expr {
        self.storage.stack.map_or_else(|| Expr::builtin(Builtin::OperandPop, Vec::new()), Ring::pop)
    }

    fn run_time_unpop(&self) -> Expr {
        self.storage.stack.map_or_else(
            || Expr::builtin(Builtin::OperandUnpop, Vec::new()),
            |ring| ring.step_up().into(),
        )
    }

    /// The local that holds a place of the stack where ways of control meet. It is named later.
    pub fn stack_place(&mut self, index: usize) -> LocalId {
        while self.stack.places.len() <= index {
            self.stack.places.push(self.function.add_local("", Type::I32));
        }
        self.stack.places[index]
    }

    pub fn temporary(&mut self) -> LocalId {
        let stack = &mut self.stack;
        if stack.temporaries_in_use == stack.temporaries.len() {
            stack.temporaries.push(self.function.add_local("temp", Type::I32));
        }
        stack.temporaries_in_use += 1;
        stack.temporaries[stack.temporaries_in_use - 1]
    }

    pub fn hold(&mut self, expr: Expr) -> Value {
        let temporary = self.temporary();
        self.eval(Expr::assign(Place::Local(temporary), expr));
        Value::local(temporary)
    }

    fn evaluate(&mut self, index: usize) {
        self.stack.values[index] = self.hold(self.stack.values[index].expr.clone());
    }

    /// Evaluates the tied values below `end`, in their order.
    fn settle_below(&mut self, end: usize) {
        for index in 0..end {
            if self.stack.values[index].tie != Tie::None {
                self.evaluate(index);
            }
        }
    }

    /// Makes ready for a statement.
    pub fn settle(&mut self) {
        self.settle_below(self.stack.values.len());
    }

    /// Makes the value that is `distance` below the top fit to be used twice.
    pub fn simplify(&mut self, distance: usize) {
        self.reach_down(distance + 1);
        let index = self.stack.depth - 1 - distance;
        if self.stack.values[index].tie != Tie::None {
            self.settle_below(index);
        }
        if !self.stack.values[index].is_simple() {
            self.evaluate(index);
        }
    }

    /// Makes sure of `count` values below the top.
    pub fn reach_down(&mut self, count: usize) {
        while self.stack.depth < count {
            let value = if self.body.shape.is_dynamic {
                self.hold(self.run_time_pop())
            } else {
                Value::new(Expr::int(0), Tie::None)
            };
            self.stack.values.insert(0, value);
            self.stack.depth += 1;
        }
    }

    /// Makes sure of `count` values above the top.
    pub fn reach_up(&mut self, count: usize) {
        while self.stack.values.len() < self.stack.depth + count {
            let mut value = Value::new(Expr::int(0), Tie::None);
            if self.body.shape.is_dynamic {
                let known = self.stack.values.len();
                (0..=known).for_each(|_| self.eval(self.run_time_unpop()));
                value = self.hold(self.run_time_pop());
                (0..known).for_each(|_| self.eval(self.run_time_pop()));
            }
            self.stack.values.push(value);
        }
    }

    /// Takes the operands of a step that then gives `gives` values.
    pub fn take(&mut self, count: usize, gives: usize) -> Vec<Value> {
        self.reach_down(count);
        let (start, end) = (self.stack.depth - count, self.stack.depth);
        self.name_operands(start..end);
        let is_wanted_again = self.after.above > 0;
        if is_wanted_again {
            (0..count.saturating_sub(gives)).rev().for_each(|distance| self.simplify(distance));
        }
        self.stack.depth = start;
        if !is_wanted_again {
            self.stack.values.truncate(end);
            return self.stack.values.split_off(start);
        }
        let operands = self.stack.values[start..end].to_vec();
        self.stack.values[start..end - count.saturating_sub(gives)]
            .fill(Value::new(Expr::int(0), Tie::None));
        operands
    }

    pub fn push(&mut self, value: Value) {
        let is_large = value.size > SIZE_LIMIT;
        match self.stack.values.get_mut(self.stack.depth) {
            Some(place) => *place = value,
            None => self.stack.values.push(value),
        }
        self.stack.depth += 1;
        if is_large {
            self.simplify(0);
        }
    }

    pub fn swap(&mut self) {
        self.reach_down(2);
        let top = self.stack.depth - 1;
        let (lower, upper) = (self.stack.values[top - 1].tie, self.stack.values[top].tie);
        if lower.min(upper) != Tie::None && lower.max(upper) == Tie::Ordered {
            self.simplify(1);
        }
        self.stack.values.swap(top - 1, top);
    }

    pub fn assign_local(&mut self, local: LocalId, value: Value) {
        if value.is_local(local) {
            return;
        }
        let reads_it = |value: &Value| value.reads.contains(&local);
        if value.tie != Tie::None || self.stack.values.iter().any(reads_it) {
            self.settle();
        }
        for index in 0..self.stack.values.len() {
            if reads_it(&self.stack.values[index]) {
                self.evaluate(index);
            }
        }
        self.eval(Expr::assign(Place::Local(local), value.expr));
    }

    /// Forgets what no `'` will ask for.
    pub fn tidy(&mut self) {
        self.stack.values.truncate(self.stack.depth + self.after.above);
        let temporaries = &self.stack.temporaries;
        let is_free =
            |local: &LocalId| self.stack.values.iter().all(|value| !value.reads.contains(local));
        while temporaries[..self.stack.temporaries_in_use].last().is_some_and(is_free) {
            self.stack.temporaries_in_use -= 1;
        }
    }

    fn is_in_place(&self, index: usize) -> bool {
        self.stack.places.get(index).is_some_and(|&place| self.stack.values[index].is_local(place))
    }

    pub fn is_flushed(&self) -> bool {
        (0..self.stack.values.len()).all(|index| self.is_in_place(index))
    }

    /// Puts every value where the code at another place expects it.
    pub fn flush(&mut self) {
        let count = self.stack.values.len();
        if self.body.shape.is_dynamic {
            for value in std::mem::take(&mut self.stack.values) {
                self.eval(self.run_time_push(value.expr));
            }
            (self.stack.depth..count).for_each(|_| self.eval(self.run_time_pop()));
            self.stack.depth = 0;
            return;
        }
        let mut overwritten = Vec::new();
        for index in 0..count {
            if self.stack.values[index].reads.iter().any(|local| overwritten.contains(local)) {
                self.settle_below(index);
                self.evaluate(index);
            }
            if !self.is_in_place(index) {
                overwritten.push(self.stack_place(index));
            }
        }
        for index in 0..count {
            if !self.is_in_place(index) {
                let place = self.stack_place(index);
                let value = std::mem::replace(&mut self.stack.values[index], Value::local(place));
                self.add(Stmt::assign(Place::Local(place), value.expr));
            }
        }
    }

    /// Starts afresh before a step that other steps lead to.
    pub fn resume_at(&mut self, index: usize) {
        self.stack.values.clear();
        self.stack.depth = 0;
        if !self.body.shape.is_dynamic
            && let Some(&Some(depth)) = self.body.shape.depths.get(index)
        {
            self.stack.depth = depth;
            self.stack.values = (0..depth + self.body.needs[index].above)
                .map(|place| Value::local(self.stack_place(place)))
                .collect();
        }
    }
}
