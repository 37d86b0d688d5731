//! Tells an editor where the names of IR text are defined and used.
//!
//! A sigil, or the form that it stands in, says what a name is. So this goes over the lists by
//! itself, and an error that stops the reader does not stop it. A name is recorded without its sigil.

use std::collections::BTreeMap;

use retrocc_frontend::index::{Definition, Index, Kind, Referent, Syntax};
use retrocc_ir::text::list::{self, Item};
use retrocc_ir::{BinaryOp, Builtin, ModuleId, Register, UnaryOp, text};
use retrocc_source::{FileId, Span};
use rustc_hash::{FxHashMap, FxHashSet};

pub fn syntax() -> Syntax {
    let mut syntax = Syntax::default();
    syntax.keywords = text::keywords().map(str::to_owned).collect();
    let operators = UnaryOp::ALL.iter().map(|op| op.name());
    let operators = operators.chain(BinaryOp::ALL.iter().map(|op| op.name()));
    let functions = operators.chain(Builtin::ALL.iter().map(|builtin| builtin.name()));
    syntax.built_ins = functions.map(|name| (name.to_owned(), Kind::Function)).collect();
    syntax.built_ins.extend(Register::ALL.iter().map(|it| (it.name().to_owned(), Kind::Variable)));
    syntax.line_comments = vec![";"];
    syntax.quotes = vec!['"'];
    syntax.name_characters = vec!['.', '#', '\\'];
    syntax
}

/// The names of one sort hide no others. Those of a function come with its name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Sort<'a> {
    Source,
    Module,
    Record,
    Object,
    Constant,
    Global,
    Assembler,
    Function,
    Local(&'a str),
    Label(&'a str),
}

struct Recorder<'a> {
    index: &'a mut Index,
    /// The module of each file name that has been loaded.
    objects: &'a BTreeMap<Span, ModuleId>,
    /// The position of each definition.
    names: FxHashMap<(Sort<'a>, &'a str), usize>,
    /// The words in the text of assembler, which may name things.
    quoted: FxHashSet<String>,
    /// The modules whose names retrocc or another compiler knows.
    foreign: FxHashSet<&'a str>,
    /// The name of the module that is being declared.
    module: &'a str,
    /// The name of the function that is being read.
    function: &'a str,
}

pub fn record(file: FileId, text: &str, objects: &BTreeMap<Span, ModuleId>, index: &mut Index) {
    let Ok(items) = list::parse(file, text) else { return };
    let (names, quoted, foreign, module, function) = Default::default();
    let mut recorder = Recorder { index, objects, names, quoted, foreign, module, function };
    items.iter().for_each(|item| recorder.declare(item));
    items.iter().for_each(|item| recorder.declaration(item));
    for (&(sort, name), &position) in &recorder.names {
        let is_visible = !matches!(sort, Sort::Local(_) | Sort::Label(_) | Sort::Source);
        recorder.index.definitions[position].is_fixed |=
            is_visible && recorder.quoted.contains(&name.to_ascii_lowercase());
    }
}

/// A word without its sigil.
fn name_in<'a>(item: &Item<'a>) -> Option<(&'a str, Span)> {
    let word = item.word().ok()?;
    let name = word.strip_prefix(['$', '@', '%']).unwrap_or(word);
    Some((name, Span { start: item.span.end - name.len() as u32, ..item.span }))
}

