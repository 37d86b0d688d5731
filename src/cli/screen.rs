//! A program's console output on standard output. A terminal gets the Parallax Serial Terminal's
//! control codes as ANSI sequences with the same effect; a pipe or a file gets every byte as it is.

use std::io::{self, IsTerminal, Write};

const HOME: u8 = 1;
const POSITION: u8 = 2;
const LEFT: u8 = 3;
const RIGHT: u8 = 4;
const UP: u8 = 5;
const DOWN: u8 = 6;
const BACKSPACE: u8 = 8;
const CLEAR_TO_END: u8 = 11;
const CLEAR_BELOW: u8 = 12;
const POSITION_X: u8 = 14;
const POSITION_Y: u8 = 15;
const CLEAR: u8 = 16;

/// What the bytes so far make of the next one.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    LineStart,
    /// A line feed now belongs to the same new line.
    AfterReturn,
    InLine,
    WantsColumn,
    WantsColumnAndRow,
    WantsRow,
}

pub struct Screen {
    pub is_terminal: bool,
    new_line: &'static str,
    state: State,
}

impl Screen {
    /// `new_line` is what starts a line on the terminal.
    pub fn new(new_line: &'static str) -> Screen {
        let is_terminal = io::stdout().is_terminal();
        // Asking turns the sequences on.
        #[cfg(windows)]
        crossterm::ansi_support::supports_ansi();
        Screen { is_terminal, new_line, state: State::LineStart }
    }

    /// Whether a message would disturb nothing that the program has shown.
    pub fn is_at_line_start(&self) -> bool {
        matches!(self.state, State::LineStart | State::AfterReturn)
    }

    pub fn show(&mut self, byte: u8, out: &mut impl Write) -> io::Result<()> {
        if !self.is_terminal {
            return out.write_all(&[byte]);
        }
        // The program counts from 0, and the terminal from 1.
        let place = u16::from(byte) + 1;
        let (text, state) = match (self.state, byte) {
            (State::WantsColumn, _) => (format!("\x1B[{place}G"), State::InLine),
            (State::WantsColumnAndRow, _) => (format!("\x1B[{place}G"), State::WantsRow),
            (State::WantsRow, _) => (format!("\x1B[{place}d"), State::InLine),
            (State::AfterReturn, b'\n') => (String::new(), State::LineStart),
            (_, b'\n') => (self.new_line.to_owned(), State::LineStart),
            (_, b'\r') => (self.new_line.to_owned(), State::AfterReturn),
            (_, POSITION) => (String::new(), State::WantsColumnAndRow),
            (_, POSITION_X) => (String::new(), State::WantsColumn),
            (_, POSITION_Y) => (String::new(), State::WantsRow),
            _ => {
                self.state = State::InLine;
                return out.write_all(sequence(byte).unwrap_or(&[byte]));
            }
        };
        self.state = state;
        out.write_all(text.as_bytes())
    }
}

/// For a code that stands alone.
fn sequence(code: u8) -> Option<&'static [u8]> {
    Some(match code {
        HOME => b"\x1B[H",
        LEFT => b"\x1B[D",
        RIGHT => b"\x1B[C",
        UP => b"\x1B[A",
        DOWN => b"\x1B[B",
        BACKSPACE => b"\x08 \x08",
        CLEAR_TO_END => b"\x1B[K",
        CLEAR_BELOW => b"\x1B[J",
        CLEAR => b"\x1B[2J\x1B[H",
        _ => return None,
    })
}
