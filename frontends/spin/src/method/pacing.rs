//! What a method's [twin](crate::pace) has beyond the method. In any other translation all of it
//! does nothing.
//!
//! A twin holds the `last` moment at which it agreed with bytecode, and the cycles that are `owed`
//! since. It waits for them to pass before each of its [actions](super::actions). After an access
//! to a pin it reads the clock again, so that the next cannot come sooner than in bytecode, however
//! late this one was.
//!
//! ```text
//! outa[9]~~          after(last, owed + 625); outa[9]~~; last := now; owed := 15
//! count++       =>   count++
//! outa[9]~           after(last, owed + 961); outa[9]~;  last := now; owed := 15
//! ```

use retrocc_ir::{BinaryOp, Expr, ExprKind, FunctionId, Place, Stmt, StmtKind, Type, Via};
use retrocc_propeller_isa::{ROTATION, cost};
use retrocc_source::Span;
use retrocc_spin_compiler::{Point, Timing};

use super::{Translator, after};
use crate::pace::{Pacer, Plan, Twin};

/// How many methods an abort is taken to leave.
const ABORTED_FRAMES: u64 = 4;

/// What the translation of a twin is given.
#[derive(Clone, Copy)]
pub struct Pacing<'a> {
    pub pacer: &'a Pacer,
    pub plan: &'a Plan,
    pub timing: &'a Timing,
    pub twin: Twin,
}

/// The variables in which a twin keeps time.
#[derive(Clone)]
pub(super) struct Clock<'a> {
    pub pacing: Pacing<'a>,
    pub last: Place,
    owed: Place,
    /// A variable of the caller's. It brings `last` and takes it back, or takes `owed` from a twin
    /// that only counts.
    handed: Place,
}

impl Clock<'_> {
    pub fn cycles(&self, clocks: u64) -> Expr {
        Expr::int(self.pacing.pacer.cycles(clocks))
    }

    pub fn owe(&self, cycles: Expr) -> Expr {
        ExprKind::Assign(Box::new(self.owed.clone()), Some(BinaryOp::Add), Box::new(cycles)).into()
    }

    /// Lets these clocks pass, with all that is owed.
    pub fn pay(&self, clocks: u64) -> Expr {
        if self.pacing.twin.only_counts {
            return self.owe(self.cycles(clocks));
        }
        self.pay_in(self.pacing.pacer.after, clocks, None)
    }

    /// The same in a routine that may take one more argument.
    pub fn pay_in(&self, routine: FunctionId, clocks: u64, argument: Option<Expr>) -> Expr {
        let owed = Expr::binary(BinaryOp::Add, self.owed.clone().read(), self.cycles(clocks));
        let args = [self.last.clone().read(), owed].into_iter().chain(argument);
        let moment = Expr::call(routine, args.collect());
        after(vec![Expr::assign(self.last.clone(), moment)], self.forget_debt())
    }

    pub fn forget_debt(&self) -> Expr {
        Expr::assign(self.owed.clone(), Expr::int(0))
    }

    /// Counts from now on.
    pub fn restart(&self) -> Expr {
        Expr::assign(self.last.clone(), Expr::call(self.pacing.pacer.now, Vec::new()))
    }
}

impl<'a> Translator<'a> {
    /// Adds a twin's last parameter, and gives what it starts with.
    pub(super) fn declare_clock(&mut self, pacing: Pacing<'a>) -> Vec<Expr> {
        let (moment, function) = (pacing.pacer.moment(self.program), &mut self.output.function);
        let ty = if pacing.twin.only_counts { Type::I32 } else { moment.clone() };
        let pointer = function.add_param("clock", Type::Pointer(Some(Box::new(ty.clone()))));
        let address = Place::Local(pointer).read();
        let clock = Clock {
            pacing,
            last: Place::Local(function.add_local("last", moment)),
            owed: Place::Local(function.add_local("owed", Type::I32)),
            handed: Place::At { ty, via: Via::Pointer, address, index: None },
        };
        let mut start = vec![clock.forget_debt()];
        if !pacing.twin.only_counts {
            start.push(Expr::assign(clock.last.clone(), clock.handed.clone().read()));
        }
        self.clock = Some(clock);
        start
    }

    pub(super) fn clock_at(&self, point: Point, span: Span) -> Option<(Clock<'a>, u64)> {
        let clock = self.clock.as_ref()?;
        Some((clock.clone(), clock.pacing.timing.clocks_to(point, span)?))
    }

    /// Counts the time up to a point.
    pub(super) fn count_to(&self, point: Point, span: Span) -> Option<Expr> {
        let (clock, clocks) = self.clock_at(point, span).filter(|&(_, clocks)| clocks > 0)?;
        Some(clock.owe(clock.cycles(clocks)))
    }

    /// Adds to the steps that start a loop, and to those that end each round. A round waits for its
    /// time, since the loop may be waiting for another cog.
    pub(super) fn time_loop(
        &self,
        start: &mut Vec<Expr>,
        round: &mut Vec<Expr>,
        counter: Option<&Place>,
        span: Span,
    ) {
        let Some(clock) = &self.clock else { return };
        let clocks = |point| clock.pacing.timing.clocks_to(point, span).unwrap_or(0);
        if !counter.is_some_and(is_register) {
            start.extend(self.count_to(Point::StartOfLoop, span));
            round.push(clock.pay(clocks(Point::EndOfRound)));
            return;
        }
        // The last of each is the store to the register.
        for (steps, point) in [(start, Point::StartOfLoop), (round, Point::EndOfRound)] {
            steps.insert(steps.len() - 1, clock.pay(clocks(point)));
            steps.push(clock.restart());
        }
    }

    /// Evaluates `value`, and then counts the time up to a point.
    pub(super) fn counted(&mut self, value: Expr, point: Point, span: Span) -> Expr {
        match self.count_to(point, span) {
            Some(count) => self.followed_by(value, vec![count]),
            None => value,
        }
    }

    pub(super) fn followed_by(&mut self, value: Expr, afterwards: Vec<Expr>) -> Expr {
        let (span, mut steps) = (value.span, Vec::new());
        let value = self.hold(value, &mut steps);
        steps.extend(afterwards);
        after(steps, value).at(span)
    }

    /// A `lookup` or `lookdown`, with the time that it takes to end.
    pub(super) fn counted_search(&mut self, search: Expr) -> Expr {
        match self.clock.clone() {
            Some(it) => self.followed_by(search, vec![it.owe(it.cycles(cost::FOUND * ROTATION))]),
            None => search,
        }
    }

    /// The value that a method ends with at `span`, once its time has passed.
    pub(super) fn at_exit(&mut self, value: Expr, span: Span, is_abort: bool) -> Expr {
        let Some((clock, clocks)) = self.clock_at(Point::Exit, span) else { return value };
        let unwinding = if is_abort { ABORTED_FRAMES * cost::UNWIND * ROTATION } else { 0 };
        let outcome = if clock.pacing.twin.only_counts { &clock.owed } else { &clock.last };
        let hand_back = Expr::assign(clock.handed.clone(), outcome.clone().read());
        self.followed_by(value, vec![clock.pay(clocks + unwinding), hand_back])
    }

    /// A `next` or a `quit`, with its time counted first.
    pub(super) fn counted_jump(&self, jump: StmtKind, span: Span) -> Vec<Stmt> {
        self.count_to(Point::Exit, span).map(Stmt::eval).into_iter().chain([jump.into()]).collect()
    }
}

pub(super) fn is_register(place: &Place) -> bool {
    matches!(place.root(), Place::Register(_) | Place::Special(_))
}
