//! Tells an editor where names are defined and used.
//!
//! The lowering reports what it declares and resolves, by the place where each name is written,
//! which may be the body of a macro. `leftovers` then looks up the words that it never saw.

mod assembler;
mod leftovers;
mod syntax;
mod types;

use retrocc_frontend::Role;
use retrocc_frontend::index::{Definition, Index, Kind, Referent};
use retrocc_ir::{InstanceId, ModuleId};
use retrocc_source::{FileId, Span};
use rustc_hash::FxHashMap;

use super::Lowering;
use super::names::{Scope, Symbol};
use crate::ast::{Declaration, Declarator, Item, ItemKind, Modifier, Name, Param, has_typedef};
use crate::lex::Token;
pub use syntax::syntax;
use types::Types;

/// The names in a top file that tell the compiler something.
const SETTINGS: &[&str] = &["main", "_clkmode", "_clkfreq", "_xinfreq"];

/// What has been found in one file.
pub struct Recorder {
    file: FileId,
    index: Index,
    /// The position of each definition, by its span. A macro may bring one several times.
    positions: FxHashMap<Span, usize>,
    types: Types,
}

impl Recorder {
    pub fn new(file: FileId) -> Recorder {
        let (index, positions, types) = Default::default();
        Recorder { file, index, positions, types }
    }

    /// The definition of a name, which is added as a `kind` if it is new.
    fn define(&mut self, name: &Name, kind: Kind) -> Option<&mut Definition> {
        if name.written.file != self.file || name.text.is_empty() {
            return None;
        }
        let next = self.index.definitions.len();
        let position = *self.positions.entry(name.written).or_insert(next);
        if position == next {
            self.index.define(&name.text, kind, name.written);
        }
        self.index.definitions.get_mut(position)
    }

    /// The same, for a name whose whole declaration is `extent`.
    fn outline(&mut self, name: &Name, kind: Kind, extent: Span) -> Option<&mut Definition> {
        let definition = self.define(name, kind)?;
        if extent.contains(name.written) {
            definition.extent = extent;
        }
        Some(definition)
    }

    fn refer(&mut self, span: Span, referent: Referent) {
        let is_given = matches!(referent, Referent::Definition(at) if at.file != self.file);
        if span.file == self.file && !is_given && referent != Referent::Definition(span) {
            self.index.refer(span, referent);
        }
    }
}

/// From the name, or for the first from the type, to the end of any initial value.
fn extent(declaration: &Declaration, declarator: &Declarator) -> Span {
    let mut extent = declarator.name.span;
    for (position, (other, initializer)) in declaration.declarators.iter().enumerate() {
        if std::ptr::eq(other, declarator) {
            extent = initializer.as_ref().map_or(extent, |value| extent.to(value.span()));
            return if position == 0 { declaration.specifier.span.to(extent) } else { extent };
        }
    }
    extent
}

