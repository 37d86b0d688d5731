//! Places: how Spin names one, reads it, and finds its address.

use retrocc_ir::{BinaryOp, Place, RecordId, Type, Via, Width};

use super::Method;
use crate::range::{Range, range_of};
use crate::storage::{Cell, Home, Variable, alignment};
use crate::tree::parts;
use crate::value::{PREFIX, Value, width_name};

/// A place whose addresses and indexes have been translated.
#[derive(Clone)]
pub struct Path<'a> {
    root: Root,
    pub steps: Vec<Step<'a>>,
    /// What it holds; for some bits, what they are bits of.
    pub ty: &'a Type,
    /// The first bit, and the last of a range.
    pub bits: Option<(Value, Option<Value>)>,
}

#[derive(Clone)]
enum Root {
    Variable(Variable),
    /// An address, and the width whose low bits are to be ignored in it.
    Memory(Value, Width),
    Register(&'static str),
    Special(Value),
}

#[derive(Clone)]
pub enum Step<'a> {
    Index { index: Value, element: &'a Type, length: u32 },
    Member { record: RecordId, position: usize },
}

fn indexed(name: String, index: Option<Value>) -> String {
    match index {
        Some(index) => format!("{name}[{}]", index.text),
        None => name,
    }
}

/// Whether Spin itself can name these bits, or they are no bits at all.
pub fn is_native(place: &Place) -> bool {
    !matches!(place, Place::Bits(base, ..) if !matches!(**base, Place::Register(_)))
}

impl Path<'_> {
    pub fn is_register(&self) -> bool {
        matches!(self.root, Root::Register(_))
    }

    pub fn variable(&self) -> Option<Variable> {
        if let Root::Variable(variable) = self.root { Some(variable) } else { None }
    }

    fn values(&self) -> impl Iterator<Item = &Value> {
        let root = if let Root::Memory(value, _) | Root::Special(value) = &self.root {
            Some(value)
        } else {
            None
        };
        let indexes = self.steps.iter().filter_map(|step| {
            if let Step::Index { index, .. } = step { Some(index) } else { None }
        });
        root.into_iter()
            .chain(indexes)
            .chain(self.bits.iter().flat_map(|(first, last)| [first].into_iter().chain(last)))
    }

    pub fn value(&self, text: String) -> Value {
        if self.values().any(|value| value.has_effects) {
            Value::effect(text)
        } else {
            Value::term(text)
        }
    }
}

