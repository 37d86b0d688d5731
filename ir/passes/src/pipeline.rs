//! The phases of the optimizer, and why they stand in this order.

use crate::pass::*;

pub struct Phase {
    /// Whether it runs whatever the user chooses.
    pub is_required: bool,
    pub passes: &'static [Pass],
}

/// Reaches the normal form that every pass expects. Yields are placed before inlining mixes the
/// user's loops with those of the libraries.
const PREPARE: Phase = required(&[SIMPLIFY, YIELDS]);

/// Removes calls first, as most addresses can be followed only in the caller.
const CALLS: Phase = optional(&[TAIL_RECURSION, INLINE, ADDRESSES]);

/// Marks the accesses to shared memory. No pass before this may move or merge an access.
const ORDER: Phase = required(&[SHARING]);

/// Moves memory into values, and folds those. That makes more calls worth inlining, so it runs twice.
const VALUES: Phase = optional(&[
    PROMOTE,
    CONDITIONS,
    NARROW,
    MEMORY,
    THREAD_JUMPS,
    SPECIALIZE,
    INLINE,
    ADDRESSES,
    SET_ONCE,
]);

/// Lets the back end expand operations of its own, now that constants have reached them.
const TARGET: Phase = required(&[EXPAND]);

/// Gives loops and recursion their last shape, and then trims what is left in them.
const TRIM: Phase = optional(&[
    ROTATE,
    THREAD_JUMPS,
    NARROW_DATA,
    BASE_CASES,
    LOOP_MEMORY,
    MEMORY,
    NARROW,
    CHOICES,
    DEAD_BITS,
    COMMON_WORK,
]);

/// Moves work out of loops. Counters are replaced last, as the other passes need to count iterations.
const LOOPS: Phase = optional(&[INVARIANTS, UNROLL, LOOP_MEMORY, INDUCTION]);

/// Expands products and quotients, which hides them from the passes above; then drops what all the
/// phases have left unused.
const ARITHMETIC: Phase = optional(&[DIVISION, CONSTANT_FACTORS, ADDRESSES]);

/// Leaves the one division that back ends know.
const LEGALIZE: Phase = required(&[DIV_REM]);

/// Orders instructions for the register allocators. Nothing may simplify after it.
const SCHEDULE: Phase = optional(&[SINK, EARLY_STEPS, REBASE]);

pub const PIPELINE: [Phase; 11] =
    [PREPARE, CALLS, ORDER, VALUES, VALUES, TARGET, TRIM, LOOPS, ARITHMETIC, LEGALIZE, SCHEDULE];

/// The required passes, around a list of the user's own.
pub fn around(chosen: &[Pass]) -> Vec<Pass> {
    [PREPARE.passes, ORDER.passes, chosen, TARGET.passes, LEGALIZE.passes].concat()
}

/// What the code that a back end has added goes through.
pub fn after_expansion() -> Vec<Pass> {
    [&[SIMPLIFY], ORDER.passes, &[INLINE, ADDRESSES], VALUES.passes].concat()
}

const fn required(passes: &'static [Pass]) -> Phase {
    Phase { is_required: true, passes }
}

const fn optional(passes: &'static [Pass]) -> Phase {
    Phase { is_required: false, passes }
}
