//! Places: finding where one is, reading it, and writing it.

use cranelift_entity::EntitySet;
use retrocc_ir::visit::{self, Node};
use retrocc_ir::{
    BinaryOp, Builtin, Expr, ExprKind, LocalId, Operation, Place, Register, Scalar, Sharing, Space,
    Type, Via, Width,
};

use super::builder::Builder;
use super::layout::Site;
use crate::{Access, Data, DataId, DataKind, Mark, Op, Operand, Variable};

/// The most loads that the copy of an array or record is written out with.
const SHORT_COPY: u32 = 4;

/// A place whose address and indexes have been evaluated.
#[derive(Clone, Debug)]
pub enum Location<'a> {
    Variable(Variable, LocalId),
    Memory(Memory<'a>),
    Register(Register),
    Special(Operand),
    Bits(Box<Location<'a>>, Field),
}

#[derive(Clone, Copy, Debug)]
pub struct Memory<'a> {
    pub address: Operand,
    pub ty: &'a Type,
    pub space: Option<Space>,
    pub data: Option<DataId>,
    pub is_ordered: bool,
}

/// Some neighbouring bits.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    /// The bit numbers that hold the highest and the lowest bit of the value.
    ends: (Operand, Operand),
    shift: Operand,
    count: Operand,
    /// As many ones as it has bits.
    ones: Operand,
}

impl<'a> Memory<'a> {
    pub fn at(address: Operand, ty: &'a Type) -> Memory<'a> {
        Memory { address, ty, space: None, data: address.data(), is_ordered: false }
    }

    fn access(&self, scalar: Option<Scalar>) -> Access {
        let scalar = scalar.unwrap_or(Scalar { width: Width::Long, signed: true });
        Access { scalar, space: self.space, data: self.data, is_ordered: self.is_ordered }
    }
}

impl<'a> Builder<'a, '_> {
    /// Gives each local a variable, or memory if its address is needed.
    pub fn place_locals(&mut self) {
        let (program, function) = (self.program, self.function);
        if function.fixed_layout {
            return self.place_locals_together();
        }
        let mut in_memory = EntitySet::new();
        visit::body(&function.body, &mut |node| {
            if let Node::Expr(Expr { kind: ExprKind::AddressOf(place), .. })
            | Node::Place(Place::Element(place, _)) = node
                && let Place::Local(local) = place.root()
            {
                in_memory.insert(*local);
            }
        });
        for (id, local) in &function.locals {
            self.locals[id] = Some(if local.ty.scalar().is_none() || in_memory.contains(id) {
                let (size, alignment) =
                    (program.size_of(&local.ty), program.alignment_of(&local.ty));
                let slot = self.new_frame_data(&local.name, size, alignment);
                Location::Memory(Memory::at(Operand::Address(slot, 0), &local.ty))
            } else {
                Location::Variable(self.variables.add(Some(local.name.as_str().into())), id)
            });
        }
    }

    fn place_locals_together(&mut self) {
        let function = self.function;
        let first: Vec<LocalId> = function.result.iter().chain(&function.params).copied().collect();
        let others = function.locals.keys().filter(|id| !first.contains(id));
        let frame = self.new_frame_data("locals", 0, 4);
        let mut size: u32 = 0;
        for id in first.iter().copied().chain(others) {
            let ty = &function.locals[id].ty;
            self.locals[id] =
                Some(Location::Memory(Memory::at(Operand::Address(frame, size as i32), ty)));
            size = size.saturating_add(self.program.size_of(ty).next_multiple_of(4));
        }
        self.lowering.layout.data[frame].size = size;
    }

    fn new_frame_data(&mut self, name: &str, size: u32, alignment: u32) -> DataId {
        let data = Data::new(name, DataKind::Frame, size, alignment);
        self.lowering.layout.data.push(Data { span: self.function.span, ..data })
    }

