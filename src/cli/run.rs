//! `retrocc run`

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use retrocc_machine::{Host, PinInput, Setup, Status};
use retrocc_propeller_isa::HUB_RAM_BYTES;
use retrocc_source::{Diagnostic, Diagnostics};

use super::arguments::RunArguments;
use super::disk::{Disk, Outputs};
use super::keyboard::Keyboard;
use super::{Exit, Outcome, terminal};
use crate::compiler::read_input;
use crate::{Build, Compiler, Failure, Report};

/// The console of the simulated chip, on standard input and output.
struct Console {
    is_terminal: bool,
    last_written: u8,
    keyboard: Keyboard,
}

impl Host for Console {
    fn console_write(&mut self, byte: u8) {
        let shown: &[u8] = match (self.last_written, byte) {
            _ if !self.is_terminal => &[byte],
            (b'\r', b'\n') => &[],
            (_, b'\r') => b"\n",
            _ => &[byte],
        };
        self.last_written = byte;
        let _ = io::stdout().write_all(shown);
    }

    fn console_read(&mut self) -> Option<u8> {
        self.keyboard.read()
    }

    fn console_is_ready(&mut self) -> bool {
        self.keyboard.is_ready()
    }
}

pub fn run(compiler: &Compiler, arguments: &RunArguments) -> Outcome {
    let build = compiler.build(&arguments.file, &arguments.compile.options(), &Disk)?;
    terminal::show_diagnostics(&build.warnings, &build.sources);
    let mut outputs = Outputs::sparing(&build.inputs);
    let mut console = Console {
        is_terminal: io::stdout().is_terminal(),
        last_written: b'\n',
        keyboard: Keyboard::default(),
    };
    let report =
        build.run(&setup(arguments)?, arguments.max_cycles.unwrap_or(u64::MAX), &mut console)?;
    terminal::print(&[])?;
    if let Some(path) = &arguments.report {
        outputs.add(path.clone(), format!("{:#}\n", report.to_json()));
    }
    outputs.write()?;
    Ok(summarize(&build, &report))
}

fn setup(arguments: &RunArguments) -> Result<Setup, Failure> {
    let mut setup = Setup { unpaced: arguments.unpaced, baud: arguments.baud, ..Setup::default() };
    setup.pin_inputs =
        arguments.pins.iter().map(|&(pin, high)| PinInput { cycle: 0, pin, high }).collect();
    arguments
        .analog
        .iter()
        .for_each(|&(channel, level)| setup.analog[usize::from(channel)] = level);
    setup.rom = arguments.rom.as_deref().map(read_rom).transpose()?;
    Ok(setup)
}

fn read_rom(path: &Path) -> Result<Vec<u8>, Failure> {
    let rom = read_input(&Disk, path)?;
    if rom.len() == HUB_RAM_BYTES {
        return Ok(rom);
    }
    let (path, length) = (path.display(), rom.len());
    Err(Failure::Usage(format!(
        "{path} has {length} bytes, but a Propeller's ROM has {HUB_RAM_BYTES}"
    )))
}

fn summarize(build: &Build, report: &Report) -> Exit {
    let (ending, exit) = match &report.status {
        Status::Halted => ("halted", Exit::Done),
        Status::CycleLimit => ("stopped", Exit::Done),
        Status::Fault(fault) => {
            let span =
                fault.address.map_or(retrocc_source::Span::NONE, |address| build.span_at(address));
            let mut diagnostics = Diagnostics::default();
            diagnostics.push(Diagnostic::error(span, &fault.message));
            terminal::show_diagnostics(&diagnostics, &build.sources);
            ("faulted", Exit::Faulted)
        }
    };
    let (cycles, time) = (terminal::grouped(report.cycles), terminal::duration(report.seconds()));
    terminal::say(format!(
        "{}: {ending} after {cycles} cycles ({time}); {}",
        report.target,
        terminal::usage(build)
    ));
    exit
}