impl Lowering<'_> {
    pub(super) fn index_item(&mut self, item: &Item) {
        let Some(recorder) = &mut self.recorder else { return };
        match &item.kind {
            ItemKind::Method(method) | ItemKind::TypedAsm(method, _) => {
                let name = &method.declarator.name;
                if let Some(definition) = recorder.outline(name, Kind::Function, item.span) {
                    definition.is_public = true;
                }
                for modifier in &method.modifiers {
                    if let Modifier::NamedInterrupt(vector) = modifier {
                        recorder.refer(vector.written, Referent::BuiltIn(Kind::Constant));
                    }
                }
            }
            ItemKind::Asm(name, _) => _ = recorder.outline(name, Kind::Function, item.span),
            ItemKind::Class { instances, .. } => {
                let mut start = item.span.at_start();
                for (name, _) in instances {
                    recorder.outline(name, Kind::Object, start.or(name.span).to(name.span));
                    start = Span::NONE;
                }
            }
            ItemKind::Declaration(_) => {}
        }
    }

    pub(super) fn index_file(&mut self, file: &Name, module: Option<ModuleId>) {
        if let (Some(recorder), Some(module)) = (&mut self.recorder, module) {
            recorder.refer(file.written, Referent::Module(module));
        }
    }

    /// A prototype defines nothing: its name is a use of the method's.
    pub(super) fn index_declarator(&mut self, declaration: &Declaration, declarator: &Declarator) {
        let is_local = self.is_in_method();
        let Some(recorder) = &mut self.recorder else { return };
        let kind = match declarator.params() {
            _ if has_typedef(&declaration.modifiers) => Kind::Type,
            Some(_) => return,
            None if is_local => Kind::Local,
            None => Kind::Variable,
        };
        recorder.outline(&declarator.name, kind, extent(declaration, declarator));
    }

    /// A parameter is known nowhere, unless a body declares it.
    pub(super) fn index_params(&mut self, params: &[Param]) {
        let Some(recorder) = &mut self.recorder else { return };
        for (specifier, Declarator { name, .. }) in params {
            let extent = specifier.span.to(name.span);
            if let Some(definition) = recorder.outline(name, Kind::Parameter, extent) {
                definition.scope = definition.scope.or(definition.span);
            }
        }
    }

    /// Completes the definitions of a scope that has ended.
    pub(super) fn index_scope(&mut self, scope: &Scope, is_local: bool) {
        let Some(mut recorder) = self.recorder.take() else { return };
        let end = self.method.reach;
        let within = |name: &Name| match is_local {
            true => Span { end: end.max(name.span.end), ..name.span },
            false => Span::NONE,
        };
        for (name, symbol) in scope.symbols.values() {
            let kind = match symbol {
                Symbol::Method(_) if is_local => continue,
                Symbol::Method(_) | Symbol::Bodiless | Symbol::Assembler(_) => Kind::Function,
                Symbol::Constant(..) => Kind::Constant,
                Symbol::Object(_) | Symbol::Library(_) => Kind::Object,
                Symbol::Variable(..) | Symbol::Broken if is_local => Kind::Local,
                Symbol::Variable(..) | Symbol::Broken => Kind::Variable,
            };
            let Some(definition) = recorder.define(name, kind) else { continue };
            definition.scope = within(name);
            definition.is_fixed =
                !is_local && self.role == Role::Top && SETTINGS.contains(&&*name.key());
            match symbol {
                Symbol::Constant(..) => (definition.kind, definition.is_public) = (kind, !is_local),
                Symbol::Variable(_, ty) => recorder.types.give(name, ty),
                Symbol::Method(method) => {
                    definition.function = Some(method.id);
                    definition.is_public = self.program.functions[method.id].is_public;
                }
                Symbol::Assembler(id) => {
                    definition.function = self.assembler_methods.get(id).map(|method| method.id);
                    definition.is_public = definition.function.is_some();
                }
                Symbol::Object(id) => {
                    definition.members = Some(Referent::Module(self.program.instances[*id].of));
                    if self.is_chip(*id) {
                        definition.built_in_members = syntax::chip_names(self.loader.target());
                    }
                }
                Symbol::Library(module) => definition.members = Some(Referent::Module(*module)),
                Symbol::Bodiless | Symbol::Broken => {}
            }
        }
        for (name, ty) in scope.types.values() {
            if let (Some(definition), Some(ty)) = (recorder.define(name, Kind::Type), ty) {
                definition.scope = within(name);
                recorder.types.give(name, ty);
            }
        }
        for ty in scope.tags.values().filter(|_| is_local) {
            recorder.types.end_tag(ty, end);
        }
        self.recorder = Some(recorder);
    }

    /// Records the use of a value or a method, if it is declared.
    pub(super) fn index_use(&mut self, name: &Name) {
        let Some(recorder) = &mut self.recorder else { return };
        let key = name.key();
        let found = match self.scopes.iter().rev().find_map(|scope| scope.symbols.get(&key)) {
            // A prototype in a block declares the method again.
            Some((_, Symbol::Method(_))) => self.scopes[0].symbols.get(&key),
            found => found,
        };
        if let Some((declared, _)) = found {
            recorder.refer(name.written, Referent::Definition(declared.written));
        }
    }

    /// `key` is the name under which the object has the member.
    pub(super) fn index_member(&mut self, instance: InstanceId, name: &Name, key: &str) {
        if let Some(recorder) = &mut self.recorder {
            let module = self.program.instances[instance].of;
            recorder.refer(name.written, Referent::Member(module, key.to_owned()));
        }
    }

    pub(super) fn index_built_in(&mut self, name: &Name, kind: Kind) {
        if let Some(recorder) = &mut self.recorder {
            recorder.refer(name.written, Referent::BuiltIn(kind));
        }
    }

    /// Hands all to the loader. `tokens` are the file's, and `defines` its macros from outside.
    pub(super) fn finish_index(&mut self, tokens: &[Token], defines: &[String]) {
        let Some(mut recorder) = self.recorder.take() else { return };
        let mut given = self.loader.target_macros();
        given.extend_from_slice(defines);
        let Some(index) = self.loader.index() else { return };
        recorder.settle_types(index);
        for defined in &self.annotations.macros {
            let name = Name::at(defined.text.clone(), defined.span);
            recorder.define(&name, Kind::Macro);
        }
        for (name, _) in self.macro_constants.keys() {
            if let Some(&position) = recorder.positions.get(name) {
                recorder.index.definitions[position].is_public = true;
            }
        }
        leftovers::look_up(&mut recorder, tokens, &given, crate::is_privileged(self.role));
        index.append(recorder.index);
    }
}
