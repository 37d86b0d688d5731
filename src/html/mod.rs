//! The page of `retrocc compare --html`: one file that works offline.
//!
//! Everything that comes from a program goes in as JSON, and the script only ever sets it as text.
//! `script/types.js` describes that data.

mod details;
mod sources;

use serde_json::{Value, json};

use crate::compare::Comparison;
use crate::registry::Registry;
use sources::SourceList;

/// Each comes after those whose constants and classes it needs as it is loaded.
const MODULES: [&str; 15] = [
    include_str!("script/dom.js"),
    include_str!("script/format.js"),
    include_str!("script/data.js"),
    include_str!("script/summary.js"),
    include_str!("script/highlight.js"),
    include_str!("script/listing.js"),
    include_str!("script/panes.js"),
    include_str!("script/hottest.js"),
    include_str!("script/output.js"),
    include_str!("script/wave.js"),
    include_str!("script/analyzer.js"),
    include_str!("script/program.js"),
    include_str!("script/place.js"),
    include_str!("script/follow.js"),
    include_str!("script/main.js"),
];

/// What `compare --watch` adds to a page.
pub struct Watch {
    /// Digits that differ for each build. An open page loads itself anew when it finds others in its
    /// file, and stops looking if there are none.
    pub version: Option<String>,
    /// Why the latest build failed. The figures are then those of an earlier one.
    pub problem: Option<String>,
}

pub fn page(registry: &Registry, comparisons: &[Comparison], watch: Option<&Watch>) -> String {
    let mut data = String::new();
    let mut programs = Vec::new();
    for (number, comparison) in comparisons.iter().enumerate() {
        programs.push(program(registry, comparison, number, &mut data));
    }
    let problem = watch.and_then(|watch| watch.problem.as_ref());
    data += &element("summary", &json!({"programs": programs, "problem": problem}));

    let version = watch.and_then(|watch| watch.version.as_deref()).unwrap_or_default();
    let (before, after) = include_str!("page.html").split_once("DATA").unwrap_or_default();
    let before = before
        .replace("VERSION", version)
        .replace("STYLE", include_str!("page.css"))
        .replace("PROBE", include_str!("script/probe.js"));
    before + &data + &after.replace("SCRIPT", &script())
}

/// A page on the disk cannot import, so the modules become one.
fn script() -> String {
    let lines = MODULES.iter().flat_map(|module| module.lines());
    lines.filter(|line| !line.starts_with("import ")).flat_map(|line| [line, "\n"]).collect()
}

/// Without `<`, nothing in the data can end its element or open a comment.
fn element(id: &str, data: &Value) -> String {
    let json = data.to_string().replace('<', "\\u003c");
    format!("<script type=\"application/json\" id=\"{id}\">{json}</script>\n")
}

/// Gives what the table needs. The rest of each run goes to `data`, in an element of its own, so
/// that the page reads only what it shows.
fn program(
    registry: &Registry,
    comparison: &Comparison,
    number: usize,
    data: &mut String,
) -> Value {
    let mut sources = SourceList::new(registry);
    let mut runs = Vec::new();
    for row in &comparison.rows {
        let mut run = row.to_json();
        if let Some(measured) = row.measured() {
            let id = format!("details-{number}-{}", runs.len());
            *data += &element(&id, &details::of(measured, &mut sources));
            run["details"] = json!(id);
            run["backend"] = json!(measured.build.target.backend);
            run["core_name"] = json!(measured.build.chip.core_name());
            run["variables"] = Value::Null;
            run["console"] = Value::Null;
        }
        runs.push(run);
    }
    let (name, causes) = (&comparison.name, comparison.causes_to_json());
    json!({"name": name, "sources": sources.to_json(), "runs": runs, "causes": causes})
}
