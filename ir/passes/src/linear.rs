//! Finds the values of a loop that grow in step with one of its counters.

use std::collections::BTreeMap;
use std::rc::Rc;

use retrocc_flow::analysis::{Counter, Definitions, FuncRanges, Loop, Loops, Range};
use retrocc_flow::{BlockId, Func, Inst, Op, Operand, Value};
use retrocc_ir::BinaryOp::{self, Add, Mul, Shl, Sub};
use retrocc_ir::UnaryOp;
use rustc_hash::FxHashMap;

/// The most operators in a formula.
const SIZE_LIMIT: usize = 12;
/// How far into the code before a loop an operand is taken apart.
const DEPTH_LIMIT: usize = 4;

/// How a value is made from a counter, and from what is the same in every pass.
pub enum Formula {
    Counter,
    Fixed(Operand),
    Binary(BinaryOp, Rc<Formula>, Rc<Formula>),
}

impl Formula {
    /// Computes it at the end of `block`, for the counter's value `at`.
    pub fn evaluate(&self, func: &mut Func, block: BlockId, at: Operand) -> Operand {
        match self {
            Formula::Counter => at,
            Formula::Fixed(operand) => *operand,
            Formula::Binary(op, a, b) => {
                let (a, b) = (a.evaluate(func, block, at), b.evaluate(func, block, at));
                append(func, block, *op, a, b)
            }
        }
    }

    /// Its values while the counter is in `at`.
    pub fn range(&self, ranges: &FuncRanges, at: Range) -> Range {
        match self {
            Formula::Counter => at,
            Formula::Fixed(operand) => ranges.of(*operand),
            Formula::Binary(op, a, b) => {
                Range::binary(*op, a.range(ranges, at), b.range(ranges, at))
            }
        }
    }

    /// How many operators it has.
    pub fn size(&self) -> usize {
        match self {
            Formula::Binary(_, a, b) => 1 + a.size() + b.size(),
            _ => 0,
        }
    }

    pub fn multiplies(&self) -> bool {
        matches!(self, Formula::Binary(op, a, b) if *op == Mul || a.multiplies() || b.multiplies())
    }
}

/// Gives `a op b`, from a new instruction at the end of `block` if it takes one.
pub fn append(func: &mut Func, block: BlockId, op: BinaryOp, a: Operand, b: Operand) -> Operand {
    let span = func.blocks[block].exit.span;
    Operand::fold(op, a, b).unwrap_or_else(|| func.append(block, Op::Binary(op), &[a, b], span))
}

/// A value multiplied out. Two with the same terms are a constant distance apart, however they
/// were written: `grid[y - 1][x]` and `grid[y][x + 1]`, for instance.
#[derive(Clone, Default)]
pub struct Sum {
    /// The factor of each operand.
    pub terms: BTreeMap<Operand, i32>,
    pub offset: i32,
}

impl Sum {
    fn of(operand: Operand) -> Sum {
        let (term, offset) = match operand {
            Operand::Const(number) => (None, number),
            Operand::Address(data, offset) => (Some(Operand::Address(data, 0)), offset),
            _ => (Some(operand), 0),
        };
        Sum { terms: term.into_iter().map(|term| (term, 1)).collect(), offset }
    }

    /// `a op b`, if that is still a sum.
    fn combine(op: BinaryOp, a: &Sum, b: &Sum) -> Option<Sum> {
        let parts = match op {
            Add => [(a, 1), (b, 1)],
            Sub => [(a, 1), (b, -1)],
            Mul | Shl if b.terms.is_empty() => [(a, op.apply(1, b.offset)), (b, 0)],
            _ => return None,
        };
        let mut sum = Sum::default();
        for (part, scale) in parts {
            sum.offset = sum.offset.wrapping_add(part.offset.wrapping_mul(scale));
            for (&term, factor) in &part.terms {
                let total = sum.terms.entry(term).or_default();
                *total = total.wrapping_add(factor.wrapping_mul(scale));
            }
        }
        sum.terms.retain(|_, factor| *factor != 0);
        Some(sum)
    }

    /// Takes an operand apart, as far as `depth` operators deep.
    fn expand(func: &Func, definitions: &Definitions, operand: Operand, depth: usize) -> Sum {
        let expanded = || {
            let (op, a, b) = as_binary(definitions.inst(func, operand)?)?;
            let depth = depth.checked_sub(1)?;
            let [a, b] = [a, b].map(|arg| Sum::expand(func, definitions, arg, depth));
            Sum::combine(op, &a, &b)
        };
        expanded().unwrap_or_else(|| Sum::of(operand))
    }
}

fn as_binary(inst: &Inst) -> Option<(BinaryOp, Operand, Operand)> {
    match inst.op {
        Op::Binary(op @ (Add | Sub | Mul | Shl)) => Some((op, inst.args[0], inst.args[1])),
        Op::Unary(UnaryOp::Negate) => Some((Sub, 0.into(), inst.args[0])),
        Op::Copy => Some((Add, inst.args[0], 0.into())),
        _ => None,
    }
}

/// A value that is a multiple of at most one counter, plus what is the same in every pass.
#[derive(Clone)]
pub struct Linear {
    pub counter: Option<Counter>,
    pub formula: Rc<Formula>,
    pub sum: Sum,
}

impl Linear {
    /// The factor of its counter.
    pub fn scale(&self) -> i32 {
        let factor = self.counter.and_then(|counter| self.sum.terms.get(&counter.value.into()));
        factor.copied().unwrap_or(0)
    }

    fn combine(op: BinaryOp, a: Linear, b: Linear) -> Option<Linear> {
        if a.counter.zip(b.counter).is_some_and(|(a, b)| a.value != b.value) {
            return None;
        }
        let sum = Sum::combine(op, &a.sum, &b.sum)?;
        let formula = Rc::new(Formula::Binary(op, a.formula, b.formula));
        let counter = a.counter.or(b.counter);
        (formula.size() <= SIZE_LIMIT).then_some(Linear { counter, formula, sum })
    }
}

/// The instructions of a loop, but not of those inside it, that give linear values. Each comes
/// with its block and its index there.
pub fn find(
    func: &Func,
    definitions: &Definitions,
    loops: &Loops,
    each: &Loop,
) -> Vec<(BlockId, usize, Linear)> {
    let mut known: FxHashMap<Value, Linear> = FxHashMap::default();
    for counter in loops.counters(func, definitions, each) {
        let (formula, sum) = (Rc::new(Formula::Counter), Sum::of(counter.value.into()));
        known.insert(counter.value, Linear { counter: Some(counter), formula, sum });
    }
    if known.is_empty() {
        return Vec::new();
    }
    let mut found: Vec<(BlockId, usize, Linear)> = Vec::new();
    for block in loops.own_blocks(each) {
        for (index, inst) in func.blocks[block].insts.iter().enumerate() {
            let linear_of = |operand: Operand| {
                if !loops.is_invariant(each, definitions, operand) {
                    return known.get(&operand.value()?).cloned();
                }
                let sum = Sum::expand(func, definitions, operand, DEPTH_LIMIT);
                Some(Linear { counter: None, formula: Rc::new(Formula::Fixed(operand)), sum })
            };
            let linear = as_binary(inst)
                .and_then(|(op, a, b)| Linear::combine(op, linear_of(a)?, linear_of(b)?));
            if let Some(linear) = linear {
                known.insert(inst.results[0], linear.clone());
                found.push((block, index, linear));
            }
        }
    }
    found
}
