//! Expressions, both constant and of methods.

use retrocc_propeller_isa::Size;
use retrocc_propeller_isa::bytecode::MathOp;
use retrocc_propeller_isa::pasm::Register;
use retrocc_source::Span;

use super::{Builtin, Name};

/// An expression.
#[derive(Clone, Debug)]
pub struct Expr {
    /// What it is.
    pub kind: ExprKind,
    /// Where.
    pub span: Span,
}

/// The kinds of expression.
#[derive(Clone, Debug)]
pub enum ExprKind {
    /// An integer. A string is a list of these, as if commas stood between its characters.
    Integer(i32, Notation),
    /// A floating-point number, or `pi`.
    Float(f32),
    /// A constant, a variable, a label, or a call without arguments.
    Name(Name),
    /// `object#constant`
    ChildConstant(Name, Name),
    /// `$`, the cog address of the line.
    Here,
    /// The value of anything more than a plain name.
    Read(Box<Place>),
    /// `@place`
    AddressOf(Box<Place>),
    /// `@@offset`
    ObjectAddress(Box<Expr>),
    /// `(value)`. It matters, as `-5` and `-(5)` are compiled differently.
    Parenthesized(Box<Expr>),
    /// An operator and its operand.
    Unary(MathOp, Box<Expr>),
    /// An operator and its operands.
    Binary(MathOp, Box<Expr>, Box<Expr>),
    /// `place := value`, or with an operator `place += value`.
    Assign(Box<Place>, Option<MathOp>, Box<Expr>),
    /// An operator that changes the variable that it stands beside.
    Update(Box<Place>, Update),
    /// A call of a method.
    Call(Box<Call>),
    /// A call of a built-in method, with the right number of arguments.
    Builtin(Builtin, Vec<Expr>),
    /// `lookup(key : choices)` and its kin.
    Look(Look, Box<Expr>, Vec<Choice>),
    /// `string(characters)`
    String(Vec<Expr>),
    /// A constant expression within a method: `constant(value)`, or one that starts with a
    /// [`Conversion`].
    Constant(Box<Expr>),
    /// `float`, `round` or `trunc`.
    Convert(Conversion, Box<Expr>),
}

/// How an integer was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// In digits of this base: 2, 4, 10 or 16.
    Radix(u32),
    /// In quotes.
    Character,
    /// As a keyword such as `true` or `pll16x`.
    Keyword(&'static str),
}

/// Something that can be read and written.
#[derive(Clone, Debug)]
pub enum Place {
    /// `name.size[index]`
    Named {
        /// A variable or a label.
        name: Name,
        /// The size to use in place of its own.
        size: Option<Size>,
        /// The element.
        index: Option<Expr>,
    },
    /// `size[address][index]`
    Memory {
        /// The size.
        size: Size,
        /// The hub address.
        address: Expr,
        /// The element.
        index: Option<Expr>,
    },
    /// A special register, or some of its bits.
    Register(Register, Option<Choice>),
    /// `spr[index]`
    Spr(Expr),
}

/// A value, or the range `first..last`.
#[derive(Clone, Debug)]
pub struct Choice {
    /// The value, or the start of the range.
    pub first: Expr,
    /// The end of the range, which belongs to it.
    pub last: Option<Expr>,
}

/// `\child[index].method(arguments)`
#[derive(Clone, Debug)]
pub struct Call {
    /// Whether a `\` catches an abort.
    pub trap: bool,
    /// The object, unless it is the caller's own.
    pub child: Option<Name>,
    /// The instance.
    pub index: Option<Expr>,
    /// The method.
    pub method: Name,
    /// The arguments.
    pub arguments: Vec<Expr>,
}

/// An operator that changes a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update {
    /// `++x`
    PreIncrement,
    /// `x++`
    PostIncrement,
    /// `--x`
    PreDecrement,
    /// `x--`
    PostDecrement,
    /// `?x`
    RandomForward,
    /// `x?`
    RandomReverse,
    /// `~x`
    ExtendByte,
    /// `~~x`
    ExtendWord,
    /// `x~`
    PostClear,
    /// `x~~`
    PostSet,
}

/// Which of `lookup`, `lookupz`, `lookdown` and `lookdownz`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Look {
    /// Whether it finds the position of a value.
    pub down: bool,
    /// Whether positions count from 0.
    pub from_zero: bool,
}

/// A conversion of a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conversion {
    /// `float`
    Float,
    /// `round`
    Round,
    /// `trunc`
    Truncate,
}
