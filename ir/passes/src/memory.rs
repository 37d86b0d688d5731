//! Removes loads whose value is already at hand, and stores that are overwritten unseen.

use cranelift_entity::SecondaryMap;
use retrocc_flow::analysis::{Cfg, Definitions, Loops, Ranges};
use retrocc_flow::{BlockId, Func, Inst, Op, Operand, Unit};
use retrocc_ir::Scalar;

use crate::footprint::{Extent, Extents, Writes};
use crate::{Tuning, improve_each};

/// The most places whose content is remembered at once.
const MEMORY_LIMIT: usize = 24;

/// A place in memory, and a value whose low bytes it holds.
#[derive(Clone, Copy)]
struct Content {
    extent: Extent,
    value: Operand,
    /// How the value was extended, if it was loaded.
    loaded_as: Option<Scalar>,
}

pub fn run(unit: &mut Unit, tuning: &Tuning) {
    let (writes, ranges) = (Writes::new(unit), Ranges::new(unit, tuning.address_end));
    improve_each(unit, tuning, |id, func, data| {
        let extents = Extents { definitions: Definitions::new(func), ranges: ranges.of(id), data };
        reuse_loads(func, &extents, &writes) | drop_overwritten(func, &extents)
    });
}

fn reuse_loads(func: &mut Func, extents: &Extents<'_>, writes: &Writes) -> bool {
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
        let mut known: Vec<Content> =
            ways_in.first().map_or(Vec::new(), |way| at_end[way.0].clone());
        known.retain(|content| {
            let is_alike = |other: &Content| {
                other.extent.is_same(&content.extent) && other.value == content.value
            };
            ways_in.iter().all(|way| at_end[way.0].iter().any(is_alike))
        });
        if let Some(inner) = natural {
            let written = writes.of_blocks(func, &inner.blocks, extents.data);
            known.retain(|content| !content.extent.footprint.overlaps(written));
        }
        for index in 0..func.blocks[block].insts.len() {
            let inst = &func.blocks[block].insts[index];
            let extent =
                inst.op.access().map(|access| extents.of(func, block, access, inst.args[0]));
            match (&inst.op, extent) {
                (&Op::Load(access), Some(extent)) if !access.is_ordered => {
                    let result = inst.results[0];
                    let Some(content) =
                        known.iter().find(|content| content.extent.is_same(&extent))
                    else {
                        known.push(Content {
                            extent,
                            value: result.into(),
                            loaded_as: Some(access.scalar),
                        });
                        continue;
                    };
                    func.blocks[block].insts[index] = match content.loaded_as == Some(access.scalar)
                    {
                        true => Inst::new(Op::Copy, &[content.value], &[result], inst.span),
                        false => Inst::convert(access.scalar, content.value, result, inst.span),
                    };
                    changed = true;
                }
                (&Op::Store(access), Some(extent)) => {
                    known.retain(|content| !content.extent.overlaps(&extent));
                    known.extend((!access.is_ordered).then_some(Content {
                        extent,
                        value: inst.args[1],
                        loaded_as: None,
                    }));
                }
                // A value that is kept across a call costs more than loading it again.
                (Op::Call(_), _) => known.retain(|content| {
                    content.value.value().is_none()
                        && !content.extent.footprint.overlaps(writes.of(inst, extents.data))
                }),
                _ => known.retain(|content| {
                    !content.extent.footprint.overlaps(writes.of(inst, extents.data))
                }),
            }
            known.drain(..known.len().saturating_sub(MEMORY_LIMIT));
        }
        known.drain(..known.len().saturating_sub(MEMORY_LIMIT));
        at_end[block] = known;
    }
    changed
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
        dead.extend(needed.contains(&false).then_some((id, needed)));
    }
    dead.iter()
        .for_each(|(id, needed)| crate::dead_code::keep_where(&mut func.blocks[*id].insts, needed));
    !dead.is_empty()
}
