//! What a debugger must know of a program's code and data, beyond the span of each line.

use std::collections::{BTreeMap, BTreeSet};

use retrocc_flow::Mark;
use retrocc_ir::{FunctionId, GlobalId, InstanceId, LocalId, ModuleId};
use retrocc_source::Span;

use crate::Piece;

/// Where the statements and the variables of the source are. What it leaves out is shown as gone.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Description {
    /// Whether the notes hold the program's [marks](Mark). Without those, a debugger stops wherever
    /// the source line changes, but not at a line of text whose span is empty.
    pub is_marked: bool,
    /// What happens at the lines of the first file, in their order.
    pub notes: Vec<Note>,
    /// Where each global is.
    pub globals: BTreeMap<GlobalId, Home>,
    /// Where each object is whose functions are passed an instance, and the size of one instance.
    pub objects: BTreeMap<InstanceId, (Home, u32)>,
    /// The bytes that do not always hold what the source has stored in them.
    pub stale: Vec<Stale>,
    /// For text that has methods and variables of its own, what it calls those of the source.
    pub names: TextNames,
}

/// Something that happens just before the first instruction from a line of text on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Note {
    /// The index of the line.
    pub line: usize,
    /// What happens.
    pub event: Event,
}

impl Note {
    /// A note from its parts.
    pub fn new(line: usize, event: Event) -> Note {
        Note { line, event }
    }
}

/// What a [`Note`] says.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// A mark is passed: which, its span, and where its argument is.
    Mark(Mark, Span, Source),
    /// A task begins, so no call is under way.
    Start,
    /// The instruction begins a call, though the machine cannot tell.
    Call,
    /// The instruction ends one.
    Return,
}

/// Where a number is found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Source {
    /// It is this.
    Number(i32),
    /// It is the address of the piece.
    Address(Piece),
    /// It is the byte at the start of the piece.
    Byte(Piece),
    /// It is in the [register](retrocc_machine::Machine::register) that has this number.
    Register(u32),
    /// It is in the register that has this label.
    Label(String),
    /// It is 0 or -1, as bit 7 of a number is.
    Sign(Box<Source>),
    /// Its bytes are the lowest of each of these.
    Bytes(Box<[Source; 4]>),
    /// It cannot be found.
    Unknown,
}

/// Where a global or an object is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Home {
    /// Its bytes are those of the pieces, in order.
    Pieces(Vec<Piece>),
    /// It starts so many bytes into the instance that it belongs to.
    Instance(u32),
}

/// Bytes that the optimizer has removed or put off a store to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stale {
    /// The bytes.
    pub pieces: Vec<Piece>,
    /// They lag only while code runs whose span starts where one of these does; with none, always.
    pub during: BTreeSet<Span>,
}

impl Stale {
    /// Stale bytes from their parts.
    pub fn new(pieces: Vec<Piece>, during: BTreeSet<Span>) -> Stale {
        Stale { pieces, during }
    }
}

/// The names in a text whose assembler places its variables. A piece's symbol is a local of its
/// method or a variable of its file, and one without a symbol is padding.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TextNames {
    /// The name of each module's file.
    pub files: BTreeMap<ModuleId, String>,
    /// The name of each function's method.
    pub methods: BTreeMap<FunctionId, String>,
    /// The name of each object.
    pub objects: BTreeMap<InstanceId, String>,
    /// The bytes of each global.
    pub globals: BTreeMap<GlobalId, Vec<Piece>>,
    /// The bytes of each local.
    pub locals: BTreeMap<(FunctionId, LocalId), Vec<Piece>>,
}
