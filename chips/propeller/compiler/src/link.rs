//! Lays the objects out, each once, and puts the header before them.

use std::ops::Range;

use retrocc_fit::Demand;
use retrocc_propeller_isa::HUB_RAM_BYTES;
use retrocc_propeller_isa::image::{FIRST_FRAME, HEADER_BYTES, Header};
use retrocc_source::{Diagnostic, Sources, Span};
use retrocc_spin_syntax::limits::METHODS_AND_OBJECTS;
use rustc_hash::FxHashMap;

use crate::Clock;
use crate::Constants;
use crate::load::Unit;
use crate::object::{Compiled, write_word};
use crate::program::{
    Child, Label, Line, PlacedObject, Program, Routine, Sizes, Variable, shifted,
};

/// The longs that are left for the stack of a program without `_stack`.
const DEFAULT_STACK: u32 = 16;

/// For each object, the first that has the same bytes and children. They share their `DAT`.
pub fn find_originals(objects: &[Compiled]) -> Vec<usize> {
    let mut seen = FxHashMap::default();
    let mut originals: Vec<usize> = Vec::new();
    for (index, object) in objects.iter().enumerate() {
        let children: Vec<_> = object.instances.iter().map(|&(_, unit)| originals[unit]).collect();
        originals.push(*seen.entry((&object.bytes, children)).or_insert(index));
    }
    originals
}

pub fn link(
    units: &[Unit],
    objects: &[Compiled],
    originals: &[usize],
    sources: &Sources,
) -> Result<Program, Diagnostic> {
    let top = units.len() - 1;
    let clock = Clock::of(&units[top].constants)?;
    let mut order = Vec::new();
    visit(top, objects, originals, &mut vec![false; units.len()], &mut order);
    order.reverse();

    let mut addresses = vec![0; units.len()];
    let mut end = HEADER_BYTES as u32;
    for &index in &order {
        check_table(&units[index], &objects[index])?;
        addresses[index] = end;
        end = end.saturating_add(objects[index].bytes.len() as u32);
    }
    let least_stack = objects[top].first_frame.saturating_add(FIRST_FRAME.len() as u32);
    let reserved = reserved_bytes(&units[top].constants, DEFAULT_STACK)?.max(least_stack);
    let sizes = Sizes { image: end, variables: objects[top].variable_bytes, reserved };
    check_fit(sizes, &order, units, objects, sources)?;

    let mut extents = Vec::new();
    add_variables(top, end, objects, &mut extents);
    let (mut bytes, mut placed, mut lines) = (Vec::new(), Vec::new(), Vec::new());
    for index in order {
        let (object, base, start) = (&objects[index], addresses[index], bytes.len());
        bytes.extend(&object.bytes);
        for &(entry, child) in &object.instances {
            write_word(&mut bytes, start + entry, addresses[originals[child]] - base);
        }
        lines.extend(
            object
                .lines
                .iter()
                .map(|line| Line { bytes: shifted(&line.bytes, base), ..line.clone() }),
        );
        add_labels(object, base, &mut extents);
        placed.push(place(&units[index], object, base, |child| addresses[originals[child]]));
    }
    let locals = end + sizes.variables + FIRST_FRAME.len() as u32;
    let header = Header {
        clock_hz: clock.hz,
        clock_mode: clock.mode,
        object: HEADER_BYTES as u16,
        variables: end as u16,
        locals: locals as u16,
        code: placed[0].methods[0].bytes.start as u16,
        stack: (locals + objects[top].first_frame) as u16,
    };
    let variables = objects[top]
        .variables
        .iter()
        .map(|own| Variable { address: end + own.address, ..own.clone() });
    Ok(Program {
        image: header.image(&bytes),
        variables: variables.collect(),
        extents,
        objects: placed,
        lines,
        sizes,
    })
}

/// Adds the variables of the instance of an object that starts at `base`, and those of its children.
fn add_variables(
    index: usize,
    base: u32,
    objects: &[Compiled],
    extents: &mut Vec<(String, Range<u32>)>,
) {
    let object = &objects[index];
    for variable in &object.variables {
        let start = base + variable.address;
        let bytes = variable.size.bytes() * variable.count.unwrap_or(1);
        extents.push((variable.name.clone(), start..start + bytes));
    }
    for &(entry, child) in &object.instances {
        if objects[child].variable_bytes > 0 {
            let offset = u16::from_le_bytes([object.bytes[entry + 2], object.bytes[entry + 3]]);
            add_variables(child, base + u32::from(offset), objects, extents);
        }
    }
}

