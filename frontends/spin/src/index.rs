//! Tells an editor where names are defined and used.
//!
//! The definitions come from the tree. Spin lets no name hide another, so the uses are found among
//! the words as they are written, and a line that is wrong or left out has them too.

use retrocc_frontend::index::{Definition, Index, Kind, Referent, Syntax};
use retrocc_frontend::{Loader, Request};
use retrocc_ir::ModuleId;
use retrocc_source::{Sources, Span};
use retrocc_spin_syntax::survey::{DIRECTIVES, Piece, Provided, Role};
use retrocc_spin_syntax::tree::{Constant, Method, Name, Object};
use retrocc_spin_syntax::{is_reserved, reserved_words};
use rustc_hash::FxHashMap;

use crate::files;

fn built_in(word: &str) -> Option<Kind> {
    Some(match Provided::of(word)? {
        Provided::Method => Kind::Function,
        Provided::Register => Kind::Variable,
        _ => Kind::Constant,
    })
}

pub fn syntax() -> Syntax {
    let mut syntax = Syntax::default();
    for word in reserved_words() {
        match built_in(word) {
            Some(kind) => syntax.built_ins.push((word.to_owned(), kind)),
            None => syntax.keywords.push(word.to_owned()),
        }
    }
    syntax.keywords.extend(DIRECTIVES.map(|word| format!("#{word}")));
    syntax.line_comments = vec!["'"];
    syntax.block_comments = vec![("{{", "}}"), ("{", "}")];
    syntax.comments_nest = true;
    syntax.quotes = vec!['"'];
    syntax.member_marks = vec![".", "#"];
    syntax.ignores_case = true;
    syntax
}

/// `children` has the module of each object. It is `None` for a file that could not be parsed.
pub fn record(
    request: &Request<'_>,
    children: Option<&[Option<ModuleId>]>,
    loader: &mut dyn Loader,
) {
    if loader.index().is_none() {
        return;
    }
    let survey = files::survey(request, loader);
    let children = children.map_or_else(|| files::children(&survey.object, loader), <[_]>::to_vec);
    let mut recorder = Recorder {
        sources: &loader.compilation().sources,
        index: Index::default(),
        positions: FxHashMap::default(),
        names: FxHashMap::default(),
        locals: FxHashMap::default(),
        labels: FxHashMap::default(),
        aliases: aliases(&survey.pieces),
    };
    recorder.definitions(&survey.object, &children);
    recorder.blocks(&survey.object.methods, &survey.pieces);
    recorder.macros(&survey.pieces);
    let Recorder { index: found, .. } = recorder;
    if let Some(index) = loader.index() {
        index.append(found);
    }
}

/// Each name is in lower case, and leads to the position of its definition.
struct Recorder<'a> {
    sources: &'a Sources,
    index: Index,
    positions: FxHashMap<Span, usize>,
    /// Those of the whole object.
    names: FxHashMap<String, usize>,
    /// Those of methods, each with the name of its method.
    locals: FxHashMap<String, Vec<(Span, usize)>>,
    /// The local labels, each with the plain one above it.
    labels: FxHashMap<(String, Span), usize>,
    /// The word that each macro of one word stands for, both as they are written.
    aliases: FxHashMap<&'a str, &'a str>,
}

fn aliases(pieces: &[Piece]) -> FxHashMap<&str, &str> {
    let mut aliases = FxHashMap::default();
    for (position, piece) in pieces.iter().enumerate() {
        let Role::Defines(line) = piece.role else { continue };
        let mut body = pieces[position + 1..].iter().take_while(|it| line.contains(it.span));
        if let (Some(word), None) = (body.next(), body.next()) {
            aliases.insert(piece.text.as_str(), word.text.as_str());
        }
    }
    aliases
}

