//! Every pass, under the name that the command line knows it by.

use retrocc_flow::Func;

use crate::calls::{base_cases, inline, specialize, tail_recursion};
use crate::loops::{induction, invariants, rotate, unroll};
use crate::lowering::{div_rem, sharing, yields};
use crate::memory::{addresses, loop_memory, narrow_data, promote, redundancy, set_once};
use crate::optimizer::Optimizer;
use crate::registers::{early_steps, rebase, sink};
use crate::tuning::Tuning;
use crate::values::{
    choices, common_work, conditions, constant_factors, dead_bits, division, narrow, thread_jumps,
};
use Work::{Function, Layout, Program};

#[derive(Clone, Copy, Debug)]
pub struct Pass {
    pub name: &'static str,
    work: Work,
}

#[derive(Clone, Copy, Debug)]
enum Work {
    /// It sees the whole program.
    Program(fn(&mut Optimizer<'_>)),
    /// It sees one function at a time, and tells whether it changed that.
    Function(fn(&mut Func, &Tuning) -> bool),
    /// It arranges one function at a time in a way that simplifying would undo.
    Layout(fn(&mut Func, &Tuning)),
}

pub const SIMPLIFY: Pass = pass("simplify", Program(|optimizer| optimizer.simplify_all()));
pub const YIELDS: Pass = pass("yields", Program(yields::run));
pub const SHARING: Pass = pass("sharing", Program(sharing::run));
/// Stands for the back end's own work, which [`optimize_and_expand`](crate::optimize_and_expand) is given.
pub const EXPAND: Pass = pass("expand", Program(|_| {}));
pub const DIV_REM: Pass = pass("div_rem", Program(div_rem::run));

pub const TAIL_RECURSION: Pass = pass("tail_recursion", Program(tail_recursion::run));
pub const INLINE: Pass = pass("inline", Program(inline::run));
pub const SPECIALIZE: Pass = pass("specialize", Program(specialize::run));
pub const BASE_CASES: Pass = pass("base_cases", Program(base_cases::run));

pub const ADDRESSES: Pass = pass("addresses", Program(addresses::run));
pub const PROMOTE: Pass = pass("promote", Program(promote::run));
pub const MEMORY: Pass = pass("memory", Program(redundancy::run));
pub const SET_ONCE: Pass = pass("set_once", Program(set_once::run));
pub const NARROW_DATA: Pass = pass("narrow_data", Program(narrow_data::run));
pub const LOOP_MEMORY: Pass = pass("loop_memory", Program(loop_memory::run));

pub const CONDITIONS: Pass = pass("conditions", Function(conditions::run));
pub const NARROW: Pass = pass("narrow", Program(narrow::run));
pub const THREAD_JUMPS: Pass = pass("thread_jumps", Function(thread_jumps::run));
pub const CHOICES: Pass = pass("choices", Function(choices::run));
pub const DEAD_BITS: Pass = pass("dead_bits", Program(dead_bits::run));
pub const COMMON_WORK: Pass = pass("common_work", Function(common_work::run));
pub const DIVISION: Pass = pass("division", Program(division::run));
pub const CONSTANT_FACTORS: Pass = pass("constant_factors", Function(constant_factors::run));

pub const ROTATE: Pass = pass("rotate", Function(rotate::run));
pub const INVARIANTS: Pass = pass("invariants", Program(invariants::run));
pub const UNROLL: Pass = pass("unroll", Program(unroll::run));
pub const INDUCTION: Pass = pass("induction", Program(induction::run));

pub const SINK: Pass = pass("sink", Layout(sink::run));
pub const EARLY_STEPS: Pass = pass("early_steps", Layout(early_steps::run));
pub const REBASE: Pass = pass("rebase", Layout(rebase::run));

/// For how long memory may lag behind the source, where a pass has taken a store away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lag {
    /// A later store of the block makes up for it.
    RestOfBlock,
    /// It is made when its loop ends, or a loop that holds no other.
    Loop,
    /// Nothing makes up for it.
    ForEver,
}

impl Lag {
    /// That of the pass with this name. Any other pass keeps every store that can run, in its order.
    pub fn of(pass: &str) -> Option<Lag> {
        let lags = [
            (MEMORY, Lag::RestOfBlock),
            (LOOP_MEMORY, Lag::Loop),
            (PROMOTE, Lag::ForEver),
            (ADDRESSES, Lag::ForEver),
        ];
        lags.into_iter().find(|(known, _)| known.name == pass).map(|(_, lag)| lag)
    }
}

const fn pass(name: &'static str, work: Work) -> Pass {
    Pass { name, work }
}

impl Pass {
    pub fn run(self, optimizer: &mut Optimizer<'_>) {
        let tuning = optimizer.tuning;
        match self.work {
            Program(run) => run(optimizer),
            Function(run) => optimizer.improve_each(|_, func, _| run(func, tuning)),
            Layout(run) => optimizer.edit_each(|func| run(func, tuning)),
        }
        optimizer.finish_pass(self.name);
    }
}
