//! Outside tools that the tests compare retrocc with.
//!
//! They come from the Debian packages that `.ci/run` installs. A tool that cannot be started is a
//! panic, so a test that needs one never passes without it.

mod arduino;
mod gnu;
mod simavr;

use std::process::Command;

pub use arduino::{Arduino, optiboot};
pub use gnu::{avr_libc_macros, c_image, gnu_image};
pub use simavr::{
    SimavrRun, our_simulator, simavr_has, simavr_on_line, simavr_run, simavr_run_wired,
};

/// What a tool wrote to standard output, or to standard error if it failed.
fn run_tool(command: &mut Command) -> Result<Vec<u8>, String> {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("cannot start {:?}: {error}", command.get_program()));
    if output.status.success() {
        Ok(output.stdout)
    } else {
        Err(String::from_utf8_lossy(&output.stderr).into_owned())
    }
}
