//! What each instruction reads and writes, and where the program goes on after it.
//!
//! Registers and flags also have addresses. What an access reaches by its address, as
//! `out SREG, r0` does, is an effect on memory and is not counted here.
//!
//! A test of the simulator runs every row of the table, and holds it to what is said here.

use retrocc_targets::Avr;

use crate::Instruction;
use crate::operand::Operand;
use crate::sets::Flag::{self, C, H, I, N, S, T, V, Z};
use crate::sets::{Flags, Registers};
use crate::table::Op::{self, *};

const PRODUCT: Registers = Registers::pair(0);
const POINTER_Z: Registers = Registers::pair(30);

/// Where the program goes on after an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// With the next one.
    Next,
    /// With the next one, or the one after that.
    Skip,
    /// With the next one, or at its target.
    Branch,
    /// At its target.
    Jump,
    /// At its target, and with the next one when that returns.
    Call,
    /// At the address on the stack.
    Return,
}

impl Flow {
    /// Whether the next instruction can be reached from this one.
    pub fn goes_on(self) -> bool {
        !matches!(self, Flow::Jump | Flow::Return)
    }
}

/// What an operation does with its first operand, if that is a register. It only reads the second.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Reads,
    Sets,
    Updates,
}

impl Op {
    /// Its size in bytes.
    pub fn bytes(self) -> u32 {
        2 * u32::from(self.form().words)
    }

    /// Its cycles on a part, if it neither branches nor skips.
    pub fn cycles_on(self, part: &Avr) -> u8 {
        let moves_return_address = matches!(self.flow(), Flow::Call | Flow::Return);
        self.form().cycles + if moves_return_address { part.return_address_bytes() - 2 } else { 0 }
    }

    /// Where the program goes on after it.
    pub fn flow(self) -> Flow {
        match self {
            Cpse | Sbrc | Sbrs | Sbic | Sbis => Flow::Skip,
            Brbs | Brbc => Flow::Branch,
            Rjmp | Jmp | Ijmp => Flow::Jump,
            Rcall | Call | Icall => Flow::Call,
            Ret | Reti => Flow::Return,
            _ => Flow::Next,
        }
    }

    fn role(self) -> Role {
        match self {
            Mov | Movw | Ldi | In | Pop | Lds | LpmZ | LpmZInc => Role::Sets,
            LdX | LdXInc | LdXDec | LdY | LdYInc | LdYDec | LddY => Role::Sets,
            LdZ | LdZInc | LdZDec | LddZ => Role::Sets,
            Add | Adc | Sub | Subi | Sbc | Sbci | Adiw | Sbiw | Neg | Inc | Dec => Role::Updates,
            And | Andi | Or | Ori | Eor | Com | Lsr | Asr | Ror | Swap | Bld => Role::Updates,
            Cp | Cpc | Cpi | Cpse | Bst | Sbrc | Sbrs | Push => Role::Reads,
            Mul | Muls | Mulsu | Fmul | Fmuls | Fmulsu => Role::Reads,
            // The first operand of the rest is no register.
            StX | StXInc | StXDec | StY | StYInc | StYDec | StdY => Role::Reads,
            StZ | StZInc | StZDec | StdZ | Sts | Out | Sbi | Cbi | Sbic | Sbis => Role::Reads,
            Bset | Bclr | Brbs | Brbc | Rjmp | Jmp | Ijmp | Rcall | Call | Icall => Role::Reads,
            Ret | Reti | Lpm | Spm | Nop | Sleep | Break | Wdr => Role::Reads,
        }
    }
}

impl Instruction {
    /// The registers whose values it uses.
    pub fn registers_read(self) -> Registers {
        let mut read = match self.op {
            Lpm | Ijmp | Icall => POINTER_Z,
            Spm => POINTER_Z | Registers::pair(0),
            _ => Registers::NONE,
        };
        for index in 0..self.op.form().operands.len() {
            if index > 0 || self.op.role() != Role::Sets {
                read |= self.registers_of(index);
            }
        }
        read
    }

    /// The registers that it may change.
    pub fn registers_written(self) -> Registers {
        let mut written = match self.op {
            Mul | Muls | Mulsu | Fmul | Fmuls | Fmulsu => PRODUCT,
            Lpm => Registers::one(0),
            _ => Registers::NONE,
        };
        for (index, kind) in self.op.form().operands.iter().enumerate() {
            if kind.steps() || index == 0 && self.op.role() != Role::Reads {
                written |= self.registers_of(index);
            }
        }
        written
    }

    /// The status bits whose values it uses.
    #[inline]
    pub fn flags_read(self) -> Flags {
        match self.op {
            Adc | Ror => Flags::of([C]),
            // Z stays set only if the bytes below were zero too.
            Sbc | Sbci | Cpc => Flags::of([C, Z]),
            Bld => Flags::of([T]),
            Brbs | Brbc => Flags::of([Flag::numbered(self.operands[0])]),
            // With interrupts forbidden, nothing wakes the chip.
            Sleep => Flags::of([I]),
            _ => Flags::default(),
        }
    }

    /// The status bits that it may change.
    #[inline]
    pub fn flags_written(self) -> Flags {
        match self.op {
            Add | Adc | Sub | Subi | Sbc | Sbci | Cp | Cpc | Cpi | Neg => {
                Flags::of([C, Z, N, V, S, H])
            }
            Adiw | Sbiw | Com | Lsr | Asr | Ror => Flags::of([C, Z, N, V, S]),
            And | Andi | Or | Ori | Eor | Inc | Dec => Flags::of([Z, N, V, S]),
            Mul | Muls | Mulsu | Fmul | Fmuls | Fmulsu => Flags::of([C, Z]),
            Bst => Flags::of([T]),
            Reti => Flags::of([I]),
            Bset | Bclr => Flags::of([Flag::numbered(self.operands[0])]),
            _ => Flags::default(),
        }
    }

    /// The registers that one of its operands names.
    fn registers_of(self, index: usize) -> Registers {
        let number = self.operands[index] as u8;
        match self.op.form().operands[index] {
            Operand::Register | Operand::Upper | Operand::Middle => Registers::one(number),
            Operand::Pair | Operand::UpperPair => Registers::pair(number),
            kind => kind.pointer().map_or(Registers::NONE, |it| Registers::pair(it as u8)),
        }
    }
}
