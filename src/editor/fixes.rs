//! Turns a diagnostic's help into an edit, where the help says just what to write.
//!
//! Help is prose, so an edit is only a reading of it. Each is tried first, and is offered only if
//! the problem goes and its line gets no new one.

use std::ops::Range;
use std::path::Path;

use retrocc_source::closest;

use super::analysis::Analysis;
use super::problems::Problem;
use super::tables::TableFile;
use super::text::Edit;
use super::workspace::Workspace;

/// The most problems whose fixes are tried for one request.
const MOST_PROBLEMS: usize = 8;

/// What may stand before and after the quoted code, in help that gives a replacement.
const OPENINGS: [&str; 10] = [
    "write ",
    "write just ",
    "call it as ",
    "assign with ",
    "to compare, write ",
    "declare a variable with ",
    "put a blank between them: ",
    "its constant is written ",
    "to call the method, write ",
    "\"not equal\" is written ",
];
const CLOSINGS: [&str; 6] = [
    "",
    " instead",
    " without brackets",
    " to jump to it",
    " for \"not equal\"",
    ", and compare with `==`",
];

pub struct Fix {
    pub title: String,
    pub edit: Edit,
}

/// The text before, in and after the first backquotes.
fn quoted(text: &str) -> Option<(&str, &str, &str)> {
    let (before, rest) = text.split_once('`')?;
    let (code, after) = rest.split_once('`')?;
    Some((before, code, after))
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The part of the problem's place that `meant` is a better spelling of.
fn misspelt(problem: &Problem, meant: &str) -> Option<Range<usize>> {
    let (written, start) = (problem.place.written(), problem.place.range.start);
    let mut parts =
        [written.trim_matches(['"', '\''])].into_iter().chain(written.split(|it| !is_in_word(it)));
    let part = parts.find(|part| closest(part, [meant]).is_some())?;
    let offset = start + written.find(part)?;
    Some(offset..offset + part.len())
}

/// What `code` may be meant to replace: the problem's place, the one operator in that, or the place
/// with the rest of its operator, its brackets, its object or its member.
fn stretches(problem: &Problem, code: &str) -> Vec<Range<usize>> {
    let (text, Range { start, end }) = (&problem.place.text, problem.place.range.clone());
    let (before, after) = (text.slice(&(0..start)), text.slice(&(end..usize::MAX)));
    let is_operator = |character: char| "!&|=<>".contains(character);
    let mut all = Vec::new();
    if problem.place.written().chars().all(is_operator) {
        let rest = after.len() - after.trim_start_matches(is_operator).len();
        all.push(before.trim_end_matches(is_operator).len()..end + rest);
    }
    let written = problem.place.written();
    if code.chars().all(|it| is_operator(it) || it == ':')
        && let (Some(first), Some(last)) = (written.find(is_operator), written.rfind(is_operator))
        && written[first..last].chars().all(is_operator)
    {
        all.push(start + first..start + last + 1);
    }
    for (right, wrong) in [("->", "."), (".", "->")] {
        if let Some(member) = code.strip_prefix(right) {
            let from = before.strip_suffix(wrong).map_or(start, str::len);
            let (wrong, line) = (format!("{wrong}{member}"), text.line_around(end));
            let found = text.slice(&(from..line.end)).find(&wrong).map(|offset| from + offset);
            return found.map(|start| start..start + wrong.len()).into_iter().collect();
        }
    }
    all.push(start..end);
    if before.ends_with('[') && after.starts_with(']') {
        all.push(start - 1..end + 1);
    }
    if let Some((object, _)) = code.split_once('#')
        && let Some(rest) = before.strip_suffix(&format!("{object}."))
    {
        all.push(rest.len()..end);
    }
    all
}

/// The readings of one line of help: a stretch, and its new text.
fn readings(problem: &Problem, help: &str) -> Vec<(Range<usize>, String)> {
    let (text, place) = (&problem.place.text, problem.place.range.clone());
    match quoted(help) {
        None if help == "write a plain space instead" => vec![(place, " ".to_owned())],
        None if help == "delete it" || help.starts_with("delete it;") => {
            vec![(place, String::new())]
        }
        None if help.ends_with(": delete the parentheses") => {
            let is_empty = text.slice(&(place.end..usize::MAX)).starts_with("()");
            is_empty.then(|| (place.end..place.end + 2, String::new())).into_iter().collect()
        }
        Some(("delete ", code, "")) => {
            let found = problem.place.written().rfind(code).map(|offset| place.start + offset);
            found.map(|start| (start..start + code.len(), String::new())).into_iter().collect()
        }
        Some(("remove the ", code, " before it")) => {
            let kept = text.slice(&(0..place.start)).trim_end().strip_suffix(code).map(str::len);
            kept.map(|start| (start..start + code.len(), String::new())).into_iter().collect()
        }
        Some((before, code, after)) if OPENINGS.contains(&before) && CLOSINGS.contains(&after) => {
            let apart = |range: Range<usize>| {
                // A word in place of an operator must not run into its neighbours.
                let left = text.slice(&(0..range.start)).ends_with(is_in_word);
                let right = text.slice(&(range.end..usize::MAX)).starts_with(is_in_word);
                let left = if left && code.starts_with(is_in_word) { " " } else { "" };
                let right = if right && code.ends_with(is_in_word) { " " } else { "" };
                (range, format!("{left}{code}{right}"))
            };
            stretches(problem, code).into_iter().map(apart).collect()
        }
        _ => Vec::new(),
    }
}

/// The sign that a message such as "a `;` is missing after this" asks for.
fn missing_sign(message: &str) -> Option<&str> {
    let (before, sign, after) = quoted(message)?;
    (before == "a " && after.starts_with(" is missing after ")).then_some(sign)
}

fn sentence(help: &str) -> String {
    let mut characters = help.chars();
    characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect()
}

impl Workspace<'_> {
    /// The fixes for each of the `problems` that `path` has, by its position among them.
    pub fn fixes(&mut self, path: &Path, problems: &[Problem]) -> Vec<(usize, Fix)> {
        let mut all = Vec::new();
        for (index, problem) in problems.iter().enumerate().take(MOST_PROBLEMS) {
            all.extend(self.fixes_of(path, problem).into_iter().map(|fix| (index, fix)));
        }
        all
    }

    fn fixes_of(&mut self, path: &Path, problem: &Problem) -> Vec<Fix> {
        let edit = |(range, new)| Edit { place: problem.place.text.at(range), new };
        let mut fixes = Vec::new();
        if let Some(sign) = missing_sign(&problem.message) {
            let end = problem.place.range.end;
            let edit = edit((end..end, sign.to_owned()));
            fixes.push(Fix { title: format!("Insert `{sign}`"), edit });
        }
        for help in problem.notes.iter().filter_map(|note| note.strip_prefix("help: ")) {
            if let Some(("did you mean ", meant, "?")) = quoted(help) {
                let edit = misspelt(problem, meant).map(|range| edit((range, meant.to_owned())));
                fixes.extend(edit.map(|edit| Fix { title: format!("Change to `{meant}`"), edit }));
            } else {
                let mut edits = readings(problem, help).into_iter().map(edit);
                let edit = edits.find(|edit| self.mends(path, problem, edit));
                fixes.extend(edit.map(|edit| Fix { title: sentence(help), edit }));
            }
        }
        fixes
    }

    fn mends(&mut self, path: &Path, problem: &Problem, edit: &Edit) -> bool {
        let text = &edit.place.text;
        let mut content = text.content.clone();
        content.replace_range(edit.place.range.clone(), &edit.new);
        let edited = self.snapshot.with(path, &content);
        let after = match self.study_of(path) {
            Some(study) => edited
                .text(&study.analysis.top.file)
                .map(|top| Analysis::of(&edited, &top, study.analysis.role).problems),
            None => {
                edited.text(path).and_then(|it| TableFile::of(&edited, it)).map(|it| it.problems())
            }
        };
        let line = text.line_at(problem.place.range.start);
        let is_on_line = |other: &&Problem| {
            *other.place.text.file == *path
                && other.place.text.line_at(other.place.range.start) == line
        };
        let before = self.problems(path);
        let count = |problems: &[Problem], message: &str| {
            problems.iter().filter(is_on_line).filter(|it| it.message == message).count()
        };
        after.is_some_and(|after| {
            // Of a pair of curly quotes, mending the first brings the second to light.
            let is_known = |left: &Problem| {
                !left.is_error
                    || count(&before, &left.message) > 0
                    || !problem.place.written().is_ascii()
            };
            count(&after, &problem.message) < count(&before, &problem.message).max(1)
                && after.iter().filter(is_on_line).all(is_known)
        })
    }
}
