//! The 32 pins, and all that drives or watches them.

mod converter;
mod counter;
mod port;
mod terminal;

use retrocc_machine::{Host, PinInput, Pins, Setup};
use retrocc_propeller_isa::COGS;
use retrocc_propeller_isa::pasm::Register;
use retrocc_targets::Propeller;
use retrocc_targets::propeller::Console;

use crate::hub::Hub;
use crate::moment::Moment;
use converter::Converter;
use port::Port;
use terminal::{Keyboard, Rate, Screen};

pub struct Board {
    ports: [Port; COGS],
    driven: Pins,
    /// What the world puts on the pins that are inputs.
    external: u32,
    /// What `ina` reads.
    levels: u32,
    /// The inputs still to come, the latest first.
    schedule: Vec<PinInput>,
    console: Console,
    rate: Rate,
    screen: Screen,
    keyboard: Keyboard,
    converter: Option<Converter>,
    due: Moment,
}

fn with_pin(levels: u32, pin: u8, high: bool) -> u32 {
    levels & !(1 << pin) | u32::from(high) << pin
}

impl Board {
    pub fn new(wiring: &Propeller, clock_hz: u32, setup: &Setup) -> Board {
        Board {
            ports: Default::default(),
            driven: Pins::default(),
            external: 1 << wiring.console.receive_pin,
            levels: 0,
            schedule: setup
                .pin_inputs
                .iter()
                .rev()
                .filter(|input| input.pin < 32)
                .copied()
                .collect(),
            console: wiring.console,
            rate: Rate {
                clock_hz: clock_hz.max(1),
                baud: setup.baud.unwrap_or(wiring.console.baud).max(1),
            },
            screen: Screen::default(),
            keyboard: Keyboard::new(setup.unpaced),
            converter: wiring.mcp3208.map(|pins| Converter::new(pins, setup.analog)),
            due: Moment::change(0),
        }
    }

    /// When it has to be settled. The cogs that write in that cycle go first, or pins would glitch.
    pub fn due(&self) -> Moment {
        self.due
    }

    pub fn levels(&self) -> u32 {
        self.levels
    }

    pub fn driven(&self) -> Pins {
        self.driven
    }

    pub fn clock_hz(&self) -> u32 {
        self.rate.clock_hz
    }

    pub fn set_clock(&mut self, clock_hz: u32) {
        self.rate.clock_hz = clock_hz.max(1);
    }

    fn port(&mut self, cog: usize, cycle: u64) -> &mut Port {
        self.ports[cog].advance(cycle, self.levels);
        &mut self.ports[cog]
    }

    pub fn write(&mut self, cog: usize, register: Register, value: u32, now: u64) {
        self.port(cog, now).write(register, value);
        self.expect(Some(now));
    }

    pub fn release(&mut self, cog: usize, now: u64) {
        self.ports[cog] = Port::default();
        self.expect(Some(now));
        self.note_wait(cog, 0, now);
    }

    pub fn phase(&mut self, cog: usize, counter: usize, now: u64) -> u32 {
        self.port(cog, now).counters[counter].phase
    }

    /// When a `waitvid` that begins at `earliest` is answered.
    pub fn next_frame(&mut self, cog: usize, now: u64, earliest: u64) -> u64 {
        let mut ahead = *self.port(cog, now);
        ahead.advance(earliest, self.levels);
        ahead.next_frame().map_or(Moment::ENDLESS, |cycle| cycle + 1)
    }

    /// A cog has looked at the pins of `mask`.
    pub fn note_poll(&mut self, cog: usize, mask: u32, now: u64) {
        if mask >> self.console.receive_pin & 1 != 0 {
            self.keyboard.note_poll(cog, now, self.rate);
            self.expect(self.keyboard.due);
        }
    }

    /// A cog now waits on the pins of `mask`, and on no others.
    pub fn note_wait(&mut self, cog: usize, mask: u32, now: u64) {
        self.keyboard.note_wait(cog, mask >> self.console.receive_pin & 1 != 0, now, self.rate);
        self.expect(self.keyboard.due);
    }

    #[inline]
    pub fn is_received(&mut self, cog: usize, value: u32) -> bool {
        self.keyboard.is_received(cog, value)
    }

    fn expect(&mut self, cycle: Option<u64>) {
        self.due = self.due.min(cycle.map_or(Moment::NEVER, Moment::change));
    }

    /// Works out the pins from `now` on, and tells whether they read differently than before.
    pub fn settle(&mut self, now: u64, hub: &Hub, host: &mut dyn Host) -> bool {
        let mut driven = Pins::default();
        for port in &mut self.ports {
            port.advance(now, self.levels);
            let own = port.driven();
            driven = Pins { dir: driven.dir | own.dir, out: driven.out | own.out };
        }
        if std::mem::replace(&mut self.driven, driven) != driven {
            host.pins_changed(now, driven);
        }
        while let Some(input) = self.schedule.pop_if(|input| input.cycle <= now) {
            self.external = with_pin(self.external, input.pin, input.high);
        }
        self.screen.observe(
            now,
            (driven.out | !driven.dir) >> self.console.transmit_pin & 1 != 0,
            self.rate,
            host,
        );
        if let Some(high) =
            self.keyboard.act(now, hub.has_unread() && hub.running_cogs() > 1, self.rate, host)
        {
            self.external = with_pin(self.external, self.console.receive_pin, high);
        }
        let converted = self.converter.as_mut().map_or(0, |converter| {
            u32::from(converter.observe(driven)) << converter.wiring.from_converter_pin
        });
        let levels = driven.out | (self.external | converted) & !driven.dir;

        let counting = self.ports.iter().filter(|port| port.has_counters());
        let counters = counting.filter_map(|port| port.next_change(levels)).min();
        self.due = Moment::NEVER;
        for cycle in [
            counters,
            self.schedule.last().map(|input| input.cycle),
            self.screen.due(self.rate),
            self.keyboard.due,
        ] {
            self.expect(cycle);
        }
        std::mem::replace(&mut self.levels, levels) != levels
    }

    /// Lets the terminal finish a byte that the program stopped in the middle of.
    pub fn drain(&mut self, host: &mut dyn Host) {
        self.screen.observe(u64::MAX, true, self.rate, host);
    }
}
