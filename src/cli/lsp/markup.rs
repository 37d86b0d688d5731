//! Words a hover, as Markdown or as plain text. Nothing from a source can become markup.

use lsp_types::{MarkupContent, MarkupKind};

use crate::cli::terminal::{self, grouped};
use crate::editor::{Hover, Measure, Size};
use crate::paths::file_name;

fn size_in_words(size: Size, target: &str) -> String {
    let unit = if size.bytes == 1 { "byte" } else { "bytes" };
    let bytes = format!("{} {unit} on {target}", grouped(size.bytes));
    match size {
        Size { bytes: 0, is_unused: true, .. } => {
            format!("Unused, so it takes no bytes on {target}.")
        }
        Size { bytes: 0, .. } => format!("No bytes on {target}: it is unused or optimized away."),
        Size { is_unused: true, .. } => format!("{bytes}, though it is unused."),
        Size { is_inlined: true, .. } => {
            format!("{bytes}, counting each place where it is inlined.")
        }
        _ => format!("{bytes}."),
    }
}

fn measure_in_words(measure: &Measure) -> Vec<String> {
    let Measure::Known { program, target, size, usage } = measure else {
        let why = match measure {
            Measure::HasErrors => "the program has errors",
            Measure::NoProgram => "no program uses this object",
            _ => "the build is not finished",
        };
        return vec![format!("No size yet: {why}.")];
    };
    let mut lines: Vec<String> = size.iter().map(|&size| size_in_words(size, target)).collect();
    if !usage.is_empty() {
        lines.push(format!("{} takes {}.", file_name(program), terminal::usage_in_words(usage)));
    }
    lines
}

/// Keeps names in backquotes as code, since the compiler's own words have them.
fn escaped(line: &str) -> String {
    let line = line.replace(char::is_control, " ");
    let is_paired = line.matches('`').count().is_multiple_of(2) && !line.contains("``");
    let (mut out, mut is_code) = (String::new(), false);
    for character in line.chars() {
        if character == '`' && is_paired {
            is_code = !is_code;
        } else if !is_code && "\\`*_[]<>#|~&$".contains(character) {
            out.push('\\');
        }
        out.push(character);
    }
    out
}

pub fn of_hover(hover: &Hover, is_markdown: bool) -> MarkupContent {
    let mut paragraphs = hover.remarks.clone();
    paragraphs.extend(hover.measure.iter().flat_map(measure_in_words));
    let mut code = hover.code.clone();
    if is_markdown {
        paragraphs.iter_mut().for_each(|paragraph| *paragraph = escaped(paragraph));
        let longest = code.split(|it| it != '`').map(str::len).max().unwrap_or(0);
        let fence = "`".repeat(longest.max(2) + 1);
        code = format!("{fence}{}\n{code}\n{fence}", hover.language);
    }
    if !hover.code.is_empty() {
        paragraphs.insert(0, code);
    }
    let kind = if is_markdown { MarkupKind::Markdown } else { MarkupKind::PlainText };
    MarkupContent { kind, value: paragraphs.join("\n\n") }
}
