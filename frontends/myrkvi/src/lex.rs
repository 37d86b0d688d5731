//! Cuts the text into tokens.

use std::ops::Range;

use logos::Logos;
use retrocc_source::{Diagnostic, FileId, Span, unexpected_character};

/// The most bytes in a string literal.
const MAX_TEXT: usize = 60_000;

/// The words that are tokens of their own.
pub const KEYWORDS: [&str; 15] = [
    "def", "var", "if", "elif", "else", "while", "return", "print", "println", "not", "and", "or",
    "true", "false", "null",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Logos)]
#[logos(skip r"[ \t\r\n\f]+|#[^\r\n]*")]
pub enum Token {
    #[regex("[a-zA-Z_][a-zA-Z0-9_]*")]
    Name,
    #[regex("[0-9]+")]
    Integer,
    #[regex(r"[0-9]+\.[0-9]+([eE][+-]?[0-9]+)?")]
    Float,
    #[token("\"", rest_of_text)]
    Text,
    #[token("def")]
    Def,
    #[token("var")]
    Var,
    #[token("if")]
    If,
    #[token("elif")]
    Elif,
    #[token("else")]
    Else,
    #[token("while")]
    While,
    #[token("return")]
    Return,
    #[token("print")]
    Print,
    #[token("println")]
    Println,
    #[token("not")]
    Not,
    #[token("and")]
    And,
    #[token("or")]
    Or,
    #[token("true")]
    True,
    #[token("false")]
    False,
    #[token("null")]
    Null,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("*")]
    Star,
    #[token("/")]
    Slash,
    #[token("%")]
    Percent,
    #[token("++")]
    Join,
    #[token("<")]
    Less,
    #[token("<=")]
    AtMost,
    #[token(">")]
    Greater,
    #[token(">=")]
    AtLeast,
    #[token("==")]
    Equal,
    #[token("=")]
    Assign,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token("{")]
    OpenBody,
    #[token("}")]
    CloseBody,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    /// What other languages have, and Myrkvi lacks.
    #[regex(r"!=?|&&?|\|\|?|[-+*/%]=|//[^\r\n]*|/\*|'[^'\r\n]*'|\[|:")]
    #[regex(r"\*\*|\^|===|<>|=>|=<|<<|>>|\?")]
    #[regex(r"[0-9]+\.|\.[0-9]+|[0-9]+[eE][+-]?[0-9]+|0[xX][0-9a-fA-F]+")]
    Foreign,
}

/// A token between its two offsets.
pub type Spanned = (usize, Token, usize);

/// The token without its place. The parser generator dictates the tuple.
pub fn kind((_, token, _): Spanned) -> Token {
    token
}

fn rest_of_text(lexer: &mut logos::Lexer<'_, Token>) -> bool {
    let mut is_escaped = false;
    let end = lexer.remainder().bytes().position(|byte| {
        let is_end = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        is_end
    });
    lexer.bump(end.map_or(lexer.remainder().len(), |end| end + 1));
    end.is_some()
}

/// The tokens, and at most one error for each line.
pub fn tokens(file: FileId, text: &str, errors: &mut Vec<Diagnostic>) -> Vec<Spanned> {
    let mut tokens = Vec::new();
    let mut quiet_until = 0;
    for (token, range) in Token::lexer(text).spanned() {
        let (span, written) = (Span::new(file, range.clone()), &text[range.clone()]);
        let error = match token {
            Ok(Token::Foreign) => Some(foreign(span, written)),
            Ok(Token::Name) if written.contains('_') => Some(
                Diagnostic::error(span, "a name has only letters and digits")
                    .help("leave out the `_`, as in `lineCount`"),
            ),
            Ok(Token::Text) => text_bytes(file, text, range.clone()).err(),
            Ok(_) => None,
            Err(()) if written.starts_with('"') => {
                let start = first_text_of_several_lines(text, &tokens).unwrap_or(range.start);
                Some(unclosed_text(file, start))
            }
            Err(()) if written.starts_with(char::is_alphabetic) => Some(
                Diagnostic::error(span, format!("a name cannot have the letter `{written}`"))
                    .help("use `a` to `z`, `A` to `Z` and digits"),
            ),
            Err(()) => written.chars().next().map(|first| unexpected_character(span, first)),
        };
        if let Some(error) = error
            && range.start >= quiet_until
        {
            errors.push(error);
            quiet_until = text[range.end..].find('\n').map_or(text.len(), |end| range.end + end);
        }
        tokens.extend(token.map(|token| (range.start, token, range.end)));
    }
    tokens
}

