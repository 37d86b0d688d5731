//! Takes values out of a parsed TOML file, and reports what is wrong with them at their place.
//!
//! Reading never stops: a bad value is reported and a harmless one stands in for it. A table
//! remembers the keys that were asked for, so whatever else it holds is a mistake.

use std::cell::{Cell, RefCell};
use std::ops::{Range, RangeInclusive};

use retrocc_source::{Diagnostic, Diagnostics, FileId, Sources, closest};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::document::{Document, Origin, parse};
use crate::survey::{Question, Survey};

struct Reader<'a> {
    document: &'a Document<'a>,
    /// The help for a key that is missing.
    example: &'static str,
    survey: Option<&'a Survey>,
    errors: RefCell<Vec<Diagnostic>>,
    /// Whether a stand-in has been handed out.
    damaged: Cell<bool>,
}

impl Reader<'_> {
    fn note(&self, place: Range<usize>, question: impl FnOnce() -> Question) {
        if let Some(survey) = self.survey {
            survey.note(place, question());
        }
    }

    fn report(&self, error: Diagnostic) {
        self.damaged.set(true);
        self.errors.borrow_mut().push(error);
    }
}

/// A table of a target file, a parts file or a case. Any key in it that is not asked for is reported as a
/// mistake.
pub struct Table<'a> {
    reader: &'a Reader<'a>,
    /// `None` if the table itself is missing, which is reported once, by its parent.
    entries: Option<&'a DeTable<'a>>,
    place: Range<usize>,
    asked: RefCell<Vec<&'static str>>,
    missing: RefCell<Vec<&'static str>>,
    any_key_goes: Cell<bool>,
}

