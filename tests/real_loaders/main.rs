//! `retrocc load` against the real loaders on simulated chips, and beside PropLoader.
//!
//! Those are other people's work, so each test finds its file through an environment variable.

#[cfg(unix)]
#[path = "../loading/bench.rs"]
pub mod bench;
#[cfg(unix)]
mod boards;
#[cfg(unix)]
#[path = "../loading/stand_ins.rs"]
pub mod stand_ins;

use libtest_mimic::{Arguments, Trial};

/// A name, the variable that names a file, and a test that takes that file's path.
type Test = (&'static str, &'static str, fn(&str));

#[cfg(unix)]
use boards::TESTS;
#[cfg(not(unix))]
const TESTS: &[Test] = &[];

fn main() {
    let arguments = Arguments::from_args();
    let mut trials = Vec::new();
    for &(name, variable, test) in TESTS {
        let path = std::env::var(variable).ok();
        let is_missing = path.is_none();
        if is_missing && (arguments.ignored || arguments.include_ignored) {
            eprintln!("{name} is left out: it needs {variable}");
            continue;
        }
        let trial = Trial::test(name, move || {
            test(&path.unwrap());
            Ok(())
        });
        trials.push(trial.with_kind(variable).with_ignored_flag(is_missing));
    }
    libtest_mimic::run(&arguments, trials).exit();
}
