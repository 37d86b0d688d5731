//! Critical sections: holds interrupts off where a handler could see, or cause, half of an access.
//!
//! That is an access of several bytes to what a handler shares, one to a 16-bit register (all of
//! which use one latch), and the reading, changing and writing back of what a handler writes too.
//!
//! ```text
//!                          s = load SREG
//! t = load ticks           allow_interrupts 0
//! store ticks, t - 1  =>   t = load ticks
//!                          store ticks, t - 1
//!                          store SREG, s
//! ```
//!
//! A section that turns out to hold one instruction is [dropped](crate::improve) again. The author
//! of a bare program answers for its handlers.

use std::ops::{Range, RangeInclusive};

use cranelift_entity::{EntitySet, SecondaryMap};
use retrocc_backend::Tuning;
use retrocc_flow::analysis::{CallGraph, Cfg, Definitions, Provenance, Ranges, Reach};
use retrocc_flow::{Access, BlockId, DataId, DataKind, Func, FuncId, Inst, Op, Operand};
use retrocc_flow::{Routines, Unit};
use retrocc_ir::{BinaryOp, Builtin, MemoryUse, Operation, Width};
use retrocc_targets::Avr;
use retrocc_targets::avr::SREG;

use super::handlers::{Handlers, allows_interrupts};
use super::{REGISTER, registers, source_of};

const ANY_ADDRESS: RangeInclusive<i32> = 0..=0xFFFF;

/// What an access may touch.
#[derive(Clone, PartialEq, Eq)]
struct Touch {
    /// The data that it names.
    data: Option<DataId>,
    /// Where it may be in RAM.
    reach: Option<Reach>,
    /// Which registers it may be at.
    registers: Option<RangeInclusive<i32>>,
    is_wide: bool,
    is_write: bool,
}

struct Sharing<'a> {
    unit: &'a Unit,
    part: &'a Avr,
    provenance: Provenance,
    ranges: Ranges,
    may_be_register: &'a dyn Fn(Access) -> bool,
    /// All that the handlers touch.
    by_handlers: Vec<Touch>,
}

impl Sharing<'_> {
    fn touch(&self, func: FuncId, inst: &Inst) -> Option<Touch> {
        let Some(access) = inst.op.access() else {
            let reach = Some(Reach { class: None, escaped: true });
            let anything = Touch {
                data: None,
                reach,
                registers: Some(ANY_ADDRESS),
                is_wide: true,
                is_write: true,
            };
            return (inst.op.effects().memory != MemoryUse::None).then_some(anything);
        };
        let address = self.ranges.of(func).of(inst.args[0]);
        let last = address.high.saturating_add(access.scalar.width.bytes() as i32 - 1);
        let is_register = (self.may_be_register)(access);
        let is_bounded = address.low >= 0 && ANY_ADDRESS.contains(&last);
        access.is_ordered.then(|| Touch {
            data: access.data,
            reach: access
                .space
                .is_none()
                .then(|| self.provenance.reach(func, access, inst.args[0])),
            registers: is_register.then_some(if is_bounded {
                address.low..=last
            } else {
                ANY_ADDRESS
            }),
            is_wide: access.scalar.width != Width::Byte,
            is_write: matches!(inst.op, Op::Store(_)),
        })
    }

    fn overlap(&self, a: &Touch, b: &Touch) -> bool {
        if let (Some(a), Some(b)) = (a.data, b.data) {
            return a == b;
        }
        let is_loose = |it: Reach| it.class.is_none_or(|data| self.provenance.has_escaped(data));
        let share_ram = a.reach.zip(b.reach).is_some_and(|(a, b)| {
            a.class == b.class || a.escaped && is_loose(b) || b.escaped && is_loose(a)
        });
        let registers = a.registers.as_ref().zip(b.registers.as_ref());
        share_ram || registers.is_some_and(|(a, b)| a.start() <= b.end() && b.start() <= a.end())
    }

    /// Whether it may use the latch that carries the high byte of a 16-bit register.
    fn uses_latch(&self, touch: &Touch) -> bool {
        let Some(addresses) = &touch.registers else { return false };
        let is_high_byte = |register: &retrocc_targets::avr::Register| {
            register.name.ends_with('H') && addresses.contains(&register.address.into())
        };
        touch.is_wide || self.part.registers.iter().any(is_high_byte)
    }

    fn could_be_torn(&self, own: &Touch) -> bool {
        let disturbs = |other: &Touch| {
            (own.is_write || other.is_write) && self.overlap(own, other)
                || own.registers.is_some() && self.uses_latch(other)
        };
        own.is_wide && self.by_handlers.iter().any(disturbs)
    }

    fn is_written_by_handler(&self, own: &Touch) -> bool {
        self.by_handlers.iter().any(|other| other.is_write && self.overlap(own, other))
    }

    /// The instructions from `start` on that no handler may come between.
    fn section(&self, func: FuncId, insts: &[Inst], start: usize) -> Option<Range<usize>> {
        let first = &insts[start];
        let touch = first.op.access().and_then(|_| self.touch(func, first))?;
        let mut end = self.could_be_torn(&touch).then_some(start + 1);
        for (index, inst) in insts.iter().enumerate().skip(start + 1) {
            let is_written_back =
                !touch.is_write && matches!(inst.op, Op::Store(_)) && inst.args[0] == first.args[0];
            if is_written_back && self.is_written_by_handler(&touch) {
                return Some(start..index + 1);
            } else if inst.op.is_plain() || inst.op.mark().is_some() {
                continue;
            }
            // The pieces of a structure are copied by one piece of source.
            let is_piece = inst.span == first.span
                && inst.op.access().is_some_and(|access| access.data == touch.data)
                && touch.data.is_some()
                && matches!(inst.op, Op::Store(_)) == touch.is_write;
            if !is_piece || !self.could_be_torn(&Touch { is_wide: true, ..touch.clone() }) {
                break;
            }
            end = Some(index + 1);
        }
        Some(start..end?)
    }

    /// The sections of a function, in order. Code that forbids interrupts by itself needs none.
    fn sections(&self, id: FuncId) -> Vec<(BlockId, Range<usize>)> {
        let func = &self.unit.funcs[id];
        let cfg = Cfg::new(func);
        let mut is_safe_at_end: SecondaryMap<BlockId, bool> = SecondaryMap::new();
        let mut sections: Vec<(BlockId, Range<usize>)> = Vec::new();
        for &block in cfg.order() {
            let (insts, ways_in) = (&func.blocks[block].insts, cfg.predecessors(block));
            let mut is_safe =
                !ways_in.is_empty() && ways_in.iter().all(|&(from, _)| is_safe_at_end[from]);
            let mut index = 0;
            while let Some(inst) = insts.get(index) {
                let section = if is_safe { None } else { self.section(id, insts, index) };
                index = section.as_ref().map_or(index + 1, |section| section.end);
                sections.extend(section.map(|section| (block, section)));
                is_safe = match allows_interrupts(inst) {
                    Some(allows) => !allows,
                    None => is_safe && !may_allow_interrupts(inst),
                };
            }
            is_safe_at_end[block] = is_safe;
        }
        sections
    }
}

