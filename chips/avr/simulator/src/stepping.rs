//! Running an instruction at a time, for a debugger.

use retrocc_avr_isa::Flow;
use retrocc_machine::{Course, Host, Next, Site, Status, Stepper, Tick};

use crate::stop::Stop;
use crate::{LAST_CYCLE, Simulator, Turn};

/// The flags of `SREG`, from bit 0 upward.
const FLAGS: &str = "CZNVSHTI";

impl Stepper for Simulator {
    fn tick(&mut self, limit: u64, host: &mut dyn Host) -> Tick {
        if let Some(status) = &self.ended {
            return Tick::Stopped(status.clone());
        }
        self.io.meet(host);
        match self.go_on(limit.min(LAST_CYCLE), host) {
            Ok(tick) => {
                self.io.catch_up(self.cycles, host);
                tick
            }
            Err(stop) => Tick::Stopped(self.end(Err(stop), host)),
        }
    }
}

impl Simulator {
    fn go_on(&mut self, limit: u64, host: &mut dyn Host) -> Result<Tick, Stop> {
        if std::mem::take(&mut self.is_announced) {
            let next = self.execute(self.pc, host)?;
            self.previous_pc = std::mem::replace(&mut self.pc, next);
        }
        Ok(match self.next_turn(limit, host)? {
            Turn::Limit => Tick::Stopped(Status::CycleLimit),
            Turn::Passed => Tick::Passed,
            Turn::Interrupted => Tick::Interrupted(self.stack_owner),
            Turn::Core => {
                self.is_announced = true;
                let course = match self.program.slot(self.pc).op.map(|op| op.flow()) {
                    Some(Flow::Call) => Course::Call,
                    Some(Flow::Return) => Course::Return,
                    _ => Course::Onward,
                };
                // In a switch of tasks, calls and returns belong to the task whose stack is in use.
                Tick::Before(Next::new(Site::new(self.stack_owner, u32::from(self.pc) * 2), course))
            }
        })
    }

    /// Only the task that runs has any.
    pub(crate) fn registers_of(&self, task: u8) -> Vec<(String, u32)> {
        if task != self.stack_owner {
            return Vec::new();
        }
        let general = (0..32).map(|number| (format!("r{number}"), self.data[number].into()));
        let pointers = [("pc", u32::from(self.pc) * 2), ("sp", self.stack.pointer.into())];
        let flag = |(bit, name): (usize, char)| (name.to_string(), u32::from(self.sreg >> bit & 1));
        let flags = FLAGS.chars().enumerate().map(flag);
        general.chain(pointers.map(|(name, value)| (name.to_owned(), value))).chain(flags).collect()
    }
}
