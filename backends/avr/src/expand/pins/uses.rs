//! Finds what each operation on `dira`, `outa` and `ina` does to which pins, however it is written.
//!
//! ```text
//! outa[13] ^= 1       outa[13] = !outa[13]       outa ^= 1 << 13       all toggle pin 13
//! ```

use std::collections::BTreeMap;

use retrocc_flow::analysis::{CallGraph, Definitions, Demand, Ranges};
use retrocc_flow::{Inst, Op, Operand, Unit};
use retrocc_ir::{BinaryOp, Register};

use super::Site;
use super::trace::{Bit, Tracer, is_fresh, plain_count, single_pin};

/// Which pins an operation is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pins {
    /// All that are possible.
    Fixed,
    /// The one with this number, modulo 32. Reading it gives all ones or all zeros.
    One(Operand),
    /// Those of a mask, or of its complement.
    Mask { mask: Operand, is_inverted: bool },
}

/// Where computed levels come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// A value with a bit for each pin.
    Bits(Operand),
    /// The only pin is high if `value & mask` is not 0; or, inverted, if it is.
    Test { value: Operand, mask: i32, is_inverted: bool },
}

/// What a write does, as a set of pins for each effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Change {
    pub low: u32,
    pub high: u32,
    pub toggled: u32,
    pub computed: u32,
    pub source: Source,
}

impl Change {
    pub const NONE: Change = Change {
        low: 0,
        high: 0,
        toggled: 0,
        computed: 0,
        source: Source::Bits(Operand::Const(0)),
    };

    pub fn may_set(&self) -> u32 {
        self.high | self.toggled | self.computed
    }

    pub fn may_clear(&self) -> u32 {
        self.low | self.toggled | self.computed
    }

    /// Gives `pins` the level of `bit`, which is `is_own` if it is the pin's present one.
    fn add(&mut self, pins: u32, bit: Bit, is_own: bool) {
        match bit {
            Bit::Known(false) => self.low |= pins,
            Bit::Known(true) => self.high |= pins,
            Bit::Of { is_inverted: true, .. } if is_own => self.toggled |= pins,
            Bit::Of { .. } if is_own => {}
            Bit::Of { value, bit, is_inverted } => {
                self.computed |= pins;
                self.source = Source::Test { value, mask: 1 << bit, is_inverted };
            }
        }
    }
}

/// One operation. A write of `ina` is one of the pull-ups.
#[derive(Clone, Copy, Debug)]
pub struct Use {
    pub register: Register,
    pub pins: Pins,
    /// The pins that it may be on.
    pub possible: u32,
    /// `None` for a read.
    pub change: Option<Change>,
}

impl Use {
    /// Leaves out the pins that are not among these.
    pub fn narrow(&mut self, pins: u32) {
        self.possible &= pins;
        if let Some(Change { low, high, toggled, computed, .. }) = &mut self.change {
            [low, high, toggled, computed].into_iter().for_each(|set| *set &= pins);
        }
    }

    pub fn reads_inputs(&self) -> bool {
        self.register == Register::Ina && self.change.is_none()
    }
}

/// A read of one pin is to give all ones or all zeros, so its result needs no shift by the pin's number.
pub fn simplify_single_reads(unit: &mut Unit) {
    for func in unit.funcs.values_mut() {
        let definitions = Definitions::new(func);
        let is_needless = |inst: &Inst| {
            let read = definitions.inst(func, *inst.args.first()?)?;
            let is_shifted_read =
                inst.op == Op::Binary(BinaryOp::Shr) && matches!(read.op, Op::Read(_));
            let pin =
                single_pin(func, &definitions, *read.args.first().filter(|_| is_shifted_read)?)?;
            Some(pin == plain_count(func, &definitions, inst.args[1]))
        };
        let needless: Vec<bool> =
            func.insts().map(|inst| is_needless(inst) == Some(true)).collect();
        for (inst, _) in func.insts_mut().zip(needless).filter(|&(_, is_needless)| is_needless) {
            let read = inst.args[0];
            inst.rewrite(Op::Copy, &[read]);
        }
    }
}

pub fn find(unit: &mut Unit, graph: &CallGraph, ranges: &Ranges) -> BTreeMap<Site, Use> {
    let mut uses: BTreeMap<Site, Use> = BTreeMap::new();
    for id in graph.bottom_up() {
        let tracer = Tracer::new(&unit.funcs[id], ranges.of(id));
        for (block, body) in &unit.funcs[id].blocks {
            for (index, inst) in body.insts.iter().enumerate() {
                let found = match inst.op {
                    Op::Read(register) => on_pins(&tracer, register, inst.args[0], false),
                    Op::Write(register) => {
                        Write { tracer: &tracer, earlier: &body.insts[..index], register }.of(inst)
                    }
                    _ => continue,
                };
                uses.insert((id, block, index), found);
            }
        }
    }
    narrow_reads(unit, &mut uses);
    uses
}

/// Leaves each read the pins whose levels matter. Those that only fed a toggle no longer do.
fn narrow_reads(unit: &mut Unit, uses: &mut BTreeMap<Site, Use>) {
    for (&(func, block, index), found) in &*uses {
        let Some(change) = found.change else { continue };
        let (Source::Bits(value) | Source::Test { value, .. }) = change.source;
        let pins = match found.pins {
            Pins::Fixed => Operand::Const(0),
            Pins::One(operand) | Pins::Mask { mask: operand, .. } => operand,
        };
        unit.funcs[func].blocks[block].insts[index].args = [pins, value].into();
    }
    let demand = Demand::new(unit, 0xFFFF, &|_, _, bits| bits);
    for (&(func, block, index), found) in uses.iter_mut().filter(|(_, it)| it.change.is_none()) {
        let wanted = demand.of(func, unit.funcs[func].blocks[block].insts[index].results[0]);
        if wanted == 0 || !matches!(found.pins, Pins::One(_)) {
            found.narrow(wanted);
        }
    }
}

