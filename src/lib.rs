//! A compiler framework that brings small, nearly lost languages to the Propeller 1 and the AVR.
//!
//! A [`Compiler`] knows the languages and the chips. It [builds](Compiler::build) a file for a
//! target, and the [`Build`] can be [run](Build::run) on a simulator. Files come through
//! [`Files`](source::Files) and problems go back as values: only [`Compiler::main`] does I/O.
//!
//! ```
//! use std::path::Path;
//!
//! use retrocc::machine::{BufferHost, Setup};
//! use retrocc::source::MemoryFiles;
//! use retrocc::{Compiler, Level, Options};
//!
//! let mut files = MemoryFiles::default();
//! files.insert("sum.pmc", "int sum; void main() { for (int i = 1; i <= 10; i++) sum += i; }");
//! let options = Options::new("attiny85", Level::Size);
//! let build = Compiler::new().build(Path::new("sum.pmc"), &options, &files)?;
//! assert_eq!(build.files()[0].name, "sum.s");
//!
//! let report = build.run(&Setup::default(), 1_000_000, &mut BufferHost::default())?;
//! assert_eq!(report.variables["sum"], 55);
//! # Ok::<(), retrocc::Failure>(())
//! ```
//!
//! A program that adds a [`Frontend`](frontend::Frontend), a [`Backend`](backend::Backend), a
//! [`Family`](family::Family) of chips or a kind of [`Part`](machine::Part) gets every command of
//! `retrocc` from [`Compiler::main`]. `docs/extending.md` walks through each.
//!
//! The feature `cli`, which is on by default, holds [`Compiler::main`] and all that needs a terminal.

// The tests hold the example front end, which names this crate.
#[cfg(test)]
extern crate self as retrocc;

#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the debugger reads it"))]
mod account;
mod assemble;
mod built_in;
mod checks;
mod chips;
mod compiler;
mod devices;
mod failure;
pub mod family;
mod fault_sites;
#[cfg(test)]
mod index_tests;
mod input;
mod ir_frontend;
mod ir_output;
mod joined;
mod known;
mod link;
mod loader;
mod macros;
mod options;
mod pace;
mod paths;
mod platform;
mod product;
mod profile;
mod registry;
mod report;
mod run;

#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod compare;
#[cfg(feature = "cli")]
mod debug;
#[cfg(feature = "cli")]
mod editor;
#[cfg(feature = "cli")]
mod html;
#[cfg(feature = "cli")]
mod inspect;
#[cfg(feature = "cli")]
mod parallel;
#[cfg(feature = "cli")]
mod variance;

pub use compiler::{Checked, Compiler};
pub use failure::Failure;
pub use options::Options;
pub use product::Build;
pub use report::Report;
pub use retrocc_backend::{self as backend, Level};
pub use retrocc_flow as flow;
pub use retrocc_frontend as frontend;
pub use retrocc_ir as ir;
pub use retrocc_machine as machine;
pub use retrocc_parts::{
    Contents as PartContents, Setting as PartSetting, Settings as PartSettings,
};
pub use retrocc_source as source;
pub use retrocc_targets as targets;
pub use run::{Located, Parts, Place};
