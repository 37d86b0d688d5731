//! Native Spin at the pace of bytecode: the time between two pins' changes, which objects get that
//! pace, and the warning for those that lack it.

mod choice;
mod cogs;
mod habits;
mod intervals;

use std::path::Path;

use retrocc::frontend::Pace;
use retrocc::machine::{Host, Pins, Setup};
use retrocc::source::MemoryFiles;
use retrocc::{Build, Compiler, Failure, Level, Options, Report};

const CLOCK: &str = "CON\n  _clkmode = xtal1 + pll16x\n  _xinfreq = 5_000_000\n";

/// The first file is the top one.
fn try_build(
    files: &[(&str, &str)],
    target: &str,
    level: Level,
    pace: Pace,
) -> Result<Build, Failure> {
    let mut folder = MemoryFiles::default();
    for (name, text) in files {
        folder.insert(*name, text.to_string());
    }
    let mut options = Options::new(target, level);
    options.pace = pace;
    Compiler::new().build(Path::new(files[0].0), &options, &folder)
}

fn build(files: &[(&str, &str)], target: &str, level: Level, pace: Pace) -> Build {
    try_build(files, target, level, pace)
        .unwrap_or_else(|failure| panic!("{target} {level:?}: {failure}\n{}", files[0].1))
}

/// The messages of a native build's warnings.
fn warnings(files: &[(&str, &str)], pace: Pace) -> Vec<String> {
    let build = build(files, "propeller", Level::Speed, pace);
    build.warnings().iter().map(|warning| warning.message.clone()).collect()
}

#[derive(Default)]
struct Probe {
    changes: Vec<(u64, Pins)>,
}

impl Host for Probe {
    fn console_write(&mut self, _byte: u8) {}

    fn console_read(&mut self) -> Option<u8> {
        None
    }

    fn pins_changed(&mut self, cycle: u64, pins: Pins) {
        self.changes.push((cycle, pins));
    }
}

/// Runs a build to its end. Gives the time from each change of pin 4 to the next, in clocks of 80 MHz.
fn intervals(build: &Build) -> (Vec<u64>, Report) {
    let mut probe = Probe::default();
    let report = build.run(&Setup::default(), 80_000_000, &mut probe).unwrap();
    let mut changes = vec![(0, Pins::default())];
    changes.extend(probe.changes);
    changes.dedup_by_key(|(_, pins)| pins.out & 1 << 4);
    let scale = 80_000_000 / u64::from(build.target().clock_hz);
    (changes[1..].array_windows().map(|[from, to]| (to.0 - from.0) * scale).collect(), report)
}
