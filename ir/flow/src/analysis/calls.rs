//! Which function calls which, and which can be running more than once at a time.

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use petgraph::graph::{DiGraph, NodeIndex};

use crate::{FuncId, Operand, Unit};

/// The calls between the functions that can run.
#[derive(Debug)]
pub struct CallGraph {
    groups: Vec<Vec<FuncId>>,
    nodes: SecondaryMap<FuncId, Node>,
}

#[derive(Clone, Debug, Default)]
struct Node {
    callees: Vec<FuncId>,
    call_count: usize,
    group: usize,
    is_recursive: bool,
    /// How many tasks and handlers can be inside it at once, as far as it matters: 0, 1, or more.
    threads: u32,
    runs_beside_main: bool,
}

impl CallGraph {
    /// The graph of `unit`.
    pub fn new(unit: &Unit) -> CallGraph {
        let mut nodes: SecondaryMap<FuncId, Node> = SecondaryMap::new();
        let mut graph: DiGraph<(), ()> = DiGraph::new();
        unit.funcs.keys().for_each(|_| _ = graph.add_node(()));
        let mut reached = EntitySet::new();
        let mut pending = unit.roots();
        while let Some(id) = pending.pop() {
            if !reached.insert(id) {
                continue;
            }
            let mut callees: Vec<FuncId> = unit.funcs[id].callees().collect();
            callees.iter().for_each(|&callee| nodes[callee].call_count += 1);
            callees.sort_unstable();
            callees.dedup();
            for &callee in &callees {
                graph.add_edge(NodeIndex::new(id.index()), NodeIndex::new(callee.index()), ());
            }
            pending.extend(&callees);
            pending.extend(unit.funcs[id].operands().filter_map(|operand| match operand {
                Operand::Entry(task) | Operand::StackBytes(task) => Some(task),
                _ => None,
            }));
            nodes[id].callees = callees;
        }

        let ids =
            |group: Vec<NodeIndex>| group.iter().map(|node| FuncId::new(node.index())).collect();
        let mut groups: Vec<Vec<FuncId>> =
            petgraph::algo::tarjan_scc(&graph).into_iter().map(ids).collect();
        groups.retain(|group| reached.contains(group[0]));
        for (index, group) in groups.iter().enumerate() {
            for &id in group {
                nodes[id].group = index;
                nodes[id].is_recursive = group.len() > 1 || nodes[id].callees.contains(&id);
            }
        }
        let mut graph = CallGraph { groups, nodes };
        graph.count_threads(unit);
        graph
    }

    fn count_threads(&mut self, unit: &Unit) {
        for root in self.bottom_up().collect::<Vec<FuncId>>() {
            let func = &unit.funcs[root];
            let copies = match func.task {
                Some(task) => 1 + u32::from(task.may_repeat),
                None if func.is_handler || root == unit.entry => 1,
                None => continue,
            };
            for id in self.reached_from(root) {
                self.nodes[id].threads += copies;
                self.nodes[id].runs_beside_main |= root != unit.entry;
            }
        }
    }

    /// The groups of functions that call each other, each after all that it calls.
    pub fn groups(&self) -> &[Vec<FuncId>] {
        &self.groups
    }

    /// Every function that can run, each after its callees but for recursion.
    pub fn bottom_up(&self) -> impl DoubleEndedIterator<Item = FuncId> {
        self.groups.iter().flatten().copied()
    }

    /// The functions that `func` calls or jumps to.
    pub fn callees(&self, func: FuncId) -> &[FuncId] {
        &self.nodes[func].callees
    }

    /// `root`, and every function that its calls lead to.
    pub fn reached_from(&self, root: FuncId) -> Vec<FuncId> {
        let mut seen = EntitySet::new();
        seen.insert(root);
        let mut reached = vec![root];
        let mut done = 0;
        while let Some(&id) = reached.get(done) {
            reached.extend(self.callees(id).iter().filter(|&&callee| seen.insert(callee)));
            done += 1;
        }
        reached
    }

    /// How many places call `func`.
    pub fn call_count(&self, func: FuncId) -> usize {
        self.nodes[func].call_count
    }

    /// Whether `func` can call itself, by any way.
    pub fn is_recursive(&self, func: FuncId) -> bool {
        self.nodes[func].is_recursive
    }

    /// Whether a call from `caller` to `callee` can lead back to `caller`.
    pub fn leads_back(&self, caller: FuncId, callee: FuncId) -> bool {
        self.nodes[caller].group == self.nodes[callee].group
    }

    /// Whether two tasks or handlers can be inside `func` at once.
    pub fn is_shared(&self, func: FuncId) -> bool {
        self.nodes[func].threads > 1
    }

    /// Whether a handler, or a task other than the first, can run `func`.
    pub fn runs_beside_main(&self, func: FuncId) -> bool {
        self.nodes[func].runs_beside_main
    }
}
