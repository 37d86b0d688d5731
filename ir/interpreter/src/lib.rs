//! Runs the flow form of the IR. It is the reference for every other target.
//!
//! Up to eight tasks run side by side, as cogs do: in every four cycles each carries out one
//! instruction. Memory is one array, with the data first and then a stack for each task.

mod check;
mod execute;
mod layout;
mod machine_operations;
mod stepping;

use retrocc_flow::{BlockId, Func, FuncId, Unit};
use retrocc_machine::{
    Activity, Board, Core, Fault, Host, LockWatch, Machine, Memory, Pins, Setup, Site, Status,
    Step, Stepper,
};

pub use check::Notes;
pub use layout::Layout;

const CYCLES_PER_INSTRUCTION: u64 = 4;
const TASKS: usize = 8;
const STACK_BYTES: u32 = 1 << 18;

/// A program that is being run.
pub struct Interpreter<'a> {
    unit: &'a Unit,
    layout: &'a Layout,
    clock_hz: u32,
    memory: Vec<u8>,
    tasks: [Task; TASKS],
    cycles: u64,
    locks_taken: u8,
    locks_set: u8,
    lock_watch: LockWatch,
    board: Board,
    received: Option<u8>,
    fault: Option<Fault>,
    /// Set while a debugger is in the middle of a round.
    turn: Option<stepping::Turn>,
    checker: Option<Box<check::Checker<'a>>>,
}

/// A task. It runs if it has frames.
#[derive(Default)]
struct Task {
    frames: Vec<Frame>,
    /// The values of all its frames.
    values: Vec<i32>,
    /// The end of the stack that it has used so far.
    stack_peak: u32,
    memory: i32,
    pins: Pins,
    /// What it waits for, and since when.
    wait: Option<(Activity, u64)>,
}

#[derive(Clone, Copy)]
struct Frame {
    func: FuncId,
    block: BlockId,
    /// The index of the next instruction in the block; past the last comes the exit.
    next: usize,
    first_value: usize,
    /// The address of the function's frame data.
    address: u32,
}

/// What came of an instruction.
enum Progress {
    Done,
    /// It is to be tried again, and cannot succeed before this cycle unless another task acts.
    Waiting(u64),
}

impl<'a> Interpreter<'a> {
    /// The program just before its first instruction.
    pub fn new(
        unit: &'a Unit,
        layout: &'a Layout,
        clock_hz: u32,
        setup: &Setup,
    ) -> Interpreter<'a> {
        let mut memory = vec![0; (layout.data_end() + STACK_BYTES * TASKS as u32) as usize];
        layout.initialize(unit, &mut memory);
        let mut interpreter = Interpreter {
            unit,
            layout,
            clock_hz,
            memory,
            tasks: Default::default(),
            cycles: 0,
            locks_taken: 0,
            locks_set: 0,
            lock_watch: LockWatch::default(),
            board: Board::new(clock_hz, u32::MAX, setup),
            received: None,
            fault: None,
            turn: None,
            checker: None,
        };
        interpreter.start_task(0, unit.entry, 0);
        interpreter
    }

    fn stack_start(&self, task: usize) -> u32 {
        self.layout.data_end() + STACK_BYTES * task as u32
    }

    fn start_task(&mut self, number: usize, func: FuncId, memory: i32) {
        let frame = Frame {
            func,
            block: Func::ENTRY,
            next: 0,
            first_value: 0,
            address: self.stack_start(number),
        };
        let values = vec![0; self.unit.funcs[func].values.len()];
        let stack_peak = frame.address.saturating_add(self.layout.frame_bytes(func));
        self.tasks[number] =
            Task { frames: vec![frame], values, stack_peak, memory, ..Task::default() };
    }

    fn site(&self, task: usize, frame: Frame) -> Site {
        Site::new(task as u8, self.layout.address_of(frame.func, frame.block, frame.next))
    }

    /// A run that is not checked has a loop of its own, and so pays nothing for the checker.
    fn rounds<const CHECKED: bool>(&mut self, limit: u64, host: &mut dyn Host) {
        let (limit, watched) = (limit.min(u64::MAX / 2), host.watches_steps());
        while self.fault.is_none()
            && self.cycles < limit
            && self.round::<CHECKED>(limit, host, watched)
        {}
    }

    /// Gives each task one instruction. Returns `false` if none runs.
    fn round<const CHECKED: bool>(
        &mut self,
        limit: u64,
        host: &mut dyn Host,
        watched: bool,
    ) -> bool {
        self.board.advance(self.cycles);
        let mut resume: Option<u64> = None;
        let mut steps: Vec<Step> = Vec::new();
        for task in 0..TASKS {
            while CHECKED && self.take_note(task) {}
            let Some(&frame) = self.tasks[task].frames.last() else { continue };
            let address = || self.layout.address_of(frame.func, frame.block, frame.next);
            if watched {
                steps.push(Step {
                    start: self.cycles,
                    cycles: 0,
                    core: task as u8,
                    address: address(),
                });
            }
            if CHECKED {
                self.check(task, frame);
            }
            let Some(ready) = self.take_turn(task, frame, host) else { return false };
            if watched && ready > 0 {
                host.progress(task as u8, retrocc_machine::Progress::Waits);
            }
            resume = Some(resume.map_or(ready, |other| other.min(ready)));
        }
        let Some(resume) = resume else { return false };
        let cycles = self.length_of_round(resume, limit);
        steps.into_iter().for_each(|step| host.step(Step { cycles, ..step }));
        self.cycles += cycles;
        true
    }

    /// Carries out a task's next instruction, and gives the cycle before which it cannot go on.
    /// Gives `None` after a fault.
    #[inline(always)]
    fn take_turn(&mut self, task: usize, frame: Frame, host: &mut dyn Host) -> Option<u64> {
        match self.step(task, frame, host) {
            Ok(Progress::Done) => Some(0),
            Ok(Progress::Waiting(until)) => Some(until),
            Err(message) => {
                self.fault = Some(Fault { message, address: Some(self.site(task, frame).address) });
                None
            }
        }
    }

    /// The cycles of a round after which no task can go on before `resume`.
    fn length_of_round(&self, resume: u64, limit: u64) -> u64 {
        let wait = resume.min(limit).saturating_sub(self.cycles).max(1);
        wait.next_multiple_of(CYCLES_PER_INSTRUCTION)
    }

    fn has_halted(&self) -> bool {
        self.tasks.iter().all(|task| task.frames.is_empty())
    }
}

