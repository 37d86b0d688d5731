//! The order of a function's blocks, their predecessors, and their dominators.

use std::sync::OnceLock;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use smallvec::SmallVec;

use crate::{BlockId, Func};

/// The control-flow graph of the blocks that can be reached.
#[derive(Debug)]
pub struct Cfg {
    order: Vec<BlockId>,
    nodes: PrimaryMap<BlockId, Node>,
    /// Found when first asked for, as tidying up has no use for it.
    tree: OnceLock<Tree>,
}

#[derive(Debug, Default)]
struct Node {
    position: Option<u32>,
    predecessors: SmallVec<[(BlockId, usize); 2]>,
}

/// The dominator tree.
type Tree = PrimaryMap<BlockId, Branch>;

#[derive(Debug, Default)]
struct Branch {
    dominator: Option<BlockId>,
    children: SmallVec<[BlockId; 4]>,
    /// Its number in a walk of the tree.
    preorder: u32,
    /// How many blocks it dominates, itself included.
    subtree_size: u32,
}

impl Cfg {
    /// The graph of `func`.
    pub fn new(func: &Func) -> Cfg {
        let order = reverse_postorder(func);
        let mut nodes: PrimaryMap<BlockId, Node> =
            func.blocks.keys().map(|_| Node::default()).collect();
        for (position, &block) in (0..).zip(&order) {
            nodes[block].position = Some(position);
            for (index, next) in func.blocks[block].successors().enumerate() {
                nodes[next].predecessors.push((block, index));
            }
        }
        Cfg { order, nodes, tree: OnceLock::new() }
    }

    /// The blocks in reverse postorder: each after its predecessors, but for loops.
    pub fn order(&self) -> &[BlockId] {
        &self.order
    }

    /// Whether the entry leads to `block`.
    pub fn is_reachable(&self, block: BlockId) -> bool {
        self.position(block).is_some()
    }

    /// Whether an edge goes against the order. Every cycle has one that does.
    pub fn goes_back(&self, from: BlockId, to: BlockId) -> bool {
        self.position(to) <= self.position(from)
    }

    /// Whether an edge goes back to `block`: it heads a loop, or is an entry of some other cycle.
    pub fn is_header(&self, block: BlockId) -> bool {
        self.predecessors(block).iter().any(|&(from, _)| self.goes_back(from, block))
    }

    /// The edges into `block`, each as its block and its index there.
    pub fn predecessors(&self, block: BlockId) -> &[(BlockId, usize)] {
        self.nodes.get(block).map_or(&[], |node| &node.predecessors)
    }

    /// The nearest other block that every way to `block` passes.
    pub fn dominator(&self, block: BlockId) -> Option<BlockId> {
        self.tree().get(block)?.dominator
    }

    /// The blocks whose nearest dominator is `block`, in order.
    pub fn children(&self, block: BlockId) -> &[BlockId] {
        self.tree().get(block).map_or(&[], |branch| &branch.children)
    }

    /// Whether every way to `block` passes `above`.
    pub fn dominates(&self, above: BlockId, block: BlockId) -> bool {
        let tree = self.tree();
        let (Some(above), Some(block)) = (tree.get(above), tree.get(block)) else { return false };
        (above.preorder..above.preorder + above.subtree_size).contains(&block.preorder)
    }

    /// For each block, the joins at which its dominance ends.
    pub(crate) fn frontiers(&self) -> SecondaryMap<BlockId, Vec<BlockId>> {
        let mut frontiers: SecondaryMap<BlockId, Vec<BlockId>> = SecondaryMap::new();
        for &join in &self.order {
            for &(from, _) in self.predecessors(join) {
                let mut runner = Some(from);
                while let Some(block) = runner
                    && runner != self.dominator(join)
                {
                    if frontiers[block].last() == Some(&join) {
                        break;
                    }
                    frontiers[block].push(join);
                    runner = self.dominator(block);
                }
            }
        }
        frontiers
    }

    /// A block that was added since the graph was made counts as one that cannot be reached.
    fn position(&self, block: BlockId) -> Option<u32> {
        self.nodes.get(block)?.position
    }

    fn tree(&self) -> &Tree {
        self.tree.get_or_init(|| {
            let mut tree: Tree = self.nodes.keys().map(|_| Branch::default()).collect();
            self.find_dominators(&mut tree);
            self.number(&mut tree);
            tree
        })
    }

    /// The iteration of Cooper, Harvey and Kennedy.
    fn find_dominators(&self, tree: &mut Tree) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &block in &self.order[1..] {
                // Late predecessors come first, which keeps the walks up the tree short.
                let sources = self.predecessors(block).iter().rev().map(|&(from, _)| from);
                let settled =
                    sources.filter(|&from| from == Func::ENTRY || tree[from].dominator.is_some());
                let common = settled.reduce(|a, b| self.common_dominator(tree, a, b));
                changed |= std::mem::replace(&mut tree[block].dominator, common) != common;
            }
        }
    }

    /// The nearest block that dominates both.
    fn common_dominator(&self, tree: &Tree, mut a: BlockId, mut b: BlockId) -> BlockId {
        while a != b {
            let later = if self.goes_back(a, b) { &mut a } else { &mut b };
            *later = tree[*later].dominator.unwrap_or(Func::ENTRY);
        }
        a
    }

    fn number(&self, tree: &mut Tree) {
        for &block in self.order.iter().rev() {
            tree[block].subtree_size += 1;
            if let Some(parent) = tree[block].dominator {
                tree[parent].subtree_size += tree[block].subtree_size;
            }
        }
        tree[Func::ENTRY].preorder = 1;
        for &block in &self.order {
            let Some(parent) = tree[block].dominator else { continue };
            tree[block].preorder = match tree[parent].children.last() {
                Some(&elder) => tree[elder].preorder + tree[elder].subtree_size,
                None => tree[parent].preorder + 1,
            };
            tree[parent].children.push(block);
        }
    }
}

fn reverse_postorder(func: &Func) -> Vec<BlockId> {
    let mut order = Vec::with_capacity(func.blocks.len());
    let mut seen: SecondaryMap<BlockId, bool> = SecondaryMap::new();
    seen.resize(func.blocks.len());
    let mut path = Vec::with_capacity(func.blocks.len());
    path.push((Func::ENTRY, func.blocks[Func::ENTRY].successors()));
    while let Some((block, successors)) = path.last_mut() {
        // The last edge is walked first, so that the first comes first in the result.
        match successors.rfind(|&next| !seen[next]) {
            Some(next) => {
                seen[next] = true;
                path.push((next, func.blocks[next].successors()));
            }
            None => {
                order.push(*block);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}
