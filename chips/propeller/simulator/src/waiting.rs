//! Tells a host that asks whether each cog gets anywhere.
//!
//! A loop that polls `cnt` has other values in its registers in each round. So this follows where
//! readings of the clock go, and leaves those longs out of the [state](Progress::State).

use std::hash::BuildHasher;

use retrocc_machine::{Host, Progress};
use retrocc_propeller_isa::pasm::{Opcode, Register};
use retrocc_propeller_isa::{COGS, Size};
use rustc_hash::FxBuildHasher;

use crate::cog::{Cog, REGISTERS};
use crate::hub::Hub;

/// The longs of hub RAM and ROM.
const HUB_LONGS: usize = 0x4000;

pub struct Waiting {
    cogs: [CogState; COGS],
    /// For each long of the hub, whether it holds a time.
    is_timed: Vec<bool>,
    /// Each long as the last store to a variable has left it.
    stored: Vec<u32>,
}

#[derive(Clone)]
struct CogState {
    is_timed: [bool; REGISTERS],
    /// What each register adds to `registers`.
    hashes: [u64; REGISTERS],
    registers: u64,
    /// How often it has changed the hub or its outputs.
    changes: u64,
    /// What the last instruction has written. Its value is there by the time of the next.
    written: Option<Written>,
}

#[derive(Clone, Copy)]
enum Written {
    Register(u16),
    Hub(u32),
}

fn long_of(address: u32) -> usize {
    (address as usize / 4) % HUB_LONGS
}

/// Bytes get a stronger hash than numbers do. With that of numbers, one register that counts up
/// and one that counts down would often cancel out.
fn hash_of_register(address: u16, value: u32) -> u64 {
    FxBuildHasher.hash_one((u64::from(address) << 32 | u64::from(value)).to_le_bytes())
}

/// Whether a register counts by itself.
pub fn is_clock(address: u16) -> bool {
    matches!(Register::at(address), Some(Register::Cnt | Register::Phsa | Register::Phsb))
}

impl Waiting {
    pub fn new() -> Waiting {
        Waiting {
            cogs: std::array::from_fn(|_| CogState::new()),
            is_timed: vec![false; HUB_LONGS],
            stored: vec![0; HUB_LONGS],
        }
    }

    /// A cog starts afresh.
    pub fn reset(&mut self, id: usize) {
        self.cogs[id] = CogState { changes: self.cogs[id].changes + 1, ..CogState::new() };
    }

    pub fn is_timed(&self, address: u32) -> bool {
        self.is_timed[long_of(address)]
    }

    pub fn set_timed(&mut self, address: u32, is_timed: bool) {
        self.is_timed[long_of(address)] = is_timed;
    }

    pub fn note_change(&mut self, id: usize) {
        self.cogs[id].changes += 1;
    }

    /// A cog has stored to a variable in the hub.
    pub fn note_store(&mut self, id: usize, address: u32, hub: &Hub) {
        let value = hub.peek(address, Size::Long);
        let old = std::mem::replace(&mut self.stored[long_of(address)], value);
        if value != old && !self.is_timed(address) {
            self.note_change(id);
        }
    }

    /// A cog has written one of its registers.
    pub fn note_register(&mut self, cog: &Cog, address: u16) {
        let (state, index) = (&mut self.cogs[cog.id], usize::from(address));
        let is_output = address >= Register::Outa.address();
        let is_left_out = state.is_timed[index] && !is_output;
        let hash = if is_left_out { 0 } else { hash_of_register(address, cog.ram[index]) };
        let old = std::mem::replace(&mut state.hashes[index], hash);
        state.registers ^= old ^ hash;
        state.changes += u64::from(is_output && old != hash);
    }

    /// The state of a cog whose next instruction is at `address`. Bytecode has a stack as well.
    pub fn state(&self, id: usize, address: u16, stack: &[u8]) -> Progress {
        let CogState { registers, changes, .. } = &self.cogs[id];
        Progress::State(FxBuildHasher.hash_one((address, registers, changes, stack)))
    }

    /// Looks at the machine instruction that a cog is about to execute, whose source is `s`.
    pub fn before_instruction(&mut self, cog: &Cog, s: u32, hub: &Hub, host: &mut dyn Host) {
        match self.cogs[cog.id].written.take() {
            Some(Written::Register(address)) => self.note_register(cog, address),
            Some(Written::Hub(address)) => self.note_store(cog.id, address, hub),
            None => {}
        }
        let is_to_itself = (s as u16).wrapping_add(1) == cog.pc;
        match cog.fetched.opcode() {
            Opcode::Waitcnt | Opcode::Waitpeq | Opcode::Waitpne | Opcode::Waitvid => {
                host.progress(cog.id as u8, Progress::Waits);
            }
            Opcode::Djnz | Opcode::Jmpret if is_to_itself => {
                host.progress(cog.id as u8, Progress::Waits);
            }
            Opcode::Jmpret | Opcode::Djnz | Opcode::Tjnz | Opcode::Tjz if s < cog.pc.into() => {
                host.progress(cog.id as u8, self.state(cog.id, cog.fetched_origin, &[]));
            }
            _ => {}
        }
        self.follow(cog, s);
    }

    /// Notes what an instruction writes, and whether that comes from the clock.
    fn follow(&mut self, cog: &Cog, s: u32) {
        let (instruction, state) = (cog.fetched, &mut self.cogs[cog.id]);
        let (destination, source) = (instruction.destination(), instruction.source());
        let was_timed = state.is_timed[usize::from(destination)];
        let reads_time = !instruction.is_immediate()
            && (is_clock(source) || state.is_timed[usize::from(source)]);
        let is_timed = match instruction.opcode() {
            Opcode::HubByte | Opcode::HubWord | Opcode::HubLong if !instruction.writes_result() => {
                state.written = Some(Written::Hub(s));
                return self.set_timed(s, was_timed);
            }
            _ if !instruction.writes_result() => return,
            Opcode::HubByte | Opcode::HubWord | Opcode::HubLong => self.is_timed[long_of(s)],
            Opcode::HubOp | Opcode::Jmpret => false,
            Opcode::Mov | Opcode::Neg | Opcode::Abs | Opcode::Absneg => reads_time,
            Opcode::Negc | Opcode::Negnc | Opcode::Negz | Opcode::Negnz => reads_time,
            _ => reads_time || was_timed,
        };
        state.is_timed[usize::from(destination)] = is_timed;
        state.written = Some(Written::Register(destination));
    }
}

impl CogState {
    fn new() -> CogState {
        CogState {
            is_timed: [false; REGISTERS],
            hashes: [0; REGISTERS],
            registers: 0,
            changes: 0,
            written: None,
        }
    }
}
