//! `retrocc debug`: a prompt, or the Debug Adapter Protocol, over the [`Debugger`].

mod commands;
mod dap;
mod info;
mod prompt;
mod stops;

use std::path::PathBuf;

use clap::Args;

use super::arguments::CompileArguments;
use super::disk::{Disk, Unchanging};
use super::ending::FOR_EVER;
use super::exit::Outcome;
use super::terminal;
use super::world::{ChipArguments, WorldArguments, typed};
use crate::debug::{Debugger, Surroundings};
use crate::run::World;
use crate::{Build, Compiler, Failure, Options};

#[derive(Debug, Args)]
pub struct DebugArguments {
    /// The program, or a finished .binary, .eeprom, .hex or .elf
    #[arg(required_unless_present = "dap")]
    file: Option<PathBuf>,
    #[command(flatten)]
    compile: CompileArguments,
    #[command(flatten)]
    world: WorldArguments,
    /// Stop at accesses out of bounds, unset locals, races and divisions by 0, on the interpreter
    #[arg(long)]
    check: bool,
    /// What is typed at the program's console; \r and \n are understood
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    input: String,
    /// Carry out the commands in this file first, and end at the first that fails
    #[arg(short = 'x', long, value_name = "FILE", conflicts_with = "dap")]
    script: Option<PathBuf>,
    /// Speak the Debug Adapter Protocol on standard input and output, for an editor
    #[arg(long)]
    dap: bool,
    #[command(flatten)]
    chip: ChipArguments,
}

pub fn debug(compiler: &Compiler, arguments: &DebugArguments) -> Outcome {
    if arguments.dap {
        return dap::serve(compiler, arguments);
    }
    let build = arguments.build(compiler)?;
    terminal::show_diagnostics(&build.warnings, &build.sources);
    prompt::converse(arguments.debugger(compiler, &build)?, arguments.script.as_deref())
}

impl DebugArguments {
    fn build(&self, compiler: &Compiler) -> Result<Build, Failure> {
        let Some(file) = &self.file else {
            return Err(Failure::Usage("there is no program: name one, as `program`".to_owned()));
        };
        let options =
            Options { is_for_debugger: true, check: self.check, ..self.compile.options()? };
        compiler.build(file, &options, &Disk)
    }

    fn debugger<'a>(
        &'a self,
        compiler: &'a Compiler,
        build: &'a Build,
    ) -> Result<Debugger<'a>, Failure> {
        // The run must repeat exactly, even if its files are edited meanwhile.
        let files = Unchanging::default();
        let World { setup, eeprom, .. } =
            self.world.world_from(&files, &self.chip, compiler, build)?;
        let world = move || {
            let world =
                self.world.world_from(&files, &ChipArguments::default(), compiler, build)?;
            Ok(World { setup: setup.clone(), eeprom: eeprom.clone(), ..world })
        };
        let limit = self.world.limit(build.clock_hz()?).unwrap_or(FOR_EVER).min(FOR_EVER);
        Debugger::new(
            build,
            Surroundings { world: Box::new(world), input: typed(&self.input), limit },
        )
    }
}
