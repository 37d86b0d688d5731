//! Finds the cogs or tasks that wait for what cannot come.
//!
//! Either they wait for each other's locks, which is a cycle in the wait-for graph, or all of them
//! wait and nothing on the board has anything left to do.

use retrocc_machine::{Activity, Board, Core, Finding, FindingKind};

use super::Located;
use crate::Build;

pub fn findings(
    build: &Build,
    cores: &[Located<Core>],
    board: &Board,
    now: u64,
) -> Vec<Located<Finding>> {
    // A core without a line, among others that have one, is a driver that a back end has added.
    let has_lines = cores.iter().any(|core| core.place.is_some());
    let cores: Vec<&Located<Core>> =
        cores.iter().filter(|core| core.place.is_some() || !has_lines).collect();
    let is_waiting = |core: &&Located<Core>| {
        matches!(core.item.activity, Activity::WaitsForPins(_) | Activity::WaitsForLock { .. })
    };
    let is_all_still = board.next_event() == u64::MAX && cores.iter().all(is_waiting);

    let mut findings = Vec::new();
    for Located { item: core, place, .. } in cores.iter().copied() {
        let help = match core.activity {
            Activity::WaitsForPins(1..) if is_all_still => {
                "nothing drives it to that level: wire a part with --parts, or give a level with --pin"
            }
            Activity::WaitsForLock { .. } if is_all_still || is_in_cycle(core, &cores) => {
                "clear a lock on every way out, and take several always in the same order"
            }
            _ => continue,
        };
        let message = format!("{}, for ever", describe(build, core));
        let mut finding = Finding::new(FindingKind::Deadlock, message).help(help).at(core.site);
        finding.time = board.time_at(core.since.unwrap_or(now));
        findings.push(Located::new(finding, place.clone()));
    }
    findings
}

/// Whether going from each core to the holder of the lock that it waits for never ends.
fn is_in_cycle(core: &Core, cores: &[&Located<Core>]) -> bool {
    let mut waiting = core;
    for _ in 0..cores.len() {
        let Activity::WaitsForLock { holder, .. } = waiting.activity else { return false };
        match cores.iter().find(|other| other.item.site.core == holder) {
            // One that waits for its own lock uses it as a signal, which any other may clear.
            Some(other) if holder != waiting.site.core => waiting = &other.item,
            _ => return false,
        }
    }
    true
}

/// What a core does, as in "cog 1 waits for pin 5".
pub fn describe(build: &Build, core: &Core) -> String {
    let name = build.chip.core_name();
    let what = match core.activity {
        Activity::WaitsForTime => "waits".to_owned(),
        Activity::WaitsForConsole => "waits for console input".to_owned(),
        Activity::WaitsForPins(0) => "has parked itself".to_owned(),
        Activity::WaitsForPins(mask) => {
            let pins = (0..u32::BITS).filter(|pin| mask >> pin & 1 != 0);
            let pins: Vec<String> = pins.map(|pin| pin.to_string()).collect();
            format!(
                "waits for {} {}",
                if pins.len() == 1 { "pin" } else { "pins" },
                pins.join(", ")
            )
        }
        Activity::WaitsForLock { lock, holder } => {
            format!("waits for lock {lock}, which {name} {holder} has set")
        }
        _ => "runs".to_owned(),
    };
    format!("{name} {} {what}", core.site.core)
}
