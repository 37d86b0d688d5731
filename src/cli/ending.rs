//! What is said of a run: its findings, its displays, where it stopped, and the summary.

use std::io::{self, IsTerminal};

use retrocc_machine::{Finding, Status};
use retrocc_source::{Diagnostic, Diagnostics, Span};

use super::exit::Exit;
use super::{pictures, terminal};
use crate::run::describe;
use crate::{Build, Located, Report};

/// The limit of a run that has none: years on any chip. Only a program that waits for ever gets there.
pub const FOR_EVER: u64 = 1 << 56;

pub fn as_warning(
    build: &Build,
    Located { item: finding, place, calls, rival }: &Located<Finding>,
) -> Diagnostic {
    let span = place.as_ref().map_or(Span::NONE, |place| place.span);
    let time = terminal::duration(finding.time.as_secs_f64());
    let mut note = format!("{}, after {time}", finding.kind.name());
    if let Some(site) = finding.site {
        note += &format!(", in {} {}", build.chip.core_name(), site.core);
        if place.is_none() {
            note += &format!(" at address {:#06x}", site.address);
        }
    }
    let mut warning = Diagnostic::warning(span, &finding.message).note(note);
    if let Some(rival) = rival.as_ref().filter(|rival| rival.span != span) {
        warning = warning.label(rival.span, "the other changes it here");
    }
    for (callee, place) in calls {
        warning = warning.note(format!("in `{callee}`, called at {place}"));
    }
    finding.help.iter().fold(warning, Diagnostic::help)
}

pub fn show_findings(build: &Build, findings: &[Located<Finding>]) {
    let mut diagnostics = Diagnostics::default();
    diagnostics.extend(findings.iter().map(|finding| as_warning(build, finding)));
    terminal::show_diagnostics(&diagnostics, &build.sources);
}

/// The first `shown` findings have been shown while the program ran.
pub fn summarize(build: &Build, report: &Report, shown: usize) -> Exit {
    let mut findings = report.findings[shown..].to_vec();
    if let Status::Fault(fault) = &report.status {
        findings.retain(|finding| finding.item.message != fault.message);
    }
    show_findings(build, &findings);
    if io::stderr().is_terminal() {
        for (name, picture) in &report.pictures {
            terminal::say(pictures::draw(name, picture, terminal::has_color()));
        }
    }
    for line in whereabouts(build, report) {
        terminal::say(line);
    }
    let (ending, exit) = match &report.status {
        Status::Halted => ("halted", Exit::Done),
        Status::CycleLimit => ("stopped", Exit::Done),
        Status::Fault(fault) => {
            let span = report.fault_place.as_ref().map_or(Span::NONE, |place| place.span);
            let mut diagnostics = Diagnostics::default();
            diagnostics.push(Diagnostic::error(span, &fault.message));
            terminal::show_diagnostics(&diagnostics, &build.sources);
            ("faulted", Exit::Faulted)
        }
    };
    let (cycles, time) = (terminal::grouped(report.cycles), terminal::duration(report.seconds()));
    let when = if report.cycles >= FOR_EVER {
        "while it waits for something that cannot come".to_owned()
    } else {
        format!("after {cycles} cycles ({time})")
    };
    terminal::say(format!("{}: {ending} {when}; {}", report.target, terminal::usage(build)));
    exit
}

/// A line for each cog or task that had not ended.
pub fn whereabouts(build: &Build, report: &Report) -> Vec<String> {
    let mut lines = Vec::new();
    for Located { item: core, place, .. } in &report.cores {
        let what = describe(build, core);
        lines.push(match place {
            Some(place) => {
                let (_, text) = build.sources.line_of(place.span).unwrap_or_default();
                format!("{what}, at {place}: {}", terminal::excerpt(text))
            }
            None if build.output.files.is_empty() => {
                format!("{what}, at address {:#06x}", core.site.address)
            }
            None => format!("{what}, in code that retrocc has added"),
        });
    }
    lines
}
