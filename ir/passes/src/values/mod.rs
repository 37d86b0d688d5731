//! The passes that remove arithmetic and branches, or make them cheaper.

pub mod choices;
pub mod common_work;
pub mod conditions;
pub mod constant_factors;
pub mod dead_bits;
pub mod division;
pub mod narrow;
pub mod thread_jumps;
