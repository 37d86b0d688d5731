//! The UART, and the terminal at the other end of it.
//!
//! The host gets a byte as soon as the transmitter accepts it, so none is lost at a halt; the
//! flags follow the real timing. Asking the host for a byte may block, so that is put off until
//! the program listens: it keeps polling, or it has enabled the receive interrupt and gone quiet.

use std::collections::VecDeque;

use retrocc_machine::{Host, Setup};
use retrocc_targets::avr;

use super::NEVER;
use super::registers::Registers;

const BITS_PER_FRAME: u64 = 10;
/// So many polls in a row, with nothing sent, mean that the program waits for input.
const POLLS_OF_A_LISTENER: u32 = 16;
/// A program that receives by interrupt gets a byte when it has sent nothing for so many frames,
const QUIET_FRAMES: u64 = 2;
/// or after so many in any case.
const PATIENCE_FRAMES: u64 = 1000;
/// On the ATmega8, this bit sends a write to UCSRC, which shares its address with UBRRH.
const OTHER_REGISTER: u8 = 0x80;

pub struct Uart {
    spec: avr::Uart,
    divisor_high: u8,
    /// When the byte in the shift register has left, or when the last one did.
    sent_at: u64,
    sending: bool,
    received: VecDeque<u8>,
    /// A byte that waits in the shift register for room in the buffer.
    held: Option<u8>,
    /// The byte on its way in, and when it is complete.
    arriving: Option<(u8, u64)>,
    input_ended: bool,
    unpaced: bool,
    /// The length of the terminal's frames, if it does not follow the program's rate.
    terminal_frame: Option<u64>,
    /// The receive interrupt alone does not count as listening.
    pub awaits_polling: bool,
    polls: u32,
    last_poll: u64,
    /// When the program last read a byte or set up the receiver.
    ready_since: u64,
}

impl Uart {
    pub fn new(spec: avr::Uart, clock_hz: u32, setup: &Setup, registers: &mut Registers) -> Uart {
        registers.set(spec.empty.flag, true);
        registers.make_read_only(spec.overrun);
        let frame =
            |baud: u32| (BITS_PER_FRAME * u64::from(clock_hz) / u64::from(baud.max(1))).max(1);
        Uart {
            spec,
            divisor_high: 0,
            sent_at: 0,
            sending: false,
            received: VecDeque::new(),
            held: None,
            arriving: None,
            input_ended: false,
            unpaced: setup.unpaced,
            terminal_frame: setup.baud.map(frame),
            awaits_polling: false,
            polls: 0,
            last_poll: 0,
            ready_since: 0,
        }
    }

    fn frame(&self, registers: &Registers) -> u64 {
        let divisor = u16::from_le_bytes([registers[self.spec.divisor_low], self.divisor_high]);
        let samples =
            if self.spec.double_speed.is_some_and(|bit| registers.get(bit)) { 8 } else { 16 };
        BITS_PER_FRAME * samples * (u64::from(divisor) + 1)
    }

    pub fn next_event(&self, registers: &Registers) -> u64 {
        let input = self
            .arriving
            .map_or_else(|| self.next_byte_starts(registers), |(_, complete)| complete);
        if self.sending { input.min(self.sent_at) } else { input }
    }

    fn next_byte_starts(&self, registers: &Registers) -> u64 {
        if self.input_ended
            || !self.received.is_empty()
            || !registers.get(self.spec.receiver_enable)
        {
            NEVER
        } else if self.polls >= POLLS_OF_A_LISTENER {
            self.last_poll
        } else if registers.get(self.spec.received.enable) && !self.awaits_polling {
            let frame = self.frame(registers);
            let quiet = self.ready_since.max(self.sent_at) + QUIET_FRAMES * frame;
            quiet.min(self.ready_since + PATIENCE_FRAMES * frame)
        } else {
            NEVER
        }
    }

    pub fn advance(&mut self, now: u64, registers: &mut Registers, host: &mut dyn Host) {
        while self.sending && self.sent_at <= now {
            if registers.get(self.spec.empty.flag) {
                self.sending = false;
                registers.set(self.spec.sent.flag, true);
            } else {
                registers.set(self.spec.empty.flag, true);
                self.sent_at += self.frame(registers);
            }
        }
        while let Some((byte, complete)) =
            self.arriving.take_if(|&mut (_, complete)| complete <= now)
        {
            self.receive(byte, registers);
            if self.unpaced {
                self.start_byte(complete, registers, host);
            }
        }
        if self.arriving.is_none() && self.next_byte_starts(registers) <= now {
            self.start_byte(now, registers, host);
        }
    }

    fn start_byte(&mut self, start: u64, registers: &mut Registers, host: &mut dyn Host) {
        let frame = self.terminal_frame.unwrap_or_else(|| self.frame(registers));
        self.arriving = host.console_read().map(|byte| (byte, start + frame));
        self.input_ended = self.arriving.is_none();
        // The start bit of another byte pushes out the one in the shift register.
        if !self.input_ended && self.held.take().is_some() {
            registers.set(self.spec.overrun, true);
        }
    }

    fn receive(&mut self, byte: u8, registers: &mut Registers) {
        self.polls = 0;
        if !registers.get(self.spec.receiver_enable) {
            return;
        }
        if self.received.len() < self.spec.receive_buffer.into() {
            self.received.push_back(byte);
        } else {
            self.held = Some(byte);
        }
        registers.set(self.spec.received.flag, true);
    }

    /// Moves the next byte into the data register, for the program to read.
    pub fn read_data(&mut self, now: u64, registers: &mut Registers) {
        let Some(byte) = self.received.pop_front() else { return };
        self.received.extend(self.held.take());
        registers[self.spec.data] = byte;
        registers.set(self.spec.received.flag, !self.received.is_empty());
        registers.set(self.spec.overrun, false);
        self.polls = 0;
        self.ready_since = now;
    }

    pub fn write_data(
        &mut self,
        byte: u8,
        now: u64,
        registers: &mut Registers,
        host: &mut dyn Host,
    ) {
        if !registers.get(self.spec.transmitter_enable) || !registers.get(self.spec.empty.flag) {
            return;
        }
        host.console_write(byte);
        if !self.awaits_polling {
            self.polls = 0;
        }
        if self.sending {
            registers.set(self.spec.empty.flag, false);
        } else {
            self.sending = true;
            self.sent_at = now + self.frame(registers);
        }
    }

    /// While a byte is going out, a look at the status may be a wait for the transmitter.
    pub fn note_status_read(&mut self, now: u64) {
        if !self.sending && !self.awaits_polling {
            self.note_poll(now);
        }
    }

    pub fn note_poll(&mut self, now: u64) {
        self.polls = self.polls.saturating_add(1);
        self.last_poll = now;
    }

    pub fn written(&mut self, address: u16, now: u64, registers: &mut Registers) {
        if Some(address) == self.spec.divisor_high {
            if registers[address] & OTHER_REGISTER == 0 {
                self.divisor_high = registers[address] & 0x0F;
            }
            registers[address] = self.divisor_high;
        }
        if address == self.spec.receiver_enable.address {
            if !registers.get(self.spec.receiver_enable) {
                self.received.clear();
                self.held = None;
                registers.set(self.spec.received.flag, false);
            }
            if !self.sending {
                self.ready_since = now;
            }
        }
    }
}