fn has(details: &[Item<'_>], head: &str) -> bool {
    details.iter().any(|item| item.form().is_ok_and(|(first, _)| first == head))
}

impl<'a> Recorder<'a> {
    fn define(&mut self, sort: Sort<'a>, kind: Kind, word: &Item<'a>) -> Option<&mut Definition> {
        let (name, span) = name_in(word)?;
        self.names.entry((sort, name)).or_insert(self.index.definitions.len());
        Some(self.index.define(name, kind, span))
    }

    fn declare(&mut self, item: &Item<'a>) {
        let Ok((head, [name, details @ ..])) = item.form() else { return };
        if let ("module" | "in", Ok(module)) = (head, name.word()) {
            self.module = module;
            let is_foreign = ["external", "built_in", "library"].iter().any(|it| has(details, it));
            self.foreign.extend(is_foreign.then_some(module));
        }
        let (sort, kind) = match head {
            "from" => return details.iter().for_each(|item| self.declare(item)),
            "source" => (Sort::Source, Kind::Object),
            "module" => (Sort::Module, Kind::Object),
            "object" => (Sort::Object, Kind::Object),
            "record" | "union" => (Sort::Record, Kind::Type),
            "constant" => (Sort::Constant, Kind::Constant),
            "global" => (Sort::Global, Kind::Variable),
            "assembler" => (Sort::Assembler, Kind::Function),
            "function" | "routine" => (Sort::Function, Kind::Function),
            _ => return,
        };
        let module =
            details.first().and_then(|file| Some((file.span, *self.objects.get(&file.span)?)));
        let members = module.map(|(_, module)| Referent::Module(module));
        self.index.uses.extend(module.map(|(span, module)| (span, Referent::Module(module))));
        // A `kept` function may lend its name to an array, and `@NAME` spells out a global.
        let spells_global = head == "assembler" && name.word().is_ok_and(|it| it.starts_with('@'));
        if spells_global || has(details, "kept") {
            self.quoted.extend(name_in(name).map(|(name, _)| name.to_ascii_lowercase()));
        }
        let is_fixed = self.foreign.contains(self.module);
        if let Some(definition) = self.define(sort, kind, name) {
            (definition.extent, definition.members, definition.is_fixed) =
                (item.span, members, is_fixed);
            definition.is_public =
                head == "constant" || head == "function" && !has(details, "private");
        }
        if let ("function", Ok(function)) = (head, name.word()) {
            details.iter().for_each(|detail| self.declare_within(function, item.span, detail));
        }
    }

    fn declare_within(&mut self, function: &'a str, scope: Span, detail: &Item<'a>) {
        let (sort, kind, items) = match detail.form() {
            Ok(("params", items)) => (Sort::Local(function), Kind::Parameter, items),
            Ok(("locals", items)) => (Sort::Local(function), Kind::Local, items),
            Ok(("labels", items)) => (Sort::Label(function), Kind::Label, items),
            _ => return,
        };
        for item in items {
            let name = item.list().ok().and_then(<[_]>::first).unwrap_or(item);
            if let Some(definition) = self.define(sort, kind, name) {
                (definition.scope, definition.extent) = (scope, item.span);
            }
        }
    }

    fn refer_to(&mut self, sort: Sort<'a>, name: &'a str, span: Span) -> Option<&Definition> {
        let definition = &self.index.definitions[*self.names.get(&(sort, name))?];
        if definition.span != span {
            self.index.uses.push((span, Referent::Definition(definition.span)));
        }
        Some(definition)
    }

    fn refer(&mut self, sort: Sort<'a>, word: &Item<'a>) -> Option<&Definition> {
        let (name, span) = name_in(word)?;
        self.refer_to(sort, name, span)
    }

    /// Records the uses in something that stands outside functions.
    fn declaration(&mut self, item: &Item<'a>) {
        let Ok((head, [first, rest @ ..])) = item.form() else { return };
        match (head, rest) {
            ("from", _) => {
                self.origin(first);
                return rest.iter().for_each(|item| self.declaration(item));
            }
            ("in", _) => _ = self.refer(Sort::Module, first),
            ("entry", _) => _ = self.refer(Sort::Function, first),
            ("object", [of, ..]) => _ = self.refer(Sort::Module, of),
            ("assembler", _) => rest.iter().for_each(|item| self.note_quoted(item)),
            _ => {}
        }
        self.function = if head == "function" { first.word().unwrap_or_default() } else { "" };
        rest.iter().for_each(|item| self.uses(item));
    }

    fn note_quoted(&mut self, item: &Item<'a>) {
        let text = item.string().unwrap_or_default().to_ascii_lowercase();
        let words = text.split(|c: char| c != '_' && !c.is_ascii_alphanumeric());
        self.quoted.extend(words.map(str::to_owned));
        item.list().into_iter().flatten().for_each(|item| self.note_quoted(item));
    }

    /// `NAME:LINE:COLUMN`
    fn origin(&mut self, place: &Item<'a>) {
        if let Ok(Some((name, _))) = place.word().map(|word| word.split_once(':')) {
            let span = Span { end: place.span.start + name.len() as u32, ..place.span };
            self.refer_to(Sort::Source, name, span);
        }
    }

    fn uses(&mut self, item: &Item<'a>) {
        let Ok(items) = item.list() else { return self.word(item) };
        match item.form().unwrap_or_default() {
            ("from", [place, ..]) => self.origin(place),
            ("record", [name]) => _ = self.refer(Sort::Record, name),
            ("verbatim", [name]) => {
                self.refer(Sort::Assembler, name);
                return;
            }
            ("label" | "goto" | "label_address", [label]) => {
                self.refer(Sort::Label(self.function), label);
            }
            ("label_address", [label, function]) => {
                self.refer(Sort::Label(function.word().unwrap_or_default()), label);
                self.refer(Sort::Function, function);
            }
            ("tail_call" | "function_address" | "setup" | "functions", names)
            | ("vector", [_, names @ ..]) => {
                names.iter().for_each(|name| _ = self.refer(Sort::Function, name))
            }
            ("call" | "trap", [name, rest @ ..]) => self.call(name, rest),
            _ => {}
        }
        items.iter().for_each(|item| self.uses(item));
    }

    fn call(&mut self, name: &Item<'a>, rest: &[Item<'a>]) {
        let instance = rest.first().and_then(|first| first.after("of")).and_then(<[_]>::first);
        let object = instance.and_then(|instance| self.refer(Sort::Object, instance));
        match (object.and_then(|object| object.members.clone()), name.word()) {
            (Some(Referent::Module(module)), Ok(method)) => {
                self.index.refer(name.span, Referent::Member(module, method.to_owned()))
            }
            _ => _ = self.refer(Sort::Function, name),
        }
    }

    fn word(&mut self, item: &Item<'a>) {
        let sort = match item.word().unwrap_or_default().chars().next() {
            Some('%') => Sort::Local(self.function),
            Some('@') => Sort::Global,
            Some('$') => Sort::Constant,
            _ => return,
        };
        // `$OBJECT.NAME` is a constant of another file.
        if self.refer(sort, item).is_none()
            && let (Sort::Constant, Some((word, span))) = (sort, name_in(item))
            && let Some((object, name)) = word.rsplit_once('.')
        {
            let dot = span.start + object.len() as u32;
            let found = self.refer_to(Sort::Object, object, Span { end: dot, ..span });
            if let Some(Referent::Module(module)) = found.and_then(|it| it.members.clone()) {
                let member = Referent::Member(module, name.to_owned());
                self.index.refer(Span { start: dot + 1, ..span }, member);
            }
        }
    }
}
