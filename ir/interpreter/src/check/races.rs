//! Finds two tasks that each change a variable by reading and writing it, in no certain order.
//!
//! The order is the happens-before relation, kept as vector clocks. A task learns of all that another
//! had done when that started it, cleared a lock that it now sets, or stored a value that it now
//! reads. So flags and mailboxes order changes, as locks do. A change does not announce itself in
//! that way, except to a task that waits for it by polling the variable.

use rustc_hash::FxHashMap;

use crate::TASKS;

const LOCKS: usize = 8;
/// How many loads a value remembers: the first and the last ones of those that it was made of.
const MOST_LOADS: usize = 4;

/// Counts the accesses of all tasks, from 1.
type Time = u64;
/// For each task, the time up to which its deeds are known.
type Clock = [Time; TASKS];

fn join(clock: &mut Clock, other: &Clock) {
    clock.iter_mut().zip(other).for_each(|(time, &other)| *time = other.max(*time));
}

/// The loads that a value was computed from: the address and the time of each.
#[derive(Clone, Copy, Default)]
pub struct Loads {
    count: u8,
    addresses: [u32; MOST_LOADS],
    times: [Time; MOST_LOADS],
}

impl Loads {
    fn iter(&self) -> impl Iterator<Item = (u32, Time)> {
        self.addresses.into_iter().zip(self.times).take(self.count.into())
    }

    fn time_of(&self, address: u32) -> Option<Time> {
        self.iter().find(|&(known, _)| known == address).map(|(_, time)| time)
    }

    fn add(&mut self, address: u32, time: Time) {
        let count = usize::from(self.count);
        if let Some(known) = self.addresses[..count].iter().position(|&it| it == address) {
            self.times[known] = time.max(self.times[known]);
            return;
        }
        if count == MOST_LOADS {
            self.addresses[MOST_LOADS / 2..].rotate_left(1);
            self.times[MOST_LOADS / 2..].rotate_left(1);
        }
        let last = count.min(MOST_LOADS - 1);
        (self.addresses[last], self.times[last], self.count) = (address, time, last as u8 + 1);
    }

    pub fn with(mut self, others: &Loads) -> Loads {
        if others.count > 0 {
            others.iter().for_each(|(address, time)| self.add(address, time));
        }
        self
    }
}

/// A store of what was computed from the variable's own value.
pub struct Change {
    pub task: usize,
    time: Time,
    /// The instruction, and the calls around it.
    pub trail: Vec<u32>,
}

/// What one task has done with a variable.
#[derive(Clone, Copy, Default)]
struct Habit {
    stored: Time,
    /// The last instructions that have loaded it since then.
    looks: [Option<u32>; 2],
    polls: bool,
}

#[derive(Default)]
struct History {
    /// What a task learns by loading the variable.
    news: Clock,
    habits: [Habit; TASKS],
    /// The last of each task.
    changes: Vec<Change>,
}

#[derive(Default)]
pub struct Races {
    now: Time,
    known: [Clock; TASKS],
    locks: [Clock; LOCKS],
    variables: FxHashMap<u32, History>,
}

impl Races {
    /// All that a task has done or learnt of.
    fn news_of(&mut self, task: usize) -> Clock {
        self.now += 1;
        self.known[task][task] = self.now;
        self.known[task]
    }

    /// `later` is started by `earlier`, or has stopped it.
    pub fn order(&mut self, earlier: usize, later: usize) {
        let news = self.news_of(earlier);
        join(&mut self.known[later], &news);
    }

    /// `task` sets or clears a lock. Only a try that fails leaves it as it is.
    pub fn use_lock(&mut self, task: usize, lock: usize, has_failed: bool) {
        join(&mut self.known[task], &self.locks[lock]);
        if !has_failed {
            self.locks[lock] = self.news_of(task);
        }
    }

    pub fn load(&mut self, task: usize, address: u32, instruction: u32) -> Loads {
        self.now += 1;
        let history = self.variables.entry(address).or_default();
        join(&mut self.known[task], &history.news);
        let habit = &mut history.habits[task];
        habit.polls |= habit.looks.contains(&Some(instruction));
        habit.looks = [Some(instruction), habit.looks[0]];
        let mut loads = Loads::default();
        loads.add(address, self.now);
        loads
    }

    /// `task` stores a value that was made of `loads`. Gives the change that this races with.
    pub fn store(
        &mut self,
        task: usize,
        address: u32,
        loads: &Loads,
        trail: impl FnOnce() -> Vec<u32>,
    ) -> Option<&Change> {
        let (known, time) = (self.news_of(task), self.now);
        let history = self.variables.entry(address).or_default();
        let Habit { stored, polls, .. } = history.habits[task];
        history.habits[task] = Habit { stored: time, looks: [None; 2], polls };
        history.news = known;
        let loaded = loads.time_of(address).filter(|&loaded| loaded > stored)?;

        history.news[task] = time - 1;
        history.changes.retain(|change| change.task != task);
        history.changes.push(Change { task, time, trail: trail() });
        history.changes.iter().filter(|other| other.task != task).find(|other| {
            let is_lost = other.time > loaded;
            is_lost || other.time > known[other.task] && !polls
        })
    }
}
