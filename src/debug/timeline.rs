//! A run as a series of events, each at a numbered moment.
//!
//! A run repeats exactly, so going back is starting over. To make that quick, the debugger's own
//! state is kept at checkpoints: the machine runs at its full speed to the last one before the
//! moment, and is stepped from there.

use retrocc_machine::{BufferHost, Course, Host, Next, Status, Tick};

use super::Surroundings;
use super::calls::{Arrival, Calls, Frame};
use super::code_map::CodeMap;
use crate::run::Run;
use crate::{Build, Failure};

/// About how many events lie between two checkpoints.
const CHECKPOINT_EVENTS: u64 = if cfg!(test) { 500 } else { 1 << 16 };

#[derive(Clone, Copy, Debug)]
pub enum Event {
    /// A core has come to a statement.
    Statement(u8, Arrival),
    /// A core is about to execute an instruction. This follows the statements that begin there.
    Instruction(u8),
    /// Something else has happened.
    Passed,
    /// The same, at a checkpoint.
    Checkpoint,
    Ended,
}

/// What the debugger has learnt by watching.
#[derive(Clone, Debug, Default)]
pub struct State {
    pub moment: u64,
    cores: Vec<Calls>,
    /// The instruction that is next, and how many of its events have been given.
    next: Option<(Next, usize)>,
    /// How many instructions have been next.
    pub instructions: u64,
    pub ending: Option<Status>,
    /// The moment of the last checkpoint, and the cycle of the next once that has been chosen.
    last_checkpoint: u64,
    pause_at: Option<u64>,
}

impl State {
    pub fn calls(&self, core: u8) -> &[Frame] {
        self.cores.get(usize::from(core)).map_or(&[], Calls::frames)
    }

    pub fn all_frames(&self) -> impl Iterator<Item = &Frame> {
        self.cores.iter().flat_map(Calls::frames)
    }

    fn calls_mut(&mut self, core: u8) -> &mut Calls {
        let index = usize::from(core);
        self.cores.resize_with(self.cores.len().max(index + 1), Calls::default);
        &mut self.cores[index]
    }
}

/// A console of two buffers, for a run that shows all that a debugger can ask for.
struct Console(BufferHost);

impl Host for Console {
    fn console_write(&mut self, byte: u8) {
        self.0.console_write(byte);
    }

    fn console_read(&mut self) -> Option<u8> {
        self.0.console_read()
    }

    fn watches_peripheral_pins(&self) -> bool {
        true
    }

    fn watches_steps(&self) -> bool {
        true
    }
}

pub struct Timeline<'a> {
    build: &'a Build,
    surroundings: Surroundings<'a>,
    pub run: Run<'a>,
    console: Console,
    pub state: State,
    /// The level of each pin, and how many findings there have been.
    pub levels: u32,
    pub findings: usize,
    /// Each with the limit that the machine was run to.
    checkpoints: Vec<(u64, State)>,
    /// How much of the output has been given out. Going over the same ground again adds none.
    output_taken: usize,
}

