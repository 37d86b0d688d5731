//! Stand-ins for the loaders, which share no code with retrocc's side of the protocols.

use std::collections::VecDeque;
use std::thread::sleep;
use std::time::Duration;

use crate::bench::Bench;

/// How a stand-in behaves. Answers are counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manner {
    /// As it should.
    Prompt,
    /// It takes so many milliseconds over its first answer, and some over each other one.
    Late(u64),
    /// The start of each answer comes byte by byte.
    InPieces,
    /// The old program's output comes before its first answer.
    Noisy,
    /// This answer ends in a wrong byte.
    Garbles(usize),
    /// From this answer on, it says nothing.
    FallsSilent(usize),
    /// The cable is pulled in place of this answer.
    Unplugged(usize),
}

/// What the loaded program prints at once. It starts with bytes that a loader might send.
pub const FIRST_BYTES: &[u8] = b"\x14\x10\xFE\x02\x00\rhello\n";

struct Wire<'a> {
    bench: &'a mut Bench,
    manner: Manner,
    answers: usize,
}

impl Wire<'_> {
    fn answer(&mut self, bytes: &[u8]) -> Option<()> {
        let (number, mut bytes) = (self.answers, bytes.to_vec());
        self.answers += 1;
        match self.manner {
            Manner::Late(first) => {
                sleep(Duration::from_millis(if number == 0 { first } else { 25 }))
            }
            Manner::InPieces => {
                for _ in 0..bytes.len().min(4) {
                    self.bench.port().put(&[bytes.remove(0)]);
                    sleep(Duration::from_millis(2));
                }
            }
            Manner::Noisy if number == 0 => self.bench.port().put(b"21.5 C\r\x14\x1B\xFE\xFF"),
            Manner::Garbles(bad) if number == bad => *bytes.last_mut()? ^= 0x40,
            Manner::FallsSilent(first) if number >= first => bytes.clear(),
            Manner::Unplugged(last) if number == last => {
                self.bench.cable = None;
                return None;
            }
            _ => {}
        }
        self.bench.port().put(&bytes);
        Some(())
    }
}

/// An AVR with a boot loader.
pub struct Avr {
    /// What it says that it is.
    pub signature: [u8; 3],
    /// All of flash. At first it holds [`Avr::OLD`].
    pub flash: Vec<u8>,
    /// A byte of flash that keeps what it has.
    pub worn: Option<usize>,
    is_mega: bool,
    address: usize,
    next_erased: usize,
}

impl Avr {
    /// Every byte of the old program.
    pub const OLD: u8 = 0x5A;

    /// The board of a target.
    pub fn of(target: &str) -> Avr {
        let (signature, size) = match target {
            "mega2560" => ([0x1E, 0x98, 0x01], 256 << 10),
            "atmega168" => ([0x1E, 0x94, 0x06], 16 << 10),
            _ => ([0x1E, 0x95, 0x0F], 32 << 10),
        };
        let (flash, is_mega) = (vec![Avr::OLD; size], target == "mega2560");
        Avr { signature, flash, worn: None, is_mega, address: 0, next_erased: 0 }
    }

    /// Answers until it is told to leave, or the command ends. Tells whether the program started.
    pub fn serve(&mut self, bench: &mut Bench, manner: Manner) -> bool {
        let wire = &mut Wire { bench, manner, answers: 0 };
        if self.is_mega { self.second_protocol(wire) } else { self.first_protocol(wire) }.is_some()
    }

    /// Writing only clears bits.
    fn write(&mut self, page: &[u8], erased: usize) {
        self.flash[erased..][..page.len()].fill(0xFF);
        for (cell, byte) in self.flash[self.address..].iter_mut().zip(page) {
            *cell &= byte;
        }
        if let Some(address) = self.worn {
            self.flash[address] = Avr::OLD;
        }
    }

    fn first_protocol(&mut self, wire: &mut Wire<'_>) -> Option<()> {
        loop {
            let command = wire.bench.get()?;
            let arguments = wire.bench.get_many(match command {
                b'A' => 1,
                b'U' => 2,
                b'd' | b't' => 3,
                b'V' => 4,
                b'E' => 5,
                b'B' => 20,
                _ => 0,
            })?;
            let size = || usize::from(u16::from_be_bytes([arguments[0], arguments[1]]));
            let mut answer = vec![0x14];
            match command {
                b'A' | b'V' => answer.push(3),
                b'u' => answer.extend(self.signature),
                b'U' => self.address = 2 * usize::from((size() as u16).swap_bytes()),
                b'd' => self.write(&wire.bench.get_many(size())?, self.address),
                b't' => answer.extend(&self.flash[self.address..][..size()]),
                _ => {}
            }
            if matches!(command, b'd' | b't') {
                assert_eq!(arguments[2], b'F');
                // As the old Nano's loader does.
                self.address *= 2;
            }
            assert_eq!(wire.bench.get()?, b' ');
            answer.push(0x10);
            if command == b'Q' {
                return wire.answer(&[&answer, FIRST_BYTES].concat());
            }
            wire.answer(&answer)?;
        }
    }