    pub fn local(&self, id: LocalId) -> Location<'a> {
        self.locals[id].clone().expect("locals are placed before the body is lowered")
    }

    pub fn locate(&mut self, place: &'a Place) -> Location<'a> {
        match place {
            Place::Local(id) => self.local(*id),
            Place::Register(register) => Location::Register(*register),
            Place::Special(index) => {
                let index = self.expr(index);
                Location::Special(self.binary(BinaryOp::And, index, 15))
            }
            Place::Bits(base, first, second) => {
                let base = self.locate(base);
                Location::Bits(Box::new(base), self.field(first, second.as_ref()))
            }
            _ => Location::Memory(self.memory(place)),
        }
    }

    pub fn site_address(&mut self, site: Site) -> Operand {
        match site {
            Site::Data(data, offset) => Operand::Address(data, offset as i32),
            Site::Own(offset) => self.binary(BinaryOp::Add, self.instance, offset as i32),
            Site::Fixed(_, address) => Operand::Const(address as i32),
        }
    }

    /// A place that the verifier has found to have an address.
    pub fn memory(&mut self, place: &'a Place) -> Memory<'a> {
        match place {
            Place::Global(id) => {
                let global = &self.program.globals[*id];
                let site = self.lowering.layout.global(*id);
                let memory = Memory::at(self.site_address(site), &global.ty);
                match site {
                    Site::Fixed(space, _) => {
                        Memory { space: Some(space), is_ordered: true, ..memory }
                    }
                    _ => Memory { is_ordered: global.sharing == Sharing::Shared, ..memory },
                }
            }
            Place::Element(base, index) => {
                let base = self.memory(base);
                self.indexed(Memory { ty: base.ty.element(), ..base }, index)
            }
            Place::Member(base, position) => {
                let base = self.memory(base);
                let Type::Record(record) = base.ty else {
                    unreachable!("only records have members")
                };
                let field = &self.program.records[*record].fields[*position];
                let address = self.binary(BinaryOp::Add, base.address, field.offset as i32);
                Memory { address, ty: &field.ty, ..base }
            }
            Place::At { ty, via, address, index } => {
                let mut memory = Memory::at(self.expr(address), ty);
                match via {
                    Via::Pointer => {}
                    Via::Direct => {
                        let alignment = self.program.alignment_of(ty) as i32;
                        memory.is_ordered = memory.address.constant().is_some();
                        memory.address = self.binary(BinaryOp::And, memory.address, -alignment);
                    }
                    Via::Chip(space) => {
                        memory =
                            Memory { space: Some(*space), data: None, is_ordered: true, ..memory }
                    }
                }
                index.as_ref().map_or(memory, |index| self.indexed(memory, index))
            }
            _ => match self.locate(place) {
                Location::Memory(memory) => memory,
                other => unreachable!("{other:?} has no address"),
            },
        }
    }

    fn indexed(&mut self, first: Memory<'a>, index: &'a Expr) -> Memory<'a> {
        let index = self.expr(index);
        let offset = self.binary(BinaryOp::Mul, index, self.program.size_of(first.ty) as i32);
        Memory { address: self.binary(BinaryOp::Add, first.address, offset), ..first }
    }

    fn field(&mut self, first: &'a Expr, second: Option<&'a Expr>) -> Field {
        let mut bit_number = |expr: &'a Expr| {
            let number = self.expr(expr);
            self.binary(BinaryOp::And, number, 31)
        };
        let high = bit_number(first);
        let Some(low) = second.map(bit_number) else {
            return Field {
                ends: (0.into(), 0.into()),
                shift: high,
                count: 1.into(),
                ones: 1.into(),
            };
        };
        let shift = self.binary(BinaryOp::Min, high, low);
        let top = self.binary(BinaryOp::Max, high, low);
        let distance = self.binary(BinaryOp::Sub, top, shift);
        let beyond = self.binary(BinaryOp::Shl, 2, distance);
        let (count, ones) =
            (self.binary(BinaryOp::Add, distance, 1), self.binary(BinaryOp::Sub, beyond, 1));
        Field { ends: (high, low), shift, count, ones }
    }

    /// Reverses a field's value if its bit numbers run upward.
    fn orient(&mut self, field: Field, value: Operand) -> Operand {
        let (first, last) = field.ends;
        let runs_upward = (BinaryOp::Lt, first, last);
        self.change_if(runs_upward, value, |builder| {
            builder.binary(BinaryOp::Reverse, value, field.count)
        })
    }

    pub fn read(&mut self, location: &Location<'a>) -> Operand {
        self.read_masked(location, Operand::Const(-1))
    }

    fn read_masked(&mut self, location: &Location<'a>, mask: Operand) -> Operand {
        match location {
            Location::Variable(variable, _) => self.get(*variable),
            Location::Memory(memory) => {
                self.compute(Op::Load(memory.access(memory.ty.scalar())), &[memory.address])
            }
            Location::Register(register) => {
                self.operate(Operation::Read(*register), Op::Read(*register), &[mask], true)
            }
            Location::Special(index) => self.compute(Op::ReadSpecial, &[*index]),
            Location::Bits(base, field) => {
                let mask = self.binary(BinaryOp::Shl, field.ones, field.shift);
                let whole = self.read_masked(base, mask);
                let shifted = self.binary(BinaryOp::Shr, whole, field.shift);
                let value = self.binary(BinaryOp::And, shifted, field.ones);
                self.orient(*field, value)
            }
        }
    }

    /// Stores `value`, and gives it as stored.
    pub fn write(&mut self, location: &Location<'a>, value: Operand) -> Operand {
        match location {
            Location::Variable(variable, local) => {
                let value = self.convert(&self.function.locals[*local].ty, value);
                self.set(*variable, value);
                self.mark(Mark::Value(*local), value);
                value
            }
            Location::Memory(memory) => {
                let converted = self.convert(memory.ty, value);
                let stored = if *memory.ty == Type::Bool { converted } else { value };
                self.emit(
                    Op::Store(memory.access(memory.ty.scalar())),
                    &[memory.address, stored],
                    0,
                );
                converted
            }
            Location::Register(register) => {
                self.write_register(*register, Operand::Const(-1), value);
                value
            }
            Location::Special(index) => {
                self.emit(Op::WriteSpecial, &[*index, value], 0);
                value
            }
            Location::Bits(base, field) => self.write_field(base, *field, value),
        }
    }

    fn write_register(&mut self, register: Register, mask: Operand, value: Operand) {
        self.operate(Operation::Write(register), Op::Write(register), &[mask, value], false);
    }

    fn write_field(&mut self, base: &Location<'a>, field: Field, value: Operand) -> Operand {
        let value = self.binary(BinaryOp::And, value, field.ones);
        let oriented = self.orient(field, value);
        let bits = self.binary(BinaryOp::Shl, oriented, field.shift);
        let mask = self.binary(BinaryOp::Shl, field.ones, field.shift);
        if let Location::Register(register) = base {
            self.write_register(*register, mask, bits);
        } else {
            let old = self.read(base);
            let others = self.binary(BinaryOp::Xor, mask, -1);
            let kept = self.binary(BinaryOp::And, old, others);
            let new = self.binary(BinaryOp::Or, kept, bits);
            self.write(base, new);
        }
        value
    }

    pub fn copy(&mut self, to: &'a Place, from: &'a Place) {
        let (from, to) = (self.memory(from), self.memory(to));
        let (size, step) = (self.program.size_of(to.ty), self.program.alignment_of(to.ty));
        if size > SHORT_COPY * step {
            self.builtin(Builtin::MoveBytes, &[to.address, from.address, (size as i32).into()]);
            return;
        }
        let piece = [Type::U8, Type::U16].get(step as usize - 1).and_then(Type::scalar);
        let mut pieces: Vec<(i32, Operand)> = Vec::new();
        for offset in (0..size as i32).step_by(step as usize) {
            let address = self.binary(BinaryOp::Add, from.address, offset);
            pieces.push((offset, self.compute(Op::Load(from.access(piece)), &[address])));
        }
        for (offset, value) in pieces {
            let address = self.binary(BinaryOp::Add, to.address, offset);
            self.emit(Op::Store(to.access(piece)), &[address, value], 0);
        }
    }
}
