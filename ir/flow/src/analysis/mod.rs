//! What can be known of a program in flow form. Nothing here changes it.

mod calls;
mod cfg;
mod definitions;
mod demand;
mod induction;
mod loops;
mod provenance;
mod range;
mod ranges;

pub use calls::CallGraph;
pub use cfg::Cfg;
pub use definitions::Definitions;
pub use demand::Demand;
pub use induction::{Counter, LoopTest};
pub use loops::{Loop, Loops};
pub use provenance::{Provenance, Reach};
pub use range::Range;
pub use ranges::{FuncRanges, Ranges};
