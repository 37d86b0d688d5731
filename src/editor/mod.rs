//! The language server's core: what an editor can ask about the files that it has open.
//!
//! It knows no protocol and no language. Files come through a [`Snapshot`], names from the front
//! ends' `Index`, and the rest from their `Syntax`. Start at [`Workspace`].

mod analysis;
mod colours;
mod completion;
mod figures;
mod fixes;
mod hover;
mod lookup;
mod names;
mod outline;
mod problems;
mod references;
mod rename;
mod repair;
mod search;
mod signature;
mod snapshot;
mod tables;
#[cfg(test)]
mod tests;
mod text;
mod tokens;
mod workspace;

pub use colours::Colour;
pub use completion::Sort;
pub use figures::{Built, Size};
pub use hover::{Hover, Measure};
pub use outline::Heading;
pub use problems::Problem;
pub use snapshot::Snapshot;
pub use text::{Edit, File, Location, Text, Unit, file};
pub use workspace::Workspace;
