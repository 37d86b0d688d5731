//! The 32 pins: the cogs' ports on one side, and the terminal and the board on the other.

mod checks;
mod counter;
mod port;
mod terminal;

use retrocc_machine::{Activity, Board, Host, Pins, Setup, Site};
use retrocc_propeller_isa::COGS;
use retrocc_propeller_isa::pasm::Register;
use retrocc_targets::Propeller;
use retrocc_targets::propeller::Console;

use crate::hub::Hub;
use crate::moment::Moment;
use port::Port;
use terminal::{Keyboard, Rate, Screen};

/// The bits of `vcfg` that choose the pins for its pixels.
const VIDEO_PINS: u32 = 0xFF;

pub struct Io {
    pub board: Board,
    ports: [Port; COGS],
    /// How many of the ports, from the first, have ever been written to. Cogs are started in order.
    ports_in_use: usize,
    driven: Pins,
    /// What `ina` reads.
    levels: u32,
    console: Console,
    rate: Rate,
    screen: Screen,
    keyboard: Keyboard,
    /// The level that the terminal sends.
    is_keyboard_high: bool,
    due: Moment,
}

impl Io {
    pub fn new(wiring: &Propeller, clock_hz: u32, setup: &Setup) -> Io {
        Io {
            board: Board::new(clock_hz, u32::MAX, setup),
            ports: Default::default(),
            ports_in_use: 0,
            driven: Pins::default(),
            levels: 0,
            console: wiring.console,
            rate: Rate {
                clock_hz: clock_hz.max(1),
                baud: setup.baud.unwrap_or(wiring.console.baud).max(1),
            },
            screen: Screen::default(),
            keyboard: Keyboard::new(setup.unpaced),
            is_keyboard_high: true,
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

    pub fn set_clock(&mut self, clock_hz: u32, now: u64) {
        self.rate.clock_hz = clock_hz.max(1);
        self.board.set_clock(now, clock_hz);
        self.expect(Some(now + 1));
    }

    fn port(&mut self, cog: usize, cycle: u64) -> &mut Port {
        self.ports[cog].advance(cycle, self.levels);
        &mut self.ports[cog]
    }

    pub fn write(&mut self, site: Site, register: Register, value: u32, now: u64) {
        self.ports_in_use = self.ports_in_use.max(usize::from(site.core) + 1);
        let port = self.port(site.core.into(), now);
        let before = port.out;
        port.write(register, value);
        port.site = site;
        match register {
            Register::Outa => self.check_outputs(before ^ value, now, site),
            Register::Vcfg if port.video_is_on && value & VIDEO_PINS != 0 => {
                self.note_video(now, site)
            }
            _ => {}
        }
        self.expect(Some(now));
    }

    pub fn release(&mut self, cog: usize, now: u64) {
        self.ports[cog].reset();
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

    /// A cog has looked at the pins of `mask`. `last_load` is when any cog was last loading its code.
    pub fn note_poll(&mut self, cog: usize, mask: u32, now: u64, last_load: Option<u64>) {
        if mask >> self.console.receive_pin & 1 != 0
            && self.keyboard.is_listening(mask == u32::MAX, now, last_load)
        {
            self.keyboard.note_poll(cog, now, self.rate);
            self.expect(self.keyboard.due);
        }
    }

    /// A cog now waits on the pins of `mask`, and on no others.
    pub fn note_wait(&mut self, cog: usize, mask: u32, now: u64) {
        self.keyboard.note_wait(cog, mask >> self.console.receive_pin & 1 != 0, now, self.rate);
        self.expect(self.keyboard.due);
    }

    /// What a cog depends on while it waits on the pins of `mask`.
    pub fn wait_for(&self, mask: u32) -> Activity {
        let is_counted = |port: &Port| port.has_counters() && port.driven().dir & mask != 0;
        if mask >> self.console.receive_pin & 1 != 0 {
            Activity::WaitsForConsole
        } else if self.ports.iter().any(is_counted) {
            Activity::WaitsForTime
        } else {
            Activity::WaitsForPins(mask)
        }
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
        let (mut driven, mut site) = (Pins::default(), Site::default());
        for port in &mut self.ports[..self.ports_in_use] {
            port.advance(now, self.levels);
            let own = port.driven();
            if std::mem::replace(&mut port.settled, own) != own {
                site = port.site;
            }
            driven = Pins { dir: driven.dir | own.dir, out: driven.out | own.out };
        }
        if std::mem::replace(&mut self.driven, driven) != driven {
            host.pins_changed(now, driven);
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
            self.is_keyboard_high = high;
        }
        // The terminal gives way to a part on its pin, as a resistor would.
        let from_terminal = u32::from(self.is_keyboard_high) << self.console.receive_pin;
        self.board.drive(now, driven, from_terminal, site);
        let levels = self.board.levels();

        let counting = self.ports[..self.ports_in_use].iter().filter(|port| port.has_counters());
        let counters = counting.filter_map(|port| port.next_change(levels)).min();
        self.due = Moment::NEVER;
        for cycle in
            [counters, Some(self.board.next_event()), self.screen.due(self.rate), self.keyboard.due]
        {
            self.expect(cycle);
        }
        std::mem::replace(&mut self.levels, levels) != levels
    }

    /// Lets the terminal and the parts finish what the program stopped in the middle of.
    pub fn finish(&mut self, now: u64, host: &mut dyn Host) {
        self.board.finish(now);
        self.screen.observe(u64::MAX, true, self.rate, host);
    }
}
