//! Words the findings, and sees that one fault gives one finding.

use retrocc_flow::Unit;
use retrocc_machine::{Call, Finding, FindingKind};
use retrocc_source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Moment;
use super::bounds::{Bounds, Owner};
use super::notes::{Notes, Shape, VariableId};
use super::races::Change;
use super::unset::Origin;
use crate::Frame;

/// The most calls that a finding lists.
const MOST_CALLS: usize = 16;
/// A local that is not set spreads to all that is computed from it.
const MOST_FINDINGS_FOR_A_LOCAL: u32 = 3;

/// What a value is used for.
#[derive(Clone, Copy)]
pub enum Purpose {
    Branch,
    Index,
    Address,
    Count,
    Divisor,
    Output,
    /// Of a wait, a lock or a task.
    Argument,
}

/// An access to memory.
#[derive(Clone, Copy)]
pub struct Reach {
    pub start: u32,
    pub bytes: u32,
    pub is_store: bool,
}

pub struct Log<'a> {
    notes: &'a Notes,
    /// Those that the board has yet to get.
    pub fresh: Vec<Finding>,
    /// Each kind of finding that an instruction of the user's has been judged for.
    judged: FxHashSet<(&'static str, u32)>,
    /// The source of each finding.
    found: Vec<(FindingKind, Span)>,
    /// How many findings each local has had.
    counts: FxHashMap<VariableId, u32>,
    /// The addresses that have had a race.
    raced: FxHashSet<u32>,
}

fn overlap(a: Span, b: Span) -> bool {
    a.file == b.file && a.start < b.end && b.start < a.end
}

fn elements(count: u32) -> String {
    if count == 1 { "1 element".to_owned() } else { format!("{count} elements") }
}

impl Moment<'_> {
    /// The instruction, and the calls around it.
    pub fn trail(&self) -> Vec<u32> {
        self.frames().take(MOST_CALLS).map(|frame| self.address_of(frame)).collect()
    }
}

