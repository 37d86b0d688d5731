//! Named constants: from `const`, from `enum`, and from macros that stand for a number.

use retrocc_ir::{Constant, ConstantId, Expr, ExprKind, Radix};

use super::Lowering;
use super::names::Symbol;
use super::operand::Value;
use super::types::Ty;
use crate::ast::{self, Name};
use crate::lex::{MacroName, Token};
use crate::parse;

impl Lowering<'_> {
    pub(super) fn constant_integer(&mut self, expr: &ast::Expr, what: &str) -> Option<(i32, Expr)> {
        let value = self.integer(expr)?;
        match self.program.constant_value(&value) {
            Some(number) => Some((number, value)),
            None => self.refuse(
                expr.span,
                format!("{what} must be a constant"),
                "use numbers, and names from `const`, `enum` or `#define`",
            ),
        }
    }

    fn add_constant(
        &mut self,
        name: &str,
        ty: &Ty,
        value: i32,
        mut definition: Expr,
        comment: Option<String>,
    ) -> ConstantId {
        // The radix of the definition is all that tells another object that this is a float.
        if ty.is_float() {
            definition.kind = ExprKind::Literal(value, Radix::Float);
        } else if self.program.constant_value(&definition) != Some(value)
            || !self.program.is_pure(&definition)
            || reads_memory(&definition)
        {
            definition.kind = ExprKind::Literal(value, Radix::Decimal);
        }
        self.program.constants.push(Constant {
            module: self.module,
            name: name.to_owned(),
            value,
            definition,
            enumerator: None,
            comment,
        })
    }

    pub(super) fn declare_constant(
        &mut self,
        name: &Name,
        ty: Ty,
        value: i32,
        definition: Expr,
        comment: Option<String>,
    ) -> ConstantId {
        let id = self.add_constant(&name.text, &ty, value, definition, comment);
        self.declare(name, Symbol::Constant(id, ty));
        id
    }

    /// Puts the name of a macro in place of its expansion, if that is a constant.
    pub(super) fn name_constant(&mut self, name: &MacroName, value: Value) -> Value {
        if value.ty.is_pointer() {
            return value;
        }
        let Some(number) = self.program.constant_value(&value.expr) else {
            return value;
        };
        // One that names a `const` or an enumerator could not be made any earlier.
        if let Some(expansion) = self.annotations.definitions.swap_remove(&name.span) {
            self.constant_of_expansion(&expansion);
        }
        let id = match self.macro_constants.get(&(name.span, number)) {
            Some(&id) => id,
            None => {
                self.add_constant(&name.text, &value.ty, number, value.expr, name.comment.clone())
            }
        };
        self.macro_constants.insert((name.span, number), id);
        Value { expr: Expr::from(ExprKind::Constant(id)).at(value.span), ..value }
    }

    /// The constant that the whole expansion of a macro is, if it is one. Nothing is reported.
    pub(super) fn constant_of_expansion(&mut self, expansion: &[Token]) -> Option<ConstantId> {
        let expr = parse::expression(expansion, &mut self.file_names).ok()?;
        // Anything that is not arithmetic could load a library or declare a type.
        if !self.is_arithmetic(&expr) {
            return None;
        }
        let reported = self.problems.len();
        let value = self.value(&expr);
        self.problems.truncate(reported);
        match value?.expr.kind {
            ExprKind::Constant(id) => Some(id),
            _ => None,
        }
    }

    /// The value of a macro that is defined below this use, if that is a constant or a string.
    pub(super) fn forward_macro(&mut self, name: &Name) -> Option<Value> {
        let defined = self.annotations.forward.get(&name.key())?.clone();
        let (problem_count, unknown_names) = (self.problems.len(), self.unknown_names.clone());
        let expr = parse::expression(&defined, &mut self.file_names).ok()?;
        // The expansion is whole, and means the same in every method.
        let (forward, blocks) =
            (std::mem::take(&mut self.annotations.forward), self.scopes.split_off(1));
        let value = self.value(&expr);
        self.annotations.forward = forward;
        self.scopes.extend(blocks);
        self.problems.truncate(problem_count);
        self.unknown_names = unknown_names;
        let Value { expr, ty, .. } = value?;
        let is_constant =
            matches!(expr.kind, ExprKind::Text(_)) || self.program.constant_value(&expr).is_some();
        let definition = defined.first()?.span;
        (is_constant && (name.span.file != definition.file || name.span.start < definition.start))
            .then(|| Value::new(expr, ty, name.span))
    }

    fn is_arithmetic(&self, expr: &ast::Expr) -> bool {
        use ast::ExprKind::*;
        match &expr.kind {
            Number(..) => true,
            Name(name) => matches!(self.find(name), Some(Symbol::Constant(..))),
            Macro(_, inner) | Plus(inner) | Unary(_, inner) => self.is_arithmetic(inner),
            Binary(_, left, right) => self.is_arithmetic(left) && self.is_arithmetic(right),
            _ => false,
        }
    }

    /// Makes the constants of the macros that need nothing but numbers, used or not.
    pub(super) fn define_macro_constants(&mut self) {
        for (name, expansion) in std::mem::take(&mut self.annotations.definitions) {
            if self.program.modules[self.module].is_library
                || self.constant_of_expansion(&expansion).is_none()
            {
                self.annotations.definitions.insert(name, expansion);
            }
        }
    }
}

/// Whether a constant expression names a variable, in the arm of a `?:` that is not taken.
fn reads_memory(expr: &Expr) -> bool {
    let mut reads = false;
    retrocc_ir::visit::expr(expr, &mut |node| {
        reads |= matches!(node, retrocc_ir::visit::Node::Place(_))
    });
    reads
}
