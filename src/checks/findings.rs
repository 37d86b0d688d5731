//! Judges what the walk meets, and words the diagnostics.

use std::ops::RangeInclusive;

use retrocc_source::{Diagnostic, Diagnostics, Span};

use super::state::Owner;
use crate::platform::Platform;

/// How far the console's rate may be from the one that is asked for.
const BAUD_TOLERANCE_PERCENT: u64 = 3;
const USUAL_BAUD_RATES: [u32; 9] = [115_200, 57_600, 38_400, 19_200, 9600, 4800, 2400, 1200, 300];

/// The setting of a timer that counts every cycle, as it does for `cnt`.
const FREE_RUNNING: i32 = 0;

/// A mask with more runs of ones than this is a pattern, and names no pins.
const MOST_RUNS: usize = 3;

/// A place in the user's source.
#[derive(Clone, Copy)]
pub struct Site {
    pub span: Span,
    /// The call that gave a constant to the method around it.
    pub caller: Option<Span>,
    /// Whether every way through the program comes by here.
    pub is_sure: bool,
}

/// A user of a timer, or the like.
pub struct Claim {
    /// Such as `timer 1`.
    pub what: String,
    pub setting: i32,
    pub owner: Option<Owner>,
    pub site: Site,
}

/// The pins that a statement drives.
pub enum Pins {
    /// By number.
    Named(RangeInclusive<u8>),
    /// By the ones of a value for the whole register.
    Mask(u32),
}

pub struct Findings<'a> {
    platform: &'a Platform,
    pub clock_hz: u32,
    claims: Vec<Claim>,
    /// The claim of `cnt`, which holds from the start.
    clock: Option<Claim>,
    /// Each pin is reported once: bit n is pin n.
    reported_pins: u32,
    found: Vec<Diagnostic>,
    first_baud: Option<u32>,
}

/// What the walk has learnt.
#[derive(Default)]
pub struct Found {
    pub diagnostics: Vec<Diagnostic>,
    /// The first constant rate that the program gives its console.
    pub console_baud: Option<u32>,
}

/// The runs of ones in a mask.
fn runs(mask: u32) -> Vec<RangeInclusive<u8>> {
    let pins: Vec<u8> = (0..32).filter(|pin| mask >> pin & 1 == 1).collect();
    pins.chunk_by(|&pin, &next| pin + 1 == next).map(|run| run[0]..=run[run.len() - 1]).collect()
}

/// What follows the first line of an object's message is advice.
fn with_advice(make: fn(Span, String) -> Diagnostic, span: Span, text: &str) -> Diagnostic {
    let mut lines = text.lines();
    let diagnostic = make(span, lines.next().unwrap_or_default().to_owned());
    lines.fold(diagnostic, Diagnostic::help)
}

