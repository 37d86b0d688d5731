//! Redundant load and dead store elimination, the pass `memory`: removes loads whose value is already
//! at hand, and stores that are overwritten unseen.
//!
//! ```text
//! store x, 1
//! store x, a     =>    store x, a
//! b = load x           b = a
//! ```

use cranelift_entity::{EntitySet, SecondaryMap};
use retrocc_flow::analysis::{Cfg, Definitions, Loops};
use retrocc_flow::{BlockId, Func, Inst, Op, Operand, Value};
use retrocc_ir::Scalar;

use crate::analysis::alias::{Extent, Extents, Writes};
use crate::cleanup::dead_code;
use crate::edit::keep_where;
use crate::optimizer::Optimizer;

/// The most places whose content is remembered at once.
const MEMORY_LIMIT: usize = 24;
/// The most ways into a join that each pass a value for a place.
const WAY_LIMIT: usize = 4;

/// A place in memory, and a value whose low bytes it holds.
#[derive(Clone, Copy)]
struct Content {
    extent: Extent,
    value: Operand,
    /// How the value was extended, if it was loaded.
    loaded_as: Option<Scalar>,
}

impl Content {
    /// What gives the result of a load from this place.
    fn instead_of(&self, load: &Inst, scalar: Scalar) -> Inst {
        if self.loaded_as == Some(scalar) {
            Inst::new(Op::Copy, &[self.value], &load.results, load.span)
        } else {
            Inst::convert(scalar, self.value, load.results[0], load.span)
        }
    }
}

pub fn run(optimizer: &mut Optimizer<'_>) {
    run_within(optimizer, u32::MAX);
}

/// The same, with no more than `room` bytes of memory remembered at once. A value that has to wait
/// outside the registers costs more than its load did.
pub fn run_within(optimizer: &mut Optimizer<'_>, room: u32) {
    let (writes, ranges) = (optimizer.writes(), optimizer.local_ranges());
    let is_narrow = optimizer.tuning.is_narrow();
    optimizer.improve_each(|id, func, data| {
        let extents = Extents { definitions: Definitions::new(func), ranges: ranges.of(id), data };
        let kept = if is_narrow { pointers(func) } else { EntitySet::new() };
        let changed =
            reuse_loads(func, &extents, &writes, &kept, room) | drop_overwritten(func, &extents);
        if !changed {
            // Joins have gained parameters that no load asked for.
            dead_code::run(func);
        }
        changed
    });
}

/// The values that are followed. One that is loaded again is no longer known to have 16 bits.
fn pointers(func: &Func) -> EntitySet<Value> {
    let mut pointers = EntitySet::new();
    let accesses = func.insts().filter(|inst| inst.op.access().is_some());
    pointers.extend(accesses.filter_map(|inst| inst.args[0].value()));
    pointers
}

/// Only the values in `kept` are worth keeping across a call.
fn reuse_loads(
    func: &mut Func,
    extents: &Extents<'_>,
    writes: &Writes,
    kept: &EntitySet<Value>,
    room: u32,
) -> bool {
    let cfg = Cfg::new(func);
    let loops = Loops::new(&cfg);
    let mut at_end: SecondaryMap<BlockId, Vec<Content>> = SecondaryMap::new();
    let mut changed = false;
    for &block in cfg.order() {
        let natural = loops
            .around(block)
            .next()
            .map(|index| &loops.list[index])
            .filter(|inner| inner.header == block);
        let ways_in = natural.map_or(cfg.predecessors(block), |inner| &inner.entries);
        let mut known = meet(func, block, ways_in, &at_end, natural.is_none());
        if let Some(inner) = natural {
            let written = writes.of_blocks(func, &inner.blocks, extents.data);
            known.retain(|content| !content.extent.footprint.overlaps(written));
        }
        for index in 0..func.blocks[block].insts.len() {
            let inst = &func.blocks[block].insts[index];
            match inst.op {
                Op::Load(access) if !access.is_ordered => {
                    let extent = extents.of(func, block, access, inst.args[0]);
                    let Some(content) = known.iter().find(|it| it.extent.is_same(&extent)) else {
                        let (value, loaded_as) = (inst.results[0].into(), Some(access.scalar));
                        known.push(Content { extent, value, loaded_as });
                        continue;
                    };
                    func.blocks[block].insts[index] = content.instead_of(inst, access.scalar);
                    changed = true;
                }
                Op::Store(access) => {
                    let extent = extents.of(func, block, access, inst.args[0]);
                    known.retain(|content| !content.extent.overlaps(&extent));
                    if !access.is_ordered {
                        known.push(Content { extent, value: inst.args[1], loaded_as: None });
                    }
                }
                _ => {
                    let written = writes.of(inst, extents.data);
                    known.retain(|content| !content.extent.footprint.overlaps(written));
                    if matches!(inst.op, Op::Call(_)) {
                        known
                            .retain(|it| it.value.value().is_none_or(|value| kept.contains(value)));
                    }
                }
            }
            forget_oldest(&mut known, room);
        }
        forget_oldest(&mut known, room);
        at_end[block] = known;
    }
    changed
}

