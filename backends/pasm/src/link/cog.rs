//! The last form of a function that stays in the cog.

use super::Entries;
use crate::code::Mnemonic::{Add, Mov};
use crate::code::{Constant, Inst, Op, Reg};
use crate::compile::Routine;
use crate::symbols::{Symbol, Symbols};

/// A jump through a table of jumps.
pub fn table(inst: &Inst, labels: &[Symbol], symbols: &mut Symbols) -> Vec<Inst> {
    let table = symbols.add("table");
    let head = [
        Inst::new(Add, inst.dest, Constant::Cog(table)),
        Inst::with_source(Op::JumpThrough, inst.dest),
    ];
    let jumps = labels.iter().map(|&label| Op::Jump(label).into());
    head.into_iter().chain([Op::Label(table).into()]).chain(jumps).collect()
}

pub fn lower(routine: &Routine, entries: &Entries<'_>, symbols: &mut Symbols) -> Vec<Inst> {
    let (end, is_root) = (Reg::Fixed(routine.end), routine.id == entries.root);
    let is_plain_return = |inst: &Inst| matches!(inst.op, Op::Return(_)) && inst.is_unconditional();
    let last_return = routine.code.iter().rposition(is_plain_return);
    let ret = || [Op::Label(routine.end).into(), Op::Ret.into()];
    let mut code: Vec<Inst> = vec![Op::Label(routine.start).into()];
    for (index, inst) in routine.code.iter().enumerate() {
        let replacement: Vec<Inst> = match &inst.op {
            Op::Enter(_) | Op::Stop => continue,
            // The cog fetches the first instruction before the call has written the `ret`.
            Op::Return(_)
                if last_return == Some(index) && code.iter().all(|inst| inst.longs() == 0) =>
            {
                [Op::Nop.into()].into_iter().chain(ret()).collect()
            }
            Op::Return(_) if last_return == Some(index) => ret().into(),
            Op::Return(_) => vec![Inst::with_source(Op::JumpThrough, end)],
            Op::Call(call) => vec![entries.call(call.callee)],
            Op::TailCall(callee) => {
                let (start, callee_end) = entries.funcs[callee];
                let hand_over = (!is_root).then(|| Inst::new(Mov, callee_end, end));
                hand_over.into_iter().chain([Op::Jump(start).into()]).collect()
            }
            Op::SaveReturn => Inst::push(end, entries.stack_pointer).into(),
            Op::RestoreReturn => Inst::pop(end, entries.stack_pointer).into(),
            Op::Table(labels) => table(inst, labels, symbols),
            _ => {
                code.push(inst.clone());
                continue;
            }
        };
        code.extend(replacement.into_iter().map(|new| new.only(inst.when).beside(inst)));
    }
    if last_return.is_none() && !is_root {
        code.extend(ret());
    }
    code
}
