//! Types, tags and members. A tag may be used above its definition, so these are settled last.

use retrocc_frontend::index::{Definition, Index, Kind, Referent};
use retrocc_ir::RecordId;
use retrocc_source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Recorder, extent};
use crate::ast::{Base, Declaration, Declarator, Name, Specifier};
use crate::lower::Lowering;
use crate::lower::types::{self, Ty};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Tagged {
    Record(RecordId),
    Enum(usize),
}

impl Tagged {
    fn of(ty: &Ty) -> Option<Tagged> {
        match ty.kind {
            types::Kind::Record(id) => Some(Tagged::Record(id)),
            types::Kind::Enum(position) => Some(Tagged::Enum(position)),
            _ => None,
        }
    }
}

#[derive(Default)]
pub struct Types {
    /// Each tag that is written, with the specifier if that lists the members.
    mentions: Vec<(Tagged, Name, Option<Span>)>,
    /// Where the tags of blocks are forgotten.
    ends: FxHashMap<Tagged, u32>,
    /// The definitions of tags, which are known only after their keyword.
    pub tags: FxHashSet<Span>,
    /// The members of each record, by their names in lower case.
    fields: FxHashMap<RecordId, FxHashMap<String, Span>>,
    /// The definitions whose names may have a record's members after them.
    holders: Vec<(Span, RecordId)>,
}

impl Types {
    /// Notes that a name is of this type.
    pub fn give(&mut self, name: &Name, ty: &Ty) {
        match &ty.kind {
            types::Kind::Record(id) => self.holders.push((name.written, *id)),
            types::Kind::Pointer(inner) | types::Kind::Array(inner, _) => self.give(name, inner),
            _ => {}
        }
    }

    pub fn end_tag(&mut self, ty: &Ty, end: u32) {
        self.ends.extend(Tagged::of(ty).map(|tagged| (tagged, end)));
    }
}

/// The types of this name.
fn records_named<'a>(index: &'a Index, name: &'a str) -> impl Iterator<Item = &'a Definition> {
    let types = index.definitions.iter().filter(|it| it.kind == Kind::Type);
    types.filter(move |it| it.name.eq_ignore_ascii_case(name))
}

impl Recorder {
    /// `others` has the objects that this file names.
    pub(super) fn settle_types(&mut self, others: &mut Index) {
        let mut mentions = std::mem::take(&mut self.types.mentions);
        mentions.sort_by_key(|(_, _, body)| body.is_none());
        let mut defined: FxHashMap<Tagged, Span> = FxHashMap::default();
        for (tagged, name, body) in mentions {
            if let Some(&span) = defined.get(&tagged) {
                self.refer(name.written, Referent::Definition(span));
                continue;
            }
            defined.insert(tagged, name.written);
            self.types.tags.insert(name.written);
            let scope = self.types.ends.get(&tagged).map(|&end| Span { end, ..name.span });
            if let Some(definition) = self.outline(&name, Kind::Type, body.unwrap_or(name.span)) {
                definition.scope = scope.unwrap_or_default();
            }
        }
        let owners: FxHashMap<RecordId, Span> =
            self.types.fields.keys().filter_map(|&id| Some((id, self.owner(id)?.span))).collect();
        for (span, id) in &self.types.holders {
            if let (Some(&position), Some(&owner)) = (self.positions.get(span), owners.get(id)) {
                self.index.definitions[position].members = Some(Referent::Definition(owner));
            }
        }
        // Two objects share a structure by its name, so neither can change that alone.
        for own in &mut self.index.definitions {
            if own.kind != Kind::Type || !owners.values().any(|&span| own.extent.contains(span)) {
                continue;
            }
            for other in &mut others.definitions {
                if other.kind == Kind::Type && other.name.eq_ignore_ascii_case(&own.name) {
                    (own.is_fixed, other.is_fixed) = (true, true);
                }
            }
        }
    }

    /// The innermost definition around the members of a record.
    fn owner(&self, id: RecordId) -> Option<&Definition> {
        let field = *self.types.fields[&id].values().min()?;
        let definitions = self.index.definitions.iter();
        let around = definitions.filter(|it| it.span != field && it.extent.contains(field));
        around.min_by_key(|it| it.extent.range().len())
    }
}

impl Lowering<'_> {
    /// `ty` is what the specifier has turned out to be.
    pub(in crate::lower) fn index_specifier(&mut self, specifier: &Specifier, ty: &Ty) {
        if self.recorder.is_none() {
            return;
        }
        let (tag, has_body) = match &specifier.base {
            Base::Record { tag, members, .. } => (tag, members.is_some()),
            Base::Enum { tag, members } => (tag, members.is_some()),
            Base::Named(name) => {
                let declared = self.find_type(name).map(|(declared, _)| declared.written);
                if let (Some(recorder), Some(declared)) = (&mut self.recorder, declared) {
                    recorder.refer(name.written, Referent::Definition(declared));
                }
                return;
            }
            Base::Implied | Base::Words(_) => return,
        };
        if let (Some(recorder), Some(tag), Some(tagged)) = (&mut self.recorder, tag, Tagged::of(ty))
        {
            recorder.types.mentions.push((tagged, tag.clone(), has_body.then_some(specifier.span)));
        }
    }

    pub(in crate::lower) fn index_field(
        &mut self,
        id: RecordId,
        declaration: &Declaration,
        declarator: &Declarator,
        base: Option<&Ty>,
    ) {
        let Some(recorder) = &mut self.recorder else { return };
        let name = &declarator.name;
        recorder.outline(name, Kind::Field, extent(declaration, declarator));
        recorder.types.fields.entry(id).or_default().insert(name.key(), name.written);
        if let Some(base) = base {
            recorder.types.give(name, base);
        }
    }

    pub(in crate::lower) fn index_field_use(&mut self, id: RecordId, name: &Name) {
        let Some(recorder) = &mut self.recorder else { return };
        if let Some(fields) = recorder.types.fields.get(&id) {
            if let Some(&field) = fields.get(&name.key()) {
                recorder.refer(name.written, Referent::Definition(field));
            }
            return;
        }
        // The record is another object's.
        let Some(others) = self.loader.index() else { return };
        let record = &self.program.records[id].name;
        let mut fields = others.definitions.iter().filter(|it| it.kind == Kind::Field);
        let field = fields.find(|field| {
            field.name.eq_ignore_ascii_case(&name.text)
                && records_named(others, record).any(|it| it.extent.contains(field.span))
        });
        if let Some(field) = field.filter(|_| name.written.file == recorder.file) {
            recorder.index.refer(name.written, Referent::Definition(field.span));
        }
    }
}
