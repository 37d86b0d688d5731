//! Finds two acts with no wait between, by following the acts since the last wait forward through
//! a method. A call counts by a summary of its method.

use std::rc::Rc;

use retrocc_ir::visit::{self, Node};
use retrocc_ir::{Expr, ExprKind, FunctionId, LabelId, Loop, ModuleId, Stmt, StmtKind};
use retrocc_source::Span;
use rustc_hash::FxHashMap;

use super::acts::{Act, Recognizer};
use super::deeds::{Own, Survey};
use super::driver::Driver;
use super::habits::{Habit, Sighting};

/// How many acts are kept in mind. One pair is enough for a warning.
const MOST_ACTS: usize = 16;
/// How many statements a loop counts for, besides its own.
const LOOP_STATEMENTS: u32 = 10;

#[derive(Clone)]
struct Done {
    act: Act,
    is_conditional: bool,
    /// The statements since.
    statements: u32,
    /// The act, or the call that leads to it.
    span: Span,
    is_in_call: bool,
}

/// What has happened since the last wait, on any way to some point.
#[derive(Clone, Default)]
struct Recent {
    acts: Vec<Done>,
    /// Whether a way leads here from the start of the method without a wait.
    is_from_start: bool,
}

impl Recent {
    fn join(&mut self, other: Recent) {
        self.is_from_start |= other.is_from_start;
        other.acts.into_iter().for_each(|done| remember(&mut self.acts, done));
    }
}

fn remember(acts: &mut Vec<Done>, done: Done) {
    acts.retain(|known| known.span != done.span || known.act != done.act);
    if acts.len() == MOST_ACTS {
        acts.remove(0);
    }
    acts.push(done);
}

#[derive(Default)]
struct Summary {
    /// The acts before any wait.
    first: Vec<Done>,
    at_exit: Recent,
    /// The statements that have been passed.
    length: u32,
    sighting: Option<Sighting>,
    /// Whether something that it calls in its own object has a sighting.
    calls_hasty: bool,
}

pub struct Haste<'a> {
    survey: &'a Survey<'a>,
    drivers: FxHashMap<ModuleId, Rc<Driver>>,
    summaries: FxHashMap<FunctionId, Rc<Summary>>,
}

impl<'a> Haste<'a> {
    pub fn new(survey: &'a Survey<'a>) -> Haste<'a> {
        Haste { survey, drivers: FxHashMap::default(), summaries: FxHashMap::default() }
    }

    pub fn in_function(&mut self, id: FunctionId) -> Option<Sighting> {
        let (summary, program) = (self.summary(id), self.survey.program);
        if !program.functions[id].is_public || program.entry == Some(id) {
            return summary.sighting;
        }
        // Another object may call it twice.
        let command = |acts: &[Done]| {
            acts.iter().find(|done| done.act == Act::GivesCommand).map(|done| done.span)
        };
        let is_start = self.survey.within_object(id).loads_cog;
        let unguarded = command(&summary.first).and(command(&summary.at_exit.acts));
        let unguarded = unguarded.filter(|_| !is_start);
        summary.sighting.or(unguarded.map(|span| Sighting::at(Habit::Commands, span)))
    }

    fn summary(&mut self, id: FunctionId) -> Rc<Summary> {
        if let Some(known) = self.summaries.get(&id) {
            return known.clone();
        }
        // A recursive call finds this one.
        self.summaries.insert(id, Rc::default());
        let program = self.survey.program;
        let (function, module) = (&program.functions[id], program.functions[id].module);
        let driver = self.drivers.entry(module);
        let driver = driver.or_insert_with(|| Rc::new(Driver::of(program, module))).clone();
        let mut walk = Walk {
            haste: self,
            module,
            recognizer: Recognizer::new(program, function, &driver),
            recent: Recent { acts: Vec::new(), is_from_start: true },
            at_labels: FxHashMap::default(),
            at_break: Recent::default(),
            at_continue: Recent::default(),
            summary: Summary::default(),
        };
        walk.block(&function.body);
        walk.summary.at_exit.join(walk.recent);
        let summary = Rc::new(walk.summary);
        self.summaries.insert(id, summary.clone());
        summary
    }
}

