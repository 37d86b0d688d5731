//! A host that notes where the cycles go and how the pins change.

use retrocc_machine::{Host, Pins, Step};

/// The most changes of the pins that are kept.
const CHANGE_LIMIT: usize = 4_000_000;

/// What was noted.
#[derive(Debug, Default)]
pub struct Recording {
    /// The cycles of the instruction at each address, over all cogs or tasks.
    pub cycles: Vec<u64>,
    /// How often each ran.
    pub runs: Vec<u64>,
    pub changes: Vec<(u64, Pins)>,
    pub changes_by_parts: Vec<(u64, Pins)>,
    pub is_cut_short: bool,
}

/// It passes everything on to another host.
pub struct Recorder<H> {
    pub inner: H,
    pub recording: Recording,
    counts_cycles: bool,
    notes_pins: bool,
}

impl<H: Host> Recorder<H> {
    pub fn new(inner: H, counts_cycles: bool, notes_pins: bool) -> Recorder<H> {
        Recorder { inner, recording: Recording::default(), counts_cycles, notes_pins }
    }
}

impl<H: Host> Host for Recorder<H> {
    fn console_write(&mut self, byte: u8) {
        self.inner.console_write(byte);
    }

    fn console_read(&mut self) -> Option<u8> {
        self.inner.console_read()
    }

    fn console_is_ready(&mut self) -> bool {
        self.inner.console_is_ready()
    }

    fn pins_changed(&mut self, cycle: u64, pins: Pins) {
        self.recording.is_cut_short |= self.recording.changes.len() == CHANGE_LIMIT;
        if self.notes_pins && !self.recording.is_cut_short {
            self.recording.changes.push((cycle, pins));
        }
    }

    fn watches_peripheral_pins(&self) -> bool {
        self.notes_pins && !self.recording.is_cut_short
    }

    fn watches_steps(&self) -> bool {
        self.counts_cycles || self.inner.watches_steps()
    }

    fn step(&mut self, step: Step) {
        let (Recording { cycles, runs, .. }, address) =
            (&mut self.recording, step.address as usize);
        cycles.resize(cycles.len().max(address + 1), 0);
        runs.resize(cycles.len(), 0);
        runs[address] += 1;
        cycles[address] = cycles[address].saturating_add(step.cycles);
        self.inner.step(step);
    }
}
