//! The natural loops of a function. A cycle with several entries is not among them.

use cranelift_entity::SecondaryMap;

use super::Cfg;
use crate::{BlockId, Func};

/// A loop with one entry.
#[derive(Clone, Debug)]
pub struct Loop {
    /// The block that it is entered at.
    pub header: BlockId,
    /// Its blocks, those of inner loops too, in the graph's order.
    pub blocks: Vec<BlockId>,
    /// The edges from inside it to the header.
    pub back_edges: Vec<(BlockId, usize)>,
    /// The edges from outside it to the header.
    pub entries: Vec<(BlockId, usize)>,
    /// The index of the loop around it.
    pub parent: Option<usize>,
    /// Whether no loop lies inside it.
    pub is_innermost: bool,
}

impl Loop {
    /// The block that it is entered from, if it has only one entry.
    pub fn preheader(&self) -> BlockId {
        let (from, _) = self.entries[0];
        from
    }

    /// The block that ends an iteration, if it has only one back edge.
    pub fn latch(&self) -> BlockId {
        let (from, _) = self.back_edges[0];
        from
    }
}

/// All the loops of a function.
#[derive(Debug)]
pub struct Loops {
    /// Each comes before the loops around it.
    pub list: Vec<Loop>,
    innermost: SecondaryMap<BlockId, Option<usize>>,
}

impl Loops {
    /// The loops of the function that `cfg` describes.
    pub fn new(cfg: &Cfg) -> Loops {
        let mut loops = Loops { list: Vec::new(), innermost: SecondaryMap::new() };
        for &header in cfg.order().iter().rev().filter(|&&block| cfg.is_header(block)) {
            let (back_edges, entries): (Vec<_>, Vec<_>) = cfg
                .predecessors(header)
                .iter()
                .partition(|&&(from, _)| cfg.dominates(header, from));
            if !back_edges.is_empty() {
                loops.add(
                    cfg,
                    Loop {
                        header,
                        blocks: Vec::new(),
                        back_edges,
                        entries,
                        parent: None,
                        is_innermost: true,
                    },
                );
            }
        }
        for &block in cfg.order() {
            let mut around = loops.innermost[block];
            while let Some(index) = around {
                loops.list[index].blocks.push(block);
                around = loops.list[index].parent;
            }
        }
        loops
    }

    /// Walks back from the ends of a loop to its header, over the loops inside it.
    fn add(&mut self, cfg: &Cfg, mut new: Loop) {
        let index = self.list.len();
        self.innermost[new.header] = Some(index);
        let mut pending = new.back_edges.clone();
        while let Some((block, _)) = pending.pop() {
            let mut outermost = self.innermost[block];
            while let Some(parent) = outermost.and_then(|inner| self.list.get(inner)?.parent) {
                outermost = Some(parent);
            }
            match outermost {
                Some(inner) if inner == index => {}
                Some(inner) => {
                    new.is_innermost = false;
                    self.list[inner].parent = Some(index);
                    pending.extend(&self.list[inner].entries);
                }
                None => {
                    self.innermost[block] = Some(index);
                    pending.extend(cfg.predecessors(block));
                }
            }
        }
        self.list.push(new);
    }

    /// The indexes of the loops that hold `block`, from the innermost outward.
    pub fn around(&self, block: BlockId) -> impl Iterator<Item = usize> {
        std::iter::successors(self.innermost[block], |&index| self.list[index].parent)
    }

    /// How many loops hold `block`.
    pub fn depth(&self, block: BlockId) -> usize {
        self.around(block).count()
    }

    /// Whether `block` lies in `of`.
    pub fn contains(&self, of: &Loop, block: BlockId) -> bool {
        self.around(block).any(|index| self.list[index].header == of.header)
    }

    /// The blocks of a loop, without those of the loops inside it.
    pub fn own_blocks(&self, of: &Loop) -> impl Iterator<Item = BlockId> {
        let is_own = |block: &BlockId| self.innermost[*block] == self.innermost[of.header];
        of.blocks.iter().copied().filter(is_own)
    }

    /// An order to write the blocks in: the graph's, but with each loop in one piece.
    pub fn layout(&self, cfg: &Cfg) -> Vec<BlockId> {
        let mut order = Vec::new();
        let mut placed = cranelift_entity::EntitySet::new();
        let mut open = vec![cfg.order().iter()];
        while let Some(blocks) = open.last_mut() {
            let Some(&block) = blocks.find(|&&block| placed.insert(block)) else {
                open.pop();
                continue;
            };
            order.push(block);
            let headed = self.innermost[block]
                .map(|index| &self.list[index])
                .filter(|inner| inner.header == block);
            open.extend(headed.map(|inner| inner.blocks.iter()));
        }
        order
    }

    /// A guess at how often a block runs, where the entry counts 2.
    pub fn frequency(&self, cfg: &Cfg, block: BlockId) -> u32 {
        let is_in_every_iteration = |index: usize| {
            self.list[index].back_edges.iter().all(|&(from, _)| cfg.dominates(block, from))
        };
        let always = 2 << (3 * self.depth(block).min(5));
        if self.innermost[block].is_none_or(is_in_every_iteration) { always } else { always / 2 }
    }

    /// The edges that leave a loop.
    pub fn exits(&self, func: &Func, of: &Loop) -> Vec<(BlockId, usize)> {
        let leaving = |&block: &BlockId| {
            let edges = func.blocks[block].successors().enumerate();
            edges
                .filter(|&(_, next)| !self.contains(of, next))
                .map(move |(index, _)| (block, index))
        };
        of.blocks.iter().flat_map(leaving).collect()
    }
}
