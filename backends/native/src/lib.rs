//! What the native back ends share.
//!
//! A back end shows its machine code through [`Code`], and gets [`Liveness`] and an
//! [`Interference`] graph in return. Which register each value gets is its own affair.
//!
//! For text that people can read, an [`Outline`] has the names and types within some data, and a
//! [`Commentary`] shows where the code comes from. For a debugger, a [`Trail`] follows it there.

mod code;
mod interference;
mod liveness;
mod lost_stores;
mod methods;
mod numbers;
mod outline;
mod reg_set;
pub mod retry;
mod rows;
mod trail;

pub use code::{Code, Register};
pub use interference::Interference;
pub use liveness::Liveness;
pub use methods::{Commentary, Methods};
pub use numbers::{Numbers, Spelling};
pub use outline::{Notation, Outline, Outlines, Part};
pub use reg_set::RegSet;
pub use rows::{Row, rows, tabulated};
pub use trail::{Positions, Trail};
