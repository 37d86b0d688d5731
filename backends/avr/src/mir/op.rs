//! The operations of machine code, and the registers and flags that each reads and writes.

use retrocc_avr_isa as isa;
use retrocc_flow::Mark;
use retrocc_ir::VerbatimId;

use super::operand::{Address, Reg, RegBit, Src};
use crate::routines::Routine;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alu {
    Add,
    Adc,
    Sub,
    Sbc,
    And,
    Or,
    Eor,
    Cp,
    Cpc,
}

impl Alu {
    /// The chip's operation on two registers.
    pub fn with_register(self) -> isa::Op {
        match self {
            Alu::Add => isa::Op::Add,
            Alu::Adc => isa::Op::Adc,
            Alu::Sub => isa::Op::Sub,
            Alu::Sbc => isa::Op::Sbc,
            Alu::And => isa::Op::And,
            Alu::Or => isa::Op::Or,
            Alu::Eor => isa::Op::Eor,
            Alu::Cp => isa::Op::Cp,
            Alu::Cpc => isa::Op::Cpc,
        }
    }

    /// The chip's operation with a constant, which needs r16 or above.
    pub fn with_constant(self) -> Option<isa::Op> {
        match self {
            Alu::Sub => Some(isa::Op::Subi),
            Alu::Sbc => Some(isa::Op::Sbci),
            Alu::And => Some(isa::Op::Andi),
            Alu::Or => Some(isa::Op::Ori),
            Alu::Cp => Some(isa::Op::Cpi),
            Alu::Add | Alu::Adc | Alu::Eor | Alu::Cpc => None,
        }
    }

    pub fn only_compares(self) -> bool {
        matches!(self, Alu::Cp | Alu::Cpc)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Com,
    Neg,
    Inc,
    Dec,
    Swap,
    Lsl,
    Rol,
    Lsr,
    Ror,
    Asr,
    /// Sets every bit to the carry, whatever the register held.
    SpreadCarry,
}

impl Unary {
    /// The chip's operation. One that takes two operands gets the register for both.
    pub fn op(self) -> isa::Op {
        match self {
            Unary::Com => isa::Op::Com,
            Unary::Neg => isa::Op::Neg,
            Unary::Inc => isa::Op::Inc,
            Unary::Dec => isa::Op::Dec,
            Unary::Swap => isa::Op::Swap,
            Unary::Lsl => isa::Op::Add,
            Unary::Rol => isa::Op::Adc,
            Unary::Lsr => isa::Op::Lsr,
            Unary::Ror => isa::Op::Ror,
            Unary::Asr => isa::Op::Asr,
            Unary::SpreadCarry => isa::Op::Sbc,
        }
    }
}

/// The index of a [`Proc`](super::Proc).
pub type ProcId = usize;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Op {
    Move(Reg, Src),
    Alu(Alu, Reg, Src),
    Unary(Unary, Reg),
    /// Copies a bit of one register into a bit of another.
    CopyBit {
        to: RegBit,
        from: RegBit,
    },
    /// The unsigned product goes to r0 and r1.
    Mul(Src, Src),
    /// Loads neighbouring bytes, but for those that have no register.
    Load {
        to: Vec<Option<Reg>>,
        at: Address,
        is_volatile: bool,
    },
    Store {
        from: Vec<Src>,
        at: Address,
    },
    /// Sets or clears one bit of a low I/O register.
    SetBit {
        address: u16,
        bit: u8,
        to: bool,
    },
    /// Gives one bit of a port the level of a bit of a register, or the opposite.
    CopyToPort {
        address: u16,
        bit: u8,
        from: RegBit,
        is_inverted: bool,
    },
    Call {
        callee: ProcId,
        args: Vec<Src>,
        results: Vec<Option<Reg>>,
    },
    /// Adds to the stack pointer.
    MoveStack(i32),
    /// Sets the stack pointer.
    SetStack([Src; 2]),
    /// Allows interrupts, or forbids them.
    AllowInterrupts(bool),
    /// An instruction without operands that changes no register or flag.
    Plain(isa::Op),
    /// Takes exactly so many cycles.
    Delay(u32),
    Verbatim(Box<Text>),
    /// The whole of a procedure that is written in assembler.
    Routine(Box<RoutineBody>),
    /// It becomes no code, but needs its bytes.
    Mark(Marked<Src>),
}

/// A mark, and where the bytes of its argument are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Marked<T> {
    pub mark: Mark,
    pub bytes: [T; 4],
    /// For each, whether the argument has only copies of its sign there.
    pub is_sign: [bool; 4],
}

