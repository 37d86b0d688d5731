//! `--trace` and its limits: which instructions are shown, and when the machine is watched for them.

use std::collections::BTreeSet;
use std::io::{self, BufWriter, Stderr, Write};
use std::ops::Range;

use clap::Args;
use retrocc_machine::Step;

use super::terminal;
use super::world::{Moment, moment};
use crate::inspect::{code_of, trace_line};
use crate::{Build, Failure};

/// For how many cycles the machine is watched before and after the stretch. A cog tells of an
/// instruction only once the next one starts, and a bytecode may take thousands of cycles.
const MARGIN: u64 = 50_000;

/// Each limit asks for a trace by itself.
#[derive(Debug, Args)]
pub struct TraceLimits {
    /// Trace only these cogs or tasks; --trace-task is the same
    #[arg(long, alias = "trace-task", value_name = "N,...", value_delimiter = ',')]
    trace_cog: Vec<u8>,
    /// Trace only what is written in these methods, each as NAME or OBJECT.NAME
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    trace_method: Vec<String>,
    /// Trace only from this time or cycle on, such as 20ms or 5000
    #[arg(long, value_name = "WHEN", value_parser = moment)]
    trace_from: Option<Moment>,
    /// Trace only until this time or cycle; the run goes on
    #[arg(long, value_name = "WHEN", value_parser = moment)]
    trace_to: Option<Moment>,
}

impl TraceLimits {
    fn has_any(&self) -> bool {
        !self.trace_cog.is_empty()
            || !self.trace_method.is_empty()
            || self.trace_from.is_some()
            || self.trace_to.is_some()
    }

    /// The trace that they ask for; with `is_asked`, there is one even without limits.
    pub fn trace<'a>(
        &self,
        is_asked: bool,
        build: &'a Build,
    ) -> Result<Option<Trace<'a>>, Failure> {
        if !is_asked && !self.has_any() {
            return Ok(None);
        }
        let clock_hz = build.clock_hz()?;
        let from = self.trace_from.map_or(0, |moment| moment.cycles(clock_hz));
        let to = self.trace_to.map_or(u64::MAX, |moment| moment.cycles(clock_hz));
        if to <= from {
            return Err(Failure::Usage(format!(
                "the trace would end at cycle {to}, but starts at cycle {from}: give --trace-to a later moment"
            )));
        }
        let methods = Some(&self.trace_method).filter(|names| !names.is_empty());
        Ok(Some(Trace {
            build,
            cores: self.trace_cog.clone(),
            addresses: methods.map(|names| code_of(build, names)).transpose()?,
            stretch: from..to,
            is_watching: true,
            is_limited: self.has_any(),
            is_empty: true,
            out: BufWriter::new(io::stderr()),
        }))
    }
}

/// A trace on standard error.
pub struct Trace<'a> {
    build: &'a Build,
    /// Empty for all.
    cores: Vec<u8>,
    addresses: Option<BTreeSet<u32>>,
    /// The cycles in which an instruction must start.
    stretch: Range<u64>,
    is_watching: bool,
    is_limited: bool,
    is_empty: bool,
    out: BufWriter<Stderr>,
}

impl Trace<'_> {
    /// Decides whether the machine is to be watched from `now` on, and gives the cycle at which to
    /// decide again.
    pub fn plan(&mut self, now: u64) -> u64 {
        let start = self.stretch.start.saturating_sub(MARGIN);
        let end = self.stretch.end.saturating_add(MARGIN);
        self.is_watching = (start..end).contains(&now);
        [start, end].into_iter().find(|&turn| turn > now).unwrap_or(u64::MAX)
    }

    pub fn is_watching(&self) -> bool {
        self.is_watching
    }

    /// Shows an instruction, if it is within the limits.
    pub fn show(&mut self, step: Step) -> io::Result<()> {
        if self.stretch.contains(&step.start)
            && (self.cores.is_empty() || self.cores.contains(&step.core))
            && self.addresses.as_ref().is_none_or(|addresses| addresses.contains(&step.address))
        {
            self.is_empty = false;
            writeln!(self.out, "{}", trace_line(self.build, step))?;
        }
        Ok(())
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    pub fn warn_if_empty(&self) {
        if self.is_limited && self.is_empty {
            terminal::say("warning: no instruction ran within the limits of the trace");
        }
    }
}
