//! What is translated in another way for a run that is checked: locals and labels keep their names
//! and their sizes, and nothing stands before a division.

use retrocc_ir::{BinaryOp, Expr, ExprKind, Place, Type};
use retrocc_propeller_isa::Size;
use retrocc_spin_syntax::tree::Method;

use super::places::Home;
use super::{RESULT, Translator, after, clear};
use crate::scope::type_of;

impl Translator<'_> {
    /// A frame in which each local is a variable of its own. It has copies of the parameters, since
    /// a twin has more of those, which would lie in between.
    pub(super) fn declare_in_order(&mut self, method: &Method, is_entry: bool) -> Vec<Expr> {
        let home = |id| Home::Within(Place::Local(id), 0, Size::Long);
        let name = method.result.as_ref().map_or(RESULT, |name| &name.text);
        let result = self.output.function.add_local(name, Type::I32);
        self.name_result(method, home(result));
        let mut start = vec![Expr::assign(Place::Local(result), Expr::int(0))];
        let function = &mut self.output.function;
        function.fixed_layout = true;
        for name in &method.parameters {
            let parameter = Place::Local(function.add_param(&name.text, Type::I32));
            let copy = function.add_local(&name.text, Type::I32);
            start.push(Expr::assign(Place::Local(copy), parameter.read()));
            self.locals.insert(name.key(), home(copy));
        }
        for variable in &method.locals {
            let ty = type_of(variable, self.scope.checked);
            let id = function.add_local(&variable.name.text, ty.clone());
            start.extend(is_entry.then(|| clear(Place::Local(id), &ty)));
            self.locals.insert(variable.name.key(), home(id));
        }
        start
    }

    /// The interpreter's quotient for a divisor of 0 is Spin's, but its remainder is not.
    pub(super) fn divide_openly(&mut self, op: BinaryOp, mut left: Expr, mut right: Expr) -> Expr {
        if op == BinaryOp::Div {
            return Expr::binary(op, left, right);
        }
        let mut steps = Vec::new();
        if !(matches!(right.kind, ExprKind::Read(_)) && self.program.is_pure(&right)) {
            (left, right) = (self.hold(left, &mut steps), self.hold(right, &mut steps));
        }
        let is_divisor = Expr::binary(BinaryOp::Ne, right.clone(), Expr::int(0));
        after(steps, Expr::binary(BinaryOp::And, Expr::binary(op, left, right), is_divisor))
    }
}
