//! Undoes what a boot loader leaves behind, as far as the program could tell.
//!
//! | Arduino's loader | leaves |
//! | --- | --- |
//! | Optiboot | the stack pointer down, which `startup` sees to |
//! | the old Nano's | that, the UART on, a pull-up on its input, and the LED's pin an output |
//! | the Mega's | the UART on, and interrupts allowed |
//!
//! A board may have been given any of them, so every target with a loader is treated alike.

use std::collections::BTreeMap;

use retrocc_avr_isa::{self as isa, Alias, Op};
use retrocc_flow::{Inst, Unit};
use retrocc_ir::visit::{self, Node};
use retrocc_ir::{Feature, Function, Place, Program, Register, features, reachable};
use retrocc_targets::Avr;
use retrocc_targets::avr::{Bit, IO_START, io_address};

use super::asm::{Arg, Condition, Item};
use super::procedure::{Context, Written};
use super::writer::{Writer, ZH};
use crate::allocate;
use crate::mir::Byte;

/// The pin that every loader blinks.
const LED_PIN: u8 = 13;

/// The end of the registers that `cbi` reaches.
const BIT_ADDRESS_END: u16 = IO_START + 32;

/// What a program reads or writes.
struct Reached {
    /// The bits of I/O registers that its instructions name, by the address of their register.
    masks: BTreeMap<u16, u8>,
    /// Whether it has assembler text or a computed address, and so may reach any.
    may_be_any: bool,
    /// The pins that its source may mean: bit n is pin n. An instruction may read a whole port for one.
    meant_pins: u32,
    /// The library's console sets up the whole UART.
    uses_console: bool,
}

impl Reached {
    fn new(context: &Context<'_>, unit: &Unit, written: &[Written]) -> Reached {
        let is_computed = |inst: &Inst| {
            inst.op.access().is_some_and(&context.chip.may_be_register)
                && inst.args[0].constant().is_none()
        };
        let may_be_any = unit.live_funcs().flat_map(|(_, func)| func.insts()).any(is_computed);
        let mut reached =
            Reached { masks: BTreeMap::new(), may_be_any, meant_pins: 0, uses_console: false };
        written.iter().flat_map(|proc| &proc.listing).for_each(|(item, _)| reached.note(item));
        for id in reachable(context.program, []) {
            reached.note_source(context.program, &context.program.functions[id]);
        }
        reached
    }

    fn note_source(&mut self, program: &Program, function: &Function) {
        // The uses of pins and registers, less those that read one constant pin.
        let mut open_uses = 0;
        for (feature, ..) in features(program, function) {
            self.uses_console |= feature == Feature::Console;
            open_uses += i32::from(matches!(feature, Feature::Pins | Feature::ChipAddresses));
        }
        visit::body(&function.body, &mut |node| match node {
            Node::Place(Place::Bits(register, pin, None))
                if **register == Place::Register(Register::Ina) =>
            {
                if let Some(pin) = program.constant_value(pin) {
                    self.meant_pins |= 1 << (pin & 31);
                    open_uses -= 1;
                }
            }
            // A pointer to a register starts from a variable of a library.
            Node::Place(&Place::Global(id)) => {
                let module = program.globals[id].module;
                open_uses +=
                    i32::from(program.modules[module].is_library && module != function.module);
            }
            _ => {}
        });
        if open_uses > 0 {
            self.meant_pins = u32::MAX;
        }
    }

    fn note(&mut self, item: &Item) {
        self.may_be_any |= matches!(item, Item::Text(..));
        if let Item::Jump(Condition::Bit(Arg::Io(address), bit, _), _)
        | Item::Guarded(Condition::Bit(Arg::Io(address), bit, _), _) = item
        {
            *self.masks.entry(*address).or_default() |= 1 << bit;
        }
        let (Item::Plain(instruction) | Item::Guarded(_, instruction)) = item else { return };
        let (address, mask) = match instruction.args[..] {
            [Arg::Io(address), Arg::Number(bit)] => (address, 1 << bit),
            [Arg::Io(address), _] | [_, Arg::Io(address)] => (address, u8::MAX),
            _ => return,
        };
        *self.masks.entry(address).or_default() |= mask;
    }

    fn has(&self, address: u16, mask: u8) -> bool {
        self.may_be_any || self.masks.get(&address).is_some_and(|reached| reached & mask != 0)
    }

    fn has_pin(&self, part: &Avr, number: u8) -> bool {
        let Some(&Some(pin)) = part.pins.get(usize::from(number)) else { return false };
        let port = part.ports[pin.port];
        let is_read = self.has(port.input, 1 << pin.bit) && self.meant_pins >> number & 1 == 1;
        is_read || [port.direction, port.output].iter().any(|&it| self.has(it, 1 << pin.bit))
    }
}

/// The bits of a pin in its direction and its output register.
fn bits_of(part: &Avr, number: u8) -> Option<[Bit; 2]> {
    let pin = (*part.pins.get(usize::from(number))?)?;
    let port = part.ports[pin.port];
    Some([port.direction, port.output].map(|address| Bit { address, bit: pin.bit }))
}

pub fn undo(out: &mut Writer<'_>, context: &Context<'_>, unit: &Unit, written: &[Written]) {
    let part = context.chip.part;
    let reached = Reached::new(context, unit, written);
    // A handler that only the library has does not mind an early start.
    let has_own_handler = unit.vectors.iter().any(|&(_, handler)| !unit.funcs[handler].is_library);
    if has_own_handler {
        out.write(Alias::change(isa::Flag::I, false), []);
    }

    let mut cleared: Vec<Bit> = Vec::new();
    if let Some([direction, output]) = bits_of(part, LED_PIN) {
        // A program that drives pins expects the others to float.
        let drives_pins = part.ports.iter().any(|port| reached.has(port.direction, u8::MAX));
        let uses_led = reached.has_pin(part, LED_PIN);
        cleared.extend((drives_pins || uses_led).then_some(direction));
        cleared.extend(uses_led.then_some(output));
    }
    if let Some(uart) = part.uart {
        let uses_input = reached.has_pin(part, uart.receive_pin);
        if let Some([_, pull_up]) = bits_of(part, uart.receive_pin).filter(|_| uses_input) {
            cleared.push(pull_up);
        }
        let uses_registers = reached.has(uart.transmitter_enable.address, u8::MAX);
        let uses_pins = uses_input || reached.has_pin(part, uart.transmit_pin);
        if (uses_registers || uses_pins) && !reached.uses_console {
            clear_register(out, uart.transmitter_enable.address);
            cleared.extend(uart.double_speed.filter(|_| uses_registers));
        }
    }
    for Bit { address, bit } in cleared {
        if address < BIT_ADDRESS_END {
            out.write(Op::Cbi, [Arg::Io(address), Arg::Number(bit.into())]);
        } else {
            clear_register(out, address);
        }
    }
}

fn clear_register(out: &mut Writer<'_>, address: u16) {
    out.load(ZH, allocate::Place::Constant(Byte::Number(0)));
    let store = if io_address(address).is_some() { Op::Out } else { Op::Sts };
    out.write(store, [Arg::Io(address), Arg::Register(ZH)]);
}
