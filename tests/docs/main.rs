//! Tests the README and the manual: their commands, programs, links and tables.
//!
//! `tests/README.md` says how each kind of block is run.
#![cfg(unix)]

#[path = "../loading/bench.rs"]
pub mod bench;
mod blocks;
mod boards;
mod cargo;
mod links;
mod pages;
mod quotes;
mod shell;
#[path = "../commands/simavr.rs"]
mod simavr;
#[path = "../loading/stand_ins.rs"]
pub mod stand_ins;
mod strays;
mod tables;
