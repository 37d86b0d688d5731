//! The commands of the prompt that only show things.

use super::commands::{Done, Session};
use super::stops::call;
use crate::cli::terminal::{duration, grouped};
use crate::cli::{pictures, terminal};
use crate::debug::{Debugger, Focus, Line, Location, Radix, Value};
use crate::inspect::instruction_text;
use crate::run::describe;

/// How many lines or instructions are shown on each side of one.
const CONTEXT: usize = 5;
/// The most calls that a backtrace lists.
const MOST_CALLS: usize = 100;
const TOPICS: &str =
    "locals, args, variables, breakpoints, cogs or tasks, registers, pins, parts, or time";

/// The name of each pin, and what it does.
fn pins(debugger: &mut Debugger<'_>) -> Vec<(String, String)> {
    let (all, levels, driven) =
        (debugger.chip_pins(), debugger.levels(), debugger.machine().pins().dir);
    let describe = |pin: u32| {
        let direction = if driven >> pin & 1 == 1 { "output" } else { "input" };
        (format!("pin {pin}"), format!("{} ({direction})", levels >> pin & 1))
    };
    (0..u32::BITS).filter(|pin| all >> pin & 1 == 1).map(describe).collect()
}

pub fn time(debugger: &mut Debugger<'_>) -> String {
    format!("{} ({} cycles)", duration(debugger.seconds()), grouped(debugger.machine().cycles()))
}

impl Session<'_> {
    pub fn info(&mut self, topic: &str) -> Done {
        let (focus, debugger) = (self.debugger.focus, &mut self.debugger);
        let lines = match topic {
            "locals" => variables(debugger, debugger.view(focus).locals(false)),
            "args" => variables(debugger, debugger.view(focus).locals(true)),
            "variables" | "globals" => {
                let view = debugger.view(focus);
                variables(
                    debugger,
                    view.own_object().map(|it| view.parts(&it, 0..0)).unwrap_or_default(),
                )
            }
            "breakpoints" | "break" | "b" | "watchpoints" => points(debugger),
            "cogs" | "tasks" | "threads" => cores(debugger),
            "registers" | "r" => {
                let registers = debugger.machine().registers(focus.core).into_iter();
                registers
                    .map(|(name, value)| format!("{name:<6}{:<12}{value}", format!("{value:#x}")))
                    .collect()
            }
            "pins" => pins(debugger)
                .into_iter()
                .map(|(name, state)| format!("{name} = {state}"))
                .collect(),
            "parts" => {
                let report = debugger.report();
                let drawn = report
                    .pictures
                    .iter()
                    .map(|(name, it)| pictures::draw(name, it, terminal::has_color()));
                report
                    .parts
                    .iter()
                    .map(|(name, state)| format!("{name} = {state}"))
                    .chain(drawn)
                    .collect()
            }
            "time" => vec![time(debugger)],
            _ => return Err(format!("name one of these: {TOPICS}").into()),
        };
        if lines.is_empty() {
            self.out.say(format!("No {topic}."));
        }
        lines.iter().for_each(|line| self.out.say(line));
        Ok(())
    }

    pub fn backtrace(&mut self) {
        let core = self.debugger.focus.core;
        let count = self.debugger.frames(core).len();
        for frame in 0..count.min(MOST_CALLS) {
            self.out.say(format!(
                "#{frame:<2} {}",
                call(&self.debugger, Focus { core, frame }).unwrap_or_default()
            ));
        }
        match count {
            0 => self.out.say("No calls."),
            1..=MOST_CALLS => {}
            _ => self.out.say(format!("and {} more", count - MOST_CALLS)),
        }
    }

    pub fn list(&mut self, place: &str) -> Done {
        let (debugger, focus) = (&self.debugger, self.debugger.focus);
        let present = debugger
            .frames(focus.core)
            .get(focus.frame)
            .and_then(|frame| Some(frame.statement?.line));
        let middle = match (place.is_empty(), present) {
            (true, Some(line)) => line,
            (true, None) => return Err("there is no line here: name one".to_owned().into()),
            (false, _) => match debugger.location(place)? {
                Location::Line(line) => line,
                Location::Method(functions) => {
                    debugger.first_line(functions[0].0).ok_or("it has no line".to_owned())?
                }
                Location::Address(_) => return Err("name a line or a method".to_owned().into()),
            },
        };
        for number in middle.number.saturating_sub(CONTEXT)..=middle.number + CONTEXT {
            let line = Line { number, ..middle };
            self.show_line(line, if Some(line) == present { "=> " } else { "   " });
        }
        Ok(())
    }

    pub fn disassemble(&mut self) {
        let build = self.debugger.build;
        let Some(here) = self.debugger.address(self.debugger.focus.core) else { return };
        let placements = build.image.as_ref().map_or(&[][..], |image| &image.placements);
        let after = placements.partition_point(|placement| placement.address < here);
        let near = placements.iter().skip(after.saturating_sub(CONTEXT)).take(2 * CONTEXT + 1);
        let mut addresses: Vec<u32> =
            near.map(|placement| placement.address).chain([here]).collect();
        addresses.sort_unstable();
        addresses.dedup();
        for address in addresses {
            let mark = if address == here { "=>" } else { "  " };
            self.out.say(format!("{mark} {address:#06x}  {}", instruction_text(build, address)));
        }
    }
}

fn variables(debugger: &Debugger<'_>, variables: Vec<(String, Value)>) -> Vec<String> {
    let view = debugger.view(debugger.focus);
    variables
        .iter()
        .map(|(name, value)| format!("{name} = {}", view.format(value, Radix::Natural)))
        .collect()
}

fn points(debugger: &Debugger<'_>) -> Vec<String> {
    let mut lines = Vec::new();
    for point in debugger.points() {
        let kind = if point.is_watch() { "watchpoint on" } else { "breakpoint at" };
        let mut line = format!("{:<3}{kind} {}", point.id, point.subject);
        line.extend(point.condition.iter().map(|(text, _)| format!(" if {text}")));
        line.extend(point.is_temporary.then_some(", once"));
        lines.push(line);
    }
    lines
}

fn cores(debugger: &Debugger<'_>) -> Vec<String> {
    let mut lines = Vec::new();
    for core in debugger.cores() {
        let focus = Focus { core: core.site.core, frame: 0 };
        let mark = if focus.core == debugger.focus.core { '*' } else { ' ' };
        let place = match call(debugger, focus) {
            Some(call) => format!("in {call}"),
            None if debugger.has_lines() => "in code that retrocc has added".to_owned(),
            None => format!("at {:#06x}", core.site.address),
        };
        lines.push(format!("{mark} {}, {place}", describe(debugger.build, &core)));
    }
    lines
}
