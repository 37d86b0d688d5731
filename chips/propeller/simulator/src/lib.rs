//! A Propeller 1 on its board.
//!
//! Nothing here ticks. Each cog, and the pins, know the [`Moment`] at which they next do
//! something that another could see, and the earliest goes first. In between, a cog runs ahead by
//! itself, and counters are brought up to date by arithmetic when they are looked at.
//!
//! A cog runs either machine instructions (`pasm`), exact to the clock, or Spin bytecode (`spin`),
//! which stands in for the interpreter in the real ROM.

mod alu;
mod cog;
mod hub;
mod io;
mod loading;
mod moment;
mod pasm;
mod rom;
mod spin;
mod stacks;
mod stepping;
mod waiting;
mod whereabouts;

use retrocc_machine::{Board, Core, Fault, Host, Machine, Memory, Pins, Setup, Status, Stepper};
use retrocc_propeller_isa::image::INTERPRETER_ADDRESS;
use retrocc_propeller_isa::pasm::hub_op;
use retrocc_propeller_isa::{COGS, Size};
use retrocc_targets::Propeller;

use cog::{Cog, Phase, Start, World};
use hub::Hub;
use io::Io;
use moment::Moment;
pub use spin::{LOCALS_REGISTER, VARIABLES_REGISTER};
pub use stacks::MemoryMap;
use stacks::Stacks;
use waiting::Waiting;

/// The clocks from a `cogstop` or `coginit` taking effect in the hub to the cog being reset.
const RESET_DELAY: u64 = 2;
/// The bit of the CLK register that restarts the chip.
const REBOOT: u32 = 0x80;

/// The chip, with a program loaded.
pub struct Simulator {
    cogs: Box<[Cog; COGS]>,
    hub: Hub,
    io: Io,
    stacks: Stacks,
    cycles: u64,
    ending: Option<Status>,
    /// The cog whose instruction a debugger has been told is next, and its horizon.
    announced: Option<(usize, Moment)>,
    /// There is one from the time that a host asks for progress.
    waiting: Option<Box<Waiting>>,
}

impl Simulator {
    /// The chip as its loader leaves it; [`loaded`](retrocc_propeller_isa::image::loaded) makes
    /// `ram` from an image. With [`Setup::rom`], the interpreter in that runs the Spin bytecode.
    pub fn new(wiring: &Propeller, ram: &[u8], setup: &Setup) -> Simulator {
        let hub = Hub::new(ram, setup.rom.as_deref());
        let io = Io::new(wiring, hub.peek(0, Size::Long), setup);
        let cogs = Box::new(std::array::from_fn(Cog::new));
        let stacks = Stacks::default();
        let mut chip = Simulator {
            cogs,
            hub,
            io,
            stacks,
            cycles: 0,
            ending: None,
            announced: None,
            waiting: None,
        };
        // The first cog is enabled two clocks after the reset.
        chip.start(0, Start { code: INTERPRETER_ADDRESS, parameter: 4 }, RESET_DELAY);
        chip
    }

    /// Makes it a finding for a stack to leave the variable that it starts in.
    #[must_use]
    pub fn with_map(mut self, map: MemoryMap) -> Simulator {
        self.stacks.map = map;
        self
    }

    fn start(&mut self, id: usize, start: Start, now: u64) {
        let cog = &mut self.cogs[id];
        cog.load(start, now);
        if let Some(waiting) = &mut self.waiting {
            waiting.reset(id);
        }
        cog.stack_pointer = self.stacks.pointer_of(start.code);
        let stack = if start.code == INTERPRETER_ADDRESS {
            Some(spin::stack_start(start.parameter, &self.hub))
        } else {
            cog.stack_pointer.map(|_| start.parameter.into())
        };
        self.set_stack(id, stack);
    }

    fn set_stack(&mut self, id: usize, start: Option<u32>) {
        self.stacks.set_start(id, start);
        for cog in self.cogs.iter_mut() {
            cog.stack_end = self.stacks.end(cog.id);
        }
    }

    /// The cog that is due first, and the moment up to which no other is.
    fn earliest(&self) -> (usize, Moment) {
        let (mut first, mut due, mut second) = (0, Moment::NEVER, Moment::NEVER);
        for (id, cog) in self.cogs.iter().enumerate() {
            if cog.due < due {
                (first, second, due) = (id, due, cog.due);
            } else {
                second = second.min(cog.due);
            }
        }
        (first, second)
    }

    fn advance(&mut self, id: usize, horizon: Moment, watch: bool, host: &mut dyn Host) {
        let cog = &mut self.cogs[id];
        let now = cog.due.cycle();
        match cog.phase {
            Phase::Stopped => {}
            Phase::Loading { next } => cog.load_long(next, &mut self.hub),
            Phase::Running => {
                let (hub, io, stacks) = (&mut self.hub, &mut self.io, &self.stacks);
                let waiting = self.waiting.as_deref_mut();
                let mut world = World { hub, io, stacks, waiting, host, horizon };
                match (cog.runs_spin, watch) {
                    (true, _) => spin::run(cog, &mut world, watch),
                    (false, true) => pasm::run::<true>(cog, &mut world),
                    (false, false) => pasm::run::<false>(cog, &mut world),
                }
            }
            Phase::Writing(register, value) => {
                cog.resume();
                self.io.write(cog.site_with_caller(), register, value, now);
            }
            Phase::Waiting(wait) => {
                let is_over = wait.is_over(self.io.levels());
                self.io.note_wait(id, if is_over { 0 } else { wait.mask }, now);
                match (is_over, cog.runs_spin) {
                    (false, _) => cog.due = Moment::NEVER,
                    (true, true) => spin::end_wait(cog, now),
                    (true, false) => pasm::end_wait(cog, wait, now),
                }
            }
            Phase::Commanding { operation, value } => self.command(id, operation, value, host),
            Phase::Resetting(start) => {
                self.reset(id, now, host);
                if let Some(start) = start {
                    self.start(id, start, now);
                }
            }
        }
    }

