//! What each instruction does.

use retrocc_avr_isa::Op;
use retrocc_machine::Host;
use retrocc_targets::avr::IO_START;

use crate::devices::{SelfProgramming, Watchdog};
use crate::program::Slot;
use crate::stop::Stop;
use crate::{Simulator, alu};

pub(crate) const X: u8 = 26;
pub(crate) const Y: u8 = 28;
pub(crate) const Z: u8 = 30;

impl Simulator {
    /// Executes the instruction at `pc`, and returns the address of the next.
    #[inline(always)]
    pub(crate) fn execute(&mut self, pc: u16, host: &mut dyn Host) -> Result<u16, Stop> {
        let Slot { op, cycles, first, second, next, .. } = self.program.slot(pc);
        let Some(op) = op else { return Err(Stop::NoInstruction) };
        self.cycles += u64::from(cycles);

        // The operands, in each of the senses that an instruction may take them in.
        let (d, constant) = (usize::from(first), second as u8);
        let (rd, rr) = (self.data[d], self.data[usize::from(second)]);
        let bit = || 1 << (second & 7);
        let flag = || 1 << (first & 7);
        let low_io = || IO_START + u16::from(first);
        let signed = |byte: u8| i16::from(byte as i8);
        let sreg = &mut self.sreg;

        match op {
            Op::Nop | Op::Break => {}
            Op::Wdr => {
                self.io.with(self.cycles, host, Watchdog::restart);
                self.heed_io();
            }
            Op::Mov => self.data[d] = rr,
            Op::Movw => self.set_pair(first, self.pair(constant)),
            Op::Ldi => self.data[d] = constant,

            Op::Add => self.data[d] = alu::add(sreg, rd, rr, 0),
            Op::Adc => self.data[d] = alu::add(sreg, rd, rr, *sreg & alu::C),
            Op::Sub => self.data[d] = alu::subtract(sreg, rd, rr),
            Op::Subi => self.data[d] = alu::subtract(sreg, rd, constant),
            Op::Sbc => self.data[d] = alu::subtract_with_carry(sreg, rd, rr),
            Op::Sbci => self.data[d] = alu::subtract_with_carry(sreg, rd, constant),
            Op::Neg => self.data[d] = alu::subtract(sreg, 0, rd),
            Op::Cp => _ = alu::subtract(sreg, rd, rr),
            Op::Cpi => _ = alu::subtract(sreg, rd, constant),
            Op::Cpc => _ = alu::subtract_with_carry(sreg, rd, rr),
            Op::Inc => self.data[d] = alu::count(sreg, rd.wrapping_add(1), rd == 0x7F),
            Op::Dec => self.data[d] = alu::count(sreg, rd.wrapping_sub(1), rd == 0x80),
            Op::Adiw => self.add_to_pair(first, constant.into()),
            Op::Sbiw => self.add_to_pair(first, -i16::from(constant)),
            Op::Mul => self.multiply(rd.into(), rr.into(), 0),
            Op::Muls => self.multiply(signed(rd), signed(rr), 0),
            Op::Mulsu => self.multiply(signed(rd), rr.into(), 0),
            Op::Fmul => self.multiply(rd.into(), rr.into(), 1),
            Op::Fmuls => self.multiply(signed(rd), signed(rr), 1),
            Op::Fmulsu => self.multiply(signed(rd), rr.into(), 1),

            Op::And => self.data[d] = alu::logic(sreg, rd & rr),
            Op::Andi => self.data[d] = alu::logic(sreg, rd & constant),
            Op::Or => self.data[d] = alu::logic(sreg, rd | rr),
            Op::Ori => self.data[d] = alu::logic(sreg, rd | constant),
            Op::Eor => self.data[d] = alu::logic(sreg, rd ^ rr),
            Op::Com => self.data[d] = alu::complement(sreg, rd),
            Op::Lsr => self.data[d] = alu::shift_right(sreg, rd, 0),
            Op::Asr => self.data[d] = alu::shift_right(sreg, rd, rd & 0x80),
            Op::Ror => self.data[d] = alu::shift_right(sreg, rd, *sreg << 7),
            Op::Swap => self.data[d] = rd.rotate_left(4),
            Op::Bld => self.data[d] = with_bit(rd, bit(), *sreg & alu::T != 0),
            Op::Bst => *sreg = with_bit(*sreg, alu::T, rd & bit() != 0),
            Op::Bset => self.set_sreg(self.sreg | flag()),
            Op::Bclr => *sreg &= !flag(),

            Op::Lds => self.load_into(d, second, host)?,
            Op::LdX => self.load_into(d, self.displaced(X, 0), host)?,
            Op::LdY | Op::LddY => self.load_into(d, self.displaced(Y, second), host)?,
            Op::LdZ | Op::LddZ => self.load_into(d, self.displaced(Z, second), host)?,
            Op::LdXInc | Op::LdXDec | Op::LdYInc | Op::LdYDec | Op::LdZInc | Op::LdZDec => {
                let address = self.step_pointer(op);
                self.load_into(d, address, host)?;
            }
            Op::Sts => self.store(second, rd, pc, host)?,
            Op::StX => self.store(self.displaced(X, 0), rd, pc, host)?,
            Op::StY | Op::StdY => self.store(self.displaced(Y, second), rd, pc, host)?,
            Op::StZ | Op::StdZ => self.store(self.displaced(Z, second), rd, pc, host)?,
            Op::StXInc | Op::StXDec | Op::StYInc | Op::StYDec | Op::StZInc | Op::StZDec => {
                let address = self.step_pointer(op);
                self.store(address, rd, pc, host)?;
            }
            Op::Push => self.push(rd)?,
            Op::Pop => self.data[d] = self.pop()?,
            Op::Lpm | Op::LpmZ | Op::LpmZInc => {
                let address = self.pair(Z);
                if self.program.is_unreadable(address.into()) {
                    return Err(Stop::BusyFlash(address));
                }
                self.data[d] = self.program.byte(address).ok_or(Stop::OutsideFlash(address))?;
                if op == Op::LpmZInc {
                    self.set_pair(Z, address.wrapping_add(1));
                }
            }
            Op::Spm => self.program_flash(pc, host)?,
            Op::In => self.data[d] = self.read_io(IO_START + second, host),
            Op::Out => self.write_io(IO_START + second, rd, pc, host)?,
            Op::Sbi | Op::Cbi => {
                let others = self.read_io(low_io(), host) & !self.io.spared_by_bit_writes(low_io());
                self.write_io(low_io(), with_bit(others, bit(), op == Op::Sbi), pc, host)?;
            }

            Op::Cpse => return Ok(self.skip_if(rd == rr, next)),
            Op::Sbrc => return Ok(self.skip_if(rd & bit() == 0, next)),
            Op::Sbrs => return Ok(self.skip_if(rd & bit() != 0, next)),
            Op::Sbic | Op::Sbis => {
                let set = self.read_io(low_io(), host) & bit() != 0;
                return Ok(self.skip_if(set == (op == Op::Sbis), next));
            }
            Op::Brbs | Op::Brbc => {
                if (*sreg & flag() != 0) == (op == Op::Brbs) {
                    self.cycles += 1;
                    return Ok(second);
                }
            }
            Op::Rjmp | Op::Jmp => return self.jump(pc, second, cycles),
            Op::Ijmp => return self.jump(pc, self.program.wrap(self.pair(Z)), cycles),
            Op::Rcall | Op::Call => return self.push_return(next).map(|()| second),
            Op::Icall => return self.push_return(next).map(|()| self.program.wrap(self.pair(Z))),
            Op::Ret => return self.pop_return(),
            Op::Reti => {
                self.set_sreg(self.sreg | alu::I);
                return self.pop_return();
            }
            Op::Sleep if *sreg & alu::I == 0 && !self.io.awaits_reset() => {
                return Err(Stop::Halted);
            }
            Op::Sleep => {
                self.asleep_since = self.io.sleep(self.cycles, host).then_some(self.cycles);
                self.deadline = 0;
            }
        }
        Ok(next)
    }

