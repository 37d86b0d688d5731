//! How deep the stack can get.

use super::procedure::Written;
use crate::mir::ProcId;

/// The stack that a procedure needs, its callees included.
#[derive(Clone, Copy, Debug, Default)]
pub struct Depth {
    /// With each recursion counted once.
    pub bytes: u32,
    pub is_recursive: bool,
}

#[derive(Clone, Copy)]
enum State {
    New,
    /// It is being measured, and was entered with so many bytes on the stack.
    Open(u32),
    Done(Depth),
}

pub struct Depths<'a> {
    written: &'a [Written],
    states: Vec<State>,
}

impl<'a> Depths<'a> {
    pub fn new(written: &'a [Written]) -> Depths<'a> {
        Depths { written, states: vec![State::New; written.len()] }
    }

    pub fn of(&mut self, proc: ProcId) -> Depth {
        self.measure(proc, 0)
    }

    fn measure(&mut self, proc: ProcId, above: u32) -> Depth {
        match self.states[proc] {
            State::Done(depth) => return depth,
            // A cycle of jumps takes no stack.
            State::Open(before) => return Depth { bytes: 0, is_recursive: above > before },
            State::New => self.states[proc] = State::Open(above),
        }
        let mut depth = Depth { bytes: self.written[proc].deepest, is_recursive: false };
        for &(callee, pushed) in &self.written[proc].calls {
            let below = self.measure(callee, above.saturating_add(pushed));
            depth.bytes = depth.bytes.max(below.bytes.saturating_add(pushed));
            depth.is_recursive |= below.is_recursive;
        }
        self.states[proc] = State::Done(depth);
        depth
    }
}
