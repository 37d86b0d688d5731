//! Runs Pebble's instructions. Each is an opcode byte and a 4-byte operand, and takes one cycle.
//! Values are on a stack of their own. Frames grow down from the top of memory, toward the program.

use retrocc::ir::{BinaryOp, UnaryOp};
use retrocc::machine::{
    Course, Fault, Host, Machine, Memory, Next, Pins, Site, Status, Step, Stepper, Tick,
};

pub const INSTRUCTION_BYTES: u32 = 5;
const MOST_VALUES: usize = 4096;

/// Every mnemonic, in the order of the opcodes. The arithmetic is that of the IR, under its names.
pub fn mnemonics() -> Vec<&'static str> {
    let own = "halt push get set frame enter load store jump jumpif call return write read poll";
    let unary = UnaryOp::ALL.iter().map(|op| op.name());
    own.split(' ').chain(unary).chain(BinaryOp::ALL.iter().map(|op| op.name())).collect()
}

#[derive(Default)]
pub struct Simulator {
    mnemonics: Vec<&'static str>,
    memory: Vec<u8>,
    program_end: i32,
    clock_hz: u32,
    cycles: u64,
    next: i32,
    frame: i32,
    values: Vec<i32>,
    received: Option<u8>,
    ending: Option<Status>,
    /// Whether a debugger has been told of the next instruction.
    is_announced: bool,
}

impl Simulator {
    pub fn new(program: &[u8], memory_bytes: u32, clock_hz: u32) -> Simulator {
        let mut memory = program.to_vec();
        memory.resize(memory_bytes as usize, 0);
        let (mnemonics, program_end, frame) =
            (mnemonics(), program.len() as i32, memory_bytes as i32);
        Simulator { mnemonics, memory, program_end, clock_hz, frame, ..Simulator::default() }
    }

    /// Only the low 16 bits of an address count.
    fn bytes(&mut self, address: i32, count: i32) -> Result<&mut [u8], String> {
        let start = usize::from(address as u16);
        let bytes = self.memory.get_mut(start..start + count.clamp(1, 4) as usize);
        bytes.ok_or_else(|| format!("there is no memory at address {start:#x}"))
    }

    fn load(&mut self, address: i32, count: i32) -> Result<i32, String> {
        let bytes = self.bytes(address, count)?;
        Ok(bytes.iter().rev().fold(0, |value, &byte| value << 8 | i32::from(byte)))
    }

    fn store(&mut self, address: i32, count: i32, value: i32) -> Result<(), String> {
        let bytes = self.bytes(address, count)?;
        bytes.copy_from_slice(&value.to_le_bytes()[..bytes.len()]);
        Ok(())
    }

    fn pop(&mut self) -> Result<i32, String> {
        self.values.pop().ok_or_else(|| "the stack of values is empty".to_owned())
    }

    fn step(&mut self, host: &mut dyn Host) -> Result<(), String> {
        let here = self.next;
        let (opcode, operand) = (self.load(here, 1)?, self.load(here.wrapping_add(1), 4)?);
        let mnemonic = *self.mnemonics.get(opcode as usize).ok_or("this is no instruction")?;
        let in_frame = self.frame.wrapping_add(operand);
        self.next = here.wrapping_add(INSTRUCTION_BYTES as i32);
        let mut result = None;
        match mnemonic {
            "halt" => self.ending = Some(Status::Halted),
            "push" => result = Some(operand),
            "get" => result = Some(self.load(in_frame, 4)?),
            "set" => self.pop().and_then(|value| self.store(in_frame, 4, value))?,
            "frame" => result = Some(in_frame),
            "enter" => self.frame = self.frame.wrapping_sub(operand),
            "load" => result = Some(self.pop().and_then(|address| self.load(address, operand))?),
            "store" => {
                let (value, address) = (self.pop()?, self.pop()?);
                self.store(address, operand, value)?;
            }
            "jump" => self.next = operand,
            "jumpif" => self.next = if self.pop()? == 0 { self.next } else { operand },
            "call" => result = Some(std::mem::replace(&mut self.next, operand)),
            "return" => self.next = self.pop()?,
            "write" => host.console_write(self.pop()? as u8),
            "read" => match self.received.take().or_else(|| host.console_read()) {
                Some(byte) => result = Some(byte.into()),
                None => self.next = here,
            },
            "poll" => {
                if self.received.is_none() && host.console_is_ready() {
                    self.received = host.console_read();
                }
                result = Some(self.received.is_some().into());
            }
            name => {
                let last = self.pop()?;
                result = match BinaryOp::from_name(name) {
                    Some(op) => Some(op.apply(self.pop()?, last)),
                    None => UnaryOp::from_name(name).map(|op| op.apply(last)),
                };
            }
        }
        self.values.extend(result);
        if self.frame < self.program_end || self.values.len() > MOST_VALUES {
            return Err("stack overflow".to_owned());
        }
        Ok(())
    }
}

impl Machine for Simulator {
    fn run(&mut self, limit: u64, host: &mut dyn Host) -> Status {
        let is_watched = host.watches_steps();
        while self.ending.is_none() && self.cycles < limit {
            let address = u32::from(self.next as u16);
            if is_watched {
                host.step(Step { start: self.cycles, cycles: 1, core: 0, address });
            }
            if let Err(message) = self.step(host) {
                self.ending = Some(Status::Fault(Fault { message, address: Some(address) }));
            }
            self.cycles += 1;
        }
        self.ending.clone().unwrap_or(Status::CycleLimit)
    }

    fn cycles(&self) -> u64 {
        self.cycles
    }

    fn clock_hz(&self) -> u32 {
        self.clock_hz
    }

    fn pins(&self) -> Pins {
        Pins::default()
    }

    fn peek(&self, _: Memory, address: u32) -> Option<u8> {
        self.memory.get(address as usize).copied()
    }

    fn stepper(&mut self) -> Option<&mut dyn Stepper> {
        Some(self)
    }
}

/// This is all that `retrocc debug` needs to step by lines, forwards and backwards.
impl Stepper for Simulator {
    fn tick(&mut self, limit: u64, host: &mut dyn Host) -> Tick {
        if std::mem::take(&mut self.is_announced) {
            self.run(self.cycles + 1, host);
        }
        if self.ending.is_some() || self.cycles >= limit {
            return Tick::Stopped(self.run(limit, host));
        }
        let opcode = self.load(self.next, 1).unwrap_or_default();
        let course = match self.mnemonics.get(opcode as usize) {
            Some(&"call") => Course::Call,
            Some(&"return") => Course::Return,
            _ => Course::Onward,
        };
        self.is_announced = true;
        Tick::Before(Next::new(Site::new(0, u32::from(self.next as u16)), course))
    }
}
