//! The debugger: runs a build forwards and backwards, and reads it in the terms of its source.
//!
//! | in | is |
//! | --- | --- |
//! | `symbols`, `assembled` | what the names stand for, and where each variable is |
//! | `code_map` | what happens at each address: a statement begins, a local is given a value |
//! | `calls` | the calls that are under way and their locals, as those things have left them |
//! | `timeline` | the run as a numbered series of events, any of which can be gone back to |
//! | `motion`, `points` | which event to stop at |
//! | `expression`, `view`, `evaluate`, `format` | values |
//!
//! It knows a chip only as a [`Machine`] that can be stepped, and does no I/O.

mod assembled;
mod calls;
mod code_map;
mod evaluate;
mod expression;
mod format;
mod motion;
mod points;
mod symbols;
#[cfg(test)]
mod tests;
mod timeline;
mod value;
mod view;

use retrocc_ir::FunctionId;
use retrocc_machine::{Core, Machine, Status};

use crate::run::World;
use crate::{Build, Failure, Level, Report};
pub use calls::Frame;
use code_map::CodeMap;
pub use code_map::Line;
pub use expression::Mistake;
pub use format::Radix;
pub use motion::{Audience, Goal, Motion, Stop};
use points::Points;
pub use points::{Location, Point};
use symbols::Symbols;
use timeline::Timeline;
pub use value::Value;
pub use view::View;

/// What a run is given. It is asked for again whenever the run starts over, and must be the same.
pub struct Surroundings<'a> {
    pub world: Box<dyn Fn() -> Result<World, Failure> + 'a>,
    /// What is typed at the console.
    pub input: Vec<u8>,
    /// The cycle at which the run ends, if the program has not.
    pub limit: u64,
}

/// A cog or task, and one of its calls, counted from the innermost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Focus {
    pub core: u8,
    pub frame: usize,
}

pub struct Debugger<'a> {
    pub build: &'a Build,
    symbols: Symbols,
    code: CodeMap,
    timeline: Timeline<'a>,
    points: Points,
    /// What names and steps are relative to. Each stop moves it to the core that has stopped.
    pub focus: Focus,
    /// The first moment that was stopped at. Nothing goes back further.
    beginning: u64,
}

impl<'a> Debugger<'a> {
    /// The chip just after reset. The build must have been made for a debugger.
    pub fn new(build: &'a Build, surroundings: Surroundings<'a>) -> Result<Debugger<'a>, Failure> {
        let image = build.runnable()?;
        let (symbols, methods) = Symbols::new(build, image);
        let code = CodeMap::new(build, image, &symbols, &methods);
        let timeline = Timeline::new(build, surroundings)?;
        let (points, focus) = (Points::default(), Focus::default());
        Ok(Debugger { build, symbols, code, timeline, points, focus, beginning: 0 })
    }

    pub fn machine(&self) -> &dyn Machine {
        &*self.timeline.run.machine
    }

    /// The time since reset.
    pub fn seconds(&mut self) -> f64 {
        let machine = &mut self.timeline.run.machine;
        let (cycles, clock_hz) = (machine.cycles(), machine.clock_hz());
        let on_board = machine.board().map(|board| board.time_at(cycles).as_secs_f64());
        on_board.unwrap_or(cycles as f64 / f64::from(clock_hz))
    }

    /// The level of each pin, whoever drives it.
    pub fn levels(&self) -> u32 {
        self.timeline.levels
    }

    /// The pins that the chip has.
    pub fn chip_pins(&mut self) -> u32 {
        self.timeline.run.machine.board().map_or(u32::MAX, |board| board.chip_pins())
    }

    /// What a run that was cut off here would report.
    pub fn report(&mut self) -> Report {
        let status = self.timeline.state.ending.clone().unwrap_or(Status::CycleLimit);
        self.timeline.run.report(status)
    }

    pub fn has_ended(&self) -> bool {
        self.timeline.state.ending.is_some()
    }

    /// The cogs or tasks that have not ended.
    pub fn cores(&self) -> Vec<Core> {
        self.machine().cores()
    }

    /// The calls of a core that are in the user's code, the innermost first.
    pub fn frames(&self, core: u8) -> Vec<&Frame> {
        self.timeline.state.calls(core).iter().rev().filter(|it| it.statement.is_some()).collect()
    }

    /// The address of the instruction that a core is at.
    pub fn address(&self, core: u8) -> Option<u32> {
        self.timeline.state.calls(core).last()?.address
    }

    pub fn view(&self, focus: Focus) -> View<'_> {
        let frame = self.frames(focus.core).get(focus.frame).copied();
        View::new(&self.symbols, &self.timeline, focus.core, frame)
    }

    /// Whether any instruction has a line of the user's.
    pub fn has_lines(&self) -> bool {
        self.code.has_lines()
    }

    /// Whether every statement can be stopped at, and every variable seen.
    pub fn is_exact(&self) -> bool {
        self.symbols.is_exact
    }

    pub fn is_unoptimized(&self) -> bool {
        self.symbols.account.level == Some(Level::None)
    }

    /// How many findings there have been so far.
    pub fn finding_count(&self) -> usize {
        self.timeline.findings
    }

    /// The line that a function starts in.
    pub fn first_line(&self, function: FunctionId) -> Option<Line> {
        let span = self.symbols.program.functions[function].span;
        Some(Line { file: span.file, number: self.build.sources.line_of(span)?.0 })
    }

    /// What the source calls the method of a frame, with its object.
    pub fn title(&self, frame: &Frame) -> String {
        frame.function.map_or("assembler".to_owned(), |function| self.symbols.title(function))
    }
}
