//! Reassociation for two-address code: steps from one sum to the next, and joins shifts.
//!
//! ```text
//! mov    t, p                 mov    t, p
//! add    t, #1                add    t, #1
//! rdbyte a, t         =>      rdbyte a, t
//! mov    u, p                 mov    u, t         which coalescing drops, as `t` is done with
//! add    u, #3                add    u, #2
//! ```

use super::function::{Function, number};
use crate::code::Mnemonic::{Add, Sar, Shl, Shr, Sub};
use crate::code::{Arg, Constant, Flags, Inst, Op, Reg, When};
use crate::symbols::Symbol;

/// How many sums are remembered, and how far a second shift is sought.
const REACH: usize = 12;

/// `result` holds `base`, plus the address of `label`, plus `offset`.
#[derive(Clone, Copy)]
struct Sum {
    result: usize,
    base: usize,
    label: Option<Symbol>,
    offset: i32,
}

fn is_plain(inst: &Inst) -> bool {
    inst.is_unconditional() && inst.effects == Flags::NONE
}

/// The sum that `code` starts with.
fn sum_at(code: &[Inst]) -> Option<Sum> {
    let [copy, add, ..] = code else { return None };
    let ((result, base), Arg::Constant(added)) = (copy.as_copy()?, add.source) else { return None };
    let (label, offset) = match (add.mnemonic()?, added) {
        (Add, Constant::Number(offset)) => (None, offset),
        (Sub, Constant::Number(offset)) => (None, offset.wrapping_neg()),
        (Add, Constant::Hub(label, offset) | Constant::LowHub(label, offset)) => {
            (Some(label), offset)
        }
        _ => return None,
    };
    let sum = Sum { result: number(result)?, base: number(base)?, label, offset };
    (is_plain(add) && add.dest == result.into() && result != base).then_some(sum)
}

pub fn step_between_sums(function: &mut Function) {
    let code = &mut function.code;
    let mut last_mentions = vec![0; function.virtuals.len()];
    let mut first_mentions = vec![usize::MAX; function.virtuals.len()];
    for (index, inst) in code.iter().enumerate() {
        for value in inst.reads().chain(inst.writes()).filter_map(number) {
            first_mentions[value] = first_mentions[value].min(index);
            last_mentions[value] = index;
        }
    }
    let mut known: Vec<Sum> = Vec::new();
    let mut index = 0;
    while index < code.len() {
        let sum = sum_at(&code[index..]);
        let step_from = |earlier: &Sum| {
            let sum = sum.filter(|sum| (sum.base, sum.label) == (earlier.base, earlier.label))?;
            let step = sum.offset.wrapping_sub(earlier.offset);
            (last_mentions[earlier.result] < index && step.unsigned_abs() < 512).then_some(step)
        };
        let found = known.iter().enumerate().rev().find_map(|(at, it)| Some((at, step_from(it)?)));
        if let Some((at, step)) = found {
            code[index].source = Reg::Virtual(known.remove(at).result as u32).into();
            code[index + 1].op = Op::Plain(if step < 0 { Sub } else { Add });
            code[index + 1].source = step.abs().into();
        }
        let inst = &code[index];
        for written in inst.writes().filter_map(number) {
            known.retain(|sum| sum.result != written && sum.base != written);
        }
        if inst.label().is_some() || inst.call().is_some_and(|call| call.slots.is_none()) {
            known.clear();
        }
        if known.len() == REACH {
            known.remove(0);
        }
        known.extend(sum.filter(|sum| first_mentions[sum.result] == index));
        index += if sum.is_some() { 2 } else { 1 };
    }
}

/// Makes one shift of two that follow each other in a register.
pub fn join_shifts(code: &mut Vec<Inst>) {
    let count = |inst: &Inst| {
        let is_shift = matches!(inst.mnemonic(), Some(Shl | Shr | Sar)) && is_plain(inst);
        inst.source.number().filter(|count| is_shift && (0..32).contains(count))
    };
    for index in 0..code.len() {
        let (first, rest) = code[index..].split_first_mut().expect("the index is in range");
        if let Some(own) = count(first)
            && let Some(reg @ Reg::Virtual(_)) = first.dest.reg()
            && let Some(second) =
                rest.iter_mut().take(REACH).find(|it| it.mnemonic().is_none() || it.mentions(reg))
            && (&second.op, second.dest) == (&first.op, first.dest)
            && let Some(total @ 0..32) = count(second).map(|other| own + other)
        {
            second.source = total.into();
            first.when = When::NEVER;
        }
    }
    code.retain(|inst| inst.when != When::NEVER);
}
