//! If-conversion: gives conditions to the instructions that a short jump would skip.
//!
//! ```text
//!       if_z   jmp   #over
//!              add   a, #1      =>      if_nz  add   a, #1
//! over
//! ```

use rustc_hash::{FxHashMap, FxHashSet};

use super::jumps::references;
use crate::code::{Flags, Inst, Op, When};
use crate::symbols::Symbol;

/// The most instructions that get a condition. A skipped one costs as much as one that runs.
const FAST_LIMIT: usize = 3;
const SMALL_LIMIT: usize = 12;

struct Converter<'a> {
    code: &'a [Inst],
    references: FxHashMap<Symbol, usize>,
    passed: FxHashSet<Symbol>,
    favors_speed: bool,
    out: Vec<Inst>,
}

pub fn replace_jumps(code: &mut Vec<Inst>, favors_speed: bool) {
    let (references, passed) = (references(code), FxHashSet::default());
    let mut converter = Converter { code, references, passed, favors_speed, out: Vec::new() };
    let mut index = 0;
    while let Some(inst) = converter.code.get(index) {
        converter.passed.extend(inst.label());
        index = converter.convert(index).unwrap_or_else(|| {
            converter.out.push(inst.clone());
            index + 1
        });
    }
    *code = converter.out;
}

impl Converter<'_> {
    /// Where the instructions from `start` on end that can run under a condition on `flags`.
    fn run_end(&self, start: usize, flags: Flags) -> usize {
        let fits = |inst: &&Inst| inst.mnemonic().is_some() && !inst.effects.meets(flags);
        start + self.code[start..].iter().take(SMALL_LIMIT + 1).take_while(fits).count()
    }

    fn is_label(&self, index: usize, label: Symbol) -> bool {
        self.code.get(index).and_then(Inst::label) == Some(label)
    }

    fn add_under(&mut self, when: When, range: std::ops::Range<usize>) {
        self.out.extend(self.code[range].iter().map(|inst| inst.clone().only(inst.when.and(when))));
    }

    /// Replaces the jump at `index` if that pays, and tells where to go on.
    fn convert(&mut self, index: usize) -> Option<usize> {
        let jump = &self.code[index];
        let Op::Jump(skipped_to) = jump.op else { return None };
        if jump.is_unconditional() {
            return None;
        }
        let limit = if self.favors_speed { FAST_LIMIT } else { SMALL_LIMIT };
        let (taken, stays) = (jump.when, jump.when.negated());
        let start = index + 1;
        let end = self.run_end(start, taken.flags());
        let (length, last) = (end - start, self.code.get(end)?);
        if self.is_label(end, skipped_to) && length <= limit {
            self.add_under(stays, start..end);
            return Some(end);
        }
        // A second test that jumps for the same flags: skipping it leaves them as the first did.
        if last.mnemonic().is_some()
            && last.is_unconditional()
            && length < limit.min(2)
            && self.code.get(end + 1).is_some_and(|second| second.is_like(jump))
        {
            self.add_under(stays, start..end + 1);
            return Some(end + 1);
        }
        if !self.is_label(end + 1, skipped_to) {
            return None;
        }
        let pays = match last.op {
            Op::Jump(join) if last.is_unconditional() && self.diamond(index, end, join, limit) => {
                return Some(self.run_end(end + 2, taken.flags()));
            }
            Op::Jump(target) if self.passed.contains(&target) => length <= SMALL_LIMIT,
            Op::Jump(_) => length <= if self.favors_speed { 0 } else { limit },
            Op::Call(_) | Op::Plain(_) => length < limit,
            _ => false,
        };
        pays.then(|| {
            self.add_under(stays, start..end + 1);
            end + 1
        })
    }

    /// Converts both arms of a choice, whose first ends at `end` with a jump to `join`.
    fn diamond(&mut self, index: usize, end: usize, join: Symbol, limit: usize) -> bool {
        let (code, taken) = (self.code, self.code[index].when);
        let (start, other_start) = (index + 1, end + 2);
        let other_end = self.run_end(other_start, taken.flags());
        let is_private = code[end + 1].label().is_some_and(|label| self.references[&label] == 1);
        if !is_private || !self.is_label(other_end, join) {
            return false;
        }
        let (first, second) = (&code[start..end], &code[other_start..other_end]);
        let is_same = |(a, b): &(&Inst, &Inst)| a.is_like(b);
        let head = first.iter().zip(second).take_while(is_same).count();
        let tail =
            first[head..].iter().rev().zip(second[head..].iter().rev()).take_while(is_same).count();
        if first.len() + second.len() - 2 * (head + tail) > limit + 1 {
            return false;
        }
        self.add_under(When::ALWAYS, start..start + head);
        self.add_under(taken.negated(), start + head..end - tail);
        self.add_under(taken, other_start + head..other_end - tail);
        self.add_under(When::ALWAYS, end - tail..end);
        true
    }
}
