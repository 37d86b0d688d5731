//! What must hold for the table of any program, tried on the project's own.
//!
//! `RETROCC_INDEX=FOLDER` tries every source below that folder instead of a sample.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

use retrocc_frontend::index::{Referent, Syntax};
use retrocc_source::{FileId, Span};

use super::count::Count;
use super::{Edited, Indexed};
use crate::paths::{extension, stem};
use crate::{Compiler, Level, Options, built_in};

const FOLDER: &str = "RETROCC_INDEX";
/// How many files of each language are renamed and built.
const SAMPLE: usize = 25;
/// How often each of those is spoilt.
const CUTS: usize = 4;

fn gather(compiler: &Compiler, path: &Path, found: &mut Vec<PathBuf>) {
    if let Ok(entries) = std::fs::read_dir(path) {
        entries.for_each(|entry| gather(compiler, &entry.unwrap().path(), found));
    } else if compiler.registry.frontend_of(path).is_some() {
        found.push(path.to_owned());
    }
}

/// The words of a text outside its comments and quotes.
fn words(text: &str, syntax: &Syntax) -> Vec<Range<usize>> {
    let is_part = |c: char| c.is_alphanumeric() || c == '_' || syntax.name_characters.contains(&c);
    let (mut words, mut at) = (Vec::new(), 0);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let line = rest.find('\n').unwrap_or(rest.len());
        let block = syntax.block_comments.iter().find(|(open, _)| rest.starts_with(open));
        at += if let Some((open, close)) = block {
            let mut depth = 0;
            let end = (0..rest.len()).find(|&offset| {
                let starts = |mark: &str| rest.as_bytes()[offset..].starts_with(mark.as_bytes());
                depth += i32::from(starts(open) && (offset == 0 || syntax.comments_nest));
                depth -= i32::from(starts(close) && offset >= open.len());
                depth == 0
            });
            end.map_or(rest.len(), |end| end + close.len())
        } else if syntax.line_comments.iter().any(|mark| rest.starts_with(mark)) {
            line
        } else if syntax.quotes.contains(&first) {
            let mut is_escaped = false;
            let end = rest[1..line].find(|c| {
                let ends = c == first && !is_escaped;
                is_escaped = Some(c) == syntax.escape && !is_escaped;
                ends
            });
            end.map_or(line, |end| end + 2)
        } else if first.is_alphanumeric() || "_$%".contains(first) {
            let length = rest.char_indices().skip(1).find(|&(_, c)| !is_part(c));
            let length = length.map_or(rest.len(), |(length, _)| length);
            words.extend((first.is_alphabetic() || first == '_').then_some(at..at + length));
            length
        } else {
            first.len_utf8()
        };
    }
    words
}

impl Indexed {
    fn text(&self, span: Span) -> String {
        self.sources[span.file].text()[span.range()].replace("\\\n", "")
    }

    fn fault(&self, span: Span, what: &str) -> String {
        format!("{}: `{}` {what}", self.sources.describe(span).unwrap(), self.text(span))
    }

    /// The spans that do not hold their names, and the uses that lead nowhere.
    pub(super) fn wrong_entries(&self) -> Vec<String> {
        let mut faults = Vec::new();
        for definition in &self.index.definitions {
            if self.text(definition.span) != definition.name {
                faults.push(self.fault(definition.span, "is not the name of its definition"));
            } else if !definition.extent.contains(definition.span) {
                faults.push(self.fault(definition.span, "is outside its extent"));
            }
        }
        for (span, referent) in &self.index.uses {
            let text = self.text(*span);
            match (referent, self.resolve(referent)) {
                (Referent::BuiltIn(_) | Referent::Module(_), _) => {}
                // `Float` is how the method `Float_` is called.
                (_, Some(it))
                    if [text.clone(), text + "_"]
                        .iter()
                        .any(|text| text.eq_ignore_ascii_case(&it.name)) => {}
                (_, Some(_)) => faults.push(self.fault(*span, "leads to another name")),
                (_, None) if self.has_errors => {}
                (_, None) => faults.push(self.fault(*span, "leads nowhere")),
            }
        }
        faults
    }

