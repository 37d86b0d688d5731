//! The optimizer: passes over the flow form, one to a file.

mod control_flow;
mod dead_code;
mod replacements;
mod tuning;
mod unreachable;

use retrocc_flow::{Func, Unit};

pub use tuning::{Level, Tuning};

/// Optimizes a whole program. `observer` sees it after each pass, with the name of that pass.
pub fn optimize(unit: &mut Unit, tuning: &Tuning, observer: &mut dyn FnMut(&str, &Unit)) {
    let _ = tuning;
    unreachable::run(unit);
    unit.funcs.values_mut().filter(|func| !func.blocks.is_empty()).for_each(tidy);
    unreachable::run(unit);
    observer("tidy", unit);
}

fn tidy(func: &mut Func) {
    control_flow::run(func);
    while dead_code::run(func) && control_flow::run(func) {}
}
