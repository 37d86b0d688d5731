//! Inlining: replaces calls by the body of the function.
//!
//! ```text
//! square(x): return x * x
//! y = square(a + 1)          =>    t = a + 1; y = t * t
//! ```
//!
//! A function that is called from one place always moves there. Elsewhere the body is first
//! simplified for the constants among the arguments, and what is left is weighed against the call.

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use retrocc_flow::analysis::{CallGraph, Cfg, Loops};
use retrocc_flow::{Block, DataKind, ExitKind, Func, FuncId, Inst, Op, Operand, Unit};
use retrocc_ir::Builtin;
use rustc_hash::FxHashMap;

use crate::analysis::size::{call_size, size};
use crate::cleanup::{compact, simplify};
use crate::edit::replacements::Replacements;
use crate::edit::splice::splice;
use crate::optimizer::Optimizer;
use crate::tuning::Tuning;

/// No function grows beyond this many instructions, which keeps compile time in step with the source.
const CALLER_LIMIT: usize = 1500;
/// The largest function that is simplified for its arguments on trial.
const TRIAL_LIMIT: usize = 250;
/// A large function with one call is simplified only once one part in so many is new.
const ROUGH_SHARE: usize = 8;
/// How much larger than its call a body may be, for speed.
const GROWTH_LIMIT: usize = 3;
/// The same in a loop or a recursion, unless the body is a library's.
const HOT_GROWTH_LIMIT: usize = 24;
/// A narrow chip has more flash to spend, and gains more by knowing its arguments' ranges.
const NARROW_HOT_GROWTH_LIMIT: usize = 48;

struct Inliner<'a> {
    tuning: &'a Tuning,
    graph: Rc<CallGraph>,
    call_counts: SecondaryMap<FuncId, usize>,
    sizes: SecondaryMap<FuncId, usize>,
    /// How much of each function has not been simplified since code moved into it.
    rough_sizes: SecondaryMap<FuncId, usize>,
    /// The size of a function once it is simplified for some constant arguments.
    trials: FxHashMap<(FuncId, Vec<Option<Operand>>), usize>,
    /// How many more instructions may be spent on speed.
    budget: usize,
}

pub fn run(optimizer: &mut Optimizer<'_>) {
    let (tuning, graph, budget) = (optimizer.tuning, optimizer.calls(), optimizer.budget());
    let unit = optimizer.edit();
    let order: Vec<FuncId> = graph.bottom_up().collect();
    let mut inliner = Inliner {
        tuning,
        graph,
        call_counts: SecondaryMap::new(),
        sizes: SecondaryMap::new(),
        rough_sizes: SecondaryMap::new(),
        trials: FxHashMap::default(),
        budget,
    };
    for &id in &order {
        inliner.call_counts[id] = inliner.graph.call_count(id);
        inliner.sizes[id] = size(&unit.funcs[id]);
    }
    unit.roots().into_iter().for_each(|root| inliner.call_counts[root] += 1);
    for id in order {
        if tuning.improves(&unit.funcs[id]) {
            inliner.inline_into(unit, id);
        }
    }
    for id in unit.funcs.keys() {
        if inliner.rough_sizes[id] > 0 && inliner.call_counts[id] > 0 {
            inliner.settle(unit, id);
        }
    }
}

