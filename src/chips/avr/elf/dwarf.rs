//! Describes a build in DWARF, as one unit: its functions, their lines, and the reported variables.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use gimli::write::{
    Address, AttributeValue, DwarfUnit, EndianVec, Expression, Sections, Unit, UnitEntryId,
};
use gimli::{DwAt, DwTag, Encoding, Format, LittleEndian};
use retrocc_flow::ObjectNames;
use retrocc_ir::{Function, Program, Reported, Scalar, Type, Width};
use retrocc_source::Span;

use super::lines::Lines;
use super::name_bytes;
use super::outline::{Outline, Routine};
use super::sections::Section;
use super::types::Types;
use crate::Build;

/// The binutils that Debian has for the AVR read no later version.
const ENCODING: Encoding = Encoding { format: Format::Dwarf32, version: 4, address_size: 4 };

pub fn sections(build: &Build, outline: &Outline<'_>) -> gimli::write::Result<Vec<Section>> {
    let program = &build.program;
    let Some(entry) = program.entry.map(|id| &program.functions[id]) else { return Ok(Vec::new()) };
    let Some(top) = build.sources.get(entry.span.file) else { return Ok(Vec::new()) };
    let mut dwarf = DwarfUnit::new(ENCODING);
    let (root, unit) = (dwarf.unit.root(), &mut dwarf.unit);
    let producer = concat!("retrocc ", env!("CARGO_PKG_VERSION"));
    set(unit, root, gimli::DW_AT_producer, text(producer));
    set(unit, root, gimli::DW_AT_name, text(&top.path().to_string_lossy()));
    // DWARF knows none of the languages, and this one has the debugger take C's expressions.
    set(unit, root, gimli::DW_AT_language, AttributeValue::Language(gimli::DW_LANG_C99));
    set_code(unit, root, &(0..outline.routines.last().map_or(0, |routine| routine.code.end)));

    let mut lines = Lines::new(build, ENCODING, top.path());
    let objects = ObjectNames::new(program, entry.module);
    for (routine, method) in outline.routines.iter().zip(methods(program, entry, outline)) {
        let name = method.map(|method| objects.qualify(method.module, &method.name));
        let heading = method.map_or(routine.span, |method| method.span);
        let id =
            add(unit, root, gimli::DW_TAG_subprogram, name.as_deref().unwrap_or(routine.label));
        set(unit, id, gimli::DW_AT_external, AttributeValue::Flag(true));
        set_code(unit, id, &routine.code);
        if let Some((file, line)) = lines.place(heading) {
            set(unit, id, gimli::DW_AT_decl_file, AttributeValue::FileIndex(Some(file)));
            set(unit, id, gimli::DW_AT_decl_line, AttributeValue::Udata(line));
        }
        lines.add(routine, heading);
    }
    unit.line_program = lines.finish();

    let mut types = Types::new(program);
    for &(variable, address) in &outline.reported {
        add_variable(unit, &mut types, variable, address);
    }
    types.finish(unit);

    let mut written = Sections::new(EndianVec::new(LittleEndian));
    dwarf.write(&mut written)?;
    let mut sections = Vec::new();
    written.for_each_mut(|id, content| {
        sections.push(Section::unloaded(id.name(), content.take()));
        gimli::write::Result::Ok(())
    })?;
    sections.retain(|section| section.size > 0);
    Ok(sections)
}

/// For each routine, the method that it is the code of. The copies of a method are all that method.
fn methods<'a>(
    program: &'a Program,
    entry: &'a Function,
    outline: &Outline<'_>,
) -> Vec<Option<&'a Function>> {
    let written = || program.functions.values().filter(|function| !function.span.is_none());
    // A function that a front end adds may borrow the heading of an earlier one, which keeps it.
    let by_heading: BTreeMap<Span, &Function> = written().rev().map(|it| (it.span, it)).collect();
    let labelled: BTreeSet<Span> = outline.routines.iter().map(|routine| routine.span).collect();
    // The code that starts the program or a task stands for the method that was inlined in it.
    let inlined_in = |routine: &Routine<'_>| match routine.label.strip_suffix("_task") {
        Some(name) => written().find(|it| it.name == name && it.span.file == routine.span.file),
        None => by_heading.get(&entry.span).copied().filter(|_| routine.label == "start"),
    };
    let method = |routine: &Routine<'_>| {
        let named = written().find(|it| it.span == routine.span && it.name == routine.label);
        let own = named.or(by_heading.get(&routine.span).copied());
        own.or_else(|| inlined_in(routine).filter(|method| !labelled.contains(&method.span)))
    };
    outline.routines.iter().map(method).collect()
}

fn add_variable(unit: &mut Unit, types: &mut Types<'_>, variable: &Reported, address: u64) {
    let mut location = Expression::new();
    let ty = match variable.bit {
        None => {
            location.op_addr(Address::Constant(address));
            types.entry(unit, &variable.ty)
        }
        Some(bit) => {
            location.op_addr(Address::Constant(address + u64::from(bit / 8)));
            location.op_deref_size(1);
            location.op_constu(u64::from(bit % 8));
            location.op(gimli::DW_OP_shr);
            location.op_constu(1);
            location.op(gimli::DW_OP_and);
            location.op(gimli::DW_OP_stack_value);
            // A debugger would show a byte as a character too.
            types.entry(unit, &Type::Int(Scalar { width: Width::Word, signed: false }))
        }
    };
    let id = add(unit, unit.root(), gimli::DW_TAG_variable, &variable.name);
    set(unit, id, gimli::DW_AT_external, AttributeValue::Flag(true));
    set(unit, id, gimli::DW_AT_type, AttributeValue::UnitRef(ty));
    set(unit, id, gimli::DW_AT_location, AttributeValue::Exprloc(location));
}

fn set_code(unit: &mut Unit, id: UnitEntryId, code: &Range<u32>) {
    for (attribute, address) in
        [(gimli::DW_AT_low_pc, code.start), (gimli::DW_AT_high_pc, code.end)]
    {
        set(unit, id, attribute, AttributeValue::Address(Address::Constant(address.into())));
    }
}

/// Adds an entry, which has a name unless that is empty.
pub fn add(unit: &mut Unit, parent: UnitEntryId, tag: DwTag, name: &str) -> UnitEntryId {
    let id = unit.add(parent, tag);
    if !name.is_empty() {
        set(unit, id, gimli::DW_AT_name, text(name));
    }
    id
}

pub fn set(unit: &mut Unit, id: UnitEntryId, attribute: DwAt, value: AttributeValue) {
    unit.get_mut(id).set(attribute, value);
}

fn text(text: &str) -> AttributeValue {
    AttributeValue::String(name_bytes(text))
}
