//! Gets the names of a program with errors out of front ends that stop at the first one.
//!
//! It blanks what seems to be in the way, or closes what is open, and compiles again. No repair
//! moves an offset, so whatever each try finds holds for the real text too.

use std::ops::Range;
use std::sync::Arc;

use super::analysis::Analysis;
use super::names::{FileNames, Names};
use super::snapshot::Snapshot;
use super::text::{Location, Text};
use super::tokens::{Class, Token};

/// The most compilations for one text, and the most bytes of it that they take together.
const MOST_TRIES: usize = 16;
const MOST_BYTES: usize = 2 << 20;
/// The most when less than one word in a hundred is missing.
const FEW_TRIES: usize = 2;

/// How far past brackets of other kinds a closing one looks for its partner.
const MOST_SKIPPED: usize = 16;
const BRACKETS: [(&str, &str); 3] = [("{", "}"), ("(", ")"), ("[", "]")];

/// `earlier` is what is left of the names before the last edit. It fills the gaps that remain.
pub fn recovered(snapshot: &Snapshot<'_>, first: &Analysis, earlier: &Names) -> Names {
    let mut repairer = Repairer {
        real: snapshot,
        first,
        earlier,
        names: first.names.clone(),
        tries_left: MOST_TRIES.min(MOST_BYTES / (first.top.content.len() + 1)),
    };
    let mut latest = repairer.improve(snapshot, first);
    while let Some((snapshot, analysis)) = latest {
        latest = repairer.improve(&snapshot, &analysis);
    }
    repairer.names.merge(earlier);
    repairer.names
}

struct Repairer<'a, 's> {
    real: &'a Snapshot<'s>,
    first: &'a Analysis,
    earlier: &'a Names,
    /// All that has been found so far.
    names: Names,
    tries_left: usize,
}

fn errors(analysis: &Analysis) -> impl Iterator<Item = &Location> {
    analysis.problems.iter().filter(|problem| problem.is_error).map(|problem| &problem.place)
}

impl<'s> Repairer<'_, 's> {
    /// Takes the best repair of the first error, unless there is no need to go on.
    fn improve(&mut self, now: &Snapshot<'s>, last: &Analysis) -> Option<(Snapshot<'s>, Analysis)> {
        let error = errors(last).next()?;
        let file = last.names.files.get(&error.text.file)?;
        // A front end that reads past its errors leaves little to find, but for a broken object.
        if errors(last).all(|error| error.text.file == self.first.top.file) {
            match self.unread_words() {
                (0, _) => return None,
                (unread, all) if unread * 100 < all => {
                    self.tries_left = self.tries_left.min(FEW_TRIES)
                }
                _ => {}
            }
        }
        let mut best: Option<(usize, Snapshot<'s>, Analysis)> = None;
        let (mild, drastic) = repairs(file, last, error);
        for (index, repaired) in mild.iter().chain([&drastic]).enumerate() {
            let has_moved_on = best.as_ref().is_some_and(|(reach, ..)| *reach > error.range.end);
            if index == mild.len() && has_moved_on {
                break;
            }
            self.tries_left = self.tries_left.checked_sub(1)?;
            let snapshot = now.with(&error.text.file, repaired);
            let top = snapshot.text(&self.first.top.file)?;
            let analysis = Analysis::for_names(&snapshot, &top, self.first.role);
            let has_found_more = self.learn(&analysis.names);
            let is_in_file = |next: &&Location| next.text.file == error.text.file;
            let reach = errors(&analysis).find(is_in_file).map_or(usize::MAX, |it| it.range.start);
            let line = |offset: usize| error.text.line_at(offset);
            // An error in the brackets that were added at the end is no step forward.
            let is_past =
                line(reach) > line(error.range.start) + 2 && reach < error.text.content.len();
            if has_found_more || reach == usize::MAX || is_past {
                return Some((snapshot, analysis));
            }
            if best.as_ref().is_none_or(|(furthest, ..)| reach > *furthest) {
                best = Some((reach, snapshot, analysis));
            }
        }
        best.map(|(_, snapshot, analysis)| (snapshot, analysis))
    }

    /// How many of the top file's words no front end has recorded yet, and how many it has.
    fn unread_words(&self) -> (usize, usize) {
        let Some(file) = self.names.files.get(&self.first.top.file) else { return (0, 0) };
        let earlier = self.earlier.files.get(&self.first.top.file);
        let (mut unread, mut all) = (0, 0);
        for token in file.tokens().iter().filter(|token| token.class == Class::Word) {
            let word = file.written(token);
            if !file.language.is_keyword(word) && file.language.built_in(word).is_none() {
                let mut known = [file].into_iter().chain(earlier);
                unread += usize::from(known.all(|it| it.recorded(token.range.start).is_none()));
                all += 1;
            }
        }
        (unread, all)
    }

    /// Adds the names of a repaired text. Gives whether any was new.
    fn learn(&mut self, found: &Names) -> bool {
        let known = self.names.count();
        let mut found = found.clone();
        for (path, file) in &mut found.files {
            if let Some(real) = self.real.text(path).filter(|real| *real != file.text) {
                let mut own = FileNames::new(real, Arc::clone(&file.language));
                (own.symbols, own.uses) = (file.symbols.clone(), file.uses.clone());
                *file = own;
            }
        }
        self.names.merge(&found);
        self.names.count() > known
    }
}

