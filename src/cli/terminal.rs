//! What is shown to the user. A closed pipe is never an error.

use std::io::{self, IsTerminal, Write};

use retrocc_source::{Diagnostics, Sources};

use super::exit::{Exit, Outcome};
use crate::failure::render_all;
use crate::{Build, Failure};

/// Writes to standard output.
pub fn print(bytes: &[u8]) -> Outcome {
    let mut out = io::stdout().lock();
    out.write_all(bytes).and_then(|()| out.flush()).map_or_else(unless_closed, |()| Ok(Exit::Done))
}

/// What a failure to write the output means for the command.
pub fn unless_closed(error: io::Error) -> Outcome {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Ok(Exit::Done),
        _ => Err(Failure::Usage(format!("cannot write the output: {error}"))),
    }
}

/// Writes a line to standard error.
pub fn say(line: impl AsRef<str>) {
    // There is nowhere left to report that this failed.
    let _ = writeln!(io::stderr(), "{}", line.as_ref());
}

/// Whether what goes to standard error may be in colour.
pub fn has_color() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

pub fn show_diagnostics(diagnostics: &Diagnostics, sources: &Sources) {
    let text = render_all(diagnostics, sources, has_color());
    if !text.is_empty() {
        say(text.trim_end());
    }
}

pub fn show_failure(failure: &Failure) -> Exit {
    match failure {
        Failure::Usage(message) => {
            say(format!("error: {message}"));
            Exit::WrongUsage
        }
        Failure::Errors { sources, diagnostics } => {
            show_diagnostics(diagnostics, sources);
            Exit::SourceErrors
        }
    }
}

/// As much of a source line as fits beside other things.
pub fn excerpt(line: &str) -> String {
    line.trim().chars().take(60).collect::<String>().replace(char::is_control, " ")
}

/// A number with commas between its thousands.
pub fn grouped(number: impl Into<u64>) -> String {
    let digits = number.into().to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// A time in the unit that suits it.
pub fn duration(seconds: f64) -> String {
    match seconds {
        1.0.. => format!("{seconds:.3} s"),
        0.001.. => format!("{:.3} ms", seconds * 1e3),
        _ => format!("{:.1} µs", seconds * 1e6),
    }
}

/// How full the build makes each memory.
pub fn usage(build: &Build) -> String {
    usage_in_words(build.usage())
}

pub fn usage_in_words<'a>(all: impl IntoIterator<Item = &'a retrocc_backend::Usage>) -> String {
    let describe = |usage: &retrocc_backend::Usage| {
        let share = (100 * u64::from(usage.used)).div_ceil(u64::from(usage.capacity.max(1)));
        format!(
            "{} {} of {} {} ({share}%)",
            usage.memory,
            grouped(usage.used),
            grouped(usage.capacity),
            usage.unit
        )
    };
    all.into_iter().map(describe).collect::<Vec<String>>().join(", ")
}
