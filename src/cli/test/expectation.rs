//! What a case expects, and a line for each way in which a build or a run falls short of that.

use std::path::Path;

use retrocc_machine::Status;
use retrocc_source::{Diagnostic, Diagnostics, Severity, Sources, closest};
use serde_json::{Map, Value};

use crate::Report;
use crate::paths::file_name;

/// The most characters of a value that a failure shows.
const LONGEST_VALUE: usize = 160;
/// How much of what agrees is shown before the place where two texts part.
const CONTEXT: usize = 30;

pub struct Expectation {
    pub status: Option<&'static str>,
    pub stdout: Option<String>,
    pub stdout_starts: String,
    pub variables: Map<String, Value>,
    pub pins: Map<String, Value>,
    /// The entries of parts, by their names.
    pub shows: Vec<(String, Map<String, Value>)>,
    pub findings: Vec<ExpectedFinding>,
    pub is_quiet: bool,
    pub error: Option<ExpectedMessage>,
    pub warning: Option<ExpectedMessage>,
    pub image_sha256: Option<String>,
    pub chip_cycles: Option<u64>,
}

pub struct ExpectedMessage {
    pub file: Option<String>,
    pub line: Option<usize>,
    pub mentions: String,
}

pub struct ExpectedFinding {
    pub kind: &'static str,
    pub place: ExpectedMessage,
}

/// An error, a warning or a finding, as a case sees it.
pub struct Message {
    /// The file names and lines that it points at.
    places: Vec<(String, usize)>,
    headline: String,
    /// All of its words.
    text: String,
}

impl Message {
    pub fn all(severity: Severity, diagnostics: &Diagnostics, sources: &Sources) -> Vec<Message> {
        let chosen = diagnostics.iter().filter(|diagnostic| diagnostic.severity == severity);
        chosen.map(|diagnostic| Message::of(diagnostic, sources)).collect()
    }

    pub fn of(diagnostic: &Diagnostic, sources: &Sources) -> Message {
        let mut places = Vec::new();
        for span in [diagnostic.span].into_iter().chain(diagnostic.labels.iter().map(|it| it.span))
        {
            if let Some((line, _)) = sources.line_of(span) {
                places.push((file_name(sources[span.file].path()), line));
            }
        }
        let labels = diagnostic.labels.iter().map(|label| &label.message);
        let words: Vec<&str> = [&diagnostic.message]
            .into_iter()
            .chain(labels)
            .chain(&diagnostic.notes)
            .map(String::as_str)
            .collect();
        Message {
            places,
            headline: diagnostic.message.clone(),
            text: words.join("\n").to_lowercase(),
        }
    }
}

impl std::fmt::Display for Message {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.places.first() {
            Some((file, line)) => write!(out, "\"{}\" at {file}:{line}", self.headline),
            None => write!(out, "\"{}\"", self.headline),
        }
    }
}

impl ExpectedMessage {
    /// The failure, unless one of `messages` is this one. `what` is as in "an error".
    pub fn check(&self, what: &str, program: &Path, messages: &[Message]) -> Option<String> {
        let file = file_name(self.file.as_deref().map_or(program, Path::new));
        let is_there = |(other, line): &(String, usize)| {
            *other == file && self.line.is_none_or(|wanted| wanted == *line)
        };
        let is_it = |message: &Message| {
            (self.line.is_none() && self.file.is_none() || message.places.iter().any(is_there))
                && message.text.contains(&self.mentions.to_lowercase())
        };
        if messages.iter().any(is_it) {
            return None;
        }
        let mut wanted = what.to_owned();
        if let Some(line) = self.line {
            wanted += &format!(" at {file}:{line}");
        }
        if !self.mentions.is_empty() {
            wanted += &format!(" that mentions {:?}", self.mentions);
        }
        let got = messages.first().map_or("none".to_owned(), Message::to_string);
        Some(format!("expected {wanted}, got {got}"))
    }
}

impl Expectation {
    /// `may_be_stopped` tells whether the case has a limit of its own.
    pub fn check_ending(&self, report: &Report, may_be_stopped: bool) -> Option<String> {
        let (wanted, got) = (self.status.unwrap_or("halted"), report.status_name());
        let is_stopped_as_allowed = may_be_stopped && self.status.is_none() && got == "cycle-limit";
        if got == wanted || is_stopped_as_allowed {
            return None;
        }
        Some(match &report.status {
            Status::Fault(fault) => {
                format!("status: expected {wanted}, got {got}: {}", fault.message)
            }
            _ => format!("status: expected {wanted}, got {got}"),
        })
    }