/// A string may span lines, but in a faulty program it more likely lacks its closing quote.
pub fn first_text_of_several_lines(text: &str, tokens: &[Spanned]) -> Option<usize> {
    tokens
        .iter()
        .find(|&&(start, _, end)| text[start..end].contains('\n'))
        .map(|&(start, ..)| start)
}

pub fn unclosed_text(file: FileId, start: usize) -> Diagnostic {
    Diagnostic::error(Span::new(file, start..start + 1), "this string is not closed")
        .help("end it with `\"`")
}

fn foreign(span: Span, written: &str) -> Diagnostic {
    let (what, advice): (_, String) = match written.as_bytes() {
        b"!=" => ("`!=`", "write `not (a == b)`".into()),
        b"<>" => ("`<>`", "write `not (a == b)`".into()),
        b"===" => ("`===`", "write `==`".into()),
        b"=>" => ("`=>`", "write `>=`".into()),
        b"=<" => ("`=<`", "write `<=`".into()),
        b"**" | b"^" => ("powers", "multiply, as in `x * x`".into()),
        b"<<" | b">>" => ("shifts", "multiply or divide by a power of two".into()),
        b"?" => ("`?`", "an `if` has a value: `if c { a; } else { b; }`".into()),
        b"!" => ("`!`", "write `not`".into()),
        [b'&', ..] => ("`&` or `&&`", "write `and`".into()),
        [b'|', ..] => ("`|` or `||`", "write `or`".into()),
        [b'/', b'/' | b'*', ..] => {
            ("comments of this kind", "start each line of it with `#`".into())
        }
        [b'\'', ..] => ("single quotes", "put a string in double quotes".into()),
        b"[" => ("lists", "keep each value in a variable of its own".into()),
        b":" => ("`:`", "put a body between `{` and `}`".into()),
        [sign, b'='] => ("assigning operators", format!("write `a = a {} b`", char::from(*sign))),
        [b'0', b'x' | b'X', ..] => ("hexadecimal numbers", "write it in decimal".into()),
        _ => (
            "numbers of this form",
            "give a float digits on both sides of a point, as in `1.0e3`".into(),
        ),
    };
    Diagnostic::error(span, format!("Myrkvi has no {what}")).help(advice)
}

/// The UTF-8 of the string literal at `range`. An octal escape names a character, as in Java.
pub fn text_bytes(file: FileId, text: &str, range: Range<usize>) -> Result<Vec<u8>, Diagnostic> {
    let mut value = String::new();
    let mut rest = &text[range.start + 1..range.end - 1];
    while let Some((plain, escape)) = rest.split_once('\\') {
        value.push_str(plain);
        let most = if escape.starts_with(['0', '1', '2', '3']) { 3 } else { 2 };
        let octal =
            escape.bytes().take(most).take_while(|byte| matches!(byte, b'0'..=b'7')).count();
        let first = escape.chars().next().unwrap_or('\\');
        value.push(match (first, u8::from_str_radix(&escape[..octal], 8)) {
            (_, Ok(code)) => char::from(code),
            ('b', _) => '\x08',
            ('t', _) => '\t',
            ('n', _) => '\n',
            ('f', _) => '\x0C',
            ('r', _) => '\r',
            ('"' | '\'' | '\\', _) => first,
            _ => {
                let start = range.end - escape.len() - 2;
                let span = Span::new(file, start..start + 1 + first.len_utf8());
                return Err(Diagnostic::error(span, "this is not an escape")
                    .help(r#"write `\\` for a backslash; the others are \b \t \n \f \r \" \' and octal \101"#));
            }
        });
        rest = &escape[octal.max(1)..];
    }
    value.push_str(rest);
    if value.len() > MAX_TEXT {
        let span = Span::new(file, range.start..range.start + 1);
        return Err(Diagnostic::error(span, format!("a string has at most {MAX_TEXT} bytes")));
    }
    Ok(value.into_bytes())
}
