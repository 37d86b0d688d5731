//! What a file declares. Code stays a list of words, since macros are replaced word for word.

use retrocc_ir::{Expr, ExprKind};
use retrocc_source::Span;

use crate::lex::Token;

/// A `.myr` file.
#[derive(Debug, Default)]
pub struct System {
    pub name: Token,
    pub comment: Option<String>,
    pub globals: Vec<Declaration>,
    pub exec: Vec<Entry>,
    /// The macros that stand outside any process.
    pub macros: Vec<Macro>,
    pub processes: Vec<Process>,
}

/// One entry under `exec`: a process, or several that a global selects among.
#[derive(Debug)]
pub struct Entry {
    pub selector: Option<Token>,
    pub processes: Vec<Token>,
}

#[derive(Debug)]
pub struct Process {
    pub main: Function,
    pub members: Members,
}

/// A `.myo` file.
#[derive(Debug, Default)]
pub struct Object {
    pub fields: Vec<Declaration>,
    pub members: Members,
}

/// What a process or an object holds.
#[derive(Debug, Default)]
pub struct Members {
    pub functions: Vec<Function>,
    pub macros: Vec<Macro>,
    /// The `load from` sections before the first function.
    pub loads: Vec<Load>,
}

/// A function, or the main part of a process.
#[derive(Clone, Debug)]
pub struct Function {
    pub name: Token,
    pub comment: Option<String>,
    pub is_tagged: bool,
    pub variables: Vec<Declaration>,
    pub code: Vec<Token>,
    /// The `load from` sections that follow it.
    pub loads: Vec<Load>,
}

#[derive(Clone, Debug)]
pub struct Macro {
    pub name: Token,
    pub code: Vec<Token>,
}

#[derive(Clone, Debug)]
pub struct Load {
    pub file: String,
    pub span: Span,
    pub functions: Vec<Token>,
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: Token,
    /// The count of elements, if it is an array.
    pub length: Option<u32>,
    /// Its first values, which are literals; the rest are 0.
    pub values: Vec<Expr>,
}

impl Declaration {
    pub fn first_value(&self) -> i32 {
        match self.values.first() {
            Some(Expr { kind: ExprKind::Literal(value, _), .. }) => *value,
            _ => 0,
        }
    }
}