struct Walk<'w, 'a> {
    haste: &'w mut Haste<'a>,
    module: ModuleId,
    recognizer: Recognizer<'w>,
    recent: Recent,
    at_labels: FxHashMap<LabelId, Recent>,
    at_break: Recent,
    at_continue: Recent,
    summary: Summary,
}

/// What an expression holds.
enum Step {
    Act(Act),
    Call(FunctionId),
}

impl Walk<'_, '_> {
    /// Gives what had happened, and forgets it.
    fn leave(&mut self) -> Recent {
        std::mem::take(&mut self.recent)
    }

    fn block(&mut self, body: &[Stmt]) {
        body.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Stmt) {
        let span = statement.span;
        let deeds = self.haste.survey.of_code(&Own::of(std::slice::from_ref(statement)));
        // A wait is taken to happen even if it is conditional, as it is in `repeat milliseconds`.
        let only_waits = deeds.waits && !deeds.changes_pins;
        if only_waits {
            self.leave();
        }
        match &statement.kind {
            StmtKind::Eval(value) if !only_waits => self.expression(value, span),
            StmtKind::If(condition, then, otherwise) => {
                self.expression(condition, span);
                self.one_of([&then[..], otherwise]);
            }
            StmtKind::Switch(subject, arms) => {
                self.expression(subject, span);
                let outer = std::mem::take(&mut self.at_break);
                self.one_of(arms.iter().map(|arm| &arm.body[..]));
                self.recent.join(std::mem::replace(&mut self.at_break, outer));
            }
            StmtKind::Loop(repeated) if !only_waits || !repeated.body.is_empty() => {
                self.repeat(repeated, span);
            }
            StmtKind::Label(label) => {
                self.recent.join(self.at_labels.remove(label).unwrap_or_default());
            }
            StmtKind::Return(values) => {
                values.iter().for_each(|value| self.expression(value, span));
                self.summary.at_exit.join(std::mem::take(&mut self.recent));
            }
            StmtKind::Goto(label) => {
                let recent = self.leave();
                self.at_labels.entry(*label).or_default().join(recent);
            }
            StmtKind::Break => self.at_break.join(std::mem::take(&mut self.recent)),
            StmtKind::Continue => self.at_continue.join(std::mem::take(&mut self.recent)),
            StmtKind::Abort(_) => _ = self.leave(),
            _ => {}
        }
        self.pass(if matches!(statement.kind, StmtKind::Loop(_)) { LOOP_STATEMENTS } else { 1 });
    }

    fn pass(&mut self, statements: u32) {
        self.summary.length = self.summary.length.saturating_add(statements);
        for done in &mut self.recent.acts {
            done.statements = done.statements.saturating_add(statements);
        }
    }

