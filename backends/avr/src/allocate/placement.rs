//! The outcome of allocation: the place of each byte, and what a call of each procedure changes.

use std::collections::BTreeSet;

use crate::chip::Chip;
use crate::mir::{Byte, Op, ProcId, Reg, Src};

/// Where a byte is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Place {
    Register(u8),
    /// A byte of RAM. All procedures share these, as they share the registers.
    Slot(u32),
    /// Nowhere: it is this constant.
    Constant(Byte),
}

/// The places that something may change.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Changes {
    pub places: BTreeSet<Place>,
    /// Whether that is every place.
    pub is_total: bool,
}

impl Changes {
    const TOTAL: Changes = Changes { places: BTreeSet::new(), is_total: true };

    pub fn includes(&self, place: Place) -> bool {
        !matches!(place, Place::Constant(_)) && (self.is_total || self.places.contains(&place))
    }

    /// How many slots there are, up to the last that it lists.
    pub fn slot_count(&self) -> u32 {
        match self.places.last() {
            Some(Place::Slot(last)) => last + 1,
            _ => 0,
        }
    }

    pub(super) fn add(&mut self, other: &Changes) {
        self.places.extend(&other.places);
        self.is_total |= other.is_total;
    }
}

/// The outcome for one procedure.
#[derive(Clone, Debug, Default)]
pub struct Placement {
    pub(super) places: Vec<Option<Place>>,
    /// The place of each parameter that is needed.
    pub params: Vec<Option<Place>>,
    /// What a call of it may change.
    pub changes: Changes,
}

impl Placement {
    pub fn of(&self, reg: Reg) -> Place {
        // A register without a place is read but never written, so anything will do.
        self.places[reg.index()].unwrap_or(Place::Constant(Byte::Number(0)))
    }

    pub fn of_source(&self, source: Src) -> Place {
        match source {
            Src::Reg(reg) => self.of(reg),
            Src::Imm(byte) => Place::Constant(byte),
        }
    }
}

pub struct Allocation {
    /// `None` while a procedure has not had its turn.
    pub(super) procs: Vec<Option<Placement>>,
    /// For each register, the pool of the first procedure that took it.
    pub(super) pools: [Option<u32>; 32],
}

impl Allocation {
    pub fn of(&self, proc: ProcId) -> &Placement {
        self.procs[proc].as_ref().expect("every procedure is allocated")
    }

    /// What an instruction changes besides its results, if it runs other code.
    pub fn changed_by(&self, op: &Op, chip: &Chip<'_>) -> Option<&Changes> {
        static TOTAL: Changes = Changes::TOTAL;
        match op {
            Op::Call { callee, .. } => {
                Some(self.procs[*callee].as_ref().map_or(&TOTAL, |done| &done.changes))
            }
            Op::Verbatim(..) if !chip.is_bare => Some(&TOTAL),
            _ => None,
        }
    }

    pub fn slot_count(&self) -> u32 {
        self.procs.iter().flatten().map(|done| done.changes.slot_count()).max().unwrap_or(0)
    }
}
