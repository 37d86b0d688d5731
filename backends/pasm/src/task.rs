//! The tasks of a program: what each cog that it starts has to run.

use retrocc_flow::analysis::CallGraph;
use retrocc_flow::{Func, FuncId, Inst, Op, Operand, Unit};
use retrocc_ir::{Builtin, Register};

use crate::symbols::{Symbol, Symbols};

/// The stack of a recursive task, where the program gives it none.
const RECURSION_BYTES: u32 = 2048;

/// The code that one `coginit` loads.
pub struct Task {
    pub root: FuncId,
    /// The label of its first long.
    pub entry: Symbol,
    /// Its functions, in groups that call each other, each after all that it calls.
    pub groups: Vec<Vec<FuncId>>,
    pub is_recursive: bool,
    /// Whether several cogs can run it at once.
    pub may_repeat: bool,
    pub argument_bytes: u32,
}

impl Task {
    pub fn funcs(&self) -> impl DoubleEndedIterator<Item = FuncId> {
        self.groups.iter().flatten().copied()
    }

    pub fn insts<'a>(&'a self, unit: &'a Unit) -> impl Iterator<Item = &'a Inst> {
        self.funcs().flat_map(|id| unit.funcs[id].insts())
    }

    /// How many of its instructions and exits make code.
    pub fn operations(&self, unit: &Unit) -> usize {
        let is_free = |inst: &&Inst| inst.op == Op::Copy;
        let blocks = self.funcs().flat_map(|id| unit.funcs[id].blocks.values());
        self.insts(unit).filter(|inst| !is_free(inst)).count()
            + blocks.filter(|block| block.exit.edges.len() > 1).count()
    }

    pub fn uses(&self, unit: &Unit, builtin: Builtin) -> bool {
        self.insts(unit).any(|inst| inst.op == Op::Builtin(builtin))
    }

    /// Whether it drives pins, waits for them, or uses the clock.
    pub fn is_timed(&self, unit: &Unit) -> bool {
        use Builtin::{WaitCount, WaitPinsDiffer, WaitPinsEqual, WaitUntil};
        self.insts(unit).any(|inst| match inst.op {
            Op::Write(_) | Op::WriteSpecial | Op::Read(Register::Cnt) => true,
            Op::Builtin(it) => matches!(it, WaitCount | WaitUntil | WaitPinsEqual | WaitPinsDiffer),
            _ => false,
        })
    }

    /// The bytes that it uses of the memory that it is started with, if it may choose.
    pub fn memory_bytes(&self) -> u32 {
        self.argument_bytes + if self.is_recursive { RECURSION_BYTES } else { 0 }
    }
}

/// The first is the one that the program starts as.
pub fn find_tasks(unit: &Unit, graph: &CallGraph, symbols: &mut Symbols) -> Vec<Task> {
    let mut roots = vec![unit.entry];
    let mut tasks = Vec::new();
    while let Some(&root) = roots.get(tasks.len()) {
        let mut reached = graph.reached_from(root);
        reached.sort_unstable();
        for operand in reached.iter().map(|&id| &unit.funcs[id]).flat_map(Func::operands) {
            if let Operand::Entry(started) | Operand::StackBytes(started) = operand
                && !roots.contains(&started)
            {
                roots.push(started);
            }
        }
        let is_reached = |group: &&Vec<FuncId>| reached.binary_search(&group[0]).is_ok();
        let func = &unit.funcs[root];
        tasks.push(Task {
            root,
            entry: symbols.add(func.task.map_or("entry".to_owned(), |_| {
                format!("{}_cog", func.name.strip_suffix("_task").unwrap_or(&func.name))
            })),
            groups: graph.groups().iter().filter(is_reached).cloned().collect(),
            is_recursive: reached.iter().any(|&id| graph.is_recursive(id)),
            may_repeat: func.task.is_some_and(|task| task.may_repeat),
            argument_bytes: func.task.map_or(0, |task| task.argument_bytes),
        });
    }
    tasks
}
