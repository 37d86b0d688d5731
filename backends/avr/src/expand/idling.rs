//! Keeps an empty endless loop from passing for the end of a program whose timers still make waves.
//!
//! A jump to itself with interrupts off is how a program ends, and simulators stop there.
//!
//! ```text
//! loop: rjmp  loop     =>    loop: nop
//!                                  rjmp  loop
//! ```

use retrocc_flow::{Func, Inst, Op, Operand, Unit};
use retrocc_ir::Space;
use retrocc_targets::Avr;

use super::intrinsics::Intrinsic;

pub fn keep_running(unit: &mut Unit, part: &Avr) {
    let compares = part.timers.iter().flat_map(|timer| &timer.compare).map(|it| it.register);
    let modes = part.timers.iter().flat_map(|timer| &timer.mode_select).map(|bit| bit.address);
    let controls: Vec<Operand> = compares.chain(modes).map(|it| i32::from(it).into()).collect();
    let sets_wave = |inst: &Inst| {
        matches!(inst.op, Op::Store(access) if access.space == Some(Space::Data))
            && controls.contains(&inst.args[0])
    };
    if unit.bare.is_some() || !unit.funcs.values().flat_map(Func::insts).any(sets_wave) {
        return;
    }
    for (id, block) in unit.funcs.values_mut().flat_map(|func| &mut func.blocks) {
        if block.insts.iter().all(|inst| inst.op.mark().is_some()) && block.successors().eq([id]) {
            let args = Intrinsic::Delay.with(1.into());
            block.insts.push(Inst::new(Op::WriteSpecial, &args, &[], block.exit.span));
        }
    }
}
