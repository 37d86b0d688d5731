//! The ports, what the world drives onto their pins, and the interrupts that pins raise.

use std::collections::VecDeque;

use retrocc_machine::{Host, PinInput, Pins, Setup};
use retrocc_targets::Avr;
use retrocc_targets::avr::{Bit, ExternalInterrupt, Pin, Port};

use super::NEVER;
use super::registers::Registers;

// The values of an external interrupt's sense bits.
const LOW_LEVEL: usize = 0;
const ANY_CHANGE: usize = 1;
const FALLING_EDGE: usize = 2;

struct External {
    spec: ExternalInterrupt,
    level: bool,
    /// Stands in for the flag on a part that does not show it.
    hidden_flag: bool,
}

pub struct Ports {
    ports: Vec<Port>,
    pins: Vec<Option<Pin>>,
    input_write_toggles: bool,
    pull_up_disable: Option<Bit>,
    /// The serial input, which rests high while this bit is set.
    serial_input: Option<(Pin, Bit)>,
    /// For each port, the pins that the world drives, and those of them that are high.
    outside: Vec<(u8, u8)>,
    coming: VecDeque<PinInput>,
    externals: Vec<External>,
    driven: Pins,
}

impl Ports {
    pub fn new(part: &Avr, setup: &Setup, registers: &mut Registers) -> Ports {
        let external = |spec: &ExternalInterrupt| External {
            spec: spec.clone(),
            level: false,
            hidden_flag: false,
        };
        let mut ports = Ports {
            ports: part.ports.clone(),
            pins: part.pins.clone(),
            input_write_toggles: part.input_write_toggles,
            pull_up_disable: part.pull_up_disable,
            serial_input: part.uart.and_then(|uart| {
                Some((part.pins[usize::from(uart.receive_pin)]?, uart.receiver_enable))
            }),
            outside: vec![(0, 0); part.ports.len()],
            coming: setup.pin_inputs.iter().copied().collect(),
            externals: part.external_interrupts.iter().map(external).collect(),
            driven: Pins::default(),
        };
        ports.advance(0, registers);
        ports
    }

    pub fn driven(&self) -> Pins {
        self.driven
    }

    pub fn input_write_toggles(&self) -> bool {
        self.input_write_toggles
    }

    pub fn next_event(&self) -> u64 {
        self.coming.front().map_or(NEVER, |input| input.cycle)
    }

    pub fn advance(&mut self, now: u64, registers: &mut Registers) {
        while let Some(input) = self.coming.pop_front_if(|input| input.cycle <= now) {
            if let Some(&Some(Pin { port, bit })) = self.pins.get(usize::from(input.pin)) {
                let (driven, high) = &mut self.outside[port];
                *driven |= 1 << bit;
                *high = *high & !(1 << bit) | u8::from(input.high) << bit;
                self.sense(registers);
            }
        }
    }

    /// What the input register of a port reads.
    pub fn levels(&self, index: usize, registers: &Registers) -> u8 {
        let port = self.ports[index];
        let (direction, output) = (registers[port.direction], registers[port.output]);
        let mut resting =
            if self.pull_up_disable.is_some_and(|bit| registers.get(bit)) { 0 } else { output };
        if let Some((pin, enable)) = self.serial_input
            && pin.port == index
        {
            resting |= u8::from(registers.get(enable)) << pin.bit;
        }
        let (driven, high) = self.outside[index];
        (direction & output) | (!direction & (high | (resting & !driven)))
    }

    /// A write to a port's register. Returns whether the pin of an external interrupt changed.
    pub fn write(
        &mut self,
        address: u16,
        value: u8,
        now: u64,
        registers: &mut Registers,
        host: &mut dyn Host,
    ) -> bool {
        match self.ports.iter().find(|port| port.input == address) {
            Some(port) if self.input_write_toggles => registers[port.output] ^= value,
            Some(_) => {}
            None => registers[address] = value,
        }
        let mut driven = Pins::default();
        for (number, pin) in self.pins.iter().enumerate() {
            let Some(Pin { port, bit }) = *pin else { continue };
            let direction = registers[self.ports[port].direction] >> bit & 1;
            driven.dir |= u32::from(direction) << number;
            driven.out |=
                u32::from(registers[self.ports[port].output] >> bit & direction) << number;
        }
        if driven != self.driven {
            self.driven = driven;
            host.pins_changed(now, driven);
        }
        self.sense(registers)
    }

    /// Looks for edges on the pins of the external interrupts, and returns whether there was one.
    pub fn sense(&mut self, registers: &mut Registers) -> bool {
        let mut changed = false;
        for index in 0..self.externals.len() {
            let Some(pin) = self.pins[usize::from(self.externals[index].spec.pin)] else {
                continue;
            };
            let level = self.levels(pin.port, registers) >> pin.bit & 1 == 1;
            let external = &mut self.externals[index];
            if std::mem::replace(&mut external.level, level) == level {
                continue;
            }
            changed = true;
            let triggers = match registers.field(&external.spec.sense) {
                LOW_LEVEL => false,
                ANY_CHANGE => true,
                FALLING_EDGE => !level,
                _ => level,
            };
            // A hidden flag cannot be cleared by the program, so it notes only wanted edges.
            if triggers && (external.spec.flag.is_some() || registers.get(external.spec.enable)) {
                self.set_flag(index, true, registers);
            }
        }
        changed
    }

    pub fn set_flag(&mut self, index: usize, on: bool, registers: &mut Registers) {
        let external = &mut self.externals[index];
        match external.spec.flag {
            Some(flag) => registers.set(flag, on),
            None => external.hidden_flag = on,
        }
    }

    pub fn requests_interrupt(&self, index: usize, registers: &Registers) -> bool {
        let External { spec, level, hidden_flag } = &self.externals[index];
        match registers.field(&spec.sense) {
            LOW_LEVEL => !level,
            _ => spec.flag.map_or(*hidden_flag, |flag| registers.get(flag)),
        }
    }
}
