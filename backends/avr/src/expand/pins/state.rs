//! What is known of each pin at each operation: a forward data-flow analysis of the whole program.
//!
//! Each function first gets a summary, callees first, in which a bit may be *unchanged*. So a
//! routine that is called both before and after a pin is made an output blurs nothing. The states at
//! the functions' entries are then found from the top.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use retrocc_flow::analysis::{CallGraph, Cfg, Ranges};
use retrocc_flow::{Access, BlockId, ExitKind, FuncId, Inst, Op, Operand, Unit};
use retrocc_ir::{Register, Width};
use retrocc_targets::avr::SREG;

use super::layout::Layout;
use super::owners::Owners;
use super::trace::{Bit, Tracer, is_fresh};
use super::uses::{Pins, Use};
use super::{Site, is_about_pins};
use crate::expand::handlers::{Handlers, allows_interrupts};
use crate::expand::intrinsics::Intrinsic;
use crate::expand::registers;

/// For each of 32 bits, what it may be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bits {
    pub low: u32,
    pub high: u32,
    unchanged: u32,
}

impl Bits {
    const ZEROS: Bits = Bits { low: u32::MAX, high: 0, unchanged: 0 };
    const ANY: Bits = Bits { low: u32::MAX, high: u32::MAX, unchanged: 0 };
    const UNCHANGED: Bits = Bits { low: 0, high: 0, unchanged: u32::MAX };

    pub fn unknown(self) -> u32 {
        self.low & self.high
    }

    /// What is known of all these pins alike.
    pub fn blurred(self, pins: u32) -> Bits {
        let spread = |set: u32| if set & pins == 0 { set } else { set | pins };
        Bits { low: spread(self.low), high: spread(self.high), ..self }
    }

    fn join(self, other: Bits) -> Bits {
        let unchanged = self.unchanged | other.unchanged;
        Bits { low: self.low | other.low, high: self.high | other.high, unchanged }
    }

    fn then(self, next: Bits) -> Bits {
        Bits {
            low: next.low | next.unchanged & self.low,
            high: next.high | next.unchanged & self.high,
            unchanged: next.unchanged & self.unchanged,
        }
    }
}

/// What is known at a place; or what some code does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct State {
    pub directions: Bits,
    pub levels: Bits,
    /// What the output register holds for a pin while that is an input.
    pub pull_ups: Bits,
    /// Bit 0 tells whether they are allowed.
    interrupts: Bits,
}

impl State {
    pub const ANY: State = State::all(Bits::ANY);
    const RESET: State = State::all(Bits::ZEROS);
    const UNCHANGED: State = State::all(Bits::UNCHANGED);

    const fn all(bits: Bits) -> State {
        State { directions: bits, levels: bits, pull_ups: bits, interrupts: bits }
    }

    pub fn combine(self, other: State, with: impl Fn(Bits, Bits) -> Bits) -> State {
        State {
            directions: with(self.directions, other.directions),
            levels: with(self.levels, other.levels),
            pull_ups: with(self.pull_ups, other.pull_ups),
            interrupts: with(self.interrupts, other.interrupts),
        }
    }

    pub fn join(self, other: State) -> State {
        self.combine(other, Bits::join)
    }

    fn then(self, next: State) -> State {
        self.combine(next, Bits::then)
    }

    /// The values that this effect may give to some pins.
    fn written_to(self, pins: u32) -> State {
        let only = |it: Bits, _| Bits { low: it.low & pins, high: it.high & pins, unchanged: 0 };
        self.combine(self, only)
    }
}

/// Joins `more` into a state that may not be reached yet, and tells whether that grew.
fn grow(known: &mut Option<State>, more: State) -> bool {
    let joined = known.map_or(more, |known| known.join(more));
    known.replace(joined) != Some(joined)
}

pub struct Program<'a> {
    pub unit: &'a Unit,
    pub graph: &'a CallGraph,
    pub handlers: &'a Handlers,
    pub ranges: &'a Ranges,
}

fn effect_of_use(found: &Use) -> Option<State> {
    let change = found.change?;
    let unchanged = if found.pins == Pins::Fixed { !found.possible } else { u32::MAX };
    let bits = Bits { low: change.may_clear(), high: change.may_set(), unchanged };
    Some(match found.register {
        Register::Dira => State { directions: bits, ..State::UNCHANGED },
        Register::Outa => State { levels: bits, ..State::UNCHANGED },
        _ => State { pull_ups: bits, ..State::UNCHANGED },
    })
}

