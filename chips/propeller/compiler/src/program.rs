//! The result of a compilation. Every address here is a hub address.

use std::ops::Range;

use retrocc_propeller_isa::Size;
use retrocc_source::{FileId, Span};

/// A compiled program.
#[derive(Clone, Debug)]
pub struct Program {
    /// The `.binary` file.
    pub image: Vec<u8>,
    /// The top object's `VAR` variables, in the order of their declarations.
    pub variables: Vec<Variable>,
    /// The name and the bytes of each `VAR` of every instance, and of what follows each `DAT` label.
    pub extents: Vec<(String, Range<u32>)>,
    /// The objects in the order of their addresses, so the top one is the first.
    pub objects: Vec<PlacedObject>,
    /// Where the bytes came from, in the order of their addresses.
    pub lines: Vec<Line>,
    /// What it takes of hub RAM.
    pub sizes: Sizes,
}

impl Program {
    /// The top object's `DAT` labels.
    pub fn labels(&self) -> &[Label] {
        &self.objects[0].labels
    }

    /// The line that made the byte at `address`.
    pub fn line_at(&self, address: u32) -> Option<&Line> {
        let after = self.lines.partition_point(|line| line.bytes.start <= address);
        self.lines[..after].last().filter(|line| line.bytes.contains(&address))
    }
}

/// A `VAR` variable.
#[derive(Clone, Debug)]
pub struct Variable {
    /// As it was declared.
    pub name: String,
    /// Of its first element.
    pub address: u32,
    /// Of each element.
    pub size: Size,
    /// The length, for an array.
    pub count: Option<u32>,
}

/// A `DAT` label. Local ones are not listed.
#[derive(Clone, Debug)]
pub struct Label {
    /// As it was declared.
    pub name: String,
    /// What `@name` gives in a method.
    pub address: u32,
    /// What `name` reads in a method.
    pub size: Size,
    /// What `name` means in an instruction, if it starts a long.
    pub cog_address: Option<u32>,
    /// Whether it stands before `res`, and so has no hub memory of its own.
    pub reserved: bool,
}

/// The code and `DAT` of one file, which all its instances share.
#[derive(Clone, Debug)]
pub struct PlacedObject {
    /// The file.
    pub file: FileId,
    /// Where it lies.
    pub bytes: Range<u32>,
    /// Its labels.
    pub labels: Vec<Label>,
    /// Its methods.
    pub methods: Vec<Routine>,
    /// Its `VAR` variables, whose addresses count from the start of an instance.
    pub variables: Vec<Variable>,
    /// The objects that it holds.
    pub children: Vec<Child>,
}

/// A line of `OBJ`.
#[derive(Clone, Debug)]
pub struct Child {
    /// As it was declared.
    pub name: String,
    /// The length, for an array.
    pub count: Option<u32>,
    /// Where its code lies.
    pub object: u32,
    /// Where the first one's `VAR` starts in that of its holder.
    pub offset: u32,
    /// The bytes of each one's `VAR`.
    pub size: u32,
}

/// A compiled method.
#[derive(Clone, Debug)]
pub struct Routine {
    /// As it was declared.
    pub name: String,
    /// Its name in the source.
    pub span: Span,
    /// Its bytecode and strings.
    pub bytes: Range<u32>,
    /// Its result, parameters and locals, whose addresses count from the first.
    pub frame: Vec<Variable>,
    /// How many parameters it has.
    pub parameters: usize,
}

/// The bytes of a statement, or of a `DAT` line.
#[derive(Clone, Debug)]
pub struct Line {
    /// Never empty.
    pub bytes: Range<u32>,
    /// The source.
    pub span: Span,
    /// Set for an assembler instruction.
    pub cog_address: Option<u32>,
}

/// The uses of hub RAM, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sizes {
    /// The header, the code and `DAT`.
    pub image: u32,
    /// The `VAR` of all instances.
    pub variables: u32,
    /// What `_stack` and `_free` ask to be left.
    pub reserved: u32,
}

/// `range`, moved up by `base`.
pub(crate) fn shifted(range: &Range<u32>, base: u32) -> Range<u32> {
    range.start + base..range.end + base
}
