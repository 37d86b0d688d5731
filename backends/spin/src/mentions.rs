//! The constants and variables that the written methods need. A library's file holds no others.

use std::collections::BTreeSet;

use retrocc_ir::visit::{self, Node};
use retrocc_ir::{ConstantId, Expr, ExprKind, FunctionId, GlobalId, Place, Program};
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Mentions {
    pub constants: FxHashSet<ConstantId>,
    pub globals: FxHashSet<GlobalId>,
}

impl Mentions {
    pub fn new(program: &Program, functions: &BTreeSet<FunctionId>) -> Mentions {
        let (mut mentions, mut pending) = (Mentions::default(), Vec::new());
        for &id in functions {
            visit::body(&program.functions[id].body, &mut |node| {
                pending.extend(mentions.note(program, node))
            });
        }
        while let Some(expr) = pending.pop() {
            visit::expr(expr, &mut |node| pending.extend(mentions.note(program, node)));
        }
        mentions
    }

    /// Gives the expressions that define what the node names, the first time that it is named.
    fn note<'a>(&mut self, program: &'a Program, node: Node<'_>) -> &'a [Expr] {
        match node {
            Node::Expr(Expr { kind: ExprKind::Constant(id), .. }) if self.constants.insert(*id) => {
                std::slice::from_ref(&program.constants[*id].definition)
            }
            Node::Place(Place::Global(id)) if self.globals.insert(*id) => {
                &program.globals[*id].initial
            }
            _ => &[],
        }
    }
}
