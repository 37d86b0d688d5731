//! Going forwards or backwards to the next event that is worth stopping at.
//!
//! Both ways ask the same question of each event. Backwards, a stretch before the present is run
//! again, twice as long each time, and the last event in it that answers is the one.

use std::collections::BTreeSet;

use retrocc_ir::FunctionId;
use retrocc_machine::Finding;

use super::points::Hit;
use super::timeline::Event;
use super::{Debugger, Focus};
use crate::{Failure, Located};

/// How many events pass between two looks at the outside world.
const SLICE: u64 = 1 << 14;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Continue,
    /// To another line.
    Step,
    /// The same, but not into a call.
    Next,
    /// Out of the call in focus.
    Finish,
    Instruction,
}

/// A motion, as it is seen from where it began.
pub struct Goal {
    motion: Motion,
    is_backward: bool,
    /// Without one, any core will do.
    core: Option<u8>,
    /// The serials of the calls that it may end in, in ascending order.
    frames: Vec<u64>,
    /// The functions that count as called, even if they have been inlined.
    inner: BTreeSet<FunctionId>,
    /// The serial of the call in focus, whose code may hold those.
    own_frame: u64,
    /// The count of instructions when it began. The last of them is the one that it began at.
    instructions: u64,
}

/// Why the run has stopped.
#[derive(Debug)]
pub enum Stop {
    /// The motion has reached its goal.
    Arrived,
    Point(Hit),
    Findings(Vec<Located<Finding>>),
    /// The cog or task that was being stepped has ended.
    CoreEnded(u8),
    Ended,
    /// Going backwards has found nothing.
    Beginning,
    /// The audience has asked for it. The same goal may be taken up again.
    Interrupted,
}

/// Whoever waits for a motion to end.
pub trait Audience {
    fn show_output(&mut self, bytes: &[u8]);

    fn interrupts(&mut self) -> bool;
}

