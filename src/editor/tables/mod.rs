//! Target files and parts files. The real readers find their errors, and a
//! [`Survey`] of those readers tells which keys and values there are.

mod completion;
mod entries;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use retrocc_frontend::index::{Kind, Syntax};
use retrocc_source::{Diagnostics, Sources, closest};
use retrocc_targets::Target;
use retrocc_targets::survey::{Question, Survey};
use toml::de::{DeTable, DeValue};

use super::colours::{self, Colour, Colours};
use super::hover::Hover;
use super::outline::Heading;
use super::problems::{self, Places, Problem};
use super::snapshot::{Snapshot, Watched};
use super::text::{Location, Text, file, touches};
use super::tokens::Language;
use crate::built_in;
use crate::paths::{extension, file_name};
use entries::{Entry, entries};

/// The key that names a target's base.
const EXTENDS: &str = "extends";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Target,
    Parts,
}

pub struct TableFile<'a> {
    snapshot: &'a Snapshot<'a>,
    text: Arc<Text>,
    purpose: Purpose,
}

type Questions = Vec<(Range<usize>, Question)>;

fn toml() -> Language {
    let mut syntax = Syntax::default();
    syntax.keywords = vec!["true".to_owned(), "false".to_owned()];
    syntax.line_comments = vec!["#"];
    syntax.quotes = vec!['"', '\''];
    syntax.escape = Some('\\');
    syntax.name_characters = vec!['-'];
    Language::new("toml", syntax)
}

/// Tells retrocc's files from all other TOML, even while they are being written.
fn purpose(snapshot: &Snapshot<'_>, text: &Text) -> Option<Purpose> {
    if file_name(&text.file).to_lowercase().ends_with("parts.toml") {
        return Some(Purpose::Parts);
    }
    let (table, _) = DeTable::parse_recoverable(&text.content);
    let table = table.get_ref();
    let has = |key: &str| table.contains_key(key);
    let platforms = &snapshot.compiler.registry.platforms;
    let has_chip = platforms.families.iter().filter_map(|family| family.table).any(has);
    let base = table.get(EXTENDS).and_then(|base| base.get_ref().as_str()).unwrap_or_default();
    let has_known_base =
        platforms.text(base).is_some() || closest(base, platforms.names()).is_some();
    let chosen = snapshot.options.target.as_ref();
    let is_chosen = chosen.is_some_and(|target| file(target.as_ref()) == text.file);
    if is_chosen
        || has_known_base
        || has(EXTENDS) && (table.len() == 1 || has_chip || has("format") || has("clock_hz"))
        || has("backend") && (has("clock_hz") || has_chip)
    {
        return Some(Purpose::Target);
    }
    let parts = || table.iter().filter(|(key, _)| key.get_ref() != "format");
    let is_part = |value: &DeValue<'_>| value.get("kind").is_some_and(|it| it.get_ref().is_str());
    let has_part = parts().any(|(_, value)| is_part(value.get_ref()));
    let is_parts = has("format") && has_part && parts().all(|(_, it)| it.get_ref().is_table());
    is_parts.then_some(Purpose::Parts)
}

