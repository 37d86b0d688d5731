//! The families that retrocc comes with. Each ties the crates of its chip to [`Family`](crate::family::Family).

mod avr;
pub mod interpreter;
mod propeller;

pub use avr::AvrChip;
pub use interpreter::NoChip;
