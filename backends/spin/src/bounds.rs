//! Interval analysis of the whole program: the values that each variable and result can ever have.
//!
//! It does not follow the flow of control. It starts by knowing nothing, and each round takes for
//! a variable the values that the round before allows its stores. So every round's answer holds.

use retrocc_ir::visit::{self, Node};
use retrocc_ir::{
    BinaryOp, Builtin, Call, Expr, ExprKind, FunctionId, GlobalId, LocalId, Loop, Place, Program,
    Stmt, StmtKind, Task, UnaryOp, Update,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::access::Access;
use crate::range::{ANY, Range, TRUTH, range_of};
use crate::tree::{
    any_in_body, any_in_expr, guarded_count, is_entered, is_store_to, reads, stored_places,
};

/// How many stores and calls a value is followed through.
const ROUNDS: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Local(FunctionId, LocalId),
    Global(GlobalId),
    Result(FunctionId),
}

impl Holder {
    /// All the elements of an array count as one.
    fn of(function: FunctionId, place: &Place) -> Option<Holder> {
        match place.root() {
            Place::Local(id) => Some(Holder::Local(function, *id)),
            Place::Global(id) => Some(Holder::Global(*id)),
            _ => None,
        }
    }
}

#[derive(Default)]
pub struct Bounds {
    known: FxHashMap<Holder, Range>,
    /// Whether anything could make `clkfreq` a number that is no frequency.
    sets_clock: bool,
}

/// One look at every store of the program.
struct Round<'a> {
    program: &'a Program,
    access: &'a Access,
    earlier: &'a Bounds,
    found: Bounds,
    /// The steps whose results their loop's condition bounds.
    counted: FxHashSet<*const Expr>,
}

impl Bounds {
    pub fn new(program: &Program, access: &Access) -> Bounds {
        let mut bounds = Bounds { sets_clock: true, ..Bounds::default() };
        for _ in 0..ROUNDS {
            let (found, counted) = (Bounds::default(), FxHashSet::default());
            bounds = Round { program, access, earlier: &bounds, found, counted }.run();
        }
        bounds
    }

    /// The values of an expression of `function`.
    pub fn of(&self, program: &Program, function: FunctionId, expr: &Expr) -> Range {
        let of = |operand| self.of(program, function, operand);
        let held = |holder| self.known.get(&holder).copied().unwrap_or(ANY);
        match &expr.kind {
            ExprKind::Literal(number, _) => Range::exactly(*number),
            ExprKind::Constant(id) => Range::exactly(program.constants[*id].value),
            ExprKind::Read(place) => {
                let stored = match **place {
                    Place::Bits(..) => ANY,
                    _ => Holder::of(function, place).map_or(ANY, held),
                };
                let ty = program.type_of(Some(&program.functions[function]), place);
                narrowed(stored, ty.map_or(ANY, range_of))
            }
            ExprKind::Unary(UnaryOp::LogicalNot, _) => TRUTH,
            ExprKind::Unary(UnaryOp::Sqrt, _) => Range::up_to(0xFFFF),
            ExprKind::Unary(UnaryOp::Negate, operand) => {
                Range::of_binary(BinaryOp::Sub, Range::exactly(0), of(operand))
            }
            ExprKind::Binary(op, left, right) => Range::of_binary(*op, of(left), of(right)),
            ExprKind::Call(call) => {
                let ty = program.functions[call.function].results.first();
                ty.map_or(ANY, |ty| narrowed(held(Holder::Result(call.function)), range_of(ty)))
            }
            ExprKind::Builtin(Builtin::AnalogRead, _) => Range::up_to(0xFFFF),
            ExprKind::Builtin(Builtin::ClockRate, _) if !self.sets_clock => Range::up_to(i32::MAX),
            _ => ANY,
        }
    }
}

/// What is read back after such values are stored in a place that can hold `possible`.
fn narrowed(stored: Range, possible: Range) -> Range {
    if stored.fits(possible) { stored } else { possible }
}

