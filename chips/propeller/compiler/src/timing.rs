//! How long a method's bytecode takes, for a compiler whose own code is to keep that pace.
//!
//! The compiler marks each point where the way through a method forks or joins, and each action
//! that the world can see. The bytecodes between two marks always run together, so their costs
//! add up. Where a cost depends on an operand that is no constant, it is taken at its largest; what
//! depends on a count, as in a fill, is left out.

use retrocc_propeller_isa::bytecode::{self as op, Access, Base, MathOp, modify};
use retrocc_propeller_isa::{ROTATION, cost};
use retrocc_source::Span;
use rustc_hash::FxHashMap;

/// A point in the run of a statement or an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Point {
    /// A register is read or written, a method is entered, or a built-in one acts.
    Action,
    /// A variable other than a local is read or written.
    Memory,
    /// A condition has been tested. The span is that of its value.
    Test,
    /// This choice of a `case` or a `lookup` has been tested, counting from 0.
    Choice(usize),
    /// This block of a statement has run, counting from 0; `else` and `other` come last.
    EndOfBlock(usize),
    /// A loop is about to start its first round, or to test for it.
    StartOfLoop,
    /// A loop has stepped its counter.
    EndOfRound,
    /// A `next`, `quit`, `return` or `abort` has jumped, or the method of this name has ended.
    Exit,
}

/// A point, and the offset in the object up to which its code reaches.
pub struct Mark {
    pub offset: u32,
    pub point: Point,
    pub span: Span,
}

/// The clocks that lead up to each point from the one before it.
#[derive(Default)]
pub struct Timing {
    clocks: FxHashMap<(Point, Span), u64>,
}

impl Timing {
    /// `methods` has the offset at which each starts, and its marks.
    pub(crate) fn of(object: &[u8], methods: &[(u32, Vec<Mark>)], with_memory: bool) -> Timing {
        let mut timing = Timing::default();
        for (start, marks) in methods {
            let mut reader =
                Reader { object, offset: *start as usize, pushed: 0, frames: Vec::new() };
            let mut clocks = 0;
            for mark in marks.iter().filter(|mark| with_memory || mark.point != Point::Memory) {
                let mut after_action = 0;
                while reader.offset < mark.offset as usize {
                    let cost = reader.bytecode();
                    clocks += cost.before_action + cost.after_action;
                    after_action = cost.after_action;
                }
                // The first bound of a loop is compiled twice.
                let known = timing.clocks.entry((mark.point, mark.span)).or_default();
                *known = (clocks - after_action).max(*known);
                clocks = after_action;
            }
        }
        timing
    }

    /// The clocks up to a point of what stands at `span`, if it has one.
    pub fn clocks_to(&self, point: Point, span: Span) -> Option<u64> {
        self.clocks.get(&(point, span)).copied()
    }
}

/// The clocks of one bytecode, less any wait.
struct Cost {
    before_action: u64,
    after_action: u64,
}

impl Cost {
    fn acting_before_end(turns: u64, clocks: u64) -> Cost {
        Cost { before_action: turns * ROTATION - clocks, after_action: clocks }
    }

    /// After a wait, the interpreter also waits for its turn at the hub.
    fn of_wait(before_action: u64, least_after: u64) -> Cost {
        Cost { before_action, after_action: least_after + ROTATION - 1 }
    }
}

struct Reader<'a> {
    object: &'a [u8],
    offset: usize,
    /// The constant that the last bytecode pushed, or 0.
    pushed: i32,
    /// For each call that is being prepared, whether its result is wanted.
    frames: Vec<bool>,
}

