//! A host that notes where the cycles go and how the pins change.

use retrocc_machine::{Host, Pins, Progress, Step};

use super::Cost;
use super::polling::Polling;
use crate::Report;

/// The most changes of the pins that are kept.
const CHANGE_LIMIT: usize = 4_000_000;

/// What was noted.
#[derive(Debug, Default)]
pub struct Recording {
    /// Those of the instruction at each address, over all cogs or tasks.
    pub costs: Vec<Cost>,
    /// How many cogs or tasks have run.
    pub cores: usize,
    pub changes: Vec<(u64, Pins)>,
    pub changes_by_parts: Vec<(u64, Pins)>,
    pub is_cut_short: bool,
}

impl Recording {
    /// The cycles of all instructions.
    pub fn total(&self) -> Cost {
        let mut total = Cost::default();
        self.costs.iter().for_each(|&cost| total.add(cost));
        total
    }
}

/// It passes everything on to another host.
pub struct Recorder<H> {
    pub inner: H,
    pub recording: Recording,
    counts_cycles: bool,
    notes_pins: bool,
    /// For each core, once it has run.
    polling: Vec<Option<Polling>>,
}

impl<H: Host> Recorder<H> {
    pub fn new(inner: H, counts_cycles: bool, notes_pins: bool) -> Recorder<H> {
        let (recording, polling) = (Recording::default(), Vec::new());
        Recorder { inner, recording, counts_cycles, notes_pins, polling }
    }

    /// A machine tells of a wait when that ends, so this adds those that a stopped run is still in.
    pub fn finish(&mut self, report: &Report) {
        for site in report.cores.iter().map(|core| core.item.site) {
            let polling = self.polling.get(usize::from(site.core)).and_then(Option::as_ref);
            if let Some(start) = polling.and_then(Polling::start_of_open_wait) {
                let cycles = report.cycles.saturating_sub(start);
                self.count(Step { start, cycles, core: site.core, address: site.address });
            }
        }
    }

    fn count(&mut self, step: Step) {
        let ((polling, costs), address) = (self.core(step.core), step.address as usize);
        if address >= costs.len() {
            costs.resize(address + 1, Cost::default());
        }
        let cost = &mut costs[address];
        let cycles = if polling.step(step) { &mut cost.waiting } else { &mut cost.work };
        *cycles = cycles.saturating_add(step.cycles);
        cost.runs += 1;
    }

    /// The state of a core, and the costs that it adds to.
    fn core(&mut self, core: u8) -> (&mut Polling, &mut Vec<Cost>) {
        let core = usize::from(core);
        if core >= self.polling.len() {
            self.polling.resize_with(core + 1, || None);
        }
        let polling = self.polling[core].get_or_insert_with(|| {
            self.recording.cores += 1;
            Polling::default()
        });
        (polling, &mut self.recording.costs)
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
        self.count(step);
        self.inner.step(step);
    }

    fn watches_progress(&self) -> bool {
        self.counts_cycles
    }

    fn progress(&mut self, core: u8, progress: Progress) {
        let (polling, costs) = self.core(core);
        polling.progress(progress, |step| {
            let cost = &mut costs[step.address as usize];
            cost.work = cost.work.saturating_sub(step.cycles);
            cost.waiting = cost.waiting.saturating_add(step.cycles);
        });
    }
}
