//! The target's text, with what each line became.

use std::collections::BTreeMap;
use std::fmt::Write;

use retrocc_machine::Step;
use retrocc_source::{FileId, Span};

use crate::Build;
use crate::family::{Image, Placement};

/// The most bytes of one line that a listing shows.
const SHOWN_BYTES: usize = 6;

/// One file of the target's text.
pub struct Pane<'a> {
    pub name: String,
    pub lines: Vec<PaneLine<'a>>,
}

pub struct PaneLine<'a> {
    pub text: &'a str,
    /// The source that it was made for.
    pub span: Span,
    pub placements: Vec<&'a Placement>,
}

/// The files that went into the image: the generated ones, and any that went in as people wrote them.
pub fn panes(build: &Build) -> Vec<Pane<'_>> {
    let mut placed: BTreeMap<(FileId, usize), Vec<&Placement>> = BTreeMap::new();
    for placement in build.image.iter().flat_map(|image| &image.placements) {
        if let Some((number, _)) = build.sources.line_of(placement.text) {
            placed.entry((placement.text.file, number)).or_default().push(placement);
        }
    }
    let mut files: Vec<FileId> = placed.keys().map(|&(file, _)| file).collect();
    files.dedup();
    let pane = |id: FileId| {
        let file = &build.sources[id];
        let generated = build.files().iter().find(|generated| {
            file.path() == generated.name.as_str()
                && !build.inputs.iter().any(|input| input == file.path())
        });
        let line = |(index, text)| {
            let placements = placed.remove(&(id, index + 1)).unwrap_or_default();
            let origin =
                generated.and_then(|generated| Some(generated.lines.get::<usize>(index)?.span));
            PaneLine {
                text,
                span: origin.or(placements.first().map(|first| first.source)).unwrap_or(Span::NONE),
                placements,
            }
        };
        Pane {
            name: file.path().display().to_string(),
            lines: file.text().lines().enumerate().map(line).collect(),
        }
    };
    files.into_iter().map(pane).collect()
}

/// Addresses, encodings and cycles beside the target's text, with the source lines among it.
pub fn listing(build: &Build, image: &Image) -> String {
    let mut out = String::new();
    for pane in panes(build) {
        let has_cog = pane
            .lines
            .iter()
            .flat_map(|line| &line.placements)
            .any(|placement| placement.cog_address.is_some());
        let mut row = |[address, cog, bytes, cycles, text]: [&str; 5]| {
            let cog = if has_cog { format!("{cog:<5}") } else { String::new() };
            let _ = writeln!(
                out,
                "{}",
                format!("{address:<8}{cog}{bytes:<21}{cycles:<7}{text}").trim_end()
            );
        };
        row(["address", "cog", "bytes", "cycles", &pane.name]);
        let mut shown: Option<(usize, &str)> = None;
        for line in &pane.lines {
            if let Some((number, text)) = build.sources.line_of(line.span) {
                // Most back ends show the source line themselves.
                let shows_itself = line.text.contains(&format!("{number}: ")) || line.text == text;
                if shown != Some((number, text)) && !shows_itself {
                    row(["", "", "", "", &format!("| {number}: {}", text.trim())]);
                }
                shown = Some((number, text));
            }
            let Some(first) = line.placements.first() else {
                row(["", "", "", "", line.text]);
                continue;
            };
            let size: usize = line.placements.iter().map(|placement| placement.size as usize).sum();
            let bytes = image
                .bytes()
                .unwrap_or_default()
                .iter()
                .skip(first.address as usize)
                .take(size.min(SHOWN_BYTES));
            let mut bytes: String = bytes.map(|byte| format!("{byte:02x} ")).collect();
            if size > SHOWN_BYTES {
                bytes += "..";
            }
            let cog = first.cog_address.map_or(String::new(), |cog| format!("{cog:03x}"));
            let cycles = build.chip.cycles(image, first, line.text).unwrap_or_default();
            row([&format!("{:04x}", first.address), &cog, &bytes, cycles, line.text]);
        }
        out.push('\n');
    }
    out
}

/// The number of the line that a span starts in, and its text without the gaps.
fn tight_line(build: &Build, span: Span) -> Option<(usize, String)> {
    let (number, text) = build.sources.line_of(span)?;
    Some((number, text.split_whitespace().collect::<Vec<&str>>().join(" ")))
}

/// The line of text that the instruction at an address was made from, or else its disassembly.
pub fn instruction_text(build: &Build, address: u32) -> String {
    let Some(image) = &build.image else { return String::new() };
    let written =
        image.placement_at(address).and_then(|placement| tight_line(build, placement.text));
    let text = written.map(|(_, text)| text).or_else(|| build.chip.disassemble(image, address));
    text.unwrap_or_default().replace(char::is_control, " ")
}

/// An instruction that has run: when, where, its text, and its source.
pub fn trace_line(build: &Build, step: Step) -> String {
    let (text, span) = (instruction_text(build, step.address), build.span_at(step.address));
    let source = tight_line(build, span).map(|(number, text)| {
        format!("{}:{number}: {text}", build.sources[span.file].path().display())
    });
    let line = format!(
        "{:>10}  {}  {:04x}  {text:<32}  {}",
        step.start,
        step.core,
        step.address,
        source.unwrap_or_default()
    );
    line.trim_end().replace(char::is_control, " ")
}