    pub fn check_console(&self, printed: &str) -> Option<String> {
        let (key, wanted) = match &self.stdout {
            Some(whole) if whole != printed => ("stdout", whole),
            _ if !printed.starts_with(&self.stdout_starts) => {
                ("stdout_starts", &self.stdout_starts)
            }
            _ => return None,
        };
        let same = wanted.chars().zip(printed.chars()).take_while(|(a, b)| a == b).count();
        let skipped = same.saturating_sub(CONTEXT);
        let [wanted, got] = [wanted, printed].map(|text| {
            let rest: String = text.chars().skip(skipped).collect();
            format!("{}{}", if skipped > 0 { "…" } else { "" }, shortened(format!("{rest:?}")))
        });
        Some(format!("{key}: expected {wanted}, got {got}"))
    }

    pub fn check_entries(&self, report: &Report) -> Vec<String> {
        let report = report.to_json();
        let mut failures = Vec::new();
        check_section("", &self.variables, &report["variables"], &mut failures);
        check_section("pins.", &self.pins, &report["pins"], &mut failures);
        for (part, entries) in &self.shows {
            check_section(&format!("{part}."), entries, &report["parts"][part], &mut failures);
        }
        failures
    }

    /// `findings` are the run's, each with the name of its kind.
    pub fn check_findings(&self, program: &Path, findings: Vec<(&str, Message)>) -> Vec<String> {
        let mut failures = Vec::new();
        let mut by_kind: Vec<(&str, Vec<Message>)> = Vec::new();
        for (kind, message) in findings {
            if self.findings.iter().all(|listed| listed.kind != kind) {
                failures.push(format!("expected no finding `{kind}`, got {message}"));
            }
            match by_kind.iter_mut().find(|(other, _)| *other == kind) {
                Some((_, messages)) => messages.push(message),
                None => by_kind.push((kind, vec![message])),
            }
        }
        for ExpectedFinding { kind, place } in &self.findings {
            let found = by_kind.iter().find(|(other, _)| other == kind);
            let messages = found.map_or(&[][..], |(_, messages)| messages);
            failures.extend(place.check(&format!("the finding `{kind}`"), program, messages));
        }
        failures
    }
}

fn check_section(
    prefix: &str,
    wanted: &Map<String, Value>,
    got: &Value,
    failures: &mut Vec<String>,
) {
    for (name, value) in wanted {
        let Some(found) = got.get(name) else {
            let names = got.as_object().into_iter().flatten().map(|(name, _)| name.as_str());
            let hint = closest(name, names).map(|meant| format!("; did you mean `{meant}`?"));
            let (value, hint) = (shown(value), hint.unwrap_or_default());
            failures
                .push(format!("{prefix}{name}: expected {value}, got nothing of that name{hint}"));
            continue;
        };
        failures.extend(mismatch(&format!("{prefix}{name}"), value, found));
    }
}

/// The bounds, if a value is `{ from = 1, to = 3 }`.
fn as_range(value: &Value) -> Option<(&Value, &Value)> {
    let bounds = value.as_object().filter(|entries| entries.len() == 2)?;
    Some((bounds.get("from")?, bounds.get("to")?))
}

/// The first place where `got` is not as `wanted`.
fn mismatch(path: &str, wanted: &Value, got: &Value) -> Option<String> {
    let holds = match (wanted, got) {
        (_, Value::Number(got)) if let Some((from, to)) = as_range(wanted) => {
            from.as_f64().is_some() && from.as_f64() <= got.as_f64() && got.as_f64() <= to.as_f64()
        }
        // A program's float is the nearest single to what the case writes.
        (Value::Number(wanted), Value::Number(got)) => {
            let as_single = wanted.as_f64().map(|number| f64::from(number as f32));
            wanted.as_f64() == got.as_f64() || got.is_f64() && as_single == got.as_f64()
        }
        (Value::Array(wanted), Value::Array(got)) if wanted.len() == got.len() => {
            let mut pairs = wanted.iter().zip(got).enumerate();
            return pairs.find_map(|(index, (wanted, got))| {
                mismatch(&format!("{path}[{index}]"), wanted, got)
            });
        }
        (Value::Object(wanted), Value::Object(got))
            if wanted.len() == got.len() && wanted.keys().all(|key| got.contains_key(key)) =>
        {
            return wanted
                .iter()
                .find_map(|(key, wanted)| mismatch(&format!("{path}.{key}"), wanted, &got[key]));
        }
        _ => wanted == got,
    };
    (!holds).then(|| format!("{path}: expected {}, got {}", shown(wanted), shown(got)))
}

fn shown(value: &Value) -> String {
    match as_range(value) {
        Some((from, to)) => format!("{from} to {to}"),
        None => shortened(value.to_string()),
    }
}

fn shortened(text: String) -> String {
    match text.char_indices().nth(LONGEST_VALUE) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}