/// The bits of a register that a store may clear, and those that it may set.
fn stored_bits(tracer: &Tracer<'_>, earlier: &[Inst], store: &Inst) -> [u8; 2] {
    let mut may_be = [0u8; 2];
    for number in 0..8 {
        let is_own = |value: Operand| {
            let is_load = |it: &Inst| matches!(it.op, Op::Load(_)) && it.args[0] == store.args[0];
            tracer.definition(value).is_some_and(is_load) && is_fresh(earlier, value)
        };
        match tracer.trace(store.args[1], number) {
            Bit::Known(level) => may_be[usize::from(level)] |= 1 << number,
            Bit::Of { value, bit, is_inverted: false } if bit == number && is_own(value) => {}
            Bit::Of { .. } => may_be = may_be.map(|bits| bits | 1 << number),
        }
    }
    may_be
}

/// What the program does by storing to the chip's registers itself.
fn effect_of_store(
    layout: &Layout<'_>,
    tracer: &Tracer<'_>,
    insts: &[Inst],
    access: Access,
) -> State {
    let Some((store, earlier)) = insts.split_last() else { return State::UNCHANGED };
    let range = tracer.ranges.of(store.args[0]);
    let may_reach = |address: u16| {
        let first = i32::from(address) + 1 - access.scalar.width.bytes() as i32;
        range.low < 0 || range.high > 0xFFFF || range.low <= address.into() && range.high >= first
    };
    let is_exact = range.constant().is_some() && access.scalar.width == Width::Byte;
    let may_be = if is_exact { stored_bits(tracer, earlier, store) } else { [0xFF; 2] };
    let mut effect = State::UNCHANGED;
    for (index, port) in layout.part.ports.iter().enumerate() {
        let [low, high] = may_be.map(|bits| layout.pins_of(index, bits));
        let mut output = Bits::UNCHANGED;
        if may_reach(port.output) {
            output = output.join(Bits { low, high, unchanged: 0 });
        }
        if may_reach(port.direction) {
            let unchanged = if is_exact { !(low | high) } else { u32::MAX };
            effect.directions = effect.directions.then(Bits { low, high, unchanged });
        }
        // A toggle, or a turn that leaves the output register as it is.
        if may_reach(port.direction) || may_reach(port.input) {
            output = output.join(Bits { low: low | high, high: low | high, unchanged: 0 });
        }
        (effect.levels, effect.pull_ups) =
            (effect.levels.join(output), effect.pull_ups.join(output));
    }
    if may_reach(SREG) {
        effect.interrupts = Bits::ANY;
    }
    effect
}

/// What each instruction that changes the state does.
fn effects(
    program: &Program<'_>,
    layout: &Layout<'_>,
    uses: &BTreeMap<Site, Use>,
) -> BTreeMap<Site, State> {
    let may_be_register = registers::may_be_register(program.unit);
    let allowing = |allows: bool| {
        let interrupts = if allows { Bits::ANY } else { Bits::ZEROS };
        State { interrupts, ..State::UNCHANGED }
    };
    let mut effects: BTreeMap<Site, State> = BTreeMap::new();
    for id in program.graph.bottom_up() {
        let tracer = Tracer::new(&program.unit.funcs[id], program.ranges.of(id));
        for (block, body) in &tracer.func.blocks {
            for (index, inst) in body.insts.iter().enumerate() {
                let effect = match inst.op {
                    Op::Write(_) => uses.get(&(id, block, index)).and_then(effect_of_use),
                    Op::Store(access) if may_be_register(access) => {
                        Some(effect_of_store(layout, &tracer, &body.insts[..=index], access))
                    }
                    Op::Verbatim(..) => Some(State::ANY),
                    _ if Intrinsic::of(inst) == Some(Intrinsic::Sleep) => {
                        (inst.args[1] != 0.into()).then(|| allowing(true))
                    }
                    _ => allows_interrupts(inst).map(allowing),
                };
                effects.extend(effect.map(|effect| ((id, block, index), effect)));
            }
        }
    }
    effects
}

/// The states in one function, counted from its entry.
#[derive(Clone, Default)]
struct Course {
    /// `None` if it never returns.
    summary: Option<State>,
    before_uses: Vec<(Site, State)>,
    before_calls: Vec<(FuncId, State)>,
    /// Every state that it passes through.
    moments: Vec<State>,
}

