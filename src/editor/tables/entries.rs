//! The keys and values of a TOML text as a flat list, as far as it can be parsed.

use std::ops::Range;

use retrocc_frontend::index::Kind;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::editor::outline::{Heading, nested};

/// The most broken lines that are blanked in one text.
const MOST_BROKEN_LINES: usize = 8;

/// A key with its value, or an item of a list.
pub struct Entry {
    pub name: String,
    pub key: Range<usize>,
    /// For a table with a header, that is the header alone.
    pub value: Range<usize>,
    /// The value of the table that holds it, which is `0..0` for the whole file.
    pub table: Range<usize>,
    /// How many tables lie around it.
    pub depth: usize,
    pub is_table: bool,
    pub is_item: bool,
    /// The value, if it is text in quotes.
    pub text: Option<String>,
}

/// The text with blanks for the lines that are no TOML, since a reader refuses the whole for one.
pub fn mended(text: &str) -> String {
    let mut text = text.to_owned();
    for _ in 0..MOST_BROKEN_LINES {
        let Some(error) = first_error(&text) else { break };
        // What a line leaves open is missed only in the next.
        let line_start = text[..error].rfind('\n').map_or(0, |end| end + 1);
        let previous = text[..line_start].trim_end().len();
        let (own, other) = (without_line(&text, error), without_line(&text, previous));
        let reach = |it: &String| first_error(it).unwrap_or(usize::MAX);
        let is_open = text[..previous].rsplit('\n').next().is_some_and(leaves_open);
        text = if reach(&other) > error && (is_open || reach(&other) > reach(&own)) {
            other
        } else {
            own
        };
    }
    text
}

fn first_error(text: &str) -> Option<usize> {
    Some(text.floor_char_boundary(DeTable::parse(text).err()?.span()?.start))
}

fn leaves_open(line: &str) -> bool {
    line.matches(['{', '[']).count() > line.matches(['}', ']']).count()
}

pub fn without_line(text: &str, inside: usize) -> String {
    let start = text[..inside].rfind('\n').map_or(0, |end| end + 1);
    let end = text[inside..].find('\n').map_or(text.len(), |length| inside + length);
    [&text[..start], &" ".repeat(end - start), &text[end..]].concat()
}

/// Each table comes before what it holds.
pub fn entries(text: &str) -> Vec<Entry> {
    let (text, mut all) = (mended(text), Vec::new());
    let (table, _) = DeTable::parse_recoverable(&text);
    add_table(table.get_ref(), &(0..0), 0, &mut all);
    all
}

fn add_table(table: &DeTable<'_>, place: &Range<usize>, depth: usize, all: &mut Vec<Entry>) {
    for (key, value) in table {
        let entry = |value: &Spanned<DeValue<'_>>, is_item| Entry {
            name: key.get_ref().to_string(),
            key: key.span(),
            value: value.span(),
            table: place.clone(),
            depth,
            is_table: value.get_ref().is_table(),
            is_item,
            text: value.get_ref().as_str().map(str::to_owned),
        };
        let mut pending = vec![(value, false)];
        while let Some((value, is_item)) = pending.pop() {
            all.push(entry(value, is_item));
            match value.get_ref() {
                DeValue::Table(inner) => add_table(inner, &value.span(), depth + 1, all),
                DeValue::Array(items) => pending.extend(items.iter().map(|item| (item, true))),
                _ => {}
            }
        }
    }
}

/// The tables as they are written, each with its keys.
pub fn outline(text: &str) -> Vec<Heading> {
    let all = entries(text);
    let is_header = |entry: &&Entry| {
        entry.is_table && text.get(entry.value.clone()).is_some_and(|it| it.starts_with('['))
    };
    let mut headings = Vec::new();
    let mut add = |name: &str, kind, range: &Range<usize>, end: usize| {
        let (name, range, extent) =
            (name.to_owned(), range.clone(), range.start..end.max(range.end));
        headings.push(Heading { name, kind, range, extent, children: Vec::new() });
    };
    let mut headers: Vec<&Range<usize>> =
        all.iter().filter(is_header).map(|it| &it.value).collect();
    headers.sort_by_key(|header| header.start);
    for (index, &header) in headers.iter().enumerate() {
        let next = headers.get(index + 1).map_or(text.len(), |next| next.start);
        let end = text.get(..next).map_or(next, |before| before.trim_end().len());
        add(text[header.clone()].trim_matches(['[', ']']), Kind::Type, header, end);
    }
    for entry in all.iter().filter(|entry| !entry.is_item && entry.key.end <= entry.value.start) {
        add(&entry.name, Kind::Field, &entry.key, entry.value.end);
    }
    nested(headings)
}
