//! The ranges within one function, and what its branches say about them.

use cranelift_entity::SecondaryMap;
use retrocc_ir::BinaryOp;
use smallvec::SmallVec;

use super::Depth;
use super::accesses::Accesses;
use super::cell::Cell;
use super::facts::{self, Fact};
use crate::analysis::{Cfg, Loops, Range};
use crate::{BlockId, DataId, DataKind, ExitKind, Func, Operand, Unit, Value};

/// The most conditions that are remembered for one value.
const CONDITION_LIMIT: usize = 12;
/// After so many changes at the head of a loop, nothing more is assumed of its parameters. Where
/// variables pass their values along, news takes an iteration for each.
const CHANGE_LIMIT: u32 = 100;

/// The ranges of one function. They stay true while its values keep their meaning.
#[derive(Debug)]
pub struct FuncRanges {
    cfg: Cfg,
    /// The blocks, each loop in one piece; and the position of each there.
    pub(super) order: Vec<BlockId>,
    pub(super) positions: SecondaryMap<BlockId, usize>,
    /// What it had been told by other functions when it was last solved.
    pub(super) inputs: Option<Vec<Option<Range>>>,
    /// Whether the last round of shrinking changed nothing here.
    pub(super) is_settled: bool,
    /// Whether a bound that moves goes far out at once, and is left for shrinking to take back.
    is_hasty: bool,
    pub(super) values: SecondaryMap<Value, Cell>,
    value_count: usize,
    bounds: SecondaryMap<Value, Option<Range>>,
    /// The comparisons with each value that hold in a block, and in all that it dominates.
    conditions: SecondaryMap<Value, Vec<(BlockId, Fact)>>,
    accesses: Accesses,
    /// The numbers that each value is compared with.
    pub(super) limits: SecondaryMap<Value, Vec<i32>>,
    /// How often what enters each block has grown.
    changes: SecondaryMap<BlockId, u32>,
    pub(super) reached: SecondaryMap<BlockId, bool>,
    addresses: rustc_hash::FxHashMap<DataId, (Range, u32)>,
}

impl FuncRanges {
    pub(super) fn new(unit: &Unit, func: &Func, address_end: u32, depth: Depth) -> FuncRanges {
        let address = |id: DataId| {
            let data = &unit.data[id];
            let size = if matches!(data.kind, DataKind::Stack(_)) { 0 } else { data.size };
            // A chip with short pointers has a stack of bytes, where a frame may start anywhere.
            let is_aligned = depth < Depth::Pointers || data.kind != DataKind::Frame;
            let zeros = if is_aligned { data.alignment - 1 } else { 0 };
            (id, (Range::between(1, address_end.into()).with_zeros(zeros), size))
        };
        let cfg = Cfg::new(func);
        let order = Loops::new(&cfg).layout(&cfg);
        let mut ranges = FuncRanges {
            positions: order
                .iter()
                .enumerate()
                .map(|(position, &block)| (block, position))
                .collect(),
            order,
            cfg,
            inputs: None,
            is_settled: false,
            is_hasty: depth == Depth::Functions,
            values: func.value_table(),
            value_count: func.values.len(),
            bounds: SecondaryMap::new(),
            conditions: SecondaryMap::new(),
            accesses: Accesses::default(),
            limits: SecondaryMap::new(),
            changes: SecondaryMap::new(),
            reached: SecondaryMap::new(),
            addresses: func.operands().filter_map(Operand::data).map(address).collect(),
        };
        ranges.reached[Func::ENTRY] = true;
        func.bounds.iter().for_each(|&(value, range)| ranges.bounds[value] = Some(range));
        for block in func.blocks.values() {
            for (index, next) in block.successors().enumerate() {
                for (subject, fact) in facts::along(block, index) {
                    ranges.note(next, subject, fact);
                }
            }
        }
        ranges
    }

    fn note(&mut self, block: BlockId, subject: Operand, fact: Fact) {
        let Some(value) = subject.value() else { return };
        if self.limits[value].len() < CONDITION_LIMIT {
            self.limits[value].extend(fact.limit());
        }
        if self.cfg.predecessors(block).len() == 1 && self.conditions[value].len() < CONDITION_LIMIT
        {
            self.conditions[value].push((block, fact));
        }
    }

    pub(super) fn note_accesses(&mut self, unit: &Unit, func: &Func, address_end: u32) {
        self.accesses = Accesses::new(unit, func, &self.cfg, address_end);
        for (pointer, limits) in self.accesses.limits() {
            self.limits[pointer].extend(limits);
        }
    }

    pub(super) fn bounded(&self, value: Value, range: Range) -> Range {
        self.bounds[value].and_then(|bound| bound.meet(range)).unwrap_or(range)
    }