    fn one_of<'b>(&mut self, blocks: impl IntoIterator<Item = &'b [Stmt]>) {
        let (before, mut after) = (self.leave(), Recent::default());
        for block in blocks {
            // Pins that change under conditions of their own show states, and are no sequence.
            self.recent = before.clone();
            let (states, others): (Vec<Done>, Vec<Done>) = (self.recent.acts.drain(..))
                .partition(|done| done.is_conditional && matches!(done.act, Act::ChangesPins(_)));
            self.recent.acts = others;
            self.block(block);
            after.join(self.leave());
            if block.is_empty() {
                after.join(Recent { acts: states, is_from_start: false });
            }
        }
        for done in &mut after.acts {
            done.is_conditional |= before.acts.iter().all(|old| old.span != done.span);
        }
        self.recent = after;
    }

    /// A loop is taken to run at least once.
    fn repeat(&mut self, repeated: &Loop, span: Span) {
        let outer = [&mut self.at_break, &mut self.at_continue].map(std::mem::take);
        // The acts at the start of a round are found as those at the start of a method are.
        let (before, first_outside) = (self.leave(), std::mem::take(&mut self.summary.first));
        self.recent.is_from_start = true;
        repeated.condition.iter().for_each(|condition| self.expression(condition, span));
        self.block(&repeated.body);
        self.recent.join(std::mem::take(&mut self.at_continue));
        repeated.step.iter().for_each(|step| self.expression(step, span));
        let first = std::mem::replace(&mut self.summary.first, first_outside);

        let (mut again, is_counted) = (self.recent.acts.clone(), !repeated.step.is_empty());
        again.retain(|done| done.act.reaches_next_round(done.is_conditional, is_counted));
        first.iter().for_each(|done| self.look_back(&again, done));

        let mut at_exit = std::mem::take(&mut self.at_break);
        if repeated.condition.is_some() {
            at_exit.join(self.leave());
        }
        [self.at_break, self.at_continue] = outer;
        self.recent = before;
        self.pass_through(&first, at_exit);
    }

    /// Goes through code that does `first` before it waits, and ends as `at_exit`.
    fn pass_through(&mut self, first: &[Done], at_exit: Recent) {
        let before = self.leave();
        for done in first {
            self.look_back(&before.acts, done);
            if before.is_from_start {
                remember(&mut self.summary.first, done.clone());
            }
        }
        if at_exit.is_from_start {
            self.recent = before;
        }
        self.recent.join(Recent { is_from_start: false, ..at_exit });
    }

    fn look_back(&mut self, earlier: &[Done], done: &Done) {
        let sighting = earlier.iter().rev().find_map(|earlier| {
            let habit = done.act.after(&earlier.act, earlier.statements)?;
            let is_in_call = done.is_in_call || earlier.is_in_call;
            Some(Sighting { habit, span: done.span, earlier: Some(earlier.span), is_in_call })
        });
        self.summary.sighting = self.summary.sighting.or(sighting);
    }

    fn expression(&mut self, expr: &Expr, statement: Span) {
        let mut steps: Vec<(Step, Span)> = Vec::new();
        visit::expr(expr, &mut |node| {
            let Node::Expr(part) = node else { return };
            let step = match &part.kind {
                ExprKind::Call(call) | ExprKind::Trap(call) => Some(Step::Call(call.function)),
                _ => self.recognizer.act(part).map(Step::Act),
            };
            steps.extend(step.map(|step| (step, part.span.or(statement))));
        });
        // What stands inside runs first.
        for (step, span) in steps.into_iter().rev() {
            match step {
                Step::Call(function) => self.call(function, span),
                Step::Act(act) => {
                    let acts = vec![Done {
                        act,
                        is_conditional: false,
                        statements: 0,
                        span,
                        is_in_call: false,
                    }];
                    self.pass_through(&acts.clone(), Recent { acts, is_from_start: true });
                }
            }
        }
    }

    fn call(&mut self, function: FunctionId, span: Span) {
        let deeds = self.haste.survey.of_function(function);
        let is_own = self.haste.survey.program.functions[function].module == self.module;
        // Another object that waits at all is taken to keep its own time.
        if deeds.waits && !(is_own && deeds.changes_pins) {
            self.leave();
            return;
        }
        if !is_own && !deeds.changes_pins {
            return;
        }
        let summary = self.haste.summary(function);
        // Its own object gets the warning, and its pace then takes in the call.
        if summary.sighting.is_some() || summary.calls_hasty {
            self.summary.calls_hasty |= is_own;
            self.leave();
            return;
        }
        let from_here = |acts: &[Done]| -> Vec<Done> {
            let told = acts.iter().filter(|done| is_own || matches!(done.act, Act::ChangesPins(_)));
            told.map(|done| Done { span, is_in_call: true, ..done.clone() }).collect()
        };
        let acts = from_here(&summary.at_exit.acts);
        self.pass_through(&from_here(&summary.first), Recent { acts, ..summary.at_exit });
        self.pass(summary.length);
    }
}