    /// The words of a file that are neither recorded nor the language's own.
    fn missing_entries(&self, file: FileId) -> Vec<String> {
        let source = &self.sources[file];
        let definitions = self.index.definitions.iter().map(|it| it.span);
        let recorded = definitions.chain(self.index.uses.iter().map(|(span, _)| *span));
        let mut is_recorded = vec![false; source.text().len()];
        recorded.filter(|span| span.file == file).for_each(|it| is_recorded[it.range()].fill(true));
        let mut faults = Vec::new();
        for word in words(source.text(), &self.syntax) {
            let (before, text) = (&source.text()[..word.start], &source.text()[word.clone()]);
            let mut own =
                self.syntax.keywords.iter().chain(self.syntax.built_ins.iter().map(|it| &it.0));
            if !is_recorded[word.start]
                && !own.any(|own| own.eq_ignore_ascii_case(text))
                && !is_exception(source.path(), before, text)
            {
                faults.push(self.fault(Span::new(file, word), "is not recorded"));
            }
        }
        faults
    }

    /// The user's files, with a new name for each definition that can have one.
    pub(super) fn renamed(&self) -> Edited {
        let mut edits: BTreeSet<(Span, usize)> = BTreeSet::new();
        let definitions = &self.index.definitions;
        let numbers: BTreeMap<Span, usize> =
            definitions.iter().filter(|it| !it.is_fixed).map(|it| it.span).zip(0..).collect();
        let uses =
            self.index.uses.iter().filter_map(|(span, it)| Some((*span, self.resolve(it)?.span)));
        for (span, definition) in numbers.keys().map(|&span| (span, span)).chain(uses) {
            if !self.sources[definition.file].path().starts_with(built_in::FOLDER) {
                edits.extend(numbers.get(&definition).map(|&number| (span, number)));
            }
        }
        let mut edited = Edited::default();
        for (span, number) in edits.into_iter().rev() {
            let file = &self.sources[span.file];
            let text = edited.0.entry(file.path().into()).or_insert_with(|| file.text().into());
            text.replace_range(span.range(), &fresh_name(number));
        }
        edited
    }
}

/// A name of letters alone, which every language takes.
fn fresh_name(number: usize) -> String {
    let letters =
        number.to_string().into_bytes().into_iter().map(|it| char::from(it - b'0' + b'a'));
    "qq".chars().chain(letters).collect()
}

/// Whether the end of a text lies between an `#if` and its `#endif`, which may leave out a declaration.
fn is_conditional(text: &str) -> bool {
    text.matches("#if").count() > text.matches("#endif").count()
}

/// Whether a word is one that no table has. `before` is all the text up to it.
fn is_exception(path: &Path, before: &str, word: &str) -> bool {
    let line = before.rsplit('\n').next().unwrap_or_default().trim_start();
    match extension(path).as_str() {
        "pmc" => {
            let is_syntax = line.trim_end() == "#" || word == "defined" || word == "interrupt";
            // Assembler has words of its own, and this test joins no lines.
            let in_assembler = before.rfind("asm ") > before.rfind("\n}");
            is_syntax || in_assembler || is_conditional(before) || stem(path).contains("joined")
        }
        "spin" => line.starts_with('#') || is_conditional(before),
        // The names of the system, of files and of tags stand for nothing, and a value is Spin's.
        "myr" | "myo" => {
            let is_value = line.contains('=')
                && ["posx", "negx", "true", "false", "round", "and"]
                    .contains(&&*word.to_lowercase());
            is_value
                || before.trim_end().ends_with("system")
                || line.contains("from")
                || line.ends_with('-')
        }
        // Assembler has words and labels of its own.
        "auto" => before.rfind('{') > before.rfind('}'),
        _ => false,
    }
}

/// What is wrong with the table of a file that may have been cut short anywhere.
fn faults_when_cut(compiler: &Compiler, path: &Path, options: &Options, text: &str) -> Vec<String> {
    let mut faults = Vec::new();
    let mut random = fastrand::Rng::with_seed(text.len() as u64);
    for _ in 0..CUTS {
        let start = text.floor_char_boundary(random.usize(..=text.len()));
        let length = if random.bool() { random.usize(1..20) } else { text.len() };
        let cut =
            format!("{}{}", &text[..start], &text[text.floor_char_boundary(start + length)..]);
        let files = Edited([(path.to_owned(), cut)].into());
        // In Spin that is taken as it is written, only the assembler finds a misspelt method.
        let indexed = Indexed { has_errors: true, ..Indexed::of(compiler, path, options, &files) };
        faults.extend(indexed.wrong_entries());
    }
    faults
}

