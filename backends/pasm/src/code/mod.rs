//! Machine code as a list of instructions and labels, from selection until it is printed.
//!
//! The flags never carry anything into a label or out of a call, so a pass that wants to know
//! whether they matter looks only at the instructions that follow.

mod flags;

use std::sync::Arc;

use retrocc_flow::{FuncId, Mark};
use retrocc_ir::VerbatimId;
use retrocc_propeller_isa::pasm::Register as Special;
use retrocc_source::Span;

use crate::helpers::Helper;
use crate::symbols::Symbol;
pub use flags::{Flags, When};

/// The weight of an instruction that runs once in each call of its function.
pub const ONCE: u32 = 256;

/// What an instruction does with its destination.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Sets,
    Updates,
    Reads,
}

macro_rules! mnemonics {
    ($($role:ident: $($case:ident)*;)*) => {
        /// The instructions that go on with the next one.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Mnemonic { $($($case,)*)* }

        impl Mnemonic {
            fn role(self) -> Role {
                match self { $($(Mnemonic::$case)|* => Role::$role,)* }
            }

            pub fn name(self) -> String {
                match self { $($(Mnemonic::$case => stringify!($case).to_ascii_lowercase(),)*)* }
            }
        }
    };
}

mnemonics! {
    Sets: Mov Neg Abs Negc Rdbyte Rdword Rdlong Cogid Locknew;
    Updates: Add Sub And Andn Or Xor Shl Shr Sar Rol Ror Rcl Rev Mins Maxs Max Muxnz Waitcnt Coginit;
    Reads: Cmp Cmps Test Wrbyte Wrword Wrlong Waitpeq Waitpne Waitvid Cogstop Clkset Lockret Lockset Lockclr;
}

impl Mnemonic {
    /// Whether it only computes, in four clocks.
    pub fn is_arithmetic(self) -> bool {
        use Mnemonic::*;
        self.tells_zero() && !self.is_hub_access()
            || matches!(self, Mins | Maxs | Max | Cmp | Cmps | Test)
    }

    pub fn is_hub_access(self) -> bool {
        use Mnemonic::*;
        matches!(self, Rdbyte | Rdword | Rdlong | Wrbyte | Wrword | Wrlong)
    }

    /// Whether `wz` tells that the destination has become 0.
    pub fn tells_zero(self) -> bool {
        use Mnemonic::*;
        self.role() != Role::Reads
            && !matches!(self, Mins | Maxs | Max | Waitcnt | Coginit | Cogid | Locknew)
    }

