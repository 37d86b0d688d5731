//! Cuts text into tokens, a line at a time.
//!
//! A comment in braces may span lines, and then joins them. A string becomes its characters with
//! commas between them, which is all that a string means in Spin.

use retrocc_propeller_isa::bytecode::MathOp;
use retrocc_source::{Diagnostic, Diagnostics, FileId, Severity, Span, unexpected_character};

use crate::token::{self, Kind, Token};
use crate::tree::Notation;
use crate::{font, keywords};

const TAB_WIDTH: u32 = 8;

pub struct Lexer<'a> {
    text: &'a str,
    at: usize,
    /// The whole file, or the one span that every token of a fragment gets.
    origin: Span,
    is_fragment: bool,
    /// An offset on the current line, and its column.
    measured: (usize, u32),
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, file: FileId) -> Lexer<'a> {
        Lexer { is_fragment: false, ..Lexer::fragment(text, Span::new(file, 0..text.len())) }
    }

    /// A lexer for the part of a file's text at `span`.
    pub fn within(text: &'a str, span: Span) -> Lexer<'a> {
        let (at, text) = (span.start as usize, &text[..span.end as usize]);
        Lexer { at, measured: (at, 1), ..Lexer::new(text, span.file) }
    }

    /// A lexer for text that stands in no file, such as the body of a macro.
    pub fn fragment(text: &'a str, span: Span) -> Lexer<'a> {
        Lexer { text, at: 0, origin: span, is_fragment: true, measured: (0, 1) }
    }

    /// The text not yet read.
    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// Passes over what is left of the line, and gives its span.
    pub fn skip_line(&mut self) -> Span {
        let start = self.at;
        self.skip_to_line_end();
        let span = self.span_from(start);
        self.at = self.text.len().min(self.at + 1);
        span
    }

    pub fn read_all(mut self, tokens: &mut Vec<Token>, diagnostics: &mut Diagnostics) {
        while !self.rest().is_empty() {
            self.read_line(tokens, diagnostics);
        }
    }

    /// Adds the tokens of the next line.
    pub fn read_line(&mut self, tokens: &mut Vec<Token>, diagnostics: &mut Diagnostics) {
        while let Some(character) = self.rest().chars().next() {
            let start = self.at;
            let read = match character {
                '\n' => {
                    self.at += 1;
                    return token::end_line(tokens);
                }
                '\'' => {
                    self.skip_to_line_end();
                    Ok(())
                }
                '{' => self.skip_comment(),
                '"' => self.string(tokens),
                '!'..='~' => self.token(character).map(|kind| tokens.push(self.make(kind, start))),
                _ => {
                    self.at += character.len_utf8();
                    if !character.is_whitespace() && !character.is_control() {
                        let found = unexpected_character(self.span_from(start), character);
                        let found = found.note("Spin takes it for a space");
                        diagnostics.push(Diagnostic { severity: Severity::Warning, ..found });
                    }
                    Ok(())
                }
            };
            if let Err(problem) = read {
                diagnostics.push(problem);
                tokens.push(Token::new(Kind::Invalid, self.span_from(start), self.column(start)));
            }
        }
    }

    fn span_from(&self, start: usize) -> Span {
        if self.is_fragment { self.origin } else { Span::new(self.origin.file, start..self.at) }
    }

    fn column(&mut self, offset: usize) -> u32 {
        let (from, column) = self.measured;
        let passed = &self.text[from..offset];
        let (passed, column) = passed.rsplit_once('\n').map_or((passed, column), |(_, l)| (l, 1));
        let advance = |column: u32, character| match character {
            '\t' => column.next_multiple_of(TAB_WIDTH) + 1,
            _ => column + 1,
        };
        self.measured = (offset, passed.chars().fold(column, advance));
        self.measured.1
    }

    fn make(&mut self, kind: Kind, start: usize) -> Token {
        let mut token = Token::new(kind, self.span_from(start), self.column(start));
        let text = &self.text[start..self.at];
        if text.starts_with(starts_word) {
            token.text = text.to_owned();
        }
        token
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.bytes().take_while(|&byte| wanted(byte)).count();
        self.at += length;
        &rest[..length]
    }

    fn skip_to_line_end(&mut self) {
        self.at += self.rest().find('\n').unwrap_or(self.rest().len());
    }

    /// Comments in single braces nest; those in double braces do not.
    fn skip_comment(&mut self) -> Result<(), Diagnostic> {
        let (start, rest) = (self.at, self.rest());
        let (closer, length) = if rest.starts_with("{{") {
            ("}}", rest.find("}}").map(|at| at + 2))
        } else {
            let mut depth = 0;
            let closes = |byte| {
                depth += i32::from(byte == b'{') - i32::from(byte == b'}');
                depth == 0
            };
            ("}", rest.bytes().position(closes).map(|at| at + 1))
        };
        self.at += length.unwrap_or(closer.len());
        if length.is_some() {
            return Ok(());
        }
        let problem = Diagnostic::error(self.span_from(start), "this comment never ends");
        self.at = self.text.len();
        Err(problem.help(format!("close it with `{closer}`")))
    }

    fn string(&mut self, tokens: &mut Vec<Token>) -> Result<(), Diagnostic> {
        let start = self.at;
        self.at += 1;
        let content = self.take_while(|byte| !matches!(byte, b'"' | b'\n'));
        if !self.rest().starts_with('"') {
            let problem = Diagnostic::error(self.span_from(start), "this string never ends");
            return Err(problem.help("close it with `\"` on the same line"));
        }
        self.at += 1;
        let span = self.span_from(start);
        if content.is_empty() {
            return Err(Diagnostic::error(span, "a string needs at least one character"));
        }
        let (first, column) = (tokens.len(), self.column(start));
        for character in content.chars() {
            if tokens.len() > first {
                tokens.push(Token::new(Kind::Fixed(","), span, column));
            }
            let kind = Kind::Integer(font::encode(character).into(), Notation::Character);
            tokens.push(Token::new(kind, span, column));
        }
        tokens[first].text = content.to_owned();
        Ok(())
    }

    fn token(&mut self, first: char) -> Result<Kind, Diagnostic> {
        let start = self.at;
        match self.rest().as_bytes() {
            [b'0'..=b'9', ..] => self.decimal(),
            [b'$', digit, ..] if digit.is_ascii_hexdigit() => self.integer(1, 16),
            [b'%', b'%', ..] => self.integer(2, 4),
            [b'%', ..] => self.integer(1, 2),
            _ if starts_word(first) => {
                let word = self.take_while(|byte| byte == b'_' || byte.is_ascii_alphanumeric());
                Ok(keywords::classify(word))
            }
            _ => {
                let found =
                    [2, 1].into_iter().find_map(|n| Some((n, symbol(self.rest().get(..n)?)?)));
                self.at += found.map_or(1, |(length, _)| length);
                found.map(|(_, kind)| kind).ok_or_else(|| {
                    let problem = unexpected_character(self.span_from(start), first);
                    match first {
                        '}' => problem.help("no comment is open; delete it"),
                        ';' => {
                            problem.help("a statement ends with its line, and `'` starts a comment")
                        }
                        _ => problem,
                    }
                })
            }
        }
    }

    fn integer(&mut self, prefix: usize, radix: u32) -> Result<Kind, Diagnostic> {
        let start = self.at;
        self.at += prefix;
        let digits = self.take_while(|byte| byte == b'_' || char::from(byte).is_digit(radix));
        let span = self.span_from(start);
        if digits.is_empty() {
            return Err(Diagnostic::error(span, format!("digits of base {radix} must follow"))
                .help("`%` starts a binary number; the remainder is written `//`"));
        }
        let mut digits = digits.chars().filter_map(|digit| digit.to_digit(radix));
        match digits.try_fold(0u32, |value, digit| value.checked_mul(radix)?.checked_add(digit)) {
            Some(value) => Ok(Kind::Integer(value as i32, Notation::Radix(radix))),
            None => Err(Diagnostic::error(span, "this number does not fit in 32 bits")),
        }
    }

    fn decimal(&mut self) -> Result<Kind, Diagnostic> {
        let start = self.at;
        let is_digit = |byte: u8| byte == b'_' || byte.is_ascii_digit();
        self.take_while(is_digit);
        let integer_end = self.at;
        if let [b'.', b'0'..=b'9', ..] = self.rest().as_bytes() {
            self.at += 1;
            self.take_while(is_digit);
        }
        if let [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] =
            self.rest().as_bytes()
        {
            self.at += 2;
            self.take_while(is_digit);
        }
        if self.at == integer_end {
            self.at = start;
            return self.integer(0, 10);
        }
        let value = self.text[start..self.at].replace('_', "").parse::<f64>().map(|n| n as f32);
        value.ok().filter(|value| value.is_finite()).map(Kind::Float).ok_or_else(|| {
            Diagnostic::error(self.span_from(start), "this number is too large for a float")
        })
    }
}

fn starts_word(character: char) -> bool {
    character == '_' || character.is_ascii_alphabetic()
}

/// The operator or punctuation that is written `text`.
fn symbol(text: &str) -> Option<Kind> {
    const PUNCTUATION: [&str; 20] = [
        ",", "#", "(", ")", "[", "]", ":=", ":", "=", ".", "..", "@", "@@", "++", "--", "~", "~~",
        "?", "\\", "$",
    ];
    // From the end, so that `-` is found as subtraction.
    let mut operators = (0..32).rev().map(MathOp::from_field);
    let punctuation = PUNCTUATION.into_iter().find(|&known| known == text).map(Kind::Fixed);
    punctuation.or_else(|| operators.find(|known| known.symbol() == text).map(Kind::Operator))
}
