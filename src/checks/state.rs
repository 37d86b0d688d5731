//! What is known at one point of the walk.

use std::collections::BTreeMap;

use retrocc_ir::{GlobalId, LocalId};

/// The most values that are known at once, which keeps a branch cheap.
const MOST_VALUES: usize = 128;

/// One instance of an object, numbered as the walk meets them. The top object is 0, and static
/// variables count as its own.
pub type Owner = usize;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Variable {
    Global(Owner, GlobalId),
    /// Of the call at this depth.
    Local(usize, LocalId),
}

#[derive(Clone, PartialEq, Eq)]
pub struct State {
    values: BTreeMap<Variable, i32>,
    /// How many of the ways through the program lead here. A condition that is not known halves
    /// this, and ways that meet add up. So a place is certain if it still has the [whole](WHOLE).
    pub share: u64,
}

pub const WHOLE: u64 = 1 << 62;

impl State {
    pub fn new(share: u64) -> State {
        State { values: BTreeMap::new(), share }
    }

    pub fn get(&self, variable: Variable) -> Option<i32> {
        self.values.get(&variable).copied()
    }

    pub fn set(&mut self, variable: Variable, value: Option<i32>) {
        self.values.remove(&variable);
        if let Some(value) = value {
            if self.values.len() == MOST_VALUES {
                self.values.pop_first();
            }
            self.values.insert(variable, value);
        }
    }

    pub fn forget(&mut self, is_lost: impl Fn(Variable) -> bool) {
        self.values.retain(|&variable, _| !is_lost(variable));
    }

    /// Gives half of the ways to a copy.
    pub fn split(&mut self) -> State {
        let other = State { values: self.values.clone(), share: self.share / 2 };
        self.share -= other.share;
        other
    }
}

/// Lets another way meet those of `state`. `None` stands for a place that no way reaches.
pub fn join(state: &mut Option<State>, other: Option<State>) {
    match (state.as_mut(), other) {
        (Some(state), Some(other)) => {
            state.values.retain(|&variable, &mut value| other.get(variable) == Some(value));
            state.share += other.share;
        }
        (None, other) => *state = other,
        (_, None) => {}
    }
}