impl Inliner<'_> {
    fn inline_into(&mut self, unit: &mut Unit, id: FuncId) {
        if self.graph.callees(id).is_empty() {
            return;
        }
        let loops = Loops::new(&Cfg::new(&unit.funcs[id]));
        let mut rough_size = self.sizes[id];
        let mut changed = false;
        for block in unit.funcs[id].blocks.keys() {
            let is_hot = loops.depth(block) > 0 || self.graph.is_recursive(id);
            // Backward, so that splitting the block leaves the earlier calls where they are.
            for index in (0..unit.funcs[id].blocks[block].insts.len()).rev() {
                let call = &unit.funcs[id].blocks[block].insts[index];
                let Op::Call(callee) = call.op else { continue };
                if self.is_possible(unit, id, callee) && self.pays(unit, callee, call, is_hot) {
                    self.sizes[id] += self.size_for(unit, callee, call);
                    rough_size += self.rough_sizes[callee];
                    let body = self.take_body(unit, callee);
                    splice(&mut unit.funcs[id], block, index, body);
                    changed = true;
                }
            }
        }
        // In a long chain of single calls, each link would simplify all those below it again.
        let may_wait = self.call_counts[id] == 1
            && self.sizes[id] > TRIAL_LIMIT
            && self.sizes[id] > ROUGH_SHARE * rough_size;
        if changed && may_wait {
            self.rough_sizes[id] = rough_size;
        } else if changed {
            self.settle(unit, id);
        }
    }

    /// The body for one call. For the last call it is the function itself.
    fn take_body(&mut self, unit: &mut Unit, callee: FuncId) -> Func {
        self.call_counts[callee] -= 1;
        let func = &mut unit.funcs[callee];
        if self.call_counts[callee] > 0 {
            func.callees().for_each(|inner| self.call_counts[inner] += 1);
            return func.clone();
        }
        let (blocks, values) = (std::mem::take(&mut func.blocks), std::mem::take(&mut func.values));
        Func { blocks, values, ..func.clone() }
    }

    fn settle(&mut self, unit: &mut Unit, id: FuncId) {
        simplify::run(&mut unit.funcs[id], &unit.data, self.tuning);
        compact::run(&mut unit.funcs[id]);
        self.sizes[id] = size(&unit.funcs[id]);
        self.rough_sizes[id] = 0;
    }

    fn is_possible(&self, unit: &Unit, caller: FuncId, callee: FuncId) -> bool {
        let body = &unit.funcs[callee];
        let must_stay_whole = |block: &Block| {
            matches!(block.exit.kind, ExitKind::TailCall(_))
                || block.insts.iter().any(|inst| {
                    matches!(inst.op, Op::Verbatim(..) | Op::Builtin(Builtin::SwitchTask))
                })
        };
        // Each level of a recursion would pay for the callee's frame. So would a task's other calls,
        // on a stack that was sized for one call at a time.
        let would_waste_stack = || {
            let is_task =
                self.graph.runs_beside_main(caller) && self.graph.callees(caller).len() > 1;
            (self.graph.is_recursive(caller) || is_task) && !unit.frame_of(body).is_empty()
        };
        (unit.bare.is_none() || body.is_library)
            && !body.is_handler
            // A back end keeps the routines that it has code of its own for.
            && !(body.is_library && body.is_kept)
            && !self.graph.is_recursive(callee)
            && (self.sizes[caller] + self.sizes[callee] <= CALLER_LIMIT
                || body.is_library && self.sizes[callee] <= TRIAL_LIMIT)
            && !body.blocks.values().any(must_stay_whole)
            && !would_waste_stack()
    }

    fn pays(&mut self, unit: &Unit, callee: FuncId, call: &Inst, is_hot: bool) -> bool {
        let calls = self.call_counts[callee];
        if calls == 1 {
            return true;
        }
        let body = self.size_for(unit, callee, call);
        let growth = body.saturating_sub(call_size(call));
        // If every call is replaced, the function itself goes.
        if growth * calls <= self.sizes[callee].min(body) {
            return true;
        }
        if unit.funcs[callee].is_library && waits_for_clock(&unit.funcs[callee]) {
            return false;
        }
        let may_grow = is_hot && !unit.funcs[callee].is_library;
        let limit = match (may_grow, self.tuning.is_narrow()) {
            (false, _) => GROWTH_LIMIT,
            (true, false) => HOT_GROWTH_LIMIT,
            (true, true) => NARROW_HOT_GROWTH_LIMIT,
        };
        let pays = growth <= limit.min(self.budget);
        if pays {
            self.budget -= growth;
        }
        pays
    }

    fn size_for(&mut self, unit: &Unit, callee: FuncId, call: &Inst) -> usize {
        let is_fixed = |arg: &Operand| {
            arg.value().is_none()
                && arg.data().is_none_or(|data| unit.data[data].kind != DataKind::Frame)
        };
        let constants: Vec<Option<Operand>> =
            call.args.iter().map(|&arg| Some(arg).filter(is_fixed)).collect();
        if constants.iter().all(Option::is_none) || self.sizes[callee] > TRIAL_LIMIT {
            return self.sizes[callee];
        }
        *self.trials.entry((callee, constants)).or_insert_with_key(|(_, constants)| {
            let mut trial = unit.funcs[callee].clone();
            let mut replacements = Replacements::default();
            for (&param, constant) in trial.params().iter().zip(constants) {
                if let Some(constant) = constant {
                    replacements.insert(param, *constant);
                }
            }
            replacements.apply(&mut trial);
            simplify::run(&mut trial, &unit.data, self.tuning);
            size(&trial)
        })
    }
}

/// Speed is of no use to such a function.
fn waits_for_clock(func: &Func) -> bool {
    let mut insts = func.blocks.values().flat_map(|block| &block.insts);
    insts.any(|inst| inst.op == Op::Builtin(Builtin::WaitUntil))
}
