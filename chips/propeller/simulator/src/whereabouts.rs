//! Where each cog is when a run stops, and what it does there.

use retrocc_machine::{Activity, Core, Site};
use retrocc_propeller_isa::COG_LONGS;
use retrocc_propeller_isa::pasm::{Instruction, Opcode};

use crate::Simulator;
use crate::cog::{Cog, Phase};
use crate::spin;

/// A chain of calls that is longer than this goes round in a circle.
const MOST_CALLS: usize = 16;
/// How soon a routine that only writes the pins returns after that.
const LAST_INSTRUCTIONS: usize = 4;

impl Simulator {
    pub(crate) fn core(&self, cog: &Cog) -> Option<Core> {
        let next = if cog.runs_spin { spin::next_address(cog) } else { cog.fetched_origin };
        let (address, activity) = match cog.phase {
            Phase::Stopped | Phase::Resetting(None) => return None,
            Phase::Resetting(Some(start)) => (start.code, Activity::Runs),
            Phase::Loading { .. } => (cog.start.code, Activity::Runs),
            Phase::Waiting(wait) => (cog.address, self.io.wait_for(wait.mask)),
            _ if cog.waits_until > self.cycles => (cog.address, Activity::WaitsForTime),
            _ => match self.hub.awaited_lock(cog.id, self.cycles) {
                Some(waiting) => (next, waiting),
                None => (next, Activity::Runs),
            },
        };
        let core = Core::new(Site::new(cog.id as u8, address.into()), activity);
        Some(if let Phase::Waiting(_) = cog.phase { core.since(cog.time) } else { core })
    }

    pub(crate) fn callers_of(&self, cog: &Cog) -> Vec<u32> {
        if cog.runs_spin { spin::callers(cog, &self.hub) } else { cog.callers() }
    }
}

impl Cog {
    /// The running instruction, with its routine's call if that is about to return.
    pub(crate) fn site_with_caller(&self) -> Site {
        let mut site = self.site();
        if !self.runs_spin {
            let mut ahead = (self.pc.saturating_sub(1)..COG_LONGS).take(LAST_INSTRUCTIONS);
            let call = ahead.find_map(|register| self.call_of(register));
            site.caller = call.map(|call| self.origins[usize::from(call)].into());
        }
        site
    }

    /// Reads on from the running instruction to the next `ret`, and from the `call` that has set
    /// that to the next. In a kernel, that comes to the instruction last fetched from the hub.
    fn callers(&self) -> Vec<u32> {
        let (mut calls, mut register) = (Vec::new(), self.pc.saturating_sub(1));
        while register < COG_LONGS && calls.len() < MOST_CALLS {
            let origin = self.origins[usize::from(register)];
            if origin != self.start.code.wrapping_add(4 * register) {
                calls.push(origin.into());
                break;
            }
            if let Some(call) = self.call_of(register) {
                calls.push(self.origins[usize::from(call)].into());
                register = call;
            }
            register += 1;
        }
        calls
    }

    /// The `call` that has set this register, if it is a `ret`.
    fn call_of(&self, register: u16) -> Option<u16> {
        let jump = Instruction(self.ram[usize::from(register)]);
        let before = jump.source().checked_sub(1)?;
        let call = Instruction(self.ram[usize::from(before)]);
        let is_return = [jump, call].iter().all(|it| it.opcode() == Opcode::Jmpret)
            && call.writes_result()
            && call.destination() == register;
        is_return.then_some(before)
    }
}