impl Recorder<'_> {
    /// Gives `None` for a name that a macro stands for.
    fn define(&mut self, text: &str, kind: Kind, span: Span) -> Option<usize> {
        if self.sources.get(span.file)?.text().get(span.range())? != text {
            return None;
        }
        let position = self.index.definitions.len();
        self.index.define(text, kind, span).is_fixed = is_reserved(text) && kind != Kind::Label;
        self.positions.insert(span, position);
        Some(position)
    }

    fn define_global(&mut self, name: &Name, kind: Kind, rest: Span) -> Option<&mut Definition> {
        let position = self.define(&name.text, kind, name.span)?;
        self.names.entry(name.key()).or_insert(position);
        let definition = &mut self.index.definitions[position];
        definition.extent = name.span.to(rest);
        definition.is_public = kind == Kind::Constant;
        Some(definition)
    }

    fn definitions(&mut self, object: &Object, children: &[Option<ModuleId>]) {
        for constant in object.constants.iter().flatten() {
            match constant {
                Constant::Defined(name, it) => self.define_global(name, Kind::Constant, it.span),
                Constant::Counted(name, _) => self.define_global(name, Kind::Constant, Span::NONE),
                Constant::CountFrom(_) => None,
            };
        }
        for variable in &object.variables {
            self.define_global(&variable.name, Kind::Variable, Span::NONE);
        }
        for (child, module) in object.children.iter().zip(children) {
            let members = module.map(Referent::Module);
            self.index.uses.extend(members.clone().map(|module| (child.file.span, module)));
            if let Some(definition) = self.define_global(&child.name, Kind::Object, child.file.span)
            {
                definition.members = members;
            }
        }
        for method in &object.methods {
            if let Some(definition) = self.define_global(&method.name, Kind::Function, Span::NONE) {
                definition.is_public = method.public;
            }
            for (name, kind) in own_names(method) {
                let position = self.define(&name.text, kind, name.span);
                let namesakes = self.locals.entry(name.key()).or_default();
                namesakes.extend(position.map(|position| (method.name.span, position)));
            }
        }
        self.labels(object);
    }

    fn labels(&mut self, object: &Object) {
        let is_plain = |name: &Name| !name.text.starts_with(':');
        for section in object.data.chunk_by(|_, next| !next.label.as_ref().is_some_and(is_plain)) {
            let scope = section.iter().fold(Span::NONE, |span, line| span.to(line.span));
            let mut above = Span::NONE;
            for line in section {
                let Some(name) = &line.label else { continue };
                let Some(text) = name.text.strip_prefix(':') else {
                    self.define_global(name, Kind::Label, line.span);
                    above = name.span;
                    continue;
                };
                let start = name.span.end.saturating_sub(text.len() as u32);
                if let Some(position) = self.define(text, Kind::Label, Span { start, ..name.span })
                {
                    self.labels.insert((text.to_ascii_lowercase(), above), position);
                    let definition = &mut self.index.definitions[position];
                    (definition.scope, definition.extent) = (scope, definition.span.to(line.span));
                }
            }
        }
        // `call #name` needs a label `name_ret`, so neither can be renamed alone.
        let definitions = &mut self.index.definitions;
        for (key, &end) in &self.names {
            if let Some(&start) = key.strip_suffix("_ret").and_then(|key| self.names.get(key))
                && [start, end].iter().all(|&it| definitions[it].kind == Kind::Label)
            {
                (definitions[start].is_fixed, definitions[end].is_fixed) = (true, true);
            }
        }
        for ((key, above), &end) in &self.labels {
            let start = key.strip_suffix("_ret").map(|key| (key.to_owned(), *above));
            if let Some(&start) = start.and_then(|start| self.labels.get(&start)) {
                (definitions[start].is_fixed, definitions[end].is_fixed) = (true, true);
            }
        }
    }

    fn blocks(&mut self, methods: &[Method], pieces: &[Piece]) {
        let methods: FxHashMap<Span, &Method> =
            methods.iter().map(|it| (it.name.span, it)).collect();
        let mut blocks = pieces.chunk_by(|_, next| !matches!(next.role, Role::Block(_))).peekable();
        let mut above = Span::NONE;
        while let Some(block) = blocks.next() {
            let method = block.get(1).and_then(|name| methods.get(&name.span));
            if let Some(method) = method {
                self.enclose(method, block, blocks.peek().map(|next| next[0].span));
            }
            let method = method.map_or(Span::NONE, |method| method.name.span);
            let is_data = block[0].role == Role::Block(true);
            for (position, piece) in block.iter().enumerate() {
                let before = &block[..position];
                let follows_colon = before.last().is_some_and(|last| last.text == ":");
                if let Some(&defined) = self.positions.get(&piece.span) {
                    if self.index.definitions[defined].kind == Kind::Label && !follows_colon {
                        above = piece.span;
                    }
                } else if is_data && follows_colon && piece.role != Role::Macro {
                    let label = self.labels.get(&(piece.text.to_ascii_lowercase(), above));
                    self.refer(piece, label.copied());
                } else if matches!(piece.role, Role::Word | Role::WordOfMacro) {
                    self.word(piece, before, method);
                }
            }
        }
    }

    /// Gives a method the extent of its block, and its own names all up to the `next` as their scope.
    fn enclose(&mut self, method: &Method, block: &[Piece], next: Option<Span>) {
        let extent = block.iter().fold(block[0].span, |extent, piece| extent.to(piece.span));
        let end = match next.filter(|next| next.file == extent.file && next.start >= extent.end) {
            Some(next) => next.start,
            None => self.sources[extent.file].text().len() as u32,
        };
        if let Some(&position) = self.positions.get(&method.name.span) {
            self.index.definitions[position].extent = extent;
        }
        for (name, _) in own_names(method) {
            if let Some(&position) = self.positions.get(&name.span) {
                self.index.definitions[position].scope = Span { end, ..extent };
            }
        }
    }

    fn refer(&mut self, piece: &Piece, position: Option<usize>) {
        if let Some(position) = position {
            let definition = self.index.definitions[position].span;
            self.index.refer(piece.span, Referent::Definition(definition));
        }
    }

    /// `method` is the name of the one that the word stands in.
    fn word(&mut self, piece: &Piece, before: &[Piece], method: Span) {
        let key = piece.text.to_ascii_lowercase();
        if let Some(object) = self.object_before(before) {
            // No method can be declared as `Float`, so that is how `Float_` is called.
            let name = if key == "float" { "Float_" } else { &piece.text };
            if let Some(Referent::Module(module)) = object.members {
                self.index.refer(piece.span, Referent::Member(module, name.to_owned()));
            }
        } else if let Some(&position) = self.names.get(&key) {
            self.refer(piece, Some(position));
        } else if let Some(kind) = built_in(&key) {
            self.index.refer(piece.span, Referent::BuiltIn(kind));
        } else {
            // A macro may be used in any method.
            for &(owner, position) in self.locals.get(&key).into_iter().flatten() {
                if owner == method || piece.role == Role::WordOfMacro {
                    let definition = self.index.definitions[position].span;
                    self.index.refer(piece.span, Referent::Definition(definition));
                }
            }
        }
    }

    /// The object, if the pieces end with `name.`, `name[index].` or `name#`.
    fn object_before(&self, pieces: &[Piece]) -> Option<&Definition> {
        let (_, before) =
            pieces.split_last().filter(|(mark, _)| [".", "#"].contains(&&*mark.text))?;
        let mut depth = 0;
        let name = before.iter().rev().find(|piece| {
            depth += i32::from(piece.text == "]") - i32::from(piece.text == "[");
            depth == 0 && piece.text != "["
        })?;
        let name = self.aliases.get(name.text.as_str()).copied().unwrap_or(&name.text);
        let definition = &self.index.definitions[*self.names.get(&name.to_ascii_lowercase())?];
        (definition.kind == Kind::Object).then_some(definition)
    }

    /// The name of a macro means the last `#define` above it, or else the first, or else `-D`.
    fn macros(&mut self, pieces: &[Piece]) {
        let mut known: FxHashMap<&str, Span> = FxHashMap::default();
        for piece in pieces.iter().filter(|piece| matches!(piece.role, Role::Defines(_))) {
            known.entry(&piece.text).or_insert(piece.span);
        }
        for piece in pieces {
            if let Role::Defines(line) = piece.role {
                self.index.define(&piece.text, Kind::Macro, piece.span).extent = line;
                known.insert(&piece.text, piece.span);
            } else if piece.role == Role::Macro {
                let defined = known.get(piece.text.as_str()).copied().map(Referent::Definition);
                self.index.refer(piece.span, defined.unwrap_or(Referent::BuiltIn(Kind::Macro)));
            }
        }
    }
}

fn own_names(method: &Method) -> impl Iterator<Item = (&Name, Kind)> {
    let locals = method.result.iter().chain(method.locals.iter().map(|local| &local.name));
    let parameters = method.parameters.iter().map(|name| (name, Kind::Parameter));
    parameters.chain(locals.map(|name| (name, Kind::Local)))
}
