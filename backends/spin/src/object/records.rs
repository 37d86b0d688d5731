//! Names in `CON` for the offsets and sizes of structures that stay together in memory.

use std::collections::BTreeMap;

use retrocc_backend::Line;
use retrocc_ir::{BinaryOp, RecordId, Type, Width};
use retrocc_source::Span;

use super::{Object, commented};
use crate::range::Range;
use crate::storage::{Cell, alignment, innermost};
use crate::value::{Value, width_name};

/// What a constant tells of a structure, in units of a width.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Measure {
    /// The bytes before a member, and the positions that lead to it.
    Offset(u32, Vec<usize>),
    Size,
}

/// The constants that the object has needed so far.
#[derive(Default)]
pub struct Layouts(BTreeMap<RecordId, BTreeMap<(Measure, Width), Value>>);

/// `topRate` as `TOP_RATE`.
fn in_capitals(name: &str) -> String {
    let mut capitals = String::new();
    let mut follows_small = false;
    for character in name.chars() {
        if follows_small && character.is_ascii_uppercase() {
            capitals.push('_');
        }
        capitals.push(character.to_ascii_uppercase());
        follows_small = character.is_ascii_lowercase();
    }
    capitals
}

impl Object<'_> {
    /// The offset of a member, which `positions` lead to through any arrays, in units of its width.
    pub fn member_offset(&mut self, record: RecordId, positions: &[usize]) -> Value {
        let (mut ty, mut bytes, mut names) = (&Type::Record(record), 0, Vec::new());
        for &position in positions {
            if let Type::Record(id) = innermost(ty) {
                let field = &self.program.records[*id].fields[position];
                (ty, bytes) = (&field.ty, bytes + field.offset);
                names.push(field.name.as_str());
            }
        }
        let measure = (Measure::Offset(bytes, positions.to_vec()), alignment(self.program, ty));
        self.measure(record, measure, &names.join("_"), bytes)
    }

    pub fn record_size(&mut self, record: RecordId, unit: Width) -> Value {
        let bytes = self.program.size_of(&Type::Record(record));
        self.measure(record, (Measure::Size, unit), &format!("{}s", width_name(unit)), bytes)
    }

    fn measure(
        &mut self,
        record: RecordId,
        key: (Measure, Width),
        what: &str,
        bytes: u32,
    ) -> Value {
        if let Some(known) = self.layouts.0.get(&record).and_then(|layout| layout.get(&key)) {
            return known.clone();
        }
        let tag = self.program.records[record].name.trim_end_matches("_t");
        let tag = if tag.is_empty() { "struct" } else { tag };
        let name = self.new_name(&in_capitals(&format!("{tag}_{what}")));
        let value = Value::stable(name).within(Range::exactly((bytes / key.1.bytes()) as i32));
        self.layouts.0.entry(record).or_default().insert(key, value.clone());
        value
    }

    /// The declaration of a cell of a variable. `sizes` are those of the variable's dimensions.
    pub fn declared(
        &mut self,
        cell: &Cell,
        ty: &Type,
        is_split: bool,
        sizes: Vec<Value>,
    ) -> String {
        let mut factors = sizes;
        let elements: i32 = factors.iter().map(|size| size.range.low).product();
        let each = cell.count / elements.max(1) as u32;
        match innermost(ty) {
            _ if each == 1 => {}
            Type::Record(id) if !is_split => factors.push(self.record_size(*id, cell.width)),
            _ => factors.push(Value::int(each as i32)),
        }
        match factors.into_iter().reduce(|all, factor| all.binary(BinaryOp::Mul, factor)) {
            Some(count) if count.range == Range::exactly(cell.count as i32) => {
                format!("{}[{}]", cell.name, count.text)
            }
            _ => crate::storage::declaration(&cell.name, cell.count),
        }
    }

    pub(super) fn layout_constants(&self) -> Vec<Line> {
        let mut lines = Vec::new();
        for (&record, layout) in &self.layouts.0 {
            let name = &self.program.records[record].name;
            let subject = if name.is_empty() { "a structure" } else { name };
            let heading = [String::new(), format!("  ' The layout of {subject}.")];
            lines.extend(heading.map(|text| Line { text, span: Span::NONE }));
            for ((measure, width), value) in layout {
                let unit =
                    (*measure != Measure::Size).then(|| format!("in {}s", width_name(*width)));
                let text = format!("  {} = {}", value.text, value.range.low);
                commented(&mut lines, text, unit.as_ref(), Span::NONE);
            }
        }
        lines
    }
}
