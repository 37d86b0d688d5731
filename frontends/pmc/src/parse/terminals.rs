//! Sorts tokens into the terminals of the grammar.
//!
//! The one hard question is whether a word names a type. Names ignore case, so `Point point;`
//! declares a variable that hides its own type; the words around each use decide which is meant.

use std::rc::Rc;

use retrocc_ir::{BinaryOp, Radix};
use rustc_hash::FxHashSet;

use crate::ast::Name;
use crate::lex::{Kind, Token};

#[rustfmt::skip]
pub const KEYWORDS: &[&str] = &[
    "abort", "asm", "break", "case", "class", "const", "continue", "default", "do", "else", "enum", "extern", "for", "if", "return",
    "sizeof", "static", "struct", "switch", "typedef", "union", "while",
];

pub const TYPE_WORDS: &[&str] =
    &["void", "bool", "char", "byte", "short", "word", "int", "long", "float", "signed"];

#[rustfmt::skip]
const BINARY_OPERATORS: &[(&str, BinaryOp)] = {
    use BinaryOp::*;
    &[
        ("*", Mul), ("**", MulHigh), ("/", Div), ("%", Rem), ("+", Add), ("-", Sub),
        ("<<", Shl), (">>", Shr), ("~>", Sar), ("<+", Rol), ("+>", Ror), ("><", Reverse), ("#>", Max), ("<#", Min),
        ("<", Lt), ("<=", Le), (">", Gt), (">=", Ge), ("==", Eq), ("!=", Ne),
        ("&", And), ("^", Xor), ("|", Or), ("&&", LogicalAnd), ("||", LogicalOr),
    ]
};

#[derive(Clone, Debug)]
pub enum Terminal {
    Name(Name),
    TypeName(Name),
    TypeWord(Name),
    Number(i32, Radix),
    Text(Rc<[u8]>),
    Assembler(Rc<[Token]>),
    /// A keyword, or a symbol that the grammar names.
    Fixed(&'static str),
    Assignment(BinaryOp),
    Division(BinaryOp),
    Shift(BinaryOp),
    Limit(BinaryOp),
    Order(BinaryOp),
    Equality(BinaryOp),
    /// Something that fits nowhere.
    Stray,
}

/// How PMC writes an operator.
pub fn spelling(op: BinaryOp) -> &'static str {
    BINARY_OPERATORS.iter().find(|entry| entry.1 == op).map_or(op.name(), |entry| entry.0)
}

fn symbol(text: &'static str) -> Terminal {
    use BinaryOp::*;
    let operator =
        |text| BINARY_OPERATORS.iter().find(|entry| entry.0 == text).map(|entry| entry.1);
    match operator(text) {
        Some(op @ (Div | Rem)) => Terminal::Division(op),
        Some(op @ (Shl | Shr | Sar | Rol | Ror | Reverse)) => Terminal::Shift(op),
        Some(op @ (Min | Max)) => Terminal::Limit(op),
        Some(op @ (Lt | Le | Gt | Ge)) => Terminal::Order(op),
        Some(op @ (Eq | Ne)) => Terminal::Equality(op),
        Some(_) => Terminal::Fixed(text),
        None => {
            let applied = text.strip_suffix(":=").or(text.strip_suffix('=')).and_then(operator);
            applied.map_or(Terminal::Fixed(text), Terminal::Assignment)
        }
    }
}

pub fn is_keyword(token: &Token) -> bool {
    token.is_any(KEYWORDS) || token.is_any(TYPE_WORDS)
}

pub fn is_name(token: &Token) -> bool {
    token.is_word() && !is_keyword(token)
}

/// What a file's words mean.
#[derive(Default)]
pub struct Vocabulary {
    /// The names that the file's `typedef`s declare, in lower case.
    type_names: FxHashSet<String>,
    is_privileged: bool,
}

/// How far the sorting of one item has come.
#[derive(Default)]
struct Progress {
    terminals: Vec<Terminal>,
    braces: usize,
    /// Whether the last token that is not a `*` ends a type.
    after_type: bool,
    /// The type names that a parameter, variable or member has taken.
    hidden: FxHashSet<String>,
}

