//! Warns of the locals that are certainly read before they are set. This goes by the syntax, as
//! bytecode is made without the IR.

use retrocc_frontend::unset::UnsetLocals;
use retrocc_propeller_isa::bytecode::MathOp;
use retrocc_source::Diagnostic;
use retrocc_spin_syntax::tree::{
    Choice, Expr, ExprKind, Method, Name, Object, Place, Repeat, Statement, StatementKind, Update,
};

/// The locals of the top object's first method start at 0.
pub fn warnings(tree: &Object, is_top: bool) -> Vec<Diagnostic> {
    let entry = tree.methods.iter().position(|method| is_top && method.public);
    let mut warnings = Vec::new();
    for (_, method) in tree.methods.iter().enumerate().filter(|&(index, _)| Some(index) != entry) {
        let plain = method.locals.iter().filter(|local| local.count.is_none());
        let mut walk = Walk { method, locals: UnsetLocals::new(plain.map(|local| &local.name)) };
        walk.block(&method.body);
        warnings.extend(walk.locals.warnings(|name| &name.text));
    }
    warnings
}

fn is_same(a: &Name, b: &Name) -> bool {
    a.text.eq_ignore_ascii_case(&b.text)
}

/// A local that is shifted or masked may be filled bit by bit, and lose all that it held.
fn drops_bits(operator: MathOp) -> bool {
    use MathOp::*;
    matches!(operator, BitAnd | ShiftLeft | ShiftRight | ShiftRightSigned | Reverse)
}

struct Walk<'a> {
    method: &'a Method,
    locals: UnsetLocals<&'a Name>,
}

impl Walk<'_> {
    fn block(&mut self, statements: &[Statement]) {
        for statement in statements {
            if self.locals.is_settled() {
                return;
            }
            self.statement(&statement.kind);
        }
    }

    fn maybe(&mut self, walk: impl FnOnce(&mut Self)) {
        let outer = self.locals.enter_branch();
        walk(self);
        self.locals.leave_branch(outer);
    }

    fn statement(&mut self, kind: &StatementKind) {
        match kind {
            StatementKind::Expr(value) => self.value(value),
            StatementKind::Return(value) | StatementKind::Abort(value) => self.values(value),
            StatementKind::Apply(_, place) => self.read(place),
            StatementKind::If(branches, otherwise) => {
                self.value(&branches[0].test.value);
                self.maybe(|walk| {
                    for branch in branches {
                        walk.value(&branch.test.value);
                        walk.block(&branch.body);
                    }
                    otherwise.iter().for_each(|body| walk.block(body));
                });
            }
            StatementKind::Case(subject, arms, other) => {
                self.value(subject);
                self.maybe(|walk| {
                    arms.iter().for_each(|arm| walk.choices(&arm.choices));
                    arms.iter().map(|arm| &arm.body).chain(other).for_each(|body| walk.block(body));
                });
            }
            StatementKind::Repeat(form, body) => self.repeat(form, body),
            StatementKind::Next => self.locals.jump(),
            StatementKind::Quit => {}
        }
    }

    fn repeat(&mut self, form: &Repeat, body: &[Statement]) {
        match form {
            Repeat::Times(count) => self.value(count),
            Repeat::Range { variable, first, .. } => {
                self.value(first);
                self.set(variable);
            }
            _ => {}
        }
        let outer = self.locals.enter_loop();
        if let Repeat::TestFirst(test) = form {
            self.value(&test.value);
        }
        self.block(body);
        match form {
            Repeat::TestLast(test) => self.value(&test.value),
            Repeat::Range { last, step, .. } => {
                self.values(step.as_deref().into_iter().chain([last]))
            }
            _ => {}
        }
        self.locals.leave_loop(outer);
    }

    fn values<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) {
        exprs.into_iter().for_each(|expr| self.value(expr));
    }

    fn choices(&mut self, choices: &[Choice]) {
        choices.iter().for_each(|it| self.values([&it.first].into_iter().chain(&it.last)));
    }

    fn value(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Name(name) => self.locals.read(|local| is_same(local, name), name.span),
            ExprKind::Read(place) => self.read(place),
            ExprKind::AddressOf(place) => {
                self.locate(place);
                self.reach_around(place);
            }
            ExprKind::Parenthesized(inner)
            | ExprKind::Unary(_, inner)
            | ExprKind::ObjectAddress(inner) => self.value(inner),
            ExprKind::Binary(MathOp::And | MathOp::Or, left, right) => {
                self.maybe(|walk| walk.values([&**left, right]));
            }
            ExprKind::Binary(operator, left, right) => {
                match &left.kind {
                    ExprKind::Name(_) if drops_bits(*operator) => {}
                    _ => self.value(left),
                }
                self.value(right);
            }
            ExprKind::Assign(place, operator, value) => {
                self.value(value);
                if operator.is_none_or(drops_bits) { self.set(place) } else { self.read(place) }
            }
            ExprKind::Update(place, Update::PostClear | Update::PostSet) => self.set(place),
            ExprKind::Update(place, _) => self.read(place),
            ExprKind::Call(call) => self.values(call.arguments.iter().chain(&call.index)),
            ExprKind::Builtin(_, arguments) => self.values(arguments),
            ExprKind::Look(_, key, choices) => {
                self.value(key);
                self.maybe(|walk| walk.choices(choices));
            }
            _ => {}
        }
    }

    /// Evaluates the parts of a place. Gives its name, if that is all that it has.
    fn locate<'p>(&mut self, place: &'p Place) -> Option<&'p Name> {
        match place {
            Place::Named { name, size: None, index: None } => return Some(name),
            Place::Named { index, .. } => {
                self.values(index);
                self.reach_around(place);
            }
            Place::Memory { address, index, .. } => self.values([address].into_iter().chain(index)),
            Place::Register(_, bits) => self.choices(bits.as_slice()),
            Place::Spr(index) => self.value(index),
        }
        None
    }

    /// From the address of the result, a parameter or a plain local, all the others can be set.
    fn reach_around(&mut self, place: &Place) {
        let Place::Named { name, .. } = place else { return };
        let Method { result, parameters, locals, .. } = self.method;
        let plain = locals.iter().filter(|local| local.count.is_none()).map(|local| &local.name);
        if name.text.eq_ignore_ascii_case("result")
            || result.iter().chain(parameters).chain(plain).any(|it| is_same(it, name))
        {
            self.locals.set(|_| true);
        }
    }

    fn read(&mut self, place: &Place) {
        if let Some(name) = self.locate(place) {
            self.locals.read(|local| is_same(local, name), name.span);
        }
    }

    fn set(&mut self, place: &Place) {
        if let Some(name) = self.locate(place) {
            self.locals.set(|local| is_same(local, name));
        }
    }
}
