//! The range of every value in the whole program.
//!
//! Ranges flow through calls, returns, and the memory whose every access is known, and are cut
//! down by the branches that lead to each use. They first grow from nothing until all is stable,
//! jumping ahead where they keep growing; then a few more rounds take back what was too much.

mod accesses;
mod cell;
mod congruence;
mod contents;
mod facts;
mod function;
mod pointees;

use cranelift_entity::SecondaryMap;
use retrocc_ir::{BinaryOp, Builtin, Register};

use super::{CallGraph, Range};
use crate::{Access, BlockId, DataId, ExitKind, FuncId, Inst, Op, Operand, Unit};
use accesses::MARGIN;
use cell::Cell;
use contents::{PartId, Parts};
pub use function::FuncRanges;

/// After so many rounds over the program, nothing more is assumed of what functions tell each other.
const GROWING_ROUNDS: usize = 20;
const SHRINKING_ROUNDS: usize = 3;

/// The ranges of a program.
#[derive(Debug)]
pub struct Ranges {
    funcs: Vec<Option<FuncRanges>>,
    parts: Parts,
    contents: SecondaryMap<PartId, Cell>,
}

/// How much is followed. Each takes in those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Depth {
    Functions,
    Values,
    Pointers,
    Members,
}

/// What functions tell each other.
#[derive(Clone, Default)]
struct Exchange {
    params: SecondaryMap<FuncId, Vec<Cell>>,
    results: SecondaryMap<FuncId, Vec<Cell>>,
    contents: SecondaryMap<PartId, Cell>,
}

impl Exchange {
    fn give_up(&mut self) {
        let signatures = self.params.values_mut().chain(self.results.values_mut()).flatten();
        signatures.chain(self.contents.values_mut()).for_each(|cell| cell.range = Some(Range::ANY));
    }
}

struct Solver<'a> {
    unit: &'a Unit,
    parts: Parts,
    /// The numbers that each function compares each of its parameters with.
    limits: SecondaryMap<FuncId, Vec<Vec<i32>>>,
    /// The same for what data holds: how far a short pointer gets.
    content_limit: Option<i32>,
    known: Exchange,
    /// While ranges shrink, what this round has found; it replaces `known` at the end of the round.
    found: Option<Exchange>,
    changed: bool,
}

impl Ranges {
    /// The ranges of `unit`, whose data lies below `address_end`.
    pub fn new(unit: &Unit, address_end: u32) -> Ranges {
        Ranges::find(unit, address_end, Depth::Values)
    }

    /// Only what each function shows by itself, which is quicker to find.
    pub fn within_functions(unit: &Unit, address_end: u32) -> Ranges {
        Ranges::find(unit, address_end, Depth::Functions)
    }

    /// Like [`new`](Ranges::new), on a chip that has no other memory either from `address_end` on.
    /// There the use of a pointer tells that it is a 16-bit number.
    pub fn with_short_pointers(unit: &Unit, address_end: u32) -> Ranges {
        Ranges::find(unit, address_end, Depth::Pointers)
    }

    /// Like [`with_short_pointers`](Ranges::with_short_pointers), and with the contents of each
    /// member of a structure. That takes longer.
    pub fn with_members(unit: &Unit, address_end: u32) -> Ranges {
        Ranges::find(unit, address_end, Depth::Members)
    }

