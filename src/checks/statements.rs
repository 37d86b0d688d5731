//! The walk through statements.

use std::collections::BTreeSet;

use retrocc_frontend::check::Check;
use retrocc_ir::visit::{self, Node};
use retrocc_ir::{Arm, Expr, ExprKind, Loop, Place, Stmt, StmtKind};

use super::findings::Claim;
use super::state::{State, Variable, join};
use super::survey::{Globals, stores};
use super::walk::Walk;

/// How many rounds of a loop are followed one by one.
const MOST_ROUNDS: usize = 64;

impl Walk<'_, '_> {
    pub fn block(&mut self, statements: &[Stmt]) {
        for statement in statements {
            self.steps += 1;
            if let StmtKind::Label(_) = statement.kind {
                // Any jump may lead here, with any values.
                self.state = Some(State::new(0));
            } else if self.state.is_some() {
                self.span = statement.span.or(self.span);
                self.statement(statement);
            }
        }
    }

    fn statement(&mut self, statement: &Stmt) {
        if !self.is_in_checked_source()
            && let Some((check, args)) = Check::of(statement)
        {
            return self.check(check, args);
        }
        match &statement.kind {
            StmtKind::Comment(_) | StmtKind::Label(_) | StmtKind::Verbatim(_) => {}
            StmtKind::Eval(expr) => _ = self.value(expr),
            StmtKind::Receive(places, call) => {
                self.call(call);
                for place in places {
                    self.change(place, |_| None);
                }
            }
            StmtKind::Copy(to, from) => {
                self.load(from);
                self.change(to, |_| None);
            }
            StmtKind::If(condition, then, otherwise) => {
                let mut other_way = self.branch(condition);
                self.block(then);
                std::mem::swap(&mut self.state, &mut other_way);
                self.block(otherwise);
                join(&mut self.state, other_way);
            }
            StmtKind::Loop(repeated) => self.repeat(statement, repeated),
            StmtKind::Switch(value, arms) => self.switch(value, arms),
            StmtKind::Break | StmtKind::Continue => {
                let (state, frame) = (self.state.take(), self.frame());
                let is_break = statement.kind == StmtKind::Break;
                let ways = if is_break { &mut frame.breaks } else { &mut frame.continues };
                if let Some(innermost) = ways.last_mut() {
                    join(innermost, state);
                }
            }
            StmtKind::Goto(_) => self.state = None,
            StmtKind::Return(values) => {
                let values: Vec<Option<i32>> = values.iter().map(|it| self.value(it)).collect();
                self.leave(&values);
            }
            StmtKind::TailCall(function) => {
                let owner = self.frame().owner;
                self.call_with(*function, owner, &[]);
                self.leave(&[]);
            }
            StmtKind::Abort(value) => {
                self.value(value);
                self.state = None;
            }
        }
    }

    /// Keeps the ways on which a condition holds, and gives the others.
    pub fn branch(&mut self, condition: &Expr) -> Option<State> {
        match self.value(condition) {
            Some(0) => self.state.take(),
            Some(_) => None,
            None => self.state.as_mut().map(State::split),
        }
    }

    /// In the user's source a counter is no constant: a loop over all pins is like a whole write.
    /// Elsewhere a loop is followed round by round while that is possible.
    fn repeat(&mut self, statement: &Stmt, repeated: &Loop) {
        self.frame().breaks.push(None);
        let rounds = if self.is_in_checked_source() { 0 } else { MOST_ROUNDS };
        for _ in 0..rounds {
            let has_left = self.frame().breaks.last().is_some_and(Option::is_some);
            if self.state.is_none() || has_left || !self.has_steps_left() {
                break;
            }
            let before = self.state.clone();
            self.round(repeated);
            if self.state == before {
                break;
            }
        }
        if self.state.is_some() {
            // One round without the values that any round changes stands for all the others.
            self.forget_stores_of(statement);
            self.round(repeated);
        }
        let (again, mut after) = (self.state.take(), self.frame().breaks.pop().flatten());
        if let Some((after, again)) = after.as_mut().zip(again) {
            after.share += again.share;
        }
        self.state = after;
    }

