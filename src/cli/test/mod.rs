//! `retrocc test`: finds cases, runs each on its targets at every level, and tells what failed.

mod case;
mod expectation;
mod junit;
mod search;
mod trial;

use std::io::{self, IsTerminal};
use std::num::NonZero;
use std::path::PathBuf;

use indicatif::ProgressBar;

use super::arguments::TestArguments;
use super::disk::Disk;
use super::exit::{Exit, Outcome};
use super::outputs::{Outputs, is_standard_output};
use super::terminal;
use crate::compare::refusal;
use crate::{Compiler, Failure, Level, parallel};
use case::Case;
use search::{Found, WHAT_A_CASE_IS, cases_under};
use trial::{Trial, Verdict};

pub fn test(compiler: &Compiler, arguments: &TestArguments) -> Outcome {
    let platforms = &compiler.registry.platforms;
    arguments.targets.iter().try_for_each(|name| platforms.find(name, &Disk).map(drop))?;
    let mut all: Vec<Found> = Vec::new();
    for path in &arguments.paths {
        for found in cases_under(compiler, path)? {
            if !all.contains(&found) {
                all.push(found);
            }
        }
    }
    let inputs: Vec<PathBuf> =
        all.iter().flat_map(|it| [it.program.clone(), it.file.clone()]).collect();
    let mut outputs = Outputs::sparing(&inputs);
    arguments.junit.iter().try_for_each(|path| outputs.check(path, &[]))?;

    let mut log = Log {
        verdicts: Vec::new(),
        is_aside: arguments.junit.as_deref().is_some_and(is_standard_output),
    };
    let mut cases: Vec<Case> = Vec::new();
    for found in &all {
        match Case::read(found) {
            Ok(mut case) => {
                case.flags.compile.source.defines.extend_from_slice(&arguments.defines);
                cases.push(case);
            }
            Err(failure) => {
                terminal::show_failure(&failure);
                log.add(Verdict::unreadable(found.name(), refusal(&failure)))?;
            }
        }
    }
    let trials: Vec<Trial<'_>> =
        cases.iter().flat_map(|case| trials_of(compiler, case, arguments)).collect();
    if trials.is_empty() && log.verdicts.is_empty() {
        return Err(Failure::Usage(match all.len() {
            0 => format!("there is no case: {WHAT_A_CASE_IS}"),
            count => format!("none of the {count} cases is left by -t, -O and --filter"),
        }));
    }
    run_all(compiler, &trials, arguments.jobs, &mut log)?;

    if let Some(path) = &arguments.junit {
        outputs.add(path.clone(), junit::report(&log.verdicts));
        outputs.write()?;
    }
    let failed = log.verdicts.iter().filter(|verdict| !verdict.failures.is_empty()).count();
    log.show(&format!("{} passed, {failed} failed", log.verdicts.len() - failed))?;
    Ok(if failed > 0 { Exit::SourceErrors } else { Exit::Done })
}

fn trials_of<'a>(
    compiler: &Compiler,
    case: &'a Case,
    arguments: &'a TestArguments,
) -> Vec<Trial<'a>> {
    let (listed, chosen) = (&case.targets, &arguments.targets);
    let targets: Vec<Option<&str>> = match (listed.is_empty(), chosen.is_empty()) {
        (true, true) => vec![None],
        (true, false) => chosen.iter().map(|name| Some(name.as_str())).collect(),
        (false, _) => {
            let is_chosen = |name: &&String| chosen.is_empty() || chosen.contains(name);
            listed.iter().filter(is_chosen).map(|name| Some(name.as_str())).collect()
        }
    };
    let mut levels: Vec<Option<Level>> = Level::ALL.map(Some).to_vec();
    if compiler.registry.frontend_of(&case.program).is_none() {
        levels = vec![None];
    } else if !arguments.levels.is_empty() {
        levels.retain(|level| level.is_some_and(|level| arguments.levels.contains(&level)));
    }
    let mut trials = Vec::new();
    for target in targets {
        trials.extend(levels.iter().map(|&level| Trial { case, target, level }));
    }
    trials.retain(|trial| arguments.filter.iter().all(|text| trial.title().contains(text)));
    trials
}

/// The verdicts so far. Each failure is shown as it is added.
struct Log {
    verdicts: Vec<Verdict>,
    /// Whether the standard output is taken.
    is_aside: bool,
}

impl Log {
    fn show(&self, line: &str) -> Result<(), Failure> {
        let line = line.replace(char::is_control, " ");
        if self.is_aside {
            terminal::say(line);
            return Ok(());
        }
        terminal::print(format!("{line}\n").as_bytes()).map(drop)
    }

    fn add(&mut self, verdict: Verdict) -> Result<(), Failure> {
        for failure in &verdict.failures {
            self.show(&format!("FAIL {}: {failure}", verdict.title()))?;
        }
        self.verdicts.push(verdict);
        Ok(())
    }
}

/// Runs several at once, and logs them in their order.
fn run_all(
    compiler: &Compiler,
    trials: &[Trial<'_>],
    jobs: Option<NonZero<usize>>,
    log: &mut Log,
) -> Result<(), Failure> {
    let progress = match io::stderr().is_terminal() {
        true => ProgressBar::new(trials.len() as u64),
        false => ProgressBar::hidden(),
    };
    let run = |trial: &Trial<'_>| {
        let verdict = trial.run(compiler);
        progress.inc(1);
        verdict
    };
    parallel::in_order(trials, jobs, run, |verdict| progress.suspend(|| log.add(verdict)))?;
    progress.finish_and_clear();
    Ok(())
}
