//! A build on its machine, with all that is around the chip, and the report that comes of it.

mod deadlock;
mod parts;
mod place;

#[cfg(feature = "cli")]
use std::path::Path;

use retrocc_backend::Piece;
#[cfg(feature = "cli")]
use retrocc_machine::Pins;
use retrocc_machine::{
    Board, Core, Fault, Finding, FindingKind, Host, Machine, Memory, Part, Setup, Site, Status,
};
use serde_json::Value;

use crate::report::{self, Report};
use crate::{Build, Failure};
#[cfg(feature = "cli")]
pub use deadlock::describe;
pub use parts::Parts;
pub use place::{Located, Place};

/// All that a run is given, but for what is typed at its console.
#[derive(Default)]
pub struct World {
    pub setup: Setup,
    pub parts: Parts,
    /// Later levels of analog inputs: the cycle, the channel and the level.
    pub analog_changes: Vec<(u64, u8, u16)>,
    pub eeprom: Option<Vec<u8>>,
    /// Whether what the parts do to their pins is kept, for waveforms.
    pub is_recorded: bool,
}

/// A run that may go on.
pub struct Run<'a> {
    build: &'a Build,
    pub machine: Box<dyn Machine + 'a>,
    /// The user's parts come first on the board, and only those are reported.
    part_count: usize,
}

impl Build {
    /// Runs it from reset until it ends, or for `max_cycles`.
    pub fn run(
        &self,
        setup: &Setup,
        max_cycles: u64,
        host: &mut dyn Host,
    ) -> Result<Report, Failure> {
        self.run_with(Parts::default(), setup, max_cycles, host)
    }

    /// The same, with parts on the pins.
    pub fn run_with(
        &self,
        parts: Parts,
        setup: &Setup,
        max_cycles: u64,
        host: &mut dyn Host,
    ) -> Result<Report, Failure> {
        let mut run = self.start(World { setup: setup.clone(), parts, ..World::default() })?;
        let status = run.machine.run(max_cycles, host);
        Ok(run.report(status))
    }

    pub(crate) fn start(&self, world: World) -> Result<Run<'_>, Failure> {
        let World { setup, parts, analog_changes, eeprom, is_recorded } = world;
        let mut machine = self.machine(&setup)?;
        if let Some(bytes) = eeprom
            && !machine.preload(Memory::Eeprom, &bytes)
        {
            let (target, length) = (&self.target.name, bytes.len());
            return Err(Failure::Usage(format!(
                "the chip of {target} has no EEPROM of its own that holds {length} bytes"
            )));
        }
        let part_count = parts.wired.len();
        if let Some(board) = machine.board() {
            for (name, part) in parts.wired {
                board.add(name, part);
            }
            for (cycle, channel, level) in analog_changes {
                board.schedule_analog(cycle, channel, level);
            }
            if is_recorded {
                board.record();
            }
            add_where_free(board, self.chip.board_parts(self.runnable()?, &setup));
        } else if part_count > 0 || !analog_changes.is_empty() {
            return Err(self.no_board());
        }
        Ok(Run { build: self, machine, part_count })
    }

    fn no_board(&self) -> Failure {
        let target = &self.target.name;
        Failure::Usage(format!(
            "the simulator of {target} takes no parts, and no inputs that change"
        ))
    }
}

