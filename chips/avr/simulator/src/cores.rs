//! Where the running code is and what it does, and the same for each task that waits its turn.

use std::ops::Range;

use retrocc_avr_isa::Op;
use retrocc_machine::{Activity, BufferHost, Core, Setup, Site};
use retrocc_targets::hardware::Hardware;

use crate::{Simulator, alu};

const TASKS: u8 = 8;
/// A switch of tasks takes fewer instructions than this, even with an interrupt in it.
const LONGEST_SWITCH: usize = 1000;

/// What retrocc knows of a program that it has compiled.
#[derive(Clone, Debug, Default)]
pub struct Runtime {
    /// The addresses in flash of the run-time library.
    pub library: Vec<Range<u32>>,
    /// Its table of tasks, if the program starts any.
    pub tasks: Option<TaskTable>,
    /// The program's waits for pins.
    pub pin_waits: Vec<PinWait>,
}

/// The data addresses of the variables that the library keeps its tasks in.
#[derive(Clone, Copy, Debug)]
pub struct TaskTable {
    /// The number of the task that runs.
    pub running: u16,
    /// A word for each task that waits its turn: its stack pointer.
    pub stacks: u16,
    /// A word for each task that has yet to start: where it does.
    pub entries: u16,
}

/// Some code of a `waitpeq` or `waitpne` whose operands are constants.
#[derive(Clone, Debug)]
pub struct PinWait {
    /// Its addresses in flash.
    pub code: Range<u32>,
    /// The pins that it looks at.
    pub mask: u32,
    /// The levels that it compares them with.
    pub state: u32,
    /// Whether it ends when they are equal, or when they differ.
    pub until_equal: bool,
}

impl Simulator {
    pub(crate) fn running_task(&self) -> u8 {
        self.tasks.map_or(0, |tasks| self.data[usize::from(tasks.running)] % TASKS)
    }

    /// What a finding blames for the instruction at `pc`, which is running.
    pub(crate) fn site(&self, pc: u16) -> Site {
        Site::new(self.running_task(), u32::from(self.own_code(pc, self.stack.pointer)) * 2)
    }

    pub(crate) fn live_cores(&self) -> Vec<Core> {
        let after_switch = (self.stack_owner != self.running_task()).then(|| self.after_switch());
        let state = after_switch.as_ref().unwrap_or(self);
        let mut cores = Vec::new();
        for task in 0..TASKS {
            let pc = if task == state.running_task() {
                // A sleeper is still at its `sleep`.
                let pc = if state.asleep_since.is_some() { state.previous_pc } else { state.pc };
                Some(state.own_code(pc, state.stack.pointer))
            } else {
                state.waiting_task(task)
            };
            let Some(pc) = pc else { continue };
            let site = Site::new(task, u32::from(pc) * 2);
            let mut core = Core::new(site, self.activity(site));
            core.since = self.asleep_since.filter(|_| task == state.running_task());
            cores.push(core);
        }
        cores
    }

    /// In mid-switch the table of tasks is half written, so a copy of the core finishes it.
    fn after_switch(&self) -> Simulator {
        let image = &self.program.image;
        let mut copy =
            Simulator::new(&self.part, &Hardware::default(), 1, image, &Setup::default());
        copy.data.clone_from(&self.data);
        copy.stack = self.stack.clone();
        (copy.pc, copy.sreg) = (self.pc, self.sreg);
        (copy.tasks, copy.stack_owner) = (self.tasks, self.stack_owner);
        copy.library = self.library.clone();
        for _ in 0..LONGEST_SWITCH {
            match copy.execute(copy.pc, &mut BufferHost::default()) {
                Ok(next) => copy.pc = next,
                Err(_) => break,
            }
            if copy.stack_owner == copy.running_task() {
                break;
            }
        }
        copy
    }

    /// Where a task that does not run will go on, if it is live.
    fn waiting_task(&self, task: u8) -> Option<u16> {
        let tasks = self.tasks?;
        let word = |array: u16| {
            let address = usize::from(array.wrapping_add(2 * u16::from(task)));
            self.data[address..].first_chunk().map(|&bytes| u16::from_le_bytes(bytes))
        };
        let pointer = word(tasks.stacks)
            .filter(|&pointer| self.is_ram(pointer.wrapping_add(1)) || self.is_ram(pointer))?;
        match word(tasks.entries)? {
            0 => {
                let call = self.call_before(self.return_address(pointer))?;
                Some(self.own_code(call, self.after_return(pointer)))
            }
            entry => Some(self.program.wrap(entry)),
        }
    }

    fn activity(&self, site: Site) -> Activity {
        if let Some(wait) = self.pin_waits.iter().find(|wait| wait.code.contains(&site.address))
            && ((self.io.bus().lines as u32) & wait.mask == wait.state) != wait.until_equal
        {
            return Activity::WaitsForPins(wait.mask);
        }
        if self.paused_until.is_some() {
            return Activity::WaitsForTime;
        }
        let slot = self.program.slot(self.pc);
        let jumps_to_itself = matches!(slot.op, Some(Op::Rjmp | Op::Jmp)) && slot.second == self.pc;
        if site.core != self.running_task() || !(self.asleep_since.is_some() || jumps_to_itself) {
            Activity::Runs
        } else if self.sreg & alu::I != 0 {
            self.io.awaited()
        } else {
            // It is about to halt, or the watchdog will reset it.
            Activity::WaitsForTime
        }
    }
}
