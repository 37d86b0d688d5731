//! Interprocedural constant propagation through memory: a variable that is only ever given one
//! constant, and that is never read before it has been, is that constant.
//!
//! ```text
//! start():  store pin, 13
//! blink():  p = load pin       =>    p = 13          if every way to `blink` passes `start`
//! ```

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use retrocc_flow::analysis::{CallGraph, Cfg, Definitions, FuncRanges};
use retrocc_flow::{BlockId, DataId, DataKind, Func, FuncId, Inst, Op, Operand, Unit};
use retrocc_ir::{BinaryOp, Sharing, Width};

use crate::optimizer::Optimizer;

/// Some bytes of a data: the address of the first, and how many.
type Cell = (Operand, u32);
/// Cells, by their positions in a list of at most 128.
type CellSet = u128;

fn cell_of(inst: &Inst) -> Option<Cell> {
    let width: Width = inst.op.access()?.scalar.width;
    inst.args[0].data().map(|_| (inst.args[0], width.bytes()))
}

pub fn run(optimizer: &mut Optimizer<'_>) {
    let values = only_values(optimizer);
    if values.is_empty() {
        return;
    }
    let cells: Vec<Cell> = values.keys().copied().take(CellSet::BITS as usize).collect();
    let early = read_before_set(optimizer.unit(), &optimizer.calls(), &cells);
    optimizer.improve_each(|_, func, _| {
        let mut changed = false;
        for inst in func.insts_mut() {
            if let (&Op::Load(access), Some(cell)) = (&inst.op, cell_of(inst))
                && cells.binary_search(&cell).is_ok_and(|position| early >> position & 1 == 0)
            {
                *inst = Inst::convert(access.scalar, values[&cell], inst.results[0], inst.span);
                changed = true;
            }
        }
        changed
    });
}

/// The cells that are read, and that every store gives one and the same constant.
fn only_values(optimizer: &Optimizer<'_>) -> BTreeMap<Cell, Operand> {
    let unit = optimizer.unit();
    let is_followed = |id: DataId| {
        let data = &unit.data[id];
        data.kind == DataKind::Static && !data.is_exposed && data.sharing != Sharing::Shared
    };
    let mut stored: BTreeMap<Cell, Option<Operand>> = BTreeMap::new();
    let mut loaded: Vec<Cell> = Vec::new();
    for inst in unit.funcs.values().flat_map(Func::insts) {
        match (&inst.op, cell_of(inst).filter(|(at, _)| at.data().is_some_and(is_followed))) {
            (Op::Store(_), Some(cell)) => {
                let value = inst.args[1].constant().map(Operand::Const);
                let known = stored.entry(cell).or_insert(value);
                *known = known.filter(|_| *known == value);
            }
            (_, cell) => loaded.extend(cell),
        }
    }
    let only_value = |cell: Cell| Some((cell, (*stored.get(&cell)?)?));
    let mut values: BTreeMap<Cell, Operand> = loaded.into_iter().filter_map(only_value).collect();
    if values.is_empty() {
        return values;
    }
    let ranges = optimizer.ranges();
    for (id, func) in unit.live_funcs() {
        let definitions = Definitions::new(func);
        for store in func.insts().filter(|inst| matches!(inst.op, Op::Store(_))) {
            if let Some((data, bytes)) = reach(func, &definitions, ranges.of(id), store) {
                values.retain(|&cell, _| {
                    cell_of(store) == Some(cell) || !overlaps(cell, data, &bytes)
                });
            }
        }
    }
    values
}

/// The data that a store names, and the offsets in it that the store may touch.
fn reach(
    func: &Func,
    definitions: &Definitions,
    ranges: &FuncRanges,
    store: &Inst,
) -> Option<(DataId, std::ops::Range<i64>)> {
    let (access, address) = (store.op.access()?, store.args[0]);
    let data = access.data.or(address.data())?;
    let (index, start) = match definitions.binary(func, address) {
        Some((BinaryOp::Add, index, start)) => (index, start),
        _ => (Operand::Const(0), address),
    };
    let index = ranges.of(index);
    let bytes = match start {
        Operand::Address(_, offset) => {
            let end = i64::from(index.high) + i64::from(access.scalar.width.bytes());
            i64::from(index.low) + i64::from(offset)..end + i64::from(offset)
        }
        _ => i64::MIN..i64::MAX,
    };
    // An access looks only at the low 16 bits.
    let may_wrap = bytes.start < -0x8000 || bytes.end > 0x8000;
    Some((data, if may_wrap { i64::MIN..i64::MAX } else { bytes }))
}

fn overlaps((address, size): Cell, data: DataId, bytes: &std::ops::Range<i64>) -> bool {
    let Operand::Address(own, offset) = address else { return true };
    let is_astray = !(0..0x8000).contains(&offset);
    own == data
        && (is_astray
            || i64::from(offset) < bytes.end && bytes.start < i64::from(offset) + i64::from(size))
}

/// What a call of a function does to the cells.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Summary {
    /// Those that it has certainly set when it returns.
    sets: CellSet,
    /// Those that it may read before it has set them.
    reads_first: CellSet,
}

fn read_before_set(unit: &Unit, graph: &CallGraph, cells: &[Cell]) -> CellSet {
    let mut summaries: SecondaryMap<FuncId, Summary> = SecondaryMap::new();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for id in graph.bottom_up() {
            let mut summary = summarize(&unit.funcs[id], cells, &summaries);
            if graph.is_recursive(id) {
                summary.sets = 0;
            }
            changed |= std::mem::replace(&mut summaries[id], summary) != summary;
        }
    }
    unit.roots().into_iter().fold(0, |all, root| all | summaries[root].reads_first)
}

fn summarize(func: &Func, cells: &[Cell], summaries: &SecondaryMap<FuncId, Summary>) -> Summary {
    let cfg = Cfg::new(func);
    let mut summary = Summary { sets: CellSet::MAX, reads_first: 0 };
    let mut at_end: SecondaryMap<BlockId, CellSet> = SecondaryMap::new();
    for &block in cfg.order() {
        // Nothing is ever unset, so the way round a loop brings no less than the way into it.
        let ways_in =
            cfg.predecessors(block).iter().filter(|(from, _)| !cfg.dominates(block, *from));
        let mut set = ways_in.map(|&(from, _)| at_end[from]).reduce(|a, b| a & b).unwrap_or(0);
        for inst in &func.blocks[block].insts {
            let position = cell_of(inst).and_then(|cell| cells.binary_search(&cell).ok());
            let own: CellSet = position.map_or(0, |position| 1 << position);
            let started = inst.args.iter().filter_map(|arg| match arg {
                Operand::Entry(task) => Some(task),
                _ => None,
            });
            for &other in inst.op.callees().iter().chain(started) {
                summary.reads_first |= summaries[other].reads_first & !set;
            }
            match inst.op {
                Op::Store(_) => set |= own,
                Op::Call(callee) => set |= summaries[callee].sets,
                _ => summary.reads_first |= own & !set,
            }
        }
        at_end[block] = set;
        let exit = &func.blocks[block].exit;
        if let retrocc_flow::ExitKind::TailCall(callee) = exit.kind {
            summary.reads_first |= summaries[callee].reads_first & !set;
        }
        if exit.edges.is_empty() && exit.kind != retrocc_flow::ExitKind::Stop {
            summary.sets &= set;
        }
    }
    summary
}
