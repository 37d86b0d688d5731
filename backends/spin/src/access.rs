//! Mod-ref analysis: which variables a call may use, and which another cog may change.
//!
//! The first cog runs what the entry calls. What a started task or hand-written Spin calls is
//! *background*, and may run in any cog, or in several at once.

use retrocc_ir::visit::{self, Node};
use retrocc_ir::{
    Action, Builtin, Call, Expr, ExprKind, FunctionId, GlobalId, MemoryUse, Place, Program,
    Sharing, Stmt, StmtKind, Storage, Task,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::storage::{self, Variable};
use crate::tree::{any_in_expr, stored_places};

/// What some code may do.
#[derive(Clone, Default)]
pub struct Footprint {
    /// The globals that it names.
    pub mentioned: FxHashSet<GlobalId>,
    pub stored: FxHashSet<GlobalId>,
    /// Whether it stores to anything that a pointer may reach.
    stores_exposed: bool,
    /// Whether it may abort, or stop a cog.
    pub may_end: bool,
    calls: FxHashSet<FunctionId>,
}

impl Footprint {
    fn add(&mut self, other: &Footprint) {
        self.mentioned.extend(&other.mentioned);
        self.stored.extend(&other.stored);
        self.stores_exposed |= other.stores_exposed;
        self.may_end |= other.may_end;
    }
}

#[derive(Default)]
pub struct Access {
    /// The globals that a pointer may reach.
    exposed_globals: FxHashSet<Variable>,
    /// The same for each function's locals.
    exposed_locals: FxHashMap<FunctionId, FxHashSet<Variable>>,
    /// What each function does by itself.
    own: FxHashMap<FunctionId, Footprint>,
    background: FxHashSet<FunctionId>,
    of_background: Footprint,
    of_all: Footprint,
}

impl Access {
    pub fn new(program: &Program) -> Access {
        let mut access = Access::default();
        access.find_exposed(program);
        let mut roots = Vec::new();
        let mut has_foreign_code = program.modules.values().any(|module| module.external.is_some());
        for (id, function) in &program.functions {
            let mut own = Footprint::default();
            visit::body(&function.body, &mut |node| {
                access.note(id, &node, &mut own);
                match node {
                    Node::Expr(Expr { kind: ExprKind::Start(start), .. }) => match &start.task {
                        Task::Call(call) => roots.push(call.function),
                        Task::Verbatim(_) => has_foreign_code = true,
                    },
                    Node::Expr(Expr { kind: ExprKind::Builtin(builtin, _), .. }) => {
                        has_foreign_code |= builtin.effects().memory == MemoryUse::HandsOver
                    }
                    _ => {}
                }
            });
            own.may_end |= program.modules[function.module].external.is_some();
            access.of_all.add(&own);
            access.own.insert(id, own);
        }
        let held_by_spin: FxHashSet<_> = program
            .instances
            .values()
            .filter(|instance| program.modules[instance.owner].external.is_some())
            .map(|instance| instance.of)
            .collect();
        let offered = program.functions.iter().filter(|(_, it)| held_by_spin.contains(&it.module));
        roots.extend(offered.map(|(id, _)| id));
        (access.background, access.of_background) = access.with_callees(roots);
        access.of_background.stores_exposed |= has_foreign_code;
        access.of_all.stores_exposed |= has_foreign_code;
        access
    }

    fn find_exposed(&mut self, program: &Program) {
        for (id, function) in &program.functions {
            let (mut locals, globals): (FxHashSet<_>, FxHashSet<_>) =
                storage::addressed(program, Some(function), &function.body)
                    .into_iter()
                    .partition(|variable| matches!(variable, Variable::Local(_)));
            if function.fixed_layout {
                locals.extend(function.locals.keys().map(Variable::Local));
            }
            self.exposed_globals.extend(globals);
            self.exposed_locals.insert(id, locals);
        }
        let laid_out = program
            .globals
            .iter()
            .filter(|(_, global)| program.modules[global.module].fixed_layout);
        self.exposed_globals.extend(laid_out.map(|(id, _)| Variable::Global(id)));
    }

    fn note(&self, function: FunctionId, node: &Node<'_>, footprint: &mut Footprint) {
        for place in stored_places(node) {
            footprint.stores_exposed |= self.is_exposed(function, place);
            if let Place::Global(id) = place.root() {
                footprint.stored.insert(*id);
            }
        }
        match node {
            Node::Place(Place::Global(id)) => _ = footprint.mentioned.insert(*id),
            Node::Stmt(Stmt { kind: StmtKind::Abort(_), .. }) => footprint.may_end = true,
            Node::Stmt(Stmt { kind: StmtKind::Receive(_, Call { function, .. }), .. })
            | Node::Expr(Expr {
                kind: ExprKind::Call(Call { function, .. }) | ExprKind::Trap(Call { function, .. }),
                ..
            }) => _ = footprint.calls.insert(*function),
            Node::Expr(Expr { kind: ExprKind::Start(_), .. }) => {
                // The new cog's stack is written, and the cog may be this one.
                (footprint.stores_exposed, footprint.may_end) = (true, true)
            }
            Node::Expr(Expr { kind: ExprKind::Builtin(builtin, _), .. }) => {
                footprint.stores_exposed |= builtin.effects().changes_memory();
                footprint.may_end |= builtin.effects().action == Action::Ends
                    || matches!(builtin, Builtin::TaskStop | Builtin::RestartCog);
            }
            _ => {}
        }
    }

    /// These functions and all that they call, with what they do.
    fn with_callees(&self, mut pending: Vec<FunctionId>) -> (FxHashSet<FunctionId>, Footprint) {
        let (mut functions, mut footprint) = (FxHashSet::default(), Footprint::default());
        while let Some(id) = pending.pop() {
            if functions.insert(id) {
                footprint.add(&self.own[&id]);
                pending.extend(&self.own[&id].calls);
            }
        }
        (functions, footprint)
    }

    /// What statements of `function` may do, with all that they call.
    pub fn footprint(&self, function: FunctionId, statements: &[Stmt]) -> Footprint {
        let mut own = Footprint::default();
        visit::body(statements, &mut |node| self.note(function, &node, &mut own));
        let (_, mut footprint) = self.with_callees(own.calls.iter().copied().collect());
        footprint.add(&own);
        footprint
    }

    /// The locals of a function that a pointer may reach.
    pub fn exposed_locals(&self, function: FunctionId) -> &FxHashSet<Variable> {
        &self.exposed_locals[&function]
    }

    /// Whether a pointer may reach a place of `function`.
    pub fn is_exposed(&self, function: FunctionId, place: &Place) -> bool {
        self.exposes(function, Variable::of(place))
            && !matches!(place.root(), Place::Register(_) | Place::Special(_))
    }

    /// `None` stands for what a pointer points to.
    fn exposes(&self, function: FunctionId, variable: Option<Variable>) -> bool {
        variable.is_none_or(|variable| {
            self.exposed_globals.contains(&variable)
                || self.exposed_locals[&function].contains(&variable)
        })
    }

    /// What other cogs may do while `function` runs.
    fn beside(&self, function: FunctionId) -> &Footprint {
        if self.background.contains(&function) { &self.of_all } else { &self.of_background }
    }

    /// Whether another cog may store to a variable while `function` runs. `None` stands for what a
    /// pointer points to.
    pub fn may_change(
        &self,
        program: &Program,
        function: FunctionId,
        variable: Option<Variable>,
    ) -> bool {
        let others = self.beside(function);
        if let Some(Variable::Global(id)) = variable {
            let global = &program.globals[id];
            if global.storage == Storage::ReadOnly || global.sharing == Sharing::Private {
                return false;
            }
            if others.stored.contains(&id) {
                return true;
            }
        }
        others.stores_exposed && self.exposes(function, variable)
    }

    /// Whether another cog may name a global while `function` runs.
    pub fn is_watched(&self, function: FunctionId, global: GlobalId) -> bool {
        self.beside(function).mentioned.contains(&global)
    }

    /// Whether an expression has no effects, and comes out the same until `function` stores something.
    pub fn is_quiet(&self, program: &Program, function: FunctionId, expr: &Expr) -> bool {
        let is_volatile = |node: &Node<'_>| match node {
            Node::Place(Place::Register(_) | Place::Special(_)) => true,
            Node::Place(place @ (Place::Local(_) | Place::Global(_) | Place::At { .. })) => {
                self.may_change(program, function, Variable::of(place))
            }
            _ => false,
        };
        program.is_pure(expr) && !any_in_expr(expr, is_volatile)
    }
}
