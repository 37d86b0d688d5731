//! Improvements of machine code: fewer jumps, conditions in their place, and shared flags.

mod conditions;
mod flags;
mod jumps;
mod marks;
mod members;
mod tails;
mod windows;

use crate::code::Inst;
use crate::symbols::{Symbol, Symbols};
pub use windows::fill_hub_windows;

/// Each round can open the way for another; this many reach what matters.
const ROUNDS: usize = 8;

/// Improves code whose registers have their slots.
pub fn run(code: &mut Vec<Inst>, start: Symbol, favors_speed: bool, symbols: &mut Symbols) {
    // A mark must be passed just when its statement runs, so no code is shared or made conditional.
    if marks::are_in(code) {
        return (0..2).for_each(|_| jumps::tidy(code));
    }
    tails::join_returns(code, symbols.like(start));
    for _ in 0..ROUNDS {
        let before = code.len();
        jumps::tidy(code);
        jumps::tidy(code);
        tails::merge(code, favors_speed, symbols);
        jumps::tidy(code);
        conditions::replace_jumps(code, favors_speed);
        jumps::share_first_steps(code);
        flags::share(code);
        if code.len() == before {
            break;
        }
    }
    jumps::tidy(code);
    if favors_speed {
        members::load_in_place(code);
    }
}

/// The last steps, which wait until the spills are in the code.
pub fn finish(code: &mut Vec<Inst>) {
    flags::use_testing_jumps(code);
    tails::return_directly(code);
    marks::anchor(code);
}
