//! The syntax tree. Its nodes lie in one table, each after its children.

use cranelift_entity::{PrimaryMap, entity_impl};
use retrocc_source::Span;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct NodeId(u32);
entity_impl!(NodeId);

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct DefId(u32);
entity_impl!(DefId);

#[derive(Default)]
pub struct Tree {
    pub defs: PrimaryMap<DefId, Def>,
    pub nodes: PrimaryMap<NodeId, Node>,
}

pub struct Def {
    pub name: Name,
    pub params: Vec<Name>,
    pub body: NodeId,
}

pub struct Name {
    pub text: String,
    pub span: Span,
}

pub struct Node {
    pub form: Form,
    pub span: Span,
    /// The function that it stands in.
    pub owner: DefId,
    /// The levels of the tree from here down.
    pub height: u32,
    /// The same, without those that only lead to a left operand.
    pub nesting: u32,
    /// Whether its translation takes statements, and not one IR expression alone.
    pub has_statements: bool,
}

impl Node {
    /// Whether a long row of operators is cut here, so that no IR expression grows deep.
    pub fn ends_a_stretch(&self) -> bool {
        matches!(self.form, Form::Binary(..)) && self.height.is_multiple_of(64)
    }
}

pub enum Form {
    Null,
    Boolean(bool),
    Integer(i32),
    Float(f64),
    Text(Vec<u8>),
    Read(Name),
    /// One name of a `var`. If it has a value, an assignment follows.
    Declare(Name),
    Assign(Name, NodeId),
    Call(Name, Vec<NodeId>),
    Not(NodeId),
    Sign {
        negates: bool,
        operand: NodeId,
    },
    Binary(Operator, NodeId, NodeId),
    Logic {
        is_and: bool,
        left: NodeId,
        right: NodeId,
    },
    Print {
        ends_line: bool,
        operand: NodeId,
    },
    Return(NodeId),
    /// An `elif` is an `if` in the place of the last body, and a missing `else` is `false`.
    If(NodeId, NodeId, NodeId),
    While(NodeId, NodeId),
    Body(Vec<NodeId>),
}

impl Form {
    /// The nodes right below, in the order of the source.
    pub fn children(&self) -> Vec<NodeId> {
        match *self {
            Form::Assign(_, operand)
            | Form::Not(operand)
            | Form::Sign { operand, .. }
            | Form::Print { operand, .. }
            | Form::Return(operand) => vec![operand],
            Form::Binary(_, left, right)
            | Form::Logic { left, right, .. }
            | Form::While(left, right) => vec![left, right],
            Form::If(condition, then, otherwise) => vec![condition, then, otherwise],
            Form::Call(_, ref items) | Form::Body(ref items) => items.clone(),
            _ => Vec::new(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Arithmetic(Arithmetic),
    Order(Order),
    Equal,
    Join,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Arithmetic {
    pub fn divides(self) -> bool {
        matches!(self, Arithmetic::Divide | Arithmetic::Remainder)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Less,
    AtMost,
    Greater,
    AtLeast,
}
