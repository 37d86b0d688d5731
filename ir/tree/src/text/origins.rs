//! Places in the author's own files: `(source NAME "path")` and `(from NAME:LINE:COLUMN ...)`.
//!
//! The text is a whole program without those files. So one that is missing or has changed only
//! gets a warning, and its places fall back on the IR text.

use std::ops::Range;

use retrocc_source::{Diagnostic, FileId, Position, SourceFile, Span};

use super::list::{Item, Parsed};
use super::read::{Reader, malformed};

/// An author's file that IR text has declared.
pub(super) struct Origin {
    /// `None` if it is missing or has changed.
    file: Option<(FileId, SourceFile)>,
    /// Whether a place that it lacks has been reported.
    is_doubted: bool,
}

const ADVICE: &str = "write the IR text anew; until then, messages show the IR text instead";

/// The CRC-32 that zlib has, of the text in UTF-8 with `\n` line ends.
pub(super) fn checksum(file: &SourceFile) -> u32 {
    const CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
    CRC.checksum(file.text().as_bytes())
}

/// A place as it is written after the name of its source.
enum Extent {
    Line(usize),
    From(Position),
    Between(Position, Position),
}

impl Extent {
    fn parse(text: &str) -> Option<Extent> {
        let number = |digits: &str| digits.parse().ok().filter(|&number: &usize| number > 0);
        let position = |text: &str| {
            let (line, column) = text.split_once(':')?;
            Some(Position { line: number(line)?, column: number(column)? })
        };
        Some(match text.split_once('-') {
            Some((start, end)) => {
                let (start, end) = (position(start)?, position(end)?);
                let is_forward = (start.line, start.column) <= (end.line, end.column);
                is_forward.then_some(Extent::Between(start, end))?
            }
            None if text.contains(':') => Extent::From(position(text)?),
            None => Extent::Line(number(text)?),
        })
    }

    fn bytes_in(&self, file: &SourceFile) -> Option<Range<usize>> {
        let start = match *self {
            Extent::Between(start, end) => return Some(file.offset(start)?..file.offset(end)?),
            Extent::From(start) => file.offset(start)?,
            Extent::Line(line) => {
                let text = file.line(line)?;
                file.offset(Position { line, column: 1 })? + text.len() - text.trim_start().len()
            }
        };
        let rest = file.text()[start..].lines().next().unwrap_or_default();
        Some(start..start + rest.trim_end().len())
    }
}

impl Reader<'_> {
    pub fn declare_source(&mut self, item: &Item) -> Parsed<()> {
        let (name, path, expected) = match item.after("source") {
            None => return Ok(()),
            Some([name, path]) => (name, path, None),
            Some([name, path, detail]) if let Some([sum]) = detail.after("checksum") => {
                (name, path, Some(sum.number()? as u32))
            }
            _ => return malformed(item),
        };
        let (text, mut file) = (path.string()?, None);
        if let Some(outside) = &mut self.outside {
            let mut doubt = |message: String, advice: &str| {
                self.warnings.push(Diagnostic::warning(path.span, message).help(advice));
            };
            match outside.source(&text, path.span) {
                None => doubt(
                    format!(
                        "cannot find the source {text:?}, so messages show the IR text instead"
                    ),
                    "give its path from the folder of this file, or name its folder with -L",
                ),
                Some((_, found)) if expected.is_some_and(|sum| sum != checksum(&found)) => {
                    doubt(format!("{text:?} has changed since this was made from it"), ADVICE)
                }
                found => file = found,
            }
        }
        self.sources.declare(name, |_| self.origins.len())?;
        self.origins.push(Origin { file, is_doubted: false });
        Ok(())
    }

    /// The span that `NAME:LINE:COLUMN` stands for; none if its file does not have it.
    pub fn origin(&mut self, place: &Item) -> Parsed<Span> {
        let parts = place.word().ok().and_then(|word| word.split_once(':'));
        let Some((name, Some(extent))) = parts.map(|(name, rest)| (name, Extent::parse(rest)))
        else {
            return place.expected("a place, as in `main:12`, `main:12:5` or `main:12:5-12:20`");
        };
        let origin = &mut self.origins[self.sources.find_word(name, place.span)?];
        let Some((id, file)) = &origin.file else { return Ok(Span::NONE) };
        let bytes = extent.bytes_in(file);
        if bytes.is_none() && !std::mem::replace(&mut origin.is_doubted, true) {
            let message = format!("{} has no such line or column", file.path().display());
            self.warnings.push(Diagnostic::warning(place.span, message).help(ADVICE));
        }
        Ok(bytes.map_or(Span::NONE, |bytes| Span::new(*id, bytes)))
    }

    /// Reads something that stands for `origin` in an author's file. An error shows both places.
    pub fn within<T>(
        &mut self,
        origin: Span,
        read: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let outer = std::mem::replace(&mut self.here, origin);
        let outcome = read(self);
        self.here = outer;
        outcome.map_err(|error| {
            if origin.is_none() || error.span.file != self.file {
                return error;
            }
            let in_text = error.span;
            Box::new(Diagnostic { span: origin, ..*error }.label(in_text, "in this IR text"))
        })
    }

    /// Where an item stands: in the author's file if that is known, and else in the text.
    pub fn span_of(&self, item: &Item) -> Span {
        self.here.or(item.span)
    }
}
