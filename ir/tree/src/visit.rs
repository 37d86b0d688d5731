//! Walks over trees. Each node is visited before its children, and those in source order.

/// Writes the walk once for shared and for mutable references.
macro_rules! walk {
    ($($mutable:tt)?) => {
        use crate::{Call, Expr, ExprKind, Place, Stmt, StmtKind, Task};

        /// A node of a tree.
        pub enum Node<'a> {
            /// A statement.
            Stmt(&'a $($mutable)? Stmt),
            /// An expression.
            Expr(&'a $($mutable)? Expr),
            /// A place.
            Place(&'a $($mutable)? Place),
        }

        /// Visits statements and all that they hold.
        pub fn body(statements: &$($mutable)? [Stmt], visitor: &mut dyn FnMut(Node<'_>)) {
            for statement in statements {
                visitor(Node::Stmt(statement));
                match &$($mutable)? statement.kind {
                    StmtKind::Eval(value) | StmtKind::Abort(value) => expr(value, visitor),
                    StmtKind::Receive(places, callee) => {
                        call(callee, visitor);
                        for target in places {
                            place(target, visitor);
                        }
                    }
                    StmtKind::Copy(to, from) => {
                        place(to, visitor);
                        place(from, visitor);
                    }
                    StmtKind::If(condition, then, otherwise) => {
                        expr(condition, visitor);
                        body(then, visitor);
                        body(otherwise, visitor);
                    }
                    StmtKind::Loop(repeated) => {
                        each(&$($mutable)? repeated.condition, visitor);
                        body(&$($mutable)? repeated.body, visitor);
                        each(&$($mutable)? repeated.step, visitor);
                    }
                    StmtKind::Switch(value, arms) => {
                        expr(value, visitor);
                        for arm in arms {
                            each(&$($mutable)? arm.values, visitor);
                            body(&$($mutable)? arm.body, visitor);
                        }
                    }
                    StmtKind::Return(values) => each(values, visitor),
                    StmtKind::Comment(_) | StmtKind::Break | StmtKind::Continue | StmtKind::Label(_) => {}
                    StmtKind::Goto(_) | StmtKind::TailCall(_) | StmtKind::Verbatim(_) => {}
                }
            }
        }

        /// Visits an expression and all that it holds.
        pub fn expr(value: &$($mutable)? Expr, visitor: &mut dyn FnMut(Node<'_>)) {
            visitor(Node::Expr(value));
            match &$($mutable)? value.kind {
                ExprKind::Literal(..) | ExprKind::Constant(_) | ExprKind::Text(_) => {}
                ExprKind::Read(target) | ExprKind::AddressOf(target) => place(target, visitor),
                ExprKind::Prefix(_, target) | ExprKind::Postfix(_, target) => place(target, visitor),
                ExprKind::Unary(_, operand) => expr(operand, visitor),
                ExprKind::Binary(_, left, right) => {
                    expr(left, visitor);
                    expr(right, visitor);
                }
                ExprKind::Assign(target, _, value) => {
                    place(target, visitor);
                    expr(value, visitor);
                }
                ExprKind::Conditional(parts) => each(&$($mutable)? **parts, visitor),
                ExprKind::Sequence(values) | ExprKind::Builtin(_, values) => each(values, visitor),
                ExprKind::Call(callee) | ExprKind::Trap(callee) => call(callee, visitor),
                ExprKind::Lookup(lookup) => {
                    expr(&$($mutable)? lookup.key, visitor);
                    for (first, last) in &$($mutable)? lookup.items {
                        expr(first, visitor);
                        each(last, visitor);
                    }
                }
                ExprKind::Start(start) => {
                    each(&$($mutable)? start.number, visitor);
                    if let Task::Call(callee) = &$($mutable)? start.task {
                        call(callee, visitor);
                    }
                    each(&$($mutable)? start.memory, visitor);
                }
            }
        }

        /// Visits a place and all that it holds.
        pub fn place(target: &$($mutable)? Place, visitor: &mut dyn FnMut(Node<'_>)) {
            visitor(Node::Place(target));
            match target {
                Place::Local(_) | Place::Global(_) | Place::Register(_) => {}
                Place::Member(base, _) => place(base, visitor),
                Place::Element(base, index) => {
                    place(base, visitor);
                    expr(index, visitor);
                }
                Place::At { address, index, .. } => {
                    expr(address, visitor);
                    each(index, visitor);
                }
                Place::Special(index) => expr(index, visitor),
                Place::Bits(base, first, last) => {
                    place(base, visitor);
                    expr(first, visitor);
                    each(last, visitor);
                }
            }
        }

        fn call(callee: &$($mutable)? Call, visitor: &mut dyn FnMut(Node<'_>)) {
            each(&$($mutable)? callee.args, visitor);
            if let Some(crate::Object { index: Some(index), .. }) = &$($mutable)? callee.object {
                expr(index, visitor);
            }
        }

        fn each<'a>(values: impl IntoIterator<Item = &'a $($mutable)? Expr>, visitor: &mut dyn FnMut(Node<'_>)) {
            for value in values {
                expr(value, visitor);
            }
        }
    };
}

walk!();

/// The same walks, for changing a tree. A node's children are those that it has after its visit.
pub mod mutable {
    walk!(mut);
}