impl Debugger<'_> {
    pub fn goal(&self, motion: Motion, is_backward: bool) -> Goal {
        let Focus { core, frame } = self.focus;
        let own = self.frames(core).get(frame).copied();
        let serials = self.timeline.state.calls(core).iter().map(|frame| frame.serial);
        let own_frame = own.map_or(u64::MAX, |frame| frame.serial);
        let mut inner = BTreeSet::new();
        if let Some(function) = own.and_then(|frame| frame.function).filter(|_| !self.is_exact()) {
            inner = self.symbols.reached_from(function);
            inner.extend((motion == Motion::Finish).then_some(function));
        }
        let leaves_frame = motion == Motion::Finish && self.is_exact();
        let may_end_in = |&serial: &u64| serial < own_frame || serial == own_frame && !leaves_frame;
        Goal {
            motion: if own.is_none() && motion == Motion::Next { Motion::Step } else { motion },
            is_backward,
            core: Some(core),
            frames: serials.filter(may_end_in).collect(),
            inner,
            own_frame,
            instructions: self.timeline.state.instructions,
        }
    }

    /// Goes from reset to the first statement, or to the first instruction if there are none.
    pub fn begin(&mut self, audience: &mut dyn Audience) -> Result<Stop, Failure> {
        let motion = if self.has_lines() { Motion::Step } else { Motion::Instruction };
        let stop = self.go(&Goal { core: None, ..self.goal(motion, false) }, audience)?;
        self.beginning = self.timeline.state.moment;
        Ok(stop)
    }

    /// Goes back to just before the beginning, so that a breakpoint there is hit.
    pub fn restart(&mut self) -> Result<(), Failure> {
        self.timeline.go_to(self.beginning.saturating_sub(1), &self.code)?;
        self.timeline.repeat_output();
        self.focus = Focus::default();
        Ok(())
    }

    pub fn go(&mut self, goal: &Goal, audience: &mut dyn Audience) -> Result<Stop, Failure> {
        let (stop, core) = if goal.is_backward {
            self.go_back(goal, audience)?
        } else {
            self.go_on(goal, audience)
        };
        audience.show_output(self.timeline.take_output());
        if let Stop::Point(hit) = &stop {
            self.points.note_stop_at(hit.id);
        }
        if !matches!(stop, Stop::Interrupted) || !goal.is_backward {
            self.focus = Focus { core, frame: 0 };
        }
        Ok(stop)
    }

    /// Gives the core to look at, too.
    fn go_on(&mut self, goal: &Goal, audience: &mut dyn Audience) -> (Stop, u8) {
        let mut last_core = self.focus.core;
        self.look_at_watches();
        loop {
            let (event, stop) = self.next_event(goal, &mut last_core);
            if let Some(stop) = stop {
                return stop;
            }
            let stepped = goal.core.filter(|_| goal.motion != Motion::Continue);
            match (event, stepped) {
                // The last to act may be a core of retrocc's own, such as the console's.
                (Event::Ended, _) if self.frames(last_core).is_empty() => {
                    return (Stop::Ended, self.focus.core);
                }
                (Event::Ended, _) => return (Stop::Ended, last_core),
                (Event::Checkpoint, Some(core))
                    if self.cores().iter().all(|it| it.site.core != core) =>
                {
                    return (Stop::CoreEnded(core), last_core);
                }
                _ => {}
            }
            if self.timeline.state.moment.is_multiple_of(SLICE) {
                audience.show_output(self.timeline.take_output());
                if audience.interrupts() {
                    return (Stop::Interrupted, self.focus.core);
                }
            }
        }
    }

    fn go_back(&mut self, goal: &Goal, audience: &mut dyn Audience) -> Result<(Stop, u8), Failure> {
        let (now, focus) = (self.timeline.state.moment, self.focus.core);
        let mut reach = 1;
        loop {
            self.timeline.rewind(now.saturating_sub(reach))?;
            let start = self.timeline.state.moment;
            let (mut last_core, mut found) = (focus, None);
            self.look_at_watches();
            while self.timeline.state.moment + 1 < now {
                let (_, stop) = self.next_event(goal, &mut last_core);
                let moment = self.timeline.state.moment;
                found = stop.filter(|_| moment >= self.beginning).map(|it| (moment, it)).or(found);
                if moment.is_multiple_of(SLICE) && audience.interrupts() {
                    self.timeline.go_to(now, &self.code)?;
                    return Ok((Stop::Interrupted, focus));
                }
            }
            if found.is_some() || start < self.beginning.max(1) {
                let (moment, stop) = found.unwrap_or((self.beginning, (Stop::Beginning, 0)));
                self.timeline.go_to(moment, &self.code)?;
                return Ok(stop);
            }
            reach = 2 * (now - start) + 1;
        }
    }

    /// Goes on by one event, and tells whether to stop there, and in which core. `last_core` is the
    /// one that has had the last instruction.
    fn next_event(&mut self, goal: &Goal, last_core: &mut u8) -> (Event, Option<(Stop, u8)>) {
        let known_findings = self.timeline.findings;
        let event = self.timeline.advance(&self.code);
        let actor = *last_core;
        if let Event::Instruction(core) = event {
            *last_core = core;
        }
        let hit = self.hit(event, actor);
        if self.timeline.findings > known_findings {
            let findings = self.timeline.run.findings().split_off(known_findings);
            let core = findings[0].item.site.map_or(actor, |site| site.core);
            return (event, Some((Stop::Findings(findings), core)));
        }
        let hit = hit.map(|(hit, core)| (Stop::Point(hit), core));
        (event, hit.or_else(|| Some((Stop::Arrived, self.arrival(goal, event)?))))
    }

    /// The core that has reached the goal with this event, if one has.
    fn arrival(&self, goal: &Goal, event: Event) -> Option<u8> {
        let (Event::Statement(core, _) | Event::Instruction(core)) = event else { return None };
        if goal.motion == Motion::Continue || goal.core.is_some_and(|own| own != core) {
            return None;
        }
        let state = &self.timeline.state;
        let frame = state.calls(core).last()?;
        let is_outside_calls = || {
            let is_inlined = frame.serial == goal.own_frame
                && frame.function.is_some_and(|it| goal.inner.contains(&it));
            frame.statement.is_some()
                && goal.frames.binary_search(&frame.serial).is_ok()
                && !is_inlined
        };
        let has_arrived = match (goal.motion, event) {
            (Motion::Step, Event::Statement(_, arrival)) => arrival.is_new_line,
            (Motion::Next, Event::Statement(_, arrival)) => {
                arrival.is_new_line && is_outside_calls()
            }
            (Motion::Finish, Event::Statement(..)) => is_outside_calls(),
            (Motion::Finish, _) => !goal.is_backward && is_outside_calls(),
            (Motion::Instruction, Event::Instruction(_)) => state.instructions != goal.instructions,
            _ => false,
        };
        has_arrived.then_some(core)
    }
}
