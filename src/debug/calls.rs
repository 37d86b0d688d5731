//! The calls that are under way, and their locals.
//!
//! Nothing is unwound. The debugger sees each instruction, so it keeps a frame of its own for each
//! call, and notes there each value as the chip gives it to a local. That value is then known for as
//! long as the source has it, wherever the chip keeps it and even once the chip has dropped it.

use retrocc_ir::{FunctionId, LocalId};
use retrocc_machine::Machine;
use retrocc_source::Span;

use super::code_map::{Action, Line, Statement};

/// More calls than any stack holds. Code that calls and never returns gets no further frames.
const MOST_FRAMES: usize = 1 << 16;

/// The address of an instruction, and the index of an action there.
pub type Position = (u32, usize);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Local {
    #[default]
    Unset,
    Value(i32),
    InMemory(u32),
    Gone,
}

/// One call.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// The moment at which it began, which tells it from every other.
    pub serial: u64,
    pub function: Option<FunctionId>,
    /// The last that it has come to. A call of retrocc's own code has none.
    pub statement: Option<Statement>,
    /// That of its last instruction.
    pub address: Option<u32>,
    /// That of its last instruction which has one.
    pub span: Span,
    /// The addresses of its object's instance, and of its locals if those lie together.
    pub instance: Option<u32>,
    pub base: Option<u32>,
    locals: Vec<Local>,
    /// The function of `statement`, where that is, and where the frame came to its line.
    stopped_in: Option<FunctionId>,
    position: Position,
    line_entry: Position,
}

/// How a frame has come to a statement.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    pub is_new_line: bool,
    /// Whether a loop that is all on one line has gone round.
    pub is_new_round: bool,
    /// The function and the line of the frame's statement before.
    pub from: Option<FunctionId>,
    pub previous_line: Option<Line>,
}

impl Frame {
    pub fn local(&self, id: LocalId) -> Local {
        self.locals.get(id.as_u32() as usize).copied().unwrap_or_default()
    }

    fn set(&mut self, id: LocalId, local: Local) {
        let index = id.as_u32() as usize;
        self.locals.resize(self.locals.len().max(index + 1), Local::Unset);
        self.locals[index] = local;
    }

    fn arrive(&mut self, statement: Statement, position: Position) -> Arrival {
        let is_new_line = self.statement.is_none_or(|last| last.line != statement.line);
        let is_new_round = !is_new_line && (self.line_entry..=self.position).contains(&position);
        let (from, previous_line) = (self.stopped_in, self.statement.map(|last| last.line));
        if is_new_line {
            self.line_entry = position;
        }
        (self.statement, self.stopped_in, self.position) =
            (Some(statement), self.function, position);
        Arrival { is_new_line, is_new_round, from, previous_line }
    }
}

/// The calls of one core, the outermost first. There is always one.
#[derive(Clone, Debug)]
pub struct Calls(Vec<Frame>);

impl Default for Calls {
    fn default() -> Calls {
        Calls(vec![Frame::default()])
    }
}

impl Calls {
    pub fn frames(&self) -> &[Frame] {
        &self.0
    }

    pub fn innermost(&mut self) -> &mut Frame {
        self.0.last_mut().expect("there is always a frame")
    }

    pub fn begin(&mut self, moment: u64) {
        if self.0.len() < MOST_FRAMES {
            self.0.push(Frame { serial: moment, ..Frame::default() });
        }
    }

    pub fn end(&mut self) {
        self.0.truncate((self.0.len() - 1).max(1));
    }

    pub fn set_depth(&mut self, depth: usize, moment: u64) {
        self.0.truncate(depth + 1);
        (self.0.len()..=depth).for_each(|_| self.begin(moment));
    }

    /// Gives the arrival if the action is a statement.
    pub fn apply(
        &mut self,
        action: &Action,
        position: Position,
        machine: &dyn Machine,
        core: u8,
    ) -> Option<Arrival> {
        let frame = self.innermost();
        match *action {
            Action::Start => self.0.truncate(1),
            Action::Enter(function, ref instance, ref base) => {
                // A function that is jumped to takes the frame over.
                if frame.function != Some(function) {
                    let Frame { serial, address, .. } = *frame;
                    *frame =
                        Frame { serial, address, function: Some(function), ..Frame::default() };
                }
                frame.instance = instance.read(machine, core).map(|it| it as u32);
                frame.base = base.read(machine, core).map(|it| it as u32);
            }
            Action::Within(function) => frame.function = function,
            Action::Statement(statement) => return Some(frame.arrive(statement, position)),
            Action::Value(local, ref value) => {
                frame.set(local, value.read(machine, core).map_or(Local::Gone, Local::Value));
            }
            Action::Address(local, ref address) => {
                let address = address.read(machine, core);
                frame.set(local, address.map_or(Local::Gone, |it| Local::InMemory(it as u32)));
            }
        }
        None
    }
}
