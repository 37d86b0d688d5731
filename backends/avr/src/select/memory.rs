//! Loads and stores in every memory, and frames on the stack.

use std::ops::Range;

use cranelift_entity::SecondaryMap;
use retrocc_flow::{self as flow, Access, DataId, Operand, Value};
use retrocc_ir::{BinaryOp, FlashReads, Space};
use retrocc_targets::avr::{Bit, Eeprom, Feature, SREG};

use super::builder::sources;
use super::{Parts, Selector, StackFrame, extend};
use crate::mir::{Address, Alu, Byte, Op, Reg, Src, Test};

/// The largest offset that `ldd` and `std` can add to the start of a long.
pub const DISPLACEMENT: i32 = 60;

impl Selector<'_, '_> {
    pub(super) fn open_frame(&mut self) {
        let data = &self.facts.unit.data;
        let mut slots = self.facts.unit.frame_of(self.func);
        slots.sort_by_key(|&slot| std::cmp::Reverse(data[slot].alignment));
        let Some(&widest) = slots.first() else { return };
        if !self.code.chip.has(Feature::Push) {
            return self.refuse("a local array of a function that can run twice at once");
        }
        let mut frame = StackFrame::default();
        for &slot in &slots {
            frame.offsets.insert(slot, frame.size);
            frame.size = frame.size.saturating_add_unsigned(data[slot].size).min(0x7000);
        }
        // The stack is not aligned, which matters only to a program that looks at the low bits of
        // addresses. Rounding one down does so without exposing it.
        let rounds_down = |inst: &flow::Inst| {
            inst.op == flow::Op::Binary(BinaryOp::And)
                && inst.args[1].constant().is_some_and(|mask| mask & 0xFFF0 == 0xFFF0)
        };
        let is_seen = slots.iter().any(|&slot| data[slot].is_exposed)
            || self.facts.unit.live_funcs().any(|(_, func)| func.insts().any(rounds_down));
        let slack = if is_seen { data[widest].alignment as i32 - 1 } else { 0 };
        frame.size += slack;
        self.code.push(Op::MoveStack(-frame.size));
        let below = self.code.stack_pointer();
        let start = self.sum(false, &below, &[Src::number(1 + slack as u8), Src::ZERO]);
        frame.pointer = self.code.copy(&start);
        if slack > 0 {
            self.code.alu(Alu::And, frame.pointer[0], Src::number(!slack as u8));
        }
        self.frame = Some(frame);
    }

    /// The pointer to the stack frame and the offset in it, if that is where `data` is.
    fn on_stack(&self, data: DataId) -> Option<([Src; 2], i32)> {
        let frame = self.frame.as_ref()?;
        Some(([frame.pointer[0].into(), frame.pointer[1].into()], *frame.offsets.get(&data)?))
    }

    pub(super) fn address_parts(&mut self, data: DataId, offset: i32) -> Parts {
        // Only an offset that leaves the data can set the upper bytes.
        let count = if offset as u32 <= self.facts.unit.data[data].size { 2 } else { 4 };
        let bytes: Vec<Src> = match self.on_stack(data) {
            Some(([low, high], start)) => {
                let added = start.wrapping_add(offset).to_le_bytes().map(Src::number);
                self.sum(false, &[low, high, Src::ZERO, Src::ZERO][..count], &added[..count])
            }
            None => {
                let symbol = self.symbol_of(data);
                let byte = |index: u8| Byte::Of { symbol, offset, index, is_negated: false };
                (0..count as u8).map(|index| Src::Imm(byte(index))).collect()
            }
        };
        extend(&bytes, false)
    }

    fn address(&mut self, access: Access, operand: Operand) -> Address {
        let base =
            Address { is_in_flash: access.space == Some(Space::Program), ..Address::default() };
        let is_whole = operand.value().is_some_and(|value| self.width(value) >= 2)
            || self.is_short_sum(access, operand);
        let is_used_once =
            operand.value().is_some_and(|value| self.definitions.use_count(value) == 1);
        let definition = if is_whole { self.definitions.binary(self.func, operand) } else { None };
        match (operand, definition) {
            (Operand::Const(number), _) => Address { offset: number & 0xFFFF, ..base },
            (Operand::Address(data, offset), _) => match self.on_stack(data) {
                Some((pointer, start)) => {
                    Address { pointer: Some(pointer), offset: start.wrapping_add(offset), ..base }
                }
                None => Address { symbol: Some(self.symbol_of(data)), offset, ..base },
            },
            (_, Some((BinaryOp::Add, pointer, Operand::Const(offset @ 0..=DISPLACEMENT))))
                if self.is_only_address(operand) =>
            {
                Address { pointer: self.pointer(base, pointer), offset, ..base }
            }
            (_, Some((BinaryOp::Add, index, Operand::Address(data, offset))))
                if is_used_once && self.on_stack(data).is_none() =>
            {
                Address {
                    pointer: self.pointer(base, index),
                    symbol: Some(self.symbol_of(data)),
                    offset,
                    ..base
                }
            }
            _ => Address { pointer: self.pointer(base, operand), ..base },
        }
    }