impl Machine for Interpreter<'_> {
    fn run(&mut self, limit: u64, host: &mut dyn Host) -> Status {
        match self.checker {
            Some(_) => self.rounds::<true>(limit, host),
            None => self.rounds::<false>(limit, host),
        }
        self.board.advance(self.cycles);
        match &self.fault {
            Some(fault) => Status::Fault(fault.clone()),
            None if self.has_halted() => {
                self.check_results();
                self.board.finish(self.cycles);
                Status::Halted
            }
            None => Status::CycleLimit,
        }
    }

    fn cycles(&self) -> u64 {
        self.cycles
    }

    fn clock_hz(&self) -> u32 {
        self.clock_hz
    }

    fn pins(&self) -> Pins {
        self.tasks.iter().fold(Pins::default(), |all, task| Pins {
            dir: all.dir | task.pins.dir,
            out: all.out | task.pins.out & task.pins.dir,
        })
    }

    fn peek(&self, memory: Memory, address: u32) -> Option<u8> {
        if memory == Memory::Data { self.memory.get(address as usize).copied() } else { None }
    }

    fn board(&mut self) -> Option<&mut Board> {
        Some(&mut self.board)
    }

    fn cores(&self) -> Vec<Core> {
        let mut cores = Vec::new();
        for (number, task) in self.tasks.iter().enumerate() {
            let Some(&frame) = task.frames.last() else { continue };
            let site = self.site(number, frame);
            let spinning = self.lock_watch.wait_of(site.core, self.cycles);
            cores.push(match task.wait {
                Some((activity, cycle)) => Core::new(site, activity).since(cycle),
                None => Core::new(site, spinning.unwrap_or(Activity::Runs)),
            });
        }
        cores
    }

    fn callers(&self, core: u8) -> Vec<u32> {
        let frames = self.tasks.get(usize::from(core)).map_or(&[][..], |task| &task.frames);
        frames.iter().rev().skip(1).map(|&frame| self.site(core.into(), frame).address).collect()
    }

    fn stepper(&mut self) -> Option<&mut dyn Stepper> {
        Some(self)
    }

    fn registers(&self, core: u8) -> Vec<(String, u32)> {
        let values =
            (0..).map_while(|number| Some((format!("v{number}"), self.register(core, number)?)));
        values.collect()
    }

    /// The registers are the values of the innermost call.
    fn register(&self, core: u8, number: u32) -> Option<u32> {
        let task = self.tasks.get(usize::from(core))?;
        let value = task.values.get(task.frames.last()?.first_value + number as usize)?;
        Some(*value as u32)
    }
}