    pub fn commutes(self) -> bool {
        use Mnemonic::*;
        matches!(self, Add | And | Or | Xor | Mins | Maxs)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reg {
    /// A value that has no place yet.
    Virtual(u32),
    /// One of the registers that the functions of a cog share.
    Slot(u32),
    /// A register with one job and a label of its own.
    Fixed(Symbol),
    Special(Special),
}

/// A long that is known when the text is assembled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Constant {
    Number(i32),
    /// The hub address of a label, plus a number.
    Hub(Symbol, i32),
    /// The same, where that is known to fit a source field.
    LowHub(Symbol, i32),
    /// The cog address of a label.
    Cog(Symbol),
    /// The hub address of a label, where `coginit` wants that of the code.
    Launch(Symbol),
}

impl Constant {
    pub fn is_immediate(self) -> bool {
        matches!(self, Constant::Number(0..512) | Constant::LowHub(..) | Constant::Cog(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arg {
    None,
    Reg(Reg),
    /// One that no source field can hold is given a register in the end.
    Constant(Constant),
}

impl Arg {
    pub fn reg(self) -> Option<Reg> {
        match self {
            Arg::Reg(reg) => Some(reg),
            _ => None,
        }
    }

    pub fn number(self) -> Option<i32> {
        match self {
            Arg::Constant(Constant::Number(number)) => Some(number),
            _ => None,
        }
    }
}

impl From<Reg> for Arg {
    fn from(reg: Reg) -> Arg {
        Arg::Reg(reg)
    }
}

impl From<Symbol> for Arg {
    fn from(symbol: Symbol) -> Arg {
        Arg::Reg(Reg::Fixed(symbol))
    }
}

impl From<Special> for Arg {
    fn from(special: Special) -> Arg {
        Arg::Reg(Reg::Special(special))
    }
}

impl From<Constant> for Arg {
    fn from(constant: Constant) -> Arg {
        Arg::Constant(constant)
    }
}

impl From<i32> for Arg {
    fn from(number: i32) -> Arg {
        Arg::Constant(Constant::Number(number))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    Func(FuncId),
    Helper(Helper),
    Verbatim(VerbatimId),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Call {
    pub callee: Callee,
    pub args: Vec<Reg>,
    pub results: Vec<Reg>,
    /// It may change the slots below this one. `None` if it can lead back to the caller, which
    /// then keeps its values on the stack.
    pub slots: Option<u32>,
}

/// The jumps that test their destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    Djnz,
    Tjz,
    Tjnz,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Op {
    Plain(Mnemonic),
    Label(Symbol),
    Jump(Symbol),
    Branch(Test, Symbol),
    /// Jumps to the label that the destination is the index of, and spoils the destination.
    Table(Vec<Symbol>),
    /// The start of a function, which defines its parameters.
    Enter(Vec<Reg>),
    Call(Box<Call>),
    Return(Vec<Reg>),
    TailCall(FuncId),
    /// Is never reached.
    Stop,
    /// Pushes the return address of a function in the cog.
    SaveReturn,
    RestoreReturn,
    /// It takes no room, but needs its source.
    Mark(Mark),
    /// The rest come only after the code has its place. This jumps to the address in the source.
    JumpThrough,
    /// Calls the source, which returns at the destination.
    CallLabel,
    /// A jump in hub memory, as a change of the kernel's `pc`.
    Step(Mnemonic, Symbol),
    Ret,
    Nop,
    /// The source, as data.
    Long,
    /// What follows is assembled for the cog address in the source.
    Origin,
}

#[derive(Clone, Debug)]
pub struct Inst {
    pub op: Op,
    pub when: When,
    pub dest: Arg,
    pub source: Arg,
    pub effects: Flags,
    /// What the program calls the destination and the source.
    pub names: [Option<Arc<str>>; 2],
    /// A guess at how often it runs in one call of its function, in parts of [`ONCE`].
    pub weight: u32,
    pub span: Span,
}

impl From<Op> for Inst {
    fn from(op: Op) -> Inst {
        Inst {
            op,
            when: When::ALWAYS,
            dest: Arg::None,
            source: Arg::None,
            effects: Flags::NONE,
            names: [None, None],
            weight: ONCE,
            span: Span::NONE,
        }
    }
}

impl Inst {
    pub fn new(mnemonic: Mnemonic, dest: impl Into<Arg>, source: impl Into<Arg>) -> Inst {
        Inst { dest: dest.into(), source: source.into(), ..Op::Plain(mnemonic).into() }
    }

    pub fn with_source(op: Op, source: impl Into<Arg>) -> Inst {
        Inst { source: source.into(), ..op.into() }
    }

    /// A call of the subroutine in the cog that has these labels at its start and its `ret`.
    pub fn call_label(start: Symbol, end: Symbol) -> Inst {
        Inst { dest: end.into(), ..Inst::with_source(Op::CallLabel, Constant::Cog(start)) }
    }

    pub fn only(self, when: When) -> Inst {
        Inst { when, ..self }
    }

    pub fn setting(self, effects: Flags) -> Inst {
        Inst { effects, ..self }
    }

    /// The same, as part of the work of `other`.
    pub fn beside(self, other: &Inst) -> Inst {
        Inst { weight: other.weight, span: other.span, ..self }
    }

    /// The two instructions that push a register, given the stack pointer.
    pub fn push(reg: Reg, stack: Symbol) -> [Inst; 2] {
        [Inst::new(Mnemonic::Add, stack, 4), Inst::new(Mnemonic::Wrlong, reg, stack)]
    }

    pub fn pop(reg: Reg, stack: Symbol) -> [Inst; 2] {
        [Inst::new(Mnemonic::Rdlong, reg, stack), Inst::new(Mnemonic::Sub, stack, 4)]
    }

    pub fn mnemonic(&self) -> Option<Mnemonic> {
        match self.op {
            Op::Plain(mnemonic) => Some(mnemonic),
            _ => None,
        }
    }

    pub fn is(&self, mnemonic: Mnemonic) -> bool {
        self.mnemonic() == Some(mnemonic)
    }

    pub fn is_mark(&self) -> bool {
        matches!(self.op, Op::Mark(_))
    }

    pub fn is_unconditional(&self) -> bool {
        self.when == When::ALWAYS
    }

    /// Whether the two do the same.
    pub fn is_like(&self, other: &Inst) -> bool {
        (&self.op, self.when, self.dest, self.source, self.effects)
            == (&other.op, other.when, other.dest, other.source, other.effects)
    }

    /// Drops the names that would mislead, now that it does the work of `other` too. It is then no
    /// place to stop at for either's line.
    pub fn share_with(&mut self, other: &Inst) {
        self.span = self.span.at_start();
        for (name, other) in self.names.iter_mut().zip(&other.names) {
            name.take_if(|name| Some(&*name) != other.as_ref());
        }
    }

    /// The destination and the source, if it only copies a register.
    pub fn as_copy(&self) -> Option<(Reg, Reg)> {
        let is_copy = self.is(Mnemonic::Mov) && self.is_unconditional();
        if !is_copy || self.effects != Flags::NONE {
            return None;
        }
        self.dest.reg().zip(self.source.reg())
    }

    pub fn label(&self) -> Option<Symbol> {
        match self.op {
            Op::Label(label) => Some(label),
            _ => None,
        }
    }

    pub fn call(&self) -> Option<&Call> {
        match &self.op {
            Op::Call(call) => Some(call),
            _ => None,
        }
    }

    /// The function that it calls or jumps to.
    pub fn callee(&self) -> Option<FuncId> {
        match (&self.op, self.call().map(|call| call.callee)) {
            (&Op::TailCall(func), _) | (_, Some(Callee::Func(func))) => Some(func),
            _ => None,
        }
    }

    pub fn targets(&self) -> &[Symbol] {
        match &self.op {
            Op::Jump(label) | Op::Branch(_, label) => std::slice::from_ref(label),
            Op::Table(labels) => labels,
            _ => &[],
        }
    }

    pub fn targets_mut(&mut self) -> &mut [Symbol] {
        match &mut self.op {
            Op::Jump(label) | Op::Branch(_, label) => std::slice::from_mut(label),
            Op::Table(labels) => labels,
            _ => &mut [],
        }
    }

    /// Whether the next instruction can run after it.
    pub fn goes_on(&self) -> bool {
        !self.is_unconditional()
            || !matches!(
                self.op,
                Op::Jump(_) | Op::Table(_) | Op::Return(_) | Op::TailCall(_) | Op::Stop
            )
    }

    pub fn reads_dest(&self) -> bool {
        self.mnemonic().is_none_or(|it| it.role() != Role::Sets) || !self.is_unconditional()
    }

    pub fn writes_dest(&self) -> bool {
        match self.op {
            Op::Plain(mnemonic) => mnemonic.role() != Role::Reads,
            Op::Table(_) | Op::Branch(Test::Djnz, _) => true,
            _ => false,
        }
    }

    pub fn reads(&self) -> impl Iterator<Item = Reg> {
        let listed: &[Reg] = match &self.op {
            Op::Call(call) => &call.args,
            Op::Return(results) => results,
            _ => &[],
        };
        let dest = if self.reads_dest() { self.dest.reg() } else { None };
        dest.into_iter().chain(self.source.reg()).chain(listed.iter().copied())
    }

    pub fn writes(&self) -> impl Iterator<Item = Reg> {
        let listed: &[Reg] = match &self.op {
            Op::Call(call) => &call.results,
            Op::Enter(params) => params,
            _ => &[],
        };
        let dest = if self.writes_dest() { self.dest.reg() } else { None };
        dest.into_iter().chain(listed.iter().copied())
    }

    pub fn mentions(&self, reg: Reg) -> bool {
        self.reads().chain(self.writes()).any(|other| other == reg)
    }

    pub fn for_each_reg(&mut self, mut change: impl FnMut(&mut Reg)) {
        for arg in [&mut self.dest, &mut self.source] {
            if let Arg::Reg(reg) = arg {
                change(reg);
            }
        }
        match &mut self.op {
            Op::Call(call) => call.args.iter_mut().chain(&mut call.results).for_each(change),
            Op::Enter(regs) | Op::Return(regs) => regs.iter_mut().for_each(change),
            _ => {}
        }
    }

    pub fn flags_read(&self) -> Flags {
        self.when.flags().with(match self.mnemonic() {
            Some(Mnemonic::Negc | Mnemonic::Rcl) => Flags::C,
            Some(Mnemonic::Muxnz) => Flags::Z,
            _ => Flags::NONE,
        })
    }

    pub fn flags_written(&self) -> Flags {
        if self.call().is_some() { Flags::BOTH } else { self.effects }
    }

    /// The constants of its destination and its source, where they need a register.
    pub fn wide_constants(&self) -> [Option<Constant>; 2] {
        let constant = |arg| match arg {
            Arg::Constant(constant) if self.op != Op::Long && !self.is_mark() => Some(constant),
            _ => None,
        };
        [constant(self.dest), constant(self.source).filter(|constant| !constant.is_immediate())]
    }

    /// The longs that it takes in a cog.
    pub fn longs(&self) -> u32 {
        match &self.op {
            Op::Label(_) | Op::Enter(_) | Op::Stop | Op::Origin | Op::Mark(_) => 0,
            Op::Table(labels) => 2 + labels.len() as u32,
            Op::SaveReturn | Op::RestoreReturn | Op::TailCall(_) => 2,
            _ => 1,
        }
    }
}

pub fn longs(code: &[Inst]) -> u32 {
    code.iter().map(Inst::longs).sum()
}

/// Whether `code` can read what `flag` holds at its start.
pub fn needs_flag(code: &[Inst], flag: Flags) -> bool {
    for inst in code {
        if inst.flags_read().meets(flag) {
            return true;
        }
        let is_replaced = inst.flags_written().meets(flag) && inst.is_unconditional();
        if is_replaced || inst.label().is_some() || !inst.goes_on() {
            break;
        }
    }
    false
}
