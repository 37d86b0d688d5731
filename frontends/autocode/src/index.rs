//! Tells an editor where names are defined and used, in the lines that could be read.

use retrocc_frontend::Loader;
use retrocc_frontend::index::{Index, Kind, Referent, Syntax};
use retrocc_source::{FileId, Span};
use rustc_hash::FxHashMap;

use crate::lex;
use crate::parse::{self, KEYWORDS};
use crate::syntax::{Comparison, Expr, ExprKind, Instruction, Name, Place, Source};
use crate::values::class;

pub fn syntax() -> Syntax {
    let mut syntax = Syntax::default();
    syntax.keywords = KEYWORDS.into_iter().chain(["option"]).map(str::to_owned).collect();
    let classes = ('a'..='z').map(String::from).filter(|letter| class(letter).is_some());
    syntax.built_ins = classes.map(|letter| (letter, Kind::Variable)).collect();
    syntax.line_comments = vec![";"];
    syntax.quotes = vec!['"'];
    syntax
}

type Names<'a> = FxHashMap<&'a str, Span>;

struct Recorder<'a> {
    index: &'a mut Index,
    variables: Names<'a>,
    chapters: Names<'a>,
    /// Each label, by the name of its chapter and its own.
    labels: FxHashMap<(&'a str, &'a str), Span>,
}

pub fn record(file: FileId, loader: &mut dyn Loader) {
    let text =
        loader.index().is_some().then(|| loader.compilation().sources[file].text().to_owned());
    let (Some(text), Some(index)) = (text.as_deref(), loader.index()) else { return };
    let source = &parse::source(file, text, &mut Vec::new());
    let (variables, chapters, labels) = Default::default();
    let mut recorder = Recorder { index, variables, chapters, labels };
    recorder.definitions(source, text);
    for &name in source.vectors.iter().flat_map(|(names, _)| names) {
        recorder.chapter(name);
    }
    for declaration in &source.declarations {
        recorder.place(&declaration.place);
    }
    for chapter in &source.chapters {
        chapter.lines.iter().for_each(|line| recorder.line(chapter.name, &line.instruction));
    }
}

impl<'a> Recorder<'a> {
    fn definitions(&mut self, source: &Source<'a>, text: &str) {
        for declaration in &source.declarations {
            let Name { text, span } = declaration.name;
            self.index.define(text, Kind::Variable, span).extent = span.to(declaration.place.span);
            self.variables.entry(text).or_insert(span);
        }
        let heading = |name: Span| {
            let before = text[..name.start as usize].trim_end();
            Span { start: before.trim_end_matches(lex::is_letter).len() as u32, ..name }
        };
        for (number, chapter) in source.chapters.iter().enumerate() {
            let (name, start) = (chapter.name, heading(chapter.name.span));
            let last = chapter.lines.last().filter(|line| line.span > start);
            let extent = last.map_or(start, |line| start.to(line.span));
            self.index.define(name.text, Kind::Function, name.span).extent = extent;
            self.chapters.entry(name.text).or_insert(name.span);
            let next = source.chapters.get(number + 1).map(|next| heading(next.name.span).start);
            let scope = Span { end: next.unwrap_or(text.len() as u32), ..start };
            for line in &chapter.lines {
                if let Instruction::Label(label) = line.instruction {
                    self.index.define(label.text, Kind::Label, label.span).scope = scope;
                    self.labels.entry((name.text, label.text)).or_insert(label.span);
                }
            }
        }
    }

    fn refer(&mut self, name: Name<'_>, definition: Option<Span>) {
        self.index.uses.extend(definition.map(|span| (name.span, Referent::Definition(span))));
    }

    fn chapter(&mut self, name: Name<'_>) {
        self.refer(name, self.chapters.get(name.text).copied());
    }

    fn label(&mut self, chapter: Name<'a>, label: Name<'a>) {
        self.refer(label, self.labels.get(&(chapter.text, label.text)).copied());
    }

    fn line(&mut self, chapter: Name<'a>, instruction: &Instruction<'a>) {
        match instruction {
            Instruction::Assign(place, value) => {
                self.place(place);
                self.expr(value);
            }
            Instruction::Count(place, parts) => {
                self.place(place);
                parts.iter().for_each(|part| self.expr(part));
            }
            Instruction::While(condition) => self.comparison(condition),
            Instruction::Jump(label, condition) => {
                self.label(chapter, *label);
                condition.iter().for_each(|condition| self.comparison(condition));
            }
            Instruction::Down(other, label) | Instruction::Across(other, label) => {
                self.chapter(*other);
                label.iter().for_each(|&label| self.label(*other, label));
            }
            Instruction::Assembler(lines) => lines.iter().for_each(|&line| self.assembler(line)),
            Instruction::Repeat | Instruction::Label(_) | Instruction::Up => {}
        }
    }

    fn assembler(&mut self, line: Name<'_>) {
        for (offset, text) in lex::assembler_words(line.text).skip(1) {
            let start = line.span.start + offset as u32;
            let span = Span { start, end: start + text.len() as u32, ..line.span };
            self.chapter(Name { text, span });
        }
    }

    fn comparison(&mut self, comparison: &Comparison<'_>) {
        self.expr(&comparison.left);
        self.expr(&comparison.right);
    }

    fn expr(&mut self, expr: &Expr<'_>) {
        match &expr.kind {
            ExprKind::Number(..) => {}
            ExprKind::Read(place) => self.place(place),
            ExprKind::Unary(_, operand) => self.expr(operand),
            ExprKind::Binary(_, left, right) => {
                self.expr(left);
                self.expr(right);
            }
        }
    }

    /// A bare name that is no variable's is a chapter's, as in `p[font + digit]`.
    fn place(&mut self, place: &Place<'_>) {
        let name = place.name;
        if let Some(index) = &place.index {
            if class(name.text).is_some() {
                self.index.refer(name.span, Referent::BuiltIn(Kind::Variable));
            }
            return self.expr(index);
        }
        self.refer(name, self.variables.get(name.text).or(self.chapters.get(name.text)).copied());
    }
}
