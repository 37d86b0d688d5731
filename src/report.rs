//! What came of a run.

use retrocc_ir::{Program, Reported, Type};
use retrocc_machine::{Core, Finding, Picture, Pins, Status};
use serde_json::{Map, Value, json};

use crate::{Located, Place};

/// The version of the JSON form.
pub(crate) const FORMAT: u32 = 1;

/// What came of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The target's name.
    pub target: String,
    /// How it ended.
    pub status: Status,
    /// The line at which it faulted, if that is known.
    pub fault_place: Option<Place>,
    /// How long it took.
    pub cycles: u64,
    /// The cycles in a second.
    pub clock_hz: u32,
    /// The flash used; on a Propeller, the image with its variables.
    pub code_bytes: u32,
    /// The static RAM used.
    pub data_bytes: u32,
    /// The program's variables at the end, under their names and as their types read.
    pub variables: Map<String, Value>,
    /// The pins at the end.
    pub pins: Pins,
    /// What each part reports, under its name.
    pub parts: Map<String, Value>,
    /// What is to be seen on the parts that have something to show, with their names.
    pub pictures: Vec<(String, Picture)>,
    /// What the program did that its author would want to know. A correct program has none.
    pub findings: Vec<Located<Finding>>,
    /// Where each cog or task was, if the run was stopped.
    pub cores: Vec<Located<Core>>,
}

impl Report {
    /// `halted`, `cycle-limit` or `fault`.
    pub fn status_name(&self) -> &'static str {
        match self.status {
            Status::Halted => "halted",
            Status::CycleLimit => "cycle-limit",
            Status::Fault(_) => "fault",
        }
    }

    /// The time that it took on the chip.
    pub fn seconds(&self) -> f64 {
        self.cycles as f64 / f64::from(self.clock_hz)
    }

    /// The report as `retrocc run --report` writes it.
    pub fn to_json(&self) -> Value {
        let mut report = json!({
            "format": FORMAT,
            "target": self.target,
            "status": self.status_name(),
            "cycles": self.cycles,
            "code_bytes": self.code_bytes,
            "data_bytes": self.data_bytes,
            "variables": self.variables,
            "pins": {"dir": self.pins.dir, "out": self.pins.out},
            "parts": self.parts,
            "findings": self.findings.iter().map(finding).collect::<Value>(),
        });
        if let Status::Fault(fault) = &self.status {
            report["fault"] = json!(fault.message);
        }
        if let Some(place) = &self.fault_place {
            report["fault_place"] = json!({"file": place.file_name(), "line": place.line});
        }
        report
    }
}

pub(crate) fn finding(Located { item, place, calls, rival }: &Located<Finding>) -> Value {
    let mut finding = json!({
        "kind": item.kind.name(),
        "message": item.message,
        "file": place.as_ref().map(|place| place.file_name()),
        "line": place.as_ref().map(|place| place.line),
        "seconds": item.time.as_secs_f64(),
        "core": item.site.map(|site| site.core),
    });
    let call = |(callee, place): &(String, Place)| json!({"callee": callee, "file": place.file_name(), "line": place.line});
    if !calls.is_empty() {
        finding["calls"] = calls.iter().map(call).collect();
    }
    if let Some(rival) = rival {
        finding["other"] = json!({"file": rival.file_name(), "line": rival.line});
    }
    finding
}

/// A reported variable, from its bytes.
pub(crate) fn variable(program: &Program, variable: &Reported, bytes: &[u8]) -> Option<Value> {
    match variable.bit {
        Some(bit) => Some(json!(bytes.get(usize::from(bit / 8))? >> (bit % 8) & 1)),
        None => decode(program, &variable.ty, bytes),
    }
}

fn decode(program: &Program, ty: &Type, bytes: &[u8]) -> Option<Value> {
    let bytes = bytes.get(..program.size_of(ty) as usize)?;
    let number =
        || ty.convert(bytes.iter().rev().fold(0, |value, &byte| value << 8 | i32::from(byte)));
    Some(match ty {
        Type::Array(..) => {
            let element = std::iter::successors(Some(ty), |ty| Some(ty.element()))
                .find(|ty| !matches!(ty, Type::Array(..)))?;
            let items = bytes.chunks(program.size_of(element).max(1) as usize);
            items.map(|item| decode(program, element, item)).collect::<Option<Value>>()?
        }
        Type::Record(id) => {
            let member = |field: &retrocc_ir::Field| {
                Some((
                    field.name.clone(),
                    decode(program, &field.ty, &bytes[field.offset as usize..])?,
                ))
            };
            Value::Object(program.records[*id].fields.iter().map(member).collect::<Option<_>>()?)
        }
        // JSON has no number for an infinity or a NaN.
        Type::Float => match f32::from_bits(number() as u32) {
            float if float.is_finite() => json!(f64::from(float)),
            float => json!(float.to_string()),
        },
        _ => json!(number()),
    })
}
