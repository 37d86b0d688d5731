//! How deep the stack can get.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::procedure::Written;
use crate::mir::ProcId;

/// The stack that a procedure needs, its callees included.
#[derive(Clone, Copy, Debug, Default)]
pub struct Depth {
    /// With each recursion counted once.
    pub bytes: u32,
    pub is_recursive: bool,
}

#[derive(Clone, Copy)]
enum State {
    New,
    /// It is being measured, and was entered with so many bytes on the stack.
    Open(u32),
    Done(Depth),
}

pub struct Depths<'a> {
    written: &'a [Written],
    states: Vec<State>,
}

impl<'a> Depths<'a> {
    pub fn new(written: &'a [Written]) -> Depths<'a> {
        Depths { written, states: vec![State::New; written.len()] }
    }

    pub fn of(&mut self, proc: ProcId) -> Depth {
        self.measure(proc, 0)
    }

    fn measure(&mut self, proc: ProcId, above: u32) -> Depth {
        match self.states[proc] {
            State::Done(depth) => return depth,
            // A cycle of jumps takes no stack.
            State::Open(before) => return Depth { bytes: 0, is_recursive: above > before },
            State::New => self.states[proc] = State::Open(above),
        }
        let mut depth = Depth { bytes: self.written[proc].deepest, is_recursive: false };
        for &(callee, pushed) in &self.written[proc].calls {
            let below = self.measure(callee, above.saturating_add(pushed));
            depth.bytes = depth.bytes.max(below.bytes.saturating_add(pushed));
            depth.is_recursive |= below.is_recursive;
        }
        self.states[proc] = State::Done(depth);
        depth
    }
}

/// The most stack that a recursion takes before it comes back to a procedure, and in that one up to its next round.
pub fn deepest_round(written: &[Written]) -> u32 {
    let mut graph = DiGraph::<(), (), ProcId>::default();
    let vertices: Vec<_> = written.iter().map(|_| graph.add_node(())).collect();
    for (proc, &vertex) in written.iter().zip(&vertices) {
        graph.extend_with_edges(proc.calls.iter().map(|&(callee, _)| (vertex, vertices[callee])));
    }
    // A group follows those that it calls, so a callee without a depth is in the caller's own group.
    let mut depths: Vec<Option<u32>> = vec![None; written.len()];
    let mut deepest = 0;
    for group in kosaraju_scc(&graph) {
        let (mut around, mut beyond) = (0u32, 0);
        for proc in group.iter().map(|vertex| &written[vertex.index()]) {
            let mut inward = 0;
            beyond = proc.deepest.max(beyond);
            for &(callee, pushed) in &proc.calls {
                match depths[callee] {
                    Some(below) => beyond = below.saturating_add(pushed).max(beyond),
                    None => inward = pushed.max(inward),
                }
            }
            around = around.saturating_add(inward);
        }
        let depth = around.saturating_add(beyond);
        group.iter().for_each(|vertex| depths[vertex.index()] = Some(depth));
        if around > 0 {
            deepest = depth.max(deepest);
        }
    }
    deepest
}
