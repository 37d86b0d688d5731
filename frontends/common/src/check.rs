//! The checks that a built-in object asks for, as they stand in the tree form.
//!
//! Each is a statement that evaluates a sequence: a text with its name, and then its arguments.
//! The driver carries them out and removes them, so no back end sees one.

use retrocc_ir::{Expr, ExprKind, Stmt, StmtKind};

/// What a built-in object can say while a program is built.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    /// An error. The arguments are the texts and numbers of its message.
    Refuse,
    /// A warning, likewise.
    Warn,
    /// `(what, number, setting)`: the object takes this timer, or the like.
    Claim,
    /// `(what, number)`: it gives that up.
    Release,
}

const NAMES: [(&str, Check); 4] = [
    ("refuse", Check::Refuse),
    ("warn", Check::Warn),
    ("claim", Check::Claim),
    ("release", Check::Release),
];

impl Check {
    /// The check that is written `__name`.
    pub fn from_name(name: &str) -> Option<Check> {
        NAMES.iter().find(|&&(known, _)| known == name).map(|&(_, check)| check)
    }

    /// What a statement evaluates to ask for the check of this name.
    pub fn expr(name: &str, args: Vec<Expr>) -> Expr {
        let name = ExprKind::Text(name.into()).into();
        ExprKind::Sequence([name].into_iter().chain(args).collect()).into()
    }

    /// The check that a statement of a built-in object asks for, with its arguments.
    pub fn of(statement: &Stmt) -> Option<(Check, &[Expr])> {
        let StmtKind::Eval(Expr { kind: ExprKind::Sequence(parts), .. }) = &statement.kind else {
            return None;
        };
        let [Expr { kind: ExprKind::Text(name), .. }, args @ ..] = parts.as_slice() else {
            return None;
        };
        Some((Check::from_name(str::from_utf8(name).ok()?)?, args))
    }
}
