//! What code does, as far as its pace is concerned: by itself, and through all that it calls.

use std::cell::RefCell;

use retrocc_ir::visit::{self, Node};
use retrocc_ir::{
    Builtin, Expr, ExprKind, FunctionId, Loop, MemoryUse, Place, Program, Register, Stmt, StmtKind,
    Update,
};
use rustc_hash::{FxHashMap, FxHashSet};

/// What some code may do.
#[derive(Clone, Copy, Default)]
pub struct Deeds {
    /// It writes `outa` or `dira`.
    pub changes_pins: bool,
    /// It reads `ina`.
    pub reads_pins: bool,
    /// It waits for pins, or uses a counter or the video generator.
    pub uses_hardware: bool,
    /// It has a loop that only takes time.
    pub delays: bool,
    /// It waits for time, for pins or for another cog, or looks at the clock.
    pub waits: bool,
    /// It starts assembler in a cog.
    pub loads_cog: bool,
    /// It changes memory other than its locals.
    pub stores: bool,
}

impl Deeds {
    /// Whether the world can tell how fast it runs.
    pub fn reaches_pins(self) -> bool {
        self.changes_pins || self.reads_pins || self.uses_hardware || self.delays || self.loads_cog
    }

    fn add(&mut self, other: Deeds) {
        self.changes_pins |= other.changes_pins;
        self.reads_pins |= other.reads_pins;
        self.uses_hardware |= other.uses_hardware;
        self.delays |= other.delays;
        self.waits |= other.waits;
        self.loads_cog |= other.loads_cog;
        self.stores |= other.stores;
    }
}

/// What code does without its calls, and what it calls.
#[derive(Default)]
pub struct Own {
    pub deeds: Deeds,
    pub callees: Vec<FunctionId>,
}

impl Own {
    pub fn of(body: &[Stmt]) -> Own {
        let mut own = Own::default();
        visit::body(body, &mut |node| own.note(&node));
        own
    }

    pub fn of_expression(expr: &Expr) -> Own {
        let mut own = Own::default();
        visit::expr(expr, &mut |node| own.note(&node));
        own
    }

    fn note(&mut self, node: &Node<'_>) {
        match node {
            Node::Stmt(Stmt { kind: StmtKind::Loop(repeated), .. }) => {
                self.deeds.delays |= is_delay(repeated);
                self.deeds.waits |= is_poll(repeated);
            }
            Node::Expr(expr) => self.note_expression(expr),
            Node::Place(Place::Register(Register::Ina)) => self.deeds.reads_pins = true,
            Node::Place(Place::Register(Register::Cnt)) => self.deeds.waits = true,
            Node::Place(Place::Register(Register::Outa | Register::Dira | Register::Par)) => {}
            Node::Place(Place::Register(_) | Place::Special(_)) => self.deeds.uses_hardware = true,
            _ => {}
        }
    }

    fn note_expression(&mut self, expr: &Expr) {
        let deeds = &mut self.deeds;
        match &expr.kind {
            ExprKind::Call(call) | ExprKind::Trap(call) => self.callees.push(call.function),
            ExprKind::Builtin(Builtin::NewCog | Builtin::RestartCog, _) => deeds.loads_cog = true,
            ExprKind::Builtin(
                Builtin::WaitPinsEqual | Builtin::WaitPinsDiffer | Builtin::WaitVideo,
                _,
            ) => (deeds.uses_hardware, deeds.waits) = (true, true),
            ExprKind::Builtin(
                Builtin::WaitCount
                | Builtin::WaitUntil
                | Builtin::ConsoleWrite
                | Builtin::ConsoleRead,
                _,
            ) => deeds.waits = true,
            ExprKind::Builtin(builtin, _) => {
                deeds.stores |= builtin.effects().memory == MemoryUse::Writes;
            }
            _ => match written_place(expr).map(Place::root) {
                Some(Place::Register(Register::Outa | Register::Dira)) => deeds.changes_pins = true,
                Some(Place::Global(_) | Place::At { .. }) => deeds.stores = true,
                _ => {}
            },
        }
    }
}