/// What is wrong with the table of a file. `None` if it is no program for any usual target.
fn faults(
    compiler: &Compiler,
    path: &Path,
    files: &Edited,
    is_sampled: bool,
) -> Option<Vec<String>> {
    // A translation to Spin splits long lines, so there the names can change the image.
    let first = if extension(path) == "spin" { "propeller-spin" } else { "propeller" };
    for target in [first, "atmega328p", "propeller-spin", "attiny85", "at90s2313", "ir"] {
        let options = Options::new(target, Level::None);
        let indexed = Indexed::of(compiler, path, &options, files);
        let mut faults = indexed.wrong_entries();
        if indexed.has_errors && faults.is_empty() {
            continue;
        }
        let (top, source) = indexed.sources.iter().next()?;
        let defining: BTreeSet<FileId> =
            indexed.index.definitions.iter().map(|it| it.span.file).collect();
        for file in defining.into_iter().chain([top]) {
            // Myra's objects end in `.myo`.
            if extension(indexed.sources[file].path()).replace("myo", "myr") == extension(path) {
                faults.extend(indexed.missing_entries(file));
            }
        }
        if !is_sampled {
            return Some(faults);
        }
        let Ok(build) = compiler.build(path, &options, files) else { continue };
        let for_editor = Options { is_for_editor: true, ..options.clone() };
        for (what, options, files) in
            [("renaming", &options, &indexed.renamed()), ("recording", &for_editor, files)]
        {
            let start = format!("{}: on {target}, {what}", path.display());
            match compiler.build(path, options, files) {
                Ok(other) if other.image() == build.image() => {}
                Ok(_) => faults.push(format!("{start} changes the image")),
                Err(failure) => faults.push(format!("{start} gives {failure}")),
            }
        }
        faults.extend(faults_when_cut(compiler, path, &options, source.text()));
        return Some(faults);
    }
    None
}

/// The sources of one language, in a random order that is always the same.
fn sources(compiler: &Compiler, language: &str) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    match std::env::var_os(FOLDER) {
        Some(folder) => gather(compiler, Path::new(&folder), &mut paths),
        None => {
            for folder in ["examples", "benches", "tests/cases"] {
                gather(compiler, &Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &mut paths);
            }
        }
    }
    paths.retain(|path| extension(path) == language);
    paths.sort();
    fastrand::Rng::with_seed(1).shuffle(&mut paths);
    paths
}

fn check_all(compiler: &Compiler, paths: &[PathBuf], files: &Edited) {
    let tries_all = std::env::var_os(FOLDER).is_some();
    let (mut all, mut programs) = (BTreeSet::new(), 0);
    for path in paths {
        if let Some(faults) = faults(compiler, path, files, tries_all || programs < SAMPLE) {
            all.extend(faults);
            programs += 1;
        }
    }
    println!("{programs} of {} files are programs", paths.len());
    assert!(programs > 0 || tries_all);
    assert!(all.is_empty(), "{}", Vec::from_iter(all).join("\n"));
}

fn check(language: &str) {
    let compiler = Compiler::new().with_frontend(Count);
    check_all(&compiler, &sources(&compiler, language), &Edited::default());
}

#[test]
fn ir_text_that_front_ends_have_written() {
    let (compiler, mut files) = (Compiler::new(), Edited::default());
    let count = if std::env::var_os(FOLDER).is_some() { usize::MAX } else { SAMPLE / 4 };
    for language in ["pmc", "spin", "myr", "myk", "auto"] {
        for path in sources(&compiler, language).into_iter().take(count) {
            let options = Options::new("atmega328p", Level::None);
            let text = compiler.ir_text(&path, &options, &Edited::default());
            files.0.extend(text.map(|text| (path.with_added_extension("ir"), text)));
        }
    }
    check_all(&compiler, &files.0.keys().cloned().collect::<Vec<_>>(), &files);
}

#[test]
fn pmc() {
    check("pmc");
}

#[test]
fn spin() {
    check("spin");
}

#[test]
fn myra() {
    check("myr");
}

#[test]
fn myrkvi() {
    check("myk");
}

#[test]
fn autocode() {
    check("auto");
}

#[test]
fn ir_text() {
    check("ir");
}

#[test]
fn a_front_end_from_outside() {
    check("count");
}
