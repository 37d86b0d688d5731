//! A cycle-exact simulator of the classic 8-bit AVR.
//!
//! Flash is decoded once. The core then runs without a look at the peripherals until a deadline:
//! the next moment at which one of them does something, or an interrupt can be taken. Sleep, and
//! a jump to itself, go straight to that deadline.
//!
//! Each peripheral in `devices` implements the trait in `bus`, and `io` keeps them in step with
//! the core and the board.

mod alu;
mod bus;
mod cores;
mod devices;
mod execute;
mod io;
mod memory;
mod program;
mod reset;
mod stack;
mod stepping;
mod stop;
mod unwind;
mod waiting;

use std::ops::Range;

use retrocc_machine::{Board, Core, Host, Machine, Memory, Pins, Setup, Status, Step, Stepper};
use retrocc_targets::Avr;
use retrocc_targets::avr::{Feature, IO_START, SPH, SPL, SREG};
use retrocc_targets::hardware::Hardware;

pub use cores::{PinWait, Runtime, TaskTable};
use io::{Io, ResetCause};
use program::Program;
use stack::Stack;
use stop::Stop;
use unwind::Library;
use waiting::Waiting;

/// Keeps sums of cycles far from overflow.
const LAST_CYCLE: u64 = u64::MAX / 2;

/// An AVR with a program in its flash.
pub struct Simulator {
    part: Avr,
    /// The word address of the boot section, if a reset starts there.
    boot_start: Option<u16>,
    program: Program,
    /// The registers and SRAM, at their data addresses. Any `u16` indexes it without a check.
    data: Box<[u8; 1 << 16]>,
    io: Io,
    stack: Stack,
    /// The word address of the next instruction, and of the last one.
    pc: u16,
    previous_pc: u16,
    sreg: u8,
    cycles: u64,
    /// The core runs undisturbed until this cycle.
    deadline: u64,
    /// The cycle in which interrupts were last enabled: one instruction runs before any is taken.
    enabled_at: u64,
    asleep_since: Option<u64>,
    /// The core stands still until this cycle: in a reset, while it wakes, or for `spm`.
    paused_until: Option<u64>,
    ended: Option<Status>,
    /// The bits of X, Y and Z that address data. The smallest parts ignore the high byte.
    pointer_mask: u16,
    /// The address that the program reads while it waits for console input, or 0.
    input_poll: u16,
    library: Library,
    tasks: Option<TaskTable>,
    /// The task that last set the stack pointer. It is not the running one in mid-switch.
    stack_owner: u8,
    pin_waits: Vec<PinWait>,
    /// Whether a debugger has been told that the instruction at `pc` is next.
    is_announced: bool,
    /// There is one from the time that a host asks for progress.
    waiting: Option<Box<Waiting>>,
}

/// What comes of a look at the peripherals and the interrupts.
enum Turn {
    /// The core may run until the deadline.
    Core,
    Interrupted,
    /// Something else has happened, or time has passed.
    Passed,
    Limit,
}

impl Simulator {
    /// The part just after reset, with `image` in flash from address 0. Whatever of the image
    /// does not fit in flash is left out.
    pub fn new(
        part: &Avr,
        hardware: &Hardware,
        clock_hz: u32,
        image: &[u8],
        setup: &Setup,
    ) -> Simulator {
        let mut data = Box::new([0; 1 << 16]);
        for address in (0..IO_START).chain(part.ram()) {
            data[usize::from(address)] = start_pattern(address);
        }
        let boot_section = hardware.self_programming.and_then(|spec| spec.boot_section);
        let boot_bytes = boot_section.filter(|it| it.takes_reset).map(|it| it.bytes);
        let mut simulator = Simulator {
            part: part.clone(),
            boot_start: boot_bytes.map(|bytes| ((part.flash_bytes - bytes) / 2) as u16),
            program: Program::new(part, image),
            data,
            io: Io::new(part, hardware, clock_hz, setup),
            stack: Stack::new(part),
            pc: 0,
            previous_pc: 0,
            sreg: 0,
            cycles: 0,
            deadline: 0,
            enabled_at: u64::MAX,
            asleep_since: None,
            paused_until: None,
            ended: None,
            pointer_mask: if part.has(Feature::Sph) { 0xFFFF } else { 0xFF },
            input_poll: 0,
            library: Library::default(),
            tasks: None,
            stack_owner: 0,
            pin_waits: Vec::new(),
            is_announced: false,
            waiting: None,
        };
        simulator.power_on();
        simulator
    }