impl<'a> Timeline<'a> {
    pub fn new(build: &'a Build, surroundings: Surroundings<'a>) -> Result<Timeline<'a>, Failure> {
        let mut run = build.start((surroundings.world)()?)?;
        if run.machine.stepper().is_none() {
            let target = &build.target.name;
            return Err(Failure::Usage(format!(
                "the simulator of {target} cannot be stepped: choose another target with -t"
            )));
        }
        Ok(Timeline {
            build,
            run,
            console: Console(BufferHost::with_input(&surroundings.input)),
            surroundings,
            state: State::default(),
            levels: 0,
            findings: 0,
            checkpoints: Vec::new(),
            output_taken: 0,
        })
    }

    /// What the program has printed for the first time since this was last asked.
    pub fn take_output(&mut self) -> &[u8] {
        let output = self.console.0.output.get(self.output_taken..).unwrap_or_default();
        self.output_taken += output.len();
        output
    }

    /// Makes what is printed from here on count as new.
    pub fn repeat_output(&mut self) {
        self.output_taken = self.console.0.output.len();
    }

    pub fn advance(&mut self, code: &CodeMap) -> Event {
        if self.state.ending.is_some() {
            return Event::Ended;
        }
        self.state.moment += 1;
        loop {
            if let Some(event) = self.event_of_next(code).or_else(|| self.tick(code)) {
                return event;
            }
        }
    }

    /// Gives `None` once the instruction that is next has had all its events.
    fn event_of_next(&mut self, code: &CodeMap) -> Option<Event> {
        let (next, given) = self.state.next?;
        let (core, address, moment) = (next.site.core, next.site.address, self.state.moment);
        let (spot, is_skipped) = (code.at(address), next.course == Course::Skipped);
        // In code without marks, a line whose instruction is skipped has not been come to.
        let actions = if is_skipped && !code.is_marked { &[] } else { &spot.actions[..] };
        let calls = self.state.calls_mut(core);
        if given > actions.len() {
            match spot.course.filter(|_| !is_skipped).unwrap_or(next.course) {
                Course::Call => calls.begin(moment),
                Course::Return => calls.end(),
                _ => {}
            }
            self.state.next = None;
            return None;
        }
        for (index, action) in actions.iter().enumerate().skip(given) {
            if let Some(arrival) = calls.apply(action, (address, index), &*self.run.machine, core) {
                self.state.next = Some((next, index + 1));
                return Some(Event::Statement(core, arrival));
            }
        }
        self.state.next = Some((next, actions.len() + 1));
        Some(Event::Instruction(core))
    }

    /// Gives `None` if an instruction is next, whose events are yet to come.
    fn tick(&mut self, code: &CodeMap) -> Option<Event> {
        let (state, end) = (&mut self.state, self.surroundings.limit);
        if state.pause_at.is_none() && state.moment > state.last_checkpoint + CHECKPOINT_EVENTS {
            state.pause_at = Some(self.run.machine.cycles() + 1);
        }
        let limit = state.pause_at.unwrap_or(end).min(end);
        let stepper = self.run.machine.stepper().expect("that was checked at the start");
        let tick = stepper.tick(limit, &mut self.console);
        self.look_at_board();
        let (moment, state) = (self.state.moment, &mut self.state);
        match tick {
            Tick::Before(next) => {
                let calls = state.calls_mut(next.site.core);
                if let Some(depth) = next.depth {
                    calls.set_depth(depth, moment);
                }
                let frame = calls.innermost();
                frame.address = Some(next.site.address);
                frame.span = code.at(next.site.address).span.or(frame.span);
                (state.next, state.instructions) = (Some((next, 0)), state.instructions + 1);
                return None;
            }
            Tick::Interrupted(core) => state.calls_mut(core).begin(moment),
            Tick::Stopped(Status::CycleLimit) if limit < end => {
                (state.last_checkpoint, state.pause_at) = (moment, None);
                if self.checkpoints.last().is_none_or(|(_, last)| last.moment < moment) {
                    self.checkpoints.push((limit, state.clone()));
                }
                return Some(Event::Checkpoint);
            }
            Tick::Stopped(status) => {
                state.ending = Some(status);
                return Some(Event::Ended);
            }
            _ => {}
        }
        Some(Event::Passed)
    }

    fn look_at_board(&mut self) {
        if let Some(board) = self.run.machine.board() {
            (self.levels, self.findings) = (board.levels(), board.findings().len());
        }
    }

    /// Starts over, and goes to the last checkpoint that is not after `moment`.
    pub fn rewind(&mut self, moment: u64) -> Result<(), Failure> {
        self.run = self.build.start((self.surroundings.world)()?)?;
        self.console = Console(BufferHost::with_input(&self.surroundings.input));
        self.state = State::default();
        let passed = self.checkpoints.partition_point(|(_, state)| state.moment <= moment);
        if let Some((limit, state)) = self.checkpoints[..passed].last() {
            self.run.machine.run(*limit, &mut self.console);
            self.state = state.clone();
        }
        self.look_at_board();
        Ok(())
    }

    /// Goes to a moment that the run has been at.
    pub fn go_to(&mut self, moment: u64, code: &CodeMap) -> Result<(), Failure> {
        self.rewind(moment)?;
        while self.state.moment < moment && self.state.ending.is_none() {
            self.advance(code);
        }
        Ok(())
    }
}
