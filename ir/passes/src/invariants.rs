//! Moves what is the same in every pass of a loop to before the loop.

use cranelift_entity::SecondaryMap;
use retrocc_flow::analysis::{CallGraph, Cfg, Loops};
use retrocc_flow::{Block, BlockId, Edge, Exit, ExitKind, Func, Inst, Op, Operand, Unit, Value};

use crate::footprint::{Footprint, Writes};
use crate::{AllData, Tuning, improve_each};

pub fn run(unit: &mut Unit, tuning: &Tuning) {
    let (writes, graph) = (Writes::new(unit), CallGraph::new(unit));
    improve_each(unit, tuning, |id, func, data| {
        hoist(func, graph.is_recursive(id), data, &writes, tuning)
    });
}

/// Gives each loop one entry, from a block that only jumps to it; and one back edge.
pub fn add_preheaders(func: &mut Func) {
    for each in Loops::new(&Cfg::new(func)).list {
        let is_ready =
            each.entries.len() == 1 && func.blocks[each.entries[0].0].exit.kind == ExitKind::Jump;
        if !is_ready {
            gather(func, each.header, &each.entries);
        }
        if each.back_edges.len() > 1 {
            gather(func, each.header, &each.back_edges);
        }
    }
}

/// Leads some edges into `header` through one new block.
pub fn gather(func: &mut Func, header: BlockId, edges: &[(BlockId, usize)]) {
    if let &[(from, edge)] = edges {
        func.split_edge(from, edge);
        return;
    }
    let params: Vec<Value> = func.blocks[header]
        .params
        .clone()
        .into_iter()
        .map(|param| func.value_like(param))
        .collect();
    let onward = Edge { to: header, args: params.iter().map(|&param| param.into()).collect() };
    let span = func.blocks[edges[0].0].exit.span;
    let block = func.blocks.push(Block { params, ..Block::ending_in(Exit::jump(onward, span)) });
    edges.iter().for_each(|&(from, edge)| func.blocks[from].exit.edges[edge].to = block);
}

fn hoist(
    func: &mut Func,
    is_recursive: bool,
    data: &AllData,
    writes: &Writes,
    tuning: &Tuning,
) -> bool {
    add_preheaders(func);
    let cfg = Cfg::new(func);
    let loops = Loops::new(&cfg);
    let mut homes: SecondaryMap<Value, BlockId> = SecondaryMap::with_default(Func::ENTRY);
    for (id, block) in &func.blocks {
        block.definitions().for_each(|value| homes[value] = id);
    }
    for each in &loops.list {
        let preheader = each.entries[0].0;
        let written = writes.of_blocks(func, &each.blocks, data);
        let exits = loops.exits(func, each);
        let has_calls = each
            .blocks
            .iter()
            .flat_map(|&block| &func.blocks[block].insts)
            .any(|inst| matches!(inst.op, Op::Call(_)));
        // Each hoisted value holds a register for the whole loop, and is saved around each recursive call.
        let mut room = if has_calls {
            u32::from(!is_recursive) * tuning.register_room / 24
        } else {
            tuning.register_room / 4
        };
        for block in loops.own_blocks(each) {
            let runs_always = cfg.dominates(block, each.back_edges[0].0);
            let runs_first = runs_always
                && exits.iter().take(16).all(|exit| cfg.dominates(block, exit.0))
                && exits.len() <= 16;
            let moved: Vec<Inst> = func.blocks[block]
                .insts
                .extract_if(.., |inst| {
                    let is_outside = |arg: &Operand| {
                        arg.value().is_none_or(|value| !loops.contains(each, homes[value]))
                    };
                    let may_move = match inst.op {
                        Op::Load(access) => {
                            !access.is_ordered
                                && runs_first
                                && !has_calls
                                && !Footprint::of(access, data).overlaps(written)
                        }
                        _ => {
                            inst.op.is_pure()
                                && (runs_always || !tuning.is_narrow() && is_cheap(inst))
                        }
                    };
                    let moves = may_move && room > 0 && inst.args.iter().all(is_outside);
                    if moves {
                        room -= 1;
                        inst.results.iter().for_each(|&result| homes[result] = preheader);
                    }
                    moves
                })
                .collect();
            func.blocks[preheader].insts.extend(moved);
        }
    }
    !loops.list.is_empty()
}

fn is_cheap(inst: &Inst) -> bool {
    use retrocc_ir::BinaryOp::*;
    matches!(inst.op, Op::Binary(Add | Sub | And | Or | Xor | Shl | Shr | Sar))
}