    pub(crate) fn set_sreg(&mut self, value: u8) {
        if value & !self.sreg & alu::I != 0 {
            self.enabled_at = self.cycles;
            if self.io.requests_interrupt() {
                self.deadline = 0;
            }
        }
        self.sreg = value;
    }

    #[cold]
    fn program_flash(&mut self, pc: u16, host: &mut dyn Host) -> Result<(), Stop> {
        let (address, word) = (self.pair(Z), self.pair(0));
        let outcome = self.io.with(self.cycles, host, |unit: &mut SelfProgramming, bus| {
            (unit.execute(u32::from(pc) * 2, address, word, bus), unit.unreadable_end(bus))
        });
        let (change, unreadable_end) = outcome.ok_or(Stop::SelfProgramming)?;
        if let Some(change) = change {
            self.program.change_page(&self.part, &change);
            self.paused_until = Some(self.cycles + change.halt_cycles);
        }
        self.program.set_unreadable_end(unreadable_end);
        self.deadline = 0;
        Ok(())
    }

    fn pair(&self, low: u8) -> u16 {
        u16::from_le_bytes([self.data[usize::from(low)], self.data[usize::from(low) + 1]])
    }

    fn set_pair(&mut self, low: u8, value: u16) {
        [self.data[usize::from(low)], self.data[usize::from(low) + 1]] = value.to_le_bytes();
    }

