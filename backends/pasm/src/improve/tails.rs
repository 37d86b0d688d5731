//! Cross-jumping: ways to a label that end alike share that end. All returns are first made jumps to
//! one, so that they count as such ways, and can give way to conditions as other jumps do.
//!
//! ```text
//!       add   a, #1                   jmp   #tail
//!       jmp   #join                   ...
//!       ...             =>      tail  add   a, #1
//!       add   a, #1             join
//! join
//! ```

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::code::{Flags, Inst, Op, When, needs_flag};
use crate::symbols::{Symbol, Symbols};

/// How many other ways to its label a jump is compared with.
const MOST_RIVALS: usize = 16;

fn is_return(inst: &Inst) -> bool {
    matches!(inst.op, Op::Return(_))
}

pub fn join_returns(code: &mut Vec<Inst>, exit: Symbol) {
    let Some(last) = code.iter().rposition(is_return) else { return };
    code[..last]
        .iter_mut()
        .filter(|inst| is_return(inst))
        .for_each(|inst| inst.op = Op::Jump(exit));
    code.insert(last, Inst::from(Op::Label(exit)).beside(&code[last]));
}

/// Makes a return of each jump to one.
pub fn return_directly(code: &mut Vec<Inst>) {
    let Some(last) = code.iter().rposition(is_return) else { return };
    let Some(exit) = code[..last].last().and_then(Inst::label) else { return };
    let way_out = code[last].op.clone();
    code.iter_mut()
        .filter(|inst| inst.op == Op::Jump(exit))
        .for_each(|inst| inst.op = way_out.clone());
    if !code.iter().any(|inst| inst.targets().contains(&exit)) {
        code.remove(last - 1);
    }
}

/// For speed, only the way that falls into the label takes in others, which adds no jump.
pub fn merge(code: &mut Vec<Inst>, favors_speed: bool, symbols: &mut Symbols) {
    let mut kept_ends: FxHashMap<Symbol, Vec<usize>> = FxHashMap::default();
    for index in 1..code.len() {
        if let Some(label) = code[index].label().filter(|_| code[index - 1].goes_on()) {
            kept_ends.insert(label, vec![index]);
        }
    }
    let mut new_labels: BTreeMap<usize, Symbol> = BTreeMap::new();
    for end in (0..code.len()).rev() {
        let Op::Jump(label) = code[end].op else { continue };
        if !code[end].is_unconditional() {
            continue;
        }
        let rivals = kept_ends.entry(label).or_default();
        let shared =
            rivals.iter().map(|&rival| (shared_length(&code[..end], &code[..rival]), rival));
        match shared.max() {
            Some((length @ 1.., rival)) => {
                let tail = *new_labels.entry(rival - length).or_insert_with(|| symbols.like(label));
                code[end].op = Op::Jump(tail);
                for back in 1..=length {
                    let gone = code[end - back].clone();
                    code[rival - back].share_with(&gone);
                    code[end - back].when = When::NEVER;
                }
            }
            _ if !favors_speed && rivals.len() < MOST_RIVALS => rivals.push(end),
            _ => {}
        }
    }
    for (index, inst) in std::mem::take(code).into_iter().enumerate() {
        code.extend(
            new_labels.get(&index).map(|&label| Inst::from(Op::Label(label)).beside(&inst)),
        );
        code.extend((inst.when != When::NEVER).then_some(inst));
    }
}

/// How many instructions at the ends of the two are alike, and need no flags from before them.
fn shared_length(a: &[Inst], b: &[Inst]) -> usize {
    let is_shared = |(a, b): &(&Inst, &Inst)| {
        a.is_like(b)
            && matches!(a.op, Op::Plain(_) | Op::Call(_) | Op::SaveReturn | Op::RestoreReturn)
    };
    let alike = a.iter().rev().zip(b.iter().rev()).take_while(is_shared).count();
    let stands_alone = |&length: &usize| {
        [Flags::C, Flags::Z].into_iter().all(|flag| !needs_flag(&a[a.len() - length..], flag))
    };
    (1..=alike).rfind(stands_alone).unwrap_or(0)
}
