//! The flow form of the IR: SSA with block parameters.
//!
//! [`lower`] makes a [`Unit`] from a whole program in tree form. The optimizer rewrites it, and
//! the interpreter and the native back ends read it. Every value has 32 bits; the
//! [analyses](analysis) tell which of them matter. A unit prints as text, and [reads](Unit::read) back.

pub mod analysis;
mod code;
mod lower;
mod mark;
mod object_names;
mod op;
mod text;
mod unit;
mod variables;
mod verify;

pub use code::*;
pub use lower::{Routines, Site, Sites, lower, lower_marked};
pub use mark::Mark;
pub use object_names::ObjectNames;
pub use op::{Access, Op, Operand};
pub use unit::*;
pub use variables::Variables;
pub use verify::verify;