    fn round(&mut self, repeated: &Loop) {
        if !repeated.tests_last {
            self.test(repeated);
        }
        self.frame().continues.push(None);
        self.block(&repeated.body);
        let continued = self.frame().continues.pop().flatten();
        join(&mut self.state, continued);
        for step in &repeated.step {
            self.value(step);
        }
        if repeated.tests_last {
            self.test(repeated);
        }
    }

    fn test(&mut self, repeated: &Loop) {
        let leaving = repeated.condition.as_ref().and_then(|condition| self.branch(condition));
        if let Some(innermost) = self.frame().breaks.last_mut() {
            join(innermost, leaving);
        }
    }

    pub fn forget_stores_of(&mut self, statement: &Stmt) {
        let (mut named, mut globals) = (BTreeSet::new(), Globals::default());
        let depth = self.frames.len() - 1;
        visit::body(std::slice::from_ref(statement), &mut |node| {
            self.steps += 1;
            stores(&node, &mut |place| match *place {
                Place::Local(local) => _ = named.insert(Variable::Local(depth, local)),
                Place::Global(global) => globals.add(Globals::of(global)),
                _ => {}
            });
            if let Node::Expr(Expr { kind: ExprKind::Call(call) | ExprKind::Trap(call), .. })
            | Node::Stmt(Stmt { kind: StmtKind::Receive(_, call), .. }) = node
            {
                globals.add(self.survey.of(call.function).stores);
            }
        });
        self.forget_globals(globals);
        if let Some(state) = &mut self.state {
            state.forget(|variable| named.contains(&variable));
        }
    }

    fn switch(&mut self, value: &Expr, arms: &[Arm]) {
        let program = self.program;
        let has = |arm: &Arm, value: i32| {
            arm.values.iter().any(|label| program.constant_value(label) == Some(value))
        };
        let value = self.value(value);
        let default = arms.iter().position(|arm| arm.is_default);
        let chosen = value.map(|value| arms.iter().position(|arm| has(arm, value)).or(default));
        let mut undecided = self.state.take();
        self.frame().breaks.push(None);
        let mut starts: Vec<Option<State>> = vec![None; arms.len()];
        if chosen.is_none() {
            starts.fill_with(|| undecided.as_mut().map(State::split));
        }
        if let Some(arm) = chosen.unwrap_or(default) {
            join(&mut starts[arm], undecided.take());
        }
        for (arm, start) in arms.iter().zip(starts) {
            join(&mut self.state, start);
            self.block(&arm.body);
        }
        let left = self.frame().breaks.pop().flatten();
        join(&mut self.state, left);
        join(&mut self.state, undecided);
    }

    fn check(&mut self, check: Check, args: &[Expr]) {
        let values: Vec<Option<i32>> = args.iter().map(|arg| self.value(arg)).collect();
        let words = args.iter().zip(&values).map(|(arg, value)| match (&arg.kind, value) {
            (ExprKind::Text(text), _) => String::from_utf8_lossy(text).into_owned(),
            (_, Some(number)) => number.to_string(),
            (_, None) => "?".to_owned(),
        });
        let words: Vec<String> = words.collect();
        let (site, owner, is_certain) = (self.site(), self.frame().owner, self.is_certain());
        match (check, values.as_slice()) {
            (Check::Refuse, _) if is_certain => self.findings.refuse(site, &words.concat()),
            (Check::Warn, _) if is_certain => self.findings.warn(site, &words.concat()),
            (Check::Claim, &[_, Some(_), Some(setting)]) if is_certain => {
                self.findings.claim(Claim { what: words[..2].join(" "), setting, owner, site })
            }
            (Check::Release, &[_, number]) => self.findings.release(&words[0], number, owner),
            _ => {}
        }
    }
}
