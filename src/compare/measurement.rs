//! One run of a comparison, and what is kept of it.

use std::path::PathBuf;

use retrocc_backend::Usage;
use retrocc_machine::{BufferHost, Setup, Status};
use retrocc_source::{Diagnostics, Span};

use super::Conditions;
use super::pins::Driven;
use crate::inspect::{Recorder, Recording};
use crate::run::World;
use crate::{Build, Failure, Report};

/// The words with which a simulator or a run-time library faults when RAM runs out.
const LACKS_OF_MEMORY: [&str; 2] = ["stack overflow", "out of memory"];

/// A build that has been run.
pub struct Measurement {
    pub build: Build,
    pub report: Report,
    pub console: Vec<u8>,
    pub setup: Setup,
    pub part_files: Vec<PathBuf>,
    pub recording: Recording,
    pub(super) driven: Driven,
}

impl Measurement {
    /// Runs a build for so many `seconds`, unless the conditions set a limit.
    pub(super) fn take(
        build: Build,
        conditions: &Conditions<'_>,
        seconds: u64,
        counts_cycles: bool,
    ) -> Result<Measurement, Failure> {
        let clock_hz = build.clock_hz()?;
        let limit = (conditions.limit)(clock_hz).unwrap_or(seconds * u64::from(clock_hz));
        let world = World { is_recorded: conditions.keeps_waves, ..(conditions.world)(&build)? };
        let (setup, part_files) = (world.setup.clone(), world.parts.inputs.clone());
        let to_parts = world.parts.wired.iter().flat_map(|(_, part)| part.pins()).collect();
        let mut host = Recorder::new(BufferHost::with_input(conditions.input), counts_cycles, true);
        let mut run = build.start(world)?;
        let status = run.machine.run(limit, &mut host);
        let report = run.report(status);
        host.finish(&report);
        let on_board = run.machine.board().map_or(0, |board| board.wired());
        host.recording.changes_by_parts = run.history();
        drop(run);

        let (console, mut recording) = (host.inner.output, host.recording);
        let driven = Driven::new(&build, &recording, to_parts, on_board);
        if !conditions.keeps_waves {
            recording.changes = Vec::new();
        }
        Ok(Measurement { build, report, console, setup, part_files, recording, driven })
    }

    /// The interpreter is none: its figures are made up.
    pub fn is_on_chip(&self) -> bool {
        self.build.image().is_some()
    }

    pub fn was_stopped(&self) -> bool {
        self.report.status == Status::CycleLimit
    }

    /// The RAM as `build` and `run` count it.
    pub fn ram(&self) -> Option<&Usage> {
        self.build.usage().find(|usage| usage.memory.contains("RAM"))
    }

    /// What has ended the run and where, if it has faulted.
    pub fn fault(&self) -> Option<String> {
        let Status::Fault(fault) = &self.report.status else { return None };
        let mut text = fault.message.clone();
        if let Some(place) = &self.report.fault_place {
            text += &format!(" ({place})");
        }
        // A program that stops itself may have said why.
        let console = String::from_utf8_lossy(&self.console);
        if fault.address.is_none()
            && let Some(last) = console.trim_end().rsplit(['\r', '\n']).next()
            && !last.is_empty()
        {
            text += &format!(", after printing {:?}", last.chars().take(60).collect::<String>());
        }
        Some(text)
    }

    /// How deep a recursion goes, and how large a heap grows, shows only in a run.
    pub(super) fn lack_of_memory(&self) -> Option<Diagnostics> {
        let Status::Fault(fault) = &self.report.status else { return None };
        let console = String::from_utf8_lossy(&self.console);
        let says =
            |words: &&str| fault.message.contains(words) || console.trim_end().ends_with(words);
        let lack = LACKS_OF_MEMORY.into_iter().find(says)?;
        let span = fault.address.map_or(Span::NONE, |address| self.build.span_at(address));
        let reason = format!("its run on {} ends with \"{lack}\"", self.report.target);
        let mut diagnostics = Diagnostics::default();
        diagnostics.push(retrocc_fit::does_not_fit(span, reason));
        Some(diagnostics)
    }
}
