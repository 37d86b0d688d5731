//! Running an instruction at a time, for a debugger.

use retrocc_machine::{Course, Host, Next, Site, Status, Stepper, Tick};
use retrocc_propeller_isa::COG_LONGS;
use retrocc_propeller_isa::pasm::Register;

use crate::cog::{Cog, Phase, REGISTERS, World};
use crate::moment::Moment;
use crate::{Simulator, pasm, spin};

impl Stepper for Simulator {
    fn tick(&mut self, limit: u64, host: &mut dyn Host) -> Tick {
        if let Some((id, horizon)) = self.announced.take() {
            self.execute_one(id, horizon, host);
        }
        let last = Moment::look(limit.min(Moment::LAST_CYCLE));
        while self.ending.is_none() {
            let (id, others) = self.earliest();
            let (cog, pins) = (self.cogs[id].due, self.io.due());
            if cog.min(pins) > last {
                self.reach(limit);
                break;
            }
            self.cycles = self.cycles.max(cog.min(pins).cycle());
            let horizon = others.min(pins).min(last);
            if pins < cog {
                self.settle(pins.cycle(), host);
                return Tick::Passed;
            } else if !matches!(self.cogs[id].phase, Phase::Running) {
                self.advance(id, horizon, true, host);
            } else if let Some(next) = self.announce(id, horizon) {
                return Tick::Before(next);
            }
        }
        Tick::Stopped(self.ending.clone().unwrap_or(Status::CycleLimit))
    }
}

impl Simulator {
    /// The cog's next instruction, unless something else must go first.
    fn announce(&mut self, id: usize, horizon: Moment) -> Option<Next> {
        let cog = &mut self.cogs[id];
        cog.due = if cog.runs_spin {
            spin::moment_of_next(cog, &self.hub)
        } else {
            pasm::moment_of_next(cog)
        };
        if cog.due > horizon {
            return None;
        }
        self.cycles = self.cycles.max(cog.due.cycle());
        self.announced = Some((id, horizon));
        let site = |address: u16| Site::new(id as u8, address.into());
        if cog.runs_spin {
            let next = Next::new(site(spin::next_address(cog)), Course::Onward);
            return Some(next.at_depth(spin::callers(cog, &self.hub).len()));
        }
        let holds = cog.fetched.condition().holds(cog.c, cog.z);
        let course = if holds { Course::Onward } else { Course::Skipped };
        let next = Next::new(site(cog.fetched_origin), course);
        Some(if cog.time == cog.loaded_at { next.at_depth(0) } else { next })
    }

    fn execute_one(&mut self, id: usize, horizon: Moment, host: &mut dyn Host) {
        let cog = &mut self.cogs[id];
        let (hub, io, stacks) = (&mut self.hub, &mut self.io, &self.stacks);
        let mut world = World { hub, io, stacks, waiting: None, host, horizon };
        if cog.runs_spin {
            spin::execute(cog, &mut world, true);
        } else if pasm::step::<true>(cog, &mut world) {
            cog.resume();
        }
    }
}

impl Cog {
    /// Those that a program can have set: the ordinary ones are known by their labels instead.
    pub(crate) fn registers(&self) -> Vec<(String, u32)> {
        let mut registers = if self.runs_spin {
            spin::registers(self)
        } else {
            let pc = (self.pc + REGISTERS as u16 - 1) % REGISTERS as u16;
            vec![("pc", pc.into()), ("c", self.c.into()), ("z", self.z.into())]
        };
        registers.push(("par", self.start.parameter.into()));
        for register in (COG_LONGS..REGISTERS as u16).filter_map(Register::at) {
            let is_held = register.address() >= Register::Outa.address()
                && !matches!(register, Register::Phsa | Register::Phsb);
            if is_held {
                registers.push((register.name(), self.ram[usize::from(register.address())]));
            }
        }
        registers.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
    }
}
