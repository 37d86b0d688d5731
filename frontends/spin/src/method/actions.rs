//! Makes a twin's calls, and its accesses to registers and to what a cog shares, happen at their time in bytecode.

use retrocc_ir::{
    BinaryOp, Builtin, Call, Expr, ExprKind, Feature, FunctionId, Place, Register, Task, Type,
};
use retrocc_propeller_isa::{ROTATION, cost};
use retrocc_source::Span;
use retrocc_spin_compiler::Point;

use super::pacing::{Clock, is_register};
use super::{Translator, after};
use crate::pace::Twin;

/// The most clocks that are made up for after a method that reaches no pin: 1 ms at 80 MHz.
/// No part counts on a longer computation as a delay, so that keeps its speed.
const LONGEST_COMPUTATION: u64 = 80_000;

/// What stands around an action.
#[derive(Default)]
struct Timed {
    before: Vec<Expr>,
    afterwards: Vec<Expr>,
}

impl Timed {
    fn after(step: Expr) -> Timed {
        Timed { before: vec![step], afterwards: Vec::new() }
    }
}

impl Translator<'_> {
    /// `translation` is that of what stands at `span`, which may be an action.
    pub(super) fn timed(&mut self, translation: Expr, span: Span, is_wanted: bool) -> Expr {
        let at = |point| self.clock_at(point, span);
        match at(Point::Action).or_else(|| at(Point::Memory)) {
            Some((clock, clocks)) => self.act(translation, &clock, clocks, is_wanted).at(span),
            None => translation,
        }
    }

    fn act(&mut self, mut action: Expr, clock: &Clock<'_>, clocks: u64, is_wanted: bool) -> Expr {
        // If it has become several steps, the action is the last that has an effect.
        if let ExprKind::Sequence(steps) = &mut action.kind
            && let Some(last) = steps.iter_mut().rfind(|step| !self.program.is_pure(step))
        {
            *last = self.act(std::mem::replace(last, Expr::int(0)), clock, clocks, is_wanted);
            return action;
        }
        let mut steps = self.hold_operands(&mut action);
        let Timed { before, afterwards } = if let Some(twin) = twin_called(&mut action, clock) {
            self.call_twin(&mut action, twin, clock, clocks, is_wanted)
        } else if let Some(timed) = self.write_by_routine(&mut action, clock, clocks) {
            timed
        } else {
            time_in_place(&mut action, clock, clocks)
        };
        steps.extend(before);
        if is_wanted {
            return after(steps, self.followed_by(action, afterwards));
        }
        steps.push(action);
        steps.extend(afterwards);
        after(steps, Expr::int(0))
    }

    /// Gives the evaluation of an action's operands, and leaves only the action.
    fn hold_operands(&mut self, action: &mut Expr) -> Vec<Expr> {
        let mut steps = Vec::new();
        let operands: Vec<&mut Expr> = match &mut action.kind {
            ExprKind::Assign(_, _, value) => vec![value],
            ExprKind::Call(call) | ExprKind::Trap(call) => {
                let index = call.object.as_mut().and_then(|object| object.index.as_deref_mut());
                call.args.iter_mut().chain(index).collect()
            }
            ExprKind::Builtin(_, args) => args.iter_mut().collect(),
            _ => Vec::new(),
        };
        for operand in operands {
            *operand = self.hold(std::mem::replace(operand, Expr::int(0)), &mut steps);
        }
        if let ExprKind::Read(place) = &mut action.kind {
            **place = self.pin((**place).clone(), &mut steps);
        } else if let Some(place) = written(action) {
            *place = self.pin(place.clone(), &mut steps);
        }
        steps
    }

    /// Turns a write to a register into one to a copy, which a routine then writes at its time.
    fn write_by_routine(
        &mut self,
        action: &mut Expr,
        clock: &Clock<'_>,
        clocks: u64,
    ) -> Option<Timed> {
        let whole = match written(action)? {
            Place::Bits(whole, ..) => whole,
            whole => whole,
        };
        let Place::Register(register) = *whole else { return None };
        let routine = clock.pacing.pacer.writer(register)?;
        let copy = self.temporary(register.name());
        let before = Expr::assign(copy.clone(), std::mem::replace(whole, copy.clone()).read());
        let write = clock.pay_in(routine, clocks, Some(copy.read()));
        Some(Timed { before: vec![before], afterwards: vec![write] })
    }

    /// Turns a call into one of `twin`, to which it hands a variable for the time.
    fn call_twin(
        &mut self,
        action: &mut Expr,
        twin: Twin,
        clock: &Clock<'_>,
        clocks: u64,
        is_wanted: bool,
    ) -> Timed {
        let ty = if twin.only_counts { Type::I32 } else { clock.pacing.pacer.moment(self.program) };
        let handed = Place::Local(self.output.function.add_local("handed", ty));
        if let Some(call) = called(action) {
            call.function = twin.function;
            call.args.push(handed.clone().address());
        }
        // An abort hands nothing back through the methods that it passes.
        let is_trap = matches!(action.kind, ExprKind::Trap(_));
        if !twin.only_counts {
            let (give, take) = (clock.last.clone().read(), handed.clone().read());
            let take =
                if is_trap { clock.restart() } else { Expr::assign(clock.last.clone(), take) };
            let before = vec![clock.pay(clocks), Expr::assign(handed, give)];
            return Timed { before, afterwards: vec![take] };
        }
        let before =
            vec![clock.owe(clock.cycles(clocks)), Expr::assign(handed.clone(), Expr::int(0))];
        let (mut counted, mut afterwards) = (handed.read(), Vec::new());
        if !clock.pacing.twin.only_counts {
            // What it waited for in other objects is not among what it counted.
            afterwards.extend(twin.deeds.waits.then(|| clock.restart()));
            // A method that computes nothing is there to take time.
            if is_wanted || twin.deeds.stores {
                let most = clock.cycles(LONGEST_COMPUTATION);
                let is_short = Expr::binary(BinaryOp::LtUnsigned, counted.clone(), most.clone());
                counted = Expr::conditional(is_short, counted, most);
            }
        }
        afterwards.push(clock.owe(counted));
        Timed { before, afterwards }
    }
}