impl<'a> Findings<'a> {
    pub fn new(platform: &'a Platform, clock_hz: u32) -> Findings<'a> {
        let (claims, found) = (Vec::new(), Vec::new());
        Findings {
            platform,
            clock_hz,
            claims,
            clock: None,
            reported_pins: 0,
            found,
            first_baud: None,
        }
    }

    pub fn finish(self) -> Found {
        Found { diagnostics: self.found, console_baud: self.first_baud }
    }

    fn report(&mut self, site: Site, mut diagnostic: Diagnostic) {
        let is_same = |it: &Diagnostic| it.span == site.span && it.message == diagnostic.message;
        if self.found.len() < Diagnostics::LIMIT && !self.found.iter().any(is_same) {
            if let Some(caller) = site.caller {
                diagnostic = diagnostic.label(caller, "when it is called from here");
            }
            self.found.push(diagnostic);
        }
    }

    pub fn refuse(&mut self, site: Site, text: &str) {
        self.report(site, with_advice(Diagnostic::error, site.span, text));
    }

    pub fn warn(&mut self, site: Site, text: &str) {
        self.report(site, with_advice(Diagnostic::warning, site.span, text));
    }

    pub fn claim_for_clock(&mut self, timer: u8, span: Span) {
        let site = Site { span, caller: None, is_sure: true };
        let what = format!("timer {timer}");
        self.clock = Some(Claim { what, setting: FREE_RUNNING, owner: None, site });
    }

    /// An object may change its own setting. Two users that need not both run get only a warning.
    pub fn claim(&mut self, claim: Claim) {
        self.claims.retain(|earlier| earlier.what != claim.what || earlier.owner != claim.owner);
        let clashes = |other: &&Claim| other.what == claim.what && other.setting != claim.setting;
        let Claim { what, site, .. } = &claim;
        let clash = if let Some(clock) = self.clock.iter().find(clashes) {
            let error = Diagnostic::error(site.span, format!("this needs {what}, which `cnt` has"));
            let error = error.label(clock.site.span, "this uses `cnt`");
            Some(error.help("choose a pin that belongs to another timer"))
        } else {
            self.claims.iter().find(clashes).map(|other| {
                let message = format!("this needs {what}, which is in use with another setting");
                let is_sure = site.is_sure && other.site.is_sure;
                let make = if is_sure { Diagnostic::error } else { Diagnostic::warning };
                make(site.span, message)
                    .label(
                        other.site.caller.unwrap_or(other.site.span),
                        format!("this takes {what}"),
                    )
                    .help("give both the same rate, choose another pin, or stop the other first")
            })
        };
        if let Some(clash) = clash {
            self.report(*site, clash);
        }
        self.claims.push(claim);
    }

    /// Whatever may have been given up counts as free.
    pub fn release(&mut self, kind: &str, number: Option<i32>, owner: Option<Owner>) {
        let is_meant = |claim: &Claim| match number {
            Some(number) => claim.what == format!("{kind} {number}"),
            None => claim.what.starts_with(kind),
        };
        self.claims.retain(|claim| !(is_meant(claim) && (owner.is_none() || owner == claim.owner)));
    }

    /// A write to the whole register or to whole ports may well cover pins that are not there, so
    /// it is wrong only where a run of its pins has none that is.
    pub fn drive(&mut self, site: Site, pins: Pins) {
        let groups = match pins {
            Pins::Named(pins) if pins.start() % 8 == 0 && pins.len() % 8 == 0 => vec![pins],
            Pins::Named(pins) => pins.map(|pin| pin..=pin).collect(),
            Pins::Mask(mask) => {
                Some(runs(mask)).filter(|it| it.len() <= MOST_RUNS).unwrap_or_default()
            }
        };
        let Platform { chip, target, .. } = self.platform;
        let is_driven = |pin: &u8| chip.why_not_driven(*pin).is_none();
        let Some(bad) = groups.into_iter().find(|group| !group.clone().any(|pin| is_driven(&pin)))
        else {
            return;
        };
        let pin = *bad.start();
        if self.reported_pins >> pin & 1 == 1 {
            return;
        }
        self.reported_pins |= 1 << pin;
        let usable = runs((0..32).filter(is_driven).fold(0, |mask, pin| mask | 1 << pin));
        let listed = usable.iter().map(|run| match run.len() {
            1 => run.start().to_string(),
            _ => format!("{} to {}", run.start(), run.end()),
        });
        let reason = chip.why_not_driven(pin).unwrap_or_default();
        let message = format!("pin {pin} cannot be driven on {}: {reason}", target.name);
        let advice = format!("choose one of the pins {}", listed.collect::<Vec<_>>().join(", "));
        self.report(site, Diagnostic::warning(site.span, message).help(advice));
    }

    pub fn set_baud(&mut self, site: Site, baud: i32) {
        if baud > 0 {
            self.first_baud.get_or_insert(baud as u32);
        }
        let (chip, clock_hz) = (&self.platform.chip, self.clock_hz);
        let missed = |baud: u32| {
            let nearest = chip.nearest_baud(baud, clock_hz)?;
            let error = 100 * u64::from(nearest.abs_diff(baud));
            (error > BAUD_TOLERANCE_PERCENT * u64::from(baud)).then_some(nearest)
        };
        let message = if baud <= 0 {
            format!("the console cannot run at {baud} baud")
        } else if let Some(nearest) = missed(baud as u32) {
            format!("at {clock_hz} Hz the console comes no nearer to {baud} baud than {nearest}")
        } else {
            return;
        };
        let usual = USUAL_BAUD_RATES.into_iter().filter(|&rate| missed(rate).is_none());
        let advice = match usual.min_by_key(|rate| rate.abs_diff(baud.max(0) as u32)) {
            Some(rate) => format!("choose a rate such as {rate}, or another clock"),
            None => "choose another clock".to_owned(),
        };
        self.report(site, Diagnostic::warning(site.span, message).help(advice));
    }
}
