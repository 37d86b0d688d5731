//! A program as it is written.

use retrocc_ir::{BinaryOp, Radix, UnaryOp};
use retrocc_source::Span;

#[derive(Debug, Default)]
pub struct Source<'a> {
    pub options: Vec<(Name<'a>, u32)>,
    pub vectors: Option<(Vec<Name<'a>>, Span)>,
    pub declarations: Vec<Declaration<'a>>,
    pub chapters: Vec<Chapter<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

#[derive(Debug)]
pub struct Declaration<'a> {
    pub name: Name<'a>,
    pub place: Place<'a>,
    pub comment: Option<String>,
}

#[derive(Debug)]
pub struct Chapter<'a> {
    pub name: Name<'a>,
    pub is_service: bool,
    pub register_set: u32,
    pub comment: Option<String>,
    pub lines: Vec<Line<'a>>,
}

#[derive(Debug)]
pub struct Line<'a> {
    pub instruction: Instruction<'a>,
    pub span: Span,
    pub comment: Option<String>,
}

#[derive(Debug)]
pub enum Instruction<'a> {
    Assign(Place<'a>, Expr<'a>),
    /// The counter, and its start, step and end.
    Count(Place<'a>, Box<[Expr<'a>; 3]>),
    While(Comparison<'a>),
    Repeat,
    Label(Name<'a>),
    Jump(Name<'a>, Option<Comparison<'a>>),
    /// A chapter, and a label in it.
    Down(Name<'a>, Option<Name<'a>>),
    Across(Name<'a>, Option<Name<'a>>),
    Up,
    Assembler(Vec<Name<'a>>),
}

#[derive(Debug)]
pub struct Comparison<'a> {
    pub op: BinaryOp,
    pub left: Expr<'a>,
    pub right: Expr<'a>,
}

#[derive(Debug)]
pub struct Place<'a> {
    /// A declared name, or the letter of a storage class.
    pub name: Name<'a>,
    pub index: Option<Box<Expr<'a>>>,
    pub bit: Option<u32>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind<'a> {
    Number(u32, Radix),
    Read(Place<'a>),
    Unary(UnaryOp, Box<Expr<'a>>),
    Binary(BinaryOp, Box<Expr<'a>>, Box<Expr<'a>>),
}
