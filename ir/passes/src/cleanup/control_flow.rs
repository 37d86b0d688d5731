//! Control flow simplification: settles branches that can go only one way, skips empty blocks,
//! removes parameters that have only one value or that of another, and joins blocks that follow
//! each other.
//!
//! ```text
//! b0: if 1 < 2: b1(x), b2()
//! b1(y): return y              =>    b0: return x
//! ```
//!
//! Afterwards the blocks are numbered in reverse postorder, and all can be reached.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use retrocc_flow::analysis::Cfg;
use retrocc_flow::{Block, BlockId, Edge, Exit, ExitKind, Func, Operand, Value};

use crate::cleanup::dead_code;
use crate::edit::keep_where;
use crate::edit::replacements::Replacements;

/// How many parameters each one is compared with.
const TWIN_REACH: usize = 8;

/// The clean-up that every function gets, at every level.
pub fn tidy(func: &mut Func) {
    run(func);
    while dead_code::run(func) && run(func) {}
}

/// Returns whether anything changed.
pub fn run(func: &mut Func) -> bool {
    let mut changed = false;
    loop {
        let mut again = skip_empty_blocks(func);
        func.blocks.values_mut().for_each(|block| again |= settle(&mut block.exit));
        let cfg = Cfg::new(func);
        let mut replacements = Replacements::default();
        remove_needless_params(func, &cfg, &mut replacements);
        again |= join_blocks(func, &cfg);
        again |= replacements.apply(func);
        changed |= again || cfg.order().len() < func.blocks.len();
        if !again {
            renumber(func, cfg.order());
            return changed;
        }
    }
}

fn settle(exit: &mut Exit) -> bool {
    if exit.kind == ExitKind::Jump || exit.edges.is_empty() {
        return false;
    }
    let all_alike = exit.edges.iter().all(|edge| *edge == exit.edges[0]);
    if let Some(edge) = exit.taken(Operand::constant).or(all_alike.then_some(0)) {
        exit.settle(edge);
        return true;
    }
    let ExitKind::Switch(cases) = &mut exit.kind else { return false };
    let mut differs: Vec<bool> =
        exit.edges.iter().map(|edge| *edge != exit.edges[cases.len()]).collect();
    differs[cases.len()] = true;
    keep_where(cases, &differs);
    keep_where(&mut exit.edges, &differs);
    if let [only] = cases[..] {
        exit.kind = ExitKind::Branch(retrocc_ir::BinaryOp::Eq);
        exit.args.push(only.into());
    }
    false
}

/// Leads each edge past the blocks that only jump on.
fn skip_empty_blocks(func: &mut Func) -> bool {
    let mut uses: SecondaryMap<Value, usize> = func.value_table();
    func.operands().filter_map(Operand::value).for_each(|value| uses[value] += 1);
    let is_empty = |block: &Block| {
        let passed =
            |param: Value| block.operands().filter(|&operand| operand == param.into()).count();
        block.insts.is_empty()
            && block.exit.kind == ExitKind::Jump
            && block.params.iter().all(|&param| uses[param] == passed(param))
    };
    let mut can_skip: SecondaryMap<BlockId, bool> = SecondaryMap::new();
    let mut changed = false;
    // Backward, so that a chain of empty blocks is already short when an edge reaches it.
    for &id in Cfg::new(func).order().iter().rev() {
        let was_empty = is_empty(&func.blocks[id]);
        for index in 0..func.blocks[id].exit.edges.len() {
            let edge = &func.blocks[id].exit.edges[index];
            if !can_skip[edge.to] || func.blocks[edge.to].exit.edges[0].to == edge.to {
                continue;
            }
            let skipped = &func.blocks[edge.to];
            let passed_on = |&arg: &Operand| {
                skipped
                    .params
                    .iter()
                    .position(|&param| arg == param.into())
                    .map_or(arg, |index| edge.args[index])
            };
            let onward = &skipped.exit.edges[0];
            let edge = Edge { to: onward.to, args: onward.args.iter().map(passed_on).collect() };
            if let Some(label) = skipped.label.clone() {
                func.blocks[edge.to].label.get_or_insert(label);
            }
            func.blocks[id].exit.edges[index] = edge;
            changed = true;
        }
        can_skip[id] = was_empty;
    }
    changed
}

fn remove_needless_params(func: &mut Func, cfg: &Cfg, replacements: &mut Replacements) {
    for &id in &cfg.order()[1..] {
        if func.blocks[id].params.is_empty() {
            continue;
        }
        let mut needed = vec![true; func.blocks[id].params.len()];
        for (index, &param) in func.blocks[id].params.iter().enumerate() {
            let passed = |&(from, edge): &(BlockId, usize)| {
                replacements.resolve(func.blocks[from].exit.edges[edge].args[index])
            };
            let mut others =
                cfg.predecessors(id).iter().map(passed).filter(|&arg| arg != param.into());
            if let Some(only) = others.next().filter(|&first| others.all(|other| other == first)) {
                replacements.insert(param, only);
                needed[index] = false;
            } else if let Some(twin) = earlier_twin(func, cfg, id, index).filter(|&it| needed[it]) {
                replacements.insert(param, func.blocks[id].params[twin].into());
                needed[index] = false;
            }
        }
        keep_where(&mut func.blocks[id].params, &needed);
        for &(from, edge) in cfg.predecessors(id) {
            keep_where(&mut func.blocks[from].exit.edges[edge].args, &needed);
        }
    }
}

/// A parameter shortly before the one at `index`, to which every edge passes the same as to that.
fn earlier_twin(func: &Func, cfg: &Cfg, block: BlockId, index: usize) -> Option<usize> {
    (index.saturating_sub(TWIN_REACH)..index).find(|&earlier| {
        cfg.predecessors(block).iter().all(|&(from, edge)| {
            let args = &func.blocks[from].exit.edges[edge].args;
            args[earlier] == args[index]
        })
    })
}

fn join_blocks(func: &mut Func, cfg: &Cfg) -> bool {
    let mut changed = false;
    for &id in cfg.order() {
        while let Exit { kind: ExitKind::Jump, edges, .. } = &func.blocks[id].exit
            && let next = edges[0].to
            && cfg.predecessors(next).len() == 1
        {
            let next = std::mem::take(&mut func.blocks[next]);
            func.blocks[id].insts.extend(next.insts);
            func.blocks[id].exit = next.exit;
            changed = true;
        }
    }
    // What cannot be reached must not count as a use.
    for (_, block) in func.blocks.iter_mut().filter(|(id, _)| !cfg.is_reachable(*id)) {
        *block = Block::default();
    }
    changed
}

fn renumber(func: &mut Func, order: &[BlockId]) {
    let mut blocks: PrimaryMap<BlockId, Block> = PrimaryMap::with_capacity(order.len());
    let mut new_ids: SecondaryMap<BlockId, BlockId> = SecondaryMap::with_default(Func::ENTRY);
    for &id in order {
        new_ids[id] = blocks.push(std::mem::take(&mut func.blocks[id]));
    }
    blocks
        .values_mut()
        .flat_map(|block| &mut block.exit.edges)
        .for_each(|edge| edge.to = new_ids[edge.to]);
    func.blocks = blocks;
}
