//! Splits text into tokens, dropping comments.

use retrocc_source::{Diagnostic, FileId, Span, unexpected_character};

use crate::Result;

/// The longer come first, so that `<<` is not read as two `<`.
const PUNCTUATION: [&str; 26] = [
    "<<", ">>", "<=", ">=", "<>", "==", "!=", "&&", "||", "+", "-", "*", "/", "%", "&", "|", "^",
    "~", "!", "<", ">", "=", "(", ")", ",", ":",
];

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind<'a> {
    Name(&'a str),
    Number(i64),
    /// `1f` or `1b`.
    Local {
        label: i64,
        forward: bool,
    },
    Text(Vec<u8>),
    Mark(&'static str),
    /// The end of a line, or `$` between two statements.
    End,
    /// Something that has been reported.
    Bad,
}

#[derive(Clone, Debug)]
pub(crate) struct Token<'a> {
    pub kind: Kind<'a>,
    pub span: Span,
    /// Counted from 0.
    pub line: usize,
}

impl<'a> Token<'a> {
    pub fn is(&self, mark: &str) -> bool {
        matches!(self.kind, Kind::Mark(found) if found == mark)
    }

    pub fn name(&self) -> Option<&'a str> {
        match self.kind {
            Kind::Name(name) => Some(name),
            _ => None,
        }
    }
}

pub(crate) fn tokens<'a>(
    text: &'a str,
    file: FileId,
    errors: &mut Vec<Diagnostic>,
) -> Vec<Token<'a>> {
    let mut lexer = Lexer { text, file, start: 0, rest: text };
    let mut tokens: Vec<Token> = Vec::new();
    let mut line = 0;
    while !lexer.rest.is_empty() {
        lexer.start = lexer.offset();
        let starts_line = tokens.last().is_none_or(|last| last.kind == Kind::End);
        let kind = lexer.token(starts_line).unwrap_or_else(|error| {
            errors.push(error);
            Some(Kind::Bad)
        });
        tokens.extend(kind.map(|kind| Token { kind, span: lexer.span(), line }));
        line += text[lexer.span().range()].matches('\n').count();
    }
    tokens
}

struct Lexer<'a> {
    text: &'a str,
    file: FileId,
    /// Where the current token starts.
    start: usize,
    rest: &'a str,
}

impl<'a> Lexer<'a> {
    fn offset(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    fn span(&self) -> Span {
        Span::new(self.file, self.start..self.offset())
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) =
            self.rest.split_at(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn next_in_line(&mut self) -> Option<char> {
        let character = self.rest.chars().next().filter(|&c| c != '\n')?;
        self.rest = &self.rest[character.len_utf8()..];
        Some(character)
    }

    /// The next token, or `None` after a space or a comment.
    fn token(&mut self, starts_line: bool) -> Result<Option<Kind<'a>>> {
        if !self.take_while(|c| c != '\n' && c.is_ascii_whitespace()).is_empty() {
            return Ok(None);
        }
        if self.eat(";") || (starts_line && self.eat("#")) {
            self.take_while(|c| c != '\n');
            return Ok(None);
        }
        if self.eat("/*") {
            let error = Diagnostic::error(self.span(), "this comment has no end");
            let after = self.rest.split_once("*/").map(|(_, after)| after);
            self.rest = after.unwrap_or("");
            return after.map(|_| None).ok_or(error.help("close it with `*/`"));
        }
        if self.eat("//") {
            self.take_while(|c| c != '\n');
            return Err(
                Diagnostic::error(self.span(), "`//` starts no comment here").help("write `;`")
            );
        }
        // `@` marks the types in `.section` and `.type`.
        let word = self.take_while(|c| c.is_ascii_alphanumeric() || "_.@".contains(c));
        let kind = if word.starts_with(|c: char| c.is_ascii_digit()) {
            self.number(word)?
        } else if !word.is_empty() {
            Kind::Name(word)
        } else if let Some(mark) = PUNCTUATION.into_iter().find(|mark| self.eat(mark)) {
            Kind::Mark(mark)
        } else {
            match self.next_in_line() {
                Some('"') => self.string()?,
                Some('\'') => self.character()?,
                Some('$') => Kind::End,
                Some(other) => return Err(unexpected_character(self.span(), other)),
                None => {
                    self.eat("\n");
                    Kind::End
                }
            }
        };
        Ok(Some(kind))
    }

    fn number(&self, word: &str) -> Result<Kind<'a>> {
        if let Some(Ok(label)) = word.strip_suffix(['f', 'b']).map(str::parse) {
            return Ok(Kind::Local { label, forward: word.ends_with('f') });
        }
        let (digits, radix) = match word.as_bytes() {
            [b'0', b'x' | b'X', ..] => (&word[2..], 16),
            [b'0', b'b' | b'B', ..] => (&word[2..], 2),
            [b'0', ..] => (word, 8),
            _ => (word, 10),
        };
        u64::from_str_radix(digits, radix).map(|number| Kind::Number(number as i64)).map_err(|_| {
            Diagnostic::error(self.span(), format!("`{word}` is not a number of up to 64 bits"))
                .help("write numbers like 42, 0x2a or 0b101010; a leading 0 means octal")
        })
    }

    fn string(&mut self) -> Result<Kind<'a>> {
        let mut bytes = Vec::new();
        loop {
            match self.next_in_line() {
                Some('"') => return Ok(Kind::Text(bytes)),
                Some('\\') => bytes.push(self.escape()),
                Some(other) => bytes.extend(other.encode_utf8(&mut [0; 4]).bytes()),
                None => {
                    let error = Diagnostic::error(self.span(), "this string has no end");
                    return Err(error.help("close it with `\"` on the same line"));
                }
            }
        }
    }

    /// `'a'`, whose closing quote may be left out.
    fn character(&mut self) -> Result<Kind<'a>> {
        let byte = match self.next_in_line().filter(char::is_ascii) {
            Some('\\') => self.next_in_line().map_or(b'\\', escaped_letter),
            Some(other) => other as u8,
            None => {
                return Err(Diagnostic::error(self.span(), "an ASCII character must follow `'`"));
            }
        };
        self.eat("'");
        Ok(Kind::Number(byte.into()))
    }

    fn escape(&mut self) -> u8 {
        let (radix, most) = if self.eat("x") || self.eat("X") { (16, usize::MAX) } else { (8, 3) };
        let length = self.rest.chars().take(most).take_while(|c| c.is_digit(radix)).count();
        if length == 0 && radix == 8 {
            return self.next_in_line().map_or(b'\\', escaped_letter);
        }
        let (digits, rest) = self.rest.split_at(length);
        self.rest = rest;
        let digits = digits.chars().filter_map(|digit| digit.to_digit(radix));
        digits.fold(0, |value, digit| (u32::from(value) * radix + digit) as u8)
    }
}

fn escaped_letter(letter: char) -> u8 {
    match letter {
        'b' => 8,
        'f' => 12,
        'n' => b'\n',
        'r' => b'\r',
        't' => b'\t',
        other => other as u8,
    }
}
