//! Carries out one operation: splits it by ports, or looks its pin up, and hands each piece to the
//! [port](super::port) or to the library.

use std::collections::BTreeMap;

use cranelift_entity::PrimaryMap;
use retrocc_flow::{Access, Data, DataId, DataKind, FuncId, Op, Operand};
use retrocc_ir::BinaryOp::{Add, And, Eq, Ne, Or, Shl, Xor};
use retrocc_ir::{Register, Scalar, Width};
use retrocc_targets::avr::Pin;

use super::code::{Code, is_one_bit};
use super::layout::Layout;
use super::plan::{Job, Plan};
use super::port::{Known, Port, Shadow};
use super::state::{Bits, State};
use super::uses::{Change, Pins, Source};
use crate::expand::{BYTE, REGISTER};

const TASKS: u32 = 8;

pub struct Work<'a> {
    pub layout: &'a Layout<'a>,
    pub plan: &'a Plan,
    pub data: &'a mut PrimaryMap<DataId, Data>,
    pub routines: BTreeMap<String, FuncId>,
    /// The shadows and tables that have been made, by their names.
    pub made: BTreeMap<&'static str, DataId>,
}

/// The part of an operation that is on one port.
struct Piece {
    port: Port,
    index: Operand,
    mask: Operand,
    is_shared: bool,
}

/// What is done to the pins of a piece.
#[derive(Clone, Copy)]
enum Level {
    /// They get these bits, which lie within the mask.
    Bits(Operand),
    /// The only one goes high if this is not 0.
    If(Operand),
    Toggle,
}

/// A value that is not 0 if the only pin of a change goes high.
pub fn condition(code: &mut Code<'_>, change: Change) -> Operand {
    match change.source {
        _ if change.computed == 0 => i32::from(change.high != 0).into(),
        Source::Bits(bits) => code.binary(And, bits, change.computed as i32),
        Source::Test { value, mask, is_inverted } => {
            let tested = code.binary(And, value, mask);
            if is_inverted { code.binary(Eq, tested, 0) } else { tested }
        }
    }
}

/// The mask of an operation's pins, and their new levels.
pub fn mask_and_bits(code: &mut Code<'_>, job: &Job) -> (Operand, Operand) {
    let mask = match job.what.pins {
        Pins::Fixed => Operand::Const(job.what.possible as i32),
        Pins::One(pin) => code.binary(Shl, 1.into(), pin),
        Pins::Mask { mask, is_inverted } => code.binary(Xor, mask, -i32::from(is_inverted)),
    };
    let change = job.what.change.unwrap_or(Change::NONE);
    let computed = match change.source {
        Source::Bits(bits) => bits,
        Source::Test { .. } => {
            let is_high = condition(code, change);
            code.binary(Ne, is_high, 0)
        }
    };
    let computed = code.binary(And, computed, change.computed as i32);
    let bits = code.binary(Or, computed, change.high as i32);
    (mask, if change.high == job.what.possible { mask } else { code.binary(And, bits, mask) })
}