    /// Makes it a fault for a stack to leave its region, each given as the addresses that it may
    /// fill. A write to `SPL` chooses the region, so a task switch must write `SPH` first.
    #[must_use]
    pub fn with_stacks(mut self, regions: Vec<Range<u16>>) -> Simulator {
        self.stack.confine(regions);
        self
    }

    /// Names a variable that the program keeps reading while it waits for console input, such as
    /// the head of the buffer that its receive interrupt fills. Input then waits for that
    /// polling, and so never overruns the buffer or is asked for too early.
    #[must_use]
    pub fn with_input_poll(mut self, address: u16) -> Simulator {
        self.input_poll = address;
        self.io.await_polling();
        self
    }

    /// Tells of retrocc's run-time library, so that findings and [`Machine::cores`] name the
    /// program's own code and its tasks.
    #[must_use]
    pub fn with_runtime(mut self, runtime: &Runtime) -> Simulator {
        self.library = Library::new(&runtime.library);
        self.tasks = runtime.tasks;
        self.pin_waits = runtime.pin_waits.clone();
        self
    }

    fn run_until<const WATCHED: bool>(
        &mut self,
        limit: u64,
        host: &mut dyn Host,
    ) -> Result<(), Stop> {
        loop {
            match self.next_turn(limit, host)? {
                Turn::Limit => return Ok(()),
                Turn::Core => self.run_to_deadline::<WATCHED>(host)?,
                Turn::Passed | Turn::Interrupted => {}
            }
        }
    }

    /// Does what is due besides instructions, and sets the deadline for those.
    #[inline(always)]
    fn next_turn(&mut self, limit: u64, host: &mut dyn Host) -> Result<Turn, Stop> {
        self.io.advance(self.cycles, host);
        if self.io.bus().watchdog_has_expired {
            self.reset(ResetCause::Watchdog);
            return Ok(Turn::Passed);
        }
        if self.paused_until.take_if(|until| *until <= self.cycles).is_some() {
            self.io.start_clocks(self.cycles, host);
            return Ok(Turn::Passed);
        }
        if self.cycles >= limit {
            return Ok(Turn::Limit);
        }
        self.deadline = limit.min(self.io.next_event());
        if let Some(until) = self.paused_until {
            self.cycles = self.deadline.min(until);
            return Ok(Turn::Passed);
        }
        if self.sreg & alu::I != 0 && self.io.requests_interrupt() {
            if self.cycles != self.enabled_at {
                return self.enter_interrupt(host);
            }
            self.deadline = self.cycles + 1;
        }
        if self.asleep_since.is_some() {
            self.cycles = self.cycles.max(self.deadline);
            return Ok(Turn::Passed);
        }
        Ok(if self.cycles < self.deadline { Turn::Core } else { Turn::Passed })
    }

    /// Brings the peripherals up to date after a run that has come to `result`.
    fn end(&mut self, result: Result<(), Stop>, host: &mut dyn Host) -> Status {
        self.io.catch_up(self.cycles, host);
        if let Err(Stop::Halted) = result {
            self.io.finish();
        }
        self.ended = result.err().map(|stop| self.explain(stop));
        self.ended.clone().unwrap_or(Status::CycleLimit)
    }

