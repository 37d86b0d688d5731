//! Small questions about the tree form.

use retrocc_ir::visit::{self, Node, mutable};
use retrocc_ir::{BinaryOp, Expr, ExprKind, LabelId, Loop, Place, Stmt, StmtKind, Update};
use retrocc_source::Span;
use rustc_hash::FxHashMap;

use crate::storage::Variable;

/// The expressions in a place, in the order of their evaluation.
pub fn parts(place: &Place) -> Vec<&Expr> {
    match place {
        Place::Local(_) | Place::Global(_) | Place::Register(_) => Vec::new(),
        Place::Member(base, _) => parts(base),
        Place::Element(base, index) => [parts(base), vec![index]].concat(),
        Place::At { address, index, .. } => [address].into_iter().chain(index).collect(),
        Place::Special(index) => vec![index],
        Place::Bits(base, first, last) => {
            parts(base).into_iter().chain([first]).chain(last).collect()
        }
    }
}

/// Whether an expression reads just this place.
pub fn reads(expr: &Expr, place: &Place) -> bool {
    matches!(&expr.kind, ExprKind::Read(read) if **read == *place)
}

/// The places that a node itself stores to.
pub fn stored_places<'a>(node: &Node<'a>) -> &'a [Place] {
    match node {
        Node::Expr(Expr {
            kind:
                ExprKind::Assign(place, ..) | ExprKind::Prefix(_, place) | ExprKind::Postfix(_, place),
            ..
        })
        | Node::Stmt(Stmt { kind: StmtKind::Copy(place, _), .. }) => std::slice::from_ref(place),
        Node::Stmt(Stmt { kind: StmtKind::Receive(places, _), .. }) => places,
        _ => &[],
    }
}

/// Whether a node itself stores to the variable that `place` is part of.
pub fn is_store_to(node: &Node<'_>, place: &Place) -> bool {
    stored_places(node).iter().any(|stored| Variable::of(stored) == Variable::of(place))
}

pub fn any_in_body(body: &[Stmt], test: impl Fn(&Node<'_>) -> bool) -> bool {
    let mut found = false;
    visit::body(body, &mut |node| found |= test(&node));
    found
}

pub fn any_in_expr(expr: &Expr, test: impl Fn(&Node<'_>) -> bool) -> bool {
    let mut found = false;
    visit::expr(expr, &mut |node| found |= test(&node));
    found
}

fn jump_counts(body: &[Stmt]) -> FxHashMap<LabelId, usize> {
    let mut counts = FxHashMap::default();
    visit::body(body, &mut |node| {
        if let Node::Stmt(Stmt { kind: StmtKind::Goto(label), .. }) = node {
            *counts.entry(*label).or_default() += 1;
        }
    });
    counts
}

/// Whether a jump from elsewhere in `whole` leads into its part `inner`.
pub fn is_entered(inner: &[Stmt], whole: &[Stmt]) -> bool {
    let mut labels = Vec::new();
    visit::body(inner, &mut |node| {
        if let Node::Stmt(Stmt { kind: StmtKind::Label(label), .. }) = node {
            labels.push(*label);
        }
    });
    if labels.is_empty() {
        return false;
    }
    let (all, own) = (jump_counts(whole), jump_counts(inner));
    labels.iter().any(|label| all.get(label) != own.get(label))
}

/// Whether two expressions are the same, wherever they stand.
pub fn is_same(first: &Expr, second: &Expr) -> bool {
    let unplaced = |expr: &Expr| {
        let mut copy = expr.clone();
        mutable::expr(&mut copy, &mut |node| {
            if let mutable::Node::Expr(expr) = node {
                expr.span = Span::NONE;
            }
        });
        copy
    };
    std::mem::discriminant(&first.kind) == std::mem::discriminant(&second.kind)
        && unplaced(first) == unplaced(second)
}

/// The value of a number that a front end has supplied, and that the author did not write.
pub fn supplied_number(expr: &Expr) -> Option<i32> {
    match expr.kind {
        ExprKind::Literal(number, _) if expr.span.is_none() => Some(number),
        _ => None,
    }
}

/// Takes an expression out of its tree, and leaves 0 there.
pub fn take(expr: &mut Expr) -> Expr {
    std::mem::replace(expr, Expr::int(0))
}

/// The counter, its first value and the loop, if the statements are an assignment and a loop.
pub fn opened_loop<'a>(
    opening: &'a Stmt,
    repeated: &'a Stmt,
) -> Option<(&'a Place, &'a Expr, &'a Loop)> {
    match (&opening.kind, &repeated.kind) {
        (
            StmtKind::Eval(Expr { kind: ExprKind::Assign(counter, None, first), .. }),
            StmtKind::Loop(parts),
        ) => Some((counter, first, parts)),
        _ => None,
    }
}

/// `if (first <= last) { counter = first; do ... while (counter++ < last); }`, which ends even if
/// `last` is the largest number.
pub struct Count<'a> {
    pub counter: &'a Place,
    pub first: &'a Expr,
    pub last: &'a Expr,
    pub parts: &'a Loop,
}

/// The count that the condition and the statements of an `if` are, if they are one.
pub fn guarded_count<'a>(guard: &'a Expr, guarded: &'a [Stmt]) -> Option<Count<'a>> {
    let (ExprKind::Binary(BinaryOp::Le, first, last), [opening, repeated]) = (&guard.kind, guarded)
    else {
        return None;
    };
    let (counter, start, parts) = opened_loop(opening, repeated)?;
    let step = ExprKind::Postfix(Update::Step(1), Box::new(counter.clone()));
    let closing = Expr::binary(BinaryOp::Lt, step.into(), Expr::clone(last));
    let is_count = parts.tests_last
        && parts.step.is_empty()
        && is_same(parts.condition.as_ref()?, &closing)
        && is_same(start, first);
    is_count.then_some(Count { counter, first, last, parts })
}
