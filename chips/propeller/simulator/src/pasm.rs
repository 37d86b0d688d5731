//! Runs machine instructions.
//!
//! One that starts in cycle `t` samples its source and fetches its successor in `t + 2`, waits
//! from `t + 3` if it must, and has its result in place when the next one starts.

use retrocc_propeller_isa::pasm::{Instruction, Opcode, Register};
use retrocc_propeller_isa::{COG_LONGS, Size};

use crate::alu::{self, Outcome};
use crate::cog::{Cog, Phase, PinWait, World, when_count_is};
use crate::hub::{self, LATENCY};
use crate::moment::Moment;

const INSTRUCTION: u64 = 4;
const SAMPLE: u64 = 2;
const WAIT: u64 = 3;
/// The clocks from the cycle in which a wait's condition holds to the next instruction.
const AFTER_MATCH: u64 = 3;
/// The same from a hub access taking effect, or from the video generator taking its data.
const AFTER_ACCESS: u64 = 2;
/// How far a cog gets ahead of the others while it touches nothing that they could.
const LEAD: u64 = 4096;

/// Runs until the cog must let something else go first, and sets when it is due again.
pub fn run<const WATCH: bool>(cog: &mut Cog, world: &mut World) {
    let until = world.horizon.cycle() + if WATCH { 0 } else { LEAD };
    while cog.time <= until {
        if !step::<WATCH>(cog, world) {
            return;
        }
    }
    cog.resume();
}

/// Whether the cog may act at `moment`. If not, it tries the same instruction again then.
#[inline]
fn has_turn(cog: &mut Cog, world: &World, moment: Moment) -> bool {
    cog.due = moment;
    moment <= world.horizon
}

/// The moment at which [`step`] has its turn for all of the next instruction.
pub fn moment_of_next(cog: &Cog) -> Moment {
    let instruction = cog.fetched;
    let source = Register::at(instruction.source()).filter(|_| !instruction.is_immediate());
    match instruction.opcode() {
        _ if !instruction.condition().holds(cog.c, cog.z) => Moment::change(cog.time),
        Opcode::HubByte | Opcode::HubWord | Opcode::HubLong => {
            Moment::change(hub::turn(cog.id, cog.time + WAIT) + LATENCY)
        }
        Opcode::Waitvid => Moment::look(cog.time + SAMPLE),
        _ if source.is_some_and(changes_by_itself) => Moment::look(cog.time + SAMPLE),
        _ => Moment::change(cog.time),
    }
}

fn changes_by_itself(register: Register) -> bool {
    matches!(register, Register::Ina | Register::Phsa | Register::Phsb)
}

/// Executes one instruction, and tells whether the cog can go straight on.
#[inline(always)]
pub fn step<const WATCH: bool>(cog: &mut Cog, world: &mut World) -> bool {
    let (instruction, origin) = (cog.fetched, cog.fetched_origin);
    if !instruction.condition().holds(cog.c, cog.z) {
        if WATCH {
            cog.begin_step(origin, world.host);
        }
        cog.time += INSTRUCTION;
        cog.fetch(cog.pc);
        return true;
    }
    let d = cog.ram[usize::from(instruction.destination())];
    let s = match instruction.source() {
        value if instruction.is_immediate() => value.into(),
        address if address < COG_LONGS => cog.ram[usize::from(address)],
        _ => match special_source(cog, world, d) {
            Some(value) => value,
            None => return false,
        },
    };
    let begin = |cog: &mut Cog, world: &mut World| {
        if WATCH {
            cog.begin_step(origin, world.host);
            if let Some(waiting) = &mut world.waiting {
                waiting.before_instruction(cog, s, world.hub, world.host);
            }
        }
    };
    let opcode = instruction.opcode();
    if opcode as u8 <= Opcode::HubOp as u8 {
        let effect = hub::turn(cog.id, cog.time + WAIT) + LATENCY;
        if opcode != Opcode::HubOp && !has_turn(cog, world, Moment::change(effect)) {
            return false;
        }
        begin(cog, world);
        return access_hub(cog, world, d, s, effect);
    }
    if opcode == Opcode::Waitvid && !has_turn(cog, world, Moment::look(cog.time + SAMPLE)) {
        return false;
    }
    begin(cog, world);
    let outcome = alu::compute(opcode, d, s, cog.c, cog.z, cog.pc);
    let mut next = cog.pc;
    match opcode {
        Opcode::Jmpret => {
            next = s as u16;
            if !WATCH && next.wrapping_add(1) == cog.pc && is_idle_loop(cog) {
                cog.time = Moment::ENDLESS;
            }
        }
        Opcode::Djnz | Opcode::Tjnz | Opcode::Tjz if outcome.z == (opcode == Opcode::Tjz) => {
            next = s as u16
        }
        Opcode::Djnz | Opcode::Tjnz | Opcode::Tjz => {
            // The target has been fetched in vain, so the successor is fetched after the write.
            cog.time += INSTRUCTION;
            let goes_on = retire(cog, instruction, origin, outcome);
            cog.time += INSTRUCTION;
            cog.fetch(next);
            return goes_on;
        }
        Opcode::Waitpeq | Opcode::Waitpne => {
            (cog.time, cog.address) = (cog.time + WAIT, origin);
            let wait = PinWait { state: d, mask: s, equal: opcode == Opcode::Waitpeq };
            cog.enter(Phase::Waiting(wait), Moment::look(cog.time));
            return false;
        }
        Opcode::Waitcnt => {
            cog.address = origin;
            world.io.check_deadline(d, cog.time + WAIT, cog.site());
            cog.waits_until = when_count_is(d, cog.time + WAIT);
            cog.time = cog.waits_until + AFTER_MATCH - INSTRUCTION;
        }
        Opcode::Waitvid => {
            cog.time = world.io.next_frame(cog.id, cog.time + SAMPLE, cog.time + SAMPLE)
                + AFTER_ACCESS
                - INSTRUCTION
        }
        _ => {}
    }
    cog.time += INSTRUCTION;
    cog.fetch(next);
    retire(cog, instruction, origin, outcome)
}

