//! Finds what later steps still read of the things that Myra keeps out of sight: the status, the
//! status variable, and the values that `'` brings back. Only those are stored, or passed to and
//! from functions.

use std::collections::BTreeSet;

use crate::code::{Body, Op, Process};
use crate::words::Word;

/// How far above the top of the stack `'` can reach.
const UNPOP_LIMIT: usize = 64;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Needs {
    pub status: bool,
    /// The status variable.
    pub kept: bool,
    /// How many places above the top of the stack.
    pub above: usize,
}

impl Needs {
    fn join(self, other: Needs) -> Needs {
        Needs {
            status: self.status || other.status,
            kept: self.kept || other.kept,
            above: self.above.max(other.above),
        }
    }
}

impl Body {
    pub fn needs_after(&self, index: usize) -> Needs {
        self.successors(index).map(|next| self.needs[next]).fold(Needs::default(), Needs::join)
    }
}

pub fn find(process: &mut Process) {
    let bodies = &mut process.bodies;
    let predecessors: Vec<Vec<Vec<usize>>> = bodies.iter().map(Body::predecessors).collect();
    let mut calls = vec![Vec::new(); bodies.len()];
    let mut returns = vec![Vec::new(); bodies.len()];
    let mut pending = BTreeSet::new();
    for (number, body) in bodies.iter_mut().enumerate() {
        body.needs = vec![Needs::default(); body.steps.len()];
        for (index, op) in body.ops().enumerate() {
            pending.insert((number, index));
            match op {
                Op::Call(callee) => calls[callee].push((number, index)),
                Op::Return => returns[number].push((number, index)),
                _ => {}
            }
        }
    }
    while let Some((number, index)) = pending.pop_last() {
        let after = bodies[number].needs_after(index);
        let before = match bodies[number].steps[index].op {
            Op::Return => bodies[number].exit_needs,
            Op::Call(called) => {
                // What the function cannot change stays with the caller.
                let callee = &mut bodies[called];
                let given = Needs {
                    status: after.status && callee.sets_status,
                    kept: after.kept && callee.sets_kept,
                    ..after
                };
                if callee.exit_needs.join(given) != callee.exit_needs {
                    callee.exit_needs = callee.exit_needs.join(given);
                    pending.extend(&returns[called]);
                }
                callee.needs[0].join(Needs {
                    status: after.status && !given.status,
                    kept: after.kept && !given.kept,
                    above: 0,
                })
            }
            op => before(op, after),
        };
        if std::mem::replace(&mut bodies[number].needs[index], before) != before {
            pending.extend(predecessors[number][index].iter().map(|&earlier| (number, earlier)));
            pending.extend(if index == 0 { &calls[number][..] } else { &[] });
        }
    }
}

fn before(op: Op, after: Needs) -> Needs {
    let (takes, gives) = op.effect();
    let above = if after.above > 0 || op == Op::Word(Word::Unpop) {
        (after.above + gives).saturating_sub(takes).min(UNPOP_LIMIT)
    } else {
        0
    };
    let (status, kept) = match op {
        Op::If(_) => (true, after.kept),
        Op::Word(Word::Test) => (false, after.kept),
        Op::Word(Word::TestAndKeep) => (false, false),
        Op::Word(Word::Retest) => (false, after.kept || after.status),
        Op::Word(Word::Save) => (after.status, true),
        Op::Word(Word::Restore) => (after.status, false),
        _ => (after.status, after.kept),
    };
    Needs { status, kept, above }
}