    fn reset(&mut self, id: usize, now: u64, host: &mut dyn Host) {
        let cog = &mut self.cogs[id];
        cog.end_step(now, host);
        cog.enter(Phase::Stopped, Moment::NEVER);
        self.io.release(id, now);
        self.set_stack(id, None);
    }

    /// Brings the pins up to date, and lets the cogs that wait on them look again.
    fn settle(&mut self, now: u64, host: &mut dyn Host) {
        if self.io.settle(now, &self.hub, host) {
            for cog in self.cogs.iter_mut().filter(|cog| matches!(cog.phase, Phase::Waiting(_))) {
                cog.due = cog.due.min(Moment::look(now.max(cog.time)));
            }
        }
    }

    /// Does what a cog has asked of the hub, other than reading and writing.
    fn command(&mut self, id: usize, operation: u16, value: u32, host: &mut dyn Host) {
        let cog = &mut self.cogs[id];
        let now = cog.due.cycle();
        let (number, failed) = self.hub.command(id, operation, value, now);
        match cog.runs_spin {
            true => spin::end_command(cog, &mut self.hub, operation, number, failed),
            false => pasm::end_command(cog, number, failed),
        }
        let reset_at = Moment::change(now + RESET_DELAY);
        let other = &mut self.cogs[number as usize];
        match operation {
            hub_op::COGINIT if !(failed && value & hub::ANY_COG != 0) => {
                other.enter(Phase::Resetting(Some(Start::from_operand(value))), reset_at);
            }
            hub_op::COGSTOP => other.enter(Phase::Resetting(None), reset_at),
            hub_op::CLKSET if value & REBOOT != 0 => {
                let message = "the program reboots the chip, which is not simulated".to_owned();
                self.end(Status::Fault(Fault { message, address: None }), now, host);
            }
            hub_op::CLKSET => self.io.set_clock(self.hub.peek(0, Size::Long), now),
            _ => {}
        }
        if self.hub.running_cogs() == 0 {
            self.end(Status::Halted, now, host);
        }
    }

    /// Nothing is due before `limit`. Without a limit, a program that can only wait ends with the
    /// last thing that it did.
    fn reach(&mut self, limit: u64) {
        if limit <= Moment::LAST_CYCLE {
            self.cycles = self.cycles.max(limit);
        }
    }

    fn end(&mut self, status: Status, now: u64, host: &mut dyn Host) {
        (0..COGS).for_each(|id| self.reset(id, now, host));
        self.settle(now, host);
        self.io.finish(now, host);
        (self.cycles, self.ending) = (now, Some(status));
    }
}

impl Machine for Simulator {
    fn run(&mut self, limit: u64, host: &mut dyn Host) -> Status {
        let watch = host.watches_steps();
        if host.watches_progress() && self.waiting.is_none() {
            self.waiting = Some(Box::new(Waiting::new()));
        }
        let last = Moment::look(limit.min(Moment::LAST_CYCLE));
        while self.ending.is_none() {
            let (id, others) = self.earliest();
            let (cog, pins) = (self.cogs[id].due, self.io.due());
            if cog.min(pins) > last {
                self.reach(limit);
                break;
            }
            self.cycles = cog.min(pins).cycle();
            if pins < cog {
                self.settle(pins.cycle(), host);
            } else {
                self.advance(id, others.min(pins).min(last), watch, host);
            }
        }
        self.ending.clone().unwrap_or(Status::CycleLimit)
    }

    fn cycles(&self) -> u64 {
        self.cycles
    }

    fn clock_hz(&self) -> u32 {
        self.io.clock_hz()
    }

    fn pins(&self) -> Pins {
        self.io.driven()
    }

    fn peek(&self, memory: Memory, address: u32) -> Option<u8> {
        let in_hub = || (address <= 0xFFFF).then(|| self.hub.peek(address, Size::Byte) as u8);
        match memory {
            Memory::Data => in_hub(),
            Memory::Program => self.cogs[0].copy_of(address).or_else(in_hub),
            Memory::Eeprom => None,
        }
    }

    fn board(&mut self) -> Option<&mut Board> {
        Some(&mut self.io.board)
    }

    fn cores(&self) -> Vec<Core> {
        self.cogs.iter().filter_map(|cog| self.core(cog)).collect()
    }

    fn callers(&self, core: u8) -> Vec<u32> {
        self.cogs.get(usize::from(core)).map(|cog| self.callers_of(cog)).unwrap_or_default()
    }

    fn stepper(&mut self) -> Option<&mut dyn Stepper> {
        Some(self)
    }

    fn registers(&self, core: u8) -> Vec<(String, u32)> {
        self.cogs.get(usize::from(core)).map(Cog::registers).unwrap_or_default()
    }

    fn register(&self, core: u8, number: u32) -> Option<u32> {
        self.cogs.get(usize::from(core))?.ram.get(number as usize).copied()
    }
}
