//! Shortens chains of jumps, and drops what nothing reaches.

use rustc_hash::FxHashMap;

use crate::code::{Inst, Op, When};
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

/// Removes a jump to `label` from the end of the code that runs into it.
fn fall_into(code: &mut Vec<Inst>, label: Symbol) {
    loop {
        match &mut code[..] {
            [.., last] if last.op == Op::Jump(label) => _ = code.pop(),
            [.., skip, last]
                if skip.op == Op::Jump(label)
                    && last.is_unconditional()
                    && matches!(last.op, Op::Jump(_) | Op::Return(_)) =>
            {
                *skip = last.clone().only(skip.when.negated());
                code.pop();
            }
            _ => return,
        }
    }
}

fn thread(code: &mut Vec<Inst>) {
    // For each label, the last of its run of labels, and the way out that stands there.
    let mut leads_to: FxHashMap<Symbol, (Symbol, Option<Op>)> = FxHashMap::default();
    let (mut last_label, mut way_out) = (None, None);
    for inst in code.iter().rev() {
        if let Some(label) = inst.label() {
            leads_to.insert(label, (*last_label.get_or_insert(label), way_out.clone()));
        } else {
            let is_way_out =
                inst.is_unconditional() && matches!(inst.op, Op::Jump(_) | Op::Return(_));
            (last_label, way_out) = (None, is_way_out.then(|| inst.op.clone()));
        }
    }
    for inst in code.iter_mut() {
        for target in inst.targets_mut() {
            for _ in 0..CHAIN {
                let Some(Op::Jump(onward)) = leads_to[target].1 else { break };
                *target = onward;
            }
            *target = leads_to[target].0;
        }
        if let Op::Jump(target) = inst.op
            && inst.is_unconditional()
            && let Some(way_out @ Op::Return(_)) = &leads_to[&target].1
        {
            inst.op = way_out.clone();
        }
    }
    code.retain(|inst| inst.when != When::NEVER);
}
