//! Joins a board's console to standard input and output.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use signal_hook::consts::signal;

use super::port::Port;
use crate::Failure;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::keyboard::{self, Keyboard};
use crate::cli::screen::Screen;
use crate::cli::terminal;
use crate::family::Line;

/// The longest that a key waits.
const SLICE: Duration = Duration::from_millis(10);
/// How many bytes of input go between two looks at the board's output.
const MOST_KEYS: usize = 64;
const CONTROL_C: u8 = 3;
const BACKSPACE: u8 = 8;
const DELETE: u8 = 127;

/// Those that would else end the process with the terminal still raw.
#[cfg(unix)]
const ENDING_SIGNALS: &[i32] = &[signal::SIGTERM, signal::SIGHUP, signal::SIGQUIT];
#[cfg(not(unix))]
const ENDING_SIGNALS: &[i32] = &[signal::SIGTERM];

/// While it lives, keys come one by one and are not shown.
struct RawMode;

impl RawMode {
    fn enter() -> io::Result<RawMode> {
        crossterm::terminal::enable_raw_mode().map(|()| RawMode)
    }
}

impl Drop for RawMode {
    fn drop(&mut self) {
        // This fails only if the terminal is gone.
        let _ = crossterm::terminal::disable_raw_mode();
    }
}

/// Runs until Ctrl-C, until the port is gone, or until nobody reads the output any more.
pub fn run(mut port: Port, baud: u32, echoes: bool) -> Outcome {
    let unusable = |error| Failure::Usage(format!("cannot set up the terminal: {error}"));
    let is_ended = Arc::new(AtomicBool::new(false));
    for &signal in ENDING_SIGNALS {
        signal_hook::flag::register(signal, Arc::clone(&is_ended)).map_err(unusable)?;
    }
    terminal::say(format!("{} at {baud} baud; Ctrl-C leaves", port.name));
    let raw_mode = io::stdin().is_terminal().then(RawMode::enter).transpose().map_err(unusable)?;
    let mut screen = Screen::new(if raw_mode.is_some() { "\r\n" } else { "\n" });
    let (mut keyboard, mut out) = (Keyboard::default(), io::stdout());

    let ending = loop {
        let mut keys = keyboard.waiting(MOST_KEYS);
        let mut is_leaving = keyboard::is_interrupted() || is_ended.load(Ordering::Relaxed);
        if raw_mode.is_some() {
            if let Some(index) = keys.iter().position(|&key| key == CONTROL_C) {
                keys.truncate(index);
                is_leaving = true;
            }
            keys.iter_mut().filter(|key| **key == DELETE).for_each(|key| *key = BACKSPACE);
        }
        let patience = if keys.is_empty() { SLICE } else { Duration::ZERO };
        let received = match port.send(&keys).and_then(|()| port.take_all(patience)) {
            Ok(received) => received,
            Err(_) if keyboard::is_interrupted() => break Ok(Exit::Done),
            Err(error) => {
                let name = &port.name;
                let message = format!("{name}: the connection is lost ({error}): check the cable");
                break Err(Failure::Usage(message));
            }
        };
        let echoed = if echoes { &keys[..] } else { &[] };
        let shown =
            echoed.iter().chain(&received).try_for_each(|&byte| screen.show(byte, &mut out));
        if let Err(error) = shown.and_then(|()| out.flush()) {
            break terminal::unless_closed(error);
        }
        if is_leaving {
            break Ok(Exit::Done);
        }
    };
    drop(raw_mode);
    if !screen.is_at_line_start() {
        terminal::print(b"\n")?;
    }
    ending
}
