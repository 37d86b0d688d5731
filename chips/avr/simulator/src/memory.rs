//! The data space: registers, then I/O registers, then SRAM.

use retrocc_machine::Host;
use retrocc_targets::avr::{IO_START, SPH, SPL, SREG};

use crate::devices::Uart;
use crate::stop::Stop;
use crate::{Simulator, alu};

impl Simulator {
    pub(crate) fn is_io(&self, address: u16) -> bool {
        (IO_START..self.part.ram_start).contains(&address)
    }

    pub(crate) fn is_ram(&self, address: u16) -> bool {
        address.wrapping_sub(self.part.ram_start) < self.part.ram_bytes
    }

    /// A part without SRAM does not map its I/O registers into the data space.
    fn maps_io(&self, address: u16) -> bool {
        self.is_io(address) && self.part.ram_bytes > 0
    }

    #[inline(always)]
    pub(crate) fn load(&mut self, address: u16, host: &mut dyn Host) -> Result<u8, Stop> {
        if self.is_ram(address) && address != self.input_poll {
            return Ok(self.data[usize::from(address)]);
        }
        self.load_special(address, host)
    }

    fn load_special(&mut self, address: u16, host: &mut dyn Host) -> Result<u8, Stop> {
        if self.maps_io(address) {
            return Ok(self.read_io(address, host));
        }
        if self.is_ram(address) {
            self.io.with(self.cycles, host, Uart::note_poll);
            self.heed_io();
        } else if address >= IO_START {
            return Err(Stop::OutsideData(address));
        }
        Ok(self.data[usize::from(address)])
    }

    #[inline(always)]
    pub(crate) fn load_into(
        &mut self,
        register: usize,
        address: u16,
        host: &mut dyn Host,
    ) -> Result<(), Stop> {
        self.data[register] = self.load(address, host)?;
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn store(
        &mut self,
        address: u16,
        value: u8,
        pc: u16,
        host: &mut dyn Host,
    ) -> Result<(), Stop> {
        if self.is_ram(address) || address < IO_START {
            self.data[usize::from(address)] = value;
            Ok(())
        } else if self.maps_io(address) {
            self.write_io(address, value, pc, host)
        } else {
            Err(Stop::OutsideData(address))
        }
    }

    /// A read sees the start of the instruction's last cycle.
    pub(crate) fn read_io(&mut self, address: u16, host: &mut dyn Host) -> u8 {
        match address {
            SREG => self.sreg,
            SPL | SPH => self.stack.pointer_byte(address),
            _ => {
                let value = self.io.read(address, self.cycles - 1, host);
                self.heed_io();
                value
            }
        }
    }

    /// A write takes effect at the end of the instruction.
    pub(crate) fn write_io(
        &mut self,
        address: u16,
        value: u8,
        pc: u16,
        host: &mut dyn Host,
    ) -> Result<(), Stop> {
        match address {
            SREG => self.set_sreg(value),
            SPL | SPH => {
                self.stack.set_pointer_byte(address, value, self.pointer_mask)?;
                if address == SPL {
                    // Start-up code sets an empty stack, and has yet to clear the task's number.
                    let is_empty = self.stack.pointer.wrapping_add(1) == self.part.ram().end;
                    self.stack_owner = if is_empty { 0 } else { self.running_task() };
                }
            }
            _ => {
                let site = self.site(pc);
                self.cycles += self.io.write(address, value, self.cycles, site, host);
                self.heed_io();
            }
        }
        Ok(())
    }

    /// Brings the deadline forward to whatever the peripherals now need.
    pub(crate) fn heed_io(&mut self) {
        let interrupted = self.sreg & alu::I != 0 && self.io.requests_interrupt();
        self.deadline = if interrupted { 0 } else { self.deadline.min(self.io.next_event()) };
    }
}
