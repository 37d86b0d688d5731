//! Finds which task uses which pin.
//!
//! Each task has its own `dira` and `outa`. But where only one uses a pin, the port can hold that
//! task's bits as if there were no others. A handler runs in no task, so the pins that it uses have
//! one bit of each for all.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use retrocc_flow::analysis::CallGraph;
use retrocc_flow::{FuncId, Unit};

use super::Site;
use super::uses::{Pins, Use};
use crate::expand::handlers::{Handlers, task_starts};

#[derive(Default)]
pub struct Owners {
    /// Where each task starts, with the pins that it alone uses. Empty if there is only the first.
    pub tasks: Vec<(FuncId, u32)>,
    /// The pins that several tasks use, each with its own bits.
    pub shared: u32,
    /// The pins that a handler uses, in a program with tasks.
    pub common: u32,
}

/// The pins of `seed`, and all that an operation on variable pins joins to them.
fn spread(mut seed: u32, uses: &BTreeMap<Site, Use>) -> u32 {
    let variable = || uses.values().filter(|it| it.pins != Pins::Fixed && !it.reads_inputs());
    while let Some(found) =
        variable().find(|it| it.possible & seed != 0 && it.possible & !seed != 0)
    {
        seed |= found.possible;
    }
    seed
}

impl Owners {
    /// This also takes out of each operation the pins that are always 0 for the tasks that run it.
    pub fn new(
        unit: &Unit,
        graph: &CallGraph,
        handlers: &Handlers,
        uses: &mut BTreeMap<Site, Use>,
    ) -> Owners {
        let starts = task_starts(unit, graph);
        if starts.len() == 1 {
            return Owners::default();
        }
        // For each function, the indexes of the tasks that run it.
        let mut runners: SecondaryMap<FuncId, Vec<usize>> = SecondaryMap::new();
        for (task, &start) in starts.iter().enumerate() {
            graph.reached_from(start).into_iter().for_each(|id| runners[id].push(task));
        }
        let (mut set_by, mut common) = (vec![0u32; starts.len()], 0);
        for (&(func, ..), found) in uses.iter().filter(|(_, it)| !it.reads_inputs()) {
            let set = found.change.map_or(0, |change| change.may_set());
            runners[func].iter().for_each(|&task| set_by[task] |= set);
            if handlers.runs(func) {
                common |= found.possible;
            }
        }
        let common = spread(common, uses);

        let (mut used_by, mut shared) = (vec![0u32; starts.len()], 0);
        for (&(func, ..), found) in uses.iter_mut().filter(|(_, it)| !it.reads_inputs()) {
            if found.pins == Pins::Fixed {
                found.narrow(runners[func].iter().fold(common, |all, &task| all | set_by[task]));
            }
            runners[func].iter().for_each(|&task| used_by[task] |= found.possible & !common);
        }
        let mut seen = 0;
        for (&start, &used) in starts.iter().zip(&used_by) {
            let may_repeat = unit.funcs[start].task.is_some_and(|task| task.may_repeat);
            shared |= if may_repeat { used } else { used & seen };
            seen |= used;
        }
        let shared = spread(shared, uses);
        let tasks = starts.into_iter().zip(used_by).map(|(start, used)| (start, used & !shared));
        Owners { tasks: tasks.collect(), shared, common }
    }
}