    fn find(unit: &Unit, address_end: u32, depth: Depth) -> Ranges {
        let trusts_accesses = depth >= Depth::Pointers && address_end < 1 << 16;
        let order: Vec<FuncId> = CallGraph::new(unit).bottom_up().collect();
        let mut funcs: Vec<Option<FuncRanges>> = unit.funcs.keys().map(|_| None).collect();
        let mut limits: SecondaryMap<FuncId, Vec<Vec<i32>>> = SecondaryMap::new();
        for &id in &order {
            let mut ranges = FuncRanges::new(unit, &unit.funcs[id], address_end, depth);
            if trusts_accesses {
                ranges.note_accesses(unit, &unit.funcs[id], address_end);
            }
            let params = unit.funcs[id].params().iter();
            limits[id] = params.map(|&param| ranges.limits[param].clone()).collect();
            funcs[id.as_u32() as usize] = Some(ranges);
        }
        let mut parts = Parts::new(unit, &order);
        // A bare program may reach its working registers by their addresses.
        if depth == Depth::Members && unit.bare.is_none() {
            parts.add_members(unit, &order);
        }
        let mut solver = Solver {
            unit,
            parts,
            limits,
            content_limit: trusts_accesses.then_some(address_end as i32 + MARGIN),
            known: Exchange::default(),
            found: None,
            changed: true,
        };
        let start = solver.start(&order, address_end);
        solver.known = start.clone();
        if depth == Depth::Functions {
            solver.known.give_up();
        }
        let mut round = |solver: &mut Solver<'_>, ids: &mut dyn Iterator<Item = &FuncId>| {
            for &id in ids {
                funcs[id.as_u32() as usize].iter_mut().for_each(|ranges| solver.solve(id, ranges));
            }
        };
        for number in 0.. {
            if !std::mem::take(&mut solver.changed) {
                break;
            }
            if number == GROWING_ROUNDS {
                solver.known.give_up();
            }
            // Arguments travel down the calls, and results up.
            round(&mut solver, &mut order.iter().rev());
            round(&mut solver, &mut order.iter());
        }
        let shrinking_rounds = if depth == Depth::Functions { 1 } else { SHRINKING_ROUNDS };
        for _ in 0..shrinking_rounds {
            solver.found = Some(start.clone());
            round(&mut solver, &mut order.iter());
            solver.known = solver.found.take().unwrap_or_default();
        }
        Ranges { funcs, parts: solver.parts, contents: solver.known.contents }
    }

    /// The ranges of a function that can run.
    pub fn of(&self, func: FuncId) -> &FuncRanges {
        self.funcs[func.as_u32() as usize].as_ref().expect("the function can run")
    }

    /// All that the elements of a data ever hold. It is known only where every access to the data
    /// names it, and has the same type.
    pub fn content(&self, data: DataId) -> Option<Range> {
        self.contents[self.parts.whole(data)?].range
    }

    /// The same for what a load or a store in `func` reaches, which may be one member of a structure.
    pub fn content_at(&self, func: FuncId, access: Access, address: Operand) -> Option<Range> {
        self.contents[self.parts.reached(func, access, address)?].range
    }
}