/// Texts that may get past `error`, the likeliest first, and one that gives up a whole method.
fn repairs(file: &FileNames, last: &Analysis, error: &Location) -> (Vec<String>, String) {
    let text = &file.text;
    let in_file = errors(last).filter(|other| other.text.file == text.file);
    let lines: Vec<Range<usize>> = in_file.map(|it| text.line_around(it.range.start)).collect();
    let line_before = |offset: usize| {
        let code = file.tokens_before(offset).iter().rfind(|it| it.class != Class::Comment);
        code.map_or(0..0, |token| text.line_around(token.range.start))
    };
    // A text that breaks off is blamed on the brace that it leaves open.
    let is_cut = unclosed(&text.content, file.tokens()).iter().any(|it| it.range == error.range);
    let stop = if is_cut { text.content.len() } else { text.line_around(error.range.start).start };
    let previous = [line_before(stop), line_before(line_before(stop).start)];
    let (unfinished, blamed) = (unfinished_lines(file), if is_cut { &[][..] } else { &lines });

    let mut all = vec![
        blanked(file, &unfinished, true),
        blanked(file, &unfinished, false),
        blanked(file, blamed, true),
        blanked(file, &previous[..1], true),
        // The line before may be a loop's head, which cannot be left without its statement.
        blanked(file, &previous, true),
        blanked(file, &lines, false),
    ];
    // What is still open at the end would spoil every one of those.
    let whole = all.iter().map(|repaired| closed(file, repaired));
    all = whole.chain([blanked(file, &lines, false)]).collect();
    let mut distinct: Vec<String> = Vec::new();
    for repaired in all {
        if repaired != text.content && !distinct.contains(&repaired) {
            distinct.push(repaired);
        }
    }
    (distinct, closed(file, &blanked(file, &[paragraph(text, error.range.start)], false)))
}

/// The lines that end where a member's name should follow, or leave a quote or parenthesis open.
fn unfinished_lines(file: &FileNames) -> Vec<Range<usize>> {
    let (tokens, syntax) = (file.tokens(), &file.language.syntax);
    let mut unfinished = unclosed(&file.text.content, tokens);
    unfinished.retain(|token| file.written(token) != "{");
    for (index, token) in tokens.iter().enumerate() {
        let (written, line) = (file.written(token), file.text.line_around(token.range.start));
        let next = tokens.get(index + 1).filter(|next| next.class != Class::Comment);
        let is_last = next.is_none_or(|next| next.range.start > line.end);
        let is_open_quote = token.class == Class::Quoted
            && written.chars().next() != written.chars().skip(1).last();
        if is_open_quote || is_last && syntax.member_marks.contains(&written) {
            unfinished.push(token);
        }
    }
    unfinished.iter().map(|token| file.text.line_around(token.range.start)).collect()
}

/// The opening brackets that nothing closes, in the order of the text.
fn unclosed<'t>(text: &str, tokens: &'t [Token]) -> Vec<&'t Token> {
    let (mut open, mut abandoned): (Vec<&Token>, Vec<&Token>) = Default::default();
    for token in tokens.iter().filter(|token| token.class == Class::Mark) {
        let written = &text[token.range.clone()];
        if closer_of(written).is_some() {
            open.push(token);
        } else if BRACKETS.iter().any(|&(_, closer)| closer == written) {
            let fits = |opener: &&Token| closer_of(&text[opener.range.clone()]) == Some(written);
            if let Some(skipped) = open.iter().rev().take(MOST_SKIPPED).position(fits) {
                abandoned.extend(open.drain(open.len() - skipped - 1..).skip(1));
            }
        }
    }
    abandoned.extend(open);
    abandoned.sort_by_key(|token| token.range.start);
    abandoned
}

fn closer_of(opener: &str) -> Option<&'static str> {
    BRACKETS.iter().find(|&&(known, _)| known == opener).map(|&(_, closer)| closer)
}

/// The lines from one that is not indented to the next such, which is a method in most layouts.
fn paragraph(text: &Text, offset: usize) -> Range<usize> {
    let opens = |line: usize| text.slice(&text.line(line)).starts_with(char::is_alphabetic);
    let (line, last) = (text.line_at(offset), text.line_at(text.content.len()));
    let first = (0..=line).rfind(|&line| opens(line)).unwrap_or(0);
    let next = (line + 1..=last).find(|&line| opens(line)).unwrap_or(last + 1);
    text.line(first).start..text.line(next).start
}

/// The text with blanks for the code in `stretches`.
fn blanked(file: &FileNames, stretches: &[Range<usize>], keeps_braces: bool) -> String {
    let mut text = file.text.content.clone();
    let mut stretches = stretches.to_vec();
    stretches.sort_by_key(|stretch| stretch.start);
    for token in file.tokens() {
        let passed = stretches.partition_point(|stretch| stretch.start <= token.range.start);
        let is_inside = stretches[..passed].last().is_some_and(|it| token.range.start < it.end);
        let is_kept = token.class == Class::Comment
            || keeps_braces && matches!(file.written(token), "{" | "}");
        if is_inside && !is_kept {
            text.replace_range(token.range.clone(), &" ".repeat(token.range.len()));
        }
    }
    text
}

/// The text with a closing bracket at its end for each that is left open.
fn closed(file: &FileNames, text: &str) -> String {
    let tokens = file.language.tokens(text);
    let open = unclosed(text, &tokens).into_iter().rev();
    let closers = open.filter_map(|token| closer_of(&text[token.range.clone()]));
    closers.fold(text.to_owned(), |text, closer| text + "\n" + closer)
}
