//! Which registers cannot share a place, and the merging of copies that can.

use crate::chip::Chip;
use crate::liveness::{Liveness, RegSet};
use crate::mir::{Exit, Op, Proc, Reg, Src};

/// For each register, those that hold something else while it is needed.
pub fn neighbours(proc: &Proc, liveness: &Liveness, chip: &Chip<'_>) -> Vec<Vec<Reg>> {
    let mut neighbours: Vec<Vec<Reg>> = vec![Vec::new(); proc.reg_count as usize];
    let mut separate = |a: Reg, b: Reg| {
        if a != b && !a.is_flag() && !b.is_flag() {
            neighbours[a.index()].push(b);
            neighbours[b.index()].push(a);
        }
    };
    let mut live = RegSet::new(proc);
    for &block in &proc.layout {
        liveness.walk(proc, block, chip, &mut live, |index, live| {
            let op = &proc.blocks[block].insts[index].op;
            op.each_write(|written| {
                let is_same = |other: Reg| *op == Op::Move(written, Src::Reg(other));
                live.members()
                    .iter()
                    .filter(|&&other| !is_same(other))
                    .for_each(|&other| separate(written, other));
                op.each_write(|other| separate(written, other));
            });
        });
    }
    for &param in &proc.params {
        liveness.at_start(0).iter().chain(&proc.params).for_each(|&other| separate(param, other));
    }
    for list in &mut neighbours {
        list.sort_unstable();
        list.dedup();
        list.shrink_to_fit();
    }
    neighbours
}

fn root(merged_into: &[Reg], mut reg: Reg) -> Reg {
    while merged_into[reg.index()] != reg {
        reg = merged_into[reg.index()];
    }
    reg
}

/// Gives both sides of a copy one name wherever they do not interfere, the most frequent copies first.
/// Among equals, those on a way back lead: a variable then keeps its register all round its loop.
pub fn coalesce(proc: &mut Proc, chip: &Chip<'_>) {
    let mut neighbours = neighbours(proc, &Liveness::new(proc, chip), chip);
    let mut copies: Vec<((u32, bool), Reg, Reg)> = Vec::new();
    let mut is_passed = vec![false; proc.blocks.len()];
    for &id in &proc.layout {
        is_passed[id] = true;
        let block = &proc.blocks[id];
        let goes_back = matches!(block.exit, Exit::Jump(to) if is_passed[to]);
        copies.extend(block.insts.iter().filter_map(|inst| match inst.op {
            Op::Move(to, Src::Reg(from)) if to.is_virtual() && from.is_virtual() => {
                Some(((block.weight, goes_back), to, from))
            }
            _ => None,
        }));
    }
    copies.sort_by_key(|copy| std::cmp::Reverse(copy.0));
    let mut merged_into: Vec<Reg> = (0..proc.reg_count).map(Reg).collect();
    for (_, a, b) in copies {
        let mut pair = [root(&merged_into, a), root(&merged_into, b)];
        pair.sort_by_key(|reg| neighbours[reg.index()].len());
        let [smaller, larger] = pair;
        if smaller != larger
            && neighbours[smaller.index()].iter().all(|&other| root(&merged_into, other) != larger)
        {
            merged_into[smaller.index()] = larger;
            let moved = std::mem::take(&mut neighbours[smaller.index()]);
            neighbours[larger.index()].extend(moved);
        }
    }
    proc.rename(&|reg| root(&merged_into, reg));
}
