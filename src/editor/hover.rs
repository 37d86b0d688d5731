//! What is said of the name under the cursor: its declaration, its comment, and what it costs.

use std::ops::Range;
use std::path::Path;

use retrocc_backend::Usage;
use retrocc_frontend::index::Kind;

use super::figures::Size;
use super::names::{FileNames, Meaning, Symbol};
use super::text::{File, Location, file};
use super::tokens::{Class, Token};
use super::workspace::Workspace;
use crate::built_in;

/// The most lines that are shown of a declaration, and of a comment.
const MOST_LINES: usize = 24;
/// The most bytes that are shown of a line, on either side of a name.
const WIDEST: usize = 200;

pub struct Hover {
    pub place: Location,
    /// Text from a source, and its language.
    pub code: String,
    pub language: &'static str,
    pub remarks: Vec<String>,
    /// There is one for a method.
    pub measure: Option<Measure>,
}

impl Hover {
    pub fn awaits_build(&self) -> bool {
        matches!(self.measure, Some(Measure::Awaited))
    }
}

/// What a build tells of a method.
pub enum Measure {
    /// The build of this text is not finished.
    Awaited,
    HasErrors,
    /// The file is an object that no program uses.
    NoProgram,
    Known {
        program: File,
        target: String,
        size: Option<Size>,
        usage: Vec<Usage>,
    },
}

/// The heading of a method, all of a type, or the line of anything else.
pub fn declaration(file: &FileNames, symbol: &Symbol) -> Range<usize> {
    let text = &file.text;
    let parameters = file.inside(symbol).filter(|inner| inner.kind == Kind::Parameter);
    let last = match symbol.kind {
        Kind::Type | Kind::Macro => symbol.extent.end.saturating_sub(1).max(symbol.range.start),
        Kind::Function => parameters.last().unwrap_or(symbol).range.start,
        _ => symbol.range.start,
    };
    let start = text.line_around(symbol.range.start).start;
    let start = start.max(symbol.range.start.saturating_sub(WIDEST));
    let before =
        file.tokens_before(text.line_around(last).end.min(last.max(symbol.range.end) + WIDEST));
    let tokens = &before[before.partition_point(|token| token.range.start < start)..];
    let is_body = |token: &Token| {
        symbol.kind == Kind::Function && token.range.start > last && file.written(token) == "{"
    };
    let mut code =
        tokens.iter().take_while(|it| !is_body(it)).filter(|it| it.class != Class::Comment);
    let first = code.next().map_or(symbol.range.clone(), |token| token.range.clone());
    first.start..code.last().map_or(first.end, |token| token.range.end)
}

/// The comments that follow each other from `start` on, with no empty line or code between.
fn comments_after(file: &FileNames, start: usize) -> Range<usize> {
    let mut end = start;
    for token in &file.tokens()[file.tokens_before(start).len()..] {
        let gap = file.text.slice(&(end..token.range.start));
        if token.class != Class::Comment || gap.matches('\n').count() > 1 {
            break;
        }
        end = token.range.end;
    }
    start..end
}

/// The comments that stand on lines of their own, right above `end`.
fn comments_before(file: &FileNames, end: usize) -> Range<usize> {
    let (text, mut start, mut next) = (&file.text, end, end);
    for token in file.tokens_before(end).iter().rev() {
        let gap = text.slice(&(token.range.end..next));
        if token.class != Class::Comment || gap.matches('\n').count() > 1 {
            break;
        }
        next = token.range.start;
        // One that follows code belongs to that.
        if text.slice(&(text.line_around(next).start..next)).trim().is_empty() {
            start = next;
        }
    }
    start..end
}

fn shortened(text: &str) -> Vec<&str> {
    let mut lines: Vec<&str> = text.trim().lines().map(str::trim_end).collect();
    if lines.len() > MOST_LINES {
        lines.truncate(MOST_LINES);
        lines.push("…");
    }
    lines
}

/// The declaration with the comments above and beside it. A method whose body has no brackets
/// may have its comment below its heading.
pub fn commented(file: &FileNames, symbol: &Symbol) -> String {
    let (text, heading) = (&file.text, declaration(file, symbol));
    let mut after = comments_after(file, heading.end);
    if symbol.kind != Kind::Function {
        after.end = after.end.min(text.line_around(heading.end).end);
    } else if after.is_empty() {
        // An empty line may stand between the two.
        let next = file.tokens().get(file.tokens_before(heading.end).len());
        if let Some(next) = next.filter(|next| next.range.end <= symbol.extent.end) {
            after.end = comments_after(file, next.range.start).end;
        }
    }
    let is_local = matches!(symbol.kind, Kind::Parameter);
    let above = if is_local { 0..0 } else { comments_before(file, heading.start) };
    let mut lines = shortened(text.slice(&above));
    lines.iter_mut().for_each(|line| *line = line.trim_start());
    lines.extend(shortened(text.slice(&(heading.start..after.end))));
    lines.join("\n")
}

fn built_in_remark(kind: Kind) -> &'static str {
    match kind {
        Kind::Function => "A built-in function.",
        Kind::Constant => "A built-in constant.",
        Kind::Variable => "A register or a built-in variable.",
        Kind::Macro => "A macro of the target or of the settings.",
        _ => "Built in.",
    }
}

impl Workspace<'_> {
    pub fn hover(&mut self, path: &Path, cursor: usize) -> Option<Hover> {
        if let Some(table) = self.table(path) {
            return table.hover(cursor);
        }
        let (mut hover, method) = self.view(path, |view| {
            let (range, meaning) = view.name_at(cursor)?;
            let (place, language) = (view.file.text.at(range), view.file.language.name);
            let code = place.written().to_owned();
            let mut hover = Hover { place, code, language, remarks: Vec::new(), measure: None };
            match &meaning {
                Meaning::BuiltIn(kind) => hover.remarks.push(built_in_remark(*kind).to_owned()),
                Meaning::File(path) => {
                    let object = view.names.files.get(path)?;
                    let comment = shortened(object.text.slice(&comments_after(object, 0)));
                    (hover.code, hover.language) = (comment.join("\n"), object.language.name);
                    hover.remarks.push(path.display().to_string());
                }
                Meaning::Definition(..) => {
                    let (home, symbol) = view.names.symbol(&meaning)?;
                    (hover.code, hover.language) = (commented(home, symbol), home.language.name);
                    return Some((hover, (symbol.kind == Kind::Function).then_some(meaning)));
                }
            }
            Some((hover, None))
        })?;
        if let Some(method) = method.filter(|_| !path.starts_with(built_in::FOLDER)) {
            hover.measure = self.measure(path, &method);
        }
        Some(hover)
    }

    fn measure(&mut self, path: &Path, method: &Meaning) -> Option<Measure> {
        if self.study_of(path)?.analysis.has_errors() {
            return Some(Measure::HasErrors);
        }
        let program = self.program_of(&file(path));
        let Some(built) = self.builds().find(|built| built.program == program) else {
            return Some(Measure::Awaited);
        };
        Some(match &built.figures {
            Some(figures) => Measure::Known {
                program,
                target: figures.target.clone(),
                size: figures.size(method),
                usage: figures.usage.clone(),
            },
            None if built.problems.iter().any(|problem| problem.is_error) => Measure::HasErrors,
            None => Measure::NoProgram,
        })
    }
}
