//! The symbols of text that has methods and variables of its own, which its assembler has placed.
//!
//! A file that was taken as it is written gets a module like any other. For one that a back end has
//! written, its names are matched with those of the source.

use std::ops::Range;

use retrocc_backend::Piece;
use retrocc_backend::description::TextNames;
use retrocc_frontend::glossary::{Meaning, Owner};
use retrocc_ir::{Function, FunctionId, Global, Instance, Module, ModuleId, Place};
use retrocc_source::Span;

use super::symbols::{Home, Symbols};
use super::value::Extent;
use crate::Build;
use crate::family::Image;
use crate::family::scopes::{Method, Object, Variable};
use crate::paths::stem;

/// A method of the user's, as the assembler has placed it.
pub struct PlacedMethod {
    pub function: FunctionId,
    pub code: Range<u32>,
    /// Its heading in the assembler's text.
    pub heading: Span,
}

enum Origin {
    Written(ModuleId),
    Translated(ModuleId),
    /// It is retrocc's own.
    Added,
}

impl Origin {
    fn module(&self) -> Option<ModuleId> {
        match *self {
            Origin::Written(module) | Origin::Translated(module) => Some(module),
            Origin::Added => None,
        }
    }
}

pub fn add(symbols: &mut Symbols, build: &Build, image: &Image) -> Vec<PlacedMethod> {
    let description = build.account.as_ref().and_then(|account| account.description.as_ref());
    let names = description.map(|it| it.names.clone()).unwrap_or_default();
    let objects = &image.scopes.objects;
    let origins: Vec<Origin> =
        objects.iter().map(|it| origin(it, symbols, build, &names)).collect();
    if let Some(top) = origins.first().and_then(Origin::module) {
        (symbols.top, symbols.top_instance) = (Some(top), Some(image.scopes.top_instance));
        symbols.is_exact = true;
    }
    let mut methods = Vec::new();
    for (object, origin) in objects.iter().zip(&origins) {
        symbols.registers.extend(
            object.registers.iter().map(|(name, at)| (name.clone(), *at, object.code.clone())),
        );
        let functions = match *origin {
            Origin::Written(module) => declare(symbols, module, object),
            Origin::Translated(module) => match_names(symbols, module, object, &names),
            Origin::Added => continue,
        };
        methods.extend(functions.into_iter().map(|(function, method)| PlacedMethod {
            function,
            code: method.code.clone(),
            heading: method.span,
        }));
        place_children(symbols, object, origin, &origins, &names);
    }
    methods
}

fn origin(object: &Object, symbols: &mut Symbols, build: &Build, names: &TextNames) -> Origin {
    let (path, modules) = (build.sources[object.file].path(), &mut symbols.program.modules);
    if symbols.account.generated.contains(&object.file) {
        let written = names.files.iter().find(|(_, name)| path == name.as_str());
        return written.map_or(Origin::Added, |(&module, _)| Origin::Translated(module));
    }
    let known = modules.iter().find(|(_, module)| module.external.as_deref() == Some(path));
    let known = known.map(|(id, _)| id);
    Origin::Written(known.unwrap_or_else(|| modules.push(Module::new(stem(path)))))
}

fn extent(variable: &Variable, symbols: &Symbols) -> Vec<Extent> {
    vec![Extent::data(variable.at, symbols.program.size_of(&variable.ty))]
}

fn declare<'a>(
    symbols: &mut Symbols,
    module: ModuleId,
    object: &'a Object,
) -> Vec<(FunctionId, &'a Method)> {
    symbols.account.glossary.closed.insert(module);
    let own = object.variables.iter().map(|variable| (variable, true));
    for (variable, is_in_instance) in own.chain(object.labels.iter().map(|label| (label, false))) {
        let id =
            symbols.program.globals.push(Global::new(module, &variable.name, variable.ty.clone()));
        symbols.globals.insert(id, Home { extents: extent(variable, symbols), is_in_instance });
        let meaning = Meaning::Place(Place::Global(id));
        symbols.account.glossary.add(Owner::Module(module), &variable.name, meaning);
    }
    let mut functions = Vec::new();
    for method in &object.methods {
        let id = symbols
            .program
            .functions
            .push(Function { span: method.span, ..Function::new(module, &method.name) });
        // The result is shown last.
        for index in (1..method.locals.len()).chain([0]) {
            let (variable, function) = (&method.locals[index], &mut symbols.program.functions[id]);
            let local = function.add_local(&variable.name, variable.ty.clone());
            function.params.extend(method.parameters.contains(&index).then_some(local));
            symbols.locals.insert((id, local), extent(variable, symbols));
            let meaning = Meaning::Place(Place::Local(local));
            symbols.account.glossary.add(Owner::Function(id), &variable.name, meaning);
        }
        functions.push((id, method));
    }
    functions
}

