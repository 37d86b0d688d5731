//! Removes the checks from the built-in objects, and with them whatever serves only them: an `if`
//! with its condition, the call of a private method, and the comments above those.

use std::collections::BTreeSet;

use retrocc_frontend::check::Check;
use retrocc_ir::{Expr, ExprKind, FunctionId, Program, Stmt, StmtKind};

pub fn remove_checks(program: &mut Program) {
    // The methods that held nothing but checks.
    let mut emptied: BTreeSet<FunctionId> = BTreeSet::new();
    loop {
        let known = emptied.len();
        for (id, function) in &mut program.functions {
            if program.modules[function.module].is_built_in
                && strip(&mut function.body, &emptied)
                && function.results.is_empty()
                && !function.is_public
            {
                emptied.insert(id);
            }
        }
        if emptied.len() == known {
            return;
        }
    }
}

/// Gives whether the block had checks, and nothing else.
fn strip(block: &mut Vec<Stmt>, emptied: &BTreeSet<FunctionId>) -> bool {
    let mut has_removed = false;
    for mut statement in std::mem::take(block) {
        if serves_only_checks(&mut statement, emptied) {
            has_removed = true;
            while block.pop_if(|last| matches!(last.kind, StmtKind::Comment(_))).is_some() {}
        } else {
            block.push(statement);
        }
    }
    has_removed && block.is_empty()
}

fn serves_only_checks(statement: &mut Stmt, emptied: &BTreeSet<FunctionId>) -> bool {
    match &mut statement.kind {
        StmtKind::Eval(Expr { kind: ExprKind::Call(call), .. }) => emptied.contains(&call.function),
        StmtKind::If(_, then, otherwise) => {
            let was_emptied = [strip(then, emptied), strip(otherwise, emptied)];
            was_emptied.contains(&true) && then.is_empty() && otherwise.is_empty()
        }
        StmtKind::Loop(repeated) => {
            strip(&mut repeated.body, emptied);
            false
        }
        StmtKind::Switch(_, arms) => {
            arms.iter_mut().for_each(|arm| _ = strip(&mut arm.body, emptied));
            false
        }
        _ => Check::of(statement).is_some(),
    }
}
