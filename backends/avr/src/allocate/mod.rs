//! Register allocation across the call graph.
//!
//! A place is a register, or a byte of RAM that stands in for one. Callees are done first, so their
//! callers know where the arguments go and which places survive the call. What does not survive is
//! pushed by the caller. Every operand works in every place, so allocation only has preferences.

mod choose;
mod interference;

use std::collections::BTreeSet;

use retrocc_source::{Diagnostic, Diagnostics, Span};

use crate::chip::Chip;
use crate::liveness::Liveness;
use crate::mir::{Byte, Code, Op, ProcId, Reg, Src};

/// Where a byte is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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

    fn add(&mut self, other: &Changes) {
        self.places.extend(&other.places);
        self.is_total |= other.is_total;
    }
}

/// The outcome for one procedure.
#[derive(Clone, Debug, Default)]
pub struct Placement {
    places: Vec<Option<Place>>,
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
    procs: Vec<Option<Placement>>,
    /// For each register, the pool of the first procedure that took it.
    pools: [Option<u32>; 32],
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
        let last_slot = |done: &Placement| match done.changes.places.last() {
            Some(Place::Slot(last)) => last + 1,
            _ => 0,
        };
        self.procs.iter().flatten().map(last_slot).max().unwrap_or(0)
    }
}

/// Adds `proc` to `order`, after what it calls.
fn callees_first(
    callees: &[Vec<ProcId>],
    proc: ProcId,
    seen: &mut [bool],
    order: &mut Vec<ProcId>,
) {
    if !std::mem::replace(&mut seen[proc], true) {
        callees[proc].iter().for_each(|&callee| callees_first(callees, callee, seen, order));
        order.push(proc);
    }
}

pub fn program(code: &mut Code, chip: &Chip<'_>, diagnostics: &mut Diagnostics) -> Allocation {
    let callees: Vec<Vec<ProcId>> = code.procs.iter().map(|proc| proc.callees()).collect();
    let (mut seen, mut order) = (vec![false; code.procs.len()], Vec::new());
    let mut starts: Vec<ProcId> = (0..code.procs.len()).collect();
    starts.sort_by_key(|&id| code.procs[id].pool);
    starts.into_iter().for_each(|id| callees_first(&callees, id, &mut seen, &mut order));

    let mut allocation = Allocation { procs: vec![None; code.procs.len()], pools: [None; 32] };
    for &id in &order {
        interference::coalesce(&mut code.procs[id], chip);
        crate::improve::after_coalescing(&mut code.procs[id], chip);
        let proc = &code.procs[id];
        let liveness = Liveness::new(proc, chip);
        let places = choose::places(code, id, &liveness, &allocation, chip);
        let params = proc
            .params
            .iter()
            .map(|&param| places[param.index()].filter(|_| liveness.at_start(0).contains(&param)))
            .collect();
        let mut changes = Changes::default();
        let mut note = |reg: Reg| {
            changes.places.extend(
                places[reg.index()]
                    .filter(|place| !matches!(place, Place::Constant(_)) && !chip.owns(reg)),
            )
        };
        proc.params.iter().copied().for_each(&mut note);
        proc.ops().for_each(|op| op.each_write(&mut note));
        if chip.is_bare && matches!(changes.places.last(), Some(Place::Slot(_))) {
            let error = Diagnostic::error(
                proc.span.unwrap_or(Span::NONE),
                format!("`{}` has run out of temporary registers", proc.name),
            );
            diagnostics
                .push(error.help("declare fewer registers, or split its longest expression"));
        }
        for place in &changes.places {
            if let Place::Register(register) = *place {
                let pool = &mut allocation.pools[usize::from(register)];
                *pool = pool.or(proc.pool);
            }
        }
        changes.is_total = proc.ops().any(|op| {
            matches!(op, Op::SetStack(_)) || matches!(op, Op::Verbatim(..)) && !chip.is_bare
        });
        callees[id]
            .iter()
            .filter_map(|&callee| allocation.procs[callee].as_ref())
            .for_each(|done| changes.add(&done.changes));
        allocation.procs[id] = Some(Placement { places, params, changes });
    }

    // In a recursion, some callees came after their callers.
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &id in &order {
            let mut changes = allocation.of(id).changes.clone();
            callees[id].iter().for_each(|&callee| changes.add(&allocation.of(callee).changes));
            changed |= changes != allocation.of(id).changes;
            allocation.procs[id].iter_mut().for_each(|done| done.changes = changes.clone());
        }
    }
    allocation
}
