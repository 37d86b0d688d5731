//! The optimizer: passes over the flow form, one to a file.
//!
//! Start at `pipeline.rs`, which lists the phases. Each pass opens with an example, and has small
//! tests in `tests/files`. `docs/optimizer.md` tells how to watch a pass, and how to add one.

mod analysis;
mod calls;
mod cleanup;
mod edit;
mod loops;
mod lowering;
mod memory;
mod optimizer;
mod pass;
mod pipeline;
mod registers;
mod selection;
mod tuning;
mod values;

pub use pass::Lag;
pub use selection::{PassError, Passes, optimize, optimize_and_expand, run_alone};
pub use tuning::{Level, Tuning};
