//! Turns `dira`, `outa` and `ina` into accesses to the ports.
//!
//! The ports themselves hold the state: `dira` is the direction register, and an output's bit of
//! `outa` is in the output register. But there an input's bit would turn its pull-up on, so that bit
//! is kept in a *shadow* in RAM. Most programs need none, as what they would keep there is known.
//!
//! | step | finds or does |
//! | --- | --- |
//! | [`uses`] | what each operation does to which pins |
//! | [`owners`] | the pins that several tasks use, which are left to `runtime/avr/pins.pmc` |
//! | [`state`] | what is known of each pin at each operation |
//! | [`plan`] | which operations become calls of a helper, and which pins need shadows |
//! | [`rewrite`] | puts in the place of each operation its [work on the ports](port) |
//!
//! ```text
//! write dira, 1 << 13, 1 << 13           store DDRB, load DDRB | 32
//! write outa, 1 << 13, 1 << 13     =>    store PORTB, load PORTB | 32
//! ```

mod code;
mod layout;
mod owners;
mod plan;
mod port;
mod rewrite;
mod state;
mod trace;
mod uses;
mod work;

use std::borrow::Cow;
use std::collections::BTreeMap;

use retrocc_backend::{Job, Tuning};
use retrocc_flow::analysis::{CallGraph, Ranges};
use retrocc_flow::{BlockId, Func, FuncId, Inst, Op, Unit};
use retrocc_ir::{Operation, Program};
use retrocc_targets::Avr;

use super::handlers::Handlers;
use super::intrinsics::Intrinsic;
use layout::Layout;
use owners::Owners;

/// What the names of the library's routines for pins start with.
const ROUTINES: &str = "pins_";

/// Where an instruction is: its function, its block, and its index there.
type Site = (FuncId, BlockId, usize);

/// The program, with the routines for pins kept until it is known which are needed.
pub fn keep_routines<'a>(job: &Job<'a>) -> Cow<'a, Program> {
    let Some(&starter) = job.routines.get(&Operation::StartTask) else {
        return Cow::Borrowed(job.program);
    };
    let mut program = job.program.clone();
    let library = program.functions[starter].module;
    for function in program.functions.values_mut() {
        function.is_kept |= function.module == library && function.name.starts_with(ROUTINES);
    }
    Cow::Owned(program)
}

/// Those routines by the rest of their names. From now on only a call keeps one.
fn take_routines(unit: &mut Unit) -> BTreeMap<String, FuncId> {
    let mut routines: BTreeMap<String, FuncId> = BTreeMap::new();
    for (id, func) in unit.funcs.iter_mut().filter(|(_, func)| func.is_library && func.is_kept) {
        if let Some(name) = func.name.strip_prefix(ROUTINES) {
            routines.insert(name.to_owned(), id);
            func.is_kept = false;
        }
    }
    routines
}

fn is_about_pins(inst: &Inst) -> bool {
    let intrinsic = Intrinsic::of(inst);
    matches!(inst.op, Op::Read(_) | Op::Write(_))
        || matches!(intrinsic, Some(Intrinsic::ReleasePins | Intrinsic::ReleaseAllPins))
}

/// Tells whether the program had anything to do with pins.
pub fn expand(unit: &mut Unit, part: &Avr, tuning: &Tuning) -> bool {
    let routines = take_routines(unit);
    if !unit.funcs.values().flat_map(Func::insts).any(is_about_pins) {
        return false;
    }
    let (layout, graph) = (Layout::new(part), CallGraph::new(unit));
    let handlers = Handlers::new(unit, &graph);
    uses::simplify_single_reads(unit);
    let ranges = Ranges::with_short_pointers(unit, tuning.address_end);
    let mut uses = uses::find(unit, &graph, &ranges);
    let owners = Owners::new(unit, &graph, &handlers, &mut uses);
    let program = state::Program { unit, graph: &graph, handlers: &handlers, ranges: &ranges };
    let states = state::solve(&program, &layout, &uses, &owners);
    let plan = plan::Plan::new(unit, &layout, tuning, uses, &states, owners);
    rewrite::run(unit, &graph, &layout, &plan, &states, routines);
    true
}
