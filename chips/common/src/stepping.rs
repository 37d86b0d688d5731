//! Running a machine an instruction at a time, as a debugger does.

use crate::{Host, Site, Status};

/// A machine that can stop before each instruction.
///
/// Ticks must change nothing about a run: once one has given [`Status::CycleLimit`], the machine
/// is as [`Machine::run`](crate::Machine::run) to the same limit leaves it for a host that
/// [watches steps](Host::watches_steps), and either may go on.
pub trait Stepper {
    /// Executes the instruction that the last tick has announced, if it has, and goes on to
    /// whatever happens next, but not beyond the cycle `limit`.
    fn tick(&mut self, limit: u64, host: &mut dyn Host) -> Tick;
}

/// What a machine has come to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tick {
    /// An instruction is sure to be next, and has had no effect yet.
    Before(Next),
    /// This core has been interrupted, which counts as a call.
    Interrupted(u8),
    /// Time has passed, or something other than a core has acted.
    Passed,
    /// It has reached the limit or its end.
    Stopped(Status),
}

/// The instruction that is about to be executed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Next {
    /// Where it is.
    pub site: Site,
    /// What it will do to the calls that are under way.
    pub course: Course,
    /// How many calls are under way, where the machine knows that. It overrules earlier courses.
    pub depth: Option<usize>,
}

impl Next {
    /// An instruction at an unknown depth.
    pub fn new(site: Site, course: Course) -> Next {
        Next { site, course, depth: None }
    }

    /// Says how many calls are under way.
    #[must_use]
    pub fn at_depth(self, depth: usize) -> Next {
        Next { depth: Some(depth), ..self }
    }
}

/// What an instruction does to the calls that are under way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Course {
    /// Nothing.
    Onward,
    /// Nothing at all, as its condition does not hold.
    Skipped,
    /// It begins one.
    Call,
    /// It ends the innermost.
    Return,
}
