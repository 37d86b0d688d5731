//! Source text, and what is said about it.
//!
//! Bytes come through [`Files`], are decoded once by [`Sources::add`], and are referred to by
//! [`Span`] from then on. Problems travel as [`Diagnostic`] values; nothing here prints or
//! touches a disk.

mod decode;
mod diagnostic;
mod files;
mod hints;
mod render;
mod scopes;
mod sources;
mod spelling;

pub use diagnostic::{Diagnostic, Diagnostics, Label, Severity};
pub use files::{Files, MemoryFiles, find_ignoring_case, without_detours};
pub use hints::unexpected_character;
pub use render::render;
pub use scopes::Scopes;
pub use sources::{FileId, Position, SourceFile, Sources, Span};
pub use spelling::closest;