fn time_in_place(action: &mut Expr, clock: &Clock<'_>, clocks: u64) -> Timed {
    // A cog sees a store when it is made. When its results are read matters only while it starts.
    let is_store = written(action).is_some_and(|place| !is_register(place));
    if is_store || matches!(&action.kind, ExprKind::Read(place) if !is_register(place)) {
        let is_timed = is_store || clock.pacing.twin.deeds.loads_cog;
        return Timed::after(if is_timed {
            clock.pay(clocks)
        } else {
            clock.owe(clock.cycles(clocks))
        });
    }
    match &action.kind {
        ExprKind::Builtin(builtin, args) if let Some(turns) = turns_for_each(*builtin) => {
            let count = match builtin {
                Builtin::TextLength | Builtin::TextEqual => {
                    Expr::builtin(Builtin::TextLength, vec![args[0].clone()])
                }
                _ => Expr::binary(BinaryOp::Max, args[2].clone(), Expr::int(0)),
            };
            let cycles = Expr::binary(BinaryOp::Mul, count, clock.cycles(turns * ROTATION));
            Timed::after(clock.owe(Expr::binary(BinaryOp::Add, cycles, clock.cycles(clocks))))
        }
        ExprKind::Builtin(Builtin::ClockRate | Builtin::ClockMode | Builtin::TaskId, _) => {
            Timed::after(clock.owe(clock.cycles(clocks)))
        }
        // To wait first could only miss the count.
        ExprKind::Builtin(Builtin::WaitCount, args) => {
            *action = Expr::call(clock.pacing.pacer.wait_count, args.clone());
            Timed { before: Vec::new(), afterwards: vec![clock.restart(), clock.forget_debt()] }
        }
        ExprKind::Read(place) if *place.root() == Place::Register(Register::Cnt) => {
            Timed::after(clock.pay(clocks))
        }
        ExprKind::Builtin(builtin, _) if builtin.feature() == Some(Feature::Tasks) => {
            Timed::after(clock.pay(clocks))
        }
        _ if clock.pacing.twin.only_counts => Timed::after(clock.pay(clocks)),
        _ => {
            let before = vec![clock.pay(clocks + copying_clocks(action))];
            Timed { before, afterwards: vec![clock.restart()] }
        }
    }
}

fn called(action: &mut Expr) -> Option<&mut Call> {
    match &mut action.kind {
        ExprKind::Call(call) | ExprKind::Trap(call) => Some(call),
        _ => None,
    }
}

/// A twin that only counts has no time to hand to one that waits, and calls its method instead.
fn twin_called(action: &mut Expr, clock: &Clock<'_>) -> Option<Twin> {
    let callee: FunctionId = called(action)?.function;
    let twin = *clock.pacing.plan.twins.get(&callee)?;
    (twin.only_counts || !clock.pacing.twin.only_counts).then_some(twin)
}

fn written(action: &mut Expr) -> Option<&mut Place> {
    match &mut action.kind {
        ExprKind::Assign(place, ..) | ExprKind::Prefix(_, place) | ExprKind::Postfix(_, place) => {
            Some(place)
        }
        _ => None,
    }
}

/// What each element or character adds to a built-in method.
fn turns_for_each(builtin: Builtin) -> Option<u64> {
    use Builtin::*;
    match builtin {
        FillBytes | FillWords | FillLongs | MoveBytes | MoveWords | MoveLongs => {
            Some(cost::PER_ELEMENT)
        }
        TextLength => Some(cost::STRSIZE_PER_BYTE),
        TextEqual => Some(cost::STRCOMP_PER_BYTE),
        _ => None,
    }
}

/// What copying its arguments adds to the start of a method in a cog.
fn copying_clocks(action: &Expr) -> u64 {
    match &action.kind {
        ExprKind::Start(start) if let Task::Call(call) = &start.task => {
            cost::cog_arguments(call.args.len() as u32) * ROTATION
        }
        _ => 0,
    }
}
