//! Calls, built-in operations, and starting cogs.

use retrocc_ir::{BinaryOp, Builtin, Call, Expr, ExprKind, Place, Start, Task};

use super::Method;
use crate::code::{Form, Kind};
use crate::range::{ANY, Range, TRUTH, range_of};
use crate::runtime::Part;
use crate::tree::parts;
use crate::value::{Value, list};

/// The address that the first cog's stack may grow to, less what its statements work in.
const STACK_END: i32 = 0x8000 - 0x100;

fn applied(name: &str, args: &[Value]) -> Value {
    Value::effect(if args.is_empty() { name.to_owned() } else { format!("{name}({})", list(args)) })
}

impl<'a> Method<'a, '_> {
    pub(super) fn runtime(&mut self, part: Part, method: &str, args: &[Value]) -> Value {
        applied(&format!("{}.{method}", self.object.runtime(part)), args)
    }

    /// The interpreter links the calls whose arguments are still being evaluated, and an abort
    /// leaves that chain broken. So nothing may be trapped while a call waits for its arguments.
    fn arguments(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) -> Vec<Value> {
        let (plan, exprs) = (self.object.plan, Vec::from_iter(exprs));
        self.operands(&exprs, |position, _| plan.survey.may_trap(exprs[position]))
    }

    pub(super) fn call(&mut self, call: &'a Call) -> Value {
        let (plan, callee) = (self.object.plan, &self.program.functions[call.function]);
        let index = call.object.as_ref().and_then(|object| object.index.as_deref());
        let mut args = self.arguments(call.args.iter().chain(index));
        let index = index
            .and_then(|_| args.pop())
            .map(|index| format!("[{}]", index.text))
            .unwrap_or_default();
        let holder = match &call.object {
            Some(object) => format!("{}{index}.", self.object.instances[&object.instance]),
            None if callee.module == self.function.module => String::new(),
            None => {
                self.object.library(
                    &plan.files[&callee.module],
                    &format!("{}_lib", self.program.modules[callee.module].name),
                ) + "."
            }
        };
        applied(&(holder + &plan.function_names[&call.function]), &args)
            .within(callee.results.first().map_or(ANY, range_of))
    }

    pub(super) fn receive(&mut self, places: &'a [Place], call: &'a Call) {
        let mut values = vec![self.call(call)];
        if places.len() > 1 && self.program.functions[call.function].module != self.function.module
        {
            self.refuse(
                "a Spin method gives only one result to another object",
                "return the others through pointers",
            );
        }
        values.extend(
            (1..places.len())
                .map(|position| Value::term(self.object.extra_result(call.function, position))),
        );
        if places.is_empty() || places.iter().any(|place| !parts(place).is_empty()) {
            values = values.into_iter().map(|value| self.settled(value)).collect();
        }
        for (place, value) in places.iter().zip(values) {
            // The stores before this one may have changed what it depends on, so it is found afresh.
            let path = self.path(place);
            let store = self.write(&path, value, false);
            self.line(store.text);
        }
    }

    fn keeps_marks(&self) -> bool {
        self.object.plan.survey.console_cog.is_some()
    }

    fn stop(&mut self, cog: Value) -> Value {
        if self.keeps_marks() {
            self.runtime(Part::Console, "stop", &[cog])
        } else {
            applied("cogstop", &[cog])
        }
    }

    pub(super) fn builtin(
        &mut self,
        builtin: Builtin,
        exprs: &'a [Expr],
        is_wanted: bool,
    ) -> Option<Value> {
        use Builtin::*;
        if !is_wanted
            && matches!(
                builtin,
                TextLength | TextEqual | ClockRate | TaskId | ChipVersion | ClockMode | StackRoom
            )
        {
            exprs.iter().for_each(|expr| self.effect(expr));
            return None;
        }
        let mut args = self.arguments(exprs);
        match builtin {
            // Spin takes the count as unsigned.
            FillBytes | FillWords | FillLongs | MoveBytes | MoveWords | MoveLongs
                if args[2].range.low < 0 =>
            {
                args[2] = args[2].clone().binary(BinaryOp::Max, Value::int(0));
            }
            WaitPinsEqual | WaitPinsDiffer => args.push(Value::int(0)),
            RestartCog => args[0] = args[0].clone().binary(BinaryOp::And, Value::int(7)),
            _ => {}
        }
        let action = match builtin {
            TaskId => Value::stable("cogid").within(Range::up_to(7)),
            TextEqual | LockSet | LockClear => applied(spin_name(builtin)?, &args).within(TRUTH),
            TextLength => applied("strsize", &args).within(Range::up_to(0x1_0000)),
            _ if let Some(name) = spin_name(builtin) => applied(name, &args),
            WaitUntil => {
                self.wait_until(&exprs[0], args.remove(0));
                return None;
            }
            ConsoleStart => self.runtime(Part::Console, "set_baud", &args),
            ConsoleWrite => self.runtime(Part::Console, "send", &args),
            ConsoleRead => self.runtime(Part::Console, "receive", &args).within(Range::up_to(0xFF)),
            ConsoleWaiting => self.runtime(Part::Console, "waiting", &args),
            AnalogStart => return None,
            AnalogRead => self.runtime(Part::Analog, "analog_read", &args),
            TaskStop => self.stop(args.remove(0)),
            StackRoom => Value::hex(STACK_END).binary(BinaryOp::Sub, Value::stable("@result")),
            Fault | Halt => {
                let end = match builtin {
                    Fault => self.runtime(Part::Fault, "fault", &args),
                    _ if self.object.plan.survey.has_cogs => {
                        self.runtime(Part::Halt, "halt", &args)
                    }
                    _ => self.stop(Value::term("cogid")),
                };
                self.add(Kind::Exit(end.text));
                return None;
            }
            _ => unreachable!("the driver has refused what needs an AVR or assembler functions"),
        };
        if builtin.has_value() {
            return Some(action);
        }
        self.line(action.text);
        None
    }

    /// Unlike `waitcnt`, this does not wait for a whole round of the counter if the time is past.
    fn wait_until(&mut self, expr: &Expr, mut time: Value) {
        let is_variable = matches!(&expr.kind, ExprKind::Read(place) if parts(place).is_empty());
        if !(time.constant().is_some() || is_variable && self.is_quiet(expr)) {
            let deadline = self.deadline.take().unwrap_or_else(|| self.new_local("deadline"));
            self.line(format!("{deadline} := {}", time.text));
            time = Value::stable(&deadline);
            self.deadline = Some(deadline);
        }
        let late = Value::term("cnt").binary(BinaryOp::Sub, time);
        self.add(Kind::Repeat(
            Form::TestFirst(late.binary(BinaryOp::Lt, Value::int(0))),
            Vec::new(),
        ));
    }

    pub(super) fn start(&mut self, start: &'a Start, is_wanted: bool) -> Option<Value> {
        let args = if let Task::Call(call) = &start.task { &call.args[..] } else { &[] };
        let exprs: Vec<&Expr> = start.number.iter().chain(args).chain(&start.memory).collect();
        // With a number, statements come between the operands and the start.
        let plan = self.object.plan;
        let mut values = self.operands(&exprs, |position, value| {
            start.number.is_some() && (position == 0 || value.has_effects)
                || plan.survey.may_trap(exprs[position])
        });
        let mut memory =
            start.memory.as_ref().and_then(|_| values.pop()).unwrap_or_else(|| Value::int(0));
        // The chip spoils the arguments on a stack that does not start a long.
        if matches!(start.task, Task::Call(_)) && !start.memory.iter().all(|it| self.is_aligned(it))
        {
            memory = memory.plus(3).binary(BinaryOp::And, Value::int(-4));
        }
        let number = start.number.as_ref().map(|_| values.remove(0));
        let (task, is_method) = match &start.task {
            Task::Call(call) => {
                (applied(&self.object.plan.function_names[&call.function], &values), true)
            }
            Task::Verbatim(id) => {
                (Value::stable(format!("@{}", self.object.cog_programs[id])), false)
            }
        };
        let is_first_use = self.used_stacks.insert(memory.text.clone())
            && self.continues.is_empty()
            && self.id == self.object.plan.main;
        let Some(number) = number else {
            let started = applied("cognew", &[task, memory]);
            return Some(if is_method && self.keeps_marks() {
                self.runtime(Part::Console, "started", &[started])
            } else {
                started
            });
        };
        let number = if number.fits(Range::up_to(7)) {
            number
        } else {
            number.binary(BinaryOp::And, Value::int(7))
        };
        if is_method && !is_first_use {
            // A cog that still runs on this stack would overwrite what `coginit` leaves there.
            let stop =
                Kind::Simple(applied("cogstop", std::slice::from_ref(&number)).text).at(self.span);
            self.add(Kind::If(
                Value::term("cogid").binary(BinaryOp::Ne, number.clone()),
                vec![stop],
                Vec::new(),
            ));
        }
        let cog = match (self.keeps_marks(), is_method) {
            (true, true) => self.runtime(Part::Console, "started", std::slice::from_ref(&number)),
            (true, false) => self.runtime(Part::Console, "forget", std::slice::from_ref(&number)),
            (false, _) => number.clone(),
        };
        self.line(applied("coginit", &[cog, task, memory]).text);
        is_wanted.then_some(number)
    }

    fn is_aligned(&self, address: &Expr) -> bool {
        let ExprKind::AddressOf(place) = &address.kind else { return false };
        let ty = self.program.type_of(Some(self.function), place);
        ty.is_some_and(|ty| self.program.alignment_of(ty) == 4)
    }
}

fn spin_name(builtin: Builtin) -> Option<&'static str> {
    Some(match builtin {
        Builtin::FillBytes => "bytefill",
        Builtin::FillWords => "wordfill",
        Builtin::FillLongs => "longfill",
        Builtin::MoveBytes => "bytemove",
        Builtin::MoveWords => "wordmove",
        Builtin::MoveLongs => "longmove",
        Builtin::TextEqual => "strcomp",
        Builtin::ClockRate => "clkfreq",
        Builtin::WaitCount => "waitcnt",
        Builtin::WaitPinsEqual => "waitpeq",
        Builtin::WaitPinsDiffer => "waitpne",
        Builtin::LockNew => "locknew",
        Builtin::LockReturn => "lockret",
        Builtin::LockSet => "lockset",
        Builtin::LockClear => "lockclr",
        Builtin::ChipVersion => "chipver",
        Builtin::ClockMode => "clkmode",
        Builtin::SetClock => "clkset",
        Builtin::Reboot => "reboot",
        Builtin::WaitVideo => "waitvid",
        Builtin::NewCog => "cognew",
        Builtin::RestartCog => "coginit",
        _ => return None,
    })
}
