//! How an image gets into a real board.
//!
//! A [`Protocol`] speaks to the board's loader over a [`Line`]. It knows no operating system:
//! `retrocc load` opens the port, shows the [`Progress`], and words the end.

use std::io;
use std::time::Duration;

/// A serial line to a board, with 8 bits, no parity and one stop bit.
pub trait Line {
    /// Sends bytes. They may still be on their way when it returns.
    fn send(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// The next byte, or `None` once [`now`](Line::now) has reached `deadline`.
    fn receive(&mut self, deadline: Duration) -> io::Result<Option<u8>>;

    /// Asserts or releases the modem lines that reset the board. A port without them does nothing.
    fn set_reset(&mut self, is_asserted: bool);

    /// The time since the line was opened.
    fn now(&self) -> Duration;

    /// Waits, and drops all that has arrived by then.
    fn ignore_for(&mut self, time: Duration) -> io::Result<()> {
        let deadline = self.now() + time;
        while self.receive(deadline)?.is_some() {}
        Ok(())
    }
}

/// Hears how a load goes.
pub trait Progress {
    /// The load is at a step such as `writing`, and has done so many of its `total` bytes. That is
    /// 0 for a step that only waits.
    fn advance(&mut self, step: &'static str, done: usize, total: usize);

    /// What to tell the user of the board's program, should the load fail from now on. Until the
    /// first call, the board counts as unchanged.
    fn if_cut_off(&mut self, state: &'static str);
}

/// The way to give one image to one kind of loader.
pub trait Protocol {
    /// The rate that the loader listens at.
    fn baud(&self) -> u32;

    /// Resets the board, loads the image, checks it and starts it. It reads nothing past the
    /// loader's last answer, since what follows is the program's.
    fn load(&self, line: &mut dyn Line, progress: &mut dyn Progress) -> Result<(), LoadError>;
}

/// Why a load has failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    /// The line itself has failed.
    #[error(transparent)]
    Line(#[from] io::Error),
    /// The board has not answered as it should.
    #[error("{problem}")]
    #[non_exhaustive]
    Board {
        /// What happened.
        problem: String,
        /// What to try.
        advice: String,
    },
}

impl LoadError {
    /// The board has not answered as it should.
    pub fn board(problem: impl Into<String>, advice: impl Into<String>) -> LoadError {
        LoadError::Board { problem: problem.into(), advice: advice.into() }
    }

    /// A loader that did answer has fallen silent.
    pub fn silence() -> LoadError {
        LoadError::board(
            "the board has stopped answering",
            "check its cable and its power, and load again",
        )
    }

    /// An answer is not one that the loader would give.
    pub fn garbled() -> LoadError {
        LoadError::board(
            "the board's answer is garbled",
            "close any other program that reads the port, try another cable, and load again",
        )
    }
}

/// A run of another tool, which writes an image through a hardware programmer.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ToolRun {
    /// The tool's command.
    pub command: &'static str,
    /// Its arguments.
    pub arguments: Vec<String>,
    /// The name and content of each file that it reads from its current folder.
    pub files: Vec<(&'static str, Vec<u8>)>,
    /// What the user is told first.
    pub notes: Vec<String>,
}

/// A hardware programmer, as the user has named it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Programmer<'a> {
    /// Its kind, such as `usbasp`.
    pub name: &'a str,
    /// Its serial port.
    pub port: Option<&'a str>,
    /// That port's rate.
    pub baud: Option<u32>,
}
