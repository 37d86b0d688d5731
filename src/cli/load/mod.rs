//! `retrocc load` and `retrocc terminal`

mod choice;
mod port;
mod programmer;
mod session;

use std::io;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::arguments::{LoadArguments, TerminalArguments};
use super::disk::Disk;
use super::exit::{Exit, Outcome};
use super::{keyboard, terminal};
use crate::family::{ImageKind, LoadError, Programmer, Progress};
use crate::{Compiler, Failure};
use port::Port;

/// The console's rate where no target gives one.
const USUAL_BAUD: u32 = 115_200;

pub fn load(compiler: &Compiler, arguments: &LoadArguments) -> Outcome {
    let build = compiler.build(&arguments.file, &arguments.compile.options()?, &Disk)?;
    terminal::show_diagnostics(&build.warnings, &build.sources);
    let (image, target, serial) = (build.runnable()?, &build.target, &arguments.serial);
    if let Some(name) = &arguments.programmer {
        let port = serial.port.as_deref().map(programmer::from_anywhere);
        let programmer = Programmer { name, port: port.as_deref(), baud: serial.baud };
        return programmer::run(&build.chip.programmer_run(image, programmer, target)?);
    }
    if !arguments.terminal && (serial.baud.is_some() || serial.echo) {
        return Err(Failure::Usage(
            "--baud and --echo go with --terminal. A boot loader's rate is in the target file"
                .to_owned(),
        ));
    }
    let kind = if arguments.eeprom { ImageKind::Eeprom } else { ImageKind::Plain };
    let protocol = build.chip.protocol(image, kind, target)?;

    let name = choice::port(serial.port.as_deref())?;
    keyboard::catch_interrupt();
    let mut port = Port::open(&name, protocol.baud(), arguments.reset)?;
    let mut display = Display::new();
    let loaded = protocol.load(&mut port, &mut display);
    // The program is about to speak, so this comes before all else.
    let baud = serial.baud.or(build.console_baud()).unwrap_or(USUAL_BAUD);
    let retuned = if arguments.terminal { port.set_baud(baud) } else { Ok(()) };
    display.bar.finish_and_clear();
    loaded.map_err(|error| explain(&error, &name, display.state))?;

    let place = if arguments.eeprom { "the EEPROM of " } else { "" };
    let (program, usage) = (build.name(), terminal::usage(&build));
    terminal::say(format!("loaded {program} into {place}{} on {name}: {usage}", target.name));
    retuned?;
    if arguments.terminal { session::run(port, baud, serial.echo) } else { Ok(Exit::Done) }
}

pub fn terminal(compiler: &Compiler, arguments: &TerminalArguments) -> Outcome {
    let serial = &arguments.serial;
    let targets_baud = match &arguments.target {
        Some(name) => compiler.registry.platforms.find(name, &Disk)?.chip.console_baud(),
        None => None,
    };
    let baud = serial.baud.or(targets_baud).unwrap_or(USUAL_BAUD);
    let name = choice::port(serial.port.as_deref())?;
    keyboard::catch_interrupt();
    session::run(Port::open(&name, baud, None)?, baud, serial.echo)
}

/// What happened, what the board now holds, and what to try.
fn explain(error: &LoadError, port: &str, state: &str) -> Failure {
    let (problem, advice) = match error {
        LoadError::Board { problem, advice } => (problem.clone(), advice.as_str()),
        LoadError::Line(error) if error.kind() == io::ErrorKind::Interrupted => {
            ("the load was interrupted".to_owned(), "load again")
        }
        LoadError::Line(error) => {
            (format!("the connection is lost ({error})"), "check the cable, and load again")
        }
    };
    Failure::Usage(format!("{port}: {problem}\n  note: {state}\n  help: {advice}"))
}

/// A bar, which shows only on a terminal.
struct Display {
    bar: ProgressBar,
    state: &'static str,
}

impl Display {
    fn new() -> Display {
        Display { bar: ProgressBar::no_length(), state: port::UNCHANGED }
    }
}

impl Progress for Display {
    fn advance(&mut self, step: &'static str, done: usize, total: usize) {
        let is_new_step = done == 0;
        if is_new_step {
            let template = match total {
                0 => "{spinner} {msg}",
                _ => "{spinner} {msg:8} {bar:30} {human_pos} of {human_len} bytes",
            };
            self.bar.set_style(ProgressStyle::with_template(template).expect("a valid template"));
            self.bar.set_length(total as u64);
            self.bar.enable_steady_tick(Duration::from_millis(100));
        }
        self.bar.set_position(done as u64);
        self.bar.set_message(step);
    }

    fn if_cut_off(&mut self, state: &'static str) {
        self.state = state;
    }
}
