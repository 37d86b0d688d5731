//! What the names in a source stand for, so that a debugger can show them as their author knows them.

use std::collections::{BTreeMap, BTreeSet};

use retrocc_ir::{FunctionId, GlobalId, ModuleId, Place, Reported, Type};
use retrocc_source::Span;

/// The variables of a program as its sources name them. A module that is not
/// [closed](Glossary::closed) shows its globals and locals under their names in the IR.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Glossary {
    /// Of two with one name that are both in scope, the one whose scope starts later counts.
    pub entries: Vec<Entry>,
    /// The modules that have no variables but those of their entries.
    pub closed: BTreeSet<ModuleId>,
    /// What a function's text ends with, where a step can rest after its last statement.
    pub ends: BTreeMap<FunctionId, Span>,
    /// What the source calls a function, if the IR has another name for it.
    pub titles: BTreeMap<FunctionId, String>,
}

/// A name, and what it stands for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// The name.
    pub name: String,
    /// Who knows it.
    pub owner: Owner,
    /// The text in which it is known; [`Span::NONE`] for all of its owner.
    pub scope: Span,
    /// What it stands for.
    pub meaning: Meaning,
}

/// Who knows a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Owner {
    /// Every function of a module.
    Module(ModuleId),
    /// One function.
    Function(FunctionId),
}

/// What a name stands for. A place here is a variable, or what a local points to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Meaning {
    /// A place.
    Place(Place),
    /// A value of a type, so many bytes into a place.
    Part(Place, u32, Type),
    /// One bit of a byte that is so many bytes into a place.
    Bit(Place, u32, u8),
    /// A number that never changes.
    Number(i32),
    /// The values of these places, but only just before the statement whose span is the scope.
    List(Vec<Place>),
    /// As many elements of the first global as the second says.
    Prefix(GlobalId, GlobalId),
    /// The text that a function makes of the number in a place, and of the bytes of a global.
    Encoded(Place, Option<GlobalId>, fn(i32, &[u8]) -> Option<String>),
    /// Something that is nowhere to be found.
    Gone,
}

impl Glossary {
    /// Adds a name that all of its owner knows.
    pub fn add(&mut self, owner: Owner, name: impl Into<String>, meaning: Meaning) {
        self.add_within(Span::NONE, owner, name, meaning);
    }

    /// Adds the variables of a run's report.
    pub fn add_reported(&mut self, module: ModuleId, reported: &[Reported]) {
        for variable in reported {
            let (place, offset) = (Place::Global(variable.global), variable.offset);
            let meaning = match variable.bit {
                Some(bit) => Meaning::Bit(place, offset + u32::from(bit / 8), bit % 8),
                None => Meaning::Part(place, offset, variable.ty.clone()),
            };
            self.add(Owner::Module(module), &variable.name, meaning);
        }
    }

    /// Adds a name that is known in some of its owner's text.
    pub fn add_within(
        &mut self,
        scope: Span,
        owner: Owner,
        name: impl Into<String>,
        meaning: Meaning,
    ) {
        self.entries.push(Entry { name: name.into(), owner, scope, meaning });
    }
}