/// A read of the pins in a mask, or in its complement.
fn on_pins(tracer: &Tracer<'_>, register: Register, mask: Operand, is_inverted: bool) -> Use {
    let (pins, possible) = match (mask.constant(), tracer.pin_of(mask)) {
        _ if is_inverted => (Pins::Mask { mask, is_inverted }, u32::MAX),
        (Some(mask), _) => (Pins::Fixed, mask as u32),
        (_, Some(pin)) => {
            let range = tracer.ranges.of(pin);
            let numbers =
                if range.low >= 0 && range.high < 32 { range.low..=range.high } else { 0..=31 };
            (Pins::One(pin), numbers.fold(0, |all, number| all | 1 << number))
        }
        _ => (Pins::Mask { mask, is_inverted }, !tracer.ranges.of(mask).zeros),
    };
    Use { register, pins, possible, change: None }
}

/// A write that is being made out.
struct Write<'a> {
    tracer: &'a Tracer<'a>,
    /// What comes before it in its block.
    earlier: &'a [Inst],
    register: Register,
}

impl Write<'_> {
    fn of(&self, inst: &Inst) -> Use {
        let (mask, bits) = (inst.args[0], inst.args[1]);
        if let Some(found) = self.by_variable_mask(mask, bits) {
            return found;
        }
        let found = on_pins(self.tracer, self.register, mask, false);
        let mut change = Change::NONE;
        match found.pins {
            Pins::Fixed => {
                for pin in (0..32).filter(|pin| found.possible >> pin & 1 == 1) {
                    let bit = self.tracer.trace(bits, pin);
                    change.add(1 << pin, bit, self.is_own(bit, pin, None));
                }
                if change.computed.count_ones() > 1 {
                    change.source = Source::Bits(bits);
                }
                let possible = change.may_set() | change.low;
                return Use { possible, change: Some(change), ..found };
            }
            _ if bits == 0.into() => change.low = found.possible,
            _ if bits == mask => change.high = found.possible,
            Pins::One(pin) => match self.level_of_one(bits, pin) {
                Some(bit) => change.add(found.possible, bit, self.is_own(bit, 0, Some(pin))),
                None => {
                    change.computed = found.possible;
                    change.source = Source::Test { value: bits, mask: -1, is_inverted: false };
                }
            },
            Pins::Mask { .. } => {
                (change.computed, change.source) = (found.possible, Source::Bits(bits))
            }
        }
        Use { change: Some(change), ..found }
    }

    /// If `bits` is `level << pin`, the lowest bit of that level.
    fn level_of_one(&self, bits: Operand, pin: Operand) -> Option<Bit> {
        let shift = self.tracer.definition(bits).filter(|it| it.op == Op::Binary(BinaryOp::Shl))?;
        let is_same = shift.args[1] == pin
            || self.tracer.definition(shift.args[1]).is_some_and(|count| {
                count.op == Op::Binary(BinaryOp::And) && count.args[..] == [pin, 31.into()]
            });
        is_same.then(|| self.tracer.trace(shift.args[0], 0))
    }

    /// The read of this register that gives a value, if the register cannot have changed since.
    fn fresh_read(&self, value: Operand) -> Option<&Inst> {
        let read = self.tracer.definition(value)?;
        // The pull-ups cannot be read.
        let is_same = read.op == Op::Read(self.register) && self.register != Register::Ina;
        (is_same && is_fresh(self.earlier, value)).then_some(read)
    }

    /// Whether a bit is bit `number` of this register, or of the read of one `pin` of it.
    fn is_own(&self, bit: Bit, number: u32, pin: Option<Operand>) -> bool {
        let Bit::Of { value, bit, .. } = bit else { return false };
        let is_of_pin = |read: &Inst| self.tracer.pin_of(read.args[0]) == pin;
        bit == number && self.fresh_read(value).is_some_and(is_of_pin)
    }

    /// `outa |= mask`, `outa ^= mask` or `outa &= mask`, where the mask is not a constant.
    fn by_variable_mask(&self, mask: Operand, bits: Operand) -> Option<Use> {
        let inst = self.tracer.definition(bits).filter(|_| mask == Operand::Const(-1))?;
        let Op::Binary(op @ (BinaryOp::Or | BinaryOp::Xor | BinaryOp::And)) = inst.op else {
            return None;
        };
        let is_whole = |value| self.fresh_read(value).is_some_and(|read| read.args[0] == mask);
        let side = (0..2).find(|&side| is_whole(inst.args[side]))?;
        let other = inst.args[1 - side].value().map(Operand::from)?;
        let complement = self.tracer.definition(other).filter(|it| {
            it.op == Op::Unary(retrocc_ir::UnaryOp::Not)
                || it.op == Op::Binary(BinaryOp::Xor) && it.args[1] == mask
        });
        let found = match (op, complement) {
            (BinaryOp::And, Some(not)) => on_pins(self.tracer, self.register, not.args[0], false),
            _ => on_pins(self.tracer, self.register, other, op == BinaryOp::And),
        };
        let change = match op {
            BinaryOp::Or => Change { high: found.possible, ..Change::NONE },
            BinaryOp::Xor => Change { toggled: found.possible, ..Change::NONE },
            _ => Change { low: found.possible, ..Change::NONE },
        };
        Some(Use { change: Some(change), ..found })
    }
}
