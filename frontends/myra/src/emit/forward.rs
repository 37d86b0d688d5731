//! Copy propagation for the temporaries and the status, so that a translation shows few of them.
//!
//! ```text
//! temp := pop                 status := n
//! n := temp + 1               if status > 0 ...       n := pop + 1
//!                                               =>    if n > 0 ...
//! ```
//!
//! No expression of a Myra program stores to a local, and no local has an address.

use retrocc_ir::visit::{self, Node, mutable};
use retrocc_ir::{Expr, ExprKind, Function, LocalId, Place, Program, Sharing, Stmt, StmtKind};

use super::stack::SIZE_LIMIT;

/// So many helpers are followed, each value through so many statements, which keeps the work linear.
const MOST_HELPERS: usize = 16;
const LONGEST_RUN: usize = 32;

/// Removes the stores to `helpers` that their readers can do without.
pub fn forward(program: &Program, function: &mut Function, helpers: &[LocalId]) {
    let is_plain = |&helper: &LocalId| is_set_nearby(&function.body, helper, false);
    let helpers: Vec<LocalId> =
        helpers.iter().copied().take(MOST_HELPERS).filter(is_plain).collect();
    Forwarding { program, helpers }.block(&mut function.body);
}

fn blocks(statement: &mut Stmt) -> Vec<&mut Vec<Stmt>> {
    match &mut statement.kind {
        StmtKind::If(_, then, otherwise) => vec![then, otherwise],
        StmtKind::Loop(parts) => vec![&mut parts.body],
        _ => Vec::new(),
    }
}

/// What a statement evaluates once, before any store of its own and any statement inside it.
fn heading(statement: &Stmt) -> &[Expr] {
    match &statement.kind {
        StmtKind::Eval(expr) | StmtKind::If(expr, ..) => std::slice::from_ref(expr),
        StmtKind::Return(values) => values,
        StmtKind::Receive(_, call) => &call.args,
        _ => &[],
    }
}

fn heading_mut(statement: &mut Stmt) -> &mut [Expr] {
    match &mut statement.kind {
        StmtKind::Eval(expr) | StmtKind::If(expr, ..) => std::slice::from_mut(expr),
        StmtKind::Return(values) => values,
        StmtKind::Receive(_, call) => &mut call.args,
        _ => &mut [],
    }
}

fn assignment(statement: &Stmt) -> Option<(&Place, &Expr)> {
    match &statement.kind {
        StmtKind::Eval(Expr { kind: ExprKind::Assign(place, None, value), .. }) => {
            Some((place, value))
        }
        _ => None,
    }
}

fn local_read(expr: &Expr) -> Option<LocalId> {
    match &expr.kind {
        ExprKind::Read(place) if let Place::Local(local) = **place => Some(local),
        _ => None,
    }
}

fn is_read(node: &Node<'_>, local: LocalId) -> bool {
    matches!(node, Node::Expr(expr) if local_read(expr) == Some(local))
}

fn count_in<'a>(
    exprs: impl IntoIterator<Item = &'a Expr>,
    test: impl Fn(&Node<'_>) -> bool,
) -> usize {
    let mut count = 0;
    for expr in exprs {
        visit::expr(expr, &mut |node| count += usize::from(test(&node)));
    }
    count
}

fn reads_in<'a>(exprs: impl IntoIterator<Item = &'a Expr>, local: LocalId) -> usize {
    count_in(exprs, |node| is_read(node, local))
}

fn size<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> usize {
    count_in(exprs, |node| matches!(node, Node::Expr(_)))
}

fn count(statement: &Stmt, test: impl Fn(&Node<'_>) -> bool) -> usize {
    let mut count = 0;
    visit::body(std::slice::from_ref(statement), &mut |node| count += usize::from(test(&node)));
    count
}

fn is_store(node: &Node<'_>, local: LocalId) -> bool {
    match node {
        Node::Expr(Expr {
            kind: ExprKind::Assign(place, ..) | ExprKind::Postfix(_, place),
            ..
        }) => **place == Place::Local(local),
        Node::Stmt(Stmt { kind: StmtKind::Receive(places, _), .. }) => {
            places.contains(&Place::Local(local))
        }
        _ => false,
    }
}

/// Whether a local may have another value after a statement's heading: by a store, or by a jump.
fn disturbs(statement: &Stmt, local: LocalId) -> bool {
    let is_label =
        |node: &Node<'_>| matches!(node, Node::Stmt(Stmt { kind: StmtKind::Label(_), .. }));
    count(statement, |node| is_store(node, local) || is_label(node)) > 0
}

/// Whether each read of a local follows a store in the same block or one round it, with nothing
/// that [disturbs] it in between. Each store then has readers of its own.
fn is_set_nearby(block: &[Stmt], local: LocalId, mut is_set: bool) -> bool {
    for statement in block {
        if !disturbs(statement, local) {
            if !is_set && count(statement, |node| is_read(node, local)) > 0 {
                return false;
            }
            continue;
        }
        let is_inside_fine = match &statement.kind {
            StmtKind::If(_, then, otherwise) => {
                is_set_nearby(then, local, false) && is_set_nearby(otherwise, local, false)
            }
            StmtKind::Loop(parts) => {
                reads_in(&parts.condition, local) == 0 && is_set_nearby(&parts.body, local, false)
            }
            _ => true,
        };
        if !is_inside_fine || !is_set && reads_in(heading(statement), local) > 0 {
            return false;
        }
        is_set = matches!(statement.kind, StmtKind::Eval(_) | StmtKind::Receive(..));
    }
    true
}

/// For each statement after a store to a local, up to the last that reads it, how often it does.
/// `None` if the run is too long.
fn readers(later: &[Stmt], local: LocalId) -> Option<Vec<usize>> {
    let mut counts = Vec::new();
    for statement in later {
        if disturbs(statement, local) {
            counts.push(reads_in(heading(statement), local));
            break;
        }
        counts.push(count(statement, |node| is_read(node, local)));
    }
    while counts.pop_if(|count| *count == 0).is_some() {}
    (counts.len() <= LONGEST_RUN).then_some(counts)
}

/// Whether a read of the local comes before all else in the expressions that has effects or sees
/// any. `None` if they hold neither.
fn is_read_first<'a>(exprs: impl IntoIterator<Item = &'a Expr>, local: LocalId) -> Option<bool> {
    exprs.into_iter().find_map(|expr| match &expr.kind {
        ExprKind::Literal(..) | ExprKind::Constant(_) => None,
        _ if let Some(read) = local_read(expr) => (read == local).then_some(true),
        ExprKind::Unary(_, operand) => is_read_first([&**operand], local),
        ExprKind::Binary(_, left, right) => is_read_first([&**left, &**right], local),
        ExprKind::Assign(_, None, value) => is_read_first([&**value], local).or(Some(false)),
        ExprKind::Call(call) => is_read_first(&call.args, local).or(Some(false)),
        ExprKind::Builtin(_, args) => is_read_first(args, local).or(Some(false)),
        _ => Some(false),
    })
}

