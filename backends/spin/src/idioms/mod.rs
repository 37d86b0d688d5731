//! Rewrites the tree form into shapes that a Spin programmer would write, with the same meaning.
//!
//! What the author wrote stays, apart from `?:`, which Spin lacks. The other rules know a front
//! end's own work by its numbers, which have no place in the source.

mod choices;
mod conditions;
mod locals;
mod pins;

use retrocc_backend::Level;
use retrocc_ir::visit::mutable::{self, Node};
use retrocc_ir::{Expr, FunctionId, LocalId, Program};
use rustc_hash::FxHashMap;

use crate::access::Access;
use crate::bounds::Bounds;
use crate::range::Range;

/// The function that is being rewritten, and what is known of the program.
struct Context<'a> {
    program: &'a Program,
    access: &'a Access,
    bounds: &'a Bounds,
    function: FunctionId,
}

impl Context<'_> {
    fn range(&self, expr: &Expr) -> Range {
        self.bounds.of(self.program, self.function, expr)
    }

    fn is_quiet(&self, expr: &Expr) -> bool {
        self.access.is_quiet(self.program, self.function, expr)
    }
}

/// For each local that has given way to a namesake, that one.
pub type SharedLocals = FxHashMap<(FunctionId, LocalId), LocalId>;

/// At `-O0` each local keeps its value for as long as it is in scope, so none are shared.
pub fn share_locals(program: &mut Program, access: &Access, level: Level) -> SharedLocals {
    let mut shared = SharedLocals::default();
    for (id, function) in program.functions.iter_mut().filter(|_| level != Level::None) {
        let replaced = locals::share(function, access.exposed_locals(id));
        shared.extend(replaced.into_iter().map(|(local, namesake)| ((id, local), namesake)));
    }
    shared
}

/// Gives the bounds of the variables that the program then has.
pub fn rewrite(program: &mut Program, access: &Access) -> Bounds {
    pins::set_directions_whole(program);
    let bounds = Bounds::new(program, access);
    for function in program.functions.keys() {
        let mut body = std::mem::take(&mut program.functions[function].body);
        let context = Context { program, access, bounds: &bounds, function };
        mutable::body(&mut body, &mut |node| {
            if let Node::Expr(expr) = node {
                context.simplify_pin_store(expr);
                context.simplify_test(expr);
                context.choose_by_operator(expr);
            }
        });
        mutable::body(&mut body, &mut |node| {
            if let Node::Stmt(statement) = node {
                context.choose_by_branch(statement);
            }
        });
        program.functions[function].body = body;
    }
    bounds
}
