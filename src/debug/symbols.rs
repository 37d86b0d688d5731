//! What the names of the source stand for, and where each variable is in the image.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use retrocc_backend::Piece;
use retrocc_backend::description::{self, Description};
use retrocc_flow::ObjectNames;
use retrocc_frontend::glossary::{Entry, Meaning, Owner};
use retrocc_ir::{FunctionId, GlobalId, InstanceId, LocalId, ModuleId, Place, Program};
use retrocc_source::Span;

use super::assembled::{self, PlacedMethod};
use super::value::Extent;
use crate::account::Account;
use crate::family::Image;
use crate::{Build, Level};

/// Where a global or an object is.
#[derive(Clone, Debug)]
pub struct Home {
    pub extents: Vec<Extent>,
    /// Whether their addresses count from the instance that it belongs to.
    pub is_in_instance: bool,
}

pub struct Symbols {
    /// The build's, with what the assembler has found in files that were taken as written.
    pub program: Program,
    pub account: Account,
    names: BTreeMap<Owner, Vec<Entry>>,
    object_names: Option<ObjectNames>,
    pub globals: BTreeMap<GlobalId, Home>,
    /// Each with the size of one instance.
    pub objects: BTreeMap<InstanceId, (Home, u32)>,
    /// The locals that have a fixed place in their frame.
    pub locals: BTreeMap<(FunctionId, LocalId), Vec<Extent>>,
    /// Bytes, and the spans during which they lag behind the source: with none, always.
    pub stale: Vec<(Vec<Extent>, BTreeSet<Span>)>,
    /// The labels that name registers, each with the number, and the addresses of the code that knows it.
    pub registers: Vec<(String, u32, Range<u32>)>,
    pub top: Option<ModuleId>,
    pub top_instance: Option<u32>,
    pub is_marked: bool,
    pub is_exact: bool,
}

/// `None` if a symbol is not known.
pub fn extents(image: &Image, pieces: &[Piece]) -> Option<Vec<Extent>> {
    let extent = |piece: &Piece| {
        Some(Extent {
            memory: piece.memory,
            address: image.address_of(piece)?,
            length: piece.length,
        })
    };
    pieces.iter().map(extent).collect()
}

impl Symbols {
    /// Also gives the methods that the assembler has placed.
    pub fn new(build: &Build, image: &Image) -> (Symbols, Vec<PlacedMethod>) {
        let (program, account) = (build.program.clone(), build.account.clone().unwrap_or_default());
        let is_marked = account.description.as_ref().is_some_and(|it| it.is_marked);
        let mut symbols = Symbols {
            top: program.entry.map(|entry| program.functions[entry].module),
            program,
            account,
            names: BTreeMap::new(),
            object_names: None,
            globals: BTreeMap::new(),
            objects: BTreeMap::new(),
            locals: BTreeMap::new(),
            stale: Vec::new(),
            registers: Vec::new(),
            top_instance: None,
            is_marked,
            is_exact: is_marked,
        };
        match build.account.as_ref().map(|it| (&it.description, it.level)) {
            Some((Some(description), _)) => symbols.place(description, image),
            Some((None, Some(Level::None))) => symbols.place_reported(build, image),
            _ => {}
        }
        let methods = assembled::add(&mut symbols, build, image);
        symbols.name_the_rest();
        for entry in std::mem::take(&mut symbols.account.glossary.entries) {
            symbols.names.entry(entry.owner).or_default().push(entry);
        }
        symbols.object_names = symbols.top.map(|top| ObjectNames::new(&symbols.program, top));
        assembled::forget_overwritten(&mut symbols);
        (symbols, methods)
    }

    fn place(&mut self, description: &Description, image: &Image) {
        let home = |home: &description::Home, size: u32| match home {
            description::Home::Pieces(pieces) => {
                Some(Home { extents: extents(image, pieces)?, is_in_instance: false })
            }
            &description::Home::Instance(offset) => {
                Some(Home { extents: vec![Extent::data(offset, size)], is_in_instance: true })
            }
            _ => None,
        };
        for (&id, found) in &description.globals {
            let size = self.program.size_of(&self.program.globals[id].ty);
            self.globals.extend(home(found, size).map(|home| (id, home)));
        }
        for (&id, (found, size)) in &description.objects {
            self.objects.extend(home(found, *size).map(|home| (id, (home, *size))));
        }
        for stale in &description.stale {
            self.stale.extend(extents(image, &stale.pieces).map(|it| (it, stale.during.clone())));
        }
    }

