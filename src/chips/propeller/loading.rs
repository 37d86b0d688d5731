//! The serial protocol of the booter in the Propeller's ROM.
//!
//! The chip runs on its inexact RC clock then, so it measures pulses: a low of one bit time is a 1,
//! and of two a 0. It speaks only when polled, one bit for each poll. It gives up at a gap of
//! 100 ms, and starts what its EEPROM holds.

use std::time::Duration;

use crate::family::{Line, LoadError, Progress, Protocol};

const BAUD: u32 = 115_200;
const TRIES: usize = 3;
const RESET_PULSE: Duration = Duration::from_millis(10);
const START_UP: Duration = Duration::from_millis(100);

/// A 1 and a 0, by which the chip times its own bit.
const POLL: u8 = 0xF9;
const ZERO: u8 = 0xFE;
const ONE: u8 = 0xFF;
/// Longer than a USB adapter holds an answer back, so that no poll reaches the new program.
const POLL_GAP: Duration = Duration::from_millis(20);

const HANDSHAKE_BITS: usize = 250;
const VERSION_BITS: usize = 8;
const VERSION: u8 = 1;
const RUN_FROM_RAM: u32 = 1;
const PROGRAM_AND_RUN: u32 = 3;
/// How many bytes of the image go between two reports of progress.
const PIECE: usize = 512;

const HANDSHAKE_PATIENCE: Duration = Duration::from_secs(1);
const CHECKSUM_PATIENCE: Duration = Duration::from_secs(3);
/// 512 pages, of which the slowest EEPROMs write one in 10 ms.
const PROGRAMMING_PATIENCE: Duration = Duration::from_secs(8);
const VERIFYING_PATIENCE: Duration = Duration::from_secs(4);

pub struct Download {
    /// A whole number of longs.
    pub image: Vec<u8>,
    pub is_for_eeprom: bool,
}

impl Protocol for Download {
    fn baud(&self) -> u32 {
        BAUD
    }

    fn load(&self, line: &mut dyn Line, progress: &mut dyn Progress) -> Result<(), LoadError> {
        progress.advance("connecting", 0, 0);
        let version = connect(line)?;
        progress.if_cut_off("the chip runs no program now, but its EEPROM is as it was");
        if version != VERSION {
            return Err(LoadError::board(
                format!("the chip is of version {version}, and a Propeller 1 is of {VERSION}"),
                "check that the port is that of the right board",
            ));
        }

        let command = if self.is_for_eeprom { PROGRAM_AND_RUN } else { RUN_FROM_RAM };
        let longs = (self.image.len() / 4) as u32;
        line.send(&pulses(bits(&[command.to_le_bytes(), longs.to_le_bytes()].concat())))?;
        for (index, piece) in self.image.chunks(PIECE).enumerate() {
            progress.advance("sending", index * PIECE, self.image.len());
            line.send(&pulses(bits(piece)))?;
        }

        progress.advance("checking", 0, 0);
        if self.is_for_eeprom {
            // The chip goes on to write as soon as it has answered, even if that answer is lost.
            progress.if_cut_off("the EEPROM may hold no whole program now");
        }
        if !succeeds(line, CHECKSUM_PATIENCE)? {
            progress.if_cut_off("the chip runs no program now, but its EEPROM is as it was");
            return Err(LoadError::board(
                "the chip finds a bad checksum in what it has received",
                "check the board's power, try another cable, and load again",
            ));
        }
        if self.is_for_eeprom {
            progress.advance("writing the EEPROM", 0, 0);
            if !succeeds(line, PROGRAMMING_PATIENCE)? {
                return Err(LoadError::board(
                    "the chip cannot write its EEPROM",
                    "check that there is one on pins 28 and 29, or leave out --eeprom",
                ));
            }
            progress.advance("checking the EEPROM", 0, 0);
            if !succeeds(line, VERIFYING_PATIENCE)? {
                return Err(LoadError::board(
                    "the EEPROM does not read back what was written",
                    "check that it has at least 32 KB and is not write-protected, and load again",
                ));
            }
        }
        Ok(())
    }
}

/// Resets the chip and shakes hands with it. Gives its version.
fn connect(line: &mut dyn Line) -> Result<u8, LoadError> {
    let mut greeting = vec![POLL];
    greeting.extend(pulses(sequence().take(HANDSHAKE_BITS)));
    greeting.extend([POLL; HANDSHAKE_BITS + VERSION_BITS]);
    let reply = sequence().skip(HANDSHAKE_BITS).take(HANDSHAKE_BITS);
    let reply: Vec<u8> = reply.map(|bit| if bit { ONE } else { ZERO }).collect();

    for _ in 0..TRIES {
        line.set_reset(true);
        line.ignore_for(RESET_PULSE)?;
        line.set_reset(false);
        line.ignore_for(START_UP)?;
        line.send(&greeting)?;

        // The last output of the old program may come before the reply.
        let deadline = line.now() + HANDSHAKE_PATIENCE;
        let mut heard = Vec::new();
        while let Some(byte) = line.receive(deadline)? {
            heard.push(byte);
            if let Some((before, version)) = heard.split_last_chunk::<VERSION_BITS>()
                && before.ends_with(&reply)
            {
                return Ok(version.iter().rev().fold(0, |number, bit| number << 1 | bit & 1));
            }
        }
    }
    Err(LoadError::board(
        "no Propeller answers",
        "check the port, that the board has power, and that DTR or RTS resets it. \
         For another chip, name its target with -t",
    ))
}

/// Polls until the chip says how a step has gone.
fn succeeds(line: &mut dyn Line, patience: Duration) -> Result<bool, LoadError> {
    let deadline = line.now() + patience;
    while line.now() < deadline {
        line.send(&[POLL])?;
        match line.receive(line.now() + POLL_GAP)? {
            Some(ZERO) => return Ok(true),
            Some(ONE) => return Ok(false),
            Some(_) => return Err(LoadError::garbled()),
            None => {}
        }
    }
    Err(LoadError::silence())
}

/// The bits by which host and chip know each other, from a shift register with feedback.
fn sequence() -> impl Iterator<Item = bool> {
    const TAPS: u8 = 0xB2;
    let step = |state: &u8| Some(state << 1 | ((state & TAPS).count_ones() & 1) as u8);
    std::iter::successors(Some(b'P'), step).map(|state| state & 1 != 0)
}

/// The lowest comes first.
fn bits(bytes: &[u8]) -> impl Iterator<Item = bool> {
    bytes.iter().flat_map(|byte| (0..8).map(move |index| byte >> index & 1 != 0))
}

/// The bytes that put these bits on the wire, three to five in each. The start bit begins the
/// first pulse, and a high of one bit time, which may be the stop bit, ends every one.
fn pulses(bits: impl Iterator<Item = bool>) -> Vec<u8> {
    const STOP_BIT: u32 = 9;
    let mut frames: Vec<u16> = Vec::new();
    let mut place = STOP_BIT;
    for bit in bits {
        let (width, low) = if bit { (1, 0b1) } else { (2, 0b11) };
        if place + width > STOP_BIT {
            frames.push(u16::MAX);
            place = 0;
        }
        let last = frames.len() - 1;
        frames[last] &= !(low << place);
        place += width + 1;
    }
    frames.into_iter().map(|frame| (frame >> 1) as u8).collect()
}
