//! Gives each mark an instruction to belong to: one that follows it, and that nothing else leads to.
//!
//! ```text
//!       (mark)                (mark)
//! join  add   a, b    =>      nop
//!                       join  add   a, b
//! ```

use crate::code::{Inst, Op};

pub fn are_in(code: &[Inst]) -> bool {
    code.iter().any(Inst::is_mark)
}

pub fn anchor(code: &mut Vec<Inst>) {
    if !are_in(code) {
        return;
    }
    let can_anchor = |next: &Inst| {
        matches!(next.op, Op::Mark(_) | Op::Plain(_) | Op::Call(_) | Op::Jump(_) | Op::Branch(..))
    };
    let mut rest = std::mem::take(code).into_iter().peekable();
    while let Some(inst) = rest.next() {
        let is_loose = inst.is_mark() && !rest.peek().is_some_and(can_anchor);
        let anchor = is_loose.then(|| Inst::from(Op::Nop).beside(&inst));
        code.extend([inst].into_iter().chain(anchor));
    }
}
