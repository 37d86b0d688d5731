//! The table that `retrocc compare` prints, with its notes, findings and causes.

use retrocc_machine::Finding;

use crate::Located;
use crate::cli::table::Table;
use crate::cli::terminal::{duration, grouped};
use crate::compare::{Comparison, Figure, Measurement, Row};

/// Those of [`Figure::ALL`]. The space stands above the marks.
const HEADINGS: [&str; 6] =
    ["code bytes ", "RAM bytes ", "cycles ", "time ", "work cycles ", "work time "];

pub fn summary(comparisons: &[Comparison], names_levels: bool) -> String {
    let names_files = comparisons.len() > 1;
    let mut headings: Vec<&str> = Vec::new();
    headings.extend(names_files.then_some("program"));
    headings.push("target");
    headings.extend(names_levels.then_some("level"));
    let numbers = headings.len()..headings.len() + HEADINGS.len();
    headings.extend(HEADINGS);
    headings.push("against the interpreter");

    let mut table = Table::new(&headings, numbers);
    for comparison in comparisons {
        for row in &comparison.rows {
            let mut keys: Vec<String> = Vec::new();
            keys.extend(names_files.then(|| comparison.name.clone()));
            keys.push(row.target.clone());
            keys.extend(row.level.map(|level| format!("-O{}", level.name())));
            table.add(keys.into_iter().chain(cells(row)));
        }
    }
    let rows: Vec<&Row> = comparisons.iter().flat_map(|comparison| &comparison.rows).collect();
    format!("{table}{}{}{}", notes(&rows), findings(&rows), causes(comparisons))
}

fn cells(row: &Row) -> Vec<String> {
    let Some(measured) = row.measured() else { return vec![row.reason()] };
    let findings = match measured.report.findings.len() {
        0 => String::new(),
        1 => " (1 finding)".to_owned(),
        count => format!(" ({count} findings)"),
    };
    let figures = Figure::ALL.map(|figure| cell(row, measured, figure));
    figures.into_iter().chain([row.reason() + &findings]).collect()
}

fn cell(row: &Row, measured: &Measurement, figure: Figure) -> String {
    let amount =
        |value: f64| if figure.is_time() { duration(value) } else { grouped(value as u64) };
    let value = figure.of(measured);
    let mut text = amount(value);
    match figure {
        Figure::Time if measured.was_stopped() => text.insert(0, '*'),
        Figure::WorkCycles | Figure::WorkTime if measured.recording.cores > 1 => {
            text.insert(0, 'Σ')
        }
        _ => {}
    }
    if let Some(room @ 1..) = figure.capacity(measured) {
        text += &format!(" {:>6}", format!("({}%)", (100 * value as u64).div_ceil(room.into())));
    }
    if !measured.is_on_chip() {
        text = format!("[{text}]");
    }
    if let Some(&change) = row.changes.get(&figure) {
        text += &format!(" {}{}", if change < 0.0 { '-' } else { '+' }, amount(change.abs()));
    }
    text + if row.best.contains(&figure) { "<" } else { " " }
}

/// What the marks in the table mean.
fn notes(rows: &[&Row]) -> String {
    let any =
        |holds: fn(&Measurement) -> bool| rows.iter().filter_map(|it| it.measured()).any(holds);
    let notes = [
        (
            rows.iter().any(|row| !row.best.is_empty()),
            "< The least among the chips that neither fault nor differ.",
        ),
        (
            any(Measurement::was_stopped),
            "* Stopped at the limit, which --time or --max-cycles sets.",
        ),
        (any(|it| it.recording.cores > 1), "Σ Summed over several cogs or tasks."),
        (any(|it| !it.is_on_chip()), "[] The interpreter is no chip: these figures are made up."),
        (
            true,
            "Work leaves out waiting and polling. RAM includes an AVR's stack and a Propeller's code.",
        ),
    ];
    notes.iter().filter(|(applies, _)| *applies).map(|(_, note)| format!("{note}\n")).collect()
}

/// A line for each finding of each row.
fn findings(rows: &[&Row]) -> String {
    let mut text = String::new();
    for row in rows {
        let level = row.level.map(|level| format!(" -O{}", level.name())).unwrap_or_default();
        for finding in row.measured().iter().flat_map(|measured| &measured.report.findings) {
            text += &format!("  {}{level}: {}\n", row.target, in_one_line(finding));
        }
    }
    if text.is_empty() { text } else { format!("\nFindings:\n{text}") }
}

/// A line for each finding of each checked run.
fn causes(comparisons: &[Comparison]) -> String {
    let mut text = String::new();
    for finding in comparisons.iter().flat_map(|comparison| &comparison.causes).flatten() {
        text += &format!("  {}\n", in_one_line(finding));
    }
    if text.is_empty() { text } else { format!("\nLikely causes, from `run --check`:\n{text}") }
}

fn in_one_line(Located { item, place, .. }: &Located<Finding>) -> String {
    let place = place.as_ref().map(|place| format!(" at {place}")).unwrap_or_default();
    format!("{}{place}: {}", item.kind.name(), item.message.replace(char::is_control, " "))
}
