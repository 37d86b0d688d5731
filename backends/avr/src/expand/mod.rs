//! Takes a program through the optimizer, and expands on the way what is particular to an AVR.
//!
//! | when | step | does |
//! | --- | --- | --- |
//! | before | [`intrinsics`] | turns calls of the intrinsics into operations |
//! | before | [`registers`] | finds the accesses that may reach a register through a pointer |
//! | throughout | [`floats`] | keeps the operations on floats whole, and folds them |
//! | halfway | [`pins`] | turns `dira`, `outa` and `ina` into accesses to ports, once constants have spread |
//! | after | [`guards`] | holds interrupts off around what a handler must not come into |
//! | after | [`idling`] | keeps an empty endless loop apart from the end of the program |

pub mod floats;
mod guards;
mod handlers;
mod idling;
pub mod intrinsics;
mod pins;
pub mod registers;

use retrocc_backend::{Job, Passes, Tuning};
use retrocc_flow::{Access, Func, FuncId, Op, Unit};
use retrocc_ir::{FunctionId, Scalar, Space, Width};
use retrocc_native::Trail;

const BYTE: Scalar = Scalar { width: Width::Byte, signed: false };

/// The access to one of the chip's registers.
const REGISTER: Access =
    Access { scalar: BYTE, space: Some(Space::Data), data: None, is_ordered: true };

/// The function of the source that one in flow form was made from.
pub fn source_of(unit: &Unit, id: FuncId) -> Option<FunctionId> {
    let func = &unit.funcs[id];
    let is_made_here = func.task.is_some() || func.rank == u32::MAX;
    func.rank.checked_sub(1).filter(|_| !is_made_here).map(FunctionId::from_u32)
}

/// How many calls, and how many accesses to other memory than registers, a program has.
fn calls_and_variables(unit: &Unit) -> [usize; 2] {
    let ops = || unit.funcs.values().flat_map(Func::insts).map(|inst| &inst.op);
    let calls = ops().filter(|op| matches!(op, Op::Call(_))).count();
    [calls, ops().filter_map(Op::access).filter(|access| access.space.is_none()).count()]
}

/// The program in flow form, ready for instruction selection. `observer` sees it after each step.
pub fn optimized(
    job: &Job<'_>,
    tuning: &Tuning,
    passes: &Passes,
    trail: &mut Trail,
    observer: &mut dyn FnMut(&str, &Unit),
) -> Unit {
    let Some(part) = job.target.avr() else {
        return job.optimized_with_observer(tuning, passes, observer);
    };
    let program = pins::keep_routines(job);
    let mut unit = trail.lower(&program, job);
    intrinsics::adopt(&mut unit, job.program, part);
    floats::keep_whole(&mut unit, job.program);
    registers::follow_pointers(&mut unit, job.program);
    guards::guard_copies(&mut unit, job.routines);
    let mut expand = |unit: &mut Unit| {
        let has_folded = floats::fold(unit, tuning);
        registers::claim_constants(unit, part);
        let before = calls_and_variables(unit);
        if !pins::expand(unit, part, tuning) || has_folded {
            return has_folded;
        }
        // Accesses to ports alone give the early phases nothing to work on.
        let has_added = calls_and_variables(unit) != before;
        if !has_added {
            retrocc_passes::run_alone("simplify", unit, tuning).expect("that is a pass");
        }
        has_added
    };
    trail.follow(&mut unit, job.sources, observer, |unit, observer| {
        retrocc_passes::optimize_and_expand(unit, tuning, passes, &mut expand, observer);
        guards::guard_accesses(unit, part, tuning);
        idling::keep_running(unit, part);
    });
    unit
}
