//! Starting and ending tasks.
//!
//! Each place that starts a task gets a function of its own for the task to start in. It finds the
//! arguments that are not constant at the start of the task's memory, where the starter left them.

use retrocc_ir::{BinaryOp, Call, Expr, ExprKind, Operation, Place, Start, Task, Type};

use super::builder::Builder;
use super::places::{Location, Memory};
use crate::{Data, DataKind, ExitKind, Func, FuncId, Op, Operand, TaskStart};

impl<'a> Builder<'a, '_> {
    pub fn end_task(&mut self) {
        self.operate(Operation::EndTask, Op::EndTask, &[], false);
    }

    pub fn start_task(&mut self, start: &'a Start) -> Operand {
        let number = start.number.as_ref().map_or(Operand::Const(-1), |number| {
            let number = self.expr(number);
            self.binary(BinaryOp::And, number, 7)
        });
        let call = match &start.task {
            Task::Call(call) => call,
            Task::Verbatim(id) => {
                let par = start.memory.as_ref().map_or(Operand::Const(0), |par| self.expr(par));
                return self.compute(Op::StartCog(*id), &[number, par]);
            }
        };
        let args = self.arguments(call);
        let given = start.memory.as_ref().map(|memory| self.expr(memory));
        let passed: Vec<Operand> =
            args.iter().copied().filter(|&arg| self.is_passed(arg)).collect();
        let task = TaskStart {
            argument_bytes: 4 * passed.len() as u32,
            room: start
                .memory
                .as_ref()
                .zip(given)
                .and_then(|(expr, address)| self.room(expr, address)),
            // Two tasks cannot share a stack.
            may_repeat: given.is_some_and(|address| self.is_passed(address)),
        };
        let entry = self.task_entry(call, &args, task);
        let memory = given.unwrap_or_else(|| {
            let name = format!("{}_stack", self.program.functions[call.function].name);
            Operand::Address(
                self.lowering.layout.data.push(Data::new(name, DataKind::Stack(entry), 0, 4)),
                0,
            )
        });
        for (index, value) in (0..).zip(passed) {
            let slot = self.argument_slot(memory, index);
            self.write(&slot, value);
        }
        let args = [number, Operand::Entry(entry), memory, Operand::StackBytes(entry)];
        self.operate(Operation::StartTask, Op::StartTask, &args, true)
    }

    /// Whether only the starter knows this operand.
    fn is_passed(&self, operand: Operand) -> bool {
        let data = &self.lowering.layout.data;
        operand.value().is_some()
            || operand.data().is_some_and(|id| data[id].kind == DataKind::Frame)
    }

    fn argument_slot(&mut self, memory: Operand, index: i32) -> Location<'a> {
        let address = self.binary(BinaryOp::Add, memory, 4 * index);
        Location::Memory(Memory { is_ordered: true, ..Memory::at(address, &Type::I32) })
    }

    /// The bytes from the address of a stack to the end of the array that it is in.
    fn room(&self, expr: &'a Expr, address: Operand) -> Option<u32> {
        let ExprKind::AddressOf(place) = &expr.kind else {
            let Operand::Address(data, offset) = address else { return None };
            return self.lowering.layout.data[data].size.checked_sub(offset as u32);
        };
        let type_of = |place: &'a Place| self.program.type_of(Some(self.function), place);
        let (array, index) = match (place.as_ref(), type_of(place)?) {
            (_, Type::Array(..)) => (place, 0),
            (Place::Element(array, index), _) => (array, self.program.constant_value(index)?),
            _ => return None,
        };
        let Type::Array(element, count) = type_of(array)? else { return None };
        Some(count.checked_sub(index as u32)? * self.program.size_of(element))
    }

    fn task_entry(&mut self, call: &Call, args: &[Operand], task: TaskStart) -> FuncId {
        let name = format!("{}_task", self.program.functions[call.function].name);
        let head = Func { task: Some(task), rank: self.func.rank, ..Func::new(name, self.span) };
        let mut builder = Builder::detached(self.lowering, head, self.id);
        let mut args = args.to_vec();
        if task.argument_bytes > 0 {
            let memory = builder.operate(Operation::TaskMemory, Op::TaskMemory, &[], true);
            let passed: Vec<&mut Operand> =
                args.iter_mut().filter(|arg| builder.is_passed(**arg)).collect();
            for (index, arg) in (0..).zip(passed) {
                let slot = builder.argument_slot(memory, index);
                *arg = builder.read(&slot);
            }
        }
        builder.plain_call(call.function, &args);
        builder.end_task();
        builder.leave(ExitKind::Stop, &[], Vec::new());
        let func = builder.finish();
        self.lowering.funcs.push(func)
    }
}
