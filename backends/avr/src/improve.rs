//! Machine-dependent improvements of code whose registers are still virtual.
//!
//! Before coalescing, constants are hoisted: one that an instruction cannot hold gets a register,
//! which is loaded before the loop.
//!
//! ```text
//!                                     ldi   k, 5
//! loop:  eor   a, 5       =>   loop:  eor   a, k
//! ```
//!
//! After it, peephole rules combine instructions into post-increments and bit instructions.
//!
//! ```text
//! ld    a, [p]
//! p += 1                  =>          ld    a, [p+]
//!
//! in    a, PORTB
//! ori   a, 4              =>          sbi   PORTB, 2
//! out   PORTB, a
//! ```

use std::collections::BTreeMap;

use retrocc_ir::FlashReads;
use retrocc_targets::avr::SREG;

use crate::chip::Chip;
use crate::dead_code;
use crate::liveness::{Liveness, RegSet, View};
use crate::mir::{Alu, Block, Byte, Exit, Inst, Op, Proc, Reg, Src, Test};

/// The data addresses that `sbi`, `cbi`, `sbic` and `sbis` reach.
pub const LOW_IO: std::ops::Range<u16> = 0x20..0x40;

/// Where size counts, a constant with fewer uses than this is not worth a register.
const FEWEST_SHARING_USES: usize = 4;
/// How far before the step of a pointer an access through it is sought.
const STEP_REACH: usize = 40;
/// By how many instructions the reading of a bit may be put off, to make it part of its test.
const SAMPLE_REACH: usize = 4;

pub fn run(proc: &mut Proc, chip: &Chip<'_>) {
    dead_code::remove(proc, chip);
    let moves_owned = |op: &Op| match *op {
        Op::Move(to, from) => from.reg().into_iter().chain([to]).any(|reg| chip.owns(reg)),
        _ => false,
    };
    if proc.ops().any(moves_owned) {
        crate::owned::work_in_place(proc, chip);
    }
    if !chip.is_bare {
        store_constants_directly(proc);
        dead_code::remove(proc, chip);
        share_constants(proc, chip);
    }
}

/// What can be done once copies have been merged.
pub fn after_coalescing(proc: &mut Proc, chip: &Chip<'_>) {
    let view = View { proc, chip };
    let liveness = Liveness::new(&view);
    let is_last_use = |inst: &Inst, live: &RegSet| match &inst.op {
        Op::Store { from, .. } => {
            from[0].reg().is_some_and(|reg| !live.contains(reg) && !chip.owns(reg))
        }
        _ => !live.contains(Reg::CARRY) && !live.contains(Reg::SIGNS),
    };
    let ends = view.after_each(&liveness, is_last_use);
    for (block, mut ends) in proc.blocks.iter_mut().zip(ends) {
        if chip.steps_pointers {
            step_pointers(block, &mut ends, chip);
        }
        use_bit_instructions(block, &mut ends);
        drop_needless_guards(block, &ends);
        let is_needed_later = |reg: Reg| {
            chip.owns(reg)
                || block.successors().iter().any(|&next| liveness.at_start(next).contains(reg))
        };
        if let Exit::Branch(Test::Bit(reg, bit), targets) = block.exit
            && let Some(index) = last_effect(block, reg)
            && let Some(address) = low_io_load(&block.insts[index].op, reg)
            && !is_needed_later(reg)
        {
            block.insts.remove(index);
            block.exit = Exit::Branch(Test::IoBit(address, bit), targets);
        }
    }
    crate::branches::run(proc, &liveness, chip);
}

/// Puts the constants that stores were given registers for back into the stores of loops, so
/// that they can be shared.
fn store_constants_directly(proc: &mut Proc) {
    for block in
        proc.blocks.iter_mut().filter(|block| block.preheader.is_some() && block.weight > 2)
    {
        let mut constants: BTreeMap<Reg, Src> = BTreeMap::new();
        for inst in &mut block.insts {
            if let Op::Store { from, .. } = &mut inst.op {
                from.iter_mut().for_each(|byte| {
                    *byte = byte.reg().and_then(|reg| constants.get(&reg).copied()).unwrap_or(*byte)
                });
            }
            inst.op.each_write(|reg| _ = constants.remove(&reg));
            if let Op::Move(reg, constant @ Src::Imm(_)) = inst.op {
                constants.insert(reg, constant);
            }
        }
    }
}