    /// A back end that describes nothing still tells where the reported variables are.
    fn place_reported(&mut self, build: &Build, image: &Image) {
        for (reported, pieces) in self.program.reported.iter().zip(&build.output.variables) {
            if reported.ty == self.program.globals[reported.global].ty
                && let Some(extents) = extents(image, pieces)
            {
                self.globals.insert(reported.global, Home { extents, is_in_instance: false });
            }
        }
    }

    /// Where a front end has said nothing, the names are those of the report and of the IR.
    fn name_the_rest(&mut self) {
        let (program, glossary) = (&self.program, &mut self.account.glossary);
        let closed = glossary.closed.clone();
        if let Some(top) = self.top.filter(|top| !closed.contains(top)) {
            glossary.add_reported(top, &program.reported);
        }
        let reported_globals: BTreeSet<GlobalId> =
            program.reported.iter().map(|it| it.global).collect();
        for (id, global) in &program.globals {
            if !closed.contains(&global.module)
                && !reported_globals.contains(&id)
                && !global.span.is_none()
            {
                let meaning = Meaning::Place(Place::Global(id));
                glossary.add(Owner::Module(global.module), &global.name, meaning);
            }
        }
        for (id, function) in &program.functions {
            for (local, declared) in
                function.locals.iter().filter(|_| !closed.contains(&function.module))
            {
                glossary.add(
                    Owner::Function(id),
                    &declared.name,
                    Meaning::Place(Place::Local(local)),
                );
            }
        }
    }

    pub fn entries(&self, owner: Owner) -> &[Entry] {
        self.names.get(&owner).map_or(&[], Vec::as_slice)
    }

    /// The names that are known at a place, each once.
    pub fn visible(&self, owner: Owner, place: Span) -> Vec<&Entry> {
        let mut visible: Vec<&Entry> = Vec::new();
        for entry in self.entries(owner).iter().filter(|entry| is_in_scope(entry, place)) {
            match visible.iter_mut().find(|other| other.name == entry.name) {
                Some(other) if other.scope.start <= entry.scope.start => *other = entry,
                Some(_) => {}
                None => visible.push(entry),
            }
        }
        visible.sort_by_key(|entry| entry.scope.start);
        visible
    }

    /// What the source calls a function.
    pub fn name(&self, id: FunctionId) -> &str {
        self.account.glossary.titles.get(&id).unwrap_or(&self.program.functions[id].name)
    }

    /// The same, with its object.
    pub fn title(&self, id: FunctionId) -> String {
        let module = self.program.functions[id].module;
        match self.object_names.as_ref().and_then(|names| names.of(module)) {
            Some(object) => format!("{object}.{}", self.name(id)),
            None => self.name(id).to_owned(),
        }
    }

    /// The function that a span of compiled code is in.
    pub fn function_at(&self, span: Span) -> Option<FunctionId> {
        let (start, &id) = self.account.functions.range(..=span.at_start()).next_back()?;
        (start.file == span.file).then_some(id)
    }

    /// All that a call of `caller` can lead to.
    pub fn reached_from(&self, caller: FunctionId) -> BTreeSet<FunctionId> {
        let (mut found, mut pending) = (BTreeSet::new(), vec![caller]);
        while let Some(id) = pending.pop() {
            let callees = self.account.callees.get(&id).into_iter().flatten();
            pending.extend(callees.filter(|&&callee| found.insert(callee)));
        }
        found.remove(&caller);
        found
    }
}

fn is_in_scope(entry: &Entry, place: Span) -> bool {
    let scope = entry.scope;
    match entry.meaning {
        Meaning::List(_) | Meaning::Prefix(..) => scope == place,
        _ => {
            scope.is_none()
                || scope.file == place.file && (scope.start..scope.end).contains(&place.start)
        }
    }
}