fn substitute(statement: &mut Stmt, local: LocalId, value: &Expr) {
    let mut replace = |node: mutable::Node<'_>| {
        if let mutable::Node::Expr(expr) = node
            && local_read(expr) == Some(local)
        {
            *expr = value.clone();
        }
    };
    if disturbs(statement, local) {
        heading_mut(statement).iter_mut().for_each(|expr| mutable::expr(expr, &mut replace));
    } else {
        mutable::body(std::slice::from_mut(statement), &mut replace);
    }
}

struct Forwarding<'a> {
    program: &'a Program,
    helpers: Vec<LocalId>,
}

impl Forwarding<'_> {
    fn block(&self, block: &mut Vec<Stmt>) {
        for position in (0..block.len()).rev() {
            blocks(&mut block[position]).into_iter().for_each(|inner| self.block(inner));
            let (statement, later) = block[position..].split_at_mut(1);
            if self.pass_on(&statement[0], later) {
                block.remove(position);
            } else if !self.store_in_place(block, position) {
                while self.receive_in_place(block, position) {}
            }
        }
    }

    /// Gives the value that a statement stores in a helper to those that read it, if it can.
    fn pass_on(&self, statement: &Stmt, later: &mut [Stmt]) -> bool {
        let Some((&Place::Local(helper), value)) = assignment(statement) else { return false };
        if !self.helpers.contains(&helper) || reads_in([value], helper) > 0 {
            return false;
        }
        let Some(counts) = readers(later, helper) else { return false };
        let run = &mut later[..counts.len()];
        let Some((last, earlier)) = run.split_last() else { return false };
        let is_possible = match local_read(value) {
            Some(source) => {
                let is_read_in_time = reads_in(heading(last), helper) == counts[earlier.len()];
                !earlier.iter().any(|statement| disturbs(statement, source))
                    && (is_read_in_time || !disturbs(last, source))
            }
            // A test of a number would read as a mistake.
            None if matches!(last.kind, StmtKind::If(..))
                && self.program.constant_value(value).is_some() =>
            {
                false
            }
            None => {
                counts == [1]
                    && is_read_first(heading(last), helper) == Some(true)
                    && size(heading(last).iter().chain([value])) <= SIZE_LIMIT
            }
        };
        if is_possible {
            run.iter_mut().for_each(|statement| substitute(statement, helper, value));
        }
        is_possible
    }

    /// Has a statement store to the local that its value is only copied to, some stores later.
    fn store_in_place(&self, block: &mut Vec<Stmt>, position: usize) -> bool {
        let Some((&Place::Local(helper), value)) = assignment(&block[position]) else {
            return false;
        };
        if !self.helpers.contains(&helper) {
            return false;
        }
        let later = &block[position + 1..];
        let counts = readers(later, helper).unwrap_or_default();
        let Some((copy, between)) = later[..counts.len()].split_last() else { return false };
        let Some((target @ &Place::Local(local), copied)) = assignment(copy) else { return false };
        let is_apart = |statement: &Stmt| {
            assignment(statement).is_some()
                && count(statement, |node| {
                    is_read(node, helper) || is_read(node, local) || is_store(node, local)
                }) == 0
        };
        if local_read(copied) != Some(helper) || !between.iter().all(is_apart) {
            return false;
        }
        block[position] = Stmt::assign(target.clone(), value.clone()).at(block[position].span);
        block.remove(position + counts.len());
        true
    }

    /// Has a call store one of its results where the statement after it would copy that.
    fn receive_in_place(&self, block: &mut Vec<Stmt>, position: usize) -> bool {
        let [Stmt { kind: StmtKind::Receive(places, _), .. }, later @ ..] = &mut block[position..]
        else {
            return false;
        };
        let Some((target, value)) = later.first().and_then(assignment) else { return false };
        let Some(helper) = local_read(value).filter(|read| self.helpers.contains(read)) else {
            return false;
        };
        // The results are stored in another order, which no other process may see.
        let is_private = match target {
            Place::Local(_) => true,
            Place::Global(id) => self.program.globals[*id].sharing == Sharing::Private,
            _ => false,
        };
        if is_private
            && !places.contains(target)
            && readers(later, helper).is_some_and(|counts| counts == [1])
            && let Some(place) = places.iter_mut().find(|place| **place == Place::Local(helper))
        {
            *place = target.clone();
            block.remove(position + 1);
            return true;
        }
        false
    }
}
