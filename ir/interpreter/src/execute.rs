//! Arithmetic, memory, calls and jumps.

use cranelift_entity::EntityRef;
use retrocc_flow::{Exit, ExitKind, Func, FuncId, Inst, Op, Operand, Value};
use retrocc_ir::BinaryOp;
use retrocc_machine::Host;

use crate::layout::FIRST_ADDRESS;
use crate::{Frame, Interpreter, Progress, STACK_BYTES};

/// The message of a fault, if there is one.
pub(crate) type Outcome<T> = Result<T, String>;

impl Interpreter<'_> {
    /// Carries out the next instruction of `task`, whose innermost frame is `frame`.
    #[inline(always)]
    pub(crate) fn step(
        &mut self,
        task: usize,
        frame: Frame,
        host: &mut dyn Host,
    ) -> Outcome<Progress> {
        let block = &self.unit.funcs[frame.func].blocks[frame.block];
        let Some(inst) = block.insts.get(frame.next) else {
            return self.leave(task, frame, &block.exit).map(|()| Progress::Done);
        };
        let arg = |index: usize| self.operand(task, frame, inst.args[index]);
        let results = match inst.op {
            Op::Copy => [arg(0), 0],
            Op::Unary(op) => [op.apply(arg(0)), 0],
            Op::Binary(op) => [op.apply(arg(0), arg(1)), 0],
            Op::DivRem { signed: true } => {
                [BinaryOp::Div, BinaryOp::Rem].map(|op| op.apply(arg(0), arg(1)))
            }
            Op::DivRem { signed: false } => {
                [BinaryOp::DivUnsigned, BinaryOp::RemUnsigned].map(|op| op.apply(arg(0), arg(1)))
            }
            Op::Load(access) => {
                let bytes = self.bytes(arg(0), access.scalar.width.bytes())?;
                let value = bytes.iter().rev().fold(0, |value, &byte| value << 8 | i32::from(byte));
                [access.scalar.convert(value), 0]
            }
            Op::Store(access) => {
                let value = arg(1).to_le_bytes();
                let bytes = self.bytes(arg(0), access.scalar.width.bytes())?;
                bytes.copy_from_slice(&value[..bytes.len()]);
                [0, 0]
            }
            Op::Call(callee) => {
                return self.call(task, frame, callee, &inst.args).map(|()| Progress::Done);
            }
            _ => return self.machine_operation(task, frame, inst, host),
        };
        self.complete(task, inst, &results);
        Ok(Progress::Done)
    }

    /// Stores the results of the instruction that the task is at, and moves on.
    pub(crate) fn complete(&mut self, task: usize, inst: &Inst, results: &[i32]) {
        self.define(task, &inst.results, results);
        self.tasks[task].frames.last_mut().into_iter().for_each(|frame| frame.next += 1);
    }

    fn define(&mut self, task: usize, values: &[Value], numbers: &[i32]) {
        let task = &mut self.tasks[task];
        let first = task.frames.last().map_or(0, |frame| frame.first_value);
        for (value, &number) in values.iter().zip(numbers) {
            task.values[first + value.index()] = number;
        }
    }

    #[inline(always)]
    pub(crate) fn operand(&self, task: usize, frame: Frame, operand: Operand) -> i32 {
        match operand {
            Operand::Value(value) => self.tasks[task].values[frame.first_value + value.index()],
            Operand::Const(number) => number,
            Operand::Address(data, offset) => {
                let in_frame = || frame.address + self.layout.slot_offset(frame.func, data);
                (self.layout.data_address(data).unwrap_or_else(in_frame) as i32)
                    .wrapping_add(offset)
            }
            Operand::Entry(func) => func.as_u32() as i32,
            Operand::StackBytes(_) => 0,
        }
    }

    pub(crate) fn operands(&self, task: usize, frame: Frame, operands: &[Operand]) -> Vec<i32> {
        operands.iter().map(|&operand| self.operand(task, frame, operand)).collect()
    }

    /// A chip looks only at the low 16 bits of an address. Here there is more memory than those can
    /// name, so the upper bits count where they lead to memory that the program uses.
    pub(crate) fn decode(&self, address: u32) -> u32 {
        let low = address & 0xFFFF;
        if low != address && !self.is_in_use(address) && self.is_in_use(low) {
            low
        } else {
            address
        }
    }

    fn is_in_use(&self, address: u32) -> bool {
        let Some(offset) = address.checked_sub(self.layout.data_end()) else { return true };
        let task = self.tasks.get((offset / STACK_BYTES) as usize);
        task.is_some_and(|task| address < task.stack_peak)
    }

    pub(crate) fn bytes(&mut self, address: i32, count: u32) -> Outcome<&mut [u8]> {
        let start = self.decode(address as u32) as usize;
        match self.memory.get_mut(start..start + count as usize) {
            Some(bytes) if start >= FIRST_ADDRESS as usize => Ok(bytes),
            _ => Err(format!("there is no memory at address {address:#x}")),
        }
    }

    /// The bytes of stack that are free while `frame` runs.
    pub(crate) fn stack_room(&self, task: usize, frame: Frame) -> i64 {
        let used = i64::from(frame.address) + i64::from(self.layout.frame_bytes(frame.func));
        i64::from(self.stack_start(task) + STACK_BYTES) - used
    }

    fn call(
        &mut self,
        task: usize,
        caller: Frame,
        callee: FuncId,
        args: &[Operand],
    ) -> Outcome<()> {
        let args = self.operands(task, caller, args);
        let address = caller.address.saturating_add(self.layout.frame_bytes(caller.func));
        self.enter(task, callee, address)?;
        self.define(task, self.unit.funcs[callee].params(), &args);
        Ok(())
    }

    fn enter(&mut self, task: usize, func: FuncId, address: u32) -> Outcome<()> {
        let first_value = self.tasks[task].values.len();
        let frame = Frame { func, block: Func::ENTRY, next: 0, first_value, address };
        if self.stack_room(task, frame) < 0 {
            return Err(format!(
                "the stack overflowed in the call of `{}`",
                self.unit.funcs[func].name
            ));
        }
        self.tasks[task].values.resize(first_value + self.unit.funcs[func].values.len(), 0);
        self.tasks[task].frames.push(frame);
        let peak = &mut self.tasks[task].stack_peak;
        *peak = (address + self.layout.frame_bytes(func)).max(*peak);
        Ok(())
    }

    fn drop_frame(&mut self, task: usize, frame: Frame) {
        self.tasks[task].frames.pop();
        self.tasks[task].values.truncate(frame.first_value);
    }

    fn leave(&mut self, task: usize, frame: Frame, exit: &Exit) -> Outcome<()> {
        let unit = self.unit;
        if let Some(index) = exit.taken(|operand| Some(self.operand(task, frame, operand))) {
            let edge = &exit.edges[index];
            let args = self.operands(task, frame, &edge.args);
            self.define(task, &unit.funcs[frame.func].blocks[edge.to].params, &args);
            let frames = &mut self.tasks[task].frames;
            frames.pop();
            frames.push(Frame { block: edge.to, next: 0, ..frame });
            return Ok(());
        }
        match exit.kind {
            ExitKind::Return => {
                let results = self.operands(task, frame, &exit.args);
                self.drop_frame(task, frame);
                if let Some(caller) = self.tasks[task].frames.last() {
                    self.complete(
                        task,
                        &unit.funcs[caller.func].blocks[caller.block].insts[caller.next],
                        &results,
                    );
                }
                Ok(())
            }
            ExitKind::TailCall(callee) => {
                self.drop_frame(task, frame);
                self.enter(task, callee, frame.address)
            }
            _ => Err("the program went on where it should have stopped".to_owned()),
        }
    }
}
