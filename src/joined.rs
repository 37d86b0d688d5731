//! A library or built-in object of several files is compiled as one text. This leads its spans back to the files, so
//! that comments and profiles cite lines that can be looked up.

use retrocc_ir::visit::mutable::{self, Node};
use retrocc_ir::{ModuleId, Program};
use retrocc_source::{FileId, Span};

/// Moves the spans of `module` from the text `joined` to `parts`: each file, and where it starts.
pub fn split_spans(
    program: &mut Program,
    module: ModuleId,
    joined: FileId,
    parts: &[(FileId, u32)],
) {
    let split = |span: &mut Span| {
        if span.file == joined
            && let Some(&(file, start)) = parts.iter().rfind(|&&(_, start)| start <= span.start)
        {
            *span = Span { file, start: span.start - start, end: span.end - start };
        }
    };
    for global in program.globals.values_mut().filter(|global| global.module == module) {
        split(&mut global.span);
    }
    for verbatim in program.verbatims.values_mut().filter(|verbatim| verbatim.module == module) {
        split(&mut verbatim.span);
        verbatim.lines.iter_mut().for_each(|(_, span)| split(span));
    }
    for function in program.functions.values_mut().filter(|function| function.module == module) {
        split(&mut function.span);
        mutable::body(&mut function.body, &mut |node| match node {
            Node::Stmt(statement) => split(&mut statement.span),
            Node::Expr(expr) => split(&mut expr.span),
            Node::Place(_) => {}
        });
    }
}
