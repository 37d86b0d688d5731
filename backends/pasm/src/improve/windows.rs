//! Instruction scheduling, like the filling of delay slots: moves instructions into the time that a
//! cog would spend waiting for the hub.
//!
//! A cog's turn comes every 16 clocks and an access takes 8, so two instructions between two
//! accesses are free, and so are six, or ten.
//!
//! ```text
//! rdlong a, p                 rdlong a, p
//! rdlong b, q         =>      add    p, #4
//! add    p, #4                add    n, #1
//! add    n, #1                rdlong b, q
//! ```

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

/// Instructions that are about to change their order are no place to stop at.
fn blur(code: &mut [Inst]) -> &mut [Inst] {
    code.iter_mut().for_each(|inst| inst.span = inst.span.at_start());
    code
}

/// `place` gives one answer for all the registers that are bound to be the same one.
pub fn fill_hub_windows(code: &mut [Inst], place: impl Fn(Reg) -> Reg) {
    let disturbs = |a: &Inst, b: &Inst| {
        a.writes()
            .any(|written| b.reads().chain(b.writes()).any(|reg| place(reg) == place(written)))
            || a.effects.meets(b.flags_read().with(b.effects))
    };
    let can_pass = |inst: &Inst, others: &[Inst]| {
        others.iter().all(|other| !disturbs(inst, other) && !disturbs(other, inst))
    };
    for run in code.split_mut(|inst| !is_access(inst) && !is_movable(inst)) {
        let Some(mut previous) = run.iter().position(is_access) else { continue };
        // Only the first access has instructions before it that fill no gap yet.
        let mut may_sink = true;
        while let Some(gap) = run[previous + 1..].iter().position(is_access) {
            let mut next = previous + 1 + gap;
            for _ in 0..(6 - gap % 4) % 4 {
                let sinks =
                    |&from: &usize| may_sink && can_pass(&run[from], &run[from + 1..=previous]);
                let rises = |&from: &usize| {
                    is_movable(&run[from]) && can_pass(&run[from], &run[next..from])
                };
                if let Some(from) = (0..previous).rev().take(REACH).find(sinks) {
                    blur(&mut run[from..=previous]).rotate_left(1);
                    previous -= 1;
                } else if let Some(from) = (next + 1..run.len()).take(REACH).find(rises) {
                    blur(&mut run[next..=from]).rotate_right(1);
                    next += 1;
                }
            }
            (previous, may_sink) = (next, false);
        }
    }
}
