//! Function specialization: gives a call its own copy of a function where constant arguments decide
//! which pins that works on, or how long it waits. On a narrow chip, a constant pin takes one
//! instruction and a variable one some twenty.
//!
//! ```text
//! pulse(pin): ...              pulse_1(): ... 12 ...
//! pulse(12); pulse(13)   =>    pulse_2(): ... 13 ...
//!                              pulse_1(); pulse_2()
//! ```
//!
//! An object that keeps its pins in its variables gets all its methods for itself, so that
//! [`set_once`](crate::memory::set_once) sees every store to them.

use cranelift_entity::{EntitySet, SecondaryMap};
use retrocc_flow::analysis::{CallGraph, Definitions};
use retrocc_flow::{DataId, DataKind, ExitKind, Func, FuncId, Inst, Op, Operand, Unit, Value};
use retrocc_ir::BinaryOp;
use rustc_hash::FxHashMap;

use crate::analysis::size::size;
use crate::cleanup::{compact, simplify};
use crate::edit::replacements::Replacements;
use crate::optimizer::Optimizer;
use crate::tuning::Tuning;

/// The most copies of one function.
const COPY_LIMIT: usize = 16;
/// Where size counts, what a copy may take for each operation on pins in it.
const SIZE_PER_PIN: usize = 6;

/// The arguments that a copy is made for.
type Constants = Vec<Option<Operand>>;

struct Specializer<'a> {
    tuning: &'a Tuning,
    /// For each function, whether each of its parameters decides pins.
    deciding: SecondaryMap<FuncId, Vec<bool>>,
    /// The objects whose variables do.
    objects: EntitySet<DataId>,
    /// The functions that can have copies, with how many each has.
    counts: FxHashMap<FuncId, usize>,
    copies: FxHashMap<(FuncId, Constants), Option<FuncId>>,
    budget: usize,
}

pub fn run(optimizer: &mut Optimizer<'_>) {
    let (tuning, graph) = (optimizer.tuning, optimizer.calls());
    if !tuning.is_narrow() || optimizer.unit().bare.is_some() {
        return;
    }
    let deciding = deciding_params(optimizer.unit(), &graph);
    if !deciding.values().flatten().any(|&decides| decides) {
        return;
    }
    let (budget, unit) = (optimizer.budget(), optimizer.edit());
    let copied = graph.bottom_up().filter(|&id| can_copy(unit, &graph, id));
    let mut specializer = Specializer {
        tuning,
        objects: deciding_objects(unit, &deciding, tuning),
        deciding,
        counts: copied.map(|id| (id, 0)).collect(),
        copies: FxHashMap::default(),
        budget,
    };
    let mut pending: Vec<FuncId> = graph.bottom_up().collect();
    while let Some(id) = pending.pop() {
        let calls = unit.funcs[id].insts().filter(|inst| matches!(inst.op, Op::Call(_)));
        let (calls, known): (Vec<Inst>, usize) = (calls.cloned().collect(), unit.funcs.len());
        let callees: Vec<Op> = calls.iter().map(|call| specializer.callee(unit, call)).collect();
        let calls = unit.funcs[id].insts_mut().filter(|inst| matches!(inst.op, Op::Call(_)));
        calls.zip(callees).for_each(|(call, callee)| call.op = callee);
        pending.extend(unit.funcs.keys().skip(known));
    }
}

fn can_copy(unit: &Unit, graph: &CallGraph, id: FuncId) -> bool {
    let func = &unit.funcs[id];
    let jumps_away = func.blocks.values().any(|it| matches!(it.exit.kind, ExitKind::TailCall(_)));
    let has_text = func.insts().any(|inst| matches!(inst.op, Op::Verbatim(..)));
    !(graph.is_recursive(id) || func.is_kept || jumps_away || has_text)
}

/// The operand of an instruction that is worth having as a constant.
fn wanted_constant(func: &Func, definitions: &Definitions, inst: &Inst) -> Option<Operand> {
    let is_read = |it| definitions.inst(func, it).is_some_and(|it| matches!(it.op, Op::Read(_)));
    match inst.op {
        Op::Read(_) | Op::Write(_) => Some(inst.args[0]),
        Op::WriteSpecial => Some(inst.args[1]),
        Op::Binary(BinaryOp::And | BinaryOp::Or | BinaryOp::Xor) => {
            (0..2).find(|&side| is_read(inst.args[side])).map(|side| inst.args[1 - side])
        }
        Op::Load(access) | Op::Store(access) => access.space.map(|_| inst.args[0]),
        _ => None,
    }
}

