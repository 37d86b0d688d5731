//! Translates `DAT`. It is one global, as any label's address leads to all the others.
//!
//! So that a back end can show more than its bytes, the global's type has the labels as members,
//! and the assembler text `@data` has its lines.

mod comments;
pub mod extents;
mod text;

use retrocc_frontend::glossary::{Glossary, Meaning, Owner};
use retrocc_ir::{
    Expr, Global, GlobalId, ModuleId, Place, Program, Record, Storage, Type, Verbatim, VerbatimKind,
};
use retrocc_propeller_isa::Size;
use retrocc_source::{Sources, Span};
use retrocc_spin_compiler::{Checked, Label};

use crate::scope::{Scope, scalar};

const NAME: &str = "data";

pub fn declare(
    program: &mut Program,
    module: ModuleId,
    checked: &Checked,
    sources: &Sources,
) -> GlobalId {
    let long = |bytes: &[u8]| {
        Expr::int(bytes.iter().rev().fold(0, |long, &byte| long << 8 | i32::from(byte)))
    };
    let initial: Vec<Expr> = checked.data.chunks(4).map(long).collect();
    // A label after the last value, such as that of a `res`, still gets a long to read and write.
    let labelled = labels(checked).map(|label| (label.address - checked.data_start) / 4 + 1);
    let longs = labelled.max().unwrap_or(1).max(initial.len() as u32);
    let mut ty = Type::I32.array(longs);
    let span = checked.tree.data.first().map_or(Span::NONE, |line| line.span);
    if !checked.tree.data.is_empty() {
        ty = with_labels(program, ty, checked);
        program.verbatims.push(Verbatim {
            module,
            name: format!("@{NAME}"),
            kind: VerbatimKind::CogProgram,
            lines: text::lines(checked, sources),
            functions: Vec::new(),
            span,
        });
    }
    let global = Global::new(module, NAME, ty);
    program.globals.push(Global { storage: Storage::Static, initial, span, ..global })
}

/// Each label stands for the values up to the next.
pub fn describe(scope: &Scope<'_>, glossary: &mut Glossary) {
    let checked = scope.checked;
    let data_end = checked.data_start + checked.data.len() as u32;
    for label in labels(checked).filter(|label| !label.reserved) {
        let later = labels(checked).map(|it| it.address).find(|&it| it > label.address);
        let count = later.unwrap_or(data_end).saturating_sub(label.address) / label.size.bytes();
        let ty = if count > 1 { scalar(label.size).array(count) } else { scalar(label.size) };
        let part = Meaning::Part(Place::Global(scope.data), label.address - checked.data_start, ty);
        glossary.add(Owner::Module(scope.module), &label.name, part);
    }
}

/// The labels but for local ones, in order.
fn labels(checked: &Checked) -> impl Iterator<Item = &Label> {
    checked.tree.data.iter().filter_map(|line| checked.label(&line.label.as_ref()?.key()))
}

/// A union of `longs` and a structure, in which each label has the bytes up to the next.
fn with_labels(program: &mut Program, longs: Type, checked: &Checked) -> Type {
    let mut starts = vec![("", 0, Size::Byte)];
    for label in labels(checked) {
        starts.push((&label.name, label.address - checked.data_start, label.size));
    }
    let ends = starts.iter().skip(1).map(|&(_, start, _)| start).chain([program.size_of(&longs)]);
    let members = program.records.push(Record::new("labels", false));
    for (&(name, start, size), end) in starts.iter().zip(ends) {
        let is_whole = start.is_multiple_of(size.bytes()) && end.is_multiple_of(size.bytes());
        let (element, count) = match size {
            Size::Long if is_whole => (Type::I32, (end - start) / 4),
            Size::Word if is_whole => (Type::U16, (end - start) / 2),
            _ => (Type::U8, end - start),
        };
        if count > 0 {
            program.add_field(members, name, element.array(count));
        }
    }
    let union = program.records.push(Record::new(NAME, true));
    program.add_field(union, "longs", longs);
    program.add_field(union, "labels", Type::Record(members));
    Type::Record(union)
}
