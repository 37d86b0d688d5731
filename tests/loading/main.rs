//! `retrocc load` and `retrocc terminal`, against stand-ins on a pseudo-terminal.
#![cfg(unix)]

mod avr;
pub mod bench;
mod console;
mod ports;
mod propeller;
pub mod stand_ins;

use bench::Bench;

const UNCHANGED: &str = "nothing was written";

fn hello() -> Bench {
    Bench::with(&[("hello.pmc", include_bytes!("../../examples/hello.pmc"))])
}
