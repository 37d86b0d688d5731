//! Tells an editor where names are defined and used.
//!
//! Each process looks its words up in its own scope, whether or not it runs. What no process
//! reaches, such as a function that nothing loads, is then looked up by name alone.

use retrocc_frontend::Loader;
use retrocc_frontend::index::{Definition, Index, Kind, Referent, Syntax};
use retrocc_source::{Sources, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::macros::bracketed;
use super::scope::Scope;
use crate::code::Variable;
use crate::lex::{Token, is_name};
use crate::library::{Library, Routine};
use crate::parse::KEYWORDS;
use crate::syntax::{Declaration, Function, Load, Macro, Members, System};
use crate::words;

pub fn syntax() -> Syntax {
    let mut syntax = Syntax::default();
    let keywords = KEYWORDS.into_iter().chain(["load", "from", "return", "go", "all"]);
    syntax.keywords = keywords.filter(|word| is_name(word)).map(str::to_owned).collect();
    let words = words::ORIGINAL.iter().chain(words::ADDED).filter(|(word, _)| is_name(word));
    syntax.built_ins = words.map(|&(word, _)| (word.to_owned(), Kind::Function)).collect();
    syntax.line_comments = vec!["--"];
    syntax.quotes = vec!['"'];
    syntax.name_characters = vec!['.'];
    syntax
}

/// What the name in a word of code can be.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Usage {
    /// A variable, an assembler function or a built-in word.
    Bare,
    Variable,
    /// A function or a macro.
    Call,
    Label,
    Jump,
}

/// The place of `name`, which is a part of the token's text.
fn part(token: &Token, name: &str) -> Span {
    let start = token.span.start + (name.as_ptr().addr() - token.text.as_ptr().addr()) as u32;
    Span { start, end: start + name.len() as u32, ..token.span }
}

/// The name in each word that has one.
fn names(code: &[Token]) -> Vec<(Usage, &str, Span)> {
    let mut names = Vec::new();
    for (position, token) in code.iter().enumerate() {
        let text = token.text.as_str();
        let (usage, name) = match (&code[..position], bracketed(text)) {
            ([.., go, open], _) if go.text == "go" && open.text == "(" => {
                (Usage::Jump, text.trim_start_matches(':'))
            }
            (_, Some(inside)) => match inside.strip_prefix("all:") {
                Some(counter) => (Usage::Variable, counter.trim()),
                None => (Usage::Call, inside),
            },
            _ if text == "go" && code.get(position + 1).is_some_and(|it| it.text == "(") => {
                continue;
            }
            _ if let Some(label) = text.strip_prefix(':') => (Usage::Label, label),
            _ if is_name(text) => (Usage::Bare, text),
            _ => {
                let name = text.strip_prefix("->").or(text.strip_prefix('#')).unwrap_or(text);
                (Usage::Variable, name.split('[').next().unwrap_or(name))
            }
        };
        if is_name(name) || (matches!(usage, Usage::Label | Usage::Jump) && !name.is_empty()) {
            names.push((usage, name, part(token, name)));
        }
    }
    names
}

struct Recorder<'a> {
    system: &'a System,
    library: &'a Library,
    sources: &'a Sources,
    index: Index,
    /// The alias of each assembler function.
    aliases: Vec<Span>,
    /// That of every function and macro.
    code: Vec<&'a [Token]>,
    loads: Vec<&'a Load>,
}

/// There is no `library` if errors have kept it from being read.
pub fn record(system: &System, library: Option<&Library>, loader: &mut dyn Loader) {
    if loader.index().is_none() {
        return;
    }
    let empty = Library { loaded: vec![Vec::new(); system.processes.len()], ..Library::default() };
    let found = find(system, library.unwrap_or(&empty), &loader.compilation().sources);
    if let Some(index) = loader.index() {
        index.append(found);
    }
}

fn find(system: &System, library: &Library, sources: &Sources) -> Index {
    let (index, aliases, code, loads) = Default::default();
    let mut recorder = Recorder { system, library, sources, index, aliases, code, loads };
    recorder.definitions();
    let ignored = &mut Vec::new();
    let globals = super::index("global", system.globals.iter().map(|it| &it.name), 0, ignored);
    for process in 0..system.processes.len() {
        let scope = Scope::new(system, library, process, &globals, ignored);
        (0..scope.bodies.len()).for_each(|body| recorder.body(&scope, body));
    }
    recorder.entries();
    recorder.loads();
    recorder.leftovers();
    recorder.index
}

