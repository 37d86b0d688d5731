//! What can be known of the tree form without running it. The [checks](crate::checks) and the
//! fitting of [objects](crate::devices) both follow constants by these rules.

use std::collections::BTreeSet;

use retrocc_ir::visit::Node;
use retrocc_ir::{BinaryOp, Expr, ExprKind, FunctionId, GlobalId, LocalId, Place, Program, Update};

/// A number, or `None` if only the running program knows it.
pub type Value = Option<i32>;

/// The value where two ways meet.
pub fn either(a: Value, b: Value) -> Value {
    if a == b { a } else { None }
}

/// For some operators, one operand may settle the result.
pub fn binary(op: BinaryOp, left: Value, right: Value) -> Value {
    use BinaryOp::{And, LogicalAnd, LogicalOr};
    match (op, left, right) {
        (_, Some(left), Some(right)) => Some(op.apply(left, right)),
        (And | LogicalAnd, ..) => left.or(right).filter(|&known| known == 0),
        (LogicalOr, ..) => left.or(right).filter(|&known| known != 0).map(|_| -1),
        _ => None,
    }
}

pub fn updated(update: Update, old: Value) -> Value {
    match update {
        Update::Step(step) => Some(old?.wrapping_add(step)),
        Update::Clear => Some(0),
        Update::Set => Some(-1),
        Update::Apply(op) => Some(op.apply(old?)),
    }
}

/// Whether a source is taken as it is written. That has no bodies to follow, and may do anything.
pub fn has_hidden_code(program: &Program) -> bool {
    program.modules.values().any(|module| module.external.is_some())
}

/// The variables whose address is taken, so that they may change without being named.
#[derive(Default)]
pub struct Addressed {
    pub globals: BTreeSet<GlobalId>,
    pub locals: BTreeSet<(FunctionId, LocalId)>,
}

impl Addressed {
    /// Takes in one node of a function's body.
    pub fn note(&mut self, function: FunctionId, node: &Node<'_>) {
        let Node::Expr(Expr { kind: ExprKind::AddressOf(place), .. }) = node else { return };
        match *place.root() {
            Place::Global(global) => _ = self.globals.insert(global),
            Place::Local(local) => _ = self.locals.insert((function, local)),
            _ => {}
        }
    }
}
