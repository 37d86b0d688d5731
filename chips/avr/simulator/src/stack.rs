//! The stack in SRAM, with the check that it stays in its region, and the hardware stack.

use std::ops::Range;

use retrocc_targets::Avr;
use retrocc_targets::avr::SPL;

use crate::Simulator;
use crate::stop::Stop;

#[derive(Clone)]
pub(crate) struct Stack {
    /// The address that the next push fills.
    pub pointer: u16,
    /// The lowest address that a push may fill; `None` until the pointer is in a region.
    floor: Option<u16>,
    regions: Vec<Range<u16>>,
    /// The hardware stack, newest first; empty on a part with SRAM.
    levels: Vec<u16>,
    /// Calls not yet returned from, also those that the hardware stack has dropped.
    open_calls: u64,
    /// Whether a return address has one. It is 0 in all the flash that is simulated.
    has_third_byte: bool,
}

impl Stack {
    pub fn new(part: &Avr) -> Stack {
        Stack {
            pointer: part.stack_pointer_at_reset,
            floor: Some(part.ram_start),
            regions: Vec::new(),
            levels: vec![0; part.hardware_stack.unwrap_or(0).into()],
            open_calls: 0,
            has_third_byte: part.return_address_bytes() == 3,
        }
    }

    pub fn reset(&mut self, part: &Avr) {
        let regions = std::mem::take(&mut self.regions);
        *self = Stack::new(part);
        self.confine(regions);
    }

    pub fn confine(&mut self, regions: Vec<Range<u16>>) {
        if !regions.is_empty() {
            self.regions = regions;
            self.floor = self.floor_of_region();
        }
    }

    pub fn is_unset(&self) -> bool {
        self.pointer == 0 || self.floor.is_none()
    }

    pub fn pointer_byte(&self, address: u16) -> u8 {
        self.pointer.to_le_bytes()[usize::from(address - SPL)]
    }

    pub fn set_pointer_byte(&mut self, address: u16, value: u8, mask: u16) -> Result<(), Stop> {
        let mut bytes = self.pointer.to_le_bytes();
        bytes[usize::from(address - SPL)] = value;
        self.pointer = u16::from_le_bytes(bytes) & mask;
        if self.floor.is_none() {
            // Start-up code may write the two halves in either order.
            self.floor = self.floor_of_region();
        } else if address == SPL && !self.regions.is_empty() {
            self.floor = Some(self.floor_of_region().ok_or(Stop::StackMoved(self.pointer))?);
        }
        Ok(())
    }

    /// The address after the region that the pointer is in, if there are regions.
    pub fn end_of_region(&self) -> Option<u16> {
        let region = self.regions.iter().find(|region| Some(region.start) == self.floor);
        region.map(|region| region.end)
    }

    /// The pointer of a full stack is just below its region.
    fn floor_of_region(&self) -> Option<u16> {
        let holding = |address: u16| self.regions.iter().find(|region| region.contains(&address));
        holding(self.pointer)
            .or_else(|| holding(self.pointer.wrapping_add(1)))
            .map(|region| region.start)
    }
}

impl Simulator {
    pub(crate) fn push(&mut self, value: u8) -> Result<(), Stop> {
        let address = self.stack.pointer;
        if self.stack.floor.is_none_or(|floor| address < floor) {
            return Err(Stop::StackOverflow(address));
        }
        if !self.is_ram(address) {
            return Err(Stop::OutsideData(address));
        }
        self.data[usize::from(address)] = value;
        self.stack.pointer = address - 1;
        Ok(())
    }

    pub(crate) fn pop(&mut self) -> Result<u8, Stop> {
        let address = self.stack.pointer.wrapping_add(1);
        if !self.is_ram(address) {
            return Err(Stop::OutsideData(address));
        }
        self.stack.pointer = address;
        Ok(self.data[usize::from(address)])
    }

    pub(crate) fn push_return(&mut self, pc: u16) -> Result<(), Stop> {
        if self.stack.levels.is_empty() {
            let [low, high] = pc.to_le_bytes();
            self.push(low)?;
            self.push(high)?;
            return if self.stack.has_third_byte { self.push(0) } else { Ok(()) };
        }
        // The oldest entry falls out, as on the chip.
        self.stack.levels.rotate_right(1);
        self.stack.levels[0] = pc;
        self.stack.open_calls += 1;
        Ok(())
    }

    pub(crate) fn pop_return(&mut self) -> Result<u16, Stop> {
        let Some(&newest) = self.stack.levels.first() else {
            if self.stack.has_third_byte {
                self.pop()?;
            }
            let pc = u16::from_be_bytes([self.pop()?, self.pop()?]);
            return Ok(self.program.wrap(pc));
        };
        self.stack.open_calls =
            self.stack.open_calls.checked_sub(1).ok_or(Stop::ReturnWithoutCall)?;
        self.stack.levels.copy_within(1.., 0);
        Ok(newest)
    }
}