    /// Whether an address is a constant added to that of a register, so that both fit a byte.
    fn is_short_sum(&self, access: Access, address: Operand) -> bool {
        let is_byte = |operand| self.range(operand).zeros >> 8 == u32::MAX >> 8;
        let is_sum = matches!(
            self.definitions.binary(self.func, address),
            Some((BinaryOp::Add, base, Operand::Const(_))) if is_byte(base)
        );
        is_sum && is_byte(address) && access.space == Some(Space::Data) && !self.code.chip.is_bare
    }

    fn pointer(&mut self, base: Address, operand: Operand) -> Option<[Src; 2]> {
        let bytes = self.bytes(operand, 2);
        Some([
            bytes[0],
            if self.code.chip.has_short_addresses && !base.is_in_flash {
                Src::ZERO
            } else {
                bytes[1]
            },
        ])
    }

    /// Whether a value is used for nothing but to load and store.
    fn is_only_address(&self, operand: Operand) -> bool {
        operand
            .value()
            .is_some_and(|value| self.address_uses[value] == self.definitions.use_count(value))
    }

    /// Whether an access by the chip's own addresses may start at one of these.
    fn may_reach(&self, access: Access, address: Operand, addresses: Range<i32>) -> bool {
        let range = self.range(address);
        let may_wrap = range.low < 0 || range.high > 0xFFFF;
        (self.code.chip.may_be_register)(access)
            && (may_wrap || range.low < addresses.end && range.high >= addresses.start)
    }

    pub(super) fn load(&mut self, access: Access, address: Operand, result: Value) {
        let size = access.scalar.width.bytes() as usize;
        let wanted = self.width(result).min(size);
        // Reading the chip's registers can have effects.
        let has_effects = access.is_ordered && access.data.is_none();
        let count =
            if has_effects && address != Operand::Const(SREG.into()) { size } else { wanted };
        let regs = self.code.new_regs(count);
        if access.space == Some(Space::Eeprom) {
            self.each_eeprom_byte(address, count, |selector, eeprom, index| {
                selector.set_bit(eeprom.read);
                let byte = selector.code.read_io(eeprom.data);
                selector.code.push(Op::Move(regs[index], byte.into()));
            });
        } else {
            let at = self.address(access, address);
            // The first byte must not land in the register that the second is read from.
            let piece = if self.may_reach(access, address, 0..32) { 1 } else { count.max(1) };
            for (offset, regs) in (0..).step_by(piece).zip(regs.chunks(piece)) {
                let at = Address { offset: at.offset + offset, ..at };
                self.load_bytes(regs, at, access.is_ordered);
            }
        }
        match wanted == size {
            true => self.values[result] = extend(&sources(&regs), access.scalar.signed),
            false => self.define(result, &sources(&regs[..wanted])),
        }
    }

    fn load_bytes(&mut self, regs: &[Reg], at: Address, is_volatile: bool) {
        let load = |to: &[Reg], offset: usize| Op::Load {
            to: to.iter().copied().map(Some).collect(),
            at: Address { offset: at.offset + offset as i32, ..at },
            is_volatile,
        };
        match (at.is_in_flash, self.code.chip.lpm) {
            _ if regs.is_empty() => {}
            (true, FlashReads::Never) => self.refuse("reading program memory"),
            (true, FlashReads::IntoR0) => {
                let saved = self.code.chip.owns(Reg(0)).then(|| self.code.copy_byte(Reg(0).into()));
                for (offset, &reg) in regs.iter().enumerate() {
                    self.code.push(load(&[Reg(0)], offset));
                    self.code.push(Op::Move(reg, Reg(0).into()));
                }
                saved.into_iter().for_each(|saved| self.code.push(Op::Move(Reg(0), saved.into())));
            }
            _ if at.is_in_flash || at.pointer.is_some() => self.code.push(load(regs, 0)),
            _ => {
                for (offset, &reg) in regs.iter().enumerate() {
                    self.code.push(
                        register_at(at, offset)
                            .map_or(load(&[reg], offset), |owned| Op::Move(reg, owned.into())),
                    );
                }
            }
        }
    }

    pub(super) fn store(&mut self, access: Access, address: Operand, value: Operand) {
        let mut bytes = self.bytes(value, access.scalar.width.bytes() as usize);
        if access.space == Some(Space::Eeprom) {
            return self.each_eeprom_byte(address, bytes.len(), |selector, eeprom, index| {
                selector.write_eeprom(eeprom, bytes[index])
            });
        }
        let at = self.address(access, address);
        if at.is_in_flash {
            return self.refuse("writing program memory");
        }
        let ram_start = self.code.chip.part.ram_start;
        if at.pointer.is_some() {
            // Z may be the pointer, so constants need registers of their own.
            bytes = sources(&self.code.in_regs(&bytes));
            if !self.may_reach(access, address, 0..ram_start.into()) {
                return self.code.push(Op::Store { from: bytes, at });
            }
        }
        let mut order: Vec<(usize, Src)> = bytes.into_iter().enumerate().collect();
        // The chip's 16-bit registers take their high byte first.
        if at.pointer.is_some() || at.as_fixed().is_some_and(|at| (32..ram_start).contains(&at)) {
            order.reverse();
        }
        for (offset, byte) in order {
            let store = Op::Store {
                from: vec![byte],
                at: Address { offset: at.offset + offset as i32, ..at },
            };
            self.code.push(register_at(at, offset).map_or(store, |owned| Op::Move(owned, byte)));
        }
    }

