//! Which code runs in an interrupt handler, and which a handler can come into.

use cranelift_entity::EntitySet;
use retrocc_flow::analysis::CallGraph;
use retrocc_flow::{FuncId, Inst, Op, Unit};
use retrocc_ir::Builtin;

pub struct Handlers {
    /// The handlers, and all that they call.
    inside: EntitySet<FuncId>,
    /// What the tasks run.
    outside: EntitySet<FuncId>,
    /// Whether a handler allows interrupts again.
    may_nest: bool,
}

/// Whether an instruction allows interrupts, if it says anything about them.
pub fn allows_interrupts(inst: &Inst) -> Option<bool> {
    (inst.op == Op::Builtin(Builtin::AllowInterrupts)).then(|| inst.args[0].constant() != Some(0))
}

/// The functions at which the tasks start, the first one's included.
pub fn task_starts(unit: &Unit, graph: &CallGraph) -> Vec<FuncId> {
    graph.bottom_up().filter(|&id| id == unit.entry || unit.funcs[id].task.is_some()).collect()
}

impl Handlers {
    pub fn new(unit: &Unit, graph: &CallGraph) -> Handlers {
        let (mut inside, mut outside) = (EntitySet::new(), EntitySet::new());
        for &(_, handler) in &unit.vectors {
            inside.extend(graph.reached_from(handler));
        }
        for id in task_starts(unit, graph) {
            outside.extend(graph.reached_from(id));
        }
        let mut insts = inside.iter().flat_map(|id| unit.funcs[id].insts());
        let may_nest = insts.any(|inst| allows_interrupts(inst) == Some(true));
        Handlers { inside, outside, may_nest }
    }

    /// The functions that a handler may run.
    pub fn funcs(&self) -> impl Iterator<Item = FuncId> {
        self.inside.iter()
    }

    pub fn runs(&self, func: FuncId) -> bool {
        self.inside.contains(func)
    }

    pub fn can_interrupt(&self, func: FuncId) -> bool {
        self.outside.contains(func) || self.may_nest
    }
}
