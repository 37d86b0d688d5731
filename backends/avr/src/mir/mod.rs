//! Machine code over single bytes in virtual registers.
//!
//! It is the AVR's own two-address code, less its limits: any operand may be any register or a
//! constant, and any two registers may be a pointer.

mod op;
mod operand;

use std::sync::Arc;

use retrocc_flow::FuncId;
use retrocc_source::Span;

pub use op::{Alu, Marked, Op, ProcId, RoutineBody, Text, Unary};
pub use operand::{Address, Byte, Reg, RegBit, Src, Symbol, Word};

#[derive(Clone, Debug)]
pub struct Inst {
    pub op: Op,
    pub span: Span,
}

/// A state of the flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Flag {
    Zero,
    Carry,
    Less,
    Negative,
}

/// What a branch looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    Flag(Flag),
    Bit(Reg, u8),
    /// A bit of a low I/O register.
    IoBit(u16, u8),
}

/// How a block ends. Blocks are named by their index.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Exit {
    Jump(usize),
    /// It goes to the first block if what it tests is set, and else to the second.
    Branch(Test, [usize; 2]),
    Table(Src, Vec<usize>),
    /// It goes to a word address.
    Indirect([Src; 2]),
    Return,
    TailCall(ProcId),
    Stop,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub label: Option<Arc<str>>,
    pub insts: Vec<Inst>,
    pub exit: Exit,
    pub exit_span: Span,
    /// How much an instruction here counts.
    pub weight: u32,
    /// The block before the loop that this one is in, where its constants may be loaded.
    pub preheader: Option<usize>,
}

impl Block {
    pub fn successors(&self) -> &[usize] {
        match &self.exit {
            Exit::Jump(to) => std::slice::from_ref(to),
            Exit::Branch(_, targets) => targets,
            Exit::Table(_, targets) => targets,
            _ => &[],
        }
    }
}

/// A function, or one of the compiler's own subroutines.
#[derive(Clone, Debug, Default)]
pub struct Proc {
    pub name: String,
    pub func: Option<FuncId>,
    pub pool: Option<u32>,
    pub is_handler: bool,
    /// The first is the entry.
    pub blocks: Vec<Block>,
    /// The order in which the blocks are written.
    pub layout: Vec<usize>,
    pub params: Vec<Reg>,
    pub results: Vec<Reg>,
    /// How many registers there are, the real ones included.
    pub reg_count: u32,
    pub words: Vec<Word>,
    /// The registers that only ever hold a constant, and that it may stand in for.
    pub constants: Vec<(Reg, Byte)>,
    pub span: Option<Span>,
}

impl Proc {
    pub fn new_reg(&mut self) -> Reg {
        self.reg_count = self.reg_count.max(Reg::FIRST_VIRTUAL) + 1;
        Reg(self.reg_count - 1)
    }

    pub fn regs(&self) -> impl Iterator<Item = Reg> + use<> {
        (0..self.reg_count).map(Reg)
    }

    pub fn ops(&self) -> impl Iterator<Item = &Op> {
        self.blocks.iter().flat_map(|block| &block.insts).map(|inst| &inst.op)
    }

    /// Where it stands among the routines in assembler, if it is one. Many run on into the next.
    pub fn routine_position(&self) -> Option<usize> {
        match self.ops().next()? {
            Op::Routine(body) => Some(body.routine.position),
            _ => None,
        }
    }

    /// What it calls or jumps to.
    pub fn callees(&self) -> Vec<ProcId> {
        let jumps = self.blocks.iter().filter_map(|block| match block.exit {
            Exit::TailCall(callee) => Some(callee),
            _ => None,
        });
        self.ops().flat_map(Op::callees).copied().chain(jumps).collect()
    }

    /// The registers and flags that a block's exit reads.
    pub fn exit_reads(&self, block: &Block) -> Vec<Reg> {
        match block.exit {
            Exit::Branch(Test::Flag(Flag::Carry), _) => vec![Reg::CARRY],
            Exit::Branch(Test::Flag(_), _) => vec![Reg::SIGNS],
            Exit::Branch(Test::Bit(reg, _), _) | Exit::Table(Src::Reg(reg), _) => vec![reg],
            Exit::Indirect(to) => to.into_iter().filter_map(Src::reg).collect(),
            Exit::Return => self.results.clone(),
            _ => Vec::new(),
        }
    }

    /// Gives every register the name that `new` has for it.
    pub fn rename(&mut self, new: &impl Fn(Reg) -> Reg) {
        for block in &mut self.blocks {
            block.insts.iter_mut().for_each(|inst| inst.op.rename(new));
            block
                .insts
                .retain(|inst| !matches!(inst.op, Op::Move(to, Src::Reg(from)) if to == from));
            block.exit.rename(new);
        }
        let words = self.words.iter_mut().flat_map(|Word { low, high }| [low, high]);
        self.params
            .iter_mut()
            .chain(&mut self.results)
            .chain(words)
            .for_each(|reg| *reg = new(*reg));
    }
}

impl Exit {
    pub fn rename(&mut self, new: &impl Fn(Reg) -> Reg) {
        match self {
            Exit::Branch(Test::Bit(reg, _), _) | Exit::Table(Src::Reg(reg), _) => *reg = new(*reg),
            Exit::Indirect(to) => {
                to.iter_mut().filter_map(Src::reg_mut).for_each(|reg| *reg = new(*reg))
            }
            _ => {}
        }
    }
}

/// A whole program.
#[derive(Debug, Default)]
pub struct Code {
    pub procs: Vec<Proc>,
    /// The machine code of each function.
    pub of_func: cranelift_entity::SecondaryMap<FuncId, ProcId>,
}
