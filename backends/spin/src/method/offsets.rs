//! Where a place lies in its variable, or from its pointer: indexes with their strides, and the
//! named offset of a member.

use retrocc_ir::{BinaryOp, Type, Width};

use super::Method;
use super::places::{Path, Step};
use crate::storage::{Variable, alignment};
use crate::value::{TERM, Value};

impl Method<'_, '_> {
    /// The size of a type in units of a width, by name if it is a structure of several.
    pub(super) fn size(&mut self, ty: &Type, unit: Width) -> Value {
        let count = self.program.size_of(ty) / unit.bytes();
        match ty {
            Type::Record(id) if count > 1 => self.object.record_size(*id, unit),
            _ => Value::int(count as i32),
        }
    }

    fn is_in_split(&self, path: &Path<'_>) -> bool {
        path.variable().is_some_and(|variable| self.home(variable).is_split())
    }

    /// The bytes that each step of a path moves by; for an index, for each element.
    fn strides(&self, path: &Path<'_>) -> Vec<u32> {
        let split = self.cell(path).filter(|_| self.is_in_split(path));
        let mut split_size = split.map(|cell| cell.count * cell.width.bytes());
        let stride = |step: &Step<'_>| match step {
            Step::Member { .. } if split_size.is_some() => 0,
            Step::Member { record, position } => {
                self.program.records[*record].fields[*position].offset
            }
            Step::Index { element, length, .. } => {
                split_size = split_size.map(|size| size / length);
                split_size.unwrap_or(self.program.size_of(element))
            }
        };
        path.steps.iter().map(stride).collect()
    }

    /// Whether a place is whole units from the start of its variable, and sure to keep an address
    /// in hub RAM within 16 bits, to which Spin's `@` cuts it.
    pub(super) fn is_short_index(&self, path: &Path<'_>, unit: Width) -> bool {
        let mut most = 0;
        for (step, stride) in path.steps.iter().zip(self.strides(path)) {
            let count = match step {
                Step::Index { index, .. } if index.range.low < 0 => return false,
                Step::Index { index, .. } => index.range.high as u64,
                Step::Member { .. } if alignment(self.program, path.ty) < unit => return false,
                Step::Member { .. } => 1,
            };
            if !stride.is_multiple_of(unit.bytes()) {
                return false;
            }
            most += count * u64::from(stride);
        }
        most <= 0x8000
    }

    /// The offset of a place in units of a width, unless it has none.
    pub(super) fn offset(&mut self, path: &Path<'_>, unit: Width) -> Option<Value> {
        let mut member = if self.is_in_split(path) { None } else { self.member_offset(path, unit) };
        let mut terms = Vec::new();
        for (position, (step, stride)) in path.steps.iter().zip(self.strides(path)).enumerate() {
            let Step::Index { index, element, .. } = step else {
                terms.extend(member.take());
                continue;
            };
            let count = (stride / unit.bytes()) as i32;
            let factor = match path.variable() {
                _ if count == 1 => {
                    terms.push(index.clone());
                    continue;
                }
                Some(variable) if position == 0 && matches!(element, Type::Array(..)) => {
                    self.row_length(variable, count)
                }
                _ if self.is_in_split(path) => Value::int(count),
                _ => self.size(element, unit),
            };
            terms.push(index.clone().binary(BinaryOp::Mul, factor));
        }
        terms.into_iter().reduce(|sum, term| sum.binary(BinaryOp::Add, term))
    }

    /// The `count` of elements in a row of a variable, as its declaration names it.
    fn row_length(&self, variable: Variable, count: i32) -> Value {
        match &self.sizes(variable)[..] {
            [_, columns] if columns.level == TERM && columns.constant() == Some(count) => {
                columns.clone()
            }
            _ => Value::int(count),
        }
    }

    /// One constant for all the members that a path goes through.
    fn member_offset(&mut self, path: &Path<'_>, unit: Width) -> Option<Value> {
        let (mut outermost, mut positions) = (None, Vec::new());
        for step in &path.steps {
            if let Step::Member { record, position } = step {
                outermost.get_or_insert(*record);
                positions.push(*position);
            }
        }
        let offset = self.object.member_offset(outermost?, &positions);
        Some(match alignment(self.program, path.ty).bytes() / unit.bytes() {
            1 => offset,
            factor => offset.times(factor).precomputed(),
        })
    }
}
