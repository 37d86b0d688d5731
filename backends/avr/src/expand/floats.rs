//! Leaves the work of `runtime/float.pmc` to [routines in assembler](crate::routines).
//!
//! The library's functions go through the optimizer whole and with their bodies, so what it knows
//! of them is true. Afterwards each call becomes a read of a special register, of which an AVR has
//! none. A program that owns a register which the routines need goes on calling the library.
//!
//! ```text
//! c = call float_add, a, b    =>    c = read_special 32, a, b
//! ```

use cranelift_entity::SecondaryMap;
use retrocc_backend::Tuning;
use retrocc_flow::analysis::{CallGraph, Range};
use retrocc_flow::{Func, FuncId, Inst, Op, Operand, Unit, Value};
use retrocc_ir::{BinaryOp, Program};

use super::source_of;
use crate::chip::Chip;
use crate::mir::Reg;
use crate::routines;

const LIBRARY: &str = "float";

const SIGN: i32 = i32::MIN;
const INFINITY: i32 = 0x7F80_0000;
const NAN: i32 = 0x7FC0_0000;
const FRACTION: i32 = 0x007F_FFFF;

/// What a comparison gives, unless an operand is NaN.
const LESS: i32 = 1;
const EQUAL: i32 = 2;
const GREATER: i32 = 4;

/// The library's predicates, and the outcomes of a comparison for which each holds.
const PREDICATES: [(&str, i32); 5] = [
    ("float_equal", EQUAL),
    ("float_less", LESS),
    ("float_at_most", LESS | EQUAL),
    ("float_greater", GREATER),
    ("float_at_least", GREATER | EQUAL),
];

/// The special registers below this stand for the chip's own.
const FIRST_INDEX: i32 = 32;

/// An operation on floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Float {
    Add,
    Subtract,
    Multiply,
    Divide,
    Compare,
    Sqrt,
    FromInt,
    Truncate,
    Round,
}

impl Float {
    const ALL: [Float; 9] = [
        Float::Add,
        Float::Subtract,
        Float::Multiply,
        Float::Divide,
        Float::Compare,
        Float::Sqrt,
        Float::FromInt,
        Float::Truncate,
        Float::Round,
    ];

    /// Its name, both in the library and in assembler.
    pub fn routine(self) -> &'static str {
        match self {
            Float::Add => "float_add",
            Float::Subtract => "float_subtract",
            Float::Multiply => "float_multiply",
            Float::Divide => "float_divide",
            Float::Compare => "float_compare",
            Float::Sqrt => "float_sqrt",
            Float::FromInt => "float_from_int",
            Float::Truncate => "float_truncate",
            Float::Round => "float_round",
        }
    }

    pub fn with_routine(name: &str) -> Option<Float> {
        Float::ALL.into_iter().find(|operation| operation.routine() == name)
    }

    /// What a `ReadSpecial` stands for.
    pub fn of(inst: &Inst) -> Option<Float> {
        let index = inst.args[0].constant()? - FIRST_INDEX;
        Float::ALL.into_iter().find(|&operation| operation as i32 == index)
    }

    /// Where its routine takes the bytes of the operands.
    pub fn params(self) -> Vec<Reg> {
        let second = match self {
            Float::Sqrt | Float::FromInt | Float::Truncate | Float::Round => 0..0,
            _ => 18..22,
        };
        (22..26).chain(second).map(Reg).collect()
    }

    /// Where its routine leaves those of the result.
    pub fn results(self) -> Vec<Reg> {
        if self == Float::Compare { 18..19 } else { 22..26 }.map(Reg).collect()
    }

    /// Its result, if all the operands are numbers.
    fn apply(self, operands: &[Operand]) -> Option<i32> {
        let (first, last) = (operands.first()?.constant()?, operands.last()?.constant()?);
        let (a, b) = (f32::from_bits(first as u32), f32::from_bits(last as u32));
        let bits = |x: f32| if x.is_nan() { NAN } else { x.to_bits() as i32 };
        Some(match self {
            Float::Add => bits(a + b),
            Float::Subtract => bits(a - b),
            Float::Multiply => bits(a * b),
            Float::Divide => bits(a / b),
            Float::Compare if a < b => LESS,
            Float::Compare if a > b => GREATER,
            Float::Compare if a == b => EQUAL,
            Float::Compare => 0,
            Float::Sqrt => bits(a.sqrt()),
            Float::FromInt => bits(first as f32),
            Float::Truncate => a as i32,
            Float::Round => a.round() as i32,
        })
    }
}

/// The operation of each function that is kept for one.
fn operations(unit: &Unit) -> Vec<(FuncId, Float)> {
    let kept = unit.live_funcs().filter(|(_, func)| func.is_library && func.is_kept);
    kept.filter_map(|(id, func)| Some((id, Float::with_routine(&func.name)?))).collect()
}

