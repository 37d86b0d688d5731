//! The passes that remove calls.

pub mod base_cases;
pub mod inline;
pub mod specialize;
pub mod tail_recursion;
