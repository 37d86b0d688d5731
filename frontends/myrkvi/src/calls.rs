//! Finds which functions run, which of their calls recurse, and whose results are used.

use cranelift_entity::{EntityRef, SecondaryMap};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, Walker};

use crate::resolve::Names;
use crate::syntax::{DefId, Form, NodeId, Tree};

#[derive(Default)]
pub struct Calls {
    /// The functions that run, in groups that call each other. A group follows those that it calls.
    pub groups: Vec<Vec<DefId>>,
    pub callees: SecondaryMap<DefId, Vec<DefId>>,
    pub is_result_used: SecondaryMap<DefId, bool>,
    group_of: SecondaryMap<DefId, Option<usize>>,
}

impl Calls {
    pub fn runs(&self, def: DefId) -> bool {
        self.group_of[def].is_some()
    }

    /// Whether the call can lead back to the caller.
    pub fn recurses(&self, caller: DefId, callee: DefId) -> bool {
        self.group_of[caller] == self.group_of[callee]
    }
}

pub fn examine(tree: &Tree, names: &Names) -> Calls {
    let mut calls = Calls::default();
    let vertex = |def: DefId| NodeIndex::new(def.index());
    let mut graph = DiGraph::<DefId, ()>::new();
    for def in tree.defs.keys() {
        graph.add_node(def);
    }
    for (id, node) in tree.nodes.iter().filter(|(_, node)| matches!(node.form, Form::Call(..))) {
        calls.callees[node.owner].push(names.callee_of[id]);
        graph.add_edge(vertex(node.owner), vertex(names.callee_of[id]), ());
    }
    let mut runs: SecondaryMap<DefId, bool> = SecondaryMap::new();
    for reached in Dfs::new(&graph, vertex(names.main)).iter(&graph) {
        runs[graph[reached]] = true;
    }
    for group in kosaraju_scc(&graph).into_iter().filter(|group| runs[graph[group[0]]]) {
        let group: Vec<DefId> = group.into_iter().map(|member| graph[member]).collect();
        group.iter().for_each(|&def| calls.group_of[def] = Some(calls.groups.len()));
        calls.groups.push(group);
    }
    calls.is_result_used = used_results(tree, names, &calls);
    calls
}

/// Every function yields something. Where nothing takes it, its kinds must not cost anything.
fn used_results(tree: &Tree, names: &Names, calls: &Calls) -> SecondaryMap<DefId, bool> {
    let mut returned: SecondaryMap<DefId, Vec<NodeId>> = SecondaryMap::new();
    let mut used = Vec::new();
    for node in tree.nodes.values().filter(|node| calls.runs(node.owner)) {
        match node.form {
            Form::Return(value) => returned[node.owner].push(value),
            Form::If(condition, ..) | Form::While(condition, _) => used.push(condition),
            Form::Body(_) => {}
            _ => used.extend(node.form.children()),
        }
    }
    let mut is_result_used: SecondaryMap<DefId, bool> = SecondaryMap::new();
    while let Some(id) = used.pop() {
        match tree.nodes[id].form {
            Form::If(_, then, otherwise) => used.extend([then, otherwise]),
            Form::Body(ref items) => used.extend(items.last()),
            Form::Call(..) if !is_result_used[names.callee_of[id]] => {
                let callee = names.callee_of[id];
                is_result_used[callee] = true;
                used.push(tree.defs[callee].body);
                used.append(&mut returned[callee]);
            }
            _ => {}
        }
    }
    is_result_used
}
