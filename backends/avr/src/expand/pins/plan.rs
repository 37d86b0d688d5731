//! Decides which operations become calls of a helper, and which pins need shadows.
//!
//! An operation on constant pins is written out where it stands, and so is one on a variable pin in
//! a loop that is to be fast, as its look-ups can then leave the loop. The others share a helper for
//! each kind of work, which knows only what holds for all its callers.

use std::collections::BTreeMap;

use retrocc_backend::{Level, Tuning};
use retrocc_flow::analysis::{Cfg, Loops};
use retrocc_flow::{FuncId, Unit};
use retrocc_ir::Register;

use super::Site;
use super::layout::Layout;
use super::owners::Owners;
use super::state::State;
use super::uses::{Change, Pins, Use};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Action {
    Read,
    Write,
    Toggle,
}

/// A kind of work on variable pins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Helper {
    pub register: Register,
    pub action: Action,
    /// Whether it takes the number of a pin, and not a mask.
    pub is_for_one: bool,
    is_shared: bool,
}

/// An operation, and what is known where it is carried out.
#[derive(Clone, Copy)]
pub struct Job {
    pub what: Use,
    pub state: State,
}

/// The pins whose bits must be kept in RAM.
#[derive(Default)]
pub struct Shadows {
    pub levels: u32,
    pub pull_ups: u32,
    /// Pins that the chip lacks, whose bits of `outa` and `dira` the program sets and reads back.
    pub absent_levels: u32,
    pub absent_directions: u32,
}

pub struct Plan {
    /// Each operation, and the helper that it calls, if any.
    pub sites: BTreeMap<Site, (Job, Option<Helper>)>,
    pub helpers: BTreeMap<Helper, Job>,
    pub shadows: Shadows,
    pub owners: Owners,
}

impl Plan {
    pub fn new(
        unit: &Unit,
        layout: &Layout<'_>,
        tuning: &Tuning,
        uses: BTreeMap<Site, Use>,
        states: &BTreeMap<Site, State>,
        owners: Owners,
    ) -> Plan {
        let (mut sites, mut helpers) = (BTreeMap::new(), BTreeMap::new());
        let mut loops: BTreeMap<FuncId, Loops> = BTreeMap::new();
        for (site @ (func, block, _), what) in uses {
            let job = Job { what, state: states.get(&site).copied().unwrap_or(State::ANY) };
            let is_for_one = matches!(what.pins, Pins::One(_));
            let is_shared = what.possible & owners.shared != 0 && !what.reads_inputs();
            let mut is_hot = || {
                let loops = loops.entry(func);
                loops.or_insert_with(|| Loops::new(&Cfg::new(&unit.funcs[func]))).depth(block) > 0
            };
            let is_fast = is_for_one && layout.has_tables() && !is_shared;
            let stays = what.pins == Pins::Fixed
                || what.possible == 0
                || is_fast && tuning.level == Level::Speed && is_hot();
            let action = match what.change {
                None => Action::Read,
                Some(change) if change.toggled != 0 => Action::Toggle,
                Some(_) => Action::Write,
            };
            let helper = Helper { register: what.register, action, is_for_one, is_shared };
            if !stays {
                let shared: &mut Job = helpers.entry(helper).or_insert(job);
                shared.state = shared.state.join(job.state);
                shared.what.possible |= what.possible;
            }
            sites.insert(site, (job, (!stays).then_some(helper)));
        }
        for (helper, job) in &mut helpers {
            let pins = job.what.possible;
            job.what.change = match helper.action {
                Action::Read => None,
                Action::Write => Some(Change { computed: pins, ..Change::NONE }),
                Action::Toggle => Some(Change { toggled: pins, ..Change::NONE }),
            };
        }
        // Which port a variable pin is on is not known, so only what holds for them all counts.
        for job in sites.values_mut().map(|(job, _)| job).chain(helpers.values_mut()) {
            if matches!(job.what.pins, Pins::One(_)) {
                let pins = job.what.possible & layout.present;
                job.state = job.state.combine(job.state, |bits, _| bits.blurred(pins));
            }
        }
        let mut plan = Plan { sites, helpers, shadows: Shadows::default(), owners };
        plan.shadows = plan.find_shadows(layout);
        plan
    }

    /// The pins that some operation may set in a register.
    pub fn ever_set(&self, register: Register) -> u32 {
        let uses = self.sites.values().map(|(job, _)| job.what);
        let changes = uses.filter(|it| it.register == register).filter_map(|it| it.change);
        changes.fold(0, |all, change| all | change.may_set())
    }

    fn find_shadows(&self, layout: &Layout<'_>) -> Shadows {
        let written_out = self.sites.values().filter(|(_, helper)| helper.is_none());
        let mut shadows = Shadows::default();
        for Job { what, state } in written_out.map(|(job, _)| job).chain(self.helpers.values()) {
            let hidden_levels = state.directions.low & state.levels.unknown();
            match (what.register, what.change) {
                (Register::Dira, Some(change)) => {
                    shadows.levels |= change.may_set() & hidden_levels;
                    shadows.pull_ups |=
                        change.may_clear() & state.directions.high & state.pull_ups.unknown();
                }
                (Register::Dira, None) => shadows.absent_directions |= what.possible,
                (Register::Outa, None) => {
                    shadows.levels |= what.possible & hidden_levels;
                    shadows.absent_levels |= what.possible;
                }
                _ => {}
            }
        }
        shadows.levels &= layout.present & !self.owners.shared;
        shadows.pull_ups &= layout.present & !self.owners.shared & self.ever_set(Register::Ina);
        shadows.absent_levels &= !layout.present & self.ever_set(Register::Outa);
        shadows.absent_directions &= !layout.present & self.ever_set(Register::Dira);
        shadows
    }
}
