//! A serial port of this machine, as a [`Line`].

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::{Duration, Instant};

use serialport::SerialPort;

use crate::Failure;
use crate::cli::arguments::ResetLine;
use crate::cli::keyboard;
use crate::family::Line;

pub const UNCHANGED: &str = "nothing was written, so the board keeps any program that it had";

/// The longest wait between two looks for Ctrl-C.
const SLICE: Duration = Duration::from_millis(50);
/// How long the port may refuse bytes.
const WRITE_PATIENCE: Duration = Duration::from_secs(3);
/// A larger write could block, however long the port is stuck.
const MOST_AT_ONCE: usize = 1024;

pub struct Port {
    pub name: String,
    device: Box<dyn SerialPort>,
    baud: u32,
    /// `None` for both.
    reset: Option<ResetLine>,
    opened: Instant,
    /// What has been read and not yet taken. After a load, these are the program's first bytes.
    unread: VecDeque<u8>,
}

impl Port {
    pub fn open(name: &str, baud: u32, reset: Option<ResetLine>) -> Result<Port, Failure> {
        let device = serialport::new(name, baud).open().map_err(|error| {
            let is_there = cfg!(windows) || Path::new(name).exists();
            let (problem, advice) = why_not_opened(&error, is_there);
            Failure::Usage(format!(
                "cannot open {name}: {problem}\n  note: {UNCHANGED}\n  help: {advice}"
            ))
        })?;
        let (name, opened) = (name.to_owned(), Instant::now());
        Ok(Port { name, device, baud, reset, opened, unread: VecDeque::new() })
    }

    pub fn set_baud(&mut self, baud: u32) -> Result<(), Failure> {
        // Some adapters drop what they hold at any change of settings.
        if baud == self.baud {
            return Ok(());
        }
        self.baud = baud;
        self.device.set_baud_rate(baud).map_err(|error| {
            let name = &self.name;
            Failure::Usage(format!(
                "cannot set {name} to {baud} baud ({error}): try another --baud"
            ))
        })
    }

    /// All that has arrived. If nothing has, it waits for at most `patience`.
    pub fn take_all(&mut self, patience: Duration) -> io::Result<Vec<u8>> {
        if self.unread.is_empty() {
            self.fill(patience)?;
        }
        Ok(self.unread.drain(..).collect())
    }

    fn fill(&mut self, patience: Duration) -> io::Result<()> {
        // To Windows, a time of 0 means for ever.
        self.device.set_timeout(patience.max(Duration::from_millis(1)))?;
        let mut buffer = [0; 4096];
        match self.device.read(&mut buffer) {
            Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
            Ok(count) => self.unread.extend(&buffer[..count]),
            Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }
}

impl Line for Port {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.device.set_timeout(WRITE_PATIENCE)?;
        for piece in bytes.chunks(MOST_AT_ONCE) {
            check_for_interrupt()?;
            self.device.write_all(piece)?;
        }
        Ok(())
    }

    fn receive(&mut self, deadline: Duration) -> io::Result<Option<u8>> {
        while self.unread.is_empty() && self.now() < deadline {
            check_for_interrupt()?;
            self.fill(deadline.saturating_sub(self.now()).min(SLICE))?;
        }
        Ok(self.unread.pop_front())
    }

    fn set_reset(&mut self, is_asserted: bool) {
        // A port without modem lines refuses these, and its board is reset by hand.
        if self.reset != Some(ResetLine::Rts) {
            let _ = self.device.write_data_terminal_ready(is_asserted);
        }
        if self.reset != Some(ResetLine::Dtr) {
            let _ = self.device.write_request_to_send(is_asserted);
        }
    }

    fn now(&self) -> Duration {
        self.opened.elapsed()
    }
}

fn check_for_interrupt() -> io::Result<()> {
    if keyboard::is_interrupted() { Err(ErrorKind::Interrupted.into()) } else { Ok(()) }
}

/// The problem, and what to try.
fn why_not_opened(error: &serialport::Error, is_there: bool) -> (&str, &'static str) {
    use serialport::ErrorKind::{Io, NoDevice};
    match error.kind() {
        Io(ErrorKind::PermissionDenied) => (
            "you have no permission",
            "join the group that owns the port, often with `sudo usermod -aG dialout $USER`, \
             and log in again",
        ),
        _ if !is_there => {
            ("there is no such port", "plug the board in, or leave out --port to have it found")
        }
        NoDevice if cfg!(windows) => (
            "it is busy, or not there",
            "close any serial monitor that has it open, and check the name",
        ),
        NoDevice | Io(ErrorKind::WouldBlock) => {
            ("it is busy", "close the serial monitor or other program that has it open")
        }
        _ => (&error.description, "check that it is a serial port, and can run at this rate"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// No real port can show this, since tests may run as root.
    #[test]
    fn no_permission_says_how_to_get_it() {
        let error = io::Error::from(ErrorKind::PermissionDenied).into();
        let (problem, advice) = why_not_opened(&error, true);
        assert!(problem.contains("no permission") && advice.contains("dialout"));
    }
}
