//! Parsed TOML, which may be laid together from several texts.
//!
//! Its offsets count through those texts as if each followed the one before, so that every key and
//! value still tells which text it is from.

use std::ops::Range;

use retrocc_source::{Diagnostic, FileId, Span};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// Where one of the texts comes from.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    File(FileId),
    /// The built-in target of this name, which the user has asked for at this place.
    BuiltIn(&'a str, Span),
}

struct Layer<'a> {
    start: usize,
    text: &'a str,
    origin: Origin<'a>,
}

#[derive(Default)]
pub struct Document<'a> {
    pub table: DeTable<'a>,
    layers: Vec<Layer<'a>>,
}

pub fn parse(text: &str, file: FileId) -> Result<DeTable<'_>, Diagnostic> {
    Ok(DeTable::parse(text).map_err(|error| syntax_error(text, file, &error))?.into_inner())
}

impl<'a> Document<'a> {
    /// Adds `table`, parsed from `text`, as far as the document does not have its keys already.
    pub fn lay_under(&mut self, table: DeTable<'a>, text: &'a str, origin: Origin<'a>) {
        let start = self.layers.last().map_or(0, |last| last.start + last.text.len() + 1);
        self.layers.push(Layer { start, text, origin });
        fill(&mut self.table, moved_table(table, start));
    }

    /// An error at some offsets of the document. One in a built-in text is shown where the user
    /// has named that.
    pub fn error(&self, place: Range<usize>, message: impl Into<String>) -> Diagnostic {
        let layer = self.layers.iter().rfind(|layer| layer.start <= place.start);
        let Some(&Layer { start, text, origin }) = layer else {
            return Diagnostic::error(Span::NONE, message);
        };
        let place = place.start - start..place.end - start;
        match origin {
            Origin::File(file) => Diagnostic::error(Span::new(file, place), message),
            Origin::BuiltIn(name, span) => {
                let line_start = text[..place.start].rfind('\n').map_or(0, |end| end + 1);
                let line = text[line_start..].lines().next().unwrap_or_default().trim();
                Diagnostic::error(span, message).note(format!("this is about `{line}` in {name}"))
            }
        }
    }
}

/// Tables merge key by key. Anything else of `upper` stands whole.
fn fill<'a>(upper: &mut DeTable<'a>, lower: DeTable<'a>) {
    for (key, value) in lower {
        let Some(own) = upper.get_mut(&key) else {
            upper.insert(key, value);
            continue;
        };
        if let (DeValue::Table(own), DeValue::Table(lower)) = (own.get_mut(), value.into_inner()) {
            fill(own, lower);
        }
    }
}

fn moved_table(table: DeTable<'_>, by: usize) -> DeTable<'_> {
    table
        .into_iter()
        .map(|(key, value)| (moved(key, by, |key| key), moved_value(value, by)))
        .collect()
}

fn moved_value(value: Spanned<DeValue<'_>>, by: usize) -> Spanned<DeValue<'_>> {
    moved(value, by, |value| match value {
        DeValue::Table(table) => DeValue::Table(moved_table(table, by)),
        DeValue::Array(items) => {
            DeValue::Array(items.into_iter().map(|item| moved_value(item, by)).collect())
        }
        plain => plain,
    })
}

fn moved<T>(item: Spanned<T>, by: usize, move_parts: impl FnOnce(T) -> T) -> Spanned<T> {
    let Range { start, end } = item.span();
    Spanned::new(start + by..end + by, move_parts(item.into_inner()))
}

fn syntax_error(text: &str, file: FileId, error: &toml::de::Error) -> Diagnostic {
    let span = Span::new(file, error.span().unwrap_or(0..0));
    let message = format!("this is not valid TOML: {}", error.message());
    pasted_character(text, span).unwrap_or_else(|| Diagnostic::error(span, message))
}

/// The error for a character that a word processor has put where TOML stumbled, if there is one.
fn pasted_character(text: &str, span: Span) -> Option<Diagnostic> {
    let start = text.floor_char_boundary(span.start as usize);
    let length = (span.end as usize).saturating_sub(start).max(1);
    let mut stretch = text[start..].char_indices().take_while(|&(offset, _)| offset < length);
    let (offset, character) = stretch.find(|(_, character)| !character.is_ascii())?;
    let place = Span::new(span.file, start + offset..start + offset + character.len_utf8());
    Some(retrocc_source::unexpected_character(place, character))
}