/// Has `replace` give the instructions that take the place of each call of one of `callees`.
fn replace_calls<T: Copy>(
    unit: &mut Unit,
    callees: &[(FuncId, T)],
    mut replace: impl FnMut(&mut Func, T, Inst, &mut Vec<Inst>),
) {
    if callees.is_empty() {
        return;
    }
    for func in unit.funcs.values_mut() {
        for block in func.blocks.keys() {
            let mut insts = Vec::new();
            for inst in std::mem::take(&mut func.blocks[block].insts) {
                match callees.iter().find(|&&(id, _)| inst.op == Op::Call(id)) {
                    Some(&(_, meaning)) => replace(func, meaning, inst, &mut insts),
                    None => insts.push(inst),
                }
            }
            func.blocks[block].insts = insts;
        }
    }
}

/// Keeps the functions that have routines from being inlined, and takes the predicates apart.
pub fn keep_whole(unit: &mut Unit, program: &Program) {
    let (mut compare, mut predicates) = (None, Vec::new());
    for id in unit.funcs.keys() {
        let Some(source) = source_of(unit, id) else { continue };
        let (module, func) =
            (&program.modules[program.functions[source].module], &mut unit.funcs[id]);
        if module.is_library && module.name == LIBRARY && !func.blocks.is_empty() {
            let operation = Float::with_routine(&func.name);
            func.is_kept = operation.is_some();
            compare = compare.or((operation == Some(Float::Compare)).then_some(id));
            let predicate = PREDICATES.iter().find(|&&(name, _)| name == func.name);
            predicates.extend(predicate.map(|&(_, outcomes)| (id, outcomes)));
        }
    }
    let Some(compare) = compare else { return };
    replace_calls(unit, &predicates, |func, outcomes, call, insts| {
        let (order, masked) = (func.new_value(), func.new_value());
        let mut add = |op: Op, args: &[Operand], results: &[Value]| {
            insts.push(Inst::new(op, args, results, call.span))
        };
        add(Op::Call(compare), &call.args, &[order]);
        add(Op::Binary(BinaryOp::And), &[order.into(), outcomes.into()], &[masked]);
        add(Op::Binary(BinaryOp::Ne), &[masked.into(), 0.into()], &call.results);
    });
}

/// Works out the operations on constants, and tells whether there were any.
pub fn fold(unit: &mut Unit, tuning: &Tuning) -> bool {
    let (operations, mut has_folded) = (operations(unit), false);
    loop {
        let mut has_changed = false;
        replace_calls(unit, &operations, |_, operation, mut call, insts| {
            if let Some(result) = operation.apply(&call.args) {
                call.rewrite(Op::Copy, &[result.into()]);
                has_changed = true;
            }
            insts.push(call);
        });
        if !has_changed {
            return has_folded;
        }
        has_folded = true;
        retrocc_passes::run_alone("simplify", unit, tuning).expect("that is a pass");
    }
}

/// The reciprocal of a power of 2, if that is a normal number too.
fn exact_reciprocal(divisor: Operand) -> Option<Operand> {
    let bits = divisor.constant().filter(|bits| bits & FRACTION == 0 && bits & INFINITY != 0)?;
    let reciprocal = f32::from_bits(bits as u32).recip();
    reciprocal.is_normal().then_some((reciprocal.to_bits() as i32).into())
}

/// Turns the calls into operations, and drops the library.
pub fn use_routines(unit: &mut Unit, chip: &Chip<'_>) {
    let operations = operations(unit);
    if operations.is_empty() {
        return;
    }
    if !routines::REGISTERS.into_iter().any(|number| chip.owns(Reg(number))) {
        let has_multiply = operations.iter().any(|&(_, it)| it == Float::Multiply);
        // The result that the last routine has left in the place of the first operand.
        let mut latest = None;
        replace_calls(unit, &operations, |func, operation, call, insts| {
            let (mut operation, mut args) = (operation, call.args.clone());
            if operation == Float::Divide
                && (has_multiply || chip.favors_speed)
                && let Some(reciprocal) = exact_reciprocal(args[1])
            {
                (operation, args[1]) = (Float::Multiply, reciprocal);
            }
            let is_reversed = args.len() == 2
                && latest.is_none_or(|latest| args[0].value() != Some(latest))
                && args[1].value().is_some()
                && (args[1].value() == latest || args[0].value().is_none());
            if is_reversed && operation == Float::Subtract {
                let negated = func.new_value();
                let flip = Op::Binary(BinaryOp::Xor);
                insts.push(Inst::new(flip, &[args[1], SIGN.into()], &[negated], call.span));
                (operation, args[1]) = (Float::Add, negated.into());
            }
            if is_reversed && matches!(operation, Float::Add | Float::Multiply) {
                args.swap(0, 1);
            }
            if operation == Float::Compare {
                func.bounds.push((call.results[0], Range::between(0, GREATER.into())));
            }
            args.insert(0, (FIRST_INDEX + operation as i32).into());
            insts.push(Inst::new(Op::ReadSpecial, &args, &call.results, call.span));
            latest = call.results.first().copied();
        });
    }
    operations.iter().for_each(|&(id, _)| unit.funcs[id].is_kept = false);
    let mut is_reached: SecondaryMap<FuncId, bool> = SecondaryMap::new();
    CallGraph::new(unit).bottom_up().for_each(|id| is_reached[id] = true);
    for (_, func) in unit.funcs.iter_mut().filter(|&(id, _)| !is_reached[id]) {
        func.blocks.clear();
    }
}