/// The place of a declared name, whose token may have had a size after it.
fn name_of(declaration: &Declaration) -> Span {
    part(&declaration.name, &declaration.name.text)
}

impl<'a> Recorder<'a> {
    fn definitions(&mut self) {
        self.variables(&self.system.globals, Kind::Variable, Span::NONE);
        self.system.macros.iter().for_each(|known| self.define_macro(known));
        for process in &self.system.processes {
            let position = self.index.definitions.len();
            self.function(&process.main);
            let first_member = self.index.definitions.len();
            self.members(&process.members);
            // A process reaches to its last member, and all those know its variables.
            let definitions = &mut self.index.definitions[position..];
            let whole = definitions.iter().fold(Span::NONE, |span, it| span.to(it.extent));
            definitions[0].extent = whole;
            for (offset, it) in definitions.iter_mut().enumerate().skip(1) {
                let is_own = position + offset < first_member && it.kind == Kind::Local;
                if is_own || it.kind == Kind::Function {
                    it.scope = whole;
                }
            }
        }
        for file in &self.library.objects {
            self.variables(&file.object.fields, Kind::Variable, Span::NONE);
            self.members(&file.object.members);
        }
        self.library.routines.iter().for_each(|routine| self.routine(routine));
    }

    fn variables(&mut self, declarations: &[Declaration], kind: Kind, scope: Span) {
        for declaration in declarations {
            let values = declaration.values.iter().map(|value| value.span);
            let definition = self.index.define(&declaration.name.text, kind, name_of(declaration));
            (definition.scope, definition.extent) =
                (scope, values.fold(declaration.name.span, Span::to));
        }
    }

    fn members(&mut self, members: &'a Members) {
        members.functions.iter().for_each(|function| self.function(function));
        members.macros.iter().for_each(|known| self.define_macro(known));
        self.loads.extend(&members.loads);
    }

    /// Defines a function or a macro. Its extent reaches from its keyword to its last word.
    fn define_code(&mut self, name: &Token, kind: Kind, code: &[Token]) -> Span {
        let before = self.sources[name.span.file].text()[..name.span.start as usize].trim_end();
        let start = before.trim_end_matches(|c: char| c.is_ascii_alphabetic()).len() as u32;
        let extent = Span { start, ..name.span }.to(code.last().unwrap_or(name).span);
        self.index.define(&name.text, kind, name.span).extent = extent;
        extent
    }

    fn labels(&mut self, code: &[Token], scope: Span) {
        for (_, name, span) in names(code).into_iter().filter(|it| it.0 == Usage::Label) {
            self.index.define(name, Kind::Label, span).scope = scope;
        }
    }

    fn function(&mut self, function: &'a Function) {
        let extent = self.define_code(&function.name, Kind::Function, &function.code);
        self.variables(&function.variables, Kind::Local, extent);
        self.labels(&function.code, extent);
        self.code.push(&function.code);
        self.loads.extend(&function.loads);
    }

    fn define_macro(&mut self, known: &'a Macro) {
        let extent = self.define_code(&known.name, Kind::Macro, &known.code);
        self.labels(&known.code, extent);
        self.code.push(&known.code);
    }

    fn routine(&mut self, routine: &Routine) {
        let header = &self.sources[routine.span.file].text()[routine.span.range()];
        let mut words = header.split_once('>').map_or("", |(_, rest)| rest).split_whitespace();
        let (name, alias) = (words.next(), words.next());
        let written = alias.or(name).unwrap_or(header);
        let start = routine.span.start + (written.as_ptr().addr() - header.as_ptr().addr()) as u32;
        let span = Span { start, end: start + written.len() as u32, ..routine.span };
        self.aliases.push(span);
        if is_name(written) {
            let definition = self.index.define(written, Kind::Function, span);
            definition.extent = routine.lines.iter().fold(routine.span, |all, it| all.to(it.1));
            // Without an alias, the word is also the label in the assembler's text.
            definition.is_fixed = alias.is_none();
        }
    }

    fn refer(&mut self, span: Span, definition: Option<Span>) {
        self.index.uses.extend(definition.map(|found| (span, Referent::Definition(found))));
    }