impl Round<'_> {
    fn run(mut self) -> Bounds {
        let program = self.program;
        self.found.sets_clock = program.modules.values().any(|module| module.external.is_some());
        for (id, global) in &program.globals {
            self.add(Holder::Global(id), Range::exactly(0));
            for value in &global.initial {
                self.add(
                    Holder::Global(id),
                    program.constant_value(value).map_or(ANY, Range::exactly),
                );
            }
        }
        for (id, function) in &program.functions {
            // Anyone may call a public method of the translation.
            if function.is_public {
                function.params.iter().for_each(|&param| self.add(Holder::Local(id, param), ANY));
            }
            if let Some(result) = function.result {
                self.add(Holder::Local(id, result), ANY);
            }
            let is_opaque =
                function.result.is_some() || program.modules[function.module].external.is_some();
            self.add(Holder::Result(id), if is_opaque { ANY } else { Range::exactly(0) });
            visit::body(&function.body, &mut |node| self.note(id, &node));
        }
        self.found
    }

    fn add(&mut self, holder: Holder, range: Range) {
        let known = self.found.known.entry(holder).or_insert(range);
        *known = known.join(range);
    }

    fn store(&mut self, function: FunctionId, place: &Place, range: Range) {
        if let Some(holder) = Holder::of(function, place) {
            self.add(holder, range);
        }
    }

    fn value(&self, function: FunctionId, expr: &Expr) -> Range {
        self.earlier.of(self.program, function, expr)
    }

    fn note(&mut self, function: FunctionId, node: &Node<'_>) {
        match node {
            Node::Expr(expr) if self.counted.contains(&std::ptr::from_ref(expr)) => return,
            Node::Expr(Expr { kind: ExprKind::Assign(place, None, value), .. })
                if !matches!(**place, Place::Bits(..)) =>
            {
                return self.store(function, place, self.value(function, value));
            }
            Node::Expr(Expr { kind: ExprKind::Call(call) | ExprKind::Trap(call), .. })
            | Node::Stmt(Stmt { kind: StmtKind::Receive(_, call), .. }) => {
                self.pass(function, call)
            }
            Node::Expr(Expr { kind: ExprKind::Start(start), .. }) => {
                if let Task::Call(call) = &start.task {
                    self.pass(function, call);
                }
            }
            Node::Expr(Expr { kind: ExprKind::Builtin(Builtin::SetClock, _), .. }) => {
                self.found.sets_clock = true
            }
            Node::Stmt(Stmt { kind: StmtKind::Return(values), .. }) if !values.is_empty() => {
                self.add(Holder::Result(function), self.value(function, &values[0]))
            }
            Node::Stmt(Stmt { kind: StmtKind::Loop(parts), .. }) => self.count(function, parts),
            Node::Stmt(Stmt { kind: StmtKind::If(guard, guarded, _), .. }) => {
                if let Some(count) = guarded_count(guard, guarded)
                    && let Some(ExprKind::Binary(_, step, _)) =
                        count.parts.condition.as_ref().map(|it| &it.kind)
                {
                    let ends =
                        self.value(function, count.first).join(self.value(function, count.last));
                    self.limit_step(function, count.parts, step, ends.high);
                }
            }
            // Members may share their bytes, and a pointer may store anything.
            Node::Place(place)
                if matches!(place, Place::Member(..))
                    || self.access.is_exposed(function, place) =>
            {
                self.store(function, place, ANY)
            }
            _ => {}
        }
        stored_places(node).iter().for_each(|place| self.store(function, place, ANY));
    }

    fn pass(&mut self, caller: FunctionId, call: &Call) {
        let program = self.program;
        for (&param, arg) in program.functions[call.function].params.iter().zip(&call.args) {
            self.add(Holder::Local(call.function, param), self.value(caller, arg));
        }
    }

    /// Looks for a loop that tests its counter against a limit before each iteration.
    fn count(&mut self, function: FunctionId, parts: &Loop) {
        if let (Some(condition), [step], false) =
            (&parts.condition, &parts.step[..], parts.tests_last)
            && let ExprKind::Binary(BinaryOp::Lt | BinaryOp::Le, tested, limit) = &condition.kind
            && matches!(&step.kind, ExprKind::Postfix(_, counter) if reads(tested, counter))
        {
            self.limit_step(function, parts, step, self.value(function, limit).high);
        }
    }

    /// A local that is at most `highest` at the start of each iteration gets at most one higher.
    fn limit_step(&mut self, function: FunctionId, parts: &Loop, step: &Expr, highest: i32) {
        let ExprKind::Postfix(Update::Step(1), counter) = &step.kind else { return };
        let whole = &self.program.functions[function];
        let changes = |node: &Node<'_>| {
            is_store_to(node, counter) && !matches!(node, Node::Expr(it) if std::ptr::eq(*it, step))
        };
        if matches!(**counter, Place::Local(id) if range_of(&whole.locals[id].ty) == ANY)
            && !parts.condition.iter().any(|condition| any_in_expr(condition, changes))
            && !any_in_body(&parts.body, changes)
            && !is_entered(&parts.body, &whole.body)
            && let Some(beyond) = highest.checked_add(1)
        {
            self.store(function, counter, Range::exactly(beyond));
            self.counted.insert(step);
        }
    }
}