/// A routine in assembler, and what it has to do with the other procedures.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RoutineBody {
    pub routine: Routine,
    /// One for each of the routine's own callees.
    pub callees: Vec<ProcId>,
    pub arguments: Vec<Reg>,
    /// The registers that its own instructions change.
    pub changed: Vec<Reg>,
}

/// Assembler text, and what it has to do with the code around it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Text {
    pub id: VerbatimId,
    pub callees: Vec<ProcId>,
    /// The real registers that it is given values in, and those that it leaves its result in.
    pub arguments: Vec<Reg>,
    pub results: Vec<Reg>,
    /// What `{0}`, `{1}` and so on stand for in it.
    pub variables: Vec<Address>,
}

/// Tells `visit` the registers that stand for these flags.
fn each_flag(flags: isa::Flags, mut visit: impl FnMut(Reg)) {
    if flags.contains(isa::Flag::C) {
        visit(Reg::CARRY);
    }
    if flags.contains(isa::Flag::Z) {
        visit(Reg::SIGNS);
    }
}

impl Op {
    /// The registers that it reads, to change. A register that it also writes is among them.
    pub fn sources_mut(&mut self) -> Vec<&mut Reg> {
        fn regs<'a>(sources: impl IntoIterator<Item = &'a mut Src>) -> Vec<&'a mut Reg> {
            sources.into_iter().filter_map(Src::reg_mut).collect()
        }
        match self {
            Op::Move(_, from) => regs([from]),
            Op::Alu(_, to, from) => from.reg_mut().into_iter().chain([to]).collect(),
            Op::Unary(op, reg) if *op != Unary::SpreadCarry => vec![reg],
            Op::CopyBit { to, from } => vec![&mut to.reg, &mut from.reg],
            Op::CopyToPort { from, .. } => vec![&mut from.reg],
            Op::Mul(a, b) => regs([a, b]),
            Op::Load { at, .. } => regs(at.pointer.iter_mut().flatten()),
            Op::Store { from, at } => regs(from.iter_mut().chain(at.pointer.iter_mut().flatten())),
            Op::Call { args, .. } => regs(args),
            Op::SetStack(to) => regs(to),
            Op::Mark(marked) => regs(&mut marked.bytes),
            _ => Vec::new(),
        }
    }

    pub fn rename(&mut self, new: &impl Fn(Reg) -> Reg) {
        self.sources_mut().into_iter().for_each(|reg| *reg = new(*reg));
        match self {
            Op::Move(to, _) | Op::Unary(Unary::SpreadCarry, to) => *to = new(*to),
            Op::Load { to, .. } | Op::Call { results: to, .. } => {
                to.iter_mut().flatten().for_each(|reg| *reg = new(*reg))
            }
            _ => {}
        }
    }

    /// Tells `visit` the registers and flags that it reads.
    pub fn each_read(&self, mut visit: impl FnMut(Reg)) {
        let mut all =
            |sources: &[Src]| sources.iter().filter_map(|source| source.reg()).for_each(&mut visit);
        match *self {
            Op::Move(_, from) => all(&[from]),
            Op::Alu(_, to, from) => all(&[to.into(), from]),
            // It is `sbc` of a register with itself, and nothing looks at its zero flag.
            Op::Unary(Unary::SpreadCarry, _) => return visit(Reg::CARRY),
            Op::Unary(_, reg) => all(&[reg.into()]),
            Op::CopyBit { to, from } => all(&[to.reg.into(), from.reg.into()]),
            Op::CopyToPort { from, .. } => all(&[from.reg.into()]),
            Op::Mul(a, b) => all(&[a, b]),
            Op::Load { at, .. } => at.pointer.iter().for_each(|pointer| all(pointer)),
            Op::Store { ref from, at } => {
                at.pointer.iter().map(|pointer| &pointer[..]).chain([&from[..]]).for_each(all)
            }
            Op::Call { ref args, .. } => all(args),
            Op::SetStack(to) => all(&to),
            Op::Mark(marked) => all(&marked.bytes),
            Op::Verbatim(ref text) => text.arguments.iter().for_each(|&reg| all(&[reg.into()])),
            Op::Routine(ref body) => body.arguments.iter().for_each(|&reg| all(&[reg.into()])),
            _ => {}
        }
        if let Some(instruction) = self.arithmetic() {
            each_flag(instruction.flags_read(), visit);
        }
    }

    /// Tells `visit` the registers and flags that it writes.
    pub fn each_write(&self, mut visit: impl FnMut(Reg)) {
        let mut all = |regs: &[Reg]| regs.iter().copied().for_each(&mut visit);
        let stepped = |at: Address| {
            let pointer = if at.steps { at.pointer } else { None };
            pointer.into_iter().flatten().filter_map(Src::reg)
        };
        match *self {
            Op::Move(to, _) | Op::Unary(_, to) => all(&[to]),
            Op::CopyBit { to, .. } => all(&[to.reg]),
            Op::Alu(alu, to, _) if !alu.only_compares() => all(&[to]),
            Op::Mul(..) => all(&[Reg(0), Reg(1)]),
            Op::Verbatim(ref text) => all(&text.results),
            Op::Routine(ref body) => all(&body.changed),
            Op::Delay(_) => all(&[Reg::CARRY, Reg::SIGNS]),
            Op::Load { ref to, at, .. } => {
                to.iter().flatten().copied().chain(stepped(at)).for_each(&mut visit)
            }
            Op::Store { at, .. } => stepped(at).for_each(&mut visit),
            Op::Call { ref results, .. } => results.iter().flatten().copied().for_each(&mut visit),
            _ => {}
        }
        if let Some(instruction) = self.arithmetic() {
            each_flag(instruction.flags_written(), visit);
        }
    }

    /// An instruction of the chip that treats the flags as this one does, if it computes.
    fn arithmetic(&self) -> Option<isa::Instruction> {
        let op = match *self {
            Op::Alu(alu, ..) => alu.with_register(),
            Op::Unary(unary, _) => unary.op(),
            Op::Mul(..) => isa::Op::Mul,
            _ => return None,
        };
        Some(isa::Instruction { op, operands: [0; 2] })
    }

    pub fn reads(&self, reg: Reg) -> bool {
        let mut found = false;
        self.each_read(|read| found |= read == reg);
        found
    }

    pub fn writes(&self, reg: Reg) -> bool {
        let mut found = false;
        self.each_write(|written| found |= written == reg);
        found
    }

    /// Whether it does nothing but write registers and flags.
    pub fn is_pure(&self) -> bool {
        matches!(
            self,
            Op::Move(..)
                | Op::Alu(..)
                | Op::Unary(..)
                | Op::CopyBit { .. }
                | Op::Mul(..)
                | Op::Load { is_volatile: false, .. }
        )
    }

    pub fn callees(&self) -> &[ProcId] {
        match self {
            Op::Call { callee, .. } => std::slice::from_ref(callee),
            Op::Verbatim(text) => &text.callees,
            Op::Routine(body) => &body.callees,
            _ => &[],
        }
    }
}
