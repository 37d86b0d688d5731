//! The part of Atmel's second STK500 protocol (AVR068) that the Mega's loader speaks.
//!
//! A message is a start byte, a sequence number, a length, a token, the body, and the XOR of all
//! those. An answer's body repeats the command, and goes on with a status. Commands also carry
//! the delays and instructions that a programmer would use on the chip, which a loader ignores.

use super::{Dialect, await_greeting, receive};
use crate::family::{Line, LoadError};

const START: u8 = 0x1B;
const TOKEN: u8 = 0x0E;
const STATUS_OK: u8 = 0x00;
const LONGEST_BODY: usize = 275;

const SIGN_ON: u8 = 0x01;
const LOAD_ADDRESS: u8 = 0x06;
const ENTER_PROGRAMMING: [u8; 12] = [0x10, 200, 100, 25, 32, 0, 0x53, 3, 0xAC, 0x53, 0, 0];
const LEAVE_PROGRAMMING: [u8; 3] = [0x11, 1, 1];
const PROGRAM_FLASH: u8 = 0x13;
const HOW_TO_PROGRAM: [u8; 7] = [0xC1, 10, 0x40, 0x4C, 0x20, 0, 0];
const READ_FLASH: u8 = 0x14;
const HOW_TO_READ: u8 = 0x20;
/// The index of the byte follows, and a 0.
const READ_SIGNATURE: [u8; 4] = [0x1B, 4, 0x30, 0];
/// In an address: the chip has more words of flash than 16 bits can count.
const EXTENDED: u32 = 1 << 31;

pub struct Stk500v2 {
    /// That of the last message. Older loaders take only 1 as the first.
    sequence: u8,
    address_flag: u32,
}

impl Stk500v2 {
    pub fn new(flash_bytes: u32) -> Stk500v2 {
        Stk500v2 { sequence: 0, address_flag: if flash_bytes / 2 > 1 << 16 { EXTENDED } else { 0 } }
    }

    fn send(&mut self, line: &mut dyn Line, body: &[u8]) -> Result<(), LoadError> {
        self.sequence = self.sequence.wrapping_add(1);
        let [high, low] = (body.len() as u16).to_be_bytes();
        let mut message = [&[START, self.sequence, high, low, TOKEN], body].concat();
        message.push(checksum(&message));
        Ok(line.send(&message)?)
    }

    /// Reads an answer from its length on, and gives what follows the status.
    fn finish_answer(&self, line: &mut dyn Line, command: u8) -> Result<Vec<u8>, LoadError> {
        let header = receive(line, 3)?;
        let length = usize::from(u16::from_be_bytes([header[0], header[1]]));
        if header[2] != TOKEN || length > LONGEST_BODY {
            return Err(LoadError::garbled());
        }
        let rest = receive(line, length + 1)?;
        if START ^ self.sequence ^ checksum(&header) ^ checksum(&rest) != 0 {
            return Err(LoadError::board(
                "the board's answer has a bad checksum",
                "try another cable or USB socket, and load again",
            ));
        }
        match &rest[..length] {
            [echo, STATUS_OK, answer @ ..] if *echo == command => Ok(answer.to_vec()),
            [_, status, ..] => Err(LoadError::board(
                format!(
                    "the boot loader refuses command {command:#04X}, with status {status:#04X}"
                ),
                "load again, and check that -t names this board",
            )),
            _ => Err(LoadError::garbled()),
        }
    }

    fn ask(&mut self, line: &mut dyn Line, body: &[u8]) -> Result<Vec<u8>, LoadError> {
        self.send(line, body)?;
        if receive(line, 2)? != [START, self.sequence] {
            return Err(LoadError::garbled());
        }
        self.finish_answer(line, body[0])
    }

    /// For a command whose answer is `size` bytes and a second status.
    fn fetch(&mut self, line: &mut dyn Line, body: &[u8], size: u16) -> Result<Vec<u8>, LoadError> {
        let mut answer = self.ask(line, body)?;
        if answer.pop() != Some(STATUS_OK) || answer.len() != usize::from(size) {
            return Err(LoadError::garbled());
        }
        Ok(answer)
    }

    fn go_to(&mut self, line: &mut dyn Line, address: usize) -> Result<(), LoadError> {
        let word = (address / 2) as u32 | self.address_flag;
        self.ask(line, &[&[LOAD_ADDRESS][..], &word.to_be_bytes()].concat()).map(drop)
    }
}

impl Dialect for Stk500v2 {
    fn greet(&mut self, line: &mut dyn Line) -> Result<bool, LoadError> {
        self.send(line, &[SIGN_ON])?;
        if !await_greeting(line, &[START, self.sequence])? {
            return Ok(false);
        }
        match self.finish_answer(line, SIGN_ON) {
            // A running program may have sent those two bytes, or echoed ours.
            Err(LoadError::Board { .. }) => Ok(false),
            answer => answer.map(|_| true),
        }
    }

    fn enter(&mut self, line: &mut dyn Line) -> Result<Vec<u8>, LoadError> {
        self.ask(line, &ENTER_PROGRAMMING)?;
        let mut signature = Vec::new();
        for index in 0..3 {
            signature.extend(self.fetch(line, &[&READ_SIGNATURE[..], &[index, 0]].concat(), 1)?);
        }
        Ok(signature)
    }

    fn write(&mut self, line: &mut dyn Line, address: usize, page: &[u8]) -> Result<(), LoadError> {
        self.go_to(line, address)?;
        let [high, low] = (page.len() as u16).to_be_bytes();
        self.ask(line, &[&[PROGRAM_FLASH, high, low][..], &HOW_TO_PROGRAM, page].concat()).map(drop)
    }

    fn read(
        &mut self,
        line: &mut dyn Line,
        address: usize,
        size: u16,
    ) -> Result<Vec<u8>, LoadError> {
        self.go_to(line, address)?;
        let [high, low] = size.to_be_bytes();
        self.fetch(line, &[READ_FLASH, high, low, HOW_TO_READ], size)
    }

    fn leave(&mut self, line: &mut dyn Line) -> Result<(), LoadError> {
        self.ask(line, &LEAVE_PROGRAMMING).map(drop)
    }
}

fn checksum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum ^ byte)
}