fn follow(
    unit: &Unit,
    id: FuncId,
    effects: &BTreeMap<Site, State>,
    courses: &SecondaryMap<FuncId, Course>,
) -> Course {
    let (func, cfg) = (&unit.funcs[id], Cfg::new(&unit.funcs[id]));
    let mut starts: SecondaryMap<BlockId, Option<State>> = SecondaryMap::new();
    starts[retrocc_flow::Func::ENTRY] = Some(State::UNCHANGED);
    loop {
        let mut course = Course { moments: vec![State::UNCHANGED], ..Course::default() };
        let mut has_grown = false;
        'blocks: for &block in cfg.order() {
            let (Some(mut state), body) = (starts[block], &func.blocks[block]) else { continue };
            for (index, inst) in body.insts.iter().enumerate() {
                if is_about_pins(inst) {
                    course.before_uses.push(((id, block, index), state));
                }
                let effect = match inst.op {
                    Op::Call(callee) => {
                        course.before_calls.push((callee, state));
                        let Some(summary) = courses[callee].summary else { continue 'blocks };
                        summary
                    }
                    _ => effects.get(&(id, block, index)).copied().unwrap_or(State::UNCHANGED),
                };
                if effect != State::UNCHANGED {
                    state = state.then(effect);
                    course.moments.push(state);
                }
            }
            match body.exit.kind {
                ExitKind::Return => _ = grow(&mut course.summary, state),
                ExitKind::TailCall(callee) => {
                    course.before_calls.push((callee, state));
                    let end = courses[callee].summary.map(|summary| state.then(summary));
                    end.map(|end| grow(&mut course.summary, end));
                }
                _ => {}
            }
            for next in body.successors() {
                has_grown |= grow(&mut starts[next], state) && cfg.goes_back(block, next);
            }
        }
        if !has_grown {
            return course;
        }
    }
}

/// The state before each operation on pins that can be reached.
pub fn solve(
    program: &Program<'_>,
    layout: &Layout<'_>,
    uses: &BTreeMap<Site, Use>,
    owners: &Owners,
) -> BTreeMap<Site, State> {
    let Program { unit, graph, handlers, .. } = *program;
    let effects = effects(program, layout, uses);
    let mut courses: SecondaryMap<FuncId, Course> = SecondaryMap::new();
    for group in graph.groups() {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for &id in group {
                let course = follow(unit, id, &effects, &courses);
                has_grown |= graph.is_recursive(id) && course.summary != courses[id].summary;
                courses[id] = course;
            }
        }
    }

    // What may happen behind the back of any code.
    let mut foreign = State::default();
    for (site @ &(id, ..), effect) in &effects {
        let is_stray = !owners.tasks.is_empty() && !uses.contains_key(site);
        let pins = if handlers.runs(id) || is_stray { u32::MAX } else { owners.common };
        foreign = foreign.join(State { interrupts: Bits::default(), ..effect.written_to(pins) });
    }
    let entries = entry_states(program, &courses, foreign);
    let mut states: BTreeMap<Site, State> = BTreeMap::new();
    for id in graph.bottom_up() {
        let Some(entry) = entries[id] else { continue };
        let foreign = if handlers.can_interrupt(id) { foreign } else { State::default() };
        let absolute = |&(site, state): &(Site, State)| (site, entry.then(state).join(foreign));
        states.extend(courses[id].before_uses.iter().map(absolute));
    }
    states
}

fn entry_states(
    &Program { unit, graph, .. }: &Program<'_>,
    courses: &SecondaryMap<FuncId, Course>,
    foreign: State,
) -> SecondaryMap<FuncId, Option<State>> {
    let mut entries: SecondaryMap<FuncId, Option<State>> = SecondaryMap::new();
    for id in graph.bottom_up() {
        if unit.funcs[id].is_kept {
            entries[id] = Some(State::ANY);
        } else if unit.funcs[id].task.is_some() {
            entries[id] = Some(State { interrupts: Bits::ANY, ..State::RESET });
        }
    }
    grow(&mut entries[unit.entry], State::RESET);
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for id in graph.bottom_up().rev() {
            let Some(entry) = entries[id] else { continue };
            for &(callee, state) in &courses[id].before_calls {
                has_grown |= grow(&mut entries[callee], entry.then(state));
            }
            let moments = courses[id].moments.iter().map(|&moment| entry.then(moment));
            for moment in moments.filter(|moment| moment.interrupts.high & 1 == 1) {
                let start = State { interrupts: Bits::ZEROS, ..moment.join(foreign) };
                for &(_, handler) in &unit.vectors {
                    has_grown |= grow(&mut entries[handler], start);
                }
            }
        }
    }
    entries
}