fn deciding_params(unit: &Unit, graph: &CallGraph) -> SecondaryMap<FuncId, Vec<bool>> {
    let mut deciding: SecondaryMap<FuncId, Vec<bool>> = SecondaryMap::new();
    for id in graph.bottom_up().filter(|&id| !unit.funcs[id].params().is_empty()) {
        let (func, definitions) = (&unit.funcs[id], Definitions::new(&unit.funcs[id]));
        let mut pending: Vec<Operand> = Vec::new();
        for inst in func.insts() {
            pending.extend(wanted_constant(func, &definitions, inst));
            pending.extend(deciding_args(inst, &deciding));
        }
        let mut wanted: EntitySet<Value> = EntitySet::new();
        while let Some(operand) = pending.pop() {
            if operand.value().is_some_and(|value| wanted.insert(value))
                && let Some(inst) = definitions.inst(func, operand)
                && (inst.op.is_pure() || matches!(inst.op, Op::Load(_)))
            {
                pending.extend(&inst.args);
            }
        }
        let can_be_copied = can_copy(unit, graph, id);
        deciding[id] =
            func.params().iter().map(|&it| can_be_copied && wanted.contains(it)).collect();
    }
    deciding
}

fn deciding_args<'a>(
    inst: &'a Inst,
    deciding: &'a SecondaryMap<FuncId, Vec<bool>>,
) -> impl Iterator<Item = Operand> + 'a {
    let decides: &[bool] = if let Op::Call(callee) = inst.op { &deciding[callee] } else { &[] };
    inst.args.iter().zip(decides).filter(|(_, decides)| **decides).map(|(&arg, _)| arg)
}

fn deciding_objects(
    unit: &Unit,
    deciding: &SecondaryMap<FuncId, Vec<bool>>,
    tuning: &Tuning,
) -> EntitySet<DataId> {
    let mut objects: EntitySet<DataId> = EntitySet::new();
    if tuning.favors_speed() {
        let insts = unit.funcs.values().flat_map(Func::insts);
        let passed = insts.flat_map(|inst| deciding_args(inst, deciding)).filter_map(Operand::data);
        objects.extend(passed.filter(|&data| unit.data[data].kind == DataKind::Static));
    }
    objects
}

impl Specializer<'_> {
    /// What a call is to call.
    fn callee(&mut self, unit: &mut Unit, call: &Inst) -> Op {
        let Op::Call(callee) = call.op else { return call.op.clone() };
        let constant = |(index, &arg): (usize, &Operand)| match arg {
            Operand::Const(_) if self.deciding[callee].get(index) == Some(&true) => Some(arg),
            Operand::Address(data, _) if self.objects.contains(data) => Some(arg),
            _ => None,
        };
        let constants: Constants = call.args.iter().enumerate().map(constant).collect();
        if constants.iter().all(Option::is_none) || !self.tuning.improves(&unit.funcs[callee]) {
            return Op::Call(callee);
        }
        let key = (callee, constants);
        if !self.copies.contains_key(&key) {
            let copy = self.copy(unit, callee, &key.1);
            self.copies.insert(key.clone(), copy);
        }
        Op::Call(self.copies[&key].unwrap_or(callee))
    }

    fn copy(&mut self, unit: &mut Unit, id: FuncId, constants: &Constants) -> Option<FuncId> {
        let count = self.counts.get_mut(&id).filter(|count| **count < COPY_LIMIT)?;
        let mut copy = unit.funcs[id].clone();
        let mut replacements = Replacements::default();
        for (&param, constant) in copy.params().iter().zip(constants) {
            constant.iter().for_each(|&constant| replacements.insert(param, constant));
        }
        replacements.apply(&mut copy);
        simplify::run(&mut copy, &unit.data, self.tuning);
        compact::run(&mut copy);
        let is_work = |inst: &&Inst| match inst.op {
            Op::Call(callee) => self.deciding[callee].contains(&true),
            _ => matches!(inst.op, Op::Read(_) | Op::Write(_) | Op::WriteSpecial),
        };
        if size(&copy) > SIZE_PER_PIN * copy.insts().filter(is_work).count() {
            self.budget = self.budget.checked_sub(size(&copy))?;
        }
        *count += 1;
        Some(unit.funcs.push(copy))
    }
}
