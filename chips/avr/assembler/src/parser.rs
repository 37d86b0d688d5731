//! Turns tokens into statements. A statement that cannot be read is reported and left out.

use retrocc_avr_isa::Op;
use retrocc_source::{Diagnostic, FileId, Span};

use crate::expression::{Expression, Symbol, span_of};
use crate::lexer::{self, Kind, Token};
use crate::{Result, directives, instructions};

pub(crate) struct Statement<'a> {
    pub action: Action<'a>,
    pub span: Span,
    /// Counted from 0.
    pub line: usize,
}

pub(crate) enum Action<'a> {
    Label(Symbol<'a>),
    Assign(Symbol<'a>, Expression<'a>),
    Instruction(Op, Vec<Expression<'a>>),
    Data {
        width: u32,
        values: Vec<Expression<'a>>,
    },
    Bytes(Vec<u8>),
    /// Repeats `value` over an extent.
    Fill {
        extent: Extent<'a>,
        value: Expression<'a>,
    },
}

pub(crate) enum Extent<'a> {
    Items { count: Expression<'a>, width: Expression<'a> },
    UpTo(Expression<'a>),
    Multiple(Expression<'a>),
    PowerOfTwo(Expression<'a>),
}

/// A mnemonic or a directive, and what stands between the commas after it.
pub(crate) struct Command<'t, 'a> {
    pub name: String,
    pub span: Span,
    pub operands: Vec<&'t [Token<'a>]>,
}

impl Command<'_, '_> {
    pub fn expect_operands(&self, least: usize, most: usize) -> Result<()> {
        if (least..=most).contains(&self.operands.len()) {
            return Ok(());
        }
        let wanted = match (least, most) {
            (0, 0) => "no operand".to_owned(),
            (1, 1) => "one operand".to_owned(),
            (2, 2) => "two operands, with `,` between them".to_owned(),
            _ => format!("from {least} to {most} operands"),
        };
        Err(Diagnostic::error(self.span, format!("`{}` takes {wanted}", self.name)))
    }
}

pub(crate) fn parse<'a>(
    text: &'a str,
    file: FileId,
    errors: &mut Vec<Diagnostic>,
) -> Vec<Statement<'a>> {
    let mut statements = Vec::new();
    for mut tokens in lexer::tokens(text, file, errors).split(|token| token.kind == Kind::End) {
        while let [label, colon, rest @ ..] = tokens
            && colon.is(":")
        {
            let symbol = match label.kind {
                Kind::Name(name) => Symbol::Named(name),
                Kind::Number(number) => Symbol::Local(number),
                _ => break,
            };
            statements.push(Statement {
                action: Action::Label(symbol),
                span: label.span,
                line: label.line,
            });
            tokens = rest;
        }
        let Some(first) = tokens.first() else { continue };
        let read = if tokens.iter().any(|token| token.kind == Kind::Bad) {
            Err(None)
        } else {
            action(first, &tokens[1..]).map_err(Some)
        };
        let action = read.unwrap_or_else(|error| {
            errors.extend(error);
            stand_in(tokens)
        });
        statements.extend(action.map(|action| Statement {
            action,
            span: span_of(tokens),
            line: first.line,
        }));
    }
    statements
}

/// An assignment that cannot be read still defines its symbol, or every use would be an error.
fn stand_in<'a>(tokens: &[Token<'a>]) -> Option<Action<'a>> {
    let name = match tokens {
        [name, equals, ..] if equals.is("=") => name,
        [directive, name, ..] if matches!(directive.name(), Some(".equ" | ".set")) => name,
        _ => return None,
    };
    Some(Action::Assign(Symbol::Named(name.name()?), Expression::constant(0, name.span)))
}

fn action<'a>(first: &Token<'a>, rest: &[Token<'a>]) -> Result<Option<Action<'a>>> {
    let Some(name) = first.name() else {
        return Err(Diagnostic::error(
            first.span,
            "a label, an instruction or a directive must stand here",
        ));
    };
    if let [equals, value @ ..] = rest
        && equals.is("=")
    {
        return Ok(Some(directives::assignment(name, Expression::parse(value, equals.span)?)));
    }
    let operands =
        if rest.is_empty() { Vec::new() } else { rest.split(|token| token.is(",")).collect() };
    let command = Command { name: name.to_ascii_lowercase(), span: first.span, operands };
    if name.starts_with('.') {
        directives::parse(&command)
    } else {
        instructions::parse(command).map(Some)
    }
}
