//! A program and the things that it declares.

use std::collections::BTreeMap;
use std::path::PathBuf;

use cranelift_entity::{PrimaryMap, entity_impl};
use retrocc_source::Span;

use crate::{Expr, Record, RecordId, Stmt, Type};

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);
        entity_impl!($name, $prefix);
    )*};
}

ids! {
    /// Names a [`Module`].
    ModuleId "module";
    /// Names an [`Instance`].
    InstanceId "instance";
    /// Names a [`Constant`].
    ConstantId "constant";
    /// Names a [`Global`].
    GlobalId "global";
    /// Names a [`Function`].
    FunctionId "function";
    /// Names a [`Verbatim`].
    VerbatimId "verbatim";
    /// Names a [`Local`] of a function.
    LocalId "local";
    /// Names a label of a function.
    LabelId "label";
}

/// A whole program. Ids hold across its modules, so a module refers to another's items directly.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// One for each source file.
    pub modules: PrimaryMap<ModuleId, Module>,
    /// The objects that modules hold.
    pub instances: PrimaryMap<InstanceId, Instance>,
    /// Structures and unions.
    pub records: PrimaryMap<RecordId, Record>,
    /// Named constants.
    pub constants: PrimaryMap<ConstantId, Constant>,
    /// Variables and tables that outlive a call.
    pub globals: PrimaryMap<GlobalId, Global>,
    /// Functions, in source order.
    pub functions: PrimaryMap<FunctionId, Function>,
    /// Assembler text.
    pub verbatims: PrimaryMap<VerbatimId, Verbatim>,
    /// Where the program starts. Its module is the top object. The first task stops when it returns.
    pub entry: Option<FunctionId>,
    /// The program's result: their final values survive every optimization.
    pub reported: Vec<Reported>,
    /// The Propeller's clock, if the program sets it.
    pub clock: Option<Clock>,
    /// How much of a Propeller's hub RAM must stay free, as the program uses it by number.
    pub spare_bytes: u32,
    /// Set if the program lays out an AVR by itself.
    pub bare: Option<Bare>,
}

/// The clock that a Propeller program asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clock {
    /// The value of Spin's `_clkmode`.
    pub settings: u32,
    /// The resulting cycles in a second.
    pub hz: u32,
}

/// What a program that lays out the chip by itself has to say.
///
/// Its functions keep their order and are not inlined, and compiled code uses no RAM but the stack.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bare {
    /// Bit n is set if the program owns register n, so that compiled code leaves it alone.
    pub owned_registers: u32,
    /// Overrides of the target's options, by name. [`Bare::overrides`] gives their meaning.
    pub options: BTreeMap<String, i32>,
}

/// One source file.
#[derive(Clone, Debug, Default)]
pub struct Module {
    /// The file's name without its extension.
    pub name: String,
    /// What the file opens with.
    pub comment: Option<String>,
    /// Whether this is a run-time library. A library has no instances: its variables are
    /// [static](Storage::Static), and any module may call its functions.
    pub is_library: bool,
    /// It is an object that comes with the compiler, so a translation shows only what is used of it.
    pub is_built_in: bool,
    /// The Spin file that holds the module, if it is known only by its interface. Its functions
    /// then have no bodies, and their locals stand for the stack that a call takes in Spin files.
    pub external: Option<PathBuf>,
    /// Whether its per-instance variables lie together in Spin's order: those aligned as longs,
    /// then as words, then as bytes, each in the order of declaration.
    pub fixed_layout: bool,
    /// Runs before the entry, if any function of this module can run.
    pub setup: Option<FunctionId>,
    /// The function for each interrupt vector, counted from reset as 0. They too are linked only
    /// if any function of this module can run.
    pub vectors: Vec<(u32, FunctionId)>,
}

/// An object, or an array of them, inside each instance of a module.
#[derive(Clone, Debug)]
pub struct Instance {
    /// The module that holds it.
    pub owner: ModuleId,
    /// Its name there.
    pub name: String,
    /// The module that it is an instance of.
    pub of: ModuleId,
    /// The count, if it is an array.
    pub count: Option<u32>,
    /// Its declaration.
    pub span: Span,
}

/// A name for a number.
#[derive(Clone, Debug)]
pub struct Constant {
    /// The module that declares it.
    pub module: ModuleId,
    /// Its name there.
    pub name: String,
    /// Its value.
    pub value: i32,
    /// How the source arrived at the value. It names only constants with lower ids.
    pub definition: Expr,
    /// For a member of an enumeration, its position there, counted from 0.
    pub enumerator: Option<u32>,
    /// What the source says about it.
    pub comment: Option<String>,
}

