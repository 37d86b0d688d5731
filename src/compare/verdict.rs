//! Whether a run did what the interpreter's did.

use retrocc_machine::{Finding, Status};

use super::{Measurement, pins};
use crate::{Build, Located};

/// Each that tells of a difference holds the first, in words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Agrees,
    /// It differs, and this is the reason why it may.
    Timing(String, &'static str),
    /// It differs, and the source asks which target it is built for.
    Target(String),
    Differs(String),
    /// The interpreter cannot run the program.
    Unchecked,
}

impl Verdict {
    pub(super) fn of(ours: &Measurement, reference: Option<&Measurement>) -> Verdict {
        let Some(theirs) = reference else { return Verdict::Unchecked };
        let Build { program, variance, .. } = &theirs.build;
        let was_stopped = ours.was_stopped() || theirs.was_stopped();
        let asks_target = variance.asks_target || ours.build.variance.asks_target;

        // Neither a crash nor a missing pin is a matter of timing.
        if let Status::Fault(fault) = &ours.report.status
            && theirs.fault().is_none()
            && (!was_stopped || fault.address.is_some())
        {
            return Verdict::Differs("the interpreter has no fault".to_owned());
        }
        if !asks_target && let Some(missing) = pins::missing_pin(ours, theirs) {
            return Verdict::Differs(missing);
        }
        let variables = [&ours.report.variables, &theirs.report.variables];
        let difference = ending_difference(ours, theirs)
            .or_else(|| console_difference(&ours.console, &theirs.console))
            .or_else(|| variance.difference(program, variables))
            .or_else(|| pins::difference(ours, theirs));
        let Some(difference) = difference else { return Verdict::Agrees };
        if let Some(finding) = ours.report.findings.first() {
            return Verdict::Differs(format!("{difference}, after {}", brief(finding)));
        }
        if let Some(finding) = theirs.report.findings.first() {
            let finding = brief(finding);
            return Verdict::Differs(format!("{difference}, after {finding} on the interpreter"));
        }
        match variance.timing.or(was_stopped.then_some("it was stopped at the limit")) {
            Some(reason) => Verdict::Timing(difference, reason),
            None if asks_target => Verdict::Target(difference),
            None => Verdict::Differs(difference),
        }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Verdict::Agrees => "agrees",
            Verdict::Timing(..) => "timing",
            Verdict::Target(_) => "target",
            Verdict::Differs(_) => "differs",
            Verdict::Unchecked => "unchecked",
        }
    }

    /// The verdict in words, for a run that may have ended in a `fault`.
    pub(super) fn describe(&self, fault: Option<String>) -> String {
        let verdict = match self {
            Verdict::Agrees => "agrees".to_owned(),
            Verdict::Target(difference) => {
                format!("differs with the target, which its source asks about: {difference}")
            }
            Verdict::Timing(difference, reason) => {
                format!("differs with the timing, as {reason}: {difference}")
            }
            Verdict::Differs(difference) => format!("DIFFERS: {difference}"),
            Verdict::Unchecked => "not checked: the interpreter cannot run it".to_owned(),
        };
        match (self, fault) {
            (_, None) => verdict,
            (Verdict::Agrees, Some(fault)) => format!("FAULTS, as the interpreter does: {fault}"),
            (Verdict::Unchecked, Some(fault)) => format!("not checked, and it faulted: {fault}"),
            (_, Some(fault)) => format!("{verdict}; it faulted: {fault}"),
        }
    }
}

fn ending_difference(ours: &Measurement, theirs: &Measurement) -> Option<String> {
    let [ending, expected] = [ours, theirs].map(|run| run.report.status_name());
    if ending != expected {
        return Some(format!("it ended as {ending}, not as {expected}"));
    }
    let (place, expected) =
        (ours.report.fault_place.as_ref()?, theirs.report.fault_place.as_ref()?);
    let is_elsewhere = (&place.path, place.line) != (&expected.path, expected.line);
    (place.is_users && expected.is_users && is_elsewhere)
        .then(|| format!("the interpreter faults at {expected}"))
}

fn console_difference(ours: &[u8], theirs: &[u8]) -> Option<String> {
    if ours == theirs {
        return None;
    }
    let same = ours.iter().zip(theirs).take_while(|(one, other)| one == other).count();
    let [ours, theirs] =
        [ours, theirs].map(|all| String::from_utf8_lossy(&all[same..all.len().min(same + 20)]));
    Some(format!("after {same} bytes it printed {ours:?}, not {theirs:?}"))
}

/// A finding's kind and its line.
pub fn brief(Located { item, place, .. }: &Located<Finding>) -> String {
    match place {
        Some(place) => format!("the finding `{}` at {place}", item.kind.name()),
        None => format!("the finding `{}`", item.kind.name()),
    }
}
