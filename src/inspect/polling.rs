//! Tells a core's work from its waiting.
//!
//! A core waits in an instruction that only lets time pass, and in each round of a loop that leaves
//! it as it was. That a round was one of those shows only at its end, so the last steps are kept.

use std::collections::VecDeque;

use retrocc_machine::{Progress, Step};
use rustc_hash::FxHashMap;

/// The most instructions in a round that counts as polling.
const LONGEST_ROUND: u64 = 4096;

#[derive(Default)]
pub struct Polling {
    /// How many steps there have been.
    count: u64,
    /// Those that count as work so far, each after the count at its start.
    recent: VecDeque<(u64, Step)>,
    /// The count at which each state was last seen.
    states: FxHashMap<u64, u64>,
    next_is_a_wait: bool,
    /// The cycle after the last step.
    end: u64,
}

impl Polling {
    /// Takes the core's next step, and tells whether that is a wait by itself.
    pub fn step(&mut self, step: Step) -> bool {
        let is_wait = std::mem::take(&mut self.next_is_a_wait);
        if !is_wait {
            if self.recent.len() as u64 == LONGEST_ROUND {
                self.recent.pop_front();
            }
            self.recent.push_back((self.count, step));
        }
        (self.count, self.end) = (self.count + 1, step.start.saturating_add(step.cycles));
        is_wait
    }

    /// When the wait began that has been announced, but has not ended.
    pub fn start_of_open_wait(&self) -> Option<u64> {
        self.next_is_a_wait.then_some(self.end)
    }

    /// Takes a sign, and gives `waited` each earlier step that it shows to have been waiting.
    pub fn progress(&mut self, progress: Progress, mut waited: impl FnMut(Step)) {
        let Progress::State(state) = progress else {
            self.next_is_a_wait = progress == Progress::Waits;
            return;
        };
        if self.states.len() as u64 == 2 * LONGEST_ROUND {
            self.states.clear();
        }
        let Some(start) = self.states.insert(state, self.count) else { return };
        if self.count - start <= LONGEST_ROUND {
            while let Some((_, step)) = self.recent.pop_back_if(|(count, _)| *count >= start) {
                waited(step);
            }
        }
    }
}