named_enum! {
    /// A memory of an AVR.
    Space {
        /// Registers from 0, I/O registers from 0x20, and then RAM. The first two have these
        /// addresses even on a part that does not map them.
        Data = "data",
        /// Flash, by the byte. Read-only.
        Program = "program",
        /// EEPROM.
        Eeprom = "eeprom",
    }
}

/// Where a [`Global`] is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// Each instance of its module has one.
    Instance,
    /// There is one for the whole program.
    Static,
    /// There is one, and it is never written.
    ReadOnly,
    /// It is at this address and has no initial value. Each access happens as written.
    Fixed(Space, u32),
}

named_enum! {
    /// Who can reach a [`Global`].
    Sharing {
        /// The compiler finds out whether several tasks do.
        Inferred = "inferred",
        /// Every access happens as written, and in order.
        Shared = "shared",
        /// Only one task at a time does, and what it leaves there is of no concern to another.
        Private = "private",
    }
}

/// A variable or table that outlives a call.
#[derive(Clone, Debug)]
pub struct Global {
    /// The module that declares it.
    pub module: ModuleId,
    /// Its name there.
    pub name: String,
    /// What it holds.
    pub ty: Type,
    /// Where it is kept.
    pub storage: Storage,
    /// Who can reach it.
    pub sharing: Sharing,
    /// The initial values of its first [scalars](Program::scalars_of); the rest start at 0. Each
    /// is a constant, or the address of a text or global with a constant added.
    pub initial: Vec<Expr>,
    /// What the source says about it.
    pub comment: Option<String>,
    /// Its declaration.
    pub span: Span,
}

/// A variable in the report of a run.
#[derive(Clone, Debug)]
pub struct Reported {
    /// Its name in the source.
    pub name: String,
    /// The global that holds it: of the top module, if it is per-instance.
    pub global: GlobalId,
    /// The bytes of the global before it.
    pub offset: u32,
    /// How it reads.
    pub ty: Type,
    /// Which bit of that it is, if only one.
    pub bit: Option<u8>,
}

/// A parameter or variable of a function. A variable has no initial value.
#[derive(Clone, Debug)]
pub struct Local {
    /// Its name in the source. Several locals of a function may have the same one.
    pub name: String,
    /// What it holds.
    pub ty: Type,
}

/// A function.
#[derive(Clone, Debug)]
pub struct Function {
    /// The module that declares it.
    pub module: ModuleId,
    /// Its name there.
    pub name: String,
    /// Whether other objects may call it.
    pub is_public: bool,
    /// Whether it is an interrupt handler: it leaves the interrupted code's state as it found it,
    /// and returns from the interrupt.
    pub is_handler: bool,
    /// Whether it stays in the program even if nothing calls it.
    pub is_kept: bool,
    /// Whether the result, the parameters and the other locals lie together in that order, each
    /// padded to whole longs.
    pub fixed_layout: bool,
    /// Functions of different pools get different temporary registers, as far as those last.
    pub pool: Option<u32>,
    /// The parameters, which are scalars. Arguments convert as in a store.
    pub params: Vec<LocalId>,
    /// The types of its results, which are scalars. Returned values convert as in a store.
    pub results: Vec<Type>,
    /// A local that starts at 0, and is the only result when a return names none.
    pub result: Option<LocalId>,
    /// The parameters and variables.
    pub locals: PrimaryMap<LocalId, Local>,
    /// The names of its labels.
    pub labels: PrimaryMap<LabelId, String>,
    /// What it does. Running off the end returns.
    pub body: Vec<Stmt>,
    /// What the source says about it.
    pub comment: Option<String>,
    /// Its heading.
    pub span: Span,
}

named_enum! {
    /// What a piece of assembler text is, which also tells its instruction set.
    VerbatimKind {
        /// AVR assembler that stands among the statements.
        Avr = "avr",
        /// PASM that is loaded into a cog of its own. It may name its module's constants.
        CogProgram = "cog_program",
        /// A PASM subroutine under its name, ending at `name_ret`. It works on the operand stack
        /// `stack`, which grows upward; `sa` holds the cog address of the top value.
        CogRoutine = "cog_routine",
    }
}

/// Assembler text that is carried to the output unchanged.
#[derive(Clone, Debug)]
pub struct Verbatim {
    /// The module that holds it.
    pub module: ModuleId,
    /// The label of its start; empty if it needs none. A cog program called `@name` is never
    /// started: it spells out the initial value of its module's global `name`, for a reader.
    pub name: String,
    /// What it is.
    pub kind: VerbatimKind,
    /// Each line, with its place in the source.
    pub lines: Vec<(String, Span)>,
    /// The functions that it calls or jumps to, by their names.
    pub functions: Vec<FunctionId>,
    /// Its heading.
    pub span: Span,
}
