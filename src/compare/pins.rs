//! Compares what two runs did to their pins and parts. Chips differ in speed, so only the order of
//! each pin's levels counts, and not when they came.

use std::collections::{BTreeMap, BTreeSet};

use retrocc_ir::Feature;
use serde_json::Value;

use super::Measurement;
use crate::Build;
use crate::inspect::{Level, Recording};

/// Two runs that are stopped at one time may be this many changes apart, or one in a hundred.
const CHANGES_AT_THE_LIMIT: u64 = 2;

/// What a chip drove.
pub struct Driven {
    /// The levels of each pin, in order.
    levels: BTreeMap<u8, Vec<Level>>,
    /// The pins of the user's parts. Each chip has its own way to speak to those, so what counts is
    /// what the parts make of it.
    to_parts: BTreeSet<u8>,
    /// The pins that the target drives of its own accord, such as the console's: bit n is pin n.
    own: u32,
}

impl Driven {
    /// `on_board` holds the pins of all parts, those that the board comes with too.
    pub fn new(
        build: &Build,
        recording: &Recording,
        to_parts: BTreeSet<u8>,
        on_board: u32,
    ) -> Driven {
        let mut levels = BTreeMap::new();
        for (pin, changes) in recording.driven_waves() {
            let mut in_order: Vec<Level> = changes.into_iter().map(|(_, level)| level).collect();
            // Not every chip lets go of its pins when its program ends.
            in_order.pop_if(|last| last.is_none());
            levels.insert(pin, in_order);
        }
        Driven { levels, to_parts, own: on_board | build.chip.pins_taken_by(Feature::Console) }
    }
}

/// A pin that the program drives on the interpreter, and cannot on this chip.
pub fn missing_pin(ours: &Measurement, theirs: &Measurement) -> Option<String> {
    let mut undriven =
        theirs.driven.levels.keys().filter(|it| !ours.driven.levels.contains_key(it));
    undriven.find_map(|&pin| {
        let reason = ours.build.chip.why_not_driven(pin)?;
        Some(format!("pin {pin} is never driven: {reason}"))
    })
}

/// The first pin or part that differs, in words.
pub fn difference(ours: &Measurement, theirs: &Measurement) -> Option<String> {
    let pin = (0..32).find_map(|pin| pin_difference(pin, ours, theirs));
    pin.or_else(|| part_difference(ours, theirs))
}

fn pin_difference(pin: u8, ours: &Measurement, theirs: &Measurement) -> Option<String> {
    if ours.driven.to_parts.contains(&pin) {
        return None;
    }
    let (levels, expected) = match (ours.driven.levels.get(&pin), theirs.driven.levels.get(&pin)) {
        (Some(levels), Some(expected)) => (levels, expected),
        (None, Some(_)) => return Some(format!("pin {pin} is never driven")),
        (Some(_), None) if ours.driven.own >> pin & 1 == 0 => {
            return Some(format!("pin {pin} is driven, but not on the interpreter"));
        }
        (_, None) => return None,
    };
    if let Some(same) = levels.iter().zip(expected).position(|(one, other)| one != other) {
        let (level, expected) = (name(levels[same]), name(expected[same]));
        return Some(format!("after {same} changes pin {pin} is {level}, not {expected}"));
    }
    let (count, expected) = (levels.len(), expected.len());
    let is_cut_short = ours.recording.is_cut_short || theirs.recording.is_cut_short;
    let is_same = is_cut_short || is_same_count(count as u64, expected as u64, ours);
    (!is_same).then(|| format!("pin {pin} changes {count} times, not {expected}"))
}

fn is_same_count(changes: u64, expected: u64, ours: &Measurement) -> bool {
    let slack = if ours.was_stopped() { CHANGES_AT_THE_LIMIT.max(expected / 100) } else { 0 };
    changes.abs_diff(expected) <= slack
}

fn name(level: Level) -> &'static str {
    match level {
        Some(true) => "high",
        Some(false) => "low",
        None => "released",
    }
}

fn part_difference(ours: &Measurement, theirs: &Measurement) -> Option<String> {
    let tells_time = |key: &str| key == "time" || key.ends_with("_ns");
    for (part, report) in &ours.report.parts {
        let entries = report.as_object().into_iter().flatten();
        for (key, value) in entries.filter(|(key, _)| !tells_time(key)) {
            let expected = theirs.report.parts.get(part).map_or(&Value::Null, |it| &it[key]);
            let is_same = match (key.as_str(), value.as_u64(), expected.as_u64()) {
                ("edges", Some(edges), Some(expected)) => is_same_count(edges, expected, ours),
                _ => value == expected,
            };
            if !is_same {
                return Some(format!("{part}.{key} is {}, not {}", short(value), short(expected)));
            }
        }
    }
    let mut pictures = ours.report.pictures.iter().zip(&theirs.report.pictures);
    let ((part, _), _) = pictures.find(|(picture, expected)| picture != expected)?;
    Some(format!("{part} shows another picture"))
}

fn short(value: &Value) -> String {
    let text = value.to_string();
    match text.char_indices().nth(50) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}