    /// Records the words of a body, and of the macros that it uses.
    fn body(&mut self, scope: &Scope<'_>, body: usize) {
        let mut all = names(&scope.bodies[body].function.code);
        let (mut next, mut expanded) = (0, FxHashSet::default());
        while let Some(&(usage, name, _)) = all.get(next) {
            if let (Usage::Call, Some(known)) = (usage, scope.macros.get(name))
                && expanded.insert(name)
            {
                all.extend(names(&known.code));
            }
            next += 1;
        }
        let labels = all.iter().filter(|(usage, ..)| *usage == Usage::Label);
        let labels: FxHashMap<&str, Span> = labels.map(|&(_, name, span)| (name, span)).collect();
        let declared = |variable| match variable {
            Variable::Own(number) => name_of(&scope.variables[number]),
            Variable::Global(number) => name_of(&self.system.globals[number]),
        };
        for (usage, name, span) in all {
            let variable = scope.variable(body, name).map(declared);
            let borrowed = || scope.borrowed(name, &Token::default()).map(|(it, _)| declared(it));
            let found = match usage {
                Usage::Label => None,
                Usage::Jump => labels.get(name).copied(),
                Usage::Call => match scope.functions.get(name) {
                    Some(&function) => Some(scope.bodies[function].function.name.span),
                    None => scope.macros.get(name).map(|known| known.name.span),
                },
                Usage::Variable => variable.or_else(borrowed),
                Usage::Bare => variable
                    .or(scope.routines.get(name).map(|&routine| self.aliases[routine]))
                    .or_else(|| borrowed().filter(|_| !is_built_in(name))),
            };
            self.refer(span, found);
        }
    }

    fn entries(&mut self) {
        let system = self.system;
        for entry in &system.exec {
            if let Some(name) = &entry.selector {
                let global = system.globals.iter().find(|it| it.name.text == name.text);
                self.refer(name.span, global.map(name_of));
            }
            for name in &entry.processes {
                let mut processes = system.processes.iter().map(|process| &process.main.name);
                self.refer(name.span, processes.find(|it| it.text == name.text).map(|it| it.span));
            }
        }
    }

    fn loads(&mut self) {
        for load in std::mem::take(&mut self.loads) {
            let wanted = load.file.rsplit(['/', '\\']).next().unwrap_or_default();
            let is_wanted = |name: &str| {
                name.eq_ignore_ascii_case(wanted)
                    || name.eq_ignore_ascii_case(&format!("{wanted}.myo"))
            };
            let files = self.library.objects.iter().filter(|file| is_wanted(&file.name));
            for members in files.map(|file| &file.object.members) {
                for name in &load.functions {
                    let functions = members.functions.iter().map(|function| &function.name);
                    let mut known = functions.chain(members.macros.iter().map(|it| &it.name));
                    let span = Span { start: name.span.end - name.text.len() as u32, ..name.span };
                    self.refer(span, known.find(|it| it.text == name.text).map(|it| it.span));
                }
            }
        }
    }

    fn leftovers(&mut self) {
        let recorded: FxHashSet<Span> = self.index.uses.iter().map(|(span, _)| *span).collect();
        let mut by_name: FxHashMap<&str, Vec<&Definition>> = FxHashMap::default();
        for definition in &self.index.definitions {
            by_name.entry(&definition.name).or_default().push(definition);
        }
        for (usage, name, span) in self.code.iter().flat_map(|code| names(code)) {
            if recorded.contains(&span) || usage == Usage::Label {
                continue;
            }
            let namesakes = by_name.get(name).into_iter().flatten().filter(|it| {
                let is_alias = self.aliases.contains(&it.span);
                let is_seen =
                    it.span.file == span.file && (it.scope.is_none() || it.scope.contains(span));
                match it.kind {
                    Kind::Label => usage == Usage::Jump && is_seen,
                    Kind::Function if is_alias => usage == Usage::Bare,
                    Kind::Function | Kind::Macro => {
                        usage == Usage::Call && (is_seen || it.scope.is_none())
                    }
                    _ => matches!(usage, Usage::Bare | Usage::Variable) && is_seen,
                }
            });
            let nearest = namesakes.max_by_key(|it| (it.span.file == span.file, it.scope.start));
            let built_in = (usage == Usage::Bare && is_built_in(name)).then_some(Kind::Function);
            let found = nearest.map(|it| Referent::Definition(it.span));
            self.index.uses.extend(found.or(built_in.map(Referent::BuiltIn)).map(|it| (span, it)));
        }
    }
}

fn is_built_in(name: &str) -> bool {
    words::find(words::ORIGINAL, name).or(words::find(words::ADDED, name)).is_some()
}
