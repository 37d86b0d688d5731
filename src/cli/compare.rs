//! `retrocc compare`

use std::path::PathBuf;

use retrocc_machine::{Finding, Status};
use serde_json::{Value, json};

use super::arguments::CompareArguments;
use super::disk::Disk;
use super::exit::{Exit, Outcome};
use super::outputs::{Outputs, is_standard_output};
use super::table::Table;
use super::terminal;
use super::world::ChipArguments;
use crate::compare::{Comparison, Conditions, Row, Verdict, refusal};
use crate::paths::read_input;
use crate::{Build, Compiler, Failure, Level, Located, Options, html, report};

pub fn compare(compiler: &Compiler, arguments: &CompareArguments) -> Outcome {
    let prints_page = arguments.html.as_deref().is_some_and(is_standard_output);
    if prints_page && arguments.json {
        let message = "--json and --html - both write the standard output: give --html a file";
        return Err(Failure::Usage(message.to_owned()));
    }
    let platforms = &compiler.registry.platforms;
    let all = || platforms.principal_names().into_iter().map(str::to_owned).collect();
    let targets: Vec<String> =
        if arguments.targets.is_empty() { all() } else { arguments.targets.clone() };
    targets.iter().try_for_each(|name| platforms.find(name, &Disk).map(drop))?;
    arguments.files.iter().try_for_each(|path| read_input(&Disk, path).map(drop))?;
    let mut levels: Vec<Option<Level>> = arguments.levels.iter().copied().map(Some).collect();
    if levels.is_empty() {
        levels.push(None);
    }
    let variants: Vec<Options> = targets
        .iter()
        .flat_map(|target| {
            levels.iter().map(|&level| arguments.source.options(Some(target.clone()), level))
        })
        .collect();
    let input = super::world::typed(&arguments.input);
    let world = |build: &Build| arguments.world.world(&ChipArguments::default(), compiler, build);
    let limit = |clock_hz: u32| arguments.world.limit(clock_hz);
    let conditions = Conditions {
        world: &world,
        limit: &limit,
        input: &input,
        is_recorded: arguments.html.is_some(),
    };

    let mut comparisons: Vec<Comparison> = Vec::new();
    for path in &arguments.files {
        let mut comparison = compiler.compare(path, &variants, &conditions, &Disk);
        match comparison.rows.iter().find_map(|row| row.outcome.as_ref().ok()) {
            Some((measured, _)) => {
                terminal::show_diagnostics(&measured.build.warnings, &measured.build.sources)
            }
            // No target takes it, so it is the program that is at fault.
            None => return comparison.rows.swap_remove(0).outcome.map(|_| Exit::Done),
        }
        comparisons.push(comparison);
    }
    let rows = || comparisons.iter().flat_map(|comparison| &comparison.rows);
    if let Some(path) = &arguments.html {
        let inputs: Vec<PathBuf> = rows()
            .flat_map(|row| &row.outcome)
            .flat_map(|(measured, _)| [&measured.build.inputs[..], &measured.part_files].concat())
            .collect();
        let mut outputs = Outputs::sparing(&inputs);
        outputs.add(path.clone(), html::page(&comparisons));
        outputs.write()?;
    }
    if arguments.json {
        terminal::print(to_json(&comparisons).as_bytes())?;
    } else if prints_page {
        terminal::say(table(&comparisons, arguments).trim_end());
    } else {
        terminal::print(table(&comparisons, arguments).as_bytes())?;
    }
    let disagrees = rows().any(|row| matches!(row.outcome, Ok((_, Verdict::Differs(_)))));
    Ok(if disagrees { Exit::Disagreement } else { Exit::Done })
}

fn to_json(comparisons: &[Comparison]) -> String {
    let program = |comparison: &Comparison| {
        let rows: Value = comparison.rows.iter().map(Row::to_json).collect();
        json!({"file": comparison.name, "rows": rows, "causes": comparison.causes_to_json()})
    };
    format!(
        "{:#}\n",
        json!({"format": report::FORMAT, "programs": comparisons.iter().map(program).collect::<Value>()})
    )
}

fn table(comparisons: &[Comparison], arguments: &CompareArguments) -> String {
    let (names_files, names_levels) = (comparisons.len() > 1, !arguments.levels.is_empty());
    let keys: Vec<&str> = [("program", names_files), ("target", true), ("level", names_levels)]
        .into_iter()
        .filter(|&(_, is_shown)| is_shown)
        .map(|(key, _)| key)
        .collect();
    let headings =
        [&keys[..], &["code bytes", "RAM bytes", "cycles", "time", "against the interpreter"]]
            .concat();
    let mut table = Table::new(&headings, keys.len()..keys.len() + 4);
    let mut was_stopped = false;
    for comparison in comparisons {
        for row in &comparison.rows {
            let mut keys = Vec::new();
            if names_files {
                keys.push(comparison.name.clone());
            }
            keys.push(row.target.clone());
            if let Some(level) = row.level {
                keys.push(format!("-O{}", level.name()));
            }
            table.add(keys.into_iter().chain(cells(row)));
            was_stopped |= row
                .outcome
                .as_ref()
                .is_ok_and(|(measured, _)| measured.report.status == Status::CycleLimit);
        }
    }
    let note = if was_stopped {
        "* Stopped at the limit, which --time or --max-cycles sets.\n"
    } else {
        ""
    };
    format!("{table}{note}{}{}", findings(comparisons), causes(comparisons))
}

/// A line for each finding of each row.
fn findings(comparisons: &[Comparison]) -> String {
    let mut text = String::new();
    for row in comparisons.iter().flat_map(|comparison| &comparison.rows) {
        let Ok((measured, _)) = &row.outcome else { continue };
        let level = row.level.map(|level| format!(" -O{}", level.name())).unwrap_or_default();
        for finding in &measured.report.findings {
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

fn cells(row: &Row) -> Vec<String> {
    let (measured, verdict) = match &row.outcome {
        Ok(outcome) => outcome,
        Err(failure) => return vec![refusal(failure)],
    };
    let report = &measured.report;
    let capacity = measured.capacity();
    let size = |bytes: u32, room: Option<u32>| match room {
        Some(room @ 1..) => format!(
            "{} {:>6}",
            terminal::grouped(bytes),
            format!("({}%)", (100 * bytes).div_ceil(room))
        ),
        _ => format!("{} {:>6}", terminal::grouped(bytes), ""),
    };
    let mark = if report.status == Status::CycleLimit { "*" } else { "" };
    let time = format!("{mark}{}", terminal::duration(report.seconds()));
    let findings = match report.findings.len() {
        0 => String::new(),
        1 => " (1 finding)".to_owned(),
        count => format!(" ({count} findings)"),
    };
    vec![
        size(report.code_bytes, capacity.map(|room| room.code_bytes)),
        size(report.data_bytes, capacity.map(|room| room.data_bytes)),
        terminal::grouped(report.cycles),
        time,
        row.reason(verdict) + &findings,
    ]
}
