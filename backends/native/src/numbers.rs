//! What the source calls its numbers. The flow form has only their values.

use retrocc_backend::Job;
use retrocc_ir::visit::{self, Node};
use retrocc_ir::{Constant, Expr, ExprKind, Radix, reachable};
use retrocc_source::{FileId, Sources, Span};
use rustc_hash::FxHashMap;

/// How the source has written a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling<'a> {
    /// As a constant's name.
    Named(&'a str),
    /// As a float.
    Float,
    /// In any other way.
    Digits,
}

/// How the code of a program has each of its numbers.
pub struct Numbers<'a> {
    sources: &'a Sources,
    /// By value, file and line.
    on_line: FxHashMap<(i32, FileId, usize), Spelling<'a>>,
    /// `None` for a value that is written in several ways.
    everywhere: FxHashMap<i32, Option<Spelling<'a>>>,
}

impl<'a> Numbers<'a> {
    /// Those of a job.
    pub fn new(job: &Job<'a>) -> Numbers<'a> {
        let (program, sources) = (job.program, job.sources);
        let mut constants: FxHashMap<i32, Vec<&Constant>> = FxHashMap::default();
        for constant in program.constants.values() {
            constants.entry(constant.value).or_default().push(constant);
        }
        // A front end may put a constant's value in the place of its name.
        let written_name = |value: i32, span: Span| {
            let text = sources.get(span.file)?.text().get(span.range())?;
            let name = text.rsplit(['#', '.']).next()?;
            constants.get(&value)?.iter().find(|it| it.name.eq_ignore_ascii_case(name)).copied()
        };
        let spelling = |expr: &Expr| {
            let (value, constant, radix) = match expr.kind {
                ExprKind::Constant(id) => {
                    (program.constants[id].value, program.constants.get(id), None)
                }
                ExprKind::Literal(value, radix) => {
                    (value, written_name(value, expr.span), Some(radix))
                }
                _ => return None,
            };
            let unnamed =
                if radix == Some(Radix::Float) { Spelling::Float } else { Spelling::Digits };
            Some((value, constant.map_or(unnamed, |constant| Spelling::Named(&constant.name))))
        };
        let mut numbers =
            Numbers { sources, on_line: FxHashMap::default(), everywhere: FxHashMap::default() };
        for id in reachable(program, job.routines.values().copied()) {
            let mut statement_span = Span::NONE;
            visit::body(&program.functions[id].body, &mut |node| match node {
                Node::Stmt(statement) => statement_span = statement.span,
                Node::Expr(expr) => {
                    if let Some((value, spelling)) = spelling(expr) {
                        numbers.add(value, expr.span.or(statement_span), spelling);
                    }
                }
                Node::Place(_) => {}
            });
        }
        numbers
    }

    fn add(&mut self, value: i32, span: Span, spelling: Spelling<'a>) {
        if let Some((line, _)) = self.sources.line_of(span) {
            self.on_line.entry((value, span.file, line)).or_insert(spelling);
        }
        self.everywhere.entry(value).or_insert(Some(spelling)).take_if(|known| *known != spelling);
    }

    /// How the line of `span` has `value`.
    pub fn on_line(&self, value: i32, span: Span) -> Option<Spelling<'a>> {
        let (line, _) = self.sources.line_of(span)?;
        self.on_line.get(&(value, span.file, line)).copied()
    }

    /// How the program has `value`, if that is the same everywhere.
    pub fn everywhere(&self, value: i32) -> Option<Spelling<'a>> {
        *self.everywhere.get(&value)?
    }
}
