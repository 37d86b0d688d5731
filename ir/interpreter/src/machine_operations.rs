//! Pins, the clock, the console, tasks, locks, and the operations on runs of memory.

use retrocc_flow::{FuncId, Inst, Op};
use retrocc_ir::{Builtin, Register};
use retrocc_machine::{Activity, Host};

use crate::execute::Outcome;
use crate::{Frame, Interpreter, Progress, TASKS, Task};

fn lacks(what: &str) -> String {
    format!("the interpreter has no `{what}`")
}

impl Interpreter<'_> {
    pub(crate) fn machine_operation(
        &mut self,
        task: usize,
        frame: Frame,
        inst: &Inst,
        host: &mut dyn Host,
    ) -> Outcome<Progress> {
        let args = self.operands(task, frame, &inst.args);
        if let Op::Builtin(builtin) = inst.op
            && let Some((activity, until)) = self.wait(builtin, &args, host)
        {
            self.tasks[task].wait.get_or_insert((activity, self.cycles));
            return Ok(Progress::Waiting(until));
        }
        self.tasks[task].wait = None;
        let pins = self.pins_now();
        let mut was_replaced = false;
        let result = match inst.op {
            Op::Builtin(builtin) => self.builtin(task, frame, builtin, &args, host)?,
            Op::Read(register) => self.read(task, register)? as i32,
            Op::Write(register) => self.write(task, register, args[0] as u32, args[1] as u32)?,
            Op::TaskMemory => self.tasks[task].memory,
            Op::EndTask => self.stop_task(task),
            Op::StartTask => {
                let number = self.task_to_start(args[0]);
                number.into_iter().for_each(|number| {
                    self.start_task(number, FuncId::from_u32(args[1] as u32), args[2])
                });
                was_replaced = number == Some(task);
                number.map_or(-1, |number| number as i32)
            }
            _ => return Err(lacks(&inst.to_string())),
        };
        if !was_replaced && !self.tasks[task].frames.is_empty() {
            self.complete(task, inst, &[result]);
        }
        if self.pins_now() != pins {
            host.pins_changed(self.cycles, self.pins_now());
            self.board.drive(self.cycles, self.pins_now(), 0, self.site(task, frame));
        }
        Ok(Progress::Done)
    }

    /// The task that is asked for, or for -1 the first that is free.
    pub(crate) fn task_to_start(&self, asked: i32) -> Option<usize> {
        let free = || self.tasks.iter().position(|task| task.frames.is_empty());
        usize::try_from(asked).ok().or_else(free)
    }

    fn pins_now(&self) -> retrocc_machine::Pins {
        retrocc_machine::Machine::pins(self)
    }

    /// What to wait for, and until which cycle, if the built-in cannot be done yet.
    fn wait(
        &mut self,
        builtin: Builtin,
        args: &[i32],
        host: &mut dyn Host,
    ) -> Option<(Activity, u64)> {
        match builtin {
            Builtin::WaitCount | Builtin::WaitUntil => {
                let passed = (self.cycles as i32).wrapping_sub(args[0]);
                let until = self.cycles + u64::from(passed.unsigned_abs());
                (passed < 0).then_some((Activity::WaitsForTime, until))
            }
            Builtin::WaitPinsEqual | Builtin::WaitPinsDiffer => {
                let is_equal = self.board.levels() as i32 & args[1] == args[0];
                let wait = (Activity::WaitsForPins(args[1] as u32), self.board.next_event());
                (is_equal != (builtin == Builtin::WaitPinsEqual)).then_some(wait)
            }
            Builtin::ConsoleRead | Builtin::ConsoleWaiting => {
                self.received = self.received.or_else(|| host.console_read());
                let must_wait = builtin == Builtin::ConsoleRead && self.received.is_none();
                must_wait.then_some((Activity::WaitsForConsole, u64::MAX))
            }
            _ => None,
        }
    }

    fn read(&self, task: usize, register: Register) -> Outcome<u32> {
        match register {
            Register::Cnt => Ok(self.cycles as u32),
            Register::Ina => Ok(self.board.levels()),
            Register::Outa => Ok(self.tasks[task].pins.out),
            Register::Dira => Ok(self.tasks[task].pins.dir),
            other => Err(lacks(other.name())),
        }
    }

    fn write(&mut self, task: usize, register: Register, mask: u32, bits: u32) -> Outcome<i32> {
        let held = match register {
            Register::Outa => &mut self.tasks[task].pins.out,
            Register::Dira => &mut self.tasks[task].pins.dir,
            other => return Err(lacks(other.name())),
        };
        *held = *held & !mask | bits & mask;
        Ok(0)
    }

    fn stop_task(&mut self, number: usize) -> i32 {
        self.tasks[number] = Task::default();
        0
    }

    fn builtin(
        &mut self,
        task: usize,
        frame: Frame,
        builtin: Builtin,
        args: &[i32],
        host: &mut dyn Host,
    ) -> Outcome<i32> {
        use Builtin::*;
        let one_of_eight = args.first().map_or(0, |number| number & 7) as usize;
        let lock = 1u8 << one_of_eight;
        let was_set = -i32::from(self.locks_set & lock != 0);
        match builtin {
            FillBytes => self.fill(1, args)?,
            FillWords => self.fill(2, args)?,
            FillLongs => self.fill(4, args)?,
            MoveBytes => self.copy(1, args)?,
            MoveWords => self.copy(2, args)?,
            MoveLongs => self.copy(4, args)?,
            TextLength => return Ok(self.text(args[0])?.len() as i32),
            TextEqual => return Ok(-i32::from(self.text(args[0])? == self.text(args[1])?)),
            ClockRate => return Ok(self.clock_hz as i32),
            WaitCount | WaitUntil | WaitPinsEqual | WaitPinsDiffer | ConsoleStart | AnalogStart => {
            }
            ConsoleWrite => host.console_write(args[0] as u8),
            ConsoleRead => return Ok(self.received.take().map_or(0, i32::from)),
            ConsoleWaiting => return Ok(i32::from(self.received.is_some())),
            AnalogRead => return Ok(i32::from(self.board.analog(one_of_eight as u8))),
            TaskId => return Ok(task as i32),
            TaskStop => _ = self.stop_task(one_of_eight),
            LockNew if self.locks_taken == u8::MAX => return Ok(-1),
            LockNew => {
                let free = self.locks_taken.trailing_ones();
                self.locks_taken |= 1 << free;
                return Ok(free as i32);
            }
            LockReturn => self.locks_taken &= !lock,
            LockSet => {
                self.lock_watch.tried(task as u8, one_of_eight as u8, was_set != 0, self.cycles);
                self.locks_set |= lock;
                return Ok(was_set);
            }
            LockClear => {
                self.locks_set &= !lock;
                return Ok(was_set);
            }
            Halt => (0..TASKS).for_each(|number| _ = self.stop_task(number)),
            StackRoom => {
                return Ok(
                    (self.stack_room(task, frame) - i64::from(self.layout.round_bytes)) as i32
                );
            }
            other => return Err(lacks(other.name())),
        }
        Ok(0)
    }

    /// `count` values of `size` bytes, at an address whose low bits are ignored.
    fn run_of(&mut self, size: i32, address: i32, count: i32) -> Outcome<&mut [u8]> {
        if count <= 0 {
            Ok(&mut [])
        } else {
            self.bytes(address & -size, count.saturating_mul(size) as u32)
        }
    }

    fn fill(&mut self, size: i32, args: &[i32]) -> Outcome<()> {
        let value = &args[1].to_le_bytes()[..size as usize];
        self.run_of(size, args[0], args[2])?
            .chunks_mut(value.len())
            .for_each(|item| item.copy_from_slice(value));
        Ok(())
    }

    fn copy(&mut self, size: i32, args: &[i32]) -> Outcome<()> {
        let bytes = self.run_of(size, args[1], args[2])?.to_vec();
        self.run_of(size, args[0], args[2])?.copy_from_slice(&bytes);
        Ok(())
    }

    fn text(&mut self, address: i32) -> Outcome<Vec<u8>> {
        let mut text = Vec::new();
        while let byte @ 1.. = self.bytes(address.wrapping_add(text.len() as i32), 1)?[0] {
            text.push(byte);
        }
        Ok(text)
    }
}
