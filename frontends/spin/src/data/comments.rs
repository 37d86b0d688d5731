//! Finds the author's comments around a line of `DAT`, which the parser has dropped.

use retrocc_source::{Sources, Span};

/// The comments after a line, as far as they start on it.
pub fn after(line: Span, sources: &Sources) -> Vec<String> {
    let text = sources.get(line.file).map_or("", |file| file.text());
    let mut rest = text.get(line.end as usize..).unwrap_or_default();
    take_from_line(&mut rest)
}

/// The comments that stand on lines of their own above a line, with `None` for a blank line. They
/// go back to the `previous` line of `DAT`, or to the start of the block.
pub fn above(line: Span, previous: Span, sources: &Sources) -> Vec<Option<String>> {
    let text = sources.get(line.file).map_or("", |file| file.text());
    let start = if previous.file == line.file { previous.end } else { 0 };
    let mut gap = text.get(start as usize..line.start as usize).unwrap_or_default();
    if start > 0 {
        take_from_line(&mut gap);
        if let Some(comments) = only_comments(gap.strip_prefix('\n').unwrap_or(gap)) {
            return comments;
        }
    }
    let line_starts = gap.rmatch_indices('\n').map(|(at, _)| at + 1).chain([0]);
    let is_keyword =
        |at: &usize| gap.get(*at..at + 3).is_some_and(|it| it.eq_ignore_ascii_case("dat"));
    line_starts.filter(is_keyword).find_map(|at| only_comments(&gap[at + 3..])).unwrap_or_default()
}

/// `None` if the text holds anything else.
fn only_comments(mut text: &str) -> Option<Vec<Option<String>>> {
    let mut lines = Vec::new();
    loop {
        let comments = take_from_line(&mut text);
        if comments.is_empty() && !text.is_empty() {
            lines.push(None);
        }
        lines.extend(comments.into_iter().map(Some));
        if text.is_empty() {
            lines.dedup_by(|next, last| next.is_none() && last.is_none());
            return Some(lines);
        }
        text = text.strip_prefix('\n')?;
    }
}

/// Moves past spaces and comments, up to the end of the line at most. Gives the comments' lines.
fn take_from_line(text: &mut &str) -> Vec<String> {
    let mut lines = Vec::new();
    loop {
        *text = text.trim_start_matches([' ', '\t']);
        let (length, marks) = if text.starts_with('\'') {
            (text.find('\n'), &['\''][..])
        } else if text.starts_with('{') {
            (length_in_braces(text), &['{', '}'][..])
        } else {
            return lines;
        };
        let (comment, rest) = text.split_at(length.unwrap_or(text.len()));
        let comment = comment.trim_start_matches(marks);
        let comment = if marks.contains(&'}') { comment.trim_end_matches('}') } else { comment };
        // A backslash at the end would join the next line to the comment, under a C preprocessor.
        let trimmed = |line: &str| line.trim_end_matches(['\\', ' ', '\t']).to_owned();
        lines.extend(comment.trim_matches('\n').split('\n').map(trimmed));
        *text = rest;
    }
}

/// Comments in single braces nest; those in double braces do not.
fn length_in_braces(text: &str) -> Option<usize> {
    if text.starts_with("{{") {
        return Some(text.find("}}")? + 2);
    }
    let mut depth = 0;
    for (at, byte) in text.bytes().enumerate() {
        depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        if depth == 0 {
            return Some(at + 1);
        }
    }
    None
}
