//! Spares copies before the slots are chosen: copy propagation for the registers that have one job,
//! dead-code elimination, and commuting for two-address code.
//!
//! ```text
//! mov   t, outa
//! or    t, #4         =>      or    outa, #4
//! mov   outa, t
//!
//! mov   t, a                  mov   t, b          if `b` dies here and `a` does not,
//! add   t, b          =>      add   t, a          so that coalescing can drop the copy
//! ```

use retrocc_propeller_isa::pasm::Register as Special;
use rustc_hash::{FxHashMap, FxHashSet};

use super::function::{Function, number};
use super::liveness::Analysis;
use crate::code::{Arg, Flags, Inst, Mnemonic, Reg};

/// How far the uses of a copy are sought.
const REACH: usize = 24;

/// Whether it is a register that only the cog's own instructions change.
fn is_steady(reg: Reg) -> bool {
    matches!(reg, Reg::Fixed(_) | Reg::Special(Special::Outa | Special::Dira))
}

/// Reads a variable itself in place of a copy, if it cannot change while that copy lives.
fn read_in_place(function: &mut Function) {
    let code = &function.code;
    let mut originals: FxHashMap<usize, Reg> = FxHashMap::default();
    for (copy, original) in code.iter().filter_map(Inst::as_copy) {
        if let (Reg::Virtual(copy), Reg::Fixed(_)) = (copy, original)
            && function.virtuals[copy as usize].slot.is_none()
            && !function.results.contains(&Reg::Virtual(copy))
        {
            originals.insert(copy as usize, original);
        }
    }
    if originals.is_empty() {
        return;
    }
    let mut written = FxHashSet::default();
    for value in code.iter().flat_map(Inst::writes).filter_map(number) {
        if !written.insert(value) {
            originals.remove(&value);
        }
    }
    Analysis::new(function).walk(|index, live| {
        let inst = &code[index];
        let variable = inst.writes().find(|reg| matches!(reg, Reg::Fixed(_)));
        if inst.callee().is_some() || variable.is_some() {
            for value in live.iter() {
                if variable.is_none() || originals.get(&value) == variable.as_ref() {
                    originals.remove(&value);
                }
            }
        }
        true
    });
    function.rename(|value| originals.get(&value).copied().unwrap_or(Reg::Virtual(value as u32)));
}

/// Turns `variable = a op variable` round, if `code` starts with that.
fn put_variable_first(code: &mut [Inst]) {
    if let [copy, operator, back, ..] = code
        && let Some((variable, result)) = back.as_copy().filter(|&(to, _)| is_steady(to))
        && copy.is(Mnemonic::Mov)
        && operator.mnemonic().is_some_and(Mnemonic::commutes)
        && [&copy, &operator]
            .iter()
            .all(|inst| inst.is_unconditional() && inst.effects == Flags::NONE)
        && [copy.dest, operator.dest] == [result.into(); 2]
        && operator.source == variable.into()
        && copy.source != result.into()
        && !matches!(copy.source, Arg::Reg(Reg::Special(_)))
    {
        std::mem::swap(&mut copy.source, &mut operator.source);
    }
}

/// Works on variables and pins in place, where a copy of them was worked on.
pub fn use_fixed_registers(function: &mut Function) {
    read_in_place(function);
    let code = &mut function.code;
    let mut mentions: FxHashMap<Reg, usize> = FxHashMap::default();
    code.iter_mut()
        .for_each(|inst| inst.for_each_reg(|reg| *mentions.entry(*reg).or_default() += 1));
    let count = |inst: &Inst, reg: Reg| {
        [inst.dest, inst.source].iter().filter(|&&arg| arg == reg.into()).count()
    };
    for index in 0..code.len() {
        put_variable_first(&mut code[index..]);
        let Some((copy @ Reg::Virtual(_), fixed)) =
            code[index].as_copy().filter(|&(_, from)| is_steady(from))
        else {
            continue;
        };
        let mut remaining = mentions[&copy] - 1;
        let mut end = index + 1;
        while remaining > 0
            && let Some(inst) =
                code.get(end).filter(|inst| inst.mnemonic().is_some() && end < index + REACH)
        {
            // An update that goes straight back into the register is done there.
            let is_put_back =
                code[end + 1..].first().and_then(Inst::as_copy) == Some((fixed, copy));
            if is_put_back && inst.dest == copy.into() {
                (remaining, end) = (remaining - count(inst, copy) - 1, end + 2);
            } else if inst.writes().any(|written| written == copy) {
                break;
            } else {
                (remaining, end) = (remaining - count(inst, copy), end + 1);
                if inst.writes().any(|written| written == fixed) {
                    break;
                }
            }
        }
        if remaining == 0 {
            let replace = |reg: &mut Reg| *reg = if *reg == copy { fixed } else { *reg };
            code[index..end].iter_mut().for_each(|inst| inst.for_each_reg(replace));
        }
    }
    code.retain(|inst| !inst.as_copy().is_some_and(|(to, from)| to == from && is_steady(to)));
}

/// Drops what computes nothing of use, and lets each commutative operator overwrite the operand
/// that is no longer needed.
pub fn drop_dead_and_commute(function: &mut Function) {
    let code = &function.code;
    let copies: FxHashSet<(Reg, Reg)> = code.iter().filter_map(Inst::as_copy).collect();
    let mut definitions: FxHashMap<Reg, usize> = FxHashMap::default();
    for inst in code.iter().filter(|inst| !inst.reads_dest()) {
        inst.writes().for_each(|reg| *definitions.entry(reg).or_default() += 1);
    }
    let mut is_dead = vec![false; code.len()];
    let mut swapped = Vec::new();
    Analysis::new(function).walk(|index, live| {
        let inst = &code[index];
        let dies = |reg: Reg| number(reg).is_some_and(|number| !live.contains(number));
        let only_computes =
            inst.mnemonic().is_some_and(Mnemonic::is_arithmetic) && inst.effects == Flags::NONE;
        is_dead[index] = only_computes && inst.dest.reg().is_some_and(dies);
        if inst.mnemonic().is_some_and(Mnemonic::commutes)
            && only_computes
            && inst.is_unconditional()
            && let Some((result, a)) = code[index - 1].as_copy()
            && let Some(b) =
                inst.source.reg().filter(|&b| inst.dest == result.into() && b != result)
            && !matches!(a, Reg::Special(_))
        {
            // Best is the variable that the result goes back into.
            let is_variable = |reg: Reg| definitions.get(&reg).is_some_and(|&count| count > 1);
            let merit = |reg: Reg| (dies(reg), copies.contains(&(reg, result)), is_variable(reg));
            if dies(b) && merit(b) > merit(a) {
                swapped.push(index);
            }
        }
        !is_dead[index]
    });
    for index in swapped {
        let (copy, operator) = function.code.split_at_mut(index);
        std::mem::swap(&mut copy[index - 1].source, &mut operator[0].source);
    }
    let mut is_dead = is_dead.into_iter();
    function.code.retain(|_| is_dead.next() == Some(false));
}
