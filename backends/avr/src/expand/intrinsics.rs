//! Replaces each call of a routine in `runtime/intrinsics.pmc` by an operation.
//!
//! An AVR has none of the Propeller's special registers, so their accesses carry the intrinsics
//! through the optimizer, which keeps them in order and brings constants to them.
//!
//! ```text
//! call delay_cycles, n    =>    write_special 32, n
//! ```

use retrocc_flow::{Func, FuncId, Inst, Op, Operand, Unit};
use retrocc_ir::{
    BinaryOp, Expr, ExprKind, Function, FunctionId, Place, Program, Register, StmtKind,
};
use retrocc_targets::Avr;
use rustc_hash::FxHashMap;

use super::{REGISTER, source_of};

pub const LIBRARY: &str = "intrinsics";

/// What a write of a special register stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intrinsic {
    /// Gives the register of this number the value, for the assembler text that follows.
    SetRegister(u8),
    /// The value is the address of the next variable that the text names.
    NameVariable,
    /// The value is a count of cycles.
    Delay,
    /// The value tells whether interrupts are allowed just before.
    Sleep,
    ResetWatchdog,
    /// One `sbi`. The value is eight times the register's address, plus the bit.
    SetBit,
    /// The value is the number of a task.
    ReleasePins,
    ReleaseAllPins,
}

impl Intrinsic {
    /// Those that are numbered from 32, after the registers.
    const NUMBERED: [Intrinsic; 7] = [
        Intrinsic::NameVariable,
        Intrinsic::Delay,
        Intrinsic::Sleep,
        Intrinsic::ResetWatchdog,
        Intrinsic::SetBit,
        Intrinsic::ReleasePins,
        Intrinsic::ReleaseAllPins,
    ];

    pub fn of(inst: &Inst) -> Option<Intrinsic> {
        match (&inst.op, inst.args.first()?.constant()?) {
            (Op::WriteSpecial, number @ 0..30) => Some(Intrinsic::SetRegister(number as u8)),
            (Op::WriteSpecial, index @ 32..) => Self::NUMBERED.get(index as usize - 32).copied(),
            _ => None,
        }
    }

    /// The arguments of its `WriteSpecial`.
    pub fn with(self, value: Operand) -> [Operand; 2] {
        let index = match self {
            Intrinsic::SetRegister(number) => number.into(),
            _ => 32 + Self::NUMBERED.iter().take_while(|&&other| other != self).count() as i32,
        };
        [index.into(), value]
    }
}

/// The intrinsic that a function is. A method of a built-in object that only passes its parameters
/// on to one counts as that, so that `DelayCycles` is exact without inlining.
fn intrinsic_name(program: &Program, id: FunctionId) -> Option<&str> {
    let function = &program.functions[id];
    let module = &program.modules[function.module];
    if module.is_library && module.name == LIBRARY {
        return Some(&function.name);
    }
    let callee = &program.functions[forwards_to(function).filter(|_| module.is_built_in)?];
    (program.modules[callee.module].name == LIBRARY).then_some(&callee.name)
}

fn forwards_to(function: &Function) -> Option<FunctionId> {
    let [only] = &function.body[..] else { return None };
    let StmtKind::Eval(Expr { kind: ExprKind::Call(call), .. }) = &only.kind else { return None };
    let params = function.params.iter().map(|&param| Place::Local(param).read().kind);
    params.eq(call.args.iter().map(|arg| arg.kind.clone())).then_some(call.function)
}

pub fn adopt(unit: &mut Unit, program: &Program, part: &Avr) {
    let name = |id: FuncId| {
        let source = source_of(unit, id)?;
        // A method of an object with several instances is passed its instance too.
        let is_plain = unit.funcs[id].params().len() == program.functions[source].params.len();
        Some((id, intrinsic_name(program, source).filter(|_| is_plain)?))
    };
    let names: FxHashMap<FuncId, &str> = unit.funcs.keys().filter_map(name).collect();
    if names.is_empty() {
        return;
    }
    for func in unit.funcs.values_mut() {
        for block in func.blocks.keys() {
            for inst in std::mem::take(&mut func.blocks[block].insts) {
                let replaced = match inst.op {
                    Op::Call(callee) if names.contains_key(&callee) => {
                        replacement(func, names[&callee], inst, part)
                    }
                    _ => vec![inst],
                };
                func.blocks[block].insts.extend(replaced);
            }
        }
    }
}

fn replacement(func: &mut Func, name: &str, call: Inst, part: &Avr) -> Vec<Inst> {
    let make = |op: Op, args: &[Operand]| Inst::new(op, args, &call.results, call.span);
    let special = |what: Intrinsic, value: Operand| make(Op::WriteSpecial, &what.with(value));
    match name {
        "delay_cycles" => vec![special(Intrinsic::Delay, call.args[0])],
        "reset_watchdog" => vec![special(Intrinsic::ResetWatchdog, 0.into())],
        "release_pins" => vec![special(Intrinsic::ReleasePins, call.args[0])],
        "release_all_pins" => vec![special(Intrinsic::ReleaseAllPins, 0.into())],
        "name_variable" => vec![special(Intrinsic::NameVariable, call.args[0])],
        "set_register" => vec![make(Op::WriteSpecial, &call.args)],
        "get_register" => vec![make(Op::ReadSpecial, &call.args)],
        // Nothing else can write `ina`.
        "pull_up" => vec![make(Op::Write(Register::Ina), &call.args)],
        "sleep" | "sleep_with_interrupts" => {
            let (control, enable) = (part.sleep.enable.address, part.sleep.enable.mask());
            let (control, enable) = (Operand::Const(control.into()), Operand::Const(enable.into()));
            let (old, new) = (func.new_value(), func.new_value());
            vec![
                Inst::new(Op::Load(REGISTER), &[control], &[old], call.span),
                Inst::new(Op::Binary(BinaryOp::Or), &[old.into(), enable], &[new], call.span),
                make(Op::Store(REGISTER), &[control, new.into()]),
                special(Intrinsic::Sleep, i32::from(name != "sleep").into()),
            ]
        }
        _ => vec![call],
    }
}