/// Adds each part whose pins the user has left free.
fn add_where_free(board: &mut Board, parts: Vec<(&'static str, Box<dyn Part>)>) {
    let taken = board.wired();
    for (name, part) in parts {
        if part.pins().iter().all(|&pin| taken.unbounded_shr(pin.into()) & 1 == 0) {
            board.add(name, part);
        }
    }
}

impl Run<'_> {
    fn parts(&mut self) -> Vec<(&str, &dyn Part)> {
        let Some(board) = self.machine.board() else { return Vec::new() };
        board.parts().take(self.part_count).collect()
    }

    /// The files that parts ask to have replaced, and their new contents.
    #[cfg(feature = "cli")]
    pub fn files_to_save(&mut self) -> Vec<(&Path, &[u8])> {
        self.parts().into_iter().filter_map(|(_, part)| part.file_to_save()).collect()
    }

    /// How the parts changed their pins, if that was recorded.
    #[cfg(feature = "cli")]
    pub fn history(&mut self) -> Vec<(u64, Pins)> {
        self.machine.board().map(|board| board.history().to_vec()).unwrap_or_default()
    }

    /// The findings so far. Those that depend on how the run ends come only with its report.
    pub fn findings(&mut self) -> Vec<Located<Finding>> {
        let findings = self.machine.board().map(|board| board.findings().to_vec());
        findings.into_iter().flatten().map(|finding| self.locate(finding)).collect()
    }

    fn locate(&self, mut finding: Finding) -> Located<Finding> {
        let Some(site) = finding.site else { return Located::new(finding, None) };
        let callers = site.caller.into_iter().chain(finding.calls.iter().map(|call| call.address));
        let place = self.users_place([site.address].into_iter().chain(callers));
        let rival = self.users_place(finding.rival.iter().copied());
        if let (Some(place), Some(rival)) = (&place, &rival) {
            let (place, rival) = (place.to_string(), rival.to_string());
            let other = if place == rival { String::new() } else { format!(" and at {rival}") };
            finding.message += &format!(", at {place}{other}");
        }
        let mut calls = Vec::new();
        for call in &finding.calls {
            let place = Place::of(self.build, call.address).filter(|place| place.is_users);
            calls.extend(place.map(|place| (call.callee.clone(), place)));
        }
        Located { item: finding, place, calls, rival }
    }

    fn locate_core(&self, core: Core) -> Located<Core> {
        let addresses = [core.site.address].into_iter().chain(self.machine.callers(core.site.core));
        Located::new(core, self.users_place(addresses))
    }

    /// For an instruction and the calls around it. Code of retrocc's own is placed at the user's
    /// line that has called it.
    fn users_place(&self, addresses: impl Iterator<Item = u32>) -> Option<Place> {
        let places: Vec<Place> = addresses.filter_map(|at| Place::of(self.build, at)).collect();
        places.iter().find(|place| place.is_users).or(places.first()).cloned()
    }

    fn read(&self, pieces: &[Piece]) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        for piece in pieces {
            let start = self.build.image.as_ref()?.address_of(piece)?;
            for address in start..start + piece.length {
                bytes.push(self.machine.peek(piece.memory, address)?);
            }
        }
        Some(bytes)
    }

    /// A program that has halted may have left a fault's code behind.
    fn true_status(&self, status: Status) -> Status {
        let code = self.read(self.build.output.fault_code.as_slice());
        match (status, code.as_deref()) {
            (Status::Halted, Some(&[code @ 1..=u8::MAX, ..])) => {
                Status::Fault(Fault { message: fault_message(code), address: None })
            }
            (status, _) => status,
        }
    }

    fn fault_place(&self, status: &Status) -> Option<Place> {
        match status {
            Status::Fault(Fault { address: Some(address), .. }) => Place::of(self.build, *address),
            Status::Fault(_) => {
                Place::at(self.build, self.build.fault_sites.find(|pieces| self.read(pieces))?)
            }
            _ => None,
        }
    }

    fn variables(&self) -> serde_json::Map<String, Value> {
        let Build { program, output, .. } = self.build;
        let mut variables = serde_json::Map::new();
        for (variable, pieces) in program.reported.iter().zip(&output.variables) {
            if let Some(bytes) = self.read(pieces)
                && let Some(value) = report::variable(program, variable, &bytes)
            {
                variables.insert(variable.name.clone(), value);
            }
        }
        variables
    }

    /// The report of a run that has come to `status`.
    pub fn report(&mut self, status: Status) -> Report {
        let build = self.build;
        let status = self.true_status(status);
        let mut report = Report {
            target: build.target.name.clone(),
            fault_place: self.fault_place(&status),
            status,
            cycles: self.machine.cycles(),
            clock_hz: self.machine.clock_hz(),
            code_bytes: build.image.as_ref().map_or(0, |image| image.code_bytes),
            data_bytes: build.image.as_ref().map_or(0, |image| image.data_bytes),
            variables: self.variables(),
            pins: self.machine.pins(),
            parts: serde_json::Map::new(),
            pictures: Vec::new(),
            findings: self.findings(),
            cores: Vec::new(),
        };
        if report.status == Status::CycleLimit {
            report.cores =
                self.machine.cores().into_iter().map(|it| self.locate_core(it)).collect();
        }
        let Some(board) = self.machine.board() else { return report };
        let now = board.time_at(report.cycles);
        report.findings.extend(deadlock::findings(build, &report.cores, board, report.cycles));
        if let Status::Fault(fault) = &report.status
            && let Some(mut finding) = overflow_of(fault)
        {
            finding.time = now;
            report.findings.push(self.locate(finding));
        }
        for (name, part) in self.parts() {
            report.parts.insert(name.to_owned(), Value::Object(part.report(now)));
            report.pictures.extend(part.picture().map(|picture| (name.to_owned(), picture)));
        }
        report
    }
}

fn fault_message(code: u8) -> String {
    let message = format!("the program stopped with fault code {code}");
    if code == retrocc_ir::Indirect::FAULT_CODE {
        return message + ", that of a call or jump through a value that leads nowhere";
    }
    message
}

/// A machine that cannot go on from a stack's overflow faults, and that is a finding as well.
fn overflow_of(fault: &Fault) -> Option<Finding> {
    if !fault.message.contains("stack overflow") {
        return None;
    }
    let finding = Finding::new(FindingKind::StackOverflow, &fault.message);
    Some(finding.at(Site::new(0, fault.address?)))
}
