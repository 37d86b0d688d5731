//! Branch optimization, for machine code whose copies have been merged: redundant comparisons go,
//! what both ways share is hoisted, and blocks are placed so that fewer jumps are needed.
//!
//! ```text
//! dec   n                     dec   n
//! cpi   n, 0          =>      brne  loop
//! brne  loop
//!
//! if bit 0 of a                       lsr   a
//! then lsr a; ...     =>              if carry
//! else lsr a; ...                     then ... else ...
//! ```

use crate::chip::Chip;
use crate::liveness::Liveness;
use crate::mir::{Alu, Block, Byte, Exit, Flag, Inst, Op, Proc, Reg, RegBit, Src, Test, Unary};

/// The most moves that a way which does not need them may have to make, for the sake of speed.
const EARLY_MOVES: usize = 2;

pub fn run(proc: &mut Proc, liveness: &Liveness, chip: &Chip<'_>) {
    let mut entries = vec![0; proc.blocks.len()];
    proc.blocks.iter().flat_map(Block::successors).for_each(|&next| entries[next] += 1);
    let mut positions = vec![0; proc.blocks.len()];
    proc.layout.iter().enumerate().for_each(|(position, &block)| positions[block] = position);
    let zeros: Vec<Reg> = proc
        .constants
        .iter()
        .filter(|&&(_, byte)| byte == Byte::Number(0))
        .map(|&(reg, _)| reg)
        .collect();
    let mut branches =
        Branches { proc, liveness, entries, positions, favors_speed: chip.favors_speed };
    for block in branches.proc.layout.clone() {
        reuse_flags(&mut branches.proc.blocks[block], &zeros);
        if branches.copy_to_port(block, chip).or_else(|| branches.shift_out(block)).is_none() {
            (0..2).find_map(|side| branches.move_early(block, side));
        }
    }
    let Branches { entries, .. } = branches;
    proc.layout.retain(|&block| block == 0 || entries[block] > 0);
    place_before_targets(proc);
}

/// Moves a block that a branch leads to, and that ends by jumping forward, to just before its
/// target, if nothing else runs into that.
fn place_before_targets(proc: &mut Proc) {
    let mut before: Vec<Option<usize>> = vec![None; proc.blocks.len()];
    proc.layout.windows(2).for_each(|pair| before[pair[1]] = Some(pair[0]));
    let mut is_placed = vec![false; proc.blocks.len()];
    let mut waiting: Vec<Option<usize>> = vec![None; proc.blocks.len()];
    for block in std::mem::take(&mut proc.layout) {
        is_placed[block] = true;
        let follows_branch = before[block]
            .is_some_and(|previous| matches!(proc.blocks[previous].exit, Exit::Branch(..)));
        let is_free = |target: usize| {
            let runs_in = |previous: usize| proc.blocks[previous].successors().contains(&target);
            !is_placed[target] && waiting[target].is_none() && !before[target].is_some_and(runs_in)
        };
        match proc.blocks[block].exit {
            Exit::Jump(target) if follows_branch && waiting[block].is_none() && is_free(target) => {
                waiting[target] = Some(block)
            }
            _ => proc.layout.extend(waiting[block].into_iter().chain([block])),
        }
    }
}

struct Branches<'a> {
    proc: &'a mut Proc,
    liveness: &'a Liveness,
    /// How many ways lead into each block.
    entries: Vec<usize>,
    /// Where each block is in the layout.
    positions: Vec<usize>,
    favors_speed: bool,
}