impl<'a> Log<'a> {
    pub fn new(notes: &'a Notes) -> Log<'a> {
        Log {
            notes,
            fresh: Vec::new(),
            judged: FxHashSet::default(),
            found: Vec::new(),
            counts: FxHashMap::default(),
            raced: FxHashSet::default(),
        }
    }

    /// Whether this is the first finding of its kind for the user's expression that is running.
    fn is_new(&mut self, at: &Moment<'_>, kind: FindingKind) -> bool {
        let is_users = |func| self.notes.method(func).is_some_and(|method| method.is_users);
        let users = at.frames().find(|frame| is_users(&at.machine.unit.funcs[frame.func]));
        let address = at.address_of(users.unwrap_or(at.frame));
        if !self.judged.insert((kind.name(), address)) {
            return false;
        }
        let span = at.machine.layout.spans()[address as usize];
        let is_new =
            !self.found.iter().any(|&(other, known)| other == kind && overlap(known, span));
        self.found.extend(is_new.then_some((kind, span)));
        is_new
    }

    /// Gives a finding its site and its calls. Those of a recursion are listed once, and those of a
    /// library, which the user did not write, not at all.
    fn placed(&self, at: &Moment<'_>, finding: Finding) -> Finding {
        let is_in_library = |frame: &Frame| at.machine.unit.funcs[frame.func].is_library;
        let frames = || at.frames().skip_while(is_in_library);
        let mut site = at.machine.site(at.task, at.frame);
        if is_in_library(&at.frame) {
            site.caller = frames().next().map(|frame| at.address_of(frame));
        }
        let mut finding = finding.at(site);
        for (inner, outer) in frames().zip(frames().skip(1)) {
            let Some(method) = self.notes.method(&at.machine.unit.funcs[inner.func]) else { break };
            let call = Call::new(at.address_of(outer), &method.name);
            if finding.calls.len() < MOST_CALLS && !finding.calls.contains(&call) {
                finding.calls.push(call);
            }
        }
        finding
    }

    fn add(&mut self, at: &Moment<'_>, finding: Finding) {
        self.fresh.push(self.placed(at, finding));
    }

    pub fn division_by_zero(&mut self, at: &Moment<'_>, name: Option<&str>) {
        let kind = FindingKind::DivisionByZero;
        if self.is_new(at, kind) {
            let divisor = name.map_or("0".to_owned(), |name| format!("`{name}`, which is 0"));
            self.add(
                at,
                Finding::new(kind, format!("this divides by {divisor}"))
                    .help("test the divisor first"),
            );
        }
    }

    pub fn bad_index(&mut self, at: &Moment<'_>, index: i32, name: &str, count: u32) {
        let kind = FindingKind::OutOfBounds;
        if self.is_new(at, kind) {
            let message =
                format!("index {index} is outside `{name}`, which has {}", elements(count));
            let help = format!("its indexes run from 0 to {}", count.saturating_sub(1));
            self.add(at, Finding::new(kind, message).help(help));
        }
    }

    pub fn out_of_bounds(&mut self, at: &Moment<'_>, reach: Reach, bounds: Bounds) {
        let kind = FindingKind::OutOfBounds;
        if !self.is_new(at, kind) {
            return;
        }
        let verb = if reach.is_store { "writes" } else { "reads" };
        let (extent, farthest) = if bounds.holds(reach.start, 1) {
            ("as far as ", i64::from(reach.start) + i64::from(reach.bytes) - 1)
        } else {
            ("", i64::from(reach.start as i32))
        };
        let what = self.outside(at.machine.unit, farthest, bounds);
        let finding = Finding::new(kind, format!("this {verb} {extent}{what}"));
        self.add(at, finding.help("an access must stay inside what its address came from"));
    }

    /// Tells of an address that is not within `bounds`.
    fn outside(&self, unit: &Unit, address: i64, bounds: Bounds) -> String {
        let by_bytes = |name: &str| {
            let (offset, size) = (address - i64::from(bounds.start), bounds.end - bounds.start);
            format!("byte {offset} of {name}, which has {size} bytes")
        };
        let (variable, start) = match bounds.owner {
            Owner::Variable(id, start) => (&self.notes.variables[id], start),
            Owner::Data(id) => {
                let data = &unit.data[id];
                let is_literal = data.span.is_none() && data.alignment == 1;
                let name = if is_literal { "a string" } else { &format!("`{}`", data.name) };
                return by_bytes(name);
            }
        };
        let part = variable.part(address - i64::from(start));
        match &variable.shape {
            Shape::Plain => format!("`{part}`, where `{}` has no neighbour", variable.name),
            Shape::Array(strides) => {
                format!(
                    "`{part}`, but `{}` has {}",
                    variable.name,
                    elements(variable.bytes / strides[0])
                )
            }
            Shape::Record(_) => by_bytes(&format!("`{}`", variable.name)),
        }
    }

    fn uninitialized(&self, origin: Origin, what: &str) -> Finding {
        let variable = &self.notes.variables[origin.variable];
        let part = variable.part(origin.offset.into());
        let help = format!("give `{}` a value first: a local starts with leftovers", variable.name);
        let message = format!("`{part}` was never set, and decides {what}");
        Finding::new(FindingKind::Uninitialized, message).help(help)
    }

    fn has_room_for(&mut self, origin: Origin) -> bool {
        let count = self.counts.entry(origin.variable).or_default();
        *count += 1;
        *count <= MOST_FINDINGS_FOR_A_LOCAL
    }

    pub fn unset_use(&mut self, at: &Moment<'_>, origin: Origin, purpose: Purpose) {
        let what = match purpose {
            Purpose::Branch => "a branch",
            Purpose::Index => "an index",
            Purpose::Address => "an address",
            Purpose::Count => "a count",
            Purpose::Divisor => "a divisor",
            Purpose::Output => "output",
            Purpose::Argument => "what the chip is to do",
        };
        if self.is_new(at, FindingKind::Uninitialized) && self.has_room_for(origin) {
            self.add(at, self.uninitialized(origin, what));
        }
    }

    /// The finding that is due if the program ends with what it now stores in the variable `name`.
    pub fn unset_result(&self, at: &Moment<'_>, origin: Origin, name: &str) -> Finding {
        self.placed(at, self.uninitialized(origin, &format!("the final value of `{name}`")))
    }

    /// Adds that finding, unless another has told of the local.
    pub fn ended_with(&mut self, origin: Origin, finding: Finding) {
        if self.counts.insert(origin.variable, 1).is_none() {
            self.fresh.push(finding);
        }
    }

    pub fn race(&mut self, at: &Moment<'_>, address: u32, bounds: Option<Bounds>, rival: &Change) {
        let kind = FindingKind::Race;
        if !self.raced.insert(address) || !self.is_new(at, kind) {
            return;
        }
        let name = match bounds.map(|bounds| bounds.owner) {
            Some(Owner::Variable(id, start)) => {
                format!(
                    "`{}`",
                    self.notes.variables[id].part(i64::from(address) - i64::from(start))
                )
            }
            Some(Owner::Data(id)) => format!("`{}`", at.machine.unit.data[id].name),
            None => format!("the variable at {address:#x}"),
        };
        let (task, other) = (at.task, rival.task);
        let message =
            format!("tasks {task} and {other} both change {name}, with no lock in common");
        let help =
            "hold one lock from the read to the write in both, or let only one task change it";
        let mut finding = Finding::new(kind, message).help(help);
        finding.rival.clone_from(&rival.trail);
        self.add(at, finding);
    }
}