impl<'a> Table<'a> {
    /// What `read` makes of a whole file, whose key `format` must be `format`; or nothing, if
    /// errors were reported. `example` is the help for a key that is missing.
    pub fn read_file<T>(
        sources: &Sources,
        file: FileId,
        format: u32,
        example: &'static str,
        diagnostics: &mut Diagnostics,
        read: impl FnOnce(&Table<'_>) -> T,
    ) -> Option<T> {
        Table::read_document(sources, file, example, diagnostics, |table| {
            table.has_format(format).then(|| read(table))
        })?
    }

    /// The same for a file that need not name its format.
    pub fn read_document<T>(
        sources: &Sources,
        file: FileId,
        example: &'static str,
        diagnostics: &mut Diagnostics,
        read: impl FnOnce(&Table<'_>) -> T,
    ) -> Option<T> {
        Table::read_surveyed(sources, file, example, None, diagnostics, read)
    }

    /// The same, noting in `survey` what is asked.
    #[doc(hidden)]
    pub fn read_surveyed<T>(
        sources: &Sources,
        file: FileId,
        example: &'static str,
        survey: Option<&Survey>,
        diagnostics: &mut Diagnostics,
        read: impl FnOnce(&Table<'_>) -> T,
    ) -> Option<T> {
        let text = sources[file].text();
        let table = parse(text, file).map_err(|error| diagnostics.push(error)).ok()?;
        let mut document = Document::default();
        document.lay_under(table, text, Origin::File(file));
        Table::read_parsed(&document, example, survey, diagnostics, read)
    }

    pub(crate) fn read_parsed<T>(
        document: &Document<'_>,
        example: &'static str,
        survey: Option<&Survey>,
        diagnostics: &mut Diagnostics,
        read: impl FnOnce(&Table<'_>) -> T,
    ) -> Option<T> {
        let reader =
            Reader { document, example, survey, errors: RefCell::default(), damaged: false.into() };
        let result = Table::read(&reader, Some(&document.table), 0..0, read);
        let mut errors = reader.errors.into_inner();
        if errors.is_empty() {
            return Some(result);
        }
        errors.sort_by_key(|error| error.span);
        diagnostics.extend(errors);
        None
    }

    /// Whether the key `format` is `known`. If it is not, that is reported.
    pub fn has_format(&self, known: u32) -> bool {
        let format = self.get("format");
        let version = format.number(1..=u32::MAX);
        if version != known {
            format.reject(
                format!("format {version} is not one that this retrocc reads"),
                format!("use a newer retrocc, or write the file as `format = {known}`"),
            );
            self.ignore_other_keys();
        }
        version == known
    }

    fn read<T>(
        reader: &'a Reader<'a>,
        entries: Option<&'a DeTable<'a>>,
        place: Range<usize>,
        read: impl FnOnce(&Table<'a>) -> T,
    ) -> T {
        let (asked, missing) = Default::default();
        let table =
            Table { reader, entries, place, asked, missing, any_key_goes: Cell::new(false) };
        let result = read(&table);
        table.check_keys();
        result
    }

    fn check_keys(self) {
        let Some(entries) = self.entries else { return };
        let (asked, mut missing) = (self.asked.into_inner(), self.missing.into_inner());
        for key in entries.keys() {
            let name: &str = key.get_ref();
            if self.any_key_goes.get() || asked.contains(&name) {
                continue;
            }
            let message = format!("`{name}` is not a key of this table");
            let error = self.reader.document.error(key.span(), message);
            self.reader.report(match closest(name, asked.iter().copied()) {
                Some(meant) => {
                    missing.retain(|&key| key != meant);
                    error.help(format!("did you mean `{meant}`?"))
                }
                None => error.note(format!("its keys are {}", asked.join(", "))),
            });
        }
        for key in missing {
            let error = self
                .reader
                .document
                .error(self.place.clone(), format!("the key `{key}` is missing"));
            self.reader.report(error.help(self.reader.example));
        }
    }

    /// The value of a key that must be there.
    pub fn get(&self, key: &'static str) -> Value<'a> {
        self.ask(key, true).unwrap_or_else(|| {
            self.missing.borrow_mut().push(key);
            self.reader.damaged.set(true);
            Value { reader: self.reader, key, value: None }
        })
    }

    /// The value of a key that may be left out.
    pub fn optional(&self, key: &'static str) -> Option<Value<'a>> {
        self.ask(key, false)
    }

    fn ask(&self, key: &'static str, is_required: bool) -> Option<Value<'a>> {
        let mut asked = self.asked.borrow_mut();
        if !asked.contains(&key) {
            asked.push(key);
        }
        let entries = self.entries?;
        self.reader.note(self.place.clone(), || Question::Key { name: key, is_required });
        let value = entries.get(key)?;
        Some(Value { reader: self.reader, key, value: Some(value) })
    }

    /// The items of a list that may be left out.
    pub fn list(&self, key: &'static str) -> Vec<Value<'a>> {
        self.optional(key).map(Value::items).unwrap_or_default()
    }

    /// Every value, in the order of the file, for a table whose keys are the user's to choose.
    pub fn values(&self) -> Vec<Value<'a>> {
        self.ignore_other_keys();
        let entries = self.entries.into_iter().flat_map(|entries| entries.iter());
        let mut values: Vec<Value> = entries
            .map(|(key, value)| Value {
                reader: self.reader,
                key: key.get_ref(),
                value: Some(value),
            })
            .collect();
        values.sort_by_key(|value| value.place().start);
        values
    }

    /// Lets the keys that were not asked for pass, when it is not known which ones belong here.
    pub fn ignore_other_keys(&self) {
        self.any_key_goes.set(true);
    }
}

/// What sort of thing a [`Value`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// A whole number.
    Whole,
    /// Any other number.
    Decimal,
    /// `true` or `false`.
    Flag,
    /// A list.
    List,
    /// A table.
    Table,
    /// Text, or anything else.
    Text,
}

/// A value in a [`Table`]. If it is missing or not what is asked for, that is reported, and a
/// harmless value stands in for it.
#[derive(Clone, Copy)]
pub struct Value<'a> {
    reader: &'a Reader<'a>,
    pub(crate) key: &'a str,
    value: Option<&'a Spanned<DeValue<'a>>>,
}

impl<'a> Value<'a> {
    fn place(self) -> Range<usize> {
        self.value.map_or(0..0, Spanned::span)
    }

    fn error(self, message: impl Into<String>) -> Diagnostic {
        self.reader.document.error(self.place(), message)
    }

    /// What it is, where several things are allowed.
    pub fn shape(self) -> Shape {
        match self.value.map(Spanned::get_ref) {
            Some(DeValue::Integer(_)) => Shape::Whole,
            Some(DeValue::Float(_)) => Shape::Decimal,
            Some(DeValue::Boolean(_)) => Shape::Flag,
            Some(DeValue::Array(_)) => Shape::List,
            Some(DeValue::Table(_)) => Shape::Table,
            _ => Shape::Text,
        }
    }

    /// The key that it stands under.
    pub fn key(self) -> &'a str {
        self.key
    }

    /// Reports that the value disagrees with others, unless one of them may be a stand-in.
    pub fn reject(self, message: impl Into<String>, help: impl AsRef<str>) {
        if !self.reader.damaged.get() {
            self.reader.report(self.error(message).help(help));
        }
    }

    /// Whether all that was read so far was sound.
    pub fn all_is_well(self) -> bool {
        !self.reader.damaged.get()
    }

    /// Reports that the value must be `what`, unless it is missing.
    pub fn expected(self, what: &str) {
        if self.value.is_some() {
            let message = format!("`{}` must be {what}", self.key);
            self.reader.report(self.error(message));
        }
    }

    fn typed<T>(self, what: &str, take: impl FnOnce(&'a DeValue<'a>) -> Option<T>) -> Option<T> {
        let taken = take(self.value?.get_ref());
        self.reader.note(self.place(), || Question::Described(what.to_owned()));
        if taken.is_none() {
            self.expected(what);
        }
        taken
    }

    /// A whole number within `range`.
    pub fn number<T>(self, range: RangeInclusive<T>) -> T
    where
        T: Copy + PartialOrd + TryFrom<i64> + std::fmt::Display,
    {
        let what = format!("a whole number from {} to {}", range.start(), range.end());
        let number = self.typed(&what, |value| {
            let digits = value.as_integer()?;
            let number = i64::from_str_radix(digits.as_str(), digits.radix()).ok()?;
            T::try_from(number).ok().filter(|number| range.contains(number))
        });
        number.unwrap_or(*range.start())
    }

    /// A number within `range`, whole or not.
    pub fn decimal(self, range: RangeInclusive<f64>) -> f64 {
        let what = format!("a number from {} to {}", range.start(), range.end());
        let number = self.typed(&what, |value| {
            let number = match value.as_integer() {
                Some(whole) => i64::from_str_radix(whole.as_str(), whole.radix()).ok()? as f64,
                None => value.as_float()?.as_str().parse().ok()?,
            };
            range.contains(&number).then_some(number)
        });
        number.unwrap_or(*range.start())
    }

    /// What `parse` makes of text in quotes. `what` describes the text that it takes.
    pub fn parsed<T>(self, what: &str, parse: impl FnOnce(&'a str) -> Option<T>) -> Option<T> {
        self.typed(what, |value| parse(value.as_str()?))
    }

    /// `true` or `false`.
    pub fn flag(self) -> bool {
        self.typed("`true` or `false`", DeValue::as_bool).unwrap_or(false)
    }

    pub(crate) fn text_if_any(self) -> Option<&'a str> {
        self.typed("text in quotes", DeValue::as_str)
    }

    /// Text in quotes.
    pub fn text(self) -> &'a str {
        self.text_if_any().unwrap_or("")
    }

    /// The items of a list.
    pub fn items(self) -> Vec<Value<'a>> {
        let items = self.typed("a list in square brackets", DeValue::as_array);
        items.into_iter().flatten().map(|item| Value { value: Some(item), ..self }).collect()
    }

    /// What `read` makes of a table.
    pub fn table<T>(self, read: impl FnOnce(&Table<'a>) -> T) -> T {
        let entries = self.typed("a table", DeValue::as_table);
        Table::read(self.reader, entries, self.place(), read)
    }

    /// The same for a table that does not depend on others, so that their errors hide none of its
    /// own. `what` describes it.
    pub fn section<T>(self, what: &str, read: impl FnOnce(&Table<'a>) -> T) -> T {
        let was_damaged = self.reader.damaged.replace(false);
        let entries = self.typed(what, DeValue::as_table);
        let result = Table::read(self.reader, entries, self.place(), read);
        self.reader.damaged.set(was_damaged || self.reader.damaged.get());
        result
    }

    /// One of the `known` names. `kind` says what they name.
    pub fn one_of(self, kind: &str, known: &[&'static str]) -> Option<&'static str> {
        self.look_up(kind, self.text_if_any()?, known.iter().map(|&name| (name, name)))
    }

    /// What `name`, which this value holds, stands for among `known`.
    pub(crate) fn look_up<'k, T>(
        self,
        kind: &str,
        name: &str,
        known: impl Iterator<Item = (&'k str, T)> + Clone,
    ) -> Option<T> {
        const LONGEST_LIST: usize = 16;
        self.reader.note(self.place(), || {
            let names = known.clone().map(|(name, _)| name.to_owned()).collect();
            Question::Choice { kind: kind.to_owned(), names }
        });
        if let Some((_, found)) = known.clone().find(|&(candidate, _)| candidate == name) {
            return Some(found);
        }
        let names: Vec<&str> = known.map(|(name, _)| name).collect();
        let mut error =
            self.error(format!("there is no {kind} `{name}`")).suggest(name, names.iter().copied());
        if closest(name, names.iter().copied()).is_none()
            && (1..=LONGEST_LIST).contains(&names.len())
        {
            error = error.help(format!("write one of {}", names.join(", ")));
        }
        self.reader.report(error);
        None
    }
}
