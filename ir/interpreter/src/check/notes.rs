//! What the checker must know of the source, and the flow form no longer shows.
//!
//! A note stands in the program as a call `note(value, number)` of a function that gives `value`
//! back. So it passes through the lowering and the optimizer like any other call.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use retrocc_flow::{DataId, Func, FuncId, Unit};
use retrocc_ir::{FunctionId, Program, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NoteId(u32);
entity_impl!(NoteId);

/// Names a [`Variable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VariableId(u32);
entity_impl!(VariableId);

/// What a note says of its value.
#[derive(Clone, Debug)]
pub enum Note {
    /// It is the address of this variable.
    AddressOf(VariableId),
    /// It chooses one of so many elements of what has this name.
    Index(String, u32),
    /// Something is divided by it. With it comes its name, if it has one.
    Divisor(Option<String>),
    /// It is what this local holds before it is set.
    Unset(VariableId),
    /// It is the address of this local, which is not yet set.
    UnsetAt(VariableId),
}

/// A variable, or a member of one.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub bytes: u32,
    pub shape: Shape,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Plain,
    /// The size of an element, for each dimension.
    Array(Vec<u32>),
    /// The offset and the name of each member. A union lists none.
    Record(Vec<(u32, String)>),
}

impl Variable {
    pub fn new(program: &Program, name: String, ty: &Type) -> Variable {
        let shape = match ty {
            Type::Array(..) => {
                let (mut strides, mut inner) = (Vec::new(), ty);
                while let Type::Array(element, _) = inner {
                    strides.push(program.size_of(element).max(1));
                    inner = element;
                }
                Shape::Array(strides)
            }
            Type::Record(id) => {
                let record = &program.records[*id];
                let members = record.fields.iter().filter(|_| !record.is_union);
                Shape::Record(members.map(|field| (field.offset, field.name.clone())).collect())
            }
            _ => Shape::Plain,
        };
        Variable { name, bytes: program.size_of(ty), shape }
    }

    /// How the source would name what lies `offset` bytes from its start, inside it or not.
    pub fn part(&self, mut offset: i64) -> String {
        let Variable { name, bytes, shape } = self;
        match shape {
            Shape::Plain => match offset.div_euclid(i64::from(*bytes)) {
                0 => name.clone(),
                index => format!("{name}[{index}]"),
            },
            Shape::Array(strides) => {
                let mut text = name.clone();
                for &stride in strides {
                    text += &format!("[{}]", offset.div_euclid(stride.into()));
                    offset = offset.rem_euclid(stride.into());
                }
                text
            }
            Shape::Record(members) => {
                let member = members.iter().rfind(|&&(start, _)| i64::from(start) <= offset);
                member.map_or(name.clone(), |(_, member)| format!("{name}.{member}"))
            }
        }
    }
}

/// What the checker knows of a function of the source.
#[derive(Clone, Debug, Default)]
pub struct Method {
    pub name: String,
    pub is_users: bool,
}

/// What the checker must know of a program's source. [`Notes::add_to`] makes them.
#[derive(Clone, Debug)]
pub struct Notes {
    /// The function whose calls are the notes.
    pub(super) function: FunctionId,
    pub(super) notes: PrimaryMap<NoteId, Note>,
    pub(super) variables: PrimaryMap<VariableId, Variable>,
    pub(super) methods: SecondaryMap<FunctionId, Method>,
    /// For each of the reported variables, its name if it is a plain one.
    pub(super) results: Vec<Option<String>>,
    pub(super) has_tasks: bool,
    /// The globals that have a place of their own: the data, and the offset in it.
    pub(super) statics: Vec<(DataId, u32, VariableId)>,
}

/// The function of the source that `func` was made of.
fn source_of(func: &Func) -> Option<FunctionId> {
    func.rank.checked_sub(1).map(FunctionId::from_u32)
}

impl Notes {
    pub(super) fn method(&self, func: &Func) -> Option<&Method> {
        source_of(func).map(|id| &self.methods[id])
    }

    /// The global that lies around a place in some data, and the offset at which it starts.
    pub(super) fn variable_at(&self, data: DataId, offset: i32) -> Option<(VariableId, u32)> {
        let &(_, start, id) = self.statics.iter().find(|&&(its_data, start, id)| {
            its_data == data && (offset as u32).wrapping_sub(start) < self.variables[id].bytes
        })?;
        Some((id, start))
    }

    /// The function of `unit` whose calls are the notes.
    pub(super) fn func(&self, unit: &Unit) -> Option<FuncId> {
        unit.funcs.keys().find(|&id| source_of(&unit.funcs[id]) == Some(self.function))
    }
}