impl<'a> TableFile<'a> {
    pub fn of(snapshot: &'a Snapshot<'a>, text: Arc<Text>) -> Option<TableFile<'a>> {
        if extension(&text.file) != "toml" {
            return None;
        }
        Some(TableFile { snapshot, purpose: purpose(snapshot, &text)?, text })
    }

    /// The pins of the chosen target. Without one, any pin may be right.
    fn chip_pins(&self) -> u32 {
        let platforms = &self.snapshot.compiler.registry.platforms;
        let name = self.snapshot.options.target.as_ref();
        let platform = name.and_then(|name| platforms.find(name, self.snapshot).ok());
        let Some(avr) = platform.as_ref().and_then(|it| it.target.avr()) else { return u32::MAX };
        let present = avr.pins.iter().zip(0..u32::BITS).filter(|(pin, _)| pin.is_some());
        present.fold(0, |all, (_, number)| all | 1 << number)
    }

    /// Has the reader read `content` in the place of this file.
    fn read(&self, content: &str, survey: Option<&Survey>) -> Vec<Problem> {
        let (registry, path) = (&self.snapshot.compiler.registry, &self.text.file);
        let files = Watched::new(self.snapshot);
        if self.purpose == Purpose::Target {
            let read = registry.platforms.read(
                &path.to_string_lossy(),
                content.as_bytes(),
                &files,
                survey,
            );
            return read.err().map_or(Vec::new(), |it| problems::of_failure(&it, &self.text));
        }
        let (mut sources, mut diagnostics) = (Sources::default(), Diagnostics::default());
        let (id, pins) = (sources.add(path.to_path_buf(), content), self.chip_pins());
        registry.part_kinds.read_surveyed(&sources, id, pins, &files, survey, &mut diagnostics);
        let mut problems = Places::new(&sources, &self.text).problems(&diagnostics);
        // A run takes the image of a card whatever its size, but it is not read at every key.
        for image in files.reads().too_large() {
            problems.retain(|problem| !problem.message.contains(&*image.to_string_lossy()));
        }
        problems
    }

    fn questions(&self, content: &str) -> Questions {
        let survey = Survey::default();
        self.read(content, Some(&survey));
        survey.into_questions()
    }

    pub fn problems(&self) -> Vec<Problem> {
        self.read(&self.text.content, None)
    }

    pub fn outline(&self) -> Vec<Heading> {
        entries::outline(&self.text.content)
    }

    pub fn colours(&self) -> Colours {
        let (language, mut all) = (toml(), BTreeMap::new());
        for token in language.tokens(&self.text.content) {
            let is_keyword = language.is_keyword(self.text.slice(&token.range));
            let colour = colours::of_class(token.class).or(is_keyword.then_some(Colour::Keyword));
            all.extend(colour.map(|colour| (token.range.start, (token.range.end, colour))));
        }
        for entry in entries(&self.text.content).iter().filter(|entry| !entry.is_item) {
            let kind = if entry.is_table { Kind::Type } else { Kind::Field };
            all.insert(entry.key.start, (entry.key.end, Colour::Definition(kind)));
        }
        colours::in_order(all)
    }

    /// The base that `extends` names, or the key that declares a register.
    pub fn definition(&self, cursor: usize) -> Option<Location> {
        let all = entries(&self.text.content);
        let entry = all.iter().find(|it| it.text.is_some() && touches(&it.value, cursor))?;
        if entry.name == EXTENDS && entry.table == (0..0) {
            let mut sources = Sources::default();
            let id = sources.add(self.text.file.to_path_buf(), &self.text.content);
            let base = Target::base_of(&sources[id])?;
            let text = match self.snapshot.compiler.registry.platforms.text(base.to_str()?) {
                Some(text) => Text::new(
                    format!("{}/{}.toml", built_in::FOLDER, base.display()).as_ref(),
                    text,
                ),
                None => self.snapshot.text(&file(&base))?,
            };
            return Some(text.at(0..0));
        }
        let is_target = self.purpose == Purpose::Target;
        let declares = |other: &&Entry| other.is_table && Some(&other.name) == entry.text.as_ref();
        let declared = all.iter().filter(declares).find(|other| is_target && other.depth > 1)?;
        Some(self.text.at(declared.key.clone()))
    }

    pub fn hover(&self, cursor: usize) -> Option<Hover> {
        let content = entries::mended(&self.text.content);
        let (all, questions) = (entries(&content), self.questions(&content));
        let on_key = all.iter().find(|entry| !entry.is_item && touches(&entry.key, cursor));
        let on_value = || all.iter().rfind(|it| !it.is_table && touches(&it.value, cursor));
        let entry = on_key.or_else(on_value)?;
        let (mut remarks, mut keys) = (Vec::new(), Vec::new());
        for question in asked_at(&questions, &entry.value) {
            match question {
                Question::Described(what) if !entry.is_table => {
                    remarks = vec![format!("It is {what}.")]
                }
                Question::Choice { kind, names } => remarks = vec![choice_in_words(kind, names)],
                Question::Key { name, .. } if !keys.contains(name) => keys.push(*name),
                _ => {}
            }
        }
        if !keys.is_empty() {
            remarks.push(format!("Its keys are {}.", keys.join(", ")));
        }
        let need = keys_of(&questions, &entry.table).into_iter().find(|it| it.0 == entry.name);
        if let Some((_, is_required)) = need.filter(|_| !entry.is_item) {
            remarks.push(if is_required { "Required." } else { "Optional." }.to_owned());
        }
        let place = self.text.at(if on_key.is_some() { &entry.key } else { &entry.value }.clone());
        let shown = self.definition(cursor).filter(|it| !it.range.is_empty());
        let line = self.text.line_around(shown.as_ref().unwrap_or(&place).range.start);
        let code = self.text.slice(&line).trim().to_owned();
        (!remarks.is_empty()).then_some(Hover {
            place,
            code,
            language: "toml",
            remarks,
            measure: None,
        })
    }
}

fn asked_at<'q>(
    questions: &'q Questions,
    place: &'q Range<usize>,
) -> impl Iterator<Item = &'q Question> {
    questions.iter().filter(move |(other, _)| other == place).map(|(_, question)| question)
}

/// The keys of the table at `place`, and whether each is required.
fn keys_of(questions: &Questions, place: &Range<usize>) -> Vec<(&'static str, bool)> {
    let mut keys: Vec<(&str, bool)> = Vec::new();
    for question in asked_at(questions, place) {
        if let &Question::Key { name, is_required } = question {
            match keys.iter_mut().find(|(known, _)| *known == name) {
                Some((_, was_required)) => *was_required |= is_required,
                None => keys.push((name, is_required)),
            }
        }
    }
    keys
}

fn choice_in_words(kind: &str, names: &[String]) -> String {
    const LONGEST_LIST: usize = 20;
    if names.len() > LONGEST_LIST {
        format!("It names a {kind}.")
    } else {
        format!("It names a {kind}: {}.", names.join(", "))
    }
}