/// A block, an instruction in it, and an operand of that.
type OperandPlace = (usize, usize, usize);

/// Offers a register to each constant that instructions cannot hold: before the loop that needs it,
/// or where size counts, once for the whole procedure.
fn share_constants(proc: &mut Proc, chip: &Chip<'_>) {
    let mut wanted: BTreeMap<(usize, Byte), Vec<OperandPlace>> = BTreeMap::new();
    for (id, block) in proc.blocks.iter_mut().enumerate() {
        let Some(home) = (if chip.favors_speed { block.preheader } else { Some(0) }) else {
            continue;
        };
        for (index, inst) in block.insts.iter_mut().enumerate() {
            for (position, source) in register_operands(&mut inst.op).into_iter().enumerate() {
                if let Src::Imm(byte) = *source {
                    wanted.entry((home, byte)).or_default().push((id, index, position));
                }
            }
        }
    }
    let mut loads: Vec<(usize, Op)> = Vec::new();
    for ((home, byte), uses) in wanted {
        if !chip.favors_speed && uses.len() < FEWEST_SHARING_USES {
            continue;
        }
        let reg = proc.new_reg();
        proc.constants.push((reg, byte));
        loads.push((home, Op::Move(reg, Src::Imm(byte))));
        for (block, index, position) in uses {
            *register_operands(&mut proc.blocks[block].insts[index].op)[position] = reg.into();
        }
    }
    for (home, op) in loads {
        let block = &mut proc.blocks[home];
        let span = block.insts.first().map_or(block.exit_span, |first| first.span);
        // Not between a comparison and its branch, where later passes look for the two together.
        let position =
            if matches!(block.exit, Exit::Jump(_)) && home != 0 { block.insts.len() } else { 0 };
        block.insts.insert(
            position,
            Inst { op, span: if position == 0 { span } else { block.exit_span } },
        );
    }
}

/// The operands that the chip takes only from registers.
fn register_operands(op: &mut Op) -> Vec<&mut Src> {
    match op {
        Op::Alu(alu, _, source) if alu.with_constant().is_none() => vec![source],
        Op::Mul(a, b) => vec![a, b],
        Op::Store { from, .. } => from.iter_mut().collect(),
        _ => Vec::new(),
    }
}

/// Merges an access through a pointer with a later step of that pointer past it.
fn step_pointers(block: &mut Block, flags_end: &mut Vec<bool>, chip: &Chip<'_>) {
    let mut index = 1;
    while let Some([first, second]) = block.insts.get(index..index + 2) {
        let (&Op::Alu(Alu::Sub, low, step), &Op::Alu(Alu::Sbc, high, above)) =
            (&first.op, &second.op)
        else {
            index += 1;
            continue;
        };
        let touches = |inst: &&mut Inst| {
            [low, high].into_iter().any(|reg| inst.op.reads(reg) || inst.op.writes(reg))
        };
        let is_step = above.as_number() == Some(0xFF) && flags_end[index + 1] && !chip.owns(low);
        if !is_step {
            index += 1;
            continue;
        }
        let access = block.insts[..index].iter_mut().rev().take(STEP_REACH).find(touches);
        let (size, at) = match access.map(|inst| &mut inst.op) {
            Some(Op::Load { to, at, .. })
                if to.iter().all(|reg| reg.is_some_and(|reg| reg != low && reg != high)) =>
            {
                (to.len(), Some(at))
            }
            Some(Op::Store { from, at })
                if !from.contains(&low.into()) && !from.contains(&high.into()) =>
            {
                (from.len(), Some(at))
            }
            _ => (0, None),
        };
        let fits = |at: &&mut crate::mir::Address| {
            at.pointer == Some([low.into(), high.into()])
                && (at.symbol, at.offset, at.steps) == (None, 0, false)
                && (!at.is_in_flash || chip.lpm == FlashReads::IntoAny)
                && step.as_number() == Some((size as u8).wrapping_neg())
        };
        match at.filter(fits) {
            Some(at) => {
                at.steps = true;
                block.insts.drain(index..index + 2);
                flags_end.drain(index..index + 2);
            }
            None => index += 1,
        }
    }
}