    fn add_to_pair(&mut self, low: u8, amount: i16) {
        let word = self.pair(low);
        let sum = alu::add_to_word(&mut self.sreg, word, amount);
        self.set_pair(low, sum);
    }

    fn multiply(&mut self, left: i16, right: i16, shift: u8) {
        let product = alu::multiply(&mut self.sreg, left, right, shift);
        self.set_pair(0, product);
    }

    pub(crate) fn displaced(&self, pointer: u8, displacement: u16) -> u16 {
        self.pair(pointer).wrapping_add(displacement) & self.pointer_mask
    }

    /// Increments a pointer after an access or decrements it before, and returns the address.
    fn step_pointer(&mut self, op: Op) -> u16 {
        let (pointer, step) = match op {
            Op::LdXInc | Op::StXInc => (X, 1),
            Op::LdYInc | Op::StYInc => (Y, 1),
            Op::LdZInc | Op::StZInc => (Z, 1),
            Op::LdXDec | Op::StXDec => (X, -1),
            Op::LdYDec | Op::StYDec => (Y, -1),
            _ => (Z, -1),
        };
        let (before, mask) = (self.pair(pointer), self.pointer_mask);
        let after = before.wrapping_add_signed(step) & mask;
        self.set_pair(pointer, before & !mask | after);
        if step > 0 { before & mask } else { after }
    }

    fn skip_if(&mut self, condition: bool, next: u16) -> u16 {
        if !condition {
            return next;
        }
        let skipped = self.program.slot(next);
        self.cycles += u64::from(skipped.words);
        skipped.next
    }

    #[inline(always)]
    fn jump(&mut self, from: u16, to: u16, cycles: u8) -> Result<u16, Stop> {
        if to == from {
            self.spin(cycles)?;
        }
        Ok(to)
    }

    /// A jump to itself halts, or waits for an interrupt or a reset in whole turns of `cycles`.
    #[cold]
    fn spin(&mut self, cycles: u8) -> Result<(), Stop> {
        if self.sreg & alu::I == 0 && !self.io.awaits_reset() {
            return Err(Stop::Halted);
        }
        self.cycles += self.deadline.saturating_sub(self.cycles).next_multiple_of(cycles.into());
        Ok(())
    }
}

fn with_bit(byte: u8, mask: u8, set: bool) -> u8 {
    if set { byte | mask } else { byte & !mask }
}
