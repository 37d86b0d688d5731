//! Reads commands from a script, a pipe or a terminal, and shows what comes of them.

use std::io::{self, BufRead, IsTerminal, Write};
use std::path::Path;

use retrocc_source::{Diagnostic, Diagnostics, Sources, Span};
use rustyline::error::ReadlineError;

use super::commands::{Refusal, Session};
use crate::Failure;
use crate::cli::disk::Disk;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::screen::Screen;
use crate::cli::{keyboard, terminal};
use crate::debug::{Audience, Debugger};
use crate::paths::read_input;

const PROMPT: &str = "(retrocc) ";

/// Standard output, which the program's console shares with the debugger.
pub struct Output {
    screen: Screen,
    /// Whether the program has left a line open.
    is_in_line: bool,
}

impl Output {
    /// A reader that has gone is noticed when the commands run out.
    pub fn say(&mut self, text: impl AsRef<str>) {
        let opening = if std::mem::take(&mut self.is_in_line) { "\n" } else { "" };
        let _ = terminal::print(format!("{opening}{}\n", text.as_ref()).as_bytes());
    }
}

impl Audience for Output {
    fn show_output(&mut self, bytes: &[u8]) {
        let mut out = io::stdout().lock();
        let _ = bytes
            .iter()
            .try_for_each(|&byte| self.screen.show(byte, &mut out))
            .and_then(|()| out.flush());
        if let Some(&last) = bytes.last() {
            self.is_in_line = !(last == b'\n' || last == b'\r' && self.screen.is_terminal);
        }
    }

    fn interrupts(&mut self) -> bool {
        keyboard::take_interrupt()
    }
}

pub fn converse(debugger: Debugger<'_>, script: Option<&Path>) -> Outcome {
    let script =
        script.map(|path| read_input(&Disk, path).map(|bytes| (path, bytes))).transpose()?;
    keyboard::catch_interrupt();
    let mut session =
        Session::begin(debugger, Output { screen: Screen::new("\n"), is_in_line: false })?;
    if let Some((path, bytes)) = &script {
        run_script(&mut session, path, bytes)?;
    }
    if io::stdin().is_terminal() {
        read_terminal(&mut session)?;
    } else if script.is_none() {
        for line in io::stdin().lock().split(b'\n').map_while(Result::ok) {
            if !carry_out(&mut session, &String::from_utf8_lossy(&line)) {
                break;
            }
        }
    }
    Ok(Exit::Done)
}

fn run_script(session: &mut Session<'_>, path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    let mut sources = Sources::default();
    let file = sources.add(path, bytes);
    let (text, mut start) = (sources[file].text().to_owned(), 0);
    for line in text.split_inclusive('\n') {
        if session.has_quit {
            break;
        }
        if let Err(Refusal { offset, message }) = session.command(line) {
            let mut diagnostics = Diagnostics::default();
            diagnostics
                .push(Diagnostic::error(Span::new(file, start + offset..start + offset), message));
            return Err(Failure::Errors { sources, diagnostics });
        }
        start += line.len();
    }
    Ok(())
}

/// Tells whether more commands are wanted.
fn carry_out(session: &mut Session<'_>, line: &str) -> bool {
    if let Err(refusal) = session.command(line) {
        terminal::say(format!("error: {}", refusal.message));
    }
    !session.has_quit
}

fn read_terminal(session: &mut Session<'_>) -> Result<(), Failure> {
    let failure = |error| Failure::Usage(format!("cannot read the terminal: {error}"));
    let mut editor = rustyline::DefaultEditor::new().map_err(failure)?;
    while !session.has_quit {
        let line = match editor.readline(PROMPT) {
            Ok(line) => line,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => break,
            Err(error) => return Err(failure(error)),
        };
        editor.add_history_entry(&line).map_err(failure)?;
        let line = if line.trim().is_empty() { session.repeated.clone() } else { line };
        carry_out(session, &line);
    }
    Ok(())
}
