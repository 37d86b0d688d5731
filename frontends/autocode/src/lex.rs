//! Cuts one line into tokens.

use retrocc_source::{Diagnostic, Span, unexpected_character};

/// The most tokens of a line, which also bounds how deep an expression nests.
const TOKEN_LIMIT: usize = 1000;

/// Longer ones come first.
const SYMBOLS: [&str; 21] = [
    "-->", "/=", "<=", ">=", "=", "<", ">", "+", "-", "~", "&", "|", "^", "/", ".", ",", "(", ")",
    "[", "]", "\"",
];

/// What other languages write, and what to write instead.
const HABITS: [(&str, &str); 18] = [
    ("!=", "write `/=` for \"not equal\""),
    ("<>", "write `/=` for \"not equal\""),
    ("==", "write `=`"),
    (":=", "write `=`"),
    ("->", "the arrow has two dashes: `-->`"),
    ("<<", "to shift left, multiply: `4x`"),
    (">>", "to shift right, divide: `x/4`"),
    ("+=", "write it out: `x = x + 1`"),
    ("++", "write it out: `x = x + 1`"),
    ("//", "a comment starts with `;`"),
    ("#", "a comment starts with `;`"),
    ("*", "to multiply, write the two side by side: `2x`"),
    ("%", "for the remainder by a power of two, mask: `x & 7`"),
    ("'", "write a character as its number: `65` for A"),
    ("$", "write hexadecimal as `0x1F`"),
    (":", "write a label as `name)`, on a line of its own"),
    ("{", "`{` and `}` each stand on a line of their own, around assembler"),
    ("}", "`{` and `}` each stand on a line of their own, around assembler"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Name,
    Number(u32),
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

/// The tokens of `line`, which stands at `span` and has no comment. The last is of the kind `End`.
pub fn tokens(line: &str, span: Span) -> Result<Vec<Token<'_>>, Diagnostic> {
    let mut tokens = Vec::new();
    let mut rest = line.trim_ascii_start();
    while let Some(first) = rest.chars().next() {
        let start = span.start + (line.len() - rest.len()) as u32;
        let span_of = |length: usize| Span { start, end: start + length as u32, ..span };
        let run = |from: usize, belongs: fn(char) -> bool| {
            rest[from..].find(|c| !belongs(c)).map_or(rest.len(), |length| from + length)
        };
        let (kind, length) = if is_letter(first) {
            (Kind::Name, run(0, is_letter))
        } else if first.is_ascii_digit() {
            let is_hex = matches!(rest.as_bytes(), [b'0', b'x' | b'X', digit, ..] if digit.is_ascii_hexdigit());
            let (from, length, radix) = if is_hex {
                (2, run(2, |c| c.is_ascii_hexdigit()), 16)
            } else {
                (0, run(0, |c| c.is_ascii_digit()), 10)
            };
            let too_large = |_| {
                Diagnostic::error(span_of(length), "this number is larger than 65535")
                    .note("a double length has 16 bits")
            };
            (
                Kind::Number(
                    u16::from_str_radix(&rest[from..length], radix).map_err(too_large)?.into(),
                ),
                length,
            )
        } else if let Some((habit, advice)) = HABITS.iter().find(|habit| rest.starts_with(habit.0))
        {
            return Err(Diagnostic::error(
                span_of(habit.len()),
                format!("`{habit}` has no meaning here"),
            )
            .help(advice));
        } else {
            let symbol = SYMBOLS.iter().find(|&symbol| rest.starts_with(symbol));
            (
                Kind::Symbol,
                symbol.ok_or_else(|| unexpected_character(span_of(first.len_utf8()), first))?.len(),
            )
        };
        if tokens.len() == TOKEN_LIMIT {
            let problem = Diagnostic::error(
                span_of(length),
                format!("this line has more than {TOKEN_LIMIT} names, numbers and signs"),
            );
            return Err(problem.help("compute it in several steps"));
        }
        tokens.push(Token { kind, text: &rest[..length], span: span_of(length) });
        rest = rest[length..].trim_ascii_start();
    }
    tokens.push(Token {
        kind: Kind::End,
        text: "",
        span: tokens.last().map_or(span, |last| last.span),
    });
    Ok(tokens)
}

pub fn is_letter(character: char) -> bool {
    character.is_ascii_alphabetic() || character == '_'
}