impl Solver<'_> {
    /// What is known before any function has run.
    fn start(&self, order: &[FuncId], address_end: u32) -> Exchange {
        let mut start = Exchange::default();
        for &id in order {
            start.params[id] = vec![Cell::default(); self.unit.funcs[id].params().len()];
            start.results[id] = vec![Cell::default(); self.unit.funcs[id].results];
        }
        for root in self.unit.roots() {
            start.params[root].fill(Cell { range: Some(Range::ANY), growths: 0 });
        }
        for (part, range) in self.parts.initial(self.unit, address_end) {
            start.contents[part].range = Some(range);
        }
        start
    }

    /// Passes values on to the cell that `select` picks.
    fn tell(&mut self, range: Range, limits: &[i32], select: impl Fn(&mut Exchange) -> &mut Cell) {
        match &mut self.found {
            Some(found) => {
                let cell = select(found);
                cell.range = Some(cell.range.map_or(range, |other| other.join(range)));
            }
            None => self.changed |= select(&mut self.known).grow(range, limits.iter().copied()),
        }
    }

    fn part(&self, func: FuncId, inst: &Inst) -> Option<PartId> {
        self.parts.reached(func, inst.op.access()?, inst.args[0])
    }

    fn inputs(&self, id: FuncId) -> Vec<Option<Range>> {
        let told = self.unit.funcs[id].insts().flat_map(|inst| match inst.op {
            Op::Call(callee) => &self.known.results[callee][..],
            Op::Load(_) if let Some(part) = self.part(id, inst) => {
                std::slice::from_ref(&self.known.contents[part])
            }
            _ => &[],
        });
        self.known.params[id].iter().chain(told).map(|cell| cell.range).collect()
    }

    /// Brings the ranges of a function up to date with what it has been told.
    fn solve(&mut self, id: FuncId, ranges: &mut FuncRanges) {
        let inputs = Some(self.inputs(id));
        let has_news = std::mem::replace(&mut ranges.inputs, inputs) != ranges.inputs;
        if self.found.is_none() {
            if !has_news {
                return;
            }
            self.go_through(id, ranges);
        } else if has_news || !ranges.is_settled {
            let before = (ranges.values.clone(), ranges.reached.clone());
            self.go_through(id, ranges);
            ranges.is_settled = before.0 == ranges.values && before.1 == ranges.reached;
        }
        self.publish_all(id, ranges);
    }

    fn go_through(&self, id: FuncId, ranges: &mut FuncRanges) {
        let func = &self.unit.funcs[id];
        for (&param, cell) in func.params().iter().zip(&self.known.params[id]) {
            ranges.values[param] = *cell;
        }
        // Each loop is made stable before what follows it is looked at.
        let (mut position, mut has_changed) = (0, false);
        while let Some(&block) = ranges.order.get(position) {
            if !has_changed {
                ranges.enter(func, block, self.found.is_some());
            }
            if ranges.reached[block] {
                func.blocks[block]
                    .insts
                    .iter()
                    .for_each(|inst| self.evaluate(id, ranges, block, inst));
            }
            let is_growing = self.found.is_none();
            let changed = func.blocks[block].successors().find(|&next| {
                is_growing && ranges.positions[next] <= position && ranges.enter(func, next, false)
            });
            has_changed = changed.is_some();
            position = changed.map_or(position + 1, |header| ranges.positions[header]);
        }
    }

    /// Others hear only of the outcome, so that a loop's first iterations do not count as growth.
    fn publish_all(&mut self, id: FuncId, ranges: &FuncRanges) {
        let func = &self.unit.funcs[id];
        for block in ranges.order.iter().copied().filter(|&block| ranges.reached[block]) {
            func.blocks[block].insts.iter().for_each(|inst| self.publish(id, ranges, block, inst));
            let exit = &func.blocks[block].exit;
            if exit.kind != ExitKind::Return {
                continue;
            }
            for (index, &result) in exit.args.iter().enumerate() {
                if let Some(range) = ranges.known_at(result, block) {
                    self.tell(range, &[], |all| &mut all.results[id][index]);
                }
            }
        }
    }

    fn publish(&mut self, id: FuncId, ranges: &FuncRanges, block: BlockId, inst: &Inst) {
        if !matches!(inst.op, Op::Call(_) | Op::Store(_)) {
            return;
        }
        for (index, &arg) in inst.args.iter().enumerate() {
            let Some(range) = ranges.known_at(arg, block) else { continue };
            match inst.op {
                Op::Call(callee) => {
                    let own = arg.value().map_or(&[][..], |value| &ranges.limits[value]);
                    let limits = [own, &self.limits[callee][index]].concat();
                    self.tell(range, &limits, |all| &mut all.params[callee][index]);
                }
                Op::Store(Access { scalar, .. })
                    if index == 1
                        && let Some(part) = self.part(id, inst) =>
                {
                    let limit = self.content_limit;
                    self.tell(range.converted(scalar), limit.as_slice(), |all| {
                        &mut all.contents[part]
                    });
                }
                _ => {}
            }
        }
    }

    /// Finds the ranges of an instruction's results.
    fn evaluate(&self, id: FuncId, ranges: &mut FuncRanges, block: BlockId, inst: &Inst) {
        for (index, &result) in inst.results.iter().enumerate() {
            let new = self.result(id, inst, index, |arg| ranges.known_at(inst.args[arg], block));
            let new = new.map(|new| ranges.bounded(result, new));
            let old = ranges.values[result].range;
            // Ranges must only grow while they are growing, or that might never end.
            let new = if self.found.is_some() {
                new
            } else {
                old.into_iter().chain(new).reduce(Range::join)
            };
            ranges.values[result].range = new;
        }
    }

    fn result(
        &self,
        id: FuncId,
        inst: &Inst,
        index: usize,
        arg: impl Fn(usize) -> Option<Range>,
    ) -> Option<Range> {
        use BinaryOp::*;
        Some(match inst.op {
            Op::Copy => arg(0)?,
            Op::Unary(op) => Range::unary(op, arg(0)?),
            Op::Binary(op) => Range::binary(op, arg(0)?, arg(1)?),
            Op::DivRem { signed } => Range::binary(
                if signed { [Div, Rem] } else { [DivUnsigned, RemUnsigned] }[index],
                arg(0)?,
                arg(1)?,
            ),
            Op::Load(Access { scalar, .. }) if let Some(part) = self.part(id, inst) => {
                self.known.contents[part].range?.meet(Range::of(scalar))?
            }
            Op::Load(access) => Range::of(access.scalar),
            Op::Call(callee) => self.known.results[callee][index].range?,
            Op::Read(Register::Par) => Range::between(0, 0xFFFF),
            Op::StartTask | Op::StartCog(_) | Op::Builtin(Builtin::LockNew | Builtin::NewCog) => {
                Range::between(-1, 7)
            }
            Op::Builtin(Builtin::TaskId) => Range::between(0, 7),
            Op::Builtin(Builtin::ConsoleRead) => Range::between(0, 255),
            Op::Builtin(Builtin::LockSet | Builtin::LockClear | Builtin::TextEqual) => {
                Range::between(-1, 0)
            }
            _ => Range::ANY,
        })
    }
}
