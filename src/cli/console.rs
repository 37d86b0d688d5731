//! The console of a simulated chip on standard input and output, and the trace on standard error.

use std::io::{self, BufWriter, Stderr, Stdout, Write};

use indicatif::ProgressBar;
use retrocc_machine::{Host, Step};

use super::keyboard::Keyboard;
use super::screen::Screen;
use crate::Build;
use crate::inspect::trace_line;

pub struct Console<'a> {
    out: BufWriter<Stdout>,
    screen: Screen,
    keyboard: Keyboard,
    trace: Option<(&'a Build, BufWriter<Stderr>)>,
    pub progress: Option<ProgressBar>,
    /// The first failure to write.
    pub failure: Option<io::Error>,
}

impl<'a> Console<'a> {
    /// The instructions of `traced` are shown as they run.
    pub fn new(traced: Option<&'a Build>) -> Console<'a> {
        Console {
            out: BufWriter::new(io::stdout()),
            screen: Screen::new("\n"),
            keyboard: Keyboard::default(),
            trace: traced.map(|build| (build, BufWriter::new(io::stderr()))),
            progress: None,
            failure: None,
        }
    }

    fn note(&mut self, result: io::Result<()>) {
        self.failure = self.failure.take().or(result.err());
    }

    pub fn flush(&mut self) {
        let traced = self.trace.as_mut().map_or(Ok(()), |(_, out)| out.flush());
        let written = self.out.flush();
        self.note(traced.and(written));
    }

    /// Whether a line of progress would disturb nothing that the program has shown.
    pub fn leaves_room_for_progress(&self) -> bool {
        self.trace.is_none() && self.screen.is_at_line_start()
    }

    pub fn hide_progress(&mut self) {
        self.progress.take().inspect(|bar| bar.finish_and_clear());
    }
}

impl Host for Console<'_> {
    fn console_write(&mut self, byte: u8) {
        if self.screen.is_terminal {
            self.hide_progress();
        }
        let written = self.screen.show(byte, &mut self.out);
        self.note(written);
    }

    fn console_read(&mut self) -> Option<u8> {
        self.hide_progress();
        self.flush();
        self.keyboard.read()
    }

    fn console_is_ready(&mut self) -> bool {
        self.keyboard.is_ready()
    }

    fn watches_steps(&self) -> bool {
        self.trace.is_some() && self.failure.is_none()
    }

    fn step(&mut self, step: Step) {
        if self.failure.is_none()
            && let Some((build, out)) = &mut self.trace
        {
            let written = writeln!(out, "{}", trace_line(build, step));
            self.note(written);
        }
    }
}
