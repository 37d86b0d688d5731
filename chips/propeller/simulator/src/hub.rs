//! The hub: memory, the locks, and the record of which cogs are in use.

use retrocc_machine::{Activity, LockWatch};
use retrocc_propeller_isa::pasm::hub_op;
use retrocc_propeller_isa::{HUB_RAM_BYTES, Size};

use crate::rom;

/// The clocks from one of a cog's turns at the hub to its next.
pub use retrocc_propeller_isa::ROTATION;
/// The clocks from a turn to the access taking effect.
pub const LATENCY: u64 = 3;
/// The bit of `coginit`'s operand that asks for any free cog.
pub const ANY_COG: u32 = 8;

const ADDRESSES: usize = 2 * HUB_RAM_BYTES;
const UNWATCHED: usize = usize::MAX / 2;

/// The first turn of a cog in or after `cycle`.
pub fn turn(cog: usize, cycle: u64) -> u64 {
    cycle + (3 + 2 * cog as u64).wrapping_sub(cycle) % ROTATION
}

pub struct Hub {
    memory: Box<[u8; ADDRESSES]>,
    pub has_real_rom: bool,
    /// Each of these has a bit for each cog or lock.
    cogs_in_use: u8,
    locks_in_use: u8,
    locks_set: u8,
    lock_watch: LockWatch,
    /// The carry of the last command, which a read or write with `wc` also gets.
    pub carry: bool,
    /// When a cog last loaded a long of its code.
    pub last_load: Option<u64>,
    /// A byte of console input that a receiver has stored, and nothing has read since.
    unread: usize,
}

impl Hub {
    pub fn new(ram: &[u8], real_rom: Option<&[u8]>) -> Hub {
        let mut memory = Box::new([0; ADDRESSES]);
        let copy =
            |to: &mut [u8], from: &[u8]| to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
        copy(&mut memory[..HUB_RAM_BYTES], ram);
        match real_rom {
            Some(bytes) => copy(&mut memory[HUB_RAM_BYTES..], bytes),
            None => rom::fill(&mut memory[..]),
        }
        let has_real_rom = real_rom.is_some();
        Hub {
            memory,
            has_real_rom,
            cogs_in_use: 1,
            locks_in_use: 0,
            locks_set: 0,
            lock_watch: LockWatch::default(),
            carry: false,
            last_load: None,
            unread: UNWATCHED,
        }
    }

    /// The low bits of an address are ignored, so every access is aligned.
    #[inline]
    fn locate(address: u32, size: Size) -> usize {
        (address & (ADDRESSES as u32 - size.bytes())) as usize
    }

    #[inline]
    pub fn peek(&self, address: u32, size: Size) -> u32 {
        let byte = |offset| self.memory[Hub::locate(address, size) + offset];
        match size {
            Size::Byte => byte(0).into(),
            Size::Word => u16::from_le_bytes([byte(0), byte(1)]).into(),
            Size::Long => u32::from_le_bytes([byte(0), byte(1), byte(2), byte(3)]),
        }
    }

    #[inline]
    pub fn read(&mut self, address: u32, size: Size) -> u32 {
        if self.unread.wrapping_sub(Hub::locate(address, size)) < size.bytes() as usize {
            self.unread = UNWATCHED;
        }
        self.peek(address, size)
    }

    #[inline]
    pub fn write(&mut self, address: u32, size: Size, value: u32) {
        let at = Hub::locate(address, size);
        match size {
            _ if at >= HUB_RAM_BYTES => {}
            Size::Byte => self.memory[at] = value as u8,
            Size::Word => self.memory[at..at + 2].copy_from_slice(&(value as u16).to_le_bytes()),
            Size::Long => self.memory[at..at + 4].copy_from_slice(&value.to_le_bytes()),
        }
    }

    pub fn mark_unread(&mut self, address: u32, size: Size) {
        self.unread = Hub::locate(address, size);
    }

    pub fn has_unread(&self) -> bool {
        self.unread != UNWATCHED
    }

    pub fn running_cogs(&self) -> u32 {
        self.cogs_in_use.count_ones()
    }

    pub fn awaited_lock(&self, cog: usize, now: u64) -> Option<Activity> {
        self.lock_watch.wait_of(cog as u8, now)
    }

    /// Keeps the books for a [`hub_op`], and gives the number of the cog or lock, and the carry.
    pub fn command(&mut self, cog: usize, operation: u16, value: u32, now: u64) -> (u32, bool) {
        let in_use =
            if operation >= hub_op::LOCKNEW { self.locks_in_use } else { self.cogs_in_use };
        let first_free = in_use.trailing_ones().min(7);
        let number = match operation {
            hub_op::COGID => cog as u32,
            hub_op::LOCKNEW => first_free,
            hub_op::COGINIT if value & ANY_COG != 0 => first_free,
            _ => value & 7,
        };
        let bit = 1 << number;
        self.carry = if operation >= hub_op::LOCKSET {
            self.locks_set & bit != 0
        } else {
            in_use == u8::MAX
        };
        match operation {
            hub_op::COGINIT => self.cogs_in_use |= bit,
            hub_op::COGSTOP => self.cogs_in_use &= !bit,
            hub_op::LOCKNEW => self.locks_in_use |= bit,
            hub_op::LOCKRET => self.locks_in_use &= !bit,
            hub_op::LOCKSET => {
                self.lock_watch.tried(cog as u8, number as u8, self.carry, now);
                self.locks_set |= bit;
            }
            hub_op::LOCKCLR => self.locks_set &= !bit,
            _ => {}
        }
        (number, self.carry)
    }
}