impl Work<'_> {
    /// Gives the value of a read.
    pub fn carry_out(&mut self, code: &mut Code<'_>, job: &Job) -> Operand {
        let is_present = job.what.possible & self.layout.present != 0;
        let on_chip = match job.what.pins {
            Pins::One(pin) if is_present && self.layout.has_tables() => self.on_one(code, job, pin),
            _ => self.on_ports(code, job),
        };
        let absent = self.on_absent(code, job);
        let found = code.binary(Or, on_chip, absent);
        match (job.what.pins, job.what.change) {
            (Pins::One(_), None) => code.binary(Ne, found, 0),
            _ => found,
        }
    }

    fn on_ports(&mut self, code: &mut Code<'_>, job: &Job) -> Operand {
        let Job { what, state } = *job;
        let (mask, bits) = mask_and_bits(code, job);
        let (layout, change) = (self.layout, what.change.unwrap_or(Change::NONE));
        let shared = if what.reads_inputs() { 0 } else { self.plan.owners.shared };
        if let Some((index, distance)) = layout.only_run(what.possible)
            && what.reads_inputs()
        {
            // The bits of the other pins are not looked at, so they need no masking.
            let input = Operand::Const(layout.part.ports[index].input.into());
            let byte = code.compute(Op::Load(REGISTER), &[input]);
            let levels = code.shift_left(byte, distance);
            return if what.pins == Pins::Fixed { levels } else { code.binary(And, levels, mask) };
        }
        let mut found = Operand::Const(0);
        for index in layout.ports_of(what.possible) {
            let on_port = layout.pins_of(index, 0xFF) & what.possible;
            let groups = [!change.toggled, change.toggled].map(|it| [it & !shared, it & shared]);
            for pins in groups.as_flattened().iter().map(|it| it & on_port).filter(|&it| it != 0) {
                let mask = layout.to_port(code, index, mask, pins);
                let piece = self.piece(code, index, mask, pins, state, pins & shared != 0);
                if what.change.is_none() {
                    let byte = self.read(code, what.register, &piece);
                    let byte = code.binary(And, byte, mask);
                    let levels = layout.to_pins(code, index, byte, pins);
                    found = code.binary(Or, found, levels);
                    continue;
                }
                let level = if pins & change.toggled != 0 {
                    Level::Toggle
                } else if is_one_bit(mask) && pins & change.computed != 0 {
                    Level::If(condition(code, Change { computed: pins, ..change }))
                } else if pins & change.computed != 0 {
                    Level::Bits(layout.to_port(code, index, bits, pins))
                } else {
                    let high = layout.bits_of(index, change.high & pins);
                    Level::Bits(if change.low & pins == 0 { mask } else { code.only(mask, high) })
                };
                code.branch(mask, |code, has_pins| {
                    if has_pins {
                        self.write(code, what.register, &piece, level);
                    }
                });
            }
        }
        found
    }

    fn piece(
        &mut self,
        code: &mut Code<'_>,
        index: usize,
        mask: Operand,
        pins: u32,
        state: State,
        is_shared: bool,
    ) -> Piece {
        let registers = self.layout.part.ports[index];
        let registers = [registers.input, registers.direction, registers.output];
        let (layout, number) = (self.layout, Operand::Const(index as i32));
        let bits = |set: u32| layout.bits_of(index, set & pins);
        let port = self.port(code, registers.map(|it| i32::from(it).into()), number, state, bits);
        Piece { port, index: number, mask, is_shared }
    }

    /// `bits` tells which of the port's bits some pins are.
    fn port(
        &mut self,
        code: &mut Code<'_>,
        [input, direction, output]: [Operand; 3],
        index: Operand,
        state: State,
        bits: impl Fn(u32) -> u8,
    ) -> Port {
        let known = |set: Bits| Known { low: bits(set.low), high: bits(set.high) };
        let shadows = &self.plan.shadows;
        Port {
            input,
            direction,
            output,
            toggles: self.layout.part.input_write_toggles,
            directions: known(state.directions),
            levels: known(state.levels),
            pull_ups: known(state.pull_ups),
            level_shadow: self.shadow(code, "hidden_levels", index, bits(shadows.levels)),
            pull_up_shadow: self.shadow(code, "pull_ups", index, bits(shadows.pull_ups)),
        }
    }

    pub fn shadow(
        &mut self,
        code: &mut Code<'_>,
        name: &'static str,
        index: Operand,
        bits: u8,
    ) -> Shadow {
        let size = self.layout.part.ports.len() as u32;
        let data = self.data(name, || Data::new(name, DataKind::Static, size, 1));
        let access = Access { scalar: BYTE, space: None, data: Some(data), is_ordered: false };
        Shadow { access, address: code.binary(Add, index, Operand::Address(data, 0)), bits }
    }

    fn data(&mut self, name: &'static str, make: impl FnOnce() -> Data) -> DataId {
        let all = &mut *self.data;
        *self.made.entry(name).or_insert_with(|| all.push(Data { is_exposed: false, ..make() }))
    }

    /// The `entry` of a pin, from a table unless it is the same for all that are `possible`.
    fn look_up(
        &mut self,
        code: &mut Code<'_>,
        name: &'static str,
        (number, possible): (Operand, u32),
        entry: impl Fn(Option<Pin>) -> u8,
    ) -> Operand {
        let pins = &self.layout.part.pins;
        let entries: Vec<u8> = (0..32).map(|it| entry(pins.get(it).copied().flatten())).collect();
        let mut met = (0..32).filter(|it| possible >> it & 1 == 1).map(|it| entries[it]);
        let first = met.next().unwrap_or(0);
        if met.all(|other| other == first) {
            return Operand::Const(first.into());
        }
        let table = self.data(name, || Data::new(name, DataKind::ReadOnly, 0, 1));
        let size = self.data[table].size.max(32 - possible.leading_zeros());
        (self.data[table].size, self.data[table].initial) =
            (size, entries[..size as usize].to_vec());
        let access = Access { scalar: BYTE, space: None, data: Some(table), is_ordered: false };
        let address = code.binary(Add, number, Operand::Address(table, 0));
        code.compute(Op::Load(access), &[address])
    }

    fn on_one(&mut self, code: &mut Code<'_>, job: &Job, pin: Operand) -> Operand {
        let Job { what, state } = *job;
        let (ports, present) = (&self.layout.part.ports, what.possible & self.layout.present);
        let pin = (code.binary(And, pin, 31), what.possible);
        // A pin that the chip lacks is no bit of the first port.
        let port_of = |pin: Option<Pin>| pin.map_or(0, |pin| pin.port);
        let input_of = |pin: Option<Pin>| ports[port_of(pin)].input.to_le_bytes();
        let mask = self.look_up(code, "pin_masks", pin, |pin| pin.map_or(0, |pin| 1 << pin.bit));
        let index = self.look_up(code, "pin_ports", pin, |pin| port_of(pin) as u8);
        let low = self.look_up(code, "pin_addresses", pin, |pin| input_of(pin)[0]);
        let high = self.look_up(code, "pin_pages", pin, |pin| input_of(pin)[1]);
        let high = code.binary(Shl, high, 8);
        let input = code.binary(Or, high, low);
        let registers = [0, 1, 2].map(|offset| code.binary(Add, input, offset));
        let bits = |set: u32| if set & present == 0 { 0 } else { 0xFF };
        let port = self.port(code, registers, index, state, bits);
        let is_shared = present & self.plan.owners.shared != 0 && !what.reads_inputs();
        let piece = Piece { port, index, mask, is_shared };
        let Some(change) = what.change else {
            let byte = self.read(code, what.register, &piece);
            return code.binary(And, byte, mask);
        };
        let level =
            if change.toggled != 0 { Level::Toggle } else { Level::If(condition(code, change)) };
        self.write(code, what.register, &piece, level);
        Operand::Const(0)
    }

    pub fn call(&self, code: &mut Code<'_>, routine: &str, args: &[Operand]) {
        code.act(Op::Call(self.routines[routine]), args);
    }

    fn read(&self, code: &mut Code<'_>, register: Register, piece: &Piece) -> Operand {
        let mut ask = |name: &str| code.compute(Op::Call(self.routines[name]), &[piece.index]);
        match (register, piece.is_shared) {
            (Register::Outa, true) => ask("get_levels"),
            (Register::Dira, true) => ask("get_directions"),
            (Register::Outa, false) => piece.port.read_levels(code),
            (Register::Dira, false) => piece.port.read_directions(code),
            _ => code.compute(Op::Load(REGISTER), &[piece.port.input]),
        }
    }

    fn write(&self, code: &mut Code<'_>, register: Register, piece: &Piece, level: Level) {
        let Piece { ref port, index, mask, is_shared } = *piece;
        let bits = match level {
            Level::Bits(bits) => bits,
            // Each way is then an `sbi` or a `cbi`.
            Level::If(is_high)
                if is_high.constant().is_some() || is_one_bit(mask) && !is_shared =>
            {
                return code.branch(is_high, |code, is_high| {
                    let bits = if is_high { mask } else { Operand::Const(0) };
                    self.write(code, register, piece, Level::Bits(bits));
                });
            }
            Level::If(is_high) => code.mask_if(is_high, mask),
            Level::Toggle if register == Register::Outa && !is_shared => {
                return port.toggle_levels(code, mask);
            }
            Level::Toggle => {
                let old = self.read(code, register, piece);
                code.without(mask, old)
            }
        };
        let all = [index, port.direction, port.output, mask, bits];
        match (register, is_shared) {
            (Register::Outa, true) => {
                self.call(code, "set_levels", &[index, port.output, mask, bits])
            }
            (Register::Dira, true) => self.call(code, "set_directions", &all),
            (_, true) => self.call(code, "set_pull_ups", &all),
            (Register::Outa, false) => port.set_levels(code, mask, bits),
            (Register::Dira, false) => port.set_directions(code, mask, bits),
            (_, false) => port.set_pull_ups(code, mask, bits),
        }
    }

    /// The running task's bits of a register for the pins that the chip lacks, and which of them are kept.
    pub fn absent(
        &mut self,
        code: &mut Code<'_>,
        register: Register,
    ) -> Option<(Access, Operand, u32)> {
        let (name, kept) = match register {
            Register::Outa => ("absent_levels", self.plan.shadows.absent_levels),
            Register::Dira => ("absent_directions", self.plan.shadows.absent_directions),
            _ => return None,
        };
        if kept == 0 {
            return None;
        }
        let has_tasks = !self.plan.owners.tasks.is_empty();
        let size = if has_tasks { 4 * TASKS } else { 4 };
        let data = self.data(name, || Data::new(name, DataKind::Static, size, 4));
        let task =
            if has_tasks { code.compute(Op::Call(self.routines["task"]), &[]) } else { 0.into() };
        let offset = code.binary(Shl, task, 2);
        let scalar = Scalar { width: Width::Long, signed: true };
        let access = Access { scalar, space: None, data: Some(data), is_ordered: false };
        Some((access, code.binary(Add, offset, Operand::Address(data, 0)), kept))
    }

    fn on_absent(&mut self, code: &mut Code<'_>, job: &Job) -> Operand {
        let is_absent = job.what.possible & !self.layout.present != 0;
        let Some((access, address, kept)) =
            is_absent.then(|| self.absent(code, job.what.register)).flatten()
        else {
            return Operand::Const(0);
        };
        let (mask, bits) = mask_and_bits(code, job);
        let mask = code.binary(And, mask, kept as i32);
        let Some(change) = job.what.change else {
            let levels = code.compute(Op::Load(access), &[address]);
            return code.binary(And, levels, mask);
        };
        let (toggled, others) = (change.toggled as i32, !change.toggled as i32);
        let (toggled, others) = (code.binary(And, mask, toggled), code.binary(And, mask, others));
        code.change(access, address, others, bits);
        code.flip(access, address, toggled);
        Operand::Const(0)
    }
}
