//! Runs the tool that drives a hardware programmer.

use std::path::{self, Path};
use std::process::Command;
use std::{fs, io};

use crate::Failure;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::terminal;
use crate::family::ToolRun;

/// A port's name that also holds in the tool's folder. One such as `usb` or `COM4` is no path.
pub fn from_anywhere(port: &str) -> String {
    match path::absolute(port) {
        Ok(path) if cfg!(unix) && Path::new(port).exists() => path.display().to_string(),
        _ => port.to_owned(),
    }
}

pub fn run(run: &ToolRun) -> Outcome {
    let tool = run.command;
    let unwritable = |error| Failure::Usage(format!("cannot write the image for {tool}: {error}"));
    let folder = tempfile::tempdir().map_err(unwritable)?;
    for (name, content) in &run.files {
        fs::write(folder.path().join(name), content).map_err(unwritable)?;
    }
    for note in &run.notes {
        terminal::say(format!("note: {note}"));
    }
    terminal::say(format!("{tool} {}", run.arguments.join(" ")));
    let problem = match Command::new(tool).args(&run.arguments).current_dir(&folder).status() {
        Ok(status) if status.success() => return Ok(Exit::Done),
        Ok(_) => format!(
            "{tool} has failed\n  \
             note: if it had begun to erase or write, the chip holds no whole program now\n  \
             help: check the wiring and the power. A programmer on a serial port needs --port, \
             and perhaps --baud"
        ),
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            format!("--programmer needs {tool}: install it, and put it on the PATH")
        }
        Err(error) => format!("cannot start {tool}: {error}"),
    };
    Err(Failure::Usage(problem))
}
