//! What a load or store says about its pointer.
//!
//! An access reaches memory that the chip has, so the low 16 bits of its address are below the end
//! of that. If the address is known not to be a whole turn of 65,536 away, it is below the end
//! itself. So a pointer that is followed between its steps stays a 16-bit number, and so does an index.

use cranelift_entity::SecondaryMap;
use retrocc_ir::BinaryOp;

use crate::analysis::{Cfg, Range};
use crate::{BlockId, Func, Inst, Op, Operand, Unit, Value};

const FULL_TURN: i64 = 1 << 16;
/// How far a pointer usually is outside memory, between a step and the next access.
pub(super) const MARGIN: i32 = 256;
/// How far an index may be outside its array and still be computed in full. A loop reads one element
/// too many in `i < n && a[i]`, and even a wrong index should not make a loop endless.
const INDEX_SLACK: i64 = 1 << 14;
/// The most accesses that are remembered for one pointer.
const USE_LIMIT: usize = 12;

/// An access at a constant distance from a pointer.
#[derive(Clone, Copy, Debug)]
struct Use {
    block: BlockId,
    /// Whether it is sure to happen once the pointer is at hand in that block. A call before it may
    /// never come back, and then it proves something only for the blocks that follow.
    is_certain: bool,
    /// The least and the greatest pointer with which it stays in memory.
    low: i64,
    high: i64,
}

/// A value that is an index plus an address.
#[derive(Clone, Copy, Debug)]
struct Indexed {
    index: Value,
    /// How far the address is from the start of its data, and the size of that.
    added: i64,
    size: i64,
}

/// The accesses of a function, by the pointers that they start from.
#[derive(Debug, Default)]
pub(super) struct Accesses {
    /// For a value that is another plus a constant, those two.
    bases: SecondaryMap<Value, Option<(Value, i64)>>,
    indexes: SecondaryMap<Value, Option<Indexed>>,
    uses: SecondaryMap<Value, Vec<Use>>,
}

impl Accesses {
    /// For a chip with no memory from `address_end` on.
    pub fn new(unit: &Unit, func: &Func, cfg: &Cfg, address_end: u32) -> Accesses {
        let mut accesses = Accesses::default();
        for &block in cfg.order() {
            // The values since the last call of this block, if it has had one.
            let mut fresh: Option<Vec<Value>> = None;
            for inst in &func.blocks[block].insts {
                match (&inst.op, &inst.args[..]) {
                    (Op::Binary(BinaryOp::Add), &[Operand::Value(from), Operand::Const(step)]) => {
                        let (base, offset) = accesses.base(from);
                        let is_near = (-MARGIN..MARGIN).contains(&step);
                        accesses.bases[inst.results[0]] =
                            is_near.then_some((base, offset + i64::from(step)));
                    }
                    (
                        Op::Binary(BinaryOp::Add),
                        &[Operand::Value(index), Operand::Address(data, added)],
                    ) => {
                        let (added, size) = (added.into(), unit.data[data].size.into());
                        accesses.indexes[inst.results[0]] = Some(Indexed { index, added, size });
                    }
                    (Op::Load(_) | Op::Store(_), _) => {
                        accesses.note(block, inst, fresh.as_deref(), address_end)
                    }
                    (op, _) if !op.is_pure() => fresh = Some(Vec::new()),
                    _ => {}
                }
                fresh.iter_mut().for_each(|fresh| fresh.extend(&inst.results));
            }
        }
        accesses
    }

    fn base(&self, value: Value) -> (Value, i64) {
        self.bases[value].unwrap_or((value, 0))
    }

    fn note(&mut self, block: BlockId, inst: &Inst, fresh: Option<&[Value]>, address_end: u32) {
        // The chip's own addresses are ordered, and are in no data.
        let access = inst.op.access().filter(|it| !it.is_ordered || it.data.is_some());
        let (Some(access), Some(address)) = (access, inst.args[0].value()) else { return };
        let (lowest, highest) = (i64::from(access.data.is_some()), i64::from(address_end) - 1);
        let pointer = self.base(address);
        let indexed = self.indexes[pointer.0].map(|it| (self.base(it.index), it));
        let mut add = |(base, offset): (Value, i64), low: i64, high: i64| {
            let is_certain = fresh.is_none_or(|fresh| fresh.contains(&base));
            let uses = &mut self.uses[base];
            if uses.len() < USE_LIMIT && uses.last().is_none_or(|last| last.block != block) {
                uses.push(Use { block, is_certain, low: low - offset, high: high - offset });
            }
        };
        add(pointer, lowest, highest);
        if let Some(((base, offset), Indexed { added, size, .. })) = indexed {
            add((base, offset + added + pointer.1), -INDEX_SLACK, highest.min(size + INDEX_SLACK));
        }
    }

    /// The pointers that are followed, each with the bounds at which its range should stop growing.
    pub fn limits(&self) -> impl Iterator<Item = (Value, [i32; 2])> {
        self.uses.iter().filter_map(|(pointer, uses)| {
            let first = uses.first()?;
            Some((pointer, [first.low as i32 - MARGIN, first.high as i32 + MARGIN]))
        })
    }

    /// The part of a value's range that the accesses on the way through `block` allow.
    pub fn narrow(&self, value: Value, range: Range, block: BlockId, cfg: &Cfg) -> Range {
        self.allowed(value, range, |it| {
            cfg.dominates(it.block, block) && (it.is_certain || it.block != block)
        })
    }

    /// What is left of that at the end of `block`, where all its accesses have happened.
    pub fn narrow_after(&self, value: Value, range: Range, block: BlockId) -> Range {
        self.allowed(value, range, |it| it.block == block)
    }

    fn allowed(&self, value: Value, mut range: Range, holds: impl Fn(&Use) -> bool) -> Range {
        let (base, offset) = self.base(value);
        for access in self.uses[base].iter().filter(|it| holds(it)) {
            let (low, high) = (access.low + offset, access.high + offset);
            if range.is_within(Range::between(high + 1 - FULL_TURN, low - 1 + FULL_TURN)) {
                range = range.meet(Range::between(low, high)).unwrap_or(range);
            }
        }
        range
    }
}