impl Vocabulary {
    pub fn new(tokens: &[Token], is_privileged: bool) -> Vocabulary {
        let mut type_names = FxHashSet::default();
        // Inside a `typedef`, how many brackets are open.
        let mut open: Option<i32> = None;
        for (token, next) in tokens.iter().zip(tokens.iter().skip(1)) {
            open = match open {
                None => token.is("typedef").then_some(0),
                Some(0) if token.is(";") => None,
                Some(depth) => Some(
                    depth + i32::from(token.is_any(&["{", "["]))
                        - i32::from(token.is_any(&["}", "]"])),
                ),
            };
            if open == Some(0)
                && is_name(token)
                && (next.is_any(&[";", ",", "["]) || next.starts_line && !next.is("{"))
            {
                type_names.insert(token.key());
            }
        }
        Vocabulary { type_names, is_privileged }
    }

    /// One terminal for each token.
    pub fn terminals(&self, tokens: &[Token]) -> Vec<Terminal> {
        let mut progress = Progress::default();
        for (position, token) in tokens.iter().enumerate() {
            let previous = tokens[..position].last();
            let terminal = match &token.kind {
                Kind::Word => self.word(token, previous, &tokens[position + 1..], &mut progress),
                Kind::Number(value, radix) => Terminal::Number(*value, *radix),
                Kind::Text(bytes) => Terminal::Text(bytes.clone()),
                Kind::Symbol(text) => symbol(text),
                Kind::AsmBody(body) => Terminal::Assembler(body.clone()),
                _ => Terminal::Stray,
            };
            progress.braces = (progress.braces + usize::from(token.is("{")))
                .saturating_sub(usize::from(token.is("}")));
            if !token.is_any(&["*", "**", "const"]) {
                progress.after_type =
                    matches!(terminal, Terminal::TypeName(_) | Terminal::TypeWord(_))
                        || previous.is_some_and(precedes_tag);
            }
            progress.terminals.push(terminal);
        }
        progress.terminals
    }

    fn word(
        &self,
        token: &Token,
        previous: Option<&Token>,
        following: &[Token],
        progress: &mut Progress,
    ) -> Terminal {
        let name = Name { text: token.text.clone(), span: token.span };
        // The built-in terminal has a method named `Char`.
        let names_method = self.is_privileged
            && progress.after_type
            && following.first().is_some_and(|next| next.is("("));
        if names_method || previous.is_some_and(|previous| previous.is_any(&[".", "->"])) {
            return Terminal::Name(name);
        }
        if let Some(keyword) = KEYWORDS.iter().find(|keyword| token.is(keyword)) {
            return Terminal::Fixed(keyword);
        }
        if token.is_any(TYPE_WORDS) {
            return Terminal::TypeWord(name);
        }
        if self.is_privileged && token.is("__interrupt") {
            return Terminal::Fixed("__interrupt");
        }
        if previous.is_some_and(precedes_tag) {
            return Terminal::Name(name);
        }
        if progress.after_type {
            progress.hidden.insert(token.key());
            return Terminal::Name(name);
        }
        if self.is_type(token, previous, following, progress) {
            Terminal::TypeName(name)
        } else {
            Terminal::Name(name)
        }
    }

    fn is_type(
        &self,
        token: &Token,
        previous: Option<&Token>,
        following: &[Token],
        progress: &Progress,
    ) -> bool {
        let Some(next) = following.first() else { return false };
        let starts_declaration = previous.is_none_or(|previous| {
            previous.is_any(&[";", "{", "}", "const", "static", "extern", "typedef"])
                || (progress.braces == 0 && previous.is_any(&["(", ","]))
        });
        if !self.type_names.contains(&token.key()) {
            // Two names in a row can only be a declaration, and the error to give is about its type.
            return is_name(next)
                && !next.starts_line
                && (starts_declaration || previous.is_some_and(|previous| previous.is("(")));
        }
        let is_visible = !progress.hidden.contains(&token.key());
        if next.is_any(&["*", "**"]) {
            let after_stars = following.iter().find(|token| !token.is_any(&["*", "**"]));
            return is_visible
                || starts_declaration
                || after_stars.is_some_and(|token| token.is(")"));
        }
        let is_unnamed_param = progress.braces == 0
            && next.is(",")
            && previous.is_some_and(|previous| previous.is("("));
        is_name(next) || next.is("const") || (is_visible && next.is(")")) || is_unnamed_param
    }
}

fn precedes_tag(token: &Token) -> bool {
    token.is_any(&["struct", "union", "enum"])
}