    fn second_protocol(&mut self, wire: &mut Wire<'_>) -> Option<()> {
        let xor = |bytes: &[u8]| bytes.iter().fold(0, |sum, byte| sum ^ byte);
        loop {
            let head = wire.bench.get_many(5)?;
            let body =
                wire.bench.get_many(usize::from(head[2]) * 256 + usize::from(head[3]) + 1)?;
            assert_eq!([head[0], head[4], xor(&head) ^ xor(&body)], [0x1B, 0x0E, 0]);
            let size = || usize::from(body[1]) * 256 + usize::from(body[2]);
            let mut answer = vec![body[0], 0];
            match body[0] {
                0x01 => answer.extend(b"\x08AVRISP_2"),
                0x03 => answer.push(2),
                0x06 => {
                    assert_eq!(body[1..3], [0x80, 0], "the flag for a large flash");
                    self.address = 2 * (usize::from(body[3]) * 256 + usize::from(body[4]));
                }
                0x13 => {
                    // The Mega's loader erases by a count of its own.
                    self.write(&body[10..][..size()], self.next_erased);
                    self.next_erased += size();
                    self.address += size();
                }
                0x14 => {
                    answer.extend(self.flash[self.address..][..size()].iter().chain(&[0]));
                    self.address += size();
                }
                0x1B => answer.extend([self.signature[usize::from(body[4])], 0]),
                0x1D => answer.extend([0, body[4], 0, self.signature[usize::from(body[6]) % 3], 0]),
                0x02 | 0x10 | 0x11 => {}
                _ => answer[1] = 0xC0,
            }
            let [high, low] = (answer.len() as u16).to_be_bytes();
            let mut message = [&[0x1B, head[1], high, low, 0x0E][..], &answer].concat();
            message.push(xor(&message));
            if body[0] == 0x11 {
                return wire.answer(&[&message, FIRST_BYTES].concat());
            }
            wire.answer(&message)?;
        }
    }
}

/// A Propeller's booter. Its answers are the handshake, and then one for each step.
#[derive(Default)]
pub struct Propeller {
    /// Whether it gives 2 as its version.
    pub is_other_chip: bool,
    /// The step that it reports as failed: 0 the checksum, 1 programming, 2 verifying.
    pub fails: Option<usize>,
    /// What was sent.
    pub ram: Vec<u8>,
    /// What was programmed.
    pub eeprom: Vec<u8>,
    /// The rest of the pulses of the last byte.
    pulses: VecDeque<bool>,
}

impl Propeller {
    /// Answers one load. Tells whether the program started.
    pub fn serve(&mut self, bench: &mut Bench, manner: Manner) -> bool {
        self.boot(&mut Wire { bench, manner, answers: 0 }).is_some()
    }

    fn bit(&mut self, wire: &mut Wire<'_>) -> Option<bool> {
        if self.pulses.is_empty() {
            let levels: String = format!("1{:08b}0", wire.bench.get()?).chars().rev().collect();
            for low in levels.split('1').filter(|low| !low.is_empty()) {
                assert!(low.len() <= 2, "{levels} has a pulse that is no bit");
                self.pulses.push_back(low.len() == 1);
            }
        }
        self.pulses.pop_front()
    }

    fn long(&mut self, wire: &mut Wire<'_>) -> Option<u32> {
        (0..32).try_fold(0, |long, index| Some(long | u32::from(self.bit(wire)?) << index))
    }

    fn poll(&mut self, wire: &mut Wire<'_>) -> Option<()> {
        assert_eq!([self.bit(wire)?, self.bit(wire)?], [true, false]);
        Some(())
    }

    fn shake_hands(&mut self, wire: &mut Wire<'_>) -> Option<()> {
        let mut register = b'P';
        let mut next = || {
            let old = register;
            register = old << 1 | (old >> 7 ^ old >> 5 ^ old >> 4 ^ old >> 1) & 1;
            old & 1
        };
        self.poll(wire)?;
        for _ in 0..250 {
            assert_eq!(u8::from(self.bit(wire)?), next());
        }
        let version = 1 + u8::from(self.is_other_chip);
        let mut reply: Vec<u8> = Vec::new();
        for bit in (0..250).map(|_| next()).chain((0..8).map(|index| version >> index & 1)) {
            // A byte may hold two polls, and then so does its answer.
            let is_second = !self.pulses.is_empty();
            self.poll(wire)?;
            if is_second {
                *reply.last_mut()? &= 0xCF | bit << 5;
            } else {
                reply.push(0xFE | bit);
            }
        }
        wire.answer(&reply)
    }

    fn boot(&mut self, wire: &mut Wire<'_>) -> Option<()> {
        self.shake_hands(wire)?;
        let steps = match self.long(wire)? {
            1 => 1,
            3 => 3,
            command => panic!("command {command}"),
        };
        for _ in 0..self.long(wire)? {
            let long = self.long(wire)?;
            self.ram.extend(long.to_le_bytes());
        }
        for step in 0..steps {
            // It takes one poll to find its place, and answers the next.
            self.poll(wire)?;
            self.poll(wire)?;
            if self.fails == Some(step) {
                wire.answer(&[0xFF]);
                return None;
            }
            if step == 1 {
                self.eeprom = self.ram.clone();
            }
            let printed = if step + 1 == steps { FIRST_BYTES } else { &[] };
            wire.answer(&[&[0xFE][..], printed].concat())?;
        }
        Some(())
    }
}
