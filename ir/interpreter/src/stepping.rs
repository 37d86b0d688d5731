//! Running an instruction at a time, for a debugger.

use retrocc_machine::{Course, Host, Machine, Next, Stepper, Tick};

use crate::{Interpreter, TASKS};

/// How far the running round has come.
#[derive(Clone, Copy)]
pub struct Turn {
    task: usize,
    is_announced: bool,
    /// The first cycle in which one of the tasks before it can go on.
    resume: Option<u64>,
}

impl Stepper for Interpreter<'_> {
    fn tick(&mut self, limit: u64, host: &mut dyn Host) -> Tick {
        let mut turn = match self.turn.take() {
            Some(turn) => turn,
            None if self.fault.is_none() && self.cycles < limit && !self.has_halted() => {
                self.board.advance(self.cycles);
                Turn { task: 0, is_announced: false, resume: None }
            }
            None => return Tick::Stopped(self.run(self.cycles, host)),
        };
        while turn.task < TASKS {
            let task = &self.tasks[turn.task];
            if let Some(&frame) = task.frames.last() {
                // A task that waits tries the same instruction in each round.
                if !turn.is_announced && task.wait.is_none() {
                    let next = Next::new(self.site(turn.task, frame), Course::Onward);
                    let next = next.at_depth(task.frames.len() - 1);
                    self.turn = Some(Turn { is_announced: true, ..turn });
                    return Tick::Before(next);
                }
                if self.take_note(turn.task) {
                    turn.is_announced = false;
                    continue;
                }
                self.check(turn.task, frame);
                let Some(ready) = self.take_turn(turn.task, frame, host) else {
                    return Tick::Passed;
                };
                turn.resume = Some(turn.resume.map_or(ready, |other| other.min(ready)));
            }
            (turn.task, turn.is_announced) = (turn.task + 1, false);
        }
        self.cycles += turn.resume.map_or(0, |resume| self.length_of_round(resume, limit));
        Tick::Passed
    }
}
