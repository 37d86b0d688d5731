//! What the walk must know beforehand: which functions lead to something that is checked, and
//! which variables change only where it can see that.

use std::collections::BTreeMap;

use retrocc_frontend::check::Check;
use retrocc_ir::visit::{self, Node};
use retrocc_ir::{
    Builtin, ExprKind, FunctionId, GlobalId, LocalId, Operation, Place, Program, Register, Sharing,
    Stmt, StmtKind, Storage, Use, VerbatimKind, uses,
};

use crate::known::Addressed;

/// A set of globals that may seem to hold more than it does, since they share 128 bits.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Globals(u128);

impl Globals {
    pub fn of(global: GlobalId) -> Globals {
        Globals(1 << (global.as_u32() % u128::BITS))
    }

    pub fn add(&mut self, others: Globals) {
        self.0 |= others.0;
    }

    pub fn may_hold(self, global: GlobalId) -> bool {
        self.0 & Globals::of(global).0 != 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}

/// What a function does, with all that it calls or starts.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Summary {
    /// Whether it asks for a check, drives a pin or sets the console's rate.
    pub is_checked: bool,
    pub stores: Globals,
}

#[derive(Default)]
pub struct Survey {
    summaries: BTreeMap<FunctionId, Summary>,
    /// How many places store in each global.
    store_counts: BTreeMap<GlobalId, usize>,
    addressed: Addressed,
    /// What tasks and handlers store in.
    stored_aside: Globals,
    /// Assembler in the program's own cog may store anywhere.
    has_assembler: bool,
    pub changes_clock: bool,
}

/// Calls `found` with each variable that a node stores in.
pub fn stores(node: &Node<'_>, found: &mut dyn FnMut(&Place)) {
    match node {
        Node::Expr(expr) => {
            if let ExprKind::Assign(place, ..)
            | ExprKind::Prefix(_, place)
            | ExprKind::Postfix(_, place) = &expr.kind
            {
                found(place.root());
            }
        }
        Node::Stmt(Stmt { kind: StmtKind::Receive(places, _), .. }) => {
            places.iter().for_each(|place| found(place.root()))
        }
        Node::Stmt(Stmt { kind: StmtKind::Copy(to, _), .. }) => found(to.root()),
        _ => {}
    }
}

impl Survey {
    pub fn new(program: &Program) -> Survey {
        let mut survey = Survey {
            has_assembler: program.verbatims.values().any(|it| it.kind != VerbatimKind::CogProgram),
            ..Survey::default()
        };
        let mut callers: BTreeMap<FunctionId, Vec<FunctionId>> = BTreeMap::new();
        let mut run_aside = Vec::new();
        for (id, function) in &program.functions {
            let mut summary = survey.look_at(program, id);
            run_aside.extend(function.is_handler.then_some(id));
            for (what, _) in uses(program, function) {
                match what {
                    Use::Call(callee) => callers.entry(callee).or_default().push(id),
                    Use::Task(task) => {
                        callers.entry(task).or_default().push(id);
                        run_aside.push(task);
                    }
                    Use::Operation(
                        Operation::Write(Register::Dira | Register::Outa)
                        | Operation::Builtin(Builtin::ConsoleStart),
                    ) => summary.is_checked = true,
                    Use::Operation(Operation::Builtin(Builtin::SetClock)) => {
                        survey.changes_clock = true
                    }
                    _ => {}
                }
            }
            survey.summaries.insert(id, summary);
        }
        for value in program.globals.values().flat_map(|global| &global.initial) {
            visit::expr(value, &mut |node| {
                if let Node::Place(&Place::Global(global)) = node {
                    survey.addressed.globals.insert(global);
                }
            });
        }
        survey.tell_callers(&callers);
        for id in run_aside {
            survey.stored_aside.add(survey.of(id).stores);
        }
        survey
    }

    fn look_at(&mut self, program: &Program, id: FunctionId) -> Summary {
        let function = &program.functions[id];
        let is_built_in = program.modules[function.module].is_built_in;
        let mut summary = Summary::default();
        visit::body(&function.body, &mut |node| {
            stores(&node, &mut |place| {
                if let Place::Global(global) = *place {
                    summary.stores.add(Globals::of(global));
                    *self.store_counts.entry(global).or_default() += 1;
                }
            });
            self.addressed.note(id, &node);
            if let Node::Stmt(statement) = node {
                summary.is_checked |= is_built_in && Check::of(statement).is_some();
            }
        });
        summary
    }

    fn tell_callers(&mut self, callers: &BTreeMap<FunctionId, Vec<FunctionId>>) {
        let mut pending: Vec<FunctionId> = callers.keys().copied().collect();
        while let Some(callee) = pending.pop() {
            let told = self.of(callee);
            for &caller in callers.get(&callee).into_iter().flatten() {
                let summary = self.summaries.entry(caller).or_default();
                let before = *summary;
                summary.is_checked |= told.is_checked;
                summary.stores.add(told.stores);
                if *summary != before {
                    pending.push(caller);
                }
            }
        }
    }

    pub fn of(&self, function: FunctionId) -> Summary {
        self.summaries[&function]
    }

    pub fn store_count(&self, global: GlobalId) -> usize {
        self.store_counts.get(&global).copied().unwrap_or(0)
    }

    /// Whether a global changes only where the first task stores in it by name.
    pub fn follows_global(&self, program: &Program, id: GlobalId) -> bool {
        let global = &program.globals[id];
        let has_neighbours =
            global.storage == Storage::Instance && program.modules[global.module].fixed_layout;
        !(matches!(global.storage, Storage::Fixed(..))
            || global.sharing == Sharing::Shared
            || has_neighbours
            || self.has_assembler
            || self.addressed.globals.contains(&id)
            || self.store_count(id) > 0 && self.stored_aside.may_hold(id))
    }

    /// Whether a global keeps its initial value.
    pub fn is_steady(&self, program: &Program, id: GlobalId) -> bool {
        program.globals[id].storage == Storage::ReadOnly
            || self.store_count(id) == 0 && self.follows_global(program, id)
    }

    pub fn follows_local(&self, program: &Program, function: FunctionId, local: LocalId) -> bool {
        !program.functions[function].fixed_layout
            && !self.addressed.locals.contains(&(function, local))
    }
}
