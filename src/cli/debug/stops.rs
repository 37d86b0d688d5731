//! Says why and where the run has stopped.

use retrocc_machine::{Finding, Status};
use retrocc_source::render;

use super::commands::{Done, Session};
use super::prompt::Output;
use crate::cli::ending::{FOR_EVER, as_warning};
use crate::cli::terminal::{duration, grouped};
use crate::debug::{Debugger, Focus, Line, Motion, Radix, Stop};
use crate::inspect::instruction_text;
use crate::{Failure, Located};

/// A hint for a build of which not everything can be seen.
pub fn caveat(debugger: &Debugger<'_>) -> Option<&'static str> {
    if debugger.is_exact() || !debugger.has_lines() {
        None
    } else if debugger.is_unoptimized() {
        Some(
            "This code does not say where its locals are, as it would not fit the chip then, or as its back end cannot.",
        )
    } else {
        Some("The code is optimized, so locals and some lines are gone. With -O0 all are there.")
    }
}

/// What is to be said of a stop, but for its place.
pub fn reason(debugger: &mut Debugger<'_>, stop: &Stop) -> Option<String> {
    let build = debugger.build;
    let rendered = |findings: &[Located<Finding>]| -> String {
        findings.iter().map(|it| render(&as_warning(build, it), &build.sources, false)).collect()
    };
    Some(match stop {
        Stop::Arrived => return None,
        Stop::Point(hit) => {
            let mut text = match &hit.change {
                Some(change) => {
                    let by = change
                        .by
                        .map(|line| format!(" at {}", debugger.describe(line)))
                        .unwrap_or_default();
                    format!(
                        "Watchpoint {}: {} changed from {} to {}{by}",
                        hit.id, hit.subject, change.old, change.new
                    )
                }
                None => format!("Breakpoint {}", hit.id),
            };
            text.extend(
                hit.problem.iter().map(|it| format!(", whose condition cannot be told: {it}")),
            );
            text
        }
        Stop::Findings(findings) => rendered(findings).trim_end().to_owned(),
        Stop::CoreEnded(core) => format!("The {} {core} has ended.", build.chip.core_name()),
        Stop::Beginning => "This is the beginning of the run.".to_owned(),
        Stop::Interrupted => "Interrupted.".to_owned(),
        Stop::Ended => {
            let (mut report, known) = (debugger.report(), debugger.finding_count());
            let mut late = report.findings.split_off(known.min(report.findings.len()));
            let when = format!(
                "after {} cycles ({})",
                grouped(report.cycles),
                duration(debugger.seconds())
            );
            let ending = match &report.status {
                Status::Halted => format!("The program has halted {when}."),
                Status::CycleLimit if report.cycles >= FOR_EVER => {
                    "The program waits for something that cannot come.".to_owned()
                }
                Status::CycleLimit => format!("The run has reached its limit {when}."),
                Status::Fault(fault) => {
                    late.retain(|finding| finding.item.message != fault.message);
                    let place = report.fault_place.as_ref();
                    let place = place.map(|it| format!(" at {}:{}", it.file_name(), it.line));
                    let place = place.unwrap_or_default();
                    format!("The program has faulted{place} {when}: {}", fault.message)
                }
            };
            rendered(&late) + &ending
        }
    })
}

/// A call with its arguments, as in `square (x=3)`.
pub fn call(debugger: &Debugger<'_>, focus: Focus) -> Option<String> {
    let (frame, view) = (*debugger.frames(focus.core).get(focus.frame)?, debugger.view(focus));
    let argument =
        |(name, value): (String, _)| format!("{name}={}", view.format(&value, Radix::Natural));
    let arguments: Vec<String> = view.locals(true).into_iter().map(argument).collect();
    let (title, place) = (debugger.title(frame), debugger.describe(frame.statement?.line));
    Some(format!("{title} ({}) at {place}", arguments.join(", ")))
}

impl<'a> Session<'a> {
    /// Goes to the first statement.
    pub fn begin(mut debugger: Debugger<'a>, mut out: Output) -> Result<Session<'a>, Failure> {
        caveat(&debugger).into_iter().for_each(|text| out.say(text));
        let stop = debugger.begin(&mut out)?;
        let (repeated, displays) = (String::new(), Vec::new());
        let mut session =
            Session { debugger, out, has_quit: false, repeated, displays, last_frame: None };
        session.show_stop(&stop, false);
        Ok(session)
    }

    pub fn go(&mut self, motion: Motion, is_backward: bool, count: usize) -> Done {
        for left in (0..count).rev() {
            let goal = self.debugger.goal(motion, is_backward);
            let stop = self.debugger.go(&goal, &mut self.out)?;
            let goes_on =
                matches!((&stop, motion), (Stop::Arrived, _) | (Stop::Point(_), Motion::Continue));
            if left == 0 || !goes_on {
                self.show_stop(&stop, motion == Motion::Instruction);
                break;
            }
        }
        Ok(())
    }

    fn show_stop(&mut self, stop: &Stop, shows_instruction: bool) {
        let reason = reason(&mut self.debugger, stop);
        reason.iter().for_each(|text| self.out.say(text));
        let core = self.debugger.focus.core;
        let frame = self.debugger.frames(core).first().map(|frame| (core, frame.serial));
        if self.debugger.has_ended()
            && (frame.is_none() || self.debugger.report().status == Status::Halted)
        {
            return self.last_frame = None;
        }
        let is_elsewhere = std::mem::replace(&mut self.last_frame, frame) != frame;
        self.show_place(is_elsewhere || reason.is_some() || !self.debugger.is_exact());
        if shows_instruction && frame.is_some() {
            self.show_instruction();
        }
        let view = self.debugger.view(self.debugger.focus);
        for (expression, radix) in &self.displays {
            if let Ok(value) = view.evaluate(expression) {
                self.out.say(format!("{expression} = {}", view.format(&value, *radix)));
            }
        }
    }

    /// Shows the line in focus, or else the instruction.
    pub fn show_place(&mut self, shows_call: bool) {
        let (debugger, focus) = (&self.debugger, self.debugger.focus);
        let has_others = debugger.cores().iter().any(|core| core.site.core != focus.core);
        let core = if has_others {
            format!("[{} {}] ", debugger.build.chip.core_name(), focus.core)
        } else {
            String::new()
        };
        let statement =
            debugger.frames(focus.core).get(focus.frame).and_then(|frame| frame.statement);
        let Some(statement) = statement else {
            if debugger.has_lines() {
                self.out.say(format!("{core}in code that retrocc has added"));
            }
            return self.show_instruction();
        };
        if shows_call {
            self.out.say(format!("{core}{}", call(debugger, focus).unwrap_or_default()));
        }
        self.show_line(statement.line, "");
    }

    pub fn show_line(&mut self, line: Line, mark: &str) {
        if let Some(text) = self.debugger.build.sources[line.file].line(line.number) {
            let text = text.replace(|it: char| it.is_control() && it != '\t', " ");
            self.out.say(format!("{mark}{:<5} {text}", line.number).trim_end());
        }
    }

    fn show_instruction(&mut self) {
        if let Some(address) = self.debugger.address(self.debugger.focus.core) {
            self.out.say(format!(
                "=> {address:#06x}  {}",
                instruction_text(self.debugger.build, address)
            ));
        }
    }
}