    /// For each byte: waits until no write goes on, sets the address, and does `access`.
    fn each_eeprom_byte(
        &mut self,
        address: Operand,
        count: usize,
        access: impl Fn(&mut Self, &Eeprom, usize),
    ) {
        let Some(eeprom) = &self.code.chip.part.eeprom else {
            return self.refuse("the use of EEPROM");
        };
        let first = self.bytes(address, 2);
        let status = self.code.chip.shares_eeprom.then(|| self.claim_eeprom(eeprom));
        for index in 0..count {
            let address = match address.constant() {
                Some(number) => (number + index as i32).to_le_bytes().map(Src::number).to_vec(),
                None => self.sum(false, &first, &[Src::number(index as u8), Src::ZERO]),
            };
            if index > 0 || status.is_none() {
                let head = self.code.start_loop();
                self.repeat_while_writing(eeprom, head);
            }
            eeprom.address_high.into_iter().for_each(|high| self.code.write_io(high, address[1]));
            self.code.write_io(eeprom.address_low, address[0]);
            access(self, eeprom, index);
        }
        status.into_iter().for_each(|status| self.code.write_io(SREG, status.into()));
    }

    fn repeat_while_writing(&mut self, eeprom: &Eeprom, head: usize) {
        let control = self.code.read_io(eeprom.write.address);
        self.code.end_loop(head, Test::Bit(control, eeprom.write.bit), true);
    }

    /// Forbids interrupts once no write goes on, and gives the status register from before.
    /// They are served during the wait, so a handler may start another write just before its end.
    fn claim_eeprom(&mut self, eeprom: &Eeprom) -> Reg {
        let status = self.code.read_io(SREG);
        let again = self.code.start_loop();
        self.code.write_io(SREG, status.into());
        let wait = self.code.start_loop();
        self.repeat_while_writing(eeprom, wait);
        self.code.push(Op::AllowInterrupts(false));
        self.repeat_while_writing(eeprom, again);
        status
    }

    fn write_eeprom(&mut self, eeprom: &Eeprom, byte: Src) {
        self.code.write_io(eeprom.data, byte);
        // An interrupt between the two steps would make the chip drop the write.
        let chip = self.code.chip;
        let status = (eeprom.master_write.is_some() && chip.has_handlers && !chip.shares_eeprom)
            .then(|| self.code.read_io(SREG));
        status.iter().for_each(|_| self.code.push(Op::AllowInterrupts(false)));
        eeprom.master_write.into_iter().chain([eeprom.write]).for_each(|bit| self.set_bit(bit));
        status.into_iter().for_each(|status| self.code.write_io(SREG, status.into()));
    }

    fn set_bit(&mut self, bit: Bit) {
        let byte = self.code.read_io(bit.address);
        self.code.alu(Alu::Or, byte, Src::number(bit.mask()));
        self.code.write_io(bit.address, byte.into());
    }
}

/// The register that lies `offset` bytes after an address, if one does.
fn register_at(at: Address, offset: usize) -> Option<Reg> {
    at.as_fixed()
        .map(|address| Reg(u32::from(address) + offset as u32))
        .filter(|reg| reg.index() < 30)
}

/// How many times each value is the address of a load or store.
pub fn count_address_uses(func: &flow::Func) -> SecondaryMap<Value, usize> {
    let mut uses = SecondaryMap::new();
    func.insts()
        .filter(|inst| inst.op.access().is_some())
        .filter_map(|inst| inst.args[0].value())
        .for_each(|value| uses[value] += 1);
    uses
}

/// For each value, where it ends up after the operators that have it as their first operand: the
/// address that it is stored at, or the parameter that it is passed to.
pub fn destinations(func: &flow::Func) -> SecondaryMap<Value, Option<Operand>> {
    let mut destinations: SecondaryMap<Value, Option<Operand>> = SecondaryMap::new();
    for (id, block) in func.blocks.iter().rev() {
        for edge in &block.exit.edges {
            for (&param, arg) in func.blocks[edge.to].params.iter().zip(&edge.args) {
                // A join only passes a value on, but a loop keeps it.
                let onward = if edge.to > id { destinations[param] } else { None };
                if let Some(value) = arg.value() {
                    destinations[value].get_or_insert(onward.unwrap_or(param.into()));
                }
            }
        }
        for inst in block.insts.iter().rev() {
            match (&inst.op, &inst.args[..]) {
                (flow::Op::Store(_), &[address, Operand::Value(value)]) => {
                    destinations[value] = Some(address)
                }
                (op, &[Operand::Value(first), ..]) if op.is_pure() => {
                    destinations[first] = destinations[first].or(destinations[inst.results[0]])
                }
                _ => {}
            }
        }
    }
    destinations
}