pub fn written_place(expr: &Expr) -> Option<&Place> {
    match &expr.kind {
        ExprKind::Assign(place, ..) | ExprKind::Prefix(_, place) | ExprKind::Postfix(_, place) => {
            Some(place)
        }
        _ => None,
    }
}

/// Whether a loop only counts, as `repeat 100` and `repeat while --count` do.
pub fn is_delay(repeated: &Loop) -> bool {
    repeated.body.is_empty()
        && (!repeated.step.is_empty() || repeated.condition.as_ref().is_some_and(only_counts))
}

fn only_counts(condition: &Expr) -> bool {
    match &condition.kind {
        ExprKind::Prefix(Update::Step(_), place) | ExprKind::Postfix(Update::Step(_), place) => {
            matches!(**place, Place::Local(_))
        }
        ExprKind::Unary(_, operand) => only_counts(operand),
        ExprKind::Binary(_, left, right) => {
            matches!(right.kind, ExprKind::Literal(..)) && only_counts(left)
        }
        _ => false,
    }
}

/// Whether a loop waits for something to happen: it looks at the pins, or changes nothing itself.
fn is_poll(repeated: &Loop) -> bool {
    let Some(condition) = &repeated.condition else { return false };
    let mut changes = !repeated.body.is_empty() || !repeated.step.is_empty();
    visit::expr(condition, &mut |node| {
        changes |= matches!(node, Node::Expr(expr) if written_place(expr).is_some());
    });
    !changes || Own::of_expression(condition).deeds.reads_pins
}

/// Finds what functions do through their calls, and remembers it.
pub struct Survey<'a> {
    pub program: &'a Program,
    own: RefCell<FxHashMap<FunctionId, Own>>,
    whole: RefCell<FxHashMap<FunctionId, Deeds>>,
}

impl<'a> Survey<'a> {
    pub fn new(program: &'a Program) -> Survey<'a> {
        Survey { program, own: RefCell::default(), whole: RefCell::default() }
    }

    /// What some code does, with all that it calls.
    pub fn of_code(&self, own: &Own) -> Deeds {
        let mut deeds = own.deeds;
        for &callee in &own.callees {
            deeds.add(self.of_function(callee));
        }
        deeds
    }

    pub fn of_function(&self, function: FunctionId) -> Deeds {
        let mut whole = self.whole.borrow_mut();
        *whole.entry(function).or_insert_with(|| self.following(function, |_| true))
    }

    /// What a function does within its own object.
    pub fn within_object(&self, function: FunctionId) -> Deeds {
        let module = |id: FunctionId| self.program.functions[id].module;
        self.following(function, |callee| module(callee) == module(function))
    }

    fn following(&self, start: FunctionId, is_followed: impl Fn(FunctionId) -> bool) -> Deeds {
        let mut known = self.own.borrow_mut();
        let (mut deeds, mut seen) = (Deeds::default(), FxHashSet::default());
        let mut pending = vec![(start, false)];
        while let Some((id, is_below_built_in)) = pending.pop() {
            let function = &self.program.functions[id];
            let module = &self.program.modules[function.module];
            let is_built_in = is_below_built_in || module.is_built_in || module.is_library;
            if !is_followed(id) || !seen.insert((id, is_built_in)) {
                continue;
            }
            let own = known.entry(id).or_insert_with(|| Own::of(&function.body));
            if is_built_in {
                // What comes with the compiler keeps its own time.
                deeds.waits |= own.deeds.waits || own.deeds.reaches_pins();
                deeds.stores |= own.deeds.stores;
            } else {
                deeds.add(own.deeds);
            }
            pending.extend(own.callees.iter().map(|&callee| (callee, is_built_in)));
        }
        deeds
    }
}