/// The last instruction of a block that does more than compute without `reg`, if it is near the end.
fn last_effect(block: &Block, reg: Reg) -> Option<usize> {
    let matters = |op: &Op| !op.is_pure() || op.reads(reg) || op.writes(reg);
    let index = block.insts.iter().rposition(|inst| matters(&inst.op))?;
    (block.insts.len() - index <= SAMPLE_REACH).then_some(index)
}

fn low_io_load(op: &Op, reg: Reg) -> Option<u16> {
    match op {
        Op::Load { to, at, .. } if *to == [Some(reg)] => {
            at.as_fixed().filter(|address| LOW_IO.contains(address))
        }
        _ => None,
    }
}

/// Turns the reading, changing and writing of one bit of an I/O register into one instruction.
fn use_bit_instructions(block: &mut Block, is_last_use: &mut Vec<bool>) {
    for end in (2..block.insts.len()).rev() {
        let Some([load, change, store]) = block.insts.get(end - 2..=end) else { continue };
        let (&Op::Alu(alu, reg, mask), Op::Store { from, at }) = (&change.op, &store.op) else {
            continue;
        };
        let changed = match (alu, mask.as_number()) {
            (Alu::Or, Some(mask)) => mask,
            (Alu::And, Some(mask)) => !mask,
            _ => continue,
        };
        if let Some(address) =
            low_io_load(&load.op, reg).filter(|&address| at.as_fixed() == Some(address))
            && changed.is_power_of_two()
            && *from == [reg.into()]
            && is_last_use[end]
        {
            let op =
                Op::SetBit { address, bit: changed.trailing_zeros() as u8, to: alu == Alu::Or };
            let span = store.span;
            block.insts.splice(end - 2..=end, [Inst { op, span }]);
            is_last_use.drain(end - 2..end);
        }
    }
}

/// Whether it reaches what others can see in at most one instruction.
fn is_one_instruction(op: &Op) -> bool {
    match op {
        Op::Load { to, .. } => to.len() == 1,
        Op::Store { from, .. } => from.len() == 1,
        _ => matches!(op, Op::SetBit { .. } | Op::Alu(..) | Op::CopyBit { .. }),
    }
}

/// Where interrupts are held off around a change that one instruction makes, leaves them alone.
fn drop_needless_guards(block: &mut Block, is_last_use: &[bool]) {
    let is_code = |index: &usize| !matches!(block.insts[*index].op, Op::Mark(_));
    let code: Vec<usize> = (0..block.insts.len()).filter(is_code).collect();
    let mut needless = Vec::new();
    for window in code.windows(4) {
        let [save, forbid, change, restore] = [0, 1, 2, 3].map(|at| &block.insts[window[at]].op);
        let (Op::Load { to, at, .. }, Op::Store { from, at: back }) = (save, restore) else {
            continue;
        };
        if let [Some(status)] = to[..]
            && [at.as_fixed(), back.as_fixed()] == [Some(SREG); 2]
            && *from == [status.into()]
            && is_last_use[window[3]]
            && *forbid == Op::AllowInterrupts(false)
            && is_one_instruction(change)
            && block.insts[window[0]..window[3]].iter().all(|inst| !inst.op.reads(status))
        {
            needless.extend([window[0], window[1], window[3]]);
        }
    }
    for index in needless.into_iter().rev() {
        block.insts.remove(index);
    }
}
