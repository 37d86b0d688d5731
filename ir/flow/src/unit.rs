//! A whole program in flow form: its functions and its data.

use std::sync::Arc;

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use retrocc_ir::{Bare, Sharing, Space};
use retrocc_source::Span;

use crate::analysis::Range;
use crate::{Access, Block, Edge, Exit, ExitKind, Inst, Op, Operand};

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);
        entity_impl!($name, $prefix);
    )*};
}

ids! {
    /// Names a [`Func`].
    FuncId "f";
    /// Names a [`Data`].
    DataId "d";
    /// Names a [`Block`] of a function.
    BlockId "b";
    /// Names the result of an instruction, or a parameter of a block.
    Value "v";
    /// Names one of the [`Variables`](crate::Variables) of a function that is not yet in SSA form.
    Variable "x";
}

/// A whole program.
#[derive(Clone, Debug)]
pub struct Unit {
    /// The functions. One that nothing reaches any more has no blocks.
    pub funcs: PrimaryMap<FuncId, Func>,
    /// The variables and tables. Only those in [`used_data`](Unit::used_data) need memory.
    pub data: PrimaryMap<DataId, Data>,
    /// Where the first task starts. It never returns.
    pub entry: FuncId,
    /// The function for each interrupt vector.
    pub vectors: Vec<(u32, FuncId)>,
    /// Where each of the tree form's reported variables starts.
    pub reported: Vec<Home>,
    /// The byte that a fault stores its code in, if the program can fault.
    pub fault_code: Option<DataId>,
    /// The routine that lets other tasks run, until its calls have been placed.
    pub yield_routine: Option<FuncId>,
    /// Set if the program lays out an AVR by itself.
    pub bare: Option<Bare>,
}

/// Where a reported variable is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// So many bytes into some data.
    Data(DataId, u32),
    /// At an address of the chip.
    Fixed(Space, u32),
}

/// How long a [`Data`] lives, and who may write it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DataKind {
    /// It lives as long as the program.
    Static,
    /// The same, and it is never written.
    ReadOnly,
    /// Each running function that names it has one of its own, with no initial value.
    Frame,
    /// The stack of the task that starts in this function. The back end chooses its size.
    Stack(FuncId),
}

/// A piece of memory. An access that starts from its address stays inside it, though the
/// address may have more in its upper 16 bits.
#[derive(Clone, Debug)]
pub struct Data {
    /// What the source calls it. Several may have one name.
    pub name: String,
    /// How long it lives.
    pub kind: DataKind,
    /// Its size in bytes.
    pub size: u32,
    /// Its address is a multiple of this, where the chip cares.
    pub alignment: u32,
    /// Its first bytes at the start; the rest are 0.
    pub initial: Vec<u8>,
    /// The offsets at which it starts with four bytes of an address, and that address.
    pub links: Vec<(u32, DataId, i32)>,
    /// Who can reach it.
    pub sharing: Sharing,
    /// Whether something reads it from outside, so that it and every store to it must stay.
    pub is_kept: bool,
    /// Whether anything but the accesses that [name](Access::data) it may touch it.
    pub is_exposed: bool,
    /// Its declaration.
    pub span: Span,
}

impl Data {
    /// Data that starts as zeros.
    pub fn new(name: impl Into<String>, kind: DataKind, size: u32, alignment: u32) -> Data {
        Data {
            name: name.into(),
            kind,
            size,
            alignment,
            initial: Vec::new(),
            links: Vec::new(),
            sharing: Sharing::Inferred,
            is_kept: false,
            is_exposed: true,
            span: Span::NONE,
        }
    }

    /// Whether it starts as nothing but zeros.
    pub fn is_blank(&self) -> bool {
        self.links.is_empty() && self.initial.iter().all(|&byte| byte == 0)
    }

    /// What `access` reads at `offset` before anything is stored, if that is inside the data.
    pub fn initial_value(&self, offset: i32, access: Access) -> Option<Operand> {
        let start = u32::try_from(offset).ok()?;
        let end = start + access.scalar.width.bytes();
        if end > self.size {
            return None;
        }
        let is_touched = |&&(at, ..): &&(u32, DataId, i32)| at < end && start < at + 4;
        if let Some(&(at, target, added)) = self.links.iter().find(is_touched) {
            let is_whole = at == start && end == start + 4;
            return is_whole.then_some(Operand::Address(target, added));
        }
        let byte = |at: u32| i32::from(self.initial.get(at as usize).copied().unwrap_or(0));
        let value = (start..end).rev().fold(0, |value, at| value << 8 | byte(at));
        Some(Operand::Const(access.scalar.convert(value)))
    }
}

/// What is known of the task that starts in a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TaskStart {
    /// The bytes at the start of its memory that hold its arguments. The rest is its stack.
    pub argument_bytes: u32,
    /// The size of that memory, where the program gives it and the size is known.
    pub room: Option<u32>,
    /// Whether it may run in several tasks at once.
    pub may_repeat: bool,
}

