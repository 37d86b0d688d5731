//! Gives each value a slot.
//!
//! Functions are done callees first. The slots of a function lie over those of its callees: only a
//! value that lives across a call stays above all that the call may change. The slots that its
//! parameters and results happen to get are its calling convention.

mod interference;
mod liveness;
mod prepare;
mod recursion;
pub mod spill;

use std::sync::Arc;

use crate::code::{Inst, Reg};
use crate::improve;
use crate::symbols::Symbol;
use interference::Graph;

#[derive(Clone)]
pub struct Virtual {
    pub name: Option<Arc<str>>,
    /// The slot that a calling convention demands.
    pub slot: Option<u32>,
}

/// Code over virtual registers.
#[derive(Default)]
pub struct Function {
    pub code: Vec<Inst>,
    pub virtuals: Vec<Virtual>,
    pub params: Vec<Reg>,
    pub results: Vec<Reg>,
}

pub struct Convention {
    pub params: Vec<u32>,
    pub results: Vec<u32>,
    /// As in a [`Call`](crate::code::Call).
    pub slots: Option<u32>,
}

fn number(reg: Reg) -> Option<usize> {
    match reg {
        Reg::Virtual(number) => Some(number as usize),
        _ => None,
    }
}

impl Function {
    /// Replaces each virtual register, and drops the copies that have become idle.
    fn rename(&mut self, mut replacement: impl FnMut(usize) -> Reg) {
        let mut change = |reg: &mut Reg| *reg = number(*reg).map_or(*reg, &mut replacement);
        self.code.iter_mut().for_each(|inst| inst.for_each_reg(&mut change));
        self.params.iter_mut().chain(&mut self.results).for_each(change);
        let is_idle = |(to, from): (Reg, Reg)| to == from && !matches!(to, Reg::Special(_));
        self.code.retain(|inst| !inst.as_copy().is_some_and(is_idle));
    }
}

/// The code over slots, and the convention for its callers.
pub fn allocate(
    mut function: Function,
    stack_pointer: Symbol,
    favors_speed: bool,
) -> (Vec<Inst>, Convention) {
    prepare::use_fixed_registers(&mut function);
    prepare::drop_dead_and_commute(&mut function);
    recursion::save_around_calls(&mut function, stack_pointer);
    Graph::new(&function).coalesce(&mut function);
    if favors_speed {
        let demanded = |reg| function.virtuals[number(reg)?].slot;
        improve::fill_hub_windows(&mut function.code, |reg| demanded(reg).map_or(reg, Reg::Slot));
    }
    let slots = Graph::new(&function).color(&function);
    for inst in &mut function.code {
        let name = |reg: Option<Reg>| function.virtuals[number(reg?)?].name.clone();
        inst.names = [name(inst.dest.reg()), name(inst.source.reg())];
    }
    let slots_of =
        |regs: &[Reg]| regs.iter().filter_map(|&reg| Some(slots[number(reg)?])).collect();
    let (params, results) = (slots_of(&function.params), slots_of(&function.results));
    let mut count = 0;
    function.rename(|number| {
        count = count.max(slots[number] + 1);
        Reg::Slot(slots[number])
    });
    let called = function.code.iter().filter_map(|inst| inst.call()?.slots);
    let slots = Some(called.fold(count, u32::max));
    (function.code, Convention { params, results, slots })
}
