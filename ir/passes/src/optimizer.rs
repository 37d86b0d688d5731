//! What a pass works through: the program, and the analyses of it that still hold.
//!
//! An analysis of the whole program is made when a pass first asks for it, and kept until the
//! program changes. Every way to change it is a method here, so none can be stale.

use std::cell::OnceCell;
use std::rc::Rc;

use retrocc_flow::analysis::{CallGraph, Ranges};
use retrocc_flow::{Func, FuncId, Unit};

use crate::analysis::AllData;
use crate::analysis::alias::Writes;
use crate::analysis::size::size;
use crate::cleanup::{compact, control_flow, simplify, unreachable};
use crate::tuning::Tuning;

pub struct Optimizer<'a> {
    unit: &'a mut Unit,
    pub tuning: &'a Tuning,
    analyses: Analyses,
    /// Whether the running pass may have changed the program.
    has_changed: bool,
    observer: Option<&'a mut Observer<'a>>,
}

type Observer<'a> = dyn FnMut(&str, &Unit) + 'a;

#[derive(Default)]
struct Analyses {
    calls: OnceCell<Rc<CallGraph>>,
    ranges: OnceCell<Rc<Ranges>>,
    writes: OnceCell<Rc<Writes>>,
}

impl<'a> Optimizer<'a> {
    pub fn new(unit: &'a mut Unit, tuning: &'a Tuning) -> Optimizer<'a> {
        Optimizer {
            unit,
            tuning,
            analyses: Analyses::default(),
            has_changed: false,
            observer: None,
        }
    }

    pub fn observed_by(self, observer: &'a mut Observer<'a>) -> Optimizer<'a> {
        Optimizer { observer: Some(observer), ..self }
    }

    /// Shows the observer the program as a pass has left it.
    pub fn show(&mut self, pass: &str) {
        if let Some(observer) = &mut self.observer {
            observer(pass, self.unit);
        }
    }

    pub fn unit(&self) -> &Unit {
        self.unit
    }

    pub fn calls(&self) -> Rc<CallGraph> {
        self.analyses.calls.get_or_init(|| CallGraph::new(self.unit).into()).clone()
    }

    pub fn ranges(&self) -> Rc<Ranges> {
        self.analyses.ranges.get_or_init(|| self.tuning.ranges(self.unit).into()).clone()
    }

    /// The ranges that tell indexes apart. Those from outside a function hardly ever help with that.
    pub fn local_ranges(&self) -> Ranges {
        Ranges::within_functions(self.unit, self.tuning.address_end)
    }

    pub fn writes(&self) -> Rc<Writes> {
        self.analyses.writes.get_or_init(|| Writes::new(self.unit, &self.calls()).into()).clone()
    }

    /// How many more instructions may be spent on speed.
    pub fn budget(&self) -> usize {
        let used = || self.unit.funcs.values().map(size).sum();
        if self.tuning.favors_speed() {
            self.tuning.instruction_budget.saturating_sub(used())
        } else {
            0
        }
    }

    /// The program, to change in any way.
    pub fn edit(&mut self) -> &mut Unit {
        (self.analyses, self.has_changed) = (Analyses::default(), true);
        self.unit
    }

    /// Lets `change` work on each function that is to be optimized.
    pub fn edit_each(&mut self, change: impl FnMut(&mut Func)) {
        let tuning = self.tuning;
        self.edit().funcs.values_mut().filter(|func| tuning.improves(func)).for_each(change);
    }

    /// The same for a `pass` that tells whether it has changed the function, which is then simplified.
    pub fn improve_each(&mut self, mut pass: impl FnMut(FuncId, &mut Func, &AllData) -> bool) {
        for id in self.unit.funcs.keys() {
            let Unit { funcs, data, .. } = &mut *self.unit;
            if self.tuning.improves(&funcs[id]) && pass(id, &mut funcs[id], data) {
                simplify::run(&mut funcs[id], data, self.tuning);
                self.edit();
            }
        }
    }

    /// Tidies every function, and simplifies those that are to be optimized.
    pub fn simplify_all(&mut self) {
        let funcs = self.edit().funcs.values_mut();
        funcs.filter(|func| !func.blocks.is_empty()).for_each(control_flow::tidy);
        self.improve_each(|_, _, _| true);
    }

    /// Clears away what a pass has left, and verifies the rest.
    pub fn finish_pass(&mut self, name: &str) {
        if !std::mem::take(&mut self.has_changed) {
            return;
        }
        // Neither of these steps changes the graph of the functions that can run.
        let calls = Rc::new(CallGraph::new(self.unit));
        unreachable::run(self.unit, &calls);
        self.unit.funcs.values_mut().for_each(compact::run);
        self.analyses = Analyses { calls: calls.into(), ..Analyses::default() };
        if cfg!(debug_assertions)
            && let Err(problem) = retrocc_flow::verify(self.unit)
        {
            panic!("after {name}: {problem}");
        }
    }
}
