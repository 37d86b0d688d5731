//! IR text as a language, so that a front end may be any program that writes it.

mod index;

use std::collections::{BTreeMap, BTreeSet};

use retrocc_frontend::index::Syntax;
use retrocc_frontend::{Frontend, Loader, Request, Role};
use retrocc_ir::text::{self, Outside};
use retrocc_ir::visit::{self, Node};
use retrocc_ir::{
    BinaryOp, Builtin, Expr, ExprKind, Function, FunctionId, ModuleId, Program, StmtKind,
};
use retrocc_source::{Diagnostic, Diagnostics, FileId, SourceFile, Span};
use retrocc_targets::Target;

pub struct IrText;

impl Frontend for IrText {
    fn name(&self) -> &'static str {
        "ir"
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["ir"]
    }

    fn default_target(&self) -> &'static str {
        "ir"
    }

    fn syntax(&self, _target: &Target) -> Syntax {
        index::syntax()
    }

    fn compile(&self, request: &Request<'_>, loader: &mut dyn Loader) -> Option<ModuleId> {
        let is_top = request.role == Role::Top;
        let compilation = loader.compilation();
        let text = compilation.sources[request.file].text().to_owned();
        let mut program = std::mem::take(&mut compilation.program);
        let (known, mut problems) = (program.functions.len(), Diagnostics::default());
        let mut files = OtherFiles { loader, modules: BTreeSet::new(), objects: BTreeMap::new() };
        let module =
            text::read_into(&mut program, &mut files, request.file, &text, is_top, &mut problems);
        if let Some(found) = files.loader.index() {
            index::record(request.file, &text, &files.objects, found);
        }

        let compilation = files.loader.compilation();
        compilation.diagnostics.extend(problems);
        compilation.program = program;
        let (module, program) = (module?, &mut compilation.program);
        if !is_top {
            // Spin that is taken as it is written looks for the object under its file's name.
            program.modules[module].name = request.name.to_owned();
        }
        for function in program.functions.values().skip(known) {
            if !files.modules.contains(&function.module) {
                compilation.diagnostics.extend(missing_values(program, function));
            }
        }
        files.loader.link_functions(request.file, module);
        Some(module)
    }
}

/// The loader, as the reader of IR text sees it.
struct OtherFiles<'a> {
    loader: &'a mut dyn Loader,
    /// The modules that it has added.
    modules: BTreeSet<ModuleId>,
    /// The module of each object, by the place of its file's name.
    objects: BTreeMap<Span, ModuleId>,
}

impl OtherFiles<'_> {
    /// Lends the program back to the loader for one request.
    fn load<T>(&mut self, program: &mut Program, request: impl FnOnce(&mut dyn Loader) -> T) -> T {
        let known = program.modules.len();
        std::mem::swap(program, &mut self.loader.compilation().program);
        let loaded = request(self.loader);
        std::mem::swap(program, &mut self.loader.compilation().program);
        self.modules.extend(program.modules.keys().skip(known));
        loaded
    }
}

impl Outside for OtherFiles<'_> {
    fn needs_clock(&self) -> bool {
        self.loader.target().propeller().is_some()
    }

    fn object(&mut self, program: &mut Program, name: &str, span: Span) -> Option<ModuleId> {
        let module = self.load(program, |loader| loader.object(name, span))?;
        self.objects.insert(span, module);
        Some(module)
    }

    fn routine(
        &mut self,
        program: &mut Program,
        library: &str,
        name: &str,
        span: Span,
    ) -> Option<FunctionId> {
        let routine = self.load(program, |loader| loader.routine(library, name));
        if routine.is_none() {
            self.loader.compilation().diagnostics.place_the_rest_at(span);
        }
        routine
    }

    fn source(&mut self, path: &str, span: Span) -> Option<(FileId, SourceFile)> {
        let path = self.loader.find(path, span)?;
        let bytes = self.loader.read(&path, span)?;
        let sources = &mut self.loader.compilation().sources;
        let known = sources.iter().find(|(_, file)| file.path() == path).map(|(id, _)| id);
        let id = known.unwrap_or_else(|| sources.add(path, bytes));
        Some((id, sources[id].clone()))
    }
}

/// Warns wherever the value of a call is used that has none.
fn missing_values(program: &Program, function: &Function) -> Vec<Diagnostic> {
    let mut warnings: Vec<Diagnostic> = Vec::new();
    // The expressions that stand only for their effects. Each is noted before it is visited.
    let mut unused: BTreeSet<*const Expr> = BTreeSet::new();
    visit::body(&function.body, &mut |node| match node {
        Node::Stmt(statement) => match &statement.kind {
            StmtKind::Eval(expr) => _ = unused.insert(expr),
            StmtKind::Loop(repeated) => unused.extend(repeated.step.iter().map(std::ptr::from_ref)),
            _ => {}
        },
        Node::Expr(expr) => {
            let is_used = !unused.remove(&std::ptr::from_ref(expr));
            unused.extend(parts_without_use(expr, is_used).iter().map(std::ptr::from_ref));
            let name = match &expr.kind {
                ExprKind::Call(call) if program.functions[call.function].results.is_empty() => {
                    program.functions[call.function].name.as_str()
                }
                // Nothing goes on to use the value of a fault.
                ExprKind::Builtin(Builtin::Fault, _) => return,
                ExprKind::Builtin(builtin, _) if !builtin.has_value() => builtin.name(),
                _ => return,
            };
            if is_used {
                let message = format!("`{name}` has no result, so this is 0");
                let warning = Diagnostic::warning(expr.span.or(function.span), message);
                warnings.push(warning.help("call it as a statement, or give it `(results TYPE)`"));
            }
        }
        Node::Place(_) => {}
    });
    warnings
}

/// The operands of an expression whose values are dropped.
fn parts_without_use(expr: &Expr, is_used: bool) -> &[Expr] {
    match &expr.kind {
        ExprKind::Sequence(steps) if is_used => &steps[..steps.len().saturating_sub(1)],
        _ if is_used => &[],
        ExprKind::Sequence(steps) => steps,
        ExprKind::Conditional(parts) => &parts[1..],
        ExprKind::Binary(BinaryOp::LogicalAnd | BinaryOp::LogicalOr, _, right) => {
            std::slice::from_ref(right)
        }
        _ => &[],
    }
}
