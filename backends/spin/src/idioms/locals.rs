//! Spin has no inner scopes. Locals of one name whose lives do not overlap, such as the `i`s of two
//! loops, become one variable in place of `i` and `i_2`.

use retrocc_ir::visit::{self, Node, mutable};
use retrocc_ir::{ExprKind, Function, LocalId, Place, Stmt, StmtKind};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::storage::Variable;
use crate::tree::any_in_expr;

/// The statements, numbered in source order, in which a local holds a value.
#[derive(Clone, Copy)]
struct Life {
    first: usize,
    last: usize,
    /// How many blocks were open at its first statement.
    depth: usize,
    /// Whether it is set first of all, and used only in the rest of that block. Then it carries
    /// nothing from one pass of a loop to the next.
    is_confined: bool,
}

#[derive(Default)]
struct Lives {
    found: FxHashMap<LocalId, Life>,
    count: usize,
    /// For each open block, the number that it starts at, and those of its own locals that its
    /// present statement has named.
    blocks: Vec<(usize, Vec<LocalId>)>,
}

/// The local that a statement sets without looking at it.
fn defined(statement: &Stmt) -> Option<LocalId> {
    let StmtKind::Eval(expr) = &statement.kind else { return None };
    let ExprKind::Assign(place, None, value) = &expr.kind else { return None };
    let Place::Local(id) = **place else { return None };
    let is_it = |node: &Node<'_>| matches!(node, Node::Place(other) if **other == **place);
    (!any_in_expr(value, is_it)).then_some(id)
}

impl Lives {
    fn block(&mut self, statements: &[Stmt]) {
        self.blocks.push((self.count, Vec::new()));
        for statement in statements {
            self.statement(statement);
            // A local lives through all of a loop that names it.
            let named = self.blocks.last_mut().map(|(_, named)| std::mem::take(named));
            for id in named.unwrap_or_default() {
                self.found.entry(id).and_modify(|life| life.last = self.count);
            }
        }
        self.blocks.pop();
    }

    fn statement(&mut self, statement: &Stmt) {
        self.count += 1;
        let defined = defined(statement);
        let mut note = |node: Node<'_>| {
            if let Node::Place(Place::Local(id)) = node {
                self.mention(*id, defined == Some(*id));
            }
        };
        match &statement.kind {
            StmtKind::If(condition, then, otherwise) => {
                visit::expr(condition, &mut note);
                self.block(then);
                self.block(otherwise);
            }
            StmtKind::Loop(parts) => {
                let heading = parts.condition.iter().chain(&parts.step);
                heading.for_each(|expr| visit::expr(expr, &mut note));
                self.block(&parts.body);
            }
            StmtKind::Switch(subject, arms) => {
                visit::expr(subject, &mut note);
                arms.iter().for_each(|arm| self.block(&arm.body));
            }
            _ => visit::body(std::slice::from_ref(statement), &mut note),
        }
    }

    fn mention(&mut self, id: LocalId, is_definition: bool) {
        let (first, depth) = (self.count, self.blocks.len());
        let born = Life { first, last: first, depth, is_confined: is_definition };
        let life = self.found.entry(id).or_insert(born);
        match self.blocks.get_mut(life.depth - 1) {
            Some((start, named)) if *start < life.first => named.push(id),
            _ => life.is_confined = false,
        }
    }
}

/// `exposed` are the locals that a pointer may reach. Gives the namesake of each that has gone.
pub fn share(
    function: &mut Function,
    exposed: &FxHashSet<Variable>,
) -> FxHashMap<LocalId, LocalId> {
    if !function.labels.is_empty() {
        return FxHashMap::default();
    }
    let mut lives = Lives::default();
    lives.block(&function.body);
    let may_share = |id: LocalId| {
        !exposed.contains(&Variable::Local(id))
            && !function.params.contains(&id)
            && function.result != Some(id)
    };
    let mut confined: Vec<(LocalId, Life)> =
        lives.found.into_iter().filter(|&(id, life)| life.is_confined && may_share(id)).collect();
    confined.sort_by_key(|(_, life)| life.first);

    // For each name and type, the locals that are kept, and the last statement that needs each.
    let mut kept: FxHashMap<_, Vec<(LocalId, usize)>> = FxHashMap::default();
    let mut replaced = FxHashMap::default();
    for (id, life) in confined {
        let local = &function.locals[id];
        let namesakes = kept.entry((&local.name, &local.ty)).or_default();
        match namesakes.iter_mut().find(|(_, last)| *last < life.first) {
            Some((earlier, last)) => {
                replaced.insert(id, *earlier);
                *last = life.last;
            }
            None => namesakes.push((id, life.last)),
        }
    }
    mutable::body(&mut function.body, &mut |node| {
        if let mutable::Node::Place(Place::Local(id)) = node {
            *id = replaced.get(id).copied().unwrap_or(*id);
        }
    });
    replaced
}
