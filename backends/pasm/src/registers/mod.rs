//! Interprocedural register allocation by graph colouring: gives each value a slot.
//!
//! Functions are done callees first. The slots of a function lie over those of its callees: only a
//! value that lives across a call stays above all that the call may change. The slots that its
//! parameters and results happen to get are its calling convention.
//!
//! ```text
//! double(a):  add   a, a                 double  add   r0, r0
//!             return a                           ret
//! main:       y = double(x)      =>      main    mov   r0, r1      r1 is above all of `double`
//!             add   y, x                         call  #double
//!                                                add   r0, r1
//! ```

mod color;
mod function;
mod liveness;
mod offsets;
mod prepare;
mod recursion;
pub mod spill;

use crate::code::{Inst, Reg};
use crate::improve;
use crate::symbols::Symbol;
use color::Graph;
use function::number;
pub use function::{Convention, Function, Virtual};

/// The code over slots, and the convention for its callers.
pub fn allocate(
    mut function: Function,
    stack_pointer: Symbol,
    favors_speed: bool,
) -> (Vec<Inst>, Convention) {
    prepare::use_fixed_registers(&mut function);
    prepare::drop_dead_and_commute(&mut function);
    offsets::step_between_sums(&mut function);
    recursion::save_around_calls(&mut function, stack_pointer);
    if !favors_speed {
        recursion::save_return_once(&mut function.code);
    }
    Graph::new(&function).coalesce(&mut function);
    offsets::join_shifts(&mut function.code);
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
