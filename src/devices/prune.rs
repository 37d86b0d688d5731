//! Puts constants in place of the expressions that have only one value, and drops what that leaves
//! without effect: branches, stores, and handlers with nothing left to do.

use std::ptr;

use retrocc_ir::visit::{self, Node, mutable};
use retrocc_ir::{Expr, ExprKind, Function, FunctionId, Place, Program, Radix, Stmt, StmtKind};

use super::Devices;
use super::evaluate::Seen;

pub fn run(program: &mut Program, devices: &Devices, seen: &Seen) {
    let ours: Vec<FunctionId> =
        program.functions.keys().filter(|&id| devices.have(program, id)).collect();
    for &id in &ours {
        substitute(&mut program.functions[id].body, seen);
    }
    for &id in &ours {
        let body = std::mem::take(&mut program.functions[id].body);
        program.functions[id].body = trimmed(program, body, &|_| false);
    }
    let mut needed_globals = Vec::new();
    for &id in &ours {
        let places = needed_places(&program.functions[id]).into_iter();
        needed_globals.extend(places.filter(|place| matches!(place, Place::Global(_))));
    }
    for &id in &ours {
        let needed = needed_places(&program.functions[id]);
        let is_idle = |place: &Place| {
            matches!(place, Place::Local(_) | Place::Global(_))
                && !needed.contains(place)
                && !needed_globals.contains(place)
        };
        let body = std::mem::take(&mut program.functions[id].body);
        program.functions[id].body = trimmed(program, body, &is_idle);
    }
    let Program { modules, functions, .. } = program;
    for &module in &devices.0 {
        modules[module].vectors.retain(|&(_, handler)| !does_nothing(&functions[handler].body));
    }
}

fn substitute(body: &mut [Stmt], seen: &Seen) {
    mutable::body(body, &mut |node| {
        if let mutable::Node::Expr(expr) = node
            && let Some(&Some(value)) = seen.get(&ptr::from_ref(expr))
            && !matches!(expr.kind, ExprKind::Literal(..) | ExprKind::Constant(_))
        {
            expr.kind = ExprKind::Literal(value, Radix::Decimal);
        }
    });
}

/// The variables that a function does more with than give them a value.
fn needed_places(function: &Function) -> Vec<Place> {
    let mut needed: Vec<Place> = function.result.map(Place::Local).into_iter().collect();
    visit::body(&function.body, &mut |node| {
        let Node::Expr(expr) = node else { return };
        if let ExprKind::Read(place)
        | ExprKind::AddressOf(place)
        | ExprKind::Prefix(_, place)
        | ExprKind::Postfix(_, place)
        | ExprKind::Assign(place, Some(_), _) = &expr.kind
        {
            needed.push(place.root().clone());
        }
    });
    needed
}

fn does_nothing(body: &[Stmt]) -> bool {
    body.iter().all(|statement| matches!(statement.kind, StmtKind::Comment(_)))
}

/// The statements that can run and have an effect. `is_idle` tells the variables that nothing reads.
fn trimmed(program: &Program, body: Vec<Stmt>, is_idle: &dyn Fn(&Place) -> bool) -> Vec<Stmt> {
    let mut kept: Vec<Stmt> = Vec::new();
    for Stmt { kind, span } in body {
        let kind = match kind {
            StmtKind::If(condition, then, otherwise) => {
                let [then, otherwise] = [then, otherwise].map(|it| trimmed(program, it, is_idle));
                match program.constant_value(&condition) {
                    Some(value) => kept.extend(if value != 0 { then } else { otherwise }),
                    None if does_nothing(&then)
                        && does_nothing(&otherwise)
                        && program.is_pure(&condition) => {}
                    None => {
                        kept.push(Stmt { kind: StmtKind::If(condition, then, otherwise), span })
                    }
                }
                None
            }
            StmtKind::Loop(mut repeated) => {
                let condition = repeated.condition.as_ref();
                let runs = repeated.tests_last
                    || condition.and_then(|it| program.constant_value(it)) != Some(0);
                repeated.body = trimmed(program, repeated.body, is_idle);
                runs.then_some(StmtKind::Loop(repeated))
            }
            StmtKind::Eval(expr) if is_futile(program, &expr, is_idle) => None,
            other => Some(other),
        };
        kept.extend(kind.map(|kind| Stmt { kind, span }));
        let last = kept.last().map(|statement| &statement.kind);
        if matches!(last, Some(StmtKind::Return(_) | StmtKind::Break | StmtKind::Continue)) {
            break;
        }
    }
    kept.iter_mut().for_each(|statement| choose_arms(program, statement));
    kept
}

fn is_futile(program: &Program, expr: &Expr, is_idle: &dyn Fn(&Place) -> bool) -> bool {
    match &expr.kind {
        ExprKind::Assign(place, None, value) => {
            is_idle(place.root())
                && program.is_pure(value)
                && program.is_pure(&place.clone().read())
        }
        _ => program.constant_value(expr).is_some(),
    }
}

/// Replaces each `?:` that has a constant condition by its arm.
fn choose_arms(program: &Program, statement: &mut Stmt) {
    mutable::body(std::slice::from_mut(statement), &mut |node| {
        let mutable::Node::Expr(expr) = node else { return };
        while let ExprKind::Conditional(parts) = &expr.kind
            && let Some(value) = program.constant_value(&parts[0])
        {
            *expr = parts[if value != 0 { 1 } else { 2 }].clone();
        }
    });
}
