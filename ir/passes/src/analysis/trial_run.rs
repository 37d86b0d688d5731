//! Counts the iterations of a loop by running what its test depends on, where that starts from
//! constants. So it knows a loop over a mask, which has no counter.
//!
//! ```text
//! for (mask = 0x80; mask != 0; mask >>= 1)    =>    8 iterations
//! ```

use retrocc_flow::analysis::{Cfg, Definitions, Loop, Loops};
use retrocc_flow::{BlockId, Func, Op, Operand};

/// How many operators deep a value is followed.
const DEPTH_LIMIT: usize = 4;

/// A test that each iteration makes, and how many times it is made. It fails the last time.
#[derive(Clone, Copy)]
pub struct Ending {
    pub block: BlockId,
    /// The index of the edge that stays in the loop.
    pub stays: usize,
    pub count: u32,
}

struct Iteration<'a> {
    func: &'a Func,
    definitions: &'a Definitions,
    header: BlockId,
    /// The header's parameters, where they are known.
    params: Vec<Option<i32>>,
}

impl Iteration<'_> {
    fn value(&self, operand: Operand, depth: usize) -> Option<i32> {
        let Operand::Value(value) = operand else { return operand.constant() };
        if let Some(index) = self.func.blocks[self.header].params.iter().position(|&it| it == value)
        {
            return self.params[index];
        }
        let inst = self.definitions.inst(self.func, operand)?;
        let arg = |index: usize| self.value(inst.args[index], depth.checked_sub(1)?);
        match inst.op {
            Op::Unary(op) => Some(op.apply(arg(0)?)),
            Op::Binary(op) => Some(op.apply(arg(0)?, arg(1)?)),
            _ => None,
        }
    }

    /// Goes into the header along an edge.
    fn follow(&mut self, (from, edge): (BlockId, usize)) {
        let args = self.func.blocks[from].exit.edges[edge].args.iter();
        self.params = args.map(|&arg| self.value(arg, DEPTH_LIMIT)).collect();
    }
}

/// How an innermost loop ends, if it does so within `most` iterations.
pub fn ending(
    func: &Func,
    (cfg, loops, definitions): (&Cfg, &Loops, &Definitions),
    inner: &Loop,
    most: u32,
) -> Option<Ending> {
    let (&[entry], &[back]) = (&inner.entries[..], &inner.back_edges[..]) else { return None };
    let run = |(block, leaves): (BlockId, usize)| {
        let stays = 1usize.checked_sub(leaves).filter(|_| cfg.dominates(block, inner.latch()))?;
        let (op, a, b) = func.blocks[block].exit.condition(stays)?;
        let params = vec![None; func.blocks[inner.header].params.len()];
        let mut iteration = Iteration { func, definitions, header: inner.header, params };
        iteration.follow(entry);
        for count in 1..=most {
            if op.apply(iteration.value(a, DEPTH_LIMIT)?, iteration.value(b, DEPTH_LIMIT)?) == 0 {
                return Some(Ending { block, stays, count });
            }
            iteration.follow(back);
        }
        None
    };
    loops.exits(func, inner).into_iter().find_map(run)
}
