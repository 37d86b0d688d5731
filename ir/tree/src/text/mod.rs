//! The tree form as text: nested lists that read back. `docs/ir.md` gives the format.

mod clock;
mod keywords;
#[doc(hidden)]
pub mod list;
mod names;
mod origins;
mod outside;
mod print;
mod print_code;
mod print_origins;
mod read;
mod read_code;
mod read_function;

pub use keywords::keywords;
pub use outside::Outside;
pub use print::{print, print_with_origins};
pub use read::{read, read_into};

/// The newest version of the format. Text that needs nothing of it is written as format 1.
pub const FORMAT: i32 = 2;
