//! Runs Spin bytecode, keeping the same stack in hub memory as the interpreter in ROM.
//!
//! A bytecode does all its work on memory at one moment, and takes the time that `cost`
//! gives it. What it does to pins and cogs, and its waits, come at their own clock within that.

mod calls;
mod flow;
mod system;
mod variables;
mod waiting;

use retrocc_propeller_isa::bytecode::{self as op, Base, MathOp, modify};
use retrocc_propeller_isa::image::FIRST_FRAME;
use retrocc_propeller_isa::{Size, cost};

use crate::cog::{Cog, Phase, World};
use crate::hub::{Hub, ROTATION};
use crate::moment::Moment;
pub use calls::callers;
pub use system::{end_command, end_wait};

/// The interpreter's registers, at the cog addresses where programs can find them.
const COG_ID: usize = op::COG_ID_REGISTER as usize;
/// Where the return address goes in the frame of the call that is being prepared.
const PENDING_CALL: usize = COG_ID + 1;
const OBJECT: usize = COG_ID + 2;
const VARIABLES: usize = COG_ID + 3;
const LOCALS: usize = COG_ID + 4;
const CODE: usize = COG_ID + 5;
const STACK: usize = COG_ID + 6;
/// The register whose low word is the address of the running method's result, and so of its locals.
pub const LOCALS_REGISTER: u32 = LOCALS as u32;
/// The register whose low word is the address of the running instance's `VAR`.
pub const VARIABLES_REGISTER: u32 = VARIABLES as u32;
/// The address of the variable that was used last, or minus the width of a register's bits.
const LAST_ADDRESS: usize = 7;

/// Starts the interpreter, whose loading ends with the turn at `loaded`.
pub fn start(cog: &mut Cog, hub: &mut Hub, loaded: u64) {
    cog.runs_spin = true;
    cog.ram[COG_ID] = cog.id as u32;
    for (word, register) in (1..).zip(OBJECT..=STACK) {
        cog.ram[register] = hub.read(u32::from(cog.start.parameter) + 2 * word, Size::Word);
    }
    cog.time = loaded + cost::START * ROTATION;
    cog.resume();
}

/// Runs until the cog must let something else go first, and sets when it is due again.
pub fn run(cog: &mut Cog, world: &mut World, watch: bool) {
    while matches!(cog.phase, Phase::Running) {
        cog.due = moment_of_next(cog, world.hub);
        if cog.due > world.horizon {
            return;
        }
        execute(cog, world, watch);
    }
}

/// When the next bytecode does its work.
#[inline(always)]
pub fn moment_of_next(cog: &Cog, hub: &Hub) -> Moment {
    let ahead = |offset| hub.peek(cog.ram[CODE].wrapping_add(offset), Size::Byte) as u8;
    let bytecode = as_decoded(ahead(0));
    let only_stores = || {
        let has_offset = bytecode >= op::MEMORY && Base::from_field(bytecode >> 2) != Base::Popped;
        let offset_bytes = if has_offset { 1 + u32::from(ahead(1) >> 7) } else { 0 };
        ahead(1 + offset_bytes) & !modify::PUSH < modify::REPEAT
    };
    Moment::look(cog.time + cost::sampling(bytecode, || ahead(1), only_stores))
}

/// Executes the bytecode that the cog is due for.
#[inline(always)]
pub fn execute(cog: &mut Cog, world: &mut World, watch: bool) {
    if watch { execute_watched(cog, world) } else { interpret(cog, world, false) }
}

/// It stands apart, so that a run which nobody watches pays nothing for it.
#[inline(never)]
fn execute_watched(cog: &mut Cog, world: &mut World) {
    cog.begin_step(cog.ram[CODE] as u16, world.host);
    let before = world.waiting.as_ref().map(|it| it.before_bytecode(cog, world.hub, world.host));
    interpret(cog, world, true);
    if let (Some(before), Some(waiting)) = (&before, &mut world.waiting) {
        waiting.after_bytecode(before, cog, world.hub);
    }
}

#[inline(always)]
fn interpret(cog: &mut Cog, world: &mut World, is_watched: bool) {
    cog.address = next_address(cog);
    let now = cog.due.cycle();
    Interpreter { cog, world, now, is_watched }.step();
    if cog.ram[STACK] & 0xFFFF > cog.stack_end {
        world.overflow(cog);
    }
}

/// The interpreter's registers, by the names that Parallax gives them.
pub fn registers(cog: &Cog) -> Vec<(&'static str, u32)> {
    let names = ["pbase", "vbase", "dbase", "pcurr", "dcurr"];
    names.into_iter().zip(OBJECT..=STACK).map(|(name, at)| (name, cog.ram[at] & 0xFFFF)).collect()
}

/// The hub address of the next bytecode.
pub fn next_address(cog: &Cog) -> u16 {
    cog.ram[CODE] as u16
}

/// Where the stack starts of a cog that is given this `parameter`.
pub fn stack_start(parameter: u16, hub: &Hub) -> u32 {
    let locals = u32::from(parameter) + 2 * (1 + LOCALS - OBJECT) as u32;
    hub.peek(locals, Size::Word).saturating_sub(FIRST_FRAME.len() as u32)
}

