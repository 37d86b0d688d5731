//! The syntax tree.

use std::rc::Rc;

use retrocc_ir::{BinaryOp, Radix, UnaryOp};
use retrocc_source::{Diagnostic, Span};

use crate::lex::{MacroName, Token};

#[derive(Clone, Debug)]
pub struct Name {
    pub text: Rc<str>,
    pub span: Span,
    /// Where its characters stand, which may be the body of a macro.
    pub written: Span,
}

impl From<&Token> for Name {
    fn from(token: &Token) -> Name {
        Name { text: token.text.clone(), span: token.span, written: token.written }
    }
}

impl Name {
    pub fn at(text: Rc<str>, span: Span) -> Name {
        Name { text, span, written: span }
    }

    /// The spelling under which it is looked up.
    pub fn key(&self) -> String {
        self.text.to_ascii_lowercase()
    }
}

impl std::fmt::Display for Name {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.text)
    }
}

/// Something that stands outside every method.
#[derive(Debug)]
pub struct Item {
    pub kind: ItemKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ItemKind {
    Declaration(Declaration),
    /// `class "file" name, names[count];`
    Class {
        file: Name,
        instances: Vec<(Name, Option<Expr>)>,
    },
    Method(Method),
    Asm(Name, Rc<[Token]>),
    /// An `asm` method with a heading like any other method's, which only an AVR has.
    TypedAsm(Method, Rc<[Token]>),
}

/// A word that may stand before a declaration or a method.
#[derive(Debug)]
pub enum Modifier {
    Static(Span),
    Extern(Span),
    Typedef(Span),
    /// `__interrupt(vector)`
    Interrupt(Expr),
    /// `interrupt(VECTOR)`
    NamedInterrupt(Name),
}

pub fn has_typedef(modifiers: &[Modifier]) -> bool {
    modifiers.iter().any(|modifier| matches!(modifier, Modifier::Typedef(_)))
}

#[derive(Debug)]
pub struct Declaration {
    pub modifiers: Vec<Modifier>,
    pub specifier: Specifier,
    pub declarators: Vec<InitDeclarator>,
}

/// One name of a declaration, with its first value if it has one.
pub type InitDeclarator = (Declarator, Option<Initializer>);

/// The part of a type that all the names of a declaration share.
#[derive(Debug)]
pub struct Specifier {
    pub base: Base,
    pub is_const: bool,
    pub span: Span,
}

#[derive(Debug)]
pub enum Base {
    /// Left out, before a method or a parameter, which is then an `int`.
    Implied,
    /// Keywords, such as `signed char`.
    Words(Vec<Name>),
    /// A name from a `typedef`.
    Named(Name),
    Record {
        is_union: bool,
        tag: Option<Name>,
        members: Option<Vec<Declaration>>,
    },
    Enum {
        tag: Option<Name>,
        members: Option<Vec<(Name, Option<Expr>)>>,
    },
}

/// The part of a type that belongs to one name.
#[derive(Debug)]
pub struct Declarator {
    /// Empty in a cast, and for a parameter that has none.
    pub name: Name,
    /// What makes the name's type of the specifier's, in the order in which it applies:
    /// `*rows[3]` is a pointer and then an array, and `(*rows)[3]` the other way round.
    pub steps: Vec<Step>,
}

#[derive(Debug)]
pub enum Step {
    Pointer { is_const: bool },
    Array(Option<Expr>),
    Method(Vec<Param>),
}

impl Declarator {
    /// The parameters, if it is written as the heading of a method.
    pub fn params(&self) -> Option<&[Param]> {
        match self.steps.last()? {
            Step::Method(params) => Some(params),
            _ => None,
        }
    }
}

/// The type in a cast or a `sizeof`.
#[derive(Debug)]
pub struct TypeName {
    pub specifier: Specifier,
    pub declarator: Declarator,
    /// How many levels the deepest expression in it has.
    pub depth: usize,
}

#[derive(Debug)]
pub enum Initializer {
    Single(Expr),
    List(Vec<Initializer>, Span),
}

impl Initializer {
    pub fn span(&self) -> Span {
        match self {
            Initializer::Single(expr) => expr.span,
            Initializer::List(_, span) => *span,
        }
    }
}

#[derive(Debug)]
pub struct Method {
    pub modifiers: Vec<Modifier>,
    pub specifier: Specifier,
    /// It has [parameters](Declarator::params).
    pub declarator: Declarator,
    /// The declarations between the heading and the body, in C's oldest style.
    pub param_types: Vec<Declaration>,
    pub body: Block,
}

pub type Param = (Specifier, Declarator);

#[derive(Debug)]
pub struct Block {
    pub statements: Vec<Stmt>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    /// For a statement with a body, only its heading.
    pub span: Span,
    /// How many levels of statements it is made of.
    pub depth: usize,
}

#[derive(Debug)]
pub enum StmtKind {
    Empty,
    Expr(Expr),
    Declaration(Declaration),
    Block(Block),
    If(Expr, Box<Stmt>, Option<Box<Stmt>>),
    While(Expr, Box<Stmt>),
    DoWhile(Box<Stmt>, Expr),
    For {
        start: Box<Stmt>,
        condition: Option<Expr>,
        step: Option<Expr>,
        body: Box<Stmt>,
    },
    Switch(Expr, Block),
    /// `case value:`, or `default:`.
    Case(Option<Expr>),
    Break,
    Continue,
    Return(Option<Expr>),
    Abort(Option<Expr>),
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// How many levels of expressions it is made of.
    pub depth: usize,
}

/// One value, or `first..last`.
pub type Range = (Expr, Option<Expr>);

#[derive(Debug)]
pub enum ExprKind {
    Number(i32, Radix),
    Text(Vec<u8>),
    Name(Name),
    /// All that a macro without parameters expands to.
    Macro(Rc<MacroName>, Box<Expr>),
    Plus(Box<Expr>),
    Unary(UnaryOp, Box<Expr>),
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    Assign(Option<BinaryOp>, Box<Expr>, Box<Expr>),
    Change(Change, Box<Expr>),
    Conditional(Box<Expr>, Box<Expr>, Box<Expr>),
    Comma(Box<Expr>, Box<Expr>),
    AddressOf(Box<Expr>),
    Deref(Box<Expr>),
    Cast(Box<TypeName>, Box<Expr>),
    SizeOfType(Box<TypeName>),
    SizeOf(Box<Expr>),
    Index(Box<Expr>, Box<Range>),
    /// `type[address]`
    Direct(Vec<Name>, Box<Expr>),
    /// `a.b`
    Member(Box<Expr>, Name),
    /// `a->b`
    Arrow(Box<Expr>, Name),
    Call(Box<Expr>, Vec<Expr>),
    /// `name(key : items)`
    Lookup(Box<Expr>, Box<Expr>, Vec<Range>),
    /// `\call()`
    Trap(Box<Expr>),
}

/// An operator that changes its only operand.
#[derive(Clone, Copy, Debug)]
pub enum Change {
    /// `++x` and `--x`
    StepBefore(i32),
    /// `x++` and `x--`
    StepAfter(i32),
    /// `x~`
    Clear,
    /// `x~~`
    Set,
    /// `??x` and `x??`
    Random(UnaryOp),
}

impl Expr {
    /// The expression itself, whatever macros stand for it.
    pub fn bare(&self) -> &Expr {
        match &self.kind {
            ExprKind::Macro(_, inner) => inner.bare(),
            _ => self,
        }
    }

    /// The name that a message about this expression can use, if it has one.
    pub fn subject(&self) -> Option<&Name> {
        match &self.bare().kind {
            ExprKind::Name(name) | ExprKind::Member(_, name) | ExprKind::Arrow(_, name) => {
                Some(name)
            }
            ExprKind::Index(inner, _) | ExprKind::Call(inner, _) => inner.subject(),
            _ => None,
        }
    }

    /// `` `name` ``, or else `this`.
    pub fn described(&self) -> String {
        self.subject().map_or("this".to_owned(), |name| format!("`{name}`"))
    }
}

/// The error for a call of a method or macro with too many or too few arguments.
pub fn wrong_count(name: &str, wanted: usize, given: usize, span: Span) -> Diagnostic {
    let wanted = match wanted {
        0 => "no arguments".to_owned(),
        1 => "1 argument".to_owned(),
        count => format!("{count} arguments"),
    };
    Diagnostic::error(span, format!("`{name}` takes {wanted}, but here it gets {given}"))
}
