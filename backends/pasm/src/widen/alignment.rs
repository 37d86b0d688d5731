//! Alignment analysis: proves where in a long an address lies, by following it back through sums,
//! block parameters and calls to the data that it comes from. That data can then be given the
//! alignment that the proof needs.

use retrocc_flow::analysis::{Cfg, Counter, Definitions};
use retrocc_flow::{DataId, DataKind, Func, FuncId, Inst, Op, Operand, Unit, Value};
use retrocc_ir::BinaryOp::{Add, And, Mul, Shl, Sub};
use rustc_hash::{FxHashMap, FxHashSet};

use super::LANES;

/// How many operands each half of a proof may look at.
const MOST_STEPS: usize = 200;

/// An operand, in its function.
type Term = (FuncId, Operand);

pub struct Alignment<'a> {
    unit: &'a Unit,
    graphs: FxHashMap<FuncId, Cfg>,
    definitions: FxHashMap<FuncId, Definitions>,
    /// The instructions that call each function, with the functions that they stand in.
    calls: FxHashMap<FuncId, Vec<(FuncId, &'a Inst)>>,
}

impl<'a> Alignment<'a> {
    pub fn new(unit: &'a Unit) -> Alignment<'a> {
        let mut calls: FxHashMap<FuncId, Vec<_>> = FxHashMap::default();
        for (caller, func) in unit.live_funcs() {
            for inst in func.insts() {
                for &callee in inst.op.callees() {
                    calls.entry(callee).or_default().push((caller, inst));
                }
            }
        }
        Alignment {
            unit,
            graphs: unit.live_funcs().map(|(id, func)| (id, Cfg::new(func))).collect(),
            definitions: unit.live_funcs().map(|(id, func)| (id, Definitions::new(func))).collect(),
            calls,
        }
    }

    /// The data that must be aligned for `address` to be at `lane` of a long while the `counters`
    /// have their first values. `None` if that is not enough.
    pub fn needs(
        &self,
        id: FuncId,
        address: Operand,
        counters: &[Counter],
        lane: i32,
    ) -> Option<Vec<DataId>> {
        let (mut pending, mut terms, mut offset) = (vec![address], Vec::new(), 0i32);
        for _ in 0..MOST_STEPS {
            let Some(operand) = pending.pop() else {
                return if offset.rem_euclid(LANES) == lane { self.multiples(terms) } else { None };
            };
            let counter = counters.iter().find(|counter| operand == counter.value.into());
            match (operand, counter, self.definitions[&id].binary(&self.unit.funcs[id], operand)) {
                (Operand::Const(number), ..) => offset = offset.wrapping_add(number),
                (Operand::Address(data, added), ..) => {
                    offset = offset.wrapping_add(added);
                    terms.push((id, Operand::Address(data, 0)));
                }
                (_, Some(counter), _) => pending.push(counter.start),
                (_, _, Some((Add, a, b))) => pending.extend([a, b]),
                _ => terms.push((id, operand)),
            }
        }
        None
    }

    /// The data that must be aligned for all the terms to be multiples of four. A value that is met
    /// again is taken to be one, which is a proof by induction.
    fn multiples(&self, mut pending: Vec<Term>) -> Option<Vec<DataId>> {
        let (mut seen, mut needed) = (FxHashSet::default(), Vec::new());
        while let Some(term @ (id, operand)) = pending.pop() {
            if !seen.insert(term) {
                continue;
            }
            match operand {
                _ if seen.len() > MOST_STEPS => return None,
                Operand::Const(number) if number % LANES == 0 => {}
                Operand::Address(data, offset) if offset % LANES == 0 && self.can_align(data) => {
                    needed.push(data);
                }
                Operand::Value(value) => pending.extend(self.sources(id, value)?),
                _ => return None,
            }
        }
        Some(needed)
    }

    fn can_align(&self, data: DataId) -> bool {
        !matches!(self.unit.data[data].kind, DataKind::Stack(_))
    }

    /// Terms that make `value` a multiple of four, if they all are.
    fn sources(&self, id: FuncId, value: Value) -> Option<Vec<Term>> {
        let (func, definitions) = (&self.unit.funcs[id], &self.definitions[&id]);
        let block = definitions.block(value.into())?;
        let Some(index) = func.blocks[block].params.iter().position(|&param| param == value) else {
            return Some(match definitions.binary(func, value.into())? {
                (And | Mul, _, Operand::Const(number)) if number % LANES == 0 => Vec::new(),
                (Shl, _, Operand::Const(2..32)) => Vec::new(),
                (And | Mul | Shl, a, _) => vec![(id, a)],
                (Add | Sub, a, b) => vec![(id, a), (id, b)],
                _ => return None,
            });
        };
        if block != Func::ENTRY {
            let edges = self.graphs[&id].predecessors(block).iter();
            let passed = edges.map(|&(from, edge)| func.blocks[from].exit.edges[edge].args[index]);
            return Some(passed.map(|operand| (id, operand)).collect());
        }
        let passed = |&(caller, call): &(FuncId, &Inst)| {
            matches!(call.op, Op::Call(_)).then(|| (caller, call.args[index]))
        };
        self.calls.get(&id).filter(|_| !func.is_kept)?.iter().map(passed).collect()
    }
}
