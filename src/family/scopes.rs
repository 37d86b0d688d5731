//! The objects, methods and variables that an assembler has placed, where its language has such things.

use std::ops::Range;

use retrocc_ir::Type;
use retrocc_source::{FileId, Span};

/// What an assembler knows of the names in its text. Only a debugger reads it.
#[derive(Debug, Default)]
pub struct Scopes {
    /// The top one is the first.
    pub objects: Vec<Object>,
    /// Where the variables of the top object's instance start.
    pub top_instance: u32,
    /// The registers that hold the address of the running instance, and of the running method's
    /// locals, in their low words.
    pub instance_register: u32,
    pub locals_register: u32,
    /// The addresses of the instructions that only end a block, and are no place to stop at.
    pub block_ends: Vec<u32>,
}

/// What all the instances of one file share.
#[derive(Debug)]
pub struct Object {
    pub file: FileId,
    pub code: Range<u32>,
    /// Those that each instance has, by their offsets.
    pub variables: Vec<Variable>,
    /// Those that there is one of, by their addresses.
    pub labels: Vec<Variable>,
    /// The labels that are registers of the core that runs its assembler code, with their numbers.
    pub registers: Vec<(String, u32)>,
    pub methods: Vec<Method>,
    pub children: Vec<Child>,
}

#[derive(Debug)]
pub struct Variable {
    pub name: String,
    pub at: u32,
    pub ty: Type,
}

#[derive(Debug)]
pub struct Method {
    pub name: String,
    /// Its heading.
    pub span: Span,
    pub code: Range<u32>,
    /// By their offsets, the parameters among them.
    pub locals: Vec<Variable>,
    /// Which of those are the parameters.
    pub parameters: Range<usize>,
}

/// An object, or an array of them, inside each instance of another.
#[derive(Debug)]
pub struct Child {
    pub name: String,
    pub count: Option<u32>,
    /// Its index among the objects.
    pub object: usize,
    /// Where the variables of the first start in those of the holder, and how many bytes each has.
    pub offset: u32,
    pub size: u32,
}