fn forget_oldest(known: &mut Vec<Content>, room: u32) {
    let mut bytes = 0;
    let fits = |content: &&Content| {
        bytes += content.extent.size;
        bytes <= room.into()
    };
    let count = known.iter().rev().take(MEMORY_LIMIT).take_while(fits).count();
    known.drain(..known.len() - count);
}

/// What is known on all the ways into a block. Where they know different values for a place, a new
/// parameter of a join takes them; it goes again if no load asks for it.
fn meet(
    func: &mut Func,
    block: BlockId,
    ways: &[(BlockId, usize)],
    at_end: &SecondaryMap<BlockId, Vec<Content>>,
    is_join: bool,
) -> Vec<Content> {
    let Some(&(first, _)) = ways.first() else { return Vec::new() };
    let merged = |content: &Content| {
        let along = |&(from, _): &(BlockId, usize)| {
            at_end[from].iter().find(|other| other.extent.is_same(&content.extent))
        };
        let all: Vec<&Content> = ways.iter().map(along).collect::<Option<_>>()?;
        let is_loaded_alike = all.iter().all(|other| other.loaded_as == content.loaded_as);
        let mut merged = Content {
            extent: all.iter().fold(content.extent, |extent, other| extent.join(&other.extent)),
            loaded_as: if is_loaded_alike { content.loaded_as } else { None },
            ..*content
        };
        if all.iter().any(|other| other.value != content.value) {
            if !is_join || ways.len() > WAY_LIMIT {
                return None;
            }
            let param = func.new_value();
            func.blocks[block].params.push(param);
            for (&(from, edge), brought) in ways.iter().zip(all) {
                func.blocks[from].exit.edges[edge].args.push(brought.value);
            }
            merged.value = param.into();
        }
        Some(merged)
    };
    at_end[first].iter().filter_map(merged).collect()
}

fn drop_overwritten(func: &mut Func, extents: &Extents<'_>) -> bool {
    let mut dead: Vec<(BlockId, Vec<bool>)> = Vec::new();
    for (id, block) in &func.blocks {
        let mut overwritten: Vec<Extent> = Vec::new();
        let mut needed = vec![true; block.insts.len()];
        for (index, inst) in block.insts.iter().enumerate().rev() {
            let plain = inst.op.access().filter(|access| !access.is_ordered);
            match (&inst.op, plain.map(|access| extents.of(func, id, access, inst.args[0]))) {
                (Op::Store(_), Some(extent))
                    if overwritten.iter().any(|later| later.is_same(&extent)) =>
                {
                    needed[index] = false
                }
                (Op::Store(_), Some(extent)) => {
                    overwritten.insert(0, extent);
                    overwritten.truncate(MEMORY_LIMIT);
                }
                (_, Some(extent)) => overwritten.retain(|later| !later.overlaps(&extent)),
                (op, None) if op.is_pure() => {}
                _ => overwritten.clear(),
            }
        }
        if needed.contains(&false) {
            dead.push((id, needed));
        }
    }
    dead.iter().for_each(|(id, needed)| keep_where(&mut func.blocks[*id].insts, needed));
    !dead.is_empty()
}
