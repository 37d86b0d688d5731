//! Runs every case under `tests/cases` with `retrocc test`.
//! Each case, target and level is a test of its own: `pmc/arrays.pmc::atmega328p::O2`.

mod case;
mod checked;
mod oracles;

use std::path::Path;

use libtest_mimic::{Arguments, Trial};
use retrocc::Level;
use retrocc::targets::Target;
use walkdir::WalkDir;

use case::Case;

fn main() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let mut trials = Vec::new();
    for entry in WalkDir::new(&root).sort_by_file_name() {
        let path = entry.unwrap().into_path();
        let Some(case) = Case::beside(&path) else { continue };
        let name = path.strip_prefix(&root).unwrap().display().to_string();
        for target in &case.targets {
            for level in Level::ALL {
                let (case, target) = (case.clone(), target.clone());
                let name = format!("{name}::{target}::O{}", level.name());
                if let Some(avr) = Target::built_in(&target)
                    .filter(|target| target.avr().is_some() && case.error.is_none())
                {
                    let case = case.clone();
                    let trial = Trial::test(format!("{name}::oracles"), move || {
                        Ok(oracles::check(&case, &avr, level)?)
                    });
                    // It needs GNU's AVR tools and simavr.
                    trials.push(trial.with_ignored_flag(true));
                }
                trials.push(Trial::test(name, move || Ok(case.check(&target, level)?)));
            }
        }
    }
    trials.extend(checked::trials());
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
