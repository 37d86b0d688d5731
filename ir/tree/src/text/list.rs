//! Words, strings and lists: all the syntax that IR text has.

use retrocc_source::{Diagnostic, FileId, Span, unexpected_character};

/// How deep lists may nest. A sum of ten thousand terms must fit.
const MAX_DEPTH: usize = 12_000;

pub type Parsed<T> = Result<T, Box<Diagnostic>>;

pub(super) fn error<T>(span: Span, message: impl Into<String>) -> Parsed<T> {
    Err(Box::new(Diagnostic::error(span, message)))
}

pub struct Item<'a> {
    pub kind: Kind<'a>,
    pub span: Span,
}

pub enum Kind<'a> {
    Word(&'a str),
    Text(Vec<u8>),
    List(Vec<Item<'a>>),
}

pub fn parse(file: FileId, text: &str) -> Parsed<Vec<Item<'_>>> {
    let mut open: Vec<(usize, Vec<Item>)> = Vec::new();
    let mut items = Vec::new();
    let mut at = 0;
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let here = |length: usize| Span::new(file, at..at + length);
        let mut length = 1;
        match first {
            ' ' | '\t' | '\n' => {}
            ';' => length = rest.find('\n').unwrap_or(rest.len()),
            '(' if open.len() == MAX_DEPTH => {
                return error(here(1), format!("lists nest at most {MAX_DEPTH} deep"));
            }
            '(' => open.push((at, std::mem::take(&mut items))),
            ')' => {
                let Some((start, outer)) = open.pop() else {
                    return error(here(1), "this `)` closes nothing");
                };
                let list = std::mem::replace(&mut items, outer);
                items.push(Item { kind: Kind::List(list), span: Span::new(file, start..at + 1) });
            }
            '"' => {
                let end =
                    rest[1..].find(['"', '\n']).filter(|&end| rest.as_bytes()[end + 1] == b'"');
                let Some(end) = end else {
                    return error(here(1), "this string does not end on its line");
                };
                length = end + 2;
                items.push(Item {
                    kind: Kind::Text(unescape(&rest[1..=end], here(length))?),
                    span: here(length),
                });
            }
            _ if first.is_ascii_graphic() => {
                let ends_word = |next: char| !next.is_ascii_graphic() || "();\"".contains(next);
                length = rest.find(ends_word).unwrap_or(rest.len());
                items.push(Item { kind: Kind::Word(&rest[..length]), span: here(length) });
            }
            _ => return Err(Box::new(unexpected_character(here(first.len_utf8()), first))),
        }
        at += length;
    }
    match open.pop() {
        Some((start, _)) => error(Span::new(file, start..start + 1), "this `(` is never closed"),
        None => Ok(items),
    }
}

/// Writes every byte that is not `plain` as a backslash and two hex digits.
pub(super) fn escape(bytes: &[u8], plain: fn(u8) -> bool) -> String {
    let written = |&byte: &u8| {
        if plain(byte) { char::from(byte).to_string() } else { format!("\\{byte:02X}") }
    };
    bytes.iter().map(written).collect()
}

pub(super) fn quote(bytes: impl AsRef<[u8]>) -> String {
    format!(
        "\"{}\"",
        escape(bytes.as_ref(), |byte| matches!(byte, b' '..=b'~') && !b"\"\\".contains(&byte))
    )
}

pub(super) fn unescape(text: &str, span: Span) -> Parsed<Vec<u8>> {
    let mut parts = text.split('\\');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        let Some(byte) = part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok())
        else {
            return error(span, "a backslash takes two hex digits, as in `\\0A`");
        };
        bytes.push(byte);
        bytes.extend(part[2..].bytes());
    }
    Ok(bytes)
}

impl<'a> Item<'a> {
    pub fn expected<T>(&self, what: &str) -> Parsed<T> {
        error(self.span, format!("expected {what}"))
    }

    pub fn word(&self) -> Parsed<&'a str> {
        match self.kind {
            Kind::Word(word) => Ok(word),
            _ => self.expected("a word"),
        }
    }

    pub fn string(&self) -> Parsed<String> {
        match &self.kind {
            Kind::Text(bytes) => Ok(String::from_utf8_lossy(bytes).into_owned()),
            _ => self.expected("a string in double quotes"),
        }
    }

    pub fn list(&self) -> Parsed<&[Item<'a>]> {
        match &self.kind {
            Kind::List(items) => Ok(items),
            _ => self.expected("a list in parentheses"),
        }
    }

    /// The first word of a list and the items after it. A bare word is a list of one.
    pub fn form(&self) -> Parsed<(&'a str, &[Item<'a>])> {
        match &self.kind {
            Kind::Word(word) => Ok((word, &[])),
            Kind::List(items) if !items.is_empty() => Ok((items[0].word()?, &items[1..])),
            _ => self.expected("a list that starts with a word"),
        }
    }

    /// The items after `head`, if this is a list that starts with it.
    pub fn after(&self, head: &str) -> Option<&[Item<'a>]> {
        let (first, rest) = self.list().ok()?.split_first()?;
        matches!(first.kind, Kind::Word(word) if word == head).then_some(rest)
    }

    /// A number that fits 32 bits, signed or not, and its base.
    pub fn number_and_base(&self) -> Parsed<(i32, u32)> {
        let word = self.word().unwrap_or_default();
        let prefixed = |(prefix, base)| Some((word.strip_prefix::<&str>(prefix)?, base));
        let (digits, base) =
            [("0x", 16), ("0b", 2), ("0q", 4)].into_iter().find_map(prefixed).unwrap_or((word, 10));
        match i64::from_str_radix(digits, base) {
            Ok(value @ -0x8000_0000..=0xFFFF_FFFF) => Ok((value as i32, base)),
            _ => self.expected("a number that fits 32 bits"),
        }
    }

    /// The bits of the nearest binary32, if this is a decimal number with a point or an exponent.
    pub fn float(&self) -> Parsed<Option<i32>> {
        let word = self.word()?;
        if word.starts_with("0x") || !word.contains(['.', 'e', 'E']) {
            return Ok(None);
        }
        match word.parse::<f32>() {
            Ok(value) if value.is_finite() => Ok(Some(value.to_bits() as i32)),
            _ => self.expected("a number that fits a float, such as `-2.5` or `1e6`"),
        }
    }

    pub fn number(&self) -> Parsed<i32> {
        Ok(self.number_and_base()?.0)
    }

    pub fn count(&self) -> Parsed<u32> {
        u32::try_from(self.number()?).or_else(|_| self.expected("a number that is not negative"))
    }

    /// The case of an enumeration that this word names.
    pub fn named<T>(&self, what: &str, from_name: fn(&str) -> Option<T>) -> Parsed<T> {
        from_name(self.word()?).map_or_else(|| self.expected(what), Ok)
    }
}