/// A function.
#[derive(Clone, Debug)]
pub struct Func {
    /// What the source calls it. Several may have one name.
    pub name: String,
    /// The first is the entry: nothing jumps to it, and its parameters are the function's.
    pub blocks: PrimaryMap<BlockId, Block>,
    /// For each value, the variable of the source that it is a value of.
    pub values: PrimaryMap<Value, Option<Arc<str>>>,
    /// What is known of some values that the code no longer shows.
    pub bounds: Vec<(Value, Range)>,
    /// How many values it returns.
    pub results: usize,
    /// Whether it comes from a run-time library.
    pub is_library: bool,
    /// Whether it is an interrupt handler.
    pub is_handler: bool,
    /// Whether assembler text may call it, so that it stays, under its name.
    pub is_kept: bool,
    /// Set if a task starts here. It then has no parameters and never returns.
    pub task: Option<TaskStart>,
    /// Functions of different pools get different temporary registers, as far as those last.
    pub pool: Option<u32>,
    /// Its position among the functions of the source.
    pub rank: u32,
    /// Its heading.
    pub span: Span,
}

impl Func {
    /// The block that every function starts in.
    pub const ENTRY: BlockId = BlockId(0);

    /// A function without blocks.
    pub fn new(name: impl Into<String>, span: Span) -> Func {
        Func {
            name: name.into(),
            blocks: PrimaryMap::new(),
            values: PrimaryMap::new(),
            bounds: Vec::new(),
            results: 0,
            is_library: false,
            is_handler: false,
            is_kept: false,
            task: None,
            pool: None,
            rank: 0,
            span,
        }
    }

    /// Its parameters.
    pub fn params(&self) -> &[Value] {
        &self.blocks[Func::ENTRY].params
    }

    /// A table with an entry for each value, which is quicker to fill than one that grows.
    pub fn value_table<T: Clone + Default>(&self) -> SecondaryMap<Value, T> {
        let mut table = SecondaryMap::new();
        table.resize(self.values.len());
        table
    }

    /// A value that nothing defines yet.
    pub fn new_value(&mut self) -> Value {
        self.values.push(None)
    }

    /// A new value with the name of `like`.
    pub fn value_like(&mut self, like: Value) -> Value {
        self.values.push(self.values[like].clone())
    }

    /// Adds an instruction with one result to the end of a block.
    pub fn append(&mut self, block: BlockId, op: Op, args: &[Operand], span: Span) -> Operand {
        let result = self.new_value();
        self.blocks[block].insts.push(Inst::new(op, args, &[result], span));
        result.into()
    }

    /// Every instruction.
    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.values().flat_map(|block| &block.insts)
    }

    /// Every instruction, to change.
    pub fn insts_mut(&mut self) -> impl Iterator<Item = &mut Inst> {
        self.blocks.values_mut().flat_map(|block| &mut block.insts)
    }

    /// Every operand.
    pub fn operands(&self) -> impl Iterator<Item = Operand> {
        self.blocks.values().flat_map(Block::operands)
    }

    /// Every operand, to change.
    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        self.blocks.values_mut().flat_map(Block::operands_mut)
    }

    /// The functions that it calls or jumps to, once for each place.
    pub fn callees(&self) -> impl Iterator<Item = FuncId> {
        self.blocks.values().flat_map(|block| {
            let called = block.insts.iter().flat_map(|inst| inst.op.callees());
            let jumped_to = match block.exit.kind {
                ExitKind::TailCall(callee) => Some(callee),
                _ => None,
            };
            called.copied().chain(jumped_to)
        })
    }

    /// Puts a new block on an edge. The new block passes the edge's arguments on.
    pub fn split_edge(&mut self, from: BlockId, index: usize) -> BlockId {
        let middle = self.blocks.next_key();
        let exit = &mut self.blocks[from].exit;
        let onward = std::mem::replace(&mut exit.edges[index], Edge::to(middle));
        let span = exit.span;
        self.blocks.push(Block::ending_in(Exit::jump(onward, span)))
    }
}

impl Unit {
    /// The functions that have a body.
    pub fn live_funcs(&self) -> impl Iterator<Item = (FuncId, &Func)> {
        self.funcs.iter().filter(|(_, func)| !func.blocks.is_empty())
    }

    /// The functions that can start without being called, the entry first.
    pub fn roots(&self) -> Vec<FuncId> {
        let marked = self.live_funcs().filter(|(_, func)| func.is_kept).map(|(id, _)| id);
        let vectors = self.vectors.iter().map(|&(_, handler)| handler);
        [self.entry].into_iter().chain(vectors).chain(marked).chain(self.yield_routine).collect()
    }

    /// The data that the program names or reports, in order, but for frames.
    pub fn used_data(&self) -> Vec<DataId> {
        let kept = self.data.iter().filter(|(_, data)| data.is_kept).map(|(id, _)| id);
        let named = self.funcs.values().flat_map(Func::operands).filter_map(Operand::data);
        let mut pending: Vec<DataId> = kept.chain(named).collect();
        let mut used = cranelift_entity::EntitySet::new();
        while let Some(id) = pending.pop() {
            if used.insert(id) {
                pending.extend(self.data[id].links.iter().map(|&(_, target, _)| target));
            }
        }
        let is_static = |id: DataId| self.data[id].kind != DataKind::Frame;
        self.data.keys().filter(|&id| used.contains(id) && is_static(id)).collect()
    }

    /// The [frame](DataKind::Frame) data that a function names, in order.
    pub fn frame_of(&self, func: &Func) -> Vec<DataId> {
        let named = func.operands().filter_map(Operand::data);
        let mut frame: Vec<DataId> =
            named.filter(|&id| self.data[id].kind == DataKind::Frame).collect();
        frame.sort_unstable();
        frame.dedup();
        frame
    }
}
