//! Alias analysis: the optimizer's one answer to "may these accesses overlap?".
//!
//! It builds on the pass `addresses`, which writes into each access the data that it must be in, and
//! marks as *exposed* the data that other accesses may reach. A [`Footprint`] sums up many accesses,
//! such as a loop's or a function's. An [`Extent`] adds the bytes that one access touches.

use cranelift_entity::SecondaryMap;
use retrocc_flow::analysis::{CallGraph, Definitions, FuncRanges, Range};
use retrocc_flow::{Access, BlockId, DataId, Func, FuncId, Inst, Op, Operand, Unit};
use retrocc_ir::{BinaryOp, Space};

use crate::analysis::AllData;
use crate::analysis::wrapping::{access_distance, are_plain_offsets};

/// A set of data that may hold more than was put in.
#[derive(Clone, Copy, Debug, Default)]
pub struct Footprint {
    /// One bit for each data, by its number modulo 128.
    named: u128,
    names_exposed: bool,
    /// Whether it holds all exposed data.
    is_open: bool,
}

impl Footprint {
    const EXPOSED: Footprint = Footprint { named: 0, names_exposed: true, is_open: true };

    pub fn of(access: Access, data: &AllData) -> Footprint {
        match access.data {
            Some(id) => Footprint {
                named: 1 << (id.as_u32() % u128::BITS),
                names_exposed: data[id].is_exposed,
                is_open: false,
            },
            None if access.space.is_some() => Footprint::default(),
            None => Footprint::EXPOSED,
        }
    }

    pub fn add(&mut self, other: Footprint) {
        self.named |= other.named;
        self.names_exposed |= other.names_exposed;
        self.is_open |= other.is_open;
    }

    pub fn overlaps(self, other: Footprint) -> bool {
        self.named & other.named != 0
            || self.is_open && other.names_exposed
            || other.is_open && self.names_exposed
    }
}

/// What each function may write, its callees included.
pub struct Writes {
    by_func: SecondaryMap<FuncId, Footprint>,
}

impl Writes {
    pub fn new(unit: &Unit, graph: &CallGraph) -> Writes {
        let mut writes = Writes { by_func: SecondaryMap::new() };
        for group in graph.groups() {
            let mut all = Footprint::default();
            for &id in group {
                unit.funcs[id].insts().for_each(|inst| all.add(writes.of(inst, &unit.data)));
                graph.callees(id).iter().for_each(|&callee| all.add(writes.by_func[callee]));
            }
            group.iter().for_each(|&id| writes.by_func[id] = all);
        }
        writes
    }

    pub fn of(&self, inst: &Inst, data: &AllData) -> Footprint {
        let mut written = match inst.op {
            Op::Store(access) => Footprint::of(access, data),
            _ if inst.op.effects().changes_memory() => Footprint::EXPOSED,
            _ => Footprint::default(),
        };
        inst.op.callees().iter().for_each(|&callee| written.add(self.by_func[callee]));
        written
    }

    pub fn of_blocks(&self, func: &Func, blocks: &[BlockId], data: &AllData) -> Footprint {
        let mut written = Footprint::default();
        blocks
            .iter()
            .flat_map(|&block| &func.blocks[block].insts)
            .for_each(|inst| written.add(self.of(inst, data)));
        written
    }
}

/// The part of an address that is not a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Base {
    space: Option<Space>,
    start: Option<DataId>,
    index: Option<Operand>,
}

/// The bytes that a load or store touches, as exactly as is known.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub footprint: Footprint,
    data: Option<DataId>,
    /// Its address is this plus `offset`.
    base: Base,
    offset: i64,
    pub size: i64,
    /// It stays between these offsets in `data`.
    low: i64,
    end: i64,
}

/// What is needed to find the extents of one function's accesses.
pub struct Extents<'a> {
    pub definitions: Definitions,
    pub ranges: &'a FuncRanges,
    pub data: &'a AllData,
}

impl Extents<'_> {
    pub fn of(&self, func: &Func, block: BlockId, access: Access, address: Operand) -> Extent {
        let size = i64::from(access.scalar.width.bytes());
        let (index, fixed) = match self.definitions.binary(func, address) {
            Some((BinaryOp::Add, index, fixed @ (Operand::Const(_) | Operand::Address(..)))) => {
                (Some(index), fixed)
            }
            _ if address.data().is_some() => (None, address),
            _ => (Some(address), Operand::Const(0)),
        };
        let (start, offset) = match fixed {
            Operand::Address(data, offset) => (Some(data), i64::from(offset)),
            _ => (None, fixed.constant().map_or(0, i64::from)),
        };
        let range = index.map_or(Range::exactly(0), |index| self.ranges.at(index, block));
        let (low, high) = (offset + i64::from(range.low), offset + i64::from(range.high));
        let is_bounded = start == access.data
            && start.is_some_and(|id| are_plain_offsets(low, high, &self.data[id]));
        Extent {
            footprint: Footprint::of(access, self.data),
            data: access.data,
            base: Base { space: access.space, start, index },
            offset,
            size,
            low: if is_bounded { low } else { i64::MIN },
            end: if is_bounded { high + size } else { i64::MAX },
        }
    }
}

impl Extent {
    pub fn is_same(&self, other: &Extent) -> bool {
        (self.base, self.offset, self.size) == (other.base, other.offset, other.size)
    }

    /// What holds of the same place on two ways, each of which may know other bounds of its index.
    pub fn join(self, other: &Extent) -> Extent {
        Extent { low: self.low.min(other.low), end: self.end.max(other.end), ..self }
    }

    pub fn overlaps(&self, other: &Extent) -> bool {
        match (self.data, other.data) {
            _ if self.base == other.base => {
                let distance = access_distance(other.offset - self.offset);
                -other.size < distance && distance < self.size
            }
            (Some(a), Some(b)) => a == b && self.low < other.end && other.low < self.end,
            _ => self.footprint.overlaps(other.footprint),
        }
    }
}
