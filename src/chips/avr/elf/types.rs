//! The types of variables, as entries of a DWARF unit.

use gimli::write::{AttributeValue, Unit, UnitEntryId};
use gimli::{DwAte, DwTag};
use retrocc_ir::{Program, RecordId, Scalar, Type, Width};
use rustc_hash::FxHashMap;

use super::dwarf::{add, set};

pub struct Types<'a> {
    program: &'a Program,
    entries: FxHashMap<Type, UnitEntryId>,
    /// The structures whose members have yet to be entered. They may point to each other.
    unfinished: Vec<(RecordId, UnitEntryId)>,
}

impl<'a> Types<'a> {
    pub fn new(program: &'a Program) -> Types<'a> {
        Types { program, entries: FxHashMap::default(), unfinished: Vec::new() }
    }

    /// The entry for a type, which is made if it is new.
    pub fn entry(&mut self, unit: &mut Unit, ty: &Type) -> UnitEntryId {
        if let Some(&known) = self.entries.get(ty) {
            return known;
        }
        let id = match ty {
            Type::Int(scalar) => integer(unit, *scalar),
            Type::Float => base(unit, "float", gimli::DW_ATE_float),
            Type::Bool => self.truth(unit),
            Type::Pointer(None) => top_level(unit, gimli::DW_TAG_pointer_type, ""),
            Type::Pointer(Some(target)) => {
                self.around(unit, gimli::DW_TAG_pointer_type, "", target)
            }
            Type::Array(element, count) => self.array(unit, element, *count),
            Type::Record(record) => self.record(unit, *record),
        };
        let size = self.program.size_of(ty);
        set(unit, id, gimli::DW_AT_byte_size, AttributeValue::Udata(size.into()));
        self.entries.insert(ty.clone(), id);
        id
    }

    /// Enters the members of every structure.
    pub fn finish(mut self, unit: &mut Unit) {
        while let Some((record, id)) = self.unfinished.pop() {
            for field in &self.program.records[record].fields {
                let ty = self.entry(unit, &field.ty);
                let member = add(unit, id, gimli::DW_TAG_member, &field.name);
                let offset = AttributeValue::Udata(field.offset.into());
                set(unit, member, gimli::DW_AT_type, AttributeValue::UnitRef(ty));
                set(unit, member, gimli::DW_AT_data_member_location, offset);
            }
        }
    }

    /// A type that is made from another.
    fn around(&mut self, unit: &mut Unit, tag: DwTag, name: &str, inner: &Type) -> UnitEntryId {
        let inner = self.entry(unit, inner);
        let id = top_level(unit, tag, name);
        set(unit, id, gimli::DW_AT_type, AttributeValue::UnitRef(inner));
        id
    }

    /// DWARF's own truth values are 1 and 0.
    fn truth(&mut self, unit: &mut Unit) -> UnitEntryId {
        let byte = Type::Int(Scalar { width: Width::Byte, signed: true });
        let id = self.around(unit, gimli::DW_TAG_enumeration_type, "bool", &byte);
        for (name, value) in [("false", 0), ("true", -1)] {
            let case = add(unit, id, gimli::DW_TAG_enumerator, name);
            set(unit, case, gimli::DW_AT_const_value, AttributeValue::Sdata(value));
        }
        id
    }

    fn array(&mut self, unit: &mut Unit, element: &Type, count: u32) -> UnitEntryId {
        let id = self.around(unit, gimli::DW_TAG_array_type, "", element);
        let range = unit.add(id, gimli::DW_TAG_subrange_type);
        set(unit, range, gimli::DW_AT_count, AttributeValue::Udata(count.into()));
        id
    }

    fn record(&mut self, unit: &mut Unit, id: RecordId) -> UnitEntryId {
        let record = &self.program.records[id];
        let tag =
            if record.is_union { gimli::DW_TAG_union_type } else { gimli::DW_TAG_structure_type };
        let entry = top_level(unit, tag, &record.name);
        self.unfinished.push((id, entry));
        entry
    }
}

/// Each language has its own words for these, so they get C's.
fn integer(unit: &mut Unit, scalar: Scalar) -> UnitEntryId {
    let bits = 8 * scalar.width.bytes();
    if scalar.signed {
        base(unit, &format!("int{bits}_t"), gimli::DW_ATE_signed)
    } else {
        base(unit, &format!("uint{bits}_t"), gimli::DW_ATE_unsigned)
    }
}

fn base(unit: &mut Unit, name: &str, encoding: DwAte) -> UnitEntryId {
    let id = top_level(unit, gimli::DW_TAG_base_type, name);
    set(unit, id, gimli::DW_AT_encoding, AttributeValue::Encoding(encoding));
    id
}

fn top_level(unit: &mut Unit, tag: DwTag, name: &str) -> UnitEntryId {
    add(unit, unit.root(), tag, name)
}