impl<'a> Method<'a, '_> {
    pub(super) fn path(&mut self, place: &'a Place) -> Path<'a> {
        let is_reused = !is_native(place);
        let values = self.operands(&parts(place), |_, _| is_reused);
        self.path_with(place, &mut values.into_iter())
    }

    /// Takes the values of the place's [`parts`].
    pub(super) fn path_with(
        &self,
        place: &'a Place,
        values: &mut dyn Iterator<Item = Value>,
    ) -> Path<'a> {
        let ty = self.type_of(place);
        let from = |root| Path { root, steps: Vec::new(), ty, bits: None };
        let mut path = match place {
            Place::Element(base, _) | Place::Member(base, _) | Place::Bits(base, ..) => {
                self.path_with(base, values)
            }
            Place::Local(id) => from(Root::Variable(Variable::Local(*id))),
            Place::Global(id) => from(Root::Variable(Variable::Global(*id))),
            Place::Register(register) => from(Root::Register(register.name())),
            Place::Special(_) => {
                from(Root::Special(values.next().unwrap_or_else(|| Value::int(0))))
            }
            Place::At { via, .. } => {
                let ignored =
                    if *via == Via::Direct { alignment(self.program, ty) } else { Width::Byte };
                from(Root::Memory(values.next().unwrap_or_else(|| Value::int(0)), ignored))
            }
        };
        match place {
            Place::Member(_, position) => return self.member(path, *position),
            Place::Bits(_, _, last) => {
                path.bits =
                    values.next().map(|first| (first, last.as_ref().and_then(|_| values.next())))
            }
            Place::Element(..) | Place::At { index: Some(_), .. } => {
                let length = if let Type::Array(_, length) = path.ty { *length } else { 1 };
                path.steps.extend(values.next().map(|index| Step::Index {
                    index,
                    element: ty,
                    length,
                }));
                path.ty = ty;
            }
            _ => {}
        }
        path
    }

    pub(super) fn member(&self, mut path: Path<'a>, position: usize) -> Path<'a> {
        if let Type::Record(id) = path.ty {
            let field = &self.program.records[*id].fields[position];
            path.steps.push(Step::Member { record: *id, position });
            path.ty = &field.ty;
        }
        path
    }

    pub(super) fn type_of(&self, place: &'a Place) -> &'a Type {
        self.program.type_of(Some(self.function), place).unwrap_or(&Type::I32)
    }

    pub(super) fn home(&self, variable: Variable) -> &Home {
        match variable {
            Variable::Local(id) => &self.homes[&id],
            Variable::Global(id) => &self.object.homes[&id],
        }
    }

    pub(super) fn is_split(&self, place: &Place) -> bool {
        Variable::of(place).is_some_and(|variable| self.home(variable).is_split())
    }

    /// Whether this is a local with a long to itself, which then holds the value as its type reads it.
    pub(super) fn is_in_long(&self, place: &'a Place) -> bool {
        self.holds_long(&self.path_with(place, &mut std::iter::repeat(Value::int(0))))
    }

    pub(super) fn holds_long(&self, path: &Path<'_>) -> bool {
        let Root::Variable(variable @ Variable::Local(_)) = path.root else { return false };
        let is_alone = path.steps.is_empty() || self.home(variable).is_split();
        let is_indexed = path.steps.iter().any(|step| matches!(step, Step::Index { .. }));
        is_alone && !is_indexed && path.ty.scalar().is_some() && !self.addressed.contains(&variable)
    }

    /// The Spin variable that holds a place.
    pub(super) fn cell(&self, path: &Path<'_>) -> Option<&Cell> {
        let member = |step: &Step<'_>| {
            if let Step::Member { position, .. } = step { Some(*position) } else { None }
        };
        Some(match self.home(path.variable()?) {
            Home::Whole(cell) => cell,
            Home::Split(cells) => &cells[&path.steps.iter().filter_map(member).collect::<Vec<_>>()],
        })
    }

    /// The width that Spin takes a variable's name for. Every local is a long.
    fn declared_width(path: &Path<'_>, cell: &Cell) -> Width {
        if matches!(path.root, Root::Variable(Variable::Local(_))) {
            Width::Long
        } else {
            cell.width
        }
    }

    fn aligned(address: &Value, width: Width) -> Value {
        let mask = Value::int(width.bytes() as i32 - 1).unary(retrocc_ir::UnaryOp::Not);
        if width == Width::Byte {
            address.clone()
        } else {
            address.clone().binary(BinaryOp::And, mask)
        }
    }

    /// The text of a scalar place. Only a register's bits are part of it.
    pub(super) fn name(&mut self, path: &Path<'_>) -> String {
        let width = alignment(self.program, path.ty);
        let index = self.offset(path, width);
        match (&path.root, self.cell(path)) {
            (_, Some(cell))
                if width == Self::declared_width(path, cell) || self.holds_long(path) =>
            {
                indexed(cell.name.clone(), index)
            }
            (_, Some(cell)) => indexed(format!("{}.{}", cell.name, width_name(width)), index),
            (Root::Memory(address, ignored), _) => {
                // The hub itself ignores the bits below the width of the access.
                let address =
                    Self::aligned(address, if *ignored > width { *ignored } else { Width::Byte });
                indexed(format!("{}[{}]", width_name(width), address.text), index)
            }
            (Root::Special(index), _) => format!("spr[{}]", index.text),
            (Root::Register(name), _) => match &path.bits {
                None => (*name).to_owned(),
                Some((bit, None)) => format!("{name}[{}]", bit.text),
                Some((first, Some(last))) => format!("{name}[{}..{}]", first.text, last.text),
            },
            (Root::Variable(_), None) => unreachable!("every variable has a home"),
        }
    }

    pub(super) fn address(&mut self, path: &Path<'_>) -> Value {
        let start = match (&path.root, self.cell(path).cloned()) {
            (Root::Memory(address, ignored), _) => Self::aligned(address, *ignored),
            (_, Some(cell)) => {
                let unit = Self::declared_width(path, &cell);
                if self.is_short_index(path, unit) {
                    let index = self.offset(path, unit);
                    let mut address = path.value(indexed(format!("@{}", cell.name), index));
                    address.is_stable = path.values().all(|value| value.is_stable);
                    return address;
                }
                Value::stable(format!("@{}", cell.name))
            }
            _ => unreachable!("a register has no address"),
        };
        self.offset(path, Width::Byte)
            .into_iter()
            .fold(start, |start, offset| start.binary(BinaryOp::Add, offset))
    }

    /// The value as Spin reads it: without the sign, for a byte or word in memory.
    pub(super) fn read_unextended(&mut self, path: &Path<'a>) -> Value {
        if path.bits.is_some() {
            return self.read_bits(path);
        }
        let (mut value, width) = (path.value(self.name(path)), alignment(self.program, path.ty));
        if let Root::Variable(variable) = path.root
            && self.holds_long(path)
        {
            value.is_stable = !self.changing.contains(&variable);
            return value.within(range_of(path.ty));
        }
        if width == Width::Long { value } else { value.within(Range::up_to(width.mask() as i32)) }
    }

    pub(super) fn read(&mut self, path: &Path<'a>) -> Value {
        let (mut value, range) = (self.read_unextended(path), range_of(path.ty));
        if path.bits.is_some() || value.fits(range) {
            return value;
        }
        // `~` writes the variable back, which could undo another cog's store.
        if self.object.plan.access.may_change(self.program, self.id, path.variable()) {
            return value.converted(path.ty);
        }
        value.text.insert_str(0, if *path.ty == Type::I16 { "~~" } else { "~" });
        value.at_level(PREFIX).within(range)
    }
}