    /// Takes in what the edges into a block bring, and tells whether anything changed.
    pub(super) fn enter(&mut self, func: &Func, block: BlockId, is_shrinking: bool) -> bool {
        // While ranges grow, a block that is reached stays so.
        let is_done = !is_shrinking && self.reached[block] && func.blocks[block].params.is_empty();
        if block == Func::ENTRY || is_done {
            return false;
        }
        let edges: SmallVec<[(BlockId, usize); 4]> = self
            .cfg
            .predecessors(block)
            .iter()
            .copied()
            .filter(|&(from, edge)| self.can_take(func, from, edge))
            .collect();
        let was_reached = self.reached[block];
        self.reached[block] = !edges.is_empty() || was_reached && !is_shrinking;
        let mut changed = self.reached[block] != was_reached;
        let is_header = self.cfg.is_header(block);
        let gives_up = is_header && !is_shrinking && self.changes[block] > CHANGE_LIMIT;
        for (index, &param) in func.blocks[block].params.iter().enumerate() {
            let passed =
                |&(from, edge): &(BlockId, usize)| func.blocks[from].exit.edges[edge].args[index];
            let brought = edges
                .iter()
                .filter_map(|way| self.known_along(func, passed(way), *way))
                .reduce(Range::join);
            let brought = if gives_up { Some(Range::ANY) } else { brought };
            let Some(brought) = brought.map(|range| self.bounded(param, range)) else { continue };
            let mut cell = self.values[param];
            if is_shrinking {
                cell.range = Some(brought);
            } else if self.is_hasty && is_header {
                changed |= cell.leap(brought);
            } else {
                let compared = edges.iter().filter_map(|way| passed(way).value()).chain([param]);
                changed |=
                    cell.grow(brought, compared.flat_map(|value| &self.limits[value]).copied());
                cell.growths *= u8::from(is_header);
            }
            self.values[param] = cell;
        }
        self.changes[block] += u32::from(changed);
        changed
    }

    /// Whether an edge can be taken.
    pub fn can_take(&self, func: &Func, from: BlockId, edge: usize) -> bool {
        let exit = &func.blocks[from].exit;
        let is_possible = || match (&exit.kind, exit.condition(edge)) {
            (_, Some((op, a, b))) => self.known_at(a, from)?.given(op, self.known_at(b, from)?),
            (ExitKind::Switch(cases), _) => {
                let range = self.known_at(exit.args[0], from)?;
                let inside =
                    || cases.iter().filter(|&case| (range.low..=range.high).contains(case)).count();
                match cases.get(edge) {
                    Some(&case) if case as u32 & range.zeros != 0 => None,
                    Some(&case) => range.meet(Range::exactly(case)),
                    None => Some(range)
                        .filter(|range| inside() <= range.low.abs_diff(range.high) as usize),
                }
            }
            _ => Some(Range::ANY),
        };
        self.reached[from] && is_possible().is_some()
    }

    fn known(&self, operand: Operand) -> Option<Range> {
        match operand {
            Operand::Value(value) if (value.as_u32() as usize) < self.value_count => {
                self.values[value].range
            }
            Operand::Const(number) => Some(Range::exactly(number)),
            Operand::Address(data, offset) => {
                Some(self.addresses.get(&data).map_or(Range::ANY, |&(start, size)| {
                    let moved = Range::binary(BinaryOp::Add, start, Range::exactly(offset));
                    let is_inside = offset as u32 <= size;
                    match moved.meet(Range::between(1, i64::from(start.high) + 3)) {
                        Some(in_memory) if is_inside => in_memory,
                        _ => moved,
                    }
                }))
            }
            Operand::Entry(_) | Operand::StackBytes(_) => Some(Range::between(0, i32::MAX.into())),
            Operand::Value(_) => Some(Range::ANY),
        }
    }

    pub(super) fn known_at(&self, operand: Operand, block: BlockId) -> Option<Range> {
        let mut range = self.known(operand)?;
        let Some(value) = operand.value() else { return Some(range) };
        for &(start, fact) in &self.conditions[value] {
            if self.cfg.dominates(start, block) {
                range = fact.narrow(range, self.known(fact.other)?)?;
            }
        }
        Some(self.accesses.narrow(value, range, block, &self.cfg))
    }

    fn known_along(
        &self,
        func: &Func,
        operand: Operand,
        (from, edge): (BlockId, usize),
    ) -> Option<Range> {
        let (block, known) = (&func.blocks[from], self.known_at(operand, from)?);
        let Some(value) = operand.value() else { return Some(known) };
        let known = self.accesses.narrow_after(value, known, from);
        if block.exit.edges.len() == 1 {
            return Some(known);
        }
        let facts = facts::along(block, edge);
        let given = |subject: Operand, known: Range| {
            let mut about = facts.iter().filter(|(about, _)| *about == subject);
            about.try_fold(known, |range, (_, fact)| {
                fact.narrow(range, self.known_at(fact.other, from)?)
            })
        };
        let range = given(operand, known)?;
        // A loop may test its counter, and pass on the counter's next value.
        match facts::made_in(block, operand) {
            Some((BinaryOp::Add, counter, Operand::Const(step))) => {
                let before = given(counter, self.known_at(counter, from)?)?;
                range.meet(Range::binary(BinaryOp::Add, before, Range::exactly(step)))
            }
            _ => Some(range),
        }
    }

    /// What an operand may be, anywhere.
    pub fn of(&self, operand: Operand) -> Range {
        self.known(operand).unwrap_or(Range::ANY)
    }

    /// What an operand may be in a block, given the branches that lead there.
    pub fn at(&self, operand: Operand, block: BlockId) -> Range {
        self.known_at(operand, block).unwrap_or_else(|| self.of(operand))
    }
}
