//! What the page shows of one run below its table: code, costs, pins, parts and the console.

use std::collections::BTreeMap;
use std::path::Path;

use retrocc_machine::Picture;
use retrocc_source::{FileId, Span};
use serde_json::{Value, json};

use super::sources::SourceList;
use crate::compare::Measurement;
use crate::inspect::{Cost, Costs, Level, panes};
use crate::paths::file_name;

/// The most changes of one pin, and the most bytes of console output, that the page holds.
const CHANGE_LIMIT: usize = 50_000;
const CONSOLE_LIMIT: usize = 100_000;
/// The most lines that are listed for their work.
const BUSY_LINES: usize = 20;

pub fn of<'a>(measured: &'a Measurement, sources: &mut SourceList<'a>) -> Value {
    let Measurement { build, recording, report, console, .. } = measured;
    let panes = panes(build);
    let with_code = panes.iter().flat_map(|pane| &pane.lines).map(|line| line.span.file).collect();
    let numbers = sources.add(build, &with_code);
    let key = |file: FileId, line: usize| Some(format!("{}:{line}", numbers.get(&file)?));
    let key_of = |span: Span| key(span.file, build.sources.line_of(span)?.0);

    let mut code: Vec<Value> = Vec::new();
    let mut index_at_address: BTreeMap<u32, usize> = BTreeMap::new();
    for pane in &panes {
        if panes.len() > 1 {
            code.push(json!([format!("── {} ──", file_name(Path::new(&pane.name))), null, 0, 0]));
        }
        for line in &pane.lines {
            let mut cost = Cost::default();
            for placement in &line.placements {
                cost.add(recording.cost_of(placement));
                index_at_address.insert(placement.address, code.len());
            }
            code.push(json!([line.text, key_of(line.span), cost.work, cost.waiting]));
        }
    }

    let costs = Costs::new(build, recording, report.cycles);
    let figures =
        |cost: &Cost| json!({"bytes": cost.bytes, "work": cost.work, "waiting": cost.waiting});
    let lines = costs.lines.iter();
    let lines = lines.filter_map(|(&(file, line), cost)| Some((key(file, line)?, figures(cost))));
    let functions = costs.functions.iter().map(|(function, cost)| {
        let mut entry = figures(cost);
        let start = costs.entries.get(function).and_then(|it| index_at_address.get(&it.address));
        (entry["title"], entry["start"]) = (json!(function.title(build)), json!(start));
        entry
    });
    let hottest = costs.hottest_lines(BUSY_LINES).into_iter();
    let hottest = hottest.filter_map(|((file, line), _)| key(file, line));
    let waves = recording.waves(&measured.setup);
    json!({
        "code": code,
        "syntax": panes.first().and_then(|pane| sources.syntax(Path::new(&pane.name), build)),
        "total": figures(&costs.total),
        "lines": lines.collect::<Value>(),
        "hottest": hottest.collect::<Value>(),
        "functions": functions.collect::<Value>(),
        "waves": waves.iter().map(|(&pin, changes)| wave(pin, changes, measured)).collect::<Value>(),
        "console": String::from_utf8_lossy(&console[..console.len().min(CONSOLE_LIMIT)]),
        "console_left_out": console.len().saturating_sub(CONSOLE_LIMIT),
        "pictures": report.pictures.iter().map(picture).collect::<Value>(),
    })
}

fn wave(
    pin: u8,
    changes: &[(u64, Level)],
    Measurement { recording, report, .. }: &Measurement,
) -> Value {
    let end_of_recording = recording.changes.last().filter(|_| recording.is_cut_short);
    let cut_at = changes.get(CHANGE_LIMIT).map(|it| it.0).or(end_of_recording.map(|it| it.0));
    let (mut gaps, mut levels, mut before) = (Vec::new(), String::new(), 0);
    for &(cycle, level) in changes.iter().take(CHANGE_LIMIT).filter(|it| it.0 <= report.cycles) {
        gaps.push(cycle.saturating_sub(before));
        levels.push(level.map_or('z', |is_high| if is_high { '1' } else { '0' }));
        before = before.max(cycle);
    }
    json!({"pin": pin, "gaps": gaps, "levels": levels, "cut_at": cut_at})
}

fn picture((name, picture): &(String, Picture)) -> Value {
    match picture {
        Picture::Text(lines) => json!({"name": name, "text": lines}),
        Picture::Pixels(rows) => {
            let digits = |row: &Vec<bool>| -> String {
                row.iter().map(|&is_on| if is_on { '1' } else { '0' }).collect()
            };
            json!({"name": name, "pixels": rows.iter().map(digits).collect::<Value>()})
        }
        Picture::Lights(lights) => json!({"name": name, "lights": lights}),
        _ => json!({"name": name}),
    }
}