    fn run_to_deadline<const WATCHED: bool>(&mut self, host: &mut dyn Host) -> Result<(), Stop> {
        let mut pc = self.pc;
        while self.cycles < self.deadline {
            let start = self.cycles;
            if WATCHED && let Some(mut waiting) = self.waiting.take() {
                self.tell_waiting(&mut waiting, pc, host);
                self.waiting = Some(waiting);
            }
            let next = self.execute(pc, host);
            if WATCHED && self.cycles > start {
                host.step(Step {
                    start,
                    cycles: self.cycles - start,
                    core: self.stack_owner,
                    address: u32::from(pc) * 2,
                });
            }
            match next {
                Ok(next) => self.previous_pc = std::mem::replace(&mut pc, next),
                Err(stop) => {
                    self.pc = pc;
                    return Err(stop);
                }
            }
        }
        self.pc = pc;
        Ok(())
    }

    fn enter_interrupt(&mut self, host: &mut dyn Host) -> Result<Turn, Stop> {
        // What it takes to enter an interrupt, and as much again to wake for it.
        let entry_cycles = 2 + u64::from(self.part.return_address_bytes());
        let was_asleep = self.asleep_since.take().is_some();
        if was_asleep && self.io.start_up_cycles() > 0 {
            // A low level that has gone by then wakes the chip, but does not interrupt it.
            self.paused_until = Some(self.cycles + self.io.start_up_cycles() + entry_cycles);
            return Ok(Turn::Passed);
        }
        let vector = self.io.acknowledge(self.cycles, host);
        if was_asleep {
            self.io.start_clocks(self.cycles, host);
            self.cycles += entry_cycles;
        }
        self.push_return(self.pc)?;
        self.sreg &= !alu::I;
        self.cycles += entry_cycles;
        self.pc = self.program.wrap(vector);
        Ok(Turn::Interrupted)
    }
}

/// What registers and SRAM hold at first: never zero, and different from byte to byte.
fn start_pattern(address: u16) -> u8 {
    ((u32::from(address) * 73 + 164) % 255 + 1) as u8
}

impl Machine for Simulator {
    fn run(&mut self, limit: u64, host: &mut dyn Host) -> Status {
        if let Some(status) = &self.ended {
            return status.clone();
        }
        let limit = limit.min(LAST_CYCLE);
        self.io.meet(host);
        if host.watches_progress() && self.waiting.is_none() {
            self.waiting = Some(Box::new(self.begin_to_tell_waiting()));
        }
        let result = if host.watches_steps() {
            self.run_until::<true>(limit, host)
        } else {
            self.run_until::<false>(limit, host)
        };
        self.end(result, host)
    }

    fn cycles(&self) -> u64 {
        self.cycles
    }

    fn clock_hz(&self) -> u32 {
        self.io.bus().clock_hz
    }

    fn pins(&self) -> Pins {
        self.io.latched_pins()
    }

    fn preload(&mut self, memory: Memory, bytes: &[u8]) -> bool {
        memory == Memory::Eeprom && self.io.preload_eeprom(bytes)
    }

    fn board(&mut self) -> Option<&mut Board> {
        Some(self.io.board())
    }

    fn cores(&self) -> Vec<Core> {
        if self.ended.is_some() { Vec::new() } else { self.live_cores() }
    }

    fn stepper(&mut self) -> Option<&mut dyn Stepper> {
        Some(self)
    }

    fn registers(&self, core: u8) -> Vec<(String, u32)> {
        self.registers_of(core)
    }

    fn peek(&self, memory: Memory, address: u32) -> Option<u8> {
        let address = u16::try_from(address).ok()?;
        match (memory, address) {
            (Memory::Program, _) => self.program.byte(address),
            (Memory::Eeprom, _) => self.io.bus().eeprom.get(usize::from(address)).copied(),
            (Memory::Data, SREG) => Some(self.sreg),
            (Memory::Data, SPL | SPH) => Some(self.stack.pointer_byte(address)),
            (Memory::Data, _) if self.is_io(address) => Some(self.io.peek(address)),
            (Memory::Data, _) => {
                (address < self.part.ram().end).then(|| self.data[usize::from(address)])
            }
        }
    }
}
