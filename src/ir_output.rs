//! A program as IR text that keeps the places in its sources.

use std::path::{Path, PathBuf};

use retrocc_ir::visit::mutable::{self, Node};
use retrocc_ir::{Expr, Program};
use retrocc_source::{FileId, Sources, Span};

use crate::input::Source;
use crate::link::Linked;
use crate::paths::extension;

/// `path_from_text` gives the path of a file from the folder that the text is for.
pub fn ir_text(
    source: &Source<'_>,
    linked: &mut Linked,
    path_from_text: impl Fn(&Path) -> PathBuf,
) -> String {
    let (program, sources) = (&mut linked.compilation.program, &linked.compilation.sources);
    let is_ir = source.frontend.name() == "ir";
    let mut paths: Vec<(FileId, String)> = Vec::new();
    for (id, file) in sources.iter() {
        // IR text is no better a place to show than what is written of it now.
        let is_text = extension(file.path()) == "ir" || (is_ir && file.path() == source.path);
        if !is_text && linked.inputs.iter().any(|input| input == file.path()) {
            let path = path_from_text(file.path());
            paths.push((id, path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")));
        }
    }
    if !is_ir {
        drop_small_places(program, sources);
    }
    retrocc_ir::text::print_with_origins(program, sources, &paths)
}

/// A front end gives a place to nearly every operand, and those would bury the text. An expression
/// keeps its own only if it is on another line than its statement.
fn drop_small_places(program: &mut Program, sources: &Sources) {
    let line = |span: Span| sources.line_of(span).map(|(number, _)| (span.file, number));
    let drop_all = |value: &mut Expr| {
        mutable::expr(value, &mut |node| {
            if let Node::Expr(expr) = node {
                expr.span = Span::NONE;
            }
        })
    };
    program.constants.values_mut().for_each(|constant| drop_all(&mut constant.definition));
    program.globals.values_mut().flat_map(|global| &mut global.initial).for_each(drop_all);
    for function in program.functions.values_mut() {
        let mut statement_line = None;
        mutable::body(&mut function.body, &mut |node| match node {
            Node::Stmt(statement) => statement_line = line(statement.span),
            Node::Expr(expr) if statement_line.is_none() => statement_line = line(expr.span),
            Node::Expr(expr) if line(expr.span) == statement_line => expr.span = Span::NONE,
            _ => {}
        });
    }
}
