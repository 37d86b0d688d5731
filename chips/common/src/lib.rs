//! What the simulators and the IR interpreter have in common.
//!
//! A [`Machine`] is made from a program and a [`Setup`], and is then run in slices. All that it
//! does to the world goes through a [`Host`], so a machine itself does no I/O. Its pins are on a
//! [`Board`], which holds the [`Part`]s and collects the [`Finding`]s.

mod board;
mod finding;
mod lock_watch;
mod stepping;
mod waiting;

use std::collections::VecDeque;

pub use board::{Board, Drive, Lines, Part, Picture};
pub use finding::{Activity, Call, Core, Finding, FindingKind, Site};
pub use lock_watch::LockWatch;
pub use stepping::{Course, Next, Stepper, Tick};
pub use waiting::Progress;

/// Something that runs a program and counts its cycles.
pub trait Machine {
    /// Runs until the program ends or [`cycles`](Machine::cycles) has reached `limit`. After
    /// [`Status::CycleLimit`] it may be called again to go on.
    fn run(&mut self, limit: u64, host: &mut dyn Host) -> Status;

    /// The clock cycles since reset.
    fn cycles(&self) -> u64;

    /// The cycles in a second.
    fn clock_hz(&self) -> u32;

    /// The pins as the program drives them now.
    fn pins(&self) -> Pins;

    /// A byte of memory, without any effect on the program; `None` where there is none.
    fn peek(&self, memory: Memory, address: u32) -> Option<u8>;

    /// Puts `bytes` at the start of a memory, before the run. Tells whether it has room for them.
    fn preload(&mut self, _memory: Memory, _bytes: &[u8]) -> bool {
        false
    }

    /// The board that its pins are on, if it takes parts.
    fn board(&mut self) -> Option<&mut Board> {
        None
    }

    /// The cogs or tasks that have not ended.
    fn cores(&self) -> Vec<Core> {
        Vec::new()
    }

    /// The addresses of the calls that a core is in, the innermost first, as far as they are known.
    fn callers(&self, _core: u8) -> Vec<u32> {
        Vec::new()
    }

    /// The way to run it an instruction at a time, if a debugger can.
    fn stepper(&mut self) -> Option<&mut dyn Stepper> {
        None
    }

    /// The names of a core's registers and flags, with what they hold.
    fn registers(&self, _core: u8) -> Vec<(String, u32)> {
        Vec::new()
    }

    /// A core's register, by the number that its back end or assembler knows it by.
    fn register(&self, _core: u8, _number: u32) -> Option<u32> {
        None
    }
}

/// Why [`Machine::run`] returned.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Status {
    /// Nothing will run again.
    Halted,
    /// The limit was reached.
    CycleLimit,
    /// The program did something that it cannot go on from.
    Fault(Fault),
}

/// What stopped a program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// What happened, with the addresses involved.
    pub message: String,
    /// The instruction that did it, as in [`Step::address`].
    pub address: Option<u32>,
}

/// A memory of a machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Memory {
    /// The data space of an AVR, registers included, or the hub memory of a Propeller.
    Data,
    /// Flash; on a Propeller, the first cog's registers, by the hub addresses that they were loaded from.
    Program,
    /// EEPROM, as it will be once a pending write has ended.
    Eeprom,
}

/// The state of up to 32 pins: bit n is pin n.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pins {
    /// The outputs.
    pub dir: u32,
    /// The outputs that are high.
    pub out: u32,
}

/// What the world does to a machine, apart from typing at its console.
#[derive(Clone, Debug, Default)]
pub struct Setup {
    /// Levels driven onto input pins, in order of time. Those of cycle 0 hold from reset.
    pub pin_inputs: Vec<PinInput>,
    /// The level of each analog channel, from 0 to 65535.
    pub analog: [u16; 8],
    /// Send console input back to back, whether or not the program keeps up.
    pub unpaced: bool,
    /// The terminal's rate, where it is not the target's.
    pub baud: Option<u32>,
    /// The 32 KB of a real Propeller's ROM, to use in place of the built-in stand-in.
    pub rom: Option<Vec<u8>>,
}

/// A pin is driven to a level from some cycle on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PinInput {
    /// When.
    pub cycle: u64,
    /// The pin's number.
    pub pin: u8,
    /// The level.
    pub high: bool,
}

/// One instruction that was executed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    /// The cycle in which it began.
    pub start: u64,
    /// The cycles that it took, waiting included.
    pub cycles: u64,
    /// The cog or task that ran it.
    pub core: u8,
    /// Its byte address in the image. For a cog, that is where the instruction was loaded from.
    pub address: u32,
}

/// The world around a machine.
pub trait Host {
    /// The program has sent a byte to the console.
    fn console_write(&mut self, byte: u8);

    /// The next byte for the program, or `None` if there will be no more. It is asked for only
    /// once the program listens, so it may block.
    fn console_read(&mut self) -> Option<u8>;

    /// Whether [`console_read`](Host::console_read) would answer without waiting for a person.
    /// A receiver that listens all the time must not hold up the rest of the program.
    fn console_is_ready(&mut self) -> bool {
        true
    }

    /// The driven pins have changed.
    fn pins_changed(&mut self, _cycle: u64, _pins: Pins) {}

    /// Whether [`pins_changed`](Host::pins_changed) is to show what an AVR's timers and serial ports
    /// do to the pins, and not only its ports' registers. Asked once for each [`Machine::run`].
    fn watches_peripheral_pins(&self) -> bool {
        false
    }

    /// Whether [`step`](Host::step) is to be called. Asked once for each [`Machine::run`].
    fn watches_steps(&self) -> bool {
        false
    }

    /// An instruction was executed.
    fn step(&mut self, _step: Step) {}

    /// Whether a host that watches steps is to get [`progress`](Host::progress) as well. Asked once
    /// for each [`Machine::run`].
    fn watches_progress(&self) -> bool {
        false
    }

    /// A sign of whether a core works or waits. On a machine that gives none, all counts as work.
    fn progress(&mut self, _core: u8, _progress: Progress) {}
}

/// A host whose console is two buffers.
#[derive(Clone, Debug, Default)]
pub struct BufferHost {
    /// What the program has yet to read.
    pub input: VecDeque<u8>,
    /// What it has written.
    pub output: Vec<u8>,
}

impl BufferHost {
    /// A host that will type `input`.
    pub fn with_input(input: &[u8]) -> BufferHost {
        BufferHost { input: input.iter().copied().collect(), output: Vec::new() }
    }
}

impl Host for BufferHost {
    fn console_write(&mut self, byte: u8) {
        self.output.push(byte);
    }

    fn console_read(&mut self) -> Option<u8> {
        self.input.pop_front()
    }
}
