//! Last-use analysis: finds the reads after which a variable's value is never read again.
//!
//! Such a read takes the variable's reference instead of making another. So a string grows in place,
//! and a recursive call does not keep its callers' strings alive.
//!
//! ```text
//! t = s + "a";        `s` is read again below, so this makes a new reference
//! s = s + "b";        this is its last read
//! ```

use cranelift_entity::{EntityRef, EntitySet};
use fixedbitset::FixedBitSet;

use crate::resolve::Names;
use crate::syntax::{Form, NodeId, Tree};

pub fn find(tree: &Tree, names: &Names) -> EntitySet<NodeId> {
    let live = FixedBitSet::with_capacity(names.variables.len());
    let mut walk = Walk { tree, names, live, last_reads: EntitySet::new() };
    for def in tree.defs.values() {
        walk.live.clear();
        walk.visit(def.body);
    }
    walk.last_reads
}

/// A walk against the order of evaluation.
struct Walk<'a> {
    tree: &'a Tree,
    names: &'a Names,
    /// The variables whose present value may yet be read.
    live: FixedBitSet,
    last_reads: EntitySet<NodeId>,
}

impl Walk<'_> {
    fn visit(&mut self, id: NodeId) {
        let (form, variable) = (&self.tree.nodes[id].form, self.names.variable_of[id].index());
        match *form {
            Form::Read(_) if !self.live.put(variable) => _ = self.last_reads.insert(id),
            Form::Assign(..) | Form::Declare(_) => self.live.remove(variable),
            Form::Return(_) => self.live.clear(),
            Form::If(condition, then, otherwise) => {
                let before_then = self.branch(then);
                self.visit(otherwise);
                self.live.union_with(&before_then);
                return self.visit(condition);
            }
            Form::Logic { left, right, .. } => return self.guarded(left, right),
            Form::While(condition, body) => {
                self.revive(id);
                return self.guarded(condition, body);
            }
            _ => {}
        }
        for child in form.children().into_iter().rev() {
            self.visit(child);
        }
    }

    /// Gives what is live before the node, and leaves what is live after it.
    fn branch(&mut self, id: NodeId) -> FixedBitSet {
        let after = self.live.clone();
        self.visit(id);
        std::mem::replace(&mut self.live, after)
    }

    fn guarded(&mut self, condition: NodeId, skippable: NodeId) {
        let before = self.branch(skippable);
        self.live.union_with(&before);
        self.visit(condition);
    }

    /// Whatever a loop reads, its next iteration may read again.
    fn revive(&mut self, id: NodeId) {
        let mut unseen = vec![id];
        while let Some(id) = unseen.pop() {
            match &self.tree.nodes[id].form {
                Form::Read(_) => self.live.insert(self.names.variable_of[id].index()),
                form => unseen.extend(form.children()),
            }
        }
    }
}