/// The extents of pieces whose symbols are all among `variables`.
fn find(pieces: &[Piece], variables: &[Variable]) -> Option<Vec<Extent>> {
    let extent = |piece: &Piece| {
        let start = match &piece.symbol {
            Some(symbol) => variables.iter().find(|it| it.name.eq_ignore_ascii_case(symbol))?.at,
            None => 0,
        };
        Some(Extent::data(start + piece.offset, piece.length))
    };
    pieces.iter().map(extent).collect()
}

fn match_names<'a>(
    symbols: &mut Symbols,
    module: ModuleId,
    object: &'a Object,
    names: &TextNames,
) -> Vec<(FunctionId, &'a Method)> {
    let program = &symbols.program;
    for (&id, pieces) in
        names.globals.iter().filter(|(id, _)| program.globals[**id].module == module)
    {
        let own =
            find(pieces, &object.variables).map(|extents| Home { extents, is_in_instance: true });
        let labelled =
            || Some(Home { extents: find(pieces, &object.labels)?, is_in_instance: false });
        symbols.globals.extend(own.or_else(labelled).map(|home| (id, home)));
    }
    let mut functions = Vec::new();
    for (&id, name) in
        names.methods.iter().filter(|(id, _)| program.functions[**id].module == module)
    {
        let Some(method) = object.methods.iter().find(|method| method.name == *name) else {
            continue;
        };
        for local in program.functions[id].locals.keys() {
            let found = names.locals.get(&(id, local)).and_then(|it| find(it, &method.locals));
            symbols.locals.extend(found.map(|extents| ((id, local), extents)));
        }
        functions.push((id, method));
    }
    functions
}

fn place_children(
    symbols: &mut Symbols,
    object: &Object,
    holder: &Origin,
    origins: &[Origin],
    names: &TextNames,
) {
    for child in &object.children {
        let (Some(owner), Some(of)) = (holder.module(), origins[child.object].module()) else {
            continue;
        };
        let instances = &mut symbols.program.instances;
        let known = instances.iter().find(|(id, instance)| {
            instance.owner == owner
                && *names.objects.get(id).unwrap_or(&instance.name) == child.name
        });
        let id = match (known, holder) {
            (Some((id, _)), _) => id,
            (None, Origin::Written(_)) => {
                let (name, count) = (child.name.clone(), child.count);
                instances.push(Instance { owner, name, of, count, span: Span::NONE })
            }
            _ => continue,
        };
        let extents = vec![Extent::data(child.offset, child.size)];
        symbols.objects.insert(id, (Home { extents, is_in_instance: true }, child.size));
    }
}

/// A local that has had its last use may give its place to a namesake in an inner scope.
pub fn forget_overwritten(symbols: &mut Symbols) {
    for function in symbols.program.functions.keys() {
        let mut placed = Vec::new();
        for entry in symbols.entries(Owner::Function(function)) {
            if let Meaning::Place(Place::Local(local)) = entry.meaning
                && let Some(extents) = symbols.locals.get(&(function, local))
            {
                placed.push((local, entry.scope, extents.clone()));
            }
        }
        for (local, scope, extents) in &placed {
            let takes_over = |(other, inner, own): &(_, Span, _)| {
                other != local && own == extents && (scope.start..scope.end).contains(&inner.start)
            };
            if placed.iter().any(takes_over) {
                symbols.locals.remove(&(function, *local));
            }
        }
    }
}
