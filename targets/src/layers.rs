//! Lays a target file over the one that it `extends`, and that one over its own base.

use std::path::{Path, PathBuf};

use retrocc_source::{Diagnostic, FileId, SourceFile, Sources, Span};
use toml::de::DeTable;

use crate::document::{Document, Origin, parse};
use crate::{FORMAT, Target};

pub const EXTENDS: &str = "extends";

/// The most files that make one target.
const MOST_LAYERS: usize = 16;

fn is_path(base: &str) -> bool {
    Path::new(base).extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

/// A path counts from the folder of the file that has it.
fn resolve(base: &str, from: &Path) -> PathBuf {
    match from.parent() {
        Some(folder) if is_path(base) => folder.join(base),
        _ => base.to_lowercase().into(),
    }
}

pub fn base_of(file: &SourceFile) -> Option<PathBuf> {
    // Most files extend none, and need not be parsed twice.
    if !file.text().contains(EXTENDS) {
        return None;
    }
    let table = DeTable::parse(file.text()).ok()?;
    Some(resolve(table.get_ref().get(EXTENDS)?.get_ref().as_str()?, file.path()))
}

pub fn read(sources: &Sources, file: FileId) -> Result<Document<'_>, Diagnostic> {
    let mut document = Document::default();
    let mut files: Vec<FileId> = Vec::new();
    let mut next = Some(Origin::File(file));
    while let Some(origin) = next {
        let (text, file) = match origin {
            Origin::File(file) => (sources[file].text(), file),
            Origin::BuiltIn(name, span) => {
                (Target::built_in_text(name).unwrap_or_default(), span.file)
            }
        };
        files.push(file);
        let table = parse(text, file)?;
        // A later format may mean anything by its keys, so that file alone is read, and refused.
        if has_other_format(&table) {
            document = Document::default();
            next = None;
        } else {
            next = find_base(&table, origin, &files, sources)?;
        }
        document.lay_under(table, text, origin);
    }
    Ok(document)
}

fn has_other_format(table: &DeTable<'_>) -> bool {
    let format = table.get("format").and_then(|format| format.get_ref().as_integer());
    format.is_some_and(|number| u32::from_str_radix(number.as_str(), number.radix()) != Ok(FORMAT))
}

/// `files` are those that have been read so far.
fn find_base<'a>(
    table: &DeTable<'_>,
    origin: Origin<'a>,
    files: &[FileId],
    sources: &'a Sources,
) -> Result<Option<Origin<'a>>, Diagnostic> {
    let Some(value) = table.get(EXTENDS) else { return Ok(None) };
    let span = match origin {
        Origin::File(file) => Span::new(file, value.span()),
        Origin::BuiltIn(_, span) => span,
    };
    let advice = "name one of `retrocc targets`, or a file that ends in .toml";
    let Some(base) = value.get_ref().as_str() else {
        return Err(Diagnostic::error(span, "`extends` must be text in quotes").help(advice));
    };
    if let Some(name) = Target::built_in_names().find(|name| name.eq_ignore_ascii_case(base)) {
        return Ok(Some(Origin::BuiltIn(name, span)));
    }
    let path = resolve(base, sources[span.file].path());
    match sources.iter().find(|(_, file)| file.path() == path) {
        Some((file, _)) if !files.contains(&file) && files.len() < MOST_LAYERS => {
            Ok(Some(Origin::File(file)))
        }
        Some(_) => {
            let message =
                format!("this leads round in a circle, or through more than {MOST_LAYERS} files");
            let error = Diagnostic::error(span, message);
            Err(error.help("let the last file extend a built-in target, or give every key itself"))
        }
        None if is_path(base) => {
            let error = Diagnostic::error(span, format!("cannot read {}", path.display()));
            Err(error.note("the path counts from the folder of this file"))
        }
        None => {
            let error = Diagnostic::error(span, format!("there is no target `{base}`"));
            Err(error.suggest(base, Target::built_in_names().map(|name| name as &str)).help(advice))
        }
    }
}