fn may_allow_interrupts(inst: &Inst) -> bool {
    match inst.op {
        Op::Store(_) => inst.args[0] == Operand::Const(SREG.into()),
        _ => matches!(inst.op, Op::Call(_) | Op::Verbatim(..) | Op::WriteSpecial),
    }
}

fn guard(func: &mut Func, block: BlockId, section: Range<usize>) {
    let (status, address) = (func.new_value(), Operand::Const(SREG.into()));
    let insts = &mut func.blocks[block].insts;
    let span = insts[section.start].span;
    insts.insert(section.end, Inst::new(Op::Store(REGISTER), &[address, status.into()], &[], span));
    let save = Inst::new(Op::Load(REGISTER), &[address], &[status], span);
    let forbid = Inst::new(Op::Builtin(Builtin::AllowInterrupts), &[0.into()], &[], span);
    insts.splice(section.start..section.start, [save, forbid]);
}

pub fn guard_accesses(unit: &mut Unit, part: &Avr, tuning: &Tuning) {
    if unit.vectors.is_empty() || unit.bare.is_some() {
        return;
    }
    let graph = CallGraph::new(unit);
    let handlers = Handlers::new(unit, &graph);
    let mut sharing = Sharing {
        unit,
        part,
        provenance: Provenance::new(unit),
        ranges: Ranges::with_short_pointers(unit, tuning.address_end),
        may_be_register: &registers::may_be_register(unit),
        by_handlers: Vec::new(),
    };
    for id in handlers.funcs() {
        for inst in unit.funcs[id].insts() {
            let touch = sharing.touch(id, inst).filter(|it| !sharing.by_handlers.contains(it));
            sharing.by_handlers.extend(touch);
        }
    }
    let interruptible = graph.bottom_up().filter(|&id| handlers.can_interrupt(id));
    let found: Vec<_> = interruptible.map(|id| (id, sharing.sections(id))).collect();
    for (id, sections) in found {
        for (block, section) in sections.into_iter().rev() {
            guard(&mut unit.funcs[id], block, section);
        }
    }
}

/// The data that an address is a place in, if that can be seen from the function alone.
fn base_data(func: &Func, definitions: &Definitions, address: Operand) -> Option<DataId> {
    match definitions.binary(func, address) {
        Some((BinaryOp::Add, base, _)) => base_data(func, definitions, base),
        _ => address.data(),
    }
}

/// Guards each copy of a fixed size from or to what a handler names. This comes before inlining,
/// while such a copy is one call.
pub fn guard_copies(unit: &mut Unit, routines: &Routines) {
    let Some(&routine) = routines.get(&Operation::Builtin(Builtin::MoveBytes)) else { return };
    if unit.vectors.is_empty() || unit.bare.is_some() {
        return;
    }
    let graph = CallGraph::new(unit);
    let Some(mover) = graph.bottom_up().find(|&id| source_of(unit, id) == Some(routine)) else {
        return;
    };
    let handlers = Handlers::new(unit, &graph);
    let mut named: EntitySet<DataId> = EntitySet::new();
    let operands = handlers.funcs().flat_map(|id| unit.funcs[id].operands());
    let is_static = |&data: &DataId| unit.data[data].kind == DataKind::Static;
    named.extend(operands.filter_map(Operand::data).filter(is_static));
    for id in graph.bottom_up().filter(|&id| handlers.can_interrupt(id)) {
        let func = &mut unit.funcs[id];
        let definitions = Definitions::new(func);
        let is_shared =
            |address| base_data(func, &definitions, address).is_some_and(|it| named.contains(it));
        let mut copies: Vec<(BlockId, usize)> = Vec::new();
        for (block, body) in &func.blocks {
            for (index, inst) in body.insts.iter().enumerate() {
                if let (true, &[to, from, Operand::Const(_)]) =
                    (inst.op == Op::Call(mover), &inst.args[..])
                    && (is_shared(to) || is_shared(from))
                {
                    copies.push((block, index));
                }
            }
        }
        copies.into_iter().rev().for_each(|(block, index)| guard(func, block, index..index + 1));
    }
}