/// Whether the jump to itself that is under way will be repeated for ever.
fn is_idle_loop(cog: &Cog) -> bool {
    let jump = cog.fetched;
    let changes = jump.writes_result() || jump.writes_c() || jump.writes_z();
    jump.is_immediate() && !changes && Instruction(cog.ram[usize::from(jump.source())]) == jump
}

/// `None` if the pins may still change before they are sampled.
#[cold]
fn special_source(cog: &mut Cog, world: &mut World, d: u32) -> Option<u32> {
    let (register, cycle) = (Register::at(cog.fetched.source())?, cog.time + SAMPLE);
    if changes_by_itself(register) && !has_turn(cog, world, Moment::look(cycle)) {
        return None;
    }
    if register == Register::Ina {
        let mask = if cog.fetched.opcode() == Opcode::And { d } else { u32::MAX };
        world.io.note_poll(cog.id, mask, cycle, world.hub.last_load);
        world.horizon = world.horizon.min(world.io.due());
    }
    Some(cog.special(register, cycle, world.io))
}

#[inline(always)]
fn access_hub(cog: &mut Cog, world: &mut World, d: u32, s: u32, effect: u64) -> bool {
    let (instruction, origin) = (cog.fetched, cog.fetched_origin);
    cog.time = effect + AFTER_ACCESS;
    if instruction.opcode() == Opcode::HubOp {
        cog.enter(Phase::Commanding { operation: s as u16 & 7, value: d }, Moment::change(effect));
        return false;
    }
    let size = Size::from_field(instruction.opcode() as u8);
    cog.fetch(cog.pc);
    let value = if instruction.writes_result() {
        // A `ret` that comes back from the stack is still the same instruction.
        if cog.stack_pointer != Some(instruction.source()) {
            cog.origins[usize::from(instruction.destination())] = s as u16 & !3;
        }
        world.hub.read(s, size)
    } else {
        let old = world.hub.peek(s, size);
        world.hub.write(s, size, d);
        if s >= cog.stack_end && cog.stack_pointer == Some(instruction.source()) {
            cog.address = origin;
            world.overflow(cog);
        }
        if world.io.is_received(cog.id, d) {
            world.hub.mark_unread(s, size);
        }
        old
    };
    retire(cog, instruction, origin, Outcome::new(value, world.hub.carry))
}

/// Writes the flags and the result at `cog.time`, and tells whether the cog can go straight on.
#[inline(always)]
fn retire(cog: &mut Cog, instruction: Instruction, origin: u16, outcome: Outcome) -> bool {
    if instruction.writes_c() {
        cog.c = outcome.c;
    }
    if instruction.writes_z() {
        cog.z = outcome.z;
    }
    if instruction.writes_result() {
        let destination = instruction.destination();
        if outcome.stores {
            cog.ram[usize::from(destination)] = outcome.value;
        }
        if destination >= Register::Outa.address()
            && let Some(register) = Register::at(destination)
        {
            cog.address = origin;
            cog.enter(Phase::Writing(register, outcome.value), Moment::change(cog.time));
            return false;
        }
    }
    true
}

/// Completes an instruction that the scheduler has had a part in.
fn complete(cog: &mut Cog, outcome: Outcome) {
    let (instruction, origin) = (cog.fetched, cog.fetched_origin);
    cog.fetch(cog.pc);
    if retire(cog, instruction, origin, outcome) {
        cog.resume();
    }
}

pub fn end_wait(cog: &mut Cog, wait: PinWait, now: u64) {
    cog.time = now + AFTER_MATCH;
    complete(cog, alu::compute(cog.fetched.opcode(), wait.state, wait.mask, cog.c, cog.z, cog.pc));
}

pub fn end_command(cog: &mut Cog, number: u32, carry: bool) {
    complete(cog, Outcome::new(number, carry));
}