fn add_labels(object: &Compiled, base: u32, extents: &mut Vec<(String, Range<u32>)>) {
    let ends =
        object.labels.iter().skip(1).map(|next| next.address).chain([object.data.end as u32]);
    for (label, end) in object.labels.iter().zip(ends) {
        if label.address < end {
            extents.push((label.name.clone(), base + label.address..base + end));
        }
    }
}

/// Walks the tree backwards, because of an object's copies it is the last that stays.
fn visit(
    index: usize,
    objects: &[Compiled],
    originals: &[usize],
    seen: &mut [bool],
    order: &mut Vec<usize>,
) {
    if std::mem::replace(&mut seen[index], true) {
        return;
    }
    for &(_, child) in objects[index].instances.iter().rev() {
        visit(originals[child], objects, originals, seen, order);
    }
    order.push(index);
}

fn place(
    unit: &Unit,
    object: &Compiled,
    base: u32,
    address_of: impl Fn(usize) -> u32,
) -> PlacedObject {
    let labels =
        object.labels.iter().map(|label| Label { address: base + label.address, ..label.clone() });
    let methods = object
        .methods
        .iter()
        .map(|method| Routine { bytes: shifted(&method.bytes, base), ..method.clone() });
    let bytes = base..base + object.bytes.len() as u32;
    let child =
        |(child, unit): &(Child, usize)| Child { object: address_of(*unit), ..child.clone() };
    PlacedObject {
        file: unit.file,
        bytes,
        labels: labels.collect(),
        methods: methods.collect(),
        variables: object.variables.clone(),
        children: object.children.iter().map(child).collect(),
    }
}

fn check_table(unit: &Unit, object: &Compiled) -> Result<(), Diagnostic> {
    if object.entries <= METHODS_AND_OBJECTS {
        return Ok(());
    }
    let message = format!(
        "this object has {} methods and objects; the most is {METHODS_AND_OBJECTS}",
        object.entries
    );
    Err(Diagnostic::error(Span::new(unit.file, 0..0), message)
        .help("move some into another object"))
}

/// What `_stack` and `_free` ask to be left. Without `_stack`, that is `default_stack` longs.
pub fn reserved_bytes(constants: &Constants, default_stack: u32) -> Result<u32, Diagnostic> {
    let longs = |key, default| match constants.get(key) {
        Some((name, value)) => value.integer(name.span).map(|longs| longs as u32),
        None => Ok(default),
    };
    Ok(longs("_stack", default_stack)?.saturating_add(longs("_free", 0)?).saturating_mul(4))
}

fn check_fit(
    sizes: Sizes,
    order: &[usize],
    units: &[Unit],
    objects: &[Compiled],
    sources: &Sources,
) -> Result<(), Diagnostic> {
    let Sizes { image, variables, reserved } = sizes;
    let total = u64::from(image) + u64::from(variables) + u64::from(reserved);
    if total <= HUB_RAM_BYTES as u64 {
        return Ok(());
    }
    let mut parts = Vec::new();
    for &index in order {
        let (object, path) = (&objects[index], sources[units[index].file].path());
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        let data = object
            .methods
            .first()
            .map_or(0, |first| first.bytes.start - 4 * (1 + object.entries as u32));
        parts.push((format!("the `DAT` of {file}"), data));
        for method in &object.methods {
            parts.push((format!("`{}` in {file}", method.name), method.bytes.len() as u32));
        }
        for variable in &object.variables {
            let bytes = variable.size.bytes() * variable.count.unwrap_or(1);
            parts.push((format!("`{}` in {file}", variable.name), bytes));
        }
    }
    parts.retain(|&(_, bytes)| bytes > 0);
    let demand = Demand {
        target: "the Propeller",
        memory: "hub RAM",
        unit: "bytes",
        needed: total,
        is_estimate: false,
        capacity: HUB_RAM_BYTES as u64,
    };
    Err(demand.refusal(Span::new(units[order[0]].file, 0..0), parts).note(format!(
        "code and data take {image} bytes, variables {variables} and the stack {reserved}"
    )))
}
