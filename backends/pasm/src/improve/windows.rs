//! Moves instructions into the time that a cog would spend waiting for the hub.
//!
//! A cog's turn comes every 16 clocks and an access takes 8, so two instructions between two
//! accesses are free, and so are six, or ten.

use crate::code::{Inst, Mnemonic, Reg};

/// How far an instruction is moved.
const REACH: usize = 10;

fn is_access(inst: &Inst) -> bool {
    inst.mnemonic().is_some_and(Mnemonic::is_hub_access)
}

/// Whether it only computes, and nothing outside the cog can tell when.
fn is_movable(inst: &Inst) -> bool {
    inst.mnemonic().is_some_and(Mnemonic::is_arithmetic)
        && !inst.reads().chain(inst.writes()).any(|reg| matches!(reg, Reg::Special(_)))
}

fn are_independent(a: &Inst, b: &Inst) -> bool {
    let disturbs = |a: &Inst, b: &Inst| {
        a.writes().any(|reg| b.mentions(reg)) || a.effects.meets(b.flags_read().with(b.effects))
    };
    !disturbs(a, b) && !disturbs(b, a)
}

pub fn fill_hub_windows(code: &mut [Inst]) {
    for run in code.split_mut(|inst| !is_access(inst) && !is_movable(inst)) {
        let Some(mut previous) = run.iter().position(is_access) else { continue };
        let mut is_first = true;
        while let Some(gap) = run[previous + 1..].iter().position(is_access) {
            let mut next = previous + 1 + gap;
            for _ in 0..(6 - gap % 4) % 4 {
                if is_first && sink(run, previous) {
                    previous -= 1;
                } else if raise(run, next) {
                    next += 1;
                }
            }
            (previous, is_first) = (next, false);
        }
    }
}

/// Moves an instruction from before the access at `index` to just after it.
fn sink(run: &mut [Inst], index: usize) -> bool {
    let can_move = |&from: &usize| {
        run[from + 1..=index].iter().all(|other| are_independent(&run[from], other))
    };
    let found = (0..index).rev().take(REACH).find(can_move);
    found.inspect(|&from| run[from..=index].rotate_left(1)).is_some()
}

/// Moves an instruction from after the access at `index` to just before it.
fn raise(run: &mut [Inst], index: usize) -> bool {
    let can_move = |&from: &usize| {
        is_movable(&run[from])
            && run[index..from].iter().all(|other| are_independent(&run[from], other))
    };
    let found = (index + 1..run.len()).take(REACH).find(can_move);
    found.inspect(|&from| run[index..=from].rotate_right(1)).is_some()
}
