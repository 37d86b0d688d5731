//! The page of `retrocc compare --html`: one file that works offline.
//!
//! Everything that comes from a program goes in as JSON, and the script only ever sets it as text.

use std::collections::BTreeMap;
use std::path::Path;

use retrocc_machine::Picture;
use retrocc_source::{FileId, Span};
use serde_json::{Value, json};

use crate::compare::{Comparison, Measurement, Row};
use crate::inspect::{Costs, Level, panes};

/// The most changes of one pin, and the most bytes of console output, that the page holds.
const CHANGE_LIMIT: usize = 2000;
const CONSOLE_LIMIT: usize = 20_000;

pub fn page(comparisons: &[Comparison]) -> String {
    // Without `<`, nothing in the data can end its element or open a comment.
    let data =
        comparisons.iter().map(program).collect::<Value>().to_string().replace('<', "\\u003c");
    let (before, after) = include_str!("page.html").split_once("DATA").unwrap_or_default();
    [
        &before.replace("STYLE", include_str!("page.css")),
        &data,
        &after.replace("SCRIPT", include_str!("page.js")),
    ]
    .map(String::as_str)
    .concat()
}

/// The user's source files, which the builds of one program know under different ids.
#[derive(Default)]
struct SourceList<'a> {
    files: Vec<(&'a Path, &'a str)>,
}

impl<'a> SourceList<'a> {
    fn numbers(&mut self, measured: &'a Measurement) -> BTreeMap<FileId, usize> {
        let is_users = |path: &Path| measured.build.inputs.iter().any(|input| input == path);
        let mut number = |path: &'a Path, text: &'a str| {
            self.files.iter().position(|&(known, _)| known == path).unwrap_or_else(|| {
                self.files.push((path, text));
                self.files.len() - 1
            })
        };
        let files = measured.build.sources.iter().filter(|(_, file)| is_users(file.path()));
        files.map(|(id, file)| (id, number(file.path(), file.text()))).collect()
    }
}

fn program(comparison: &Comparison) -> Value {
    let mut sources = SourceList::default();
    let runs: Value = comparison.rows.iter().map(|row| run(row, &mut sources)).collect();
    let source = |(path, text): &(&Path, &str)| {
        let lines: Value = text.lines().collect();
        json!({"name": path.to_string_lossy(), "lines": lines})
    };
    let sources: Value = sources.files.iter().map(source).collect();
    json!({"name": comparison.name, "sources": sources, "runs": runs, "causes": comparison.causes_to_json()})
}

fn run<'a>(row: &'a Row, sources: &mut SourceList<'a>) -> Value {
    let mut run = row.to_json();
    let Ok((measured, _)) = &row.outcome else { return run };
    let Measurement { build, recording, report, .. } = measured;
    let numbers = sources.numbers(measured);
    let key = |file: FileId, line: usize| Some(format!("{}:{line}", numbers.get(&file)?));
    let key_of = |span: Span| key(span.file, build.sources.line_of(span)?.0);
    let costs = Costs::new(build, recording, report.cycles);

    let pane = |pane: crate::inspect::Pane<'_>| {
        let lines = pane.lines.iter().map(|line| {
            let cycles: u64 =
                line.placements.iter().map(|placement| recording.cost_of(placement).cycles).sum();
            json!([line.text, key_of(line.span), cycles])
        });
        json!({"name": pane.name, "lines": lines.collect::<Value>()})
    };
    let wave = |(pin, changes): (u8, Vec<(u64, Level)>)| {
        let end = changes.get(CHANGE_LIMIT).map_or(report.cycles, |&(cycle, _)| cycle);
        json!({"pin": pin, "end": end, "changes": changes[..changes.len().min(CHANGE_LIMIT)]})
    };
    let lines = costs.lines.iter().filter_map(|(&(file, line), cost)| {
        Some((key(file, line)?, json!([cost.bytes, cost.cycles])))
    });
    run["backend"] = json!(build.target.backend);
    run["total"] = json!(costs.total);
    run["lines"] = lines.collect();
    run["functions"] =
        costs.functions.iter().map(|(name, cost)| json!([name, cost.bytes, cost.cycles])).collect();
    run["panes"] = panes(build).into_iter().map(pane).collect();
    run["waves"] = recording.waves(&measured.setup).into_iter().map(wave).collect();
    run["console"] = json!(String::from_utf8_lossy(
        &measured.console[..measured.console.len().min(CONSOLE_LIMIT)]
    ));
    run["pictures"] = report.pictures.iter().map(picture).collect();
    run["variables"] = Value::Null;
    run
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
