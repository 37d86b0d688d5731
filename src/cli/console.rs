//! The console of a simulated chip on standard input and output, and the trace on standard error.

use std::io::{self, BufWriter, Stdout, Write};

use indicatif::ProgressBar;
use retrocc_machine::{Host, Step};

use super::keyboard::Keyboard;
use super::screen::Screen;
use super::trace::Trace;

pub struct Console<'a> {
    out: BufWriter<Stdout>,
    screen: Screen,
    keyboard: Keyboard,
    pub trace: Option<Trace<'a>>,
    /// All that the program has read.
    pub typed: Vec<u8>,
    pub progress: Option<ProgressBar>,
    /// The first failure to write.
    pub failure: Option<io::Error>,
}

impl<'a> Console<'a> {
    pub fn new(trace: Option<Trace<'a>>) -> Console<'a> {
        Console {
            out: BufWriter::new(io::stdout()),
            screen: Screen::new("\n"),
            keyboard: Keyboard::default(),
            trace,
            typed: Vec::new(),
            progress: None,
            failure: None,
        }
    }

    fn note(&mut self, result: io::Result<()>) {
        self.failure = self.failure.take().or(result.err());
    }

    pub fn flush(&mut self) {
        let traced = self.trace.as_mut().map_or(Ok(()), Trace::flush);
        let written = self.out.flush();
        self.note(traced.and(written));
    }

    /// Whether a line of progress would disturb nothing that the program has shown.
    pub fn leaves_room_for_progress(&self) -> bool {
        !self.watches_steps() && self.screen.is_at_line_start()
    }

    /// Turns the trace on or off for the cycles from `now`, and gives the cycle at which to ask again.
    pub fn plan_trace(&mut self, now: u64) -> u64 {
        let turn = self.trace.as_mut().map_or(u64::MAX, |trace| trace.plan(now));
        if self.watches_steps() {
            self.hide_progress();
        }
        turn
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
        self.keyboard.read().inspect(|&byte| self.typed.push(byte))
    }

    fn console_is_ready(&mut self) -> bool {
        self.keyboard.is_ready()
    }

    fn watches_steps(&self) -> bool {
        self.trace.as_ref().is_some_and(Trace::is_watching) && self.failure.is_none()
    }

    fn step(&mut self, step: Step) {
        if self.failure.is_none()
            && let Some(trace) = &mut self.trace
        {
            let written = trace.show(step);
            self.note(written);
        }
    }
}
