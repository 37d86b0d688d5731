//! What can be known of a program in flow form. Nothing here changes it.

mod calls;
mod cfg;
mod loops;

pub use calls::CallGraph;
pub use cfg::Cfg;
pub use loops::{Loop, Loops};
