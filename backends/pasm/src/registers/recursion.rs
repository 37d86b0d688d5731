//! Caller-saves: keeps values on the stack across the calls that can lead back to the caller.
//!
//! Nothing is saved on a way through the function that makes no such call.
//!
//! ```text
//!                             push the return address
//!                             push  n
//! r = factorial(m)    =>      r = factorial(m)
//!                             pop   n
//!                             pop the return address
//! r *= n                      r *= n
//! ```

use std::collections::BTreeMap;

use super::function::{Function, number};
use super::liveness::Analysis;
use crate::code::{Inst, Op, Reg};
use crate::symbols::Symbol;

fn leads_back(inst: &Inst) -> bool {
    inst.call().is_some_and(|call| call.slots.is_none())
}

pub fn save_around_calls(function: &mut Function, stack_pointer: Symbol) {
    let code = &function.code;
    if !code.iter().any(leads_back) {
        return;
    }
    let mut saved_at: BTreeMap<usize, Vec<Reg>> = BTreeMap::new();
    Analysis::new(function).walk(|index, live| {
        if leads_back(&code[index]) {
            let is_result =
                |&value: &usize| code[index].writes().any(|reg| number(reg) == Some(value));
            let kept = live.iter().filter(|value| !is_result(value));
            saved_at.insert(index, kept.map(|value| Reg::Virtual(value as u32)).collect());
        }
        true
    });

    let is_straight =
        |inst: &Inst| inst.mnemonic().is_some() && !inst.mentions(Reg::Fixed(stack_pointer));
    let mut before: BTreeMap<usize, Vec<Inst>> = BTreeMap::new();
    let mut restored_at = 0;
    let mut is_return_saved = false;
    for (&index, saved) in &saved_at {
        let call = &code[index];
        // A value is pushed as early as it can be, so that an argument can take over its slot.
        let run =
            code[restored_at..index].iter().rev().take_while(|inst| is_straight(inst)).count();
        let earliest = |reg: Reg| {
            let last_write =
                (index - run..index).rfind(|&at| code[at].writes().any(|written| written == reg));
            last_write.map_or(index - run, |at| at + 1)
        };
        let mut pushes: Vec<(usize, Reg)> = saved.iter().map(|&reg| (earliest(reg), reg)).collect();
        pushes.sort_by_key(|&(at, _)| at);
        if !is_return_saved {
            before.entry(index - run).or_default().push(Inst::from(Op::SaveReturn).beside(call));
        }
        for &(at, reg) in &pushes {
            before
                .entry(at)
                .or_default()
                .extend(Inst::push(reg, stack_pointer).map(|inst| inst.beside(call)));
        }
        let takes_result = |inst: &&Inst| {
            inst.as_copy().is_some_and(|(_, from)| call.writes().any(|result| result == from))
        };
        restored_at = index + 1 + code[index + 1..].iter().take_while(takes_result).count();
        let pops = pushes.iter().rev().flat_map(|&(_, reg)| Inst::pop(reg, stack_pointer));
        let after = before.entry(restored_at).or_default();
        after.extend(pops.map(|inst| inst.beside(call)));
        // The return address stays on the stack if another such call follows straight on.
        is_return_saved =
            code[restored_at..].iter().find(|inst| !is_straight(inst)).is_some_and(leads_back);
        if !is_return_saved {
            after.push(Inst::from(Op::RestoreReturn).beside(call));
        }
    }
    for (index, inst) in std::mem::take(&mut function.code).into_iter().enumerate() {
        function.code.extend(before.remove(&index).into_iter().flatten().chain([inst]));
    }
}

/// Saves the return address for the whole function, if that is shorter than around each call.
pub fn save_return_once(code: &mut Vec<Inst>) {
    let saves = code.iter().filter(|inst| inst.op == Op::SaveReturn).count();
    if saves < 2 || code.iter().any(|inst| matches!(inst.op, Op::TailCall(_))) {
        return;
    }
    for inst in std::mem::take(code) {
        match inst.op {
            Op::SaveReturn | Op::RestoreReturn => {}
            Op::Enter(_) => code.extend([inst.clone(), Inst::from(Op::SaveReturn).beside(&inst)]),
            Op::Return(_) => code.extend([Inst::from(Op::RestoreReturn).beside(&inst), inst]),
            _ => code.push(inst),
        }
    }
}
