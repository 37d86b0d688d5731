//! Improvements of machine code: fewer jumps, conditions in their place, and shared flags.

mod conditions;
mod flags;
mod jumps;
mod members;
mod windows;

use crate::code::Inst;
pub use flags::use_testing_jumps;
pub use windows::fill_hub_windows;

/// Each round can open the way for another; this many reach what matters.
const ROUNDS: usize = 8;

/// Improves code whose registers have their slots.
pub fn run(code: &mut Vec<Inst>, favors_speed: bool) {
    for _ in 0..ROUNDS {
        let before = code.len();
        jumps::tidy(code);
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
