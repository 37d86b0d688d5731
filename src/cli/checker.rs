//! `--check`. Only the interpreter can check a run, so a run on a chip is followed by one there.

use std::path::Path;

use retrocc_machine::{BufferHost, Status};

use super::disk::Disk;
use super::ending::FOR_EVER;
use super::terminal;
use super::world::{ChipArguments, WorldArguments};
use crate::chips::interpreter;
use crate::compare::{for_checker, of_checker, refusal};
use crate::run::World;
use crate::{Build, Compiler, Failure, Options, Report};

/// The interpreter is given this many times as long as the chip took to halt, and some seconds more.
const PATIENCE: f64 = 50.0;
const SPARE_SECONDS: f64 = 0.1;

/// The checked run that goes with a run on a chip.
pub struct Beside {
    build: Build,
    world: World,
}

/// The build for the target that was asked for; and the run that is to check it, if it cannot be
/// checked itself.
pub fn build(
    compiler: &Compiler,
    path: &Path,
    options: Options,
    world: &WorldArguments,
) -> Result<(Build, Option<Beside>), Failure> {
    let is_on_chip = match &options.target {
        Some(name) if options.check => {
            !interpreter::runs(&compiler.registry.platforms.find(name, &Disk)?)
        }
        _ => false,
    };
    if !is_on_chip {
        return Ok((compiler.build(path, &options, &Disk)?, None));
    }
    let for_checker = for_checker(&options);
    let for_chip = compiler.build(path, &Options { check: false, ..options }, &Disk)?;
    let build = compiler.build(path, &for_checker, &Disk).map_err(|failure| match failure {
        Failure::Usage(_) => failure,
        Failure::Errors { .. } => Failure::Usage(format!(
            "--check runs a program on the interpreter, which cannot take this one: {}",
            refusal(&failure)
        )),
    })?;
    let world = world.world(&ChipArguments::default(), compiler, &build)?;
    Ok((for_chip, Some(Beside { build, world })))
}

impl Beside {
    /// Adds what it finds to the `report` of the run of `for_chip`, in which `typed` was read.
    /// Gives a line that tells how far it went.
    pub fn run(
        self,
        for_chip: &Build,
        report: &mut Report,
        typed: &[u8],
    ) -> Result<String, Failure> {
        let seconds = match report.status {
            Status::CycleLimit => report.seconds(),
            _ => PATIENCE * report.seconds() + SPARE_SECONDS,
        };
        let limit = (seconds * f64::from(self.build.clock_hz()?)).ceil() as u64;
        let mut run = self.build.start(self.world)?;
        let status = run.machine.run(limit.min(FOR_EVER), &mut BufferHost::with_input(typed));
        let checked = run.report(status);
        let ending = match &checked.status {
            Status::Halted => "to its end".to_owned(),
            Status::CycleLimit if checked.cycles >= FOR_EVER => {
                "until it waits for ever".to_owned()
            }
            Status::CycleLimit => format!("for {}", terminal::duration(checked.seconds())),
            Status::Fault(fault) => format!("until it faulted: {}", fault.message),
        };
        for mut finding in of_checker(checked) {
            finding.move_to(for_chip);
            report.findings.push(finding);
        }
        Ok(format!("checked in a second run, on the interpreter, {ending}"))
    }
}
