//! Jump threading and code hoisting: shortens chains of jumps, drops what nothing reaches, and runs
//! once what both ways from a jump start with.
//!
//! ```text
//!       if_z  jmp   #a                if_z  jmp   #b
//!             ...           =>              ...
//! a           jmp   #b
//! ```

use rustc_hash::FxHashMap;

use crate::code::{Flags, Inst, Mnemonic, Op, When};
use crate::symbols::Symbol;

/// The longest chain that is followed. One may be a circle.
const CHAIN: usize = 16;

/// How many jumps lead to each label.
pub fn references(code: &[Inst]) -> FxHashMap<Symbol, usize> {
    let mut counts: FxHashMap<Symbol, usize> = FxHashMap::default();
    code.iter().flat_map(Inst::targets).for_each(|&label| *counts.entry(label).or_default() += 1);
    counts
}

pub fn tidy(code: &mut Vec<Inst>) {
    thread(code);
    let references = references(code);
    for inst in std::mem::take(code) {
        match inst.label() {
            Some(label) if !references.contains_key(&label) => continue,
            Some(label) => fall_into(code, label),
            None if code.last().is_some_and(|last| !last.goes_on()) => continue,
            None => {}
        }
        code.push(inst);
    }
}

/// Where both ways from a jump start with the same instruction, runs that once, before the jump.
pub fn share_first_steps(code: &mut Vec<Inst>) {
    let references = references(code);
    let mut firsts: FxHashMap<Symbol, usize> = FxHashMap::default();
    for (index, pair) in code.windows(2).enumerate() {
        let is_private = |label: &Symbol| !pair[0].goes_on() && references.get(label) == Some(&1);
        firsts.extend(pair[1].label().filter(is_private).map(|label| (label, index + 2)));
    }
    for index in 1..code.len() {
        let (jump, step) = (&code[index - 1], &code[index]);
        let Op::Jump(label) = jump.op else { continue };
        let Some(first) = firsts.get_mut(&label).filter(|first| **first > index) else { continue };
        let is_movable = step.mnemonic().is_some_and(Mnemonic::is_arithmetic)
            && step.is_unconditional()
            && step.effects == Flags::NONE;
        if is_movable && code.get(*first).is_some_and(|other| other.is_like(step)) {
            code[*first].when = When::NEVER;
            *first += 1;
            code.swap(index - 1, index);
        }
    }
    code.retain(|inst| inst.when != When::NEVER);
}

/// Removes a jump to `label` from the end of the code that runs into it.
fn fall_into(code: &mut Vec<Inst>, label: Symbol) {
    loop {
        match &mut code[..] {
            [.., last] if last.op == Op::Jump(label) => _ = code.pop(),
            [.., skip, last]
                if skip.op == Op::Jump(label)
                    && last.is_unconditional()
                    && matches!(last.op, Op::Jump(_)) =>
            {
                *skip = last.clone().only(skip.when.negated());
                code.pop();
            }
            _ => return,
        }
    }
}

/// What a label leads to.
struct Landing {
    /// The last of its run of labels.
    label: Symbol,
    /// The target of the jump that stands there.
    onward: Option<Symbol>,
}

fn thread(code: &mut Vec<Inst>) {
    let mut leads_to: FxHashMap<Symbol, Landing> = FxHashMap::default();
    let (mut last_label, mut onward) = (None, None);
    for inst in code.iter().rev() {
        if let Some(label) = inst.label() {
            let last = *last_label.get_or_insert(label);
            leads_to.insert(label, Landing { label: last, onward });
        } else {
            last_label = None;
            onward = match inst.op {
                Op::Jump(target) if inst.is_unconditional() => Some(target),
                _ => None,
            };
        }
    }
    for inst in code.iter_mut() {
        for target in inst.targets_mut() {
            for _ in 0..CHAIN {
                let Some(onward) = leads_to[target].onward else { break };
                *target = onward;
            }
            *target = leads_to[target].label;
        }
    }
    code.retain(|inst| inst.when != When::NEVER);
}