impl Branches<'_> {
    /// Where the test of a bit only decides whether a bit of a port is set or cleared, copies it.
    fn copy_to_port(&mut self, block: usize, chip: &Chip<'_>) -> Option<()> {
        let blocks = &mut self.proc.blocks;
        let Exit::Branch(Test::Bit(reg, tested), [then, otherwise]) = blocks[block].exit else {
            return None;
        };
        let ([first], [second]) = (&blocks[then].insts[..], &blocks[otherwise].insts[..]) else {
            return None;
        };
        let (Op::SetBit { address, bit, to }, span) = (first.op.clone(), first.span) else {
            return None;
        };
        let Exit::Jump(join) = blocks[then].exit else { return None };
        let is_port = chip.part.ports.iter().any(|it| [it.direction, it.output].contains(&address));
        let is_diamond = second.op == Op::SetBit { address, bit, to: !to }
            && blocks[otherwise].exit == Exit::Jump(join)
            && [self.entries[then], self.entries[otherwise]] == [1, 1];
        if !is_port || !is_diamond || chip.is_bare {
            return None;
        }
        let op =
            Op::CopyToPort { address, bit, from: RegBit { reg, bit: tested }, is_inverted: !to };
        blocks[block].insts.push(Inst { op, span });
        blocks[block].exit = Exit::Jump(join);
        for arm in [then, otherwise] {
            (blocks[arm].insts, blocks[arm].exit, self.entries[arm]) = (Vec::new(), Exit::Stop, 0);
        }
        self.entries[join] -= 1;
        Some(())
    }

    /// Where both ways from the test of a bit shift that bit out, shifts first and tests the carry.
    fn shift_out(&mut self, block: usize) -> Option<()> {
        let Exit::Branch(Test::Bit(reg, bit), targets) = self.proc.blocks[block].exit else {
            return None;
        };
        let (first, further): (&[Unary], Unary) = match bit {
            0 => (&[Unary::Lsr, Unary::Asr], Unary::Ror),
            7 => (&[Unary::Lsl], Unary::Rol),
            _ => return None,
        };
        let [a, b] = targets.map(|target| &self.proc.blocks[target].insts);
        let is_shift = |index: usize| match a[index].op {
            Op::Unary(op, _) if index == 0 => first.contains(&op),
            Op::Unary(op, _) => op == further,
            _ => false,
        };
        let mut shared =
            (0..a.len().min(b.len())).take_while(|&at| a[at].op == b[at].op && is_shift(at));
        let last = shared.find(|&index| a[index].op.writes(reg))?;
        if targets.iter().any(|&target| self.entries[target] > 1) {
            return None;
        }
        let [shift, _] = targets
            .map(|target| self.proc.blocks[target].insts.drain(..=last).collect::<Vec<Inst>>());
        self.proc.blocks[block].insts.extend(shift);
        self.proc.blocks[block].exit = Exit::Branch(Test::Flag(Flag::Carry), targets);
        Some(())
    }

    /// Where a way only makes moves and then needs a jump, makes them before the branch, which can
    /// then go straight on. Moves keep the flags.
    fn move_early(&mut self, block: usize, side: usize) -> Option<()> {
        let blocks = &self.proc.blocks;
        let Exit::Branch(test, mut targets) = blocks[block].exit else { return None };
        let (ramp, other) = (targets[side], targets[1 - side]);
        let Exit::Jump(onward) = blocks[ramp].exit else { return None };
        let is_harmless = |inst: &Inst| {
            matches!(inst.op, Op::Move(to, _) if to.is_virtual()
                && !self.liveness.at_start(other).contains(to)
                && !matches!(test, Test::Bit(tested, _) if tested == to))
        };
        let (here, there) = (self.positions[block], self.positions[onward]);
        let pays = there <= here
            || there != self.positions[ramp] + 1
                && (!self.favors_speed
                    || blocks[ramp].weight >= blocks[other].weight
                        && blocks[ramp].insts.len() <= EARLY_MOVES);
        let moves = &blocks[ramp].insts;
        if self.entries[ramp] != 1 || moves.is_empty() || !pays || !moves.iter().all(is_harmless) {
            return None;
        }
        let moves = std::mem::take(&mut self.proc.blocks[ramp].insts);
        (self.proc.blocks[ramp].exit, self.entries[ramp], targets[side]) = (Exit::Stop, 0, onward);
        self.proc.blocks[block].insts.extend(moves);
        self.proc.blocks[block].exit = Exit::Branch(test, targets);
        Some(())
    }
}

/// Drops a comparison with 0 where the instructions before it have set the zero flag alike.
fn reuse_flags(block: &mut Block, zeros: &[Reg]) -> Option<()> {
    if !matches!(block.exit, Exit::Branch(Test::Flag(Flag::Zero), _)) {
        return None;
    }
    let start = block.insts.iter().rposition(|inst| !matches!(inst.op, Op::Alu(Alu::Cpc, ..)))?;
    let (before, comparison) = block.insts.split_at(start);
    let before = &before[before.len().checked_sub(comparison.len())?..];
    let is_zero =
        |source: Src| source.reg().map_or(source == Src::ZERO, |reg| zeros.contains(&reg));
    let is_single = comparison.len() == 1;
    let is_repeated = before.iter().zip(comparison).all(|(setter, test)| {
        use Unary::{Asr, Com, Dec, Inc, Lsl, Lsr, Neg};
        let Op::Alu(compare, tested, limit) = test.op else { return false };
        let set = match (&setter.op, compare) {
            (&Op::Alu(Alu::Sub, set, _), Alu::Cp) | (&Op::Alu(Alu::Sbc, set, _), Alu::Cpc) => set,
            (&Op::Alu(Alu::Add | Alu::And | Alu::Or | Alu::Eor, set, _), Alu::Cp)
            | (&Op::Unary(Inc | Dec | Lsl | Lsr | Asr | Com | Neg, set), Alu::Cp)
                if is_single =>
            {
                set
            }
            _ => return false,
        };
        set == tested && is_zero(limit)
    });
    is_repeated.then(|| block.insts.truncate(start))
}
