//! Leads from an address in the run-time library back to the program's own code that called it.
//!
//! There are no frame pointers. But the pushes and pops on any way from an instruction to a
//! return tell where the return address lies.

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use retrocc_avr_isa::{Flow, Op};

use crate::Simulator;
use crate::program::{Program, Slot};

/// The library's routines call each other less deeply than this.
const MOST_FRAMES: usize = 16;

/// How a routine ends, seen from one of its instructions.
#[derive(Clone, Copy)]
struct Exit {
    /// The bytes that are popped before the return.
    popped: i16,
    is_from_interrupt: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Library {
    /// For each word of flash in the library, its exit once that has been sought.
    exits: Vec<Option<OnceCell<Option<Exit>>>>,
    /// The answers of [`Library::tail_call`] so far.
    tail_calls: RefCell<BTreeMap<(u16, u16), Option<u16>>>,
}

impl Library {
    /// `ranges` are of byte addresses.
    pub fn new(ranges: &[Range<u32>]) -> Library {
        let mut exits = Vec::new();
        for range in ranges {
            let words = range.start as usize / 2..range.end as usize / 2;
            exits.resize(exits.len().max(words.end), None);
            exits[words].fill(Some(OnceCell::new()));
        }
        Library { exits, ..Library::default() }
    }

    fn holds(&self, pc: u16) -> bool {
        matches!(self.exits.get(usize::from(pc)), Some(Some(_)))
    }

    fn exit(&self, pc: u16, program: &Program) -> Option<Exit> {
        *self.exits.get(usize::from(pc))?.as_ref()?.get_or_init(|| seek_exit(pc, program))
    }

    /// The jump by which the function that `call` calls has gone on to `pc`, in the library.
    fn tail_call(&self, call: u16, pc: u16, program: &Program) -> Option<u16> {
        let Slot { op, second: function, .. } = program.slot(call);
        if op == Some(Op::Icall) || self.holds(function) {
            return None;
        }
        let seek = || {
            let last_own = |own, pc| if self.holds(pc) { own } else { pc };
            walk(program, function, function, last_own, |reached| reached == pc).map(|(_, own)| own)
        };
        *self.tail_calls.borrow_mut().entry((function, pc)).or_insert_with(seek)
    }
}

fn seek_exit(start: u16, program: &Program) -> Option<Exit> {
    let op = |pc| program.slot(pc).op;
    let count_pops = |popped: i16, pc| match op(pc) {
        Some(Op::Pop) => popped.wrapping_add(1),
        Some(Op::Push) => popped.wrapping_sub(1),
        _ => popped,
    };
    let returns = |pc| matches!(op(pc), Some(Op::Ret | Op::Reti));
    let (end, popped) = walk(program, start, 0, count_pops, returns)?;
    Some(Exit { popped, is_from_interrupt: op(end) == Some(Op::Reti) })
}

/// Follows every way from `start`, passing over calls, and lets each instruction on it `update` a
/// value. Gives the first goal that is reached, with the value on arrival.
fn walk<T: Copy>(
    program: &Program,
    start: u16,
    value: T,
    update: impl Fn(T, u16) -> T,
    is_goal: impl Fn(u16) -> bool,
) -> Option<(u16, T)> {
    let mut seen = HashSet::new();
    let mut pending = vec![(start, value)];
    while let Some((pc, value)) = pending.pop() {
        if is_goal(pc) {
            return Some((pc, value));
        }
        let Slot { op, second: target, next, .. } = program.slot(pc);
        let Some(op) = op.filter(|_| seen.insert(pc)) else { continue };
        let value = update(value, pc);
        match op.flow() {
            Flow::Return => {}
            Flow::Jump if op == Op::Ijmp => {}
            Flow::Jump => pending.push((target, value)),
            Flow::Branch => pending.extend([(target, value), (next, value)]),
            Flow::Skip => pending.extend([(program.slot(next).next, value), (next, value)]),
            Flow::Next | Flow::Call => pending.push((next, value)),
        }
    }
    None
}

impl Simulator {
    /// The program's own instruction that has led to `pc`, where the stack pointer is `pointer`.
    /// That is `pc` itself if it is outside the library, or if the stack does not tell.
    pub(crate) fn own_code(&self, pc: u16, mut pointer: u16) -> u16 {
        let mut inner = pc;
        for _ in 0..MOST_FRAMES {
            let Some(exit) = self.library.exit(inner, &self.program) else { break };
            pointer = pointer.wrapping_add_signed(exit.popped);
            let next = self.return_address(pointer);
            pointer = self.after_return(pointer);
            if exit.is_from_interrupt {
                inner = next;
            } else if let Some(call) = self.call_before(next) {
                inner = self.library.tail_call(call, inner, &self.program).unwrap_or(call);
            } else {
                break;
            }
            if !self.library.holds(inner) {
                return inner;
            }
        }
        pc
    }

    /// The address that a return takes from the stack.
    pub(crate) fn return_address(&self, pointer: u16) -> u16 {
        let last = self.after_return(pointer);
        let bytes = [last.wrapping_sub(1), last].map(|address| self.data[usize::from(address)]);
        self.program.wrap(u16::from_be_bytes(bytes))
    }

    /// Where a return leaves the stack pointer.
    pub(crate) fn after_return(&self, pointer: u16) -> u16 {
        pointer.wrapping_add(self.part.return_address_bytes().into())
    }

    /// The call that returns to `pc`.
    pub(crate) fn call_before(&self, pc: u16) -> Option<u16> {
        [2, 1].into_iter().map(|words| self.program.wrap(pc.wrapping_sub(words))).find(|&start| {
            let slot = self.program.slot(start);
            slot.next == pc && slot.op.is_some_and(|op| op.flow() == Flow::Call)
        })
    }
}