struct Interpreter<'a, 'w> {
    cog: &'a mut Cog,
    world: &'a mut World<'w>,
    /// When the bytecode does its work; the cog's own time is when it ends.
    now: u64,
    is_watched: bool,
}

impl Interpreter<'_, '_> {
    fn spend(&mut self, turns: u64) {
        self.cog.time += turns * ROTATION;
    }

    fn add(&mut self, register: usize, amount: u32) {
        self.cog.ram[register] = self.cog.ram[register].wrapping_add(amount);
    }

    fn next_byte(&mut self) -> u8 {
        let byte = self.world.hub.peek(self.cog.ram[CODE], Size::Byte);
        self.add(CODE, 1);
        byte as u8
    }

    /// An operand of 7 or 15 bits, and how many it has.
    fn operand(&mut self) -> (u32, u32) {
        let first = u32::from(self.next_byte());
        if first < 0x80 {
            return (first, 7);
        }
        self.spend(1);
        ((first & 0x7F) << 8 | u32::from(self.next_byte()), 15)
    }

    fn unsigned_operand(&mut self) -> u32 {
        let (value, _) = self.operand();
        value
    }

    /// Reads a jump's offset, and takes it if `taken`.
    fn jump_if(&mut self, taken: bool) {
        let (offset, bits) = self.operand();
        if taken {
            self.add(CODE, ((offset << (32 - bits)) as i32 >> (32 - bits)) as u32);
        }
    }

    fn push_sized(&mut self, size: Size, value: u32) {
        self.world.hub.write(self.cog.ram[STACK], size, value);
        self.add(STACK, size.bytes());
    }

    fn pop_sized(&mut self, size: Size) -> u32 {
        self.add(STACK, size.bytes().wrapping_neg());
        self.world.hub.peek(self.cog.ram[STACK], size)
    }

    fn push(&mut self, value: u32) {
        self.push_sized(Size::Long, value);
    }

    fn pop(&mut self) -> u32 {
        self.pop_sized(Size::Long)
    }

    /// The last values, in the order in which they were pushed.
    fn pop_many<const N: usize>(&mut self) -> [u32; N] {
        let mut values = [0; N];
        values.iter_mut().rev().for_each(|value| *value = self.pop());
        values
    }

    fn operate(&mut self, operator: MathOp, a: u32, b: u32) -> u32 {
        self.spend(cost::math(operator, a as i32, b as i32));
        operator.apply(a as i32, b as i32) as u32
    }

    #[inline(always)]
    fn step(&mut self) {
        let bytecode = as_decoded(self.next_byte());
        self.spend(cost::least(bytecode));
        match bytecode {
            op::FRAME..op::JUMP => self.open_frame(bytecode),
            op::CALL..=op::CALL_INDEXED_OBJECT => self.call(bytecode),
            op::ABORT..=op::RETURN_VALUE => self.leave(bytecode),
            op::PREPARE_COG => self.prepare_cog(),
            op::JUMP | op::LOOP_START..=op::JUMP_IF_NOT_ZERO => self.branch(bytecode),
            op::CASE_DONE..=op::CASE_RANGE => self.case(bytecode),
            op::LOOK_DONE..=op::LOOKDOWN_RANGE => self.look(bytecode),
            op::POP => {
                let bytes = self.pop();
                self.add(STACK, bytes.wrapping_neg());
            }
            op::STRSIZE => self.string_size(),
            op::STRCOMP => self.compare_strings(),
            op::BYTEFILL..=op::LONGFILL | op::BYTEMOVE..=op::LONGMOVE => {
                self.fill_or_move(bytecode)
            }
            op::WAITPEQ | op::WAITPNE => self.wait_for_pins(bytecode == op::WAITPEQ),
            op::WAITCNT => self.wait_for_count(),
            op::WAITVID => self.wait_for_video(),
            op::CLKSET..=op::LOCKRET | op::COGINIT..op::ABORT => self.command(bytecode),
            op::PUSH_MINUS_ONE..=op::PUSH_ONE => {
                self.push(u32::from(bytecode).wrapping_sub(op::PUSH_ZERO.into()))
            }
            op::PUSH_MASK => {
                let operand = self.next_byte();
                self.push(op::mask_value(operand));
            }
            op::PUSH_BYTES..op::REGISTER_BIT => {
                let value = (op::PUSH_BYTES..=bytecode)
                    .fold(0, |value, _| value << 8 | u32::from(self.next_byte()));
                self.push(value);
            }
            op::SPR..op::WAITVID | op::REGISTER_BIT..=op::REGISTER => self.register(bytecode),
            op::SHORT_VARIABLE..op::MATH => self.variable(bytecode),
            op::MATH.. => {
                let operator = MathOp::from_field(bytecode);
                let b = if operator.is_unary() { 0 } else { self.pop() };
                let a = self.pop();
                let result = self.operate(operator, a, b);
                self.push(result);
            }
        }
    }
}

fn as_decoded(bytecode: u8) -> u8 {
    if bytecode == op::UNUSED { op::REGISTER_BIT } else { bytecode }
}

/// Whether `value` lies between the bounds, which may come in either order.
fn is_between(value: u32, first: u32, last: u32) -> bool {
    let (first, last) = (first as i32, last as i32);
    (first.min(last)..=first.max(last)).contains(&(value as i32))
}