impl Reader<'_> {
    fn byte(&mut self) -> u8 {
        self.offset += 1;
        self.object.get(self.offset - 1).copied().unwrap_or(0)
    }

    /// Passes an offset, and gives the turn that a second byte takes.
    fn operand(&mut self) -> u64 {
        let is_long = self.byte() >= 0x80;
        self.offset += usize::from(is_long);
        is_long.into()
    }

    fn bytecode(&mut self) -> Cost {
        let (bytecode, operand) = (self.byte(), std::mem::take(&mut self.pushed));
        let turns = cost::least(bytecode);
        match bytecode {
            op::SPR..op::WAITVID | op::REGISTER_BIT..=op::REGISTER => {
                self.register(bytecode, operand)
            }
            op::WAITCNT => Cost::of_wait(cost::COUNT_WAIT_FROM_START, cost::COUNT_WAIT_BEFORE_END),
            op::WAITPEQ | op::WAITPNE | op::WAITVID => {
                let clocks = cost::PIN_WAIT_BEFORE_END;
                Cost::of_wait(turns * ROTATION - clocks, clocks)
            }
            op::CLKSET..=op::LOCKRET | op::COGINIT..op::ABORT => {
                Cost::acting_before_end(turns, cost::COMMAND_BEFORE_END)
            }
            // Pushing the result takes a turn once the method has returned.
            op::CALL..=op::CALL_INDEXED_OBJECT => {
                self.offset += if bytecode == op::CALL { 1 } else { 2 };
                let pushing = u64::from(self.frames.pop() == Some(true));
                Cost::acting_before_end(turns + pushing, pushing * ROTATION)
            }
            // The count is kept before each round, so that is charged to the start of the body.
            op::LOOP_START => {
                let turns = turns + self.operand() + cost::KEEP_COUNT;
                Cost::acting_before_end(turns, cost::KEEP_COUNT * ROTATION)
            }
            // A search that finds its answer does not come here. It takes `FOUND` instead.
            op::LOOK_DONE => Cost::acting_before_end(turns - cost::FOUND, 0),
            _ => Cost::acting_before_end(turns + self.further_turns(bytecode, operand), 0),
        }
    }

    /// Passes the rest of a bytecode, and gives what that adds to the least that it takes.
    fn further_turns(&mut self, bytecode: u8, operand: i32) -> u64 {
        match bytecode {
            op::JUMP | op::LOOP_NEXT..=op::JUMP_IF_NOT_ZERO | op::CASE_VALUE => self.operand(),
            op::STRCOMP => 1,
            op::BYTEFILL..=op::LONGFILL => cost::FILL_SETUP,
            op::BYTEMOVE..=op::LONGMOVE => cost::MOVE_SETUP,
            op::SHORT_VARIABLE..op::MATH => self.variable(bytecode, operand),
            op::MATH.. => cost::math(MathOp::from_field(bytecode), 0, operand),
            _ => {
                self.pass_free(bytecode);
                0
            }
        }
    }

    fn pass_free(&mut self, bytecode: u8) {
        match bytecode {
            op::FRAME..op::JUMP => self.frames.push(bytecode & op::FRAME_NO_RESULT == 0),
            op::CASE_RANGE => _ = self.operand(),
            op::PUSH_MASK => self.pushed = op::mask_value(self.byte()) as i32,
            op::PUSH_BYTES..op::UNUSED => {
                for _ in op::PUSH_BYTES..=bytecode {
                    self.pushed = self.pushed << 8 | i32::from(self.byte());
                }
            }
            _ => {}
        }
    }

    fn variable(&mut self, bytecode: u8, operand: i32) -> u64 {
        let is_short = bytecode < op::MEMORY;
        let has_offset = !is_short && Base::from_field(bytecode >> 2) != Base::Popped;
        let mut turns = if has_offset { self.operand() } else { 0 };
        if Access::from_field(bytecode) == Access::Modify {
            // An address or an index lies above the operand.
            let is_on_top = is_short || has_offset && bytecode & 0x10 == 0;
            turns += self.change(false, if is_on_top { operand } else { 0 });
        }
        turns
    }

    fn change(&mut self, is_register: bool, operand: i32) -> u64 {
        let how = self.byte() & !modify::PUSH;
        let further = match how {
            modify::REPEAT..modify::RANDOM_FORWARD => self.operand(),
            modify::MATH.. => cost::math(MathOp::from_field(how), 0, operand),
            _ => 0,
        };
        cost::change(how, is_register) + further
    }

    fn register(&mut self, bytecode: u8, operand: i32) -> Cost {
        let is_named = bytecode >= op::REGISTER_BIT;
        let name = if is_named { self.byte() } else { 0 };
        let access = Access::from_field(if is_named { name >> 5 } else { bytecode });
        let mut turns = cost::least(bytecode) + cost::register(bytecode, access);
        if access == Access::Modify {
            turns += self.change(true, if bytecode == op::REGISTER { operand } else { 0 });
        }
        let before_end = match access {
            Access::Read => turns * ROTATION - cost::sampling(bytecode, || name, || false),
            _ => cost::REGISTER_WRITE_BEFORE_END,
        };
        Cost::acting_before_end(turns, before_end)
    }
}
