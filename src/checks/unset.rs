//! Warns of the locals that are certainly read before they are set.

use retrocc_frontend::unset::UnsetLocals;
use retrocc_ir::visit::{self, Node};
use retrocc_ir::{BinaryOp, Expr, ExprKind, LocalId, Loop, Place, Program, Stmt, StmtKind, Update};
use retrocc_source::{Diagnostic, Span};

pub fn warnings(program: &Program) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for function in program.functions.values() {
        let module = &program.modules[function.module];
        // In a fixed layout, a local can be set through its neighbour.
        if module.is_library || module.is_built_in || function.fixed_layout {
            continue;
        }
        let is_given = |id: &LocalId| function.params.contains(id) || function.result == Some(*id);
        let locals = function.locals.keys().filter(|id| !is_given(id));
        let mut walk = Walk { locals: UnsetLocals::new(locals), reads: Vec::new() };
        walk.block(&function.body);
        warnings.extend(walk.locals.warnings(|id| &function.locals[id].name));
    }
    warnings
}

/// A local that is shifted or masked may be filled bit by bit, and lose all that it held.
fn drops_bits(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::And | BinaryOp::Shl | BinaryOp::Shr | BinaryOp::Sar)
}

struct Walk {
    locals: UnsetLocals<LocalId>,
    /// Those of the expression that is being looked at.
    reads: Vec<(LocalId, Span)>,
}

impl Walk {
    fn set(&mut self, place: &Place) {
        if let Place::Local(id) = place.root() {
            self.locals.set(|local| local == id);
        }
    }

    fn block(&mut self, statements: &[Stmt]) {
        for statement in statements {
            if self.locals.is_settled() {
                return;
            }
            self.statement(statement);
        }
    }

    fn statement(&mut self, statement: &Stmt) {
        let span = statement.span;
        match &statement.kind {
            _ if statement.redeclared().is_some() => {}
            StmtKind::Eval(value) | StmtKind::Abort(value) => self.expr(value, span),
            StmtKind::Return(values) => values.iter().for_each(|value| self.expr(value, span)),
            StmtKind::If(condition, then, otherwise) => {
                self.expr(condition, span);
                self.branches([then, otherwise]);
            }
            StmtKind::Switch(value, arms) => {
                self.expr(value, span);
                self.branches(arms.iter().map(|arm| &arm.body));
            }
            StmtKind::Loop(repeated) => self.repeat(repeated, span),
            StmtKind::Continue => self.locals.jump(),
            StmtKind::Label(_) | StmtKind::Goto(_) => self.locals.set(|_| true),
            // A structure may be copied while only some of it is set.
            StmtKind::Copy(..) | StmtKind::Receive(..) => {
                visit::body(std::slice::from_ref(statement), &mut |node| {
                    if let Node::Place(place) = node {
                        self.set(place);
                    }
                });
            }
            _ => {}
        }
    }

    fn branches<'a>(&mut self, bodies: impl IntoIterator<Item = &'a Vec<Stmt>>) {
        let outer = self.locals.enter_branch();
        bodies.into_iter().for_each(|body| self.block(body));
        self.locals.leave_branch(outer);
    }

    fn repeat(&mut self, repeated: &Loop, span: Span) {
        let condition = repeated.condition.as_ref();
        let (first, last) = if repeated.tests_last { (None, condition) } else { (condition, None) };
        let outer = self.locals.enter_loop();
        first.into_iter().for_each(|condition| self.expr(condition, span));
        self.block(&repeated.body);
        repeated.step.iter().chain(last).for_each(|value| self.expr(value, span));
        self.locals.leave_loop(outer);
    }

    /// The stores inside an expression are taken to come before all its reads.
    fn expr(&mut self, whole: &Expr, span: Span) {
        let mut has_choice = false;
        visit::expr(whole, &mut |node| {
            let Node::Expr(expr) = node else { return };
            match &expr.kind {
                ExprKind::Assign(_, None, _) if std::ptr::eq(expr, whole) => {}
                ExprKind::Assign(place, op, _) if op.is_none_or(drops_bits) => self.set(place),
                ExprKind::AddressOf(place)
                | ExprKind::Prefix(Update::Clear | Update::Set, place)
                | ExprKind::Postfix(Update::Clear | Update::Set, place) => self.set(place),
                ExprKind::Read(place)
                | ExprKind::Assign(place, ..)
                | ExprKind::Prefix(_, place)
                | ExprKind::Postfix(_, place) => {
                    if let Place::Local(id) = *place.root() {
                        self.reads.push((id, expr.span.or(span)));
                    }
                }
                ExprKind::Binary(op, left, _) if drops_bits(*op) => {
                    if let ExprKind::Read(place) = &left.kind {
                        self.set(place);
                    }
                }
                ExprKind::Binary(BinaryOp::LogicalAnd | BinaryOp::LogicalOr, ..)
                | ExprKind::Conditional(_)
                | ExprKind::Lookup(_) => has_choice = true,
                _ => {}
            }
        });
        let outer = has_choice.then(|| self.locals.enter_branch());
        for (id, span) in self.reads.drain(..) {
            self.locals.read(|&local| local == id, span);
        }
        outer.into_iter().for_each(|outer| self.locals.leave_branch(outer));
        if let ExprKind::Assign(place, None, _) = &whole.kind {
            self.set(place);
        }
    }
}
