//! The state of a cog, and how it is loaded.

use retrocc_machine::{Host, Site, Step};
use retrocc_propeller_isa::pasm::{Instruction, Register};

use crate::hub::{self, Hub, LATENCY};
use crate::io::Io;
use crate::moment::Moment;
use crate::stacks::Stacks;
use crate::waiting::Waiting;

pub const REGISTERS: usize = 512;

/// The clocks from a cog being enabled to its first request for a long.
const FIRST_REQUEST: u64 = 4;

/// What a running cog can reach, and until when no other cog can interfere.
pub struct World<'a> {
    pub hub: &'a mut Hub,
    pub io: &'a mut Io,
    pub stacks: &'a Stacks,
    pub waiting: Option<&'a mut Waiting>,
    pub host: &'a mut dyn Host,
    pub horizon: Moment,
}

impl World<'_> {
    /// The instruction at the cog's `address` has written past its stack.
    #[cold]
    pub fn overflow(&mut self, cog: &mut Cog) {
        let finding = || self.stacks.overflow(cog.site());
        self.io.board.find(cog.time, &format!("stack of cog {}", cog.id), finding);
        cog.stack_end = u32::MAX;
    }
}

/// What `coginit` gives a cog.
#[derive(Clone, Copy, Default)]
pub struct Start {
    pub code: u16,
    pub parameter: u16,
}

impl Start {
    pub fn from_operand(value: u32) -> Start {
        Start { code: (value >> 2) as u16 & !3, parameter: (value >> 16) as u16 & !3 }
    }
}

/// What `waitpeq` or `waitpne` waits for.
#[derive(Clone, Copy)]
pub struct PinWait {
    pub state: u32,
    pub mask: u32,
    pub equal: bool,
}

impl PinWait {
    pub fn is_over(self, levels: u32) -> bool {
        (levels & self.mask == self.state) == self.equal
    }
}

/// What a cog does when it is next due.
#[derive(Clone, Copy)]
pub enum Phase {
    Stopped,
    Resetting(Option<Start>),
    Loading { next: u16 },
    Running,
    Writing(Register, u32),
    Waiting(PinWait),
    Commanding { operation: u16, value: u32 },
}

pub struct Cog {
    pub id: usize,
    pub phase: Phase,
    pub due: Moment,
    /// When the next instruction starts; for a wait on pins, when it first looks at them.
    pub time: u64,
    /// When its first machine instruction starts.
    pub loaded_at: u64,
    pub start: Start,
    pub runs_spin: bool,
    /// Under the special registers lie ordinary ones, which a destination operand reads.
    pub ram: [u32; REGISTERS],
    /// The hub address that each register was last loaded from.
    pub origins: [u16; REGISTERS],
    /// The next instruction, fetched before the one before it wrote its result.
    pub fetched: Instruction,
    pub fetched_origin: u16,
    /// The address after that of `fetched`.
    pub pc: u16,
    pub c: bool,
    pub z: bool,
    /// Whether the Spin interpreter wants the result of the command under way.
    pub wants_result: bool,
    /// The hub address of the last instruction that did something which may have to be explained.
    pub address: u16,
    /// The end of its last `waitcnt`.
    pub waits_until: u64,
    /// The register that machine code pushes with, and the address after the stack.
    pub stack_pointer: Option<u16>,
    pub stack_end: u32,
    /// The start and address of the instruction that the host has yet to be told of.
    step: Option<(u64, u16)>,
}

impl Cog {
    pub fn new(id: usize) -> Cog {
        Cog {
            id,
            phase: Phase::Stopped,
            due: Moment::NEVER,
            time: 0,
            loaded_at: 0,
            start: Start::default(),
            runs_spin: false,
            ram: [0; REGISTERS],
            origins: [0; REGISTERS],
            fetched: Instruction(0),
            fetched_origin: 0,
            pc: 0,
            c: false,
            z: false,
            wants_result: false,
            address: 0,
            waits_until: 0,
            stack_pointer: None,
            stack_end: u32::MAX,
            step: None,
        }
    }

    pub fn site(&self) -> Site {
        Site::new(self.id as u8, self.address.into())
    }

    pub fn enter(&mut self, phase: Phase, due: Moment) {
        (self.phase, self.due) = (phase, due);
    }

    /// Goes on with the next instruction, at `time`.
    pub fn resume(&mut self) {
        self.enter(Phase::Running, Moment::change(self.time));
    }

    /// Starts afresh, having been enabled at `now`.
    pub fn load(&mut self, start: Start, now: u64) {
        *self = Cog { start, time: hub::turn(self.id, now + FIRST_REQUEST), ..Cog::new(self.id) };
        self.enter(Phase::Loading { next: 0 }, Moment::change(self.time + LATENCY));
    }

    /// What has become of the byte that was loaded from a hub address, if one was.
    pub fn copy_of(&self, address: u32) -> Option<u8> {
        let offset = address.checked_sub(self.start.code.into())? as usize;
        let is_loaded = !matches!(self.phase, Phase::Loading { .. }) && !self.runs_spin;
        let long = self.ram.get(offset / 4).filter(|_| is_loaded)?;
        Some(long.to_le_bytes()[offset % 4])
    }

    /// An instruction in the last register is never executed.
    #[inline]
    pub fn fetch(&mut self, address: u16) {
        let index = usize::from(address) % REGISTERS;
        self.fetched = Instruction(if index == REGISTERS - 1 { 0 } else { self.ram[index] });
        self.fetched_origin = self.origins[index];
        self.pc = ((index + 1) % REGISTERS) as u16;
    }

    /// A register as a source operand reads it during `cycle`.
    pub fn special(&self, register: Register, cycle: u64, io: &mut Io) -> u32 {
        match register {
            Register::Par => self.start.parameter.into(),
            Register::Cnt => cycle as u32,
            Register::Ina => io.levels(),
            Register::Phsa => io.phase(self.id, 0, cycle),
            Register::Phsb => io.phase(self.id, 1, cycle),
            _ => self.ram[usize::from(register.address())],
        }
    }

    /// An instruction starts at `time`, which settles how long the one before it took.
    pub fn begin_step(&mut self, address: u16, host: &mut dyn Host) {
        self.end_step(self.time, host);
        self.step = Some((self.time, address));
    }

    pub fn end_step(&mut self, now: u64, host: &mut dyn Host) {
        if let Some((start, address)) = self.step.take() {
            host.step(Step {
                start,
                cycles: now.saturating_sub(start),
                core: self.id as u8,
                address: address.into(),
            });
        }
    }
}

/// The first cycle from `earliest` on in which `cnt` has the value `target`.
pub fn when_count_is(target: u32, earliest: u64) -> u64 {
    earliest + u64::from(target.wrapping_sub(earliest as u32))
}
