//! Compare elimination: takes flags from the instructions that are there anyway.
//!
//! ```text
//!        sub   n, #1                   sub   n, #1 wz
//!        cmp   n, #0 wz      =>                             =>      djnz  n, #loop
//! if_nz  jmp   #loop            if_nz  jmp   #loop
//! ```

use crate::code::Mnemonic::{self, Cmp, Cmps, Sar, Shl, Shr, Sub};
use crate::code::{Flags, Inst, Op, Reg, Test, When, needs_flag};

/// How far an instruction is sought.
const REACH: usize = 12;

/// The positions before the end of `code` that always run before that end does, the last first.
fn recent(code: &[Inst]) -> impl Iterator<Item = usize> {
    let is_straight =
        |&index: &usize| code[index].mnemonic().is_some() || matches!(code[index].op, Op::Jump(_));
    (0..code.len()).rev().take(REACH).take_while(is_straight)
}

fn touches(inst: &Inst, flags: Flags) -> bool {
    inst.flags_read().with(inst.flags_written()).meets(flags)
}

/// The register that `inst` only compares with 0.
fn zero_test(inst: &Inst) -> Option<Reg> {
    let is_test = inst.is(Cmp) && inst.source.number() == Some(0) && inst.effects == Flags::Z;
    if is_test { inst.dest.reg() } else { None }
}

pub fn share(code: &mut Vec<Inst>) {
    let mut rest = std::mem::take(code);
    for index in 0..rest.len() {
        let (inst, after) = rest[index..].split_first_mut().expect("the index is in range");
        if !(take_zero(code, inst) || repeats(code, inst) || shift_out(inst, after)) {
            code.push(inst.clone());
        }
    }
}

/// Lets the instruction that computed a register tell whether it is 0.
fn take_zero(before: &mut [Inst], test: &Inst) -> bool {
    let Some(reg) = zero_test(test) else { return false };
    let writes = |inst: &Inst| inst.writes().any(|written| written == reg);
    let found =
        recent(before).find(|&index| writes(&before[index]) || touches(&before[index], Flags::Z));
    let Some(index) = found else { return false };
    let is_last = index + 1 == before.len();
    let writer = &mut before[index];
    let runs_alike = writer.when == test.when
        && (test.is_unconditional() || is_last && writer.effects == Flags::NONE);
    let fits = writes(writer) && runs_alike && writer.mnemonic().is_some_and(Mnemonic::tells_zero);
    if fits {
        writer.effects = writer.effects.with(Flags::Z);
    }
    fits
}

/// Lets an earlier comparison of the same two serve for this one too.
fn repeats(before: &mut [Inst], test: &Inst) -> bool {
    let is_comparison = |inst: &Inst| (inst.is(Cmp) || inst.is(Cmps)) && inst.is_unconditional();
    if !is_comparison(test) {
        return false;
    }
    let mut is_read_between = false;
    for index in recent(before).collect::<Vec<usize>>() {
        let earlier = &mut before[index];
        if is_comparison(earlier) && (earlier.dest, earlier.source) == (test.dest, test.source) {
            let agree = earlier.op == test.op
                || !(earlier.effects.meets(Flags::C) && test.effects.meets(Flags::C));
            let is_set = earlier.effects.with(test.effects) == earlier.effects;
            if !agree || is_read_between && !is_set {
                return false;
            }
            if test.effects.meets(Flags::C) {
                earlier.op = test.op.clone();
            }
            earlier.effects = earlier.effects.with(test.effects);
            return true;
        }
        if earlier.effects.meets(test.effects) || earlier.writes().any(|reg| test.mentions(reg)) {
            return false;
        }
        is_read_between |= earlier.flags_read().meets(test.effects);
    }
    false
}

/// Lets a shift give the bit at the end of a register that was tested just before it.
fn shift_out(test: &Inst, after: &mut [Inst]) -> bool {
    let Some((shift, rest)) = after.split_first_mut() else { return false };
    let bit = match shift.mnemonic() {
        Some(Shr | Sar) => 1,
        Some(Shl) => i32::MIN,
        _ => return false,
    };
    let is_test =
        test.is(Mnemonic::Test) && test.source.number() == Some(bit) && test.effects == Flags::Z;
    let is_shift = shift.dest == test.dest && shift.effects == Flags::NONE;
    if !(is_test && is_shift && test.is_unconditional() && shift.is_unconditional()) {
        return false;
    }
    let is_user = |inst: &&Inst| {
        inst.when.flags() == Flags::Z
            && inst.flags_written() == Flags::NONE
            && !inst.is(Mnemonic::Muxnz)
    };
    let users = rest.iter().take_while(is_user).count();
    if needs_flag(rest, Flags::C) || needs_flag(&rest[users..], Flags::Z) {
        return false;
    }
    shift.effects = Flags::C;
    rest[..users]
        .iter_mut()
        .for_each(|user| user.when = if user.when == When::Z { When::NC } else { When::C });
    true
}

/// Makes `djnz`, `tjz` and `tjnz`. Z is not needed after any of them.
pub fn use_testing_jumps(code: &mut Vec<Inst>) {
    let rest = std::mem::take(code);
    for (index, inst) in rest.iter().enumerate() {
        let merged = match inst.op {
            Op::Jump(label)
                if inst.when.flags() == Flags::Z && !needs_flag(&rest[index + 1..], Flags::Z) =>
            {
                take_test(code, inst.when).map(|(test, setter)| Inst {
                    dest: setter.dest,
                    names: setter.names,
                    ..Inst::from(Op::Branch(test, label)).beside(inst)
                })
            }
            _ => None,
        };
        code.push(merged.unwrap_or_else(|| inst.clone()));
    }
}

/// Removes the instruction that set Z, if a jump can do its work.
fn take_test(before: &mut Vec<Inst>, when: When) -> Option<(Test, Inst)> {
    let index = recent(before).find(|&index| touches(&before[index], Flags::Z))?;
    let setter = &before[index];
    let reg = setter
        .dest
        .reg()
        .filter(|reg| !matches!(reg, Reg::Special(_)) && setter.is_unconditional())?;
    let counts_down =
        setter.is(Sub) && setter.source.number() == Some(1) && setter.effects == Flags::Z;
    let test = match when {
        When::NZ if counts_down => Test::Djnz,
        When::NZ if zero_test(setter).is_some() => Test::Tjnz,
        When::Z if zero_test(setter).is_some() => Test::Tjz,
        _ => return None,
    };
    let can_pass = |inst: &Inst| inst.mnemonic().is_some() && !inst.mentions(reg);
    before[index + 1..].iter().all(can_pass).then(|| (test, before.remove(index)))
}
