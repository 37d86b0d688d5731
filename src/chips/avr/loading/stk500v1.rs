//! The part of Atmel's STK500 protocol (AVR061) that Optiboot and the old Nano's loader speak.
//!
//! A command ends in a blank, and its answer stands between two fixed bytes. There is no checksum.

use super::{Dialect, await_greeting, receive};
use crate::family::{Line, LoadError};

const GET_SYNC: u8 = 0x30;
const ENTER_PROGRAMMING: u8 = 0x50;
const LEAVE_PROGRAMMING: u8 = 0x51;
const LOAD_ADDRESS: u8 = 0x55;
const PROGRAM_PAGE: u8 = 0x64;
const READ_PAGE: u8 = 0x74;
const READ_SIGNATURE: u8 = 0x75;
const FLASH: u8 = b'F';
const END_OF_COMMAND: u8 = b' ';
const IN_SYNC: u8 = 0x14;
const OK: u8 = 0x10;

pub struct Stk500v1;

/// Gives the `size` bytes of the answer.
fn ask(line: &mut dyn Line, command: &[u8], size: usize) -> Result<Vec<u8>, LoadError> {
    line.send(&[command, &[END_OF_COMMAND]].concat())?;
    if receive(line, 1)? != [IN_SYNC] {
        return Err(LoadError::garbled());
    }
    let mut answer = receive(line, size + 1)?;
    if answer.pop() != Some(OK) {
        return Err(LoadError::garbled());
    }
    Ok(answer)
}

/// Needed before every page: the old Nano's loader doubles its address at each use.
fn go_to(line: &mut dyn Line, address: usize) -> Result<(), LoadError> {
    let [low, high] = ((address / 2) as u16).to_le_bytes();
    ask(line, &[LOAD_ADDRESS, low, high], 0).map(drop)
}

impl Dialect for Stk500v1 {
    /// Asks only once. While the loader blinks, its UART has room for no more.
    fn greet(&mut self, line: &mut dyn Line) -> Result<bool, LoadError> {
        line.send(&[GET_SYNC, END_OF_COMMAND])?;
        await_greeting(line, &[IN_SYNC, OK])
    }

    fn enter(&mut self, line: &mut dyn Line) -> Result<Vec<u8>, LoadError> {
        ask(line, &[ENTER_PROGRAMMING], 0)?;
        ask(line, &[READ_SIGNATURE], 3)
    }

    fn write(&mut self, line: &mut dyn Line, address: usize, page: &[u8]) -> Result<(), LoadError> {
        go_to(line, address)?;
        let [high, low] = (page.len() as u16).to_be_bytes();
        ask(line, &[&[PROGRAM_PAGE, high, low, FLASH], page].concat(), 0).map(drop)
    }

    fn read(
        &mut self,
        line: &mut dyn Line,
        address: usize,
        size: u16,
    ) -> Result<Vec<u8>, LoadError> {
        go_to(line, address)?;
        let [high, low] = size.to_be_bytes();
        ask(line, &[READ_PAGE, high, low, FLASH], size.into())
    }

    fn leave(&mut self, line: &mut dyn Line) -> Result<(), LoadError> {
        ask(line, &[LEAVE_PROGRAMMING], 0).map(drop)
    }
}
