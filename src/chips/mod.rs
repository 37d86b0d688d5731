//! From a back end's text to something that runs, for each kind of chip.

mod avr;
pub mod interpreter;
mod propeller;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use retrocc_backend::{Output, Piece, Usage};
use retrocc_frontend::Compilation;
use retrocc_machine::{Machine, Setup};
use retrocc_source::{Diagnostic, FileId, Files, Span};
use retrocc_targets::{Chip, Target};

use crate::compiler::extension;
use crate::{Build, Compiler, Failure, Options};

/// A program as its chip holds it.
pub struct Image {
    pub content: Box<dyn Content>,
    pub code_bytes: u32,
    pub data_bytes: u32,
    pub usage: Vec<Usage>,
    /// The addresses of the top file's symbols.
    pub symbols: BTreeMap<String, u32>,
    /// What stands at each address, in ascending order.
    pub placements: Vec<Placement>,
}

/// The bytes that one line of the target's text became.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    pub address: u32,
    pub size: u32,
    /// For PASM, where it runs.
    pub cog_address: Option<u32>,
    /// The line of the target's text.
    pub text: Span,
    /// The source that it was made for.
    pub span: Span,
}

/// A file that a loader takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImageFile {
    /// The chip's usual one.
    Plain,
    /// The whole of a Propeller's EEPROM.
    Eeprom,
}

/// What differs from chip to chip.
pub trait Content: Send + Sync {
    /// The chip just after reset.
    fn machine(&self, setup: &Setup) -> Box<dyn Machine + '_>;

    /// The bytes of its memory, from address 0.
    fn bytes(&self) -> Option<&[u8]>;

    /// The cycles that the instruction at a place takes, if it is one whose time is fixed by its kind.
    fn cycles(&self, placement: &Placement) -> Option<&'static str>;

    /// The extension and the content of a file for a loader, if the chip has that kind.
    fn file(&self, kind: ImageFile) -> Option<(&'static str, Vec<u8>)>;
}

impl Image {
    pub fn address_of(&self, piece: &Piece) -> Option<u32> {
        address_of(&self.symbols, piece)
    }

    pub fn placement_at(&self, address: u32) -> Option<&Placement> {
        let index = self
            .placements
            .partition_point(|placement| placement.address + placement.size <= address);
        self.placements.get(index).filter(|placement| placement.address <= address)
    }
}

/// The span of each line of a file.
fn line_spans(compilation: &Compilation, file: FileId) -> impl Iterator<Item = Span> {
    compilation.sources[file].text().split_inclusive('\n').scan(0, move |start, line| {
        *start += line.len();
        Some(Span::new(file, *start - line.len()..*start))
    })
}

fn address_of(symbols: &BTreeMap<String, u32>, piece: &Piece) -> Option<u32> {
    Some(piece.symbol.as_ref().map_or(Some(&0), |symbol| symbols.get(symbol))? + piece.offset)
}

/// Makes the image from a back end's text. Gives `None` after reporting errors, or if there is no
/// chip for the text.
pub fn assemble(
    output: &mut Output,
    target: &Target,
    options: &Options,
    compilation: &mut Compilation,
    files: &dyn Files,
    inputs: &mut Vec<PathBuf>,
) -> Option<Image> {
    match &target.chip {
        Chip::Avr(part) => avr::assemble(output, target, part, options, compilation),
        Chip::Propeller(wiring) => {
            propeller::assemble(output, wiring, options, compilation, files, inputs)
        }
        Chip::Interpreter => interpreter::load(output, target, compilation),
    }
}

/// Builds a file that needs no front end, if `path` is one.
pub fn build_directly(
    compiler: &Compiler,
    path: &Path,
    options: &Options,
    files: &dyn Files,
) -> Option<Result<Build, Failure>> {
    match extension(path).as_str() {
        _ if options.language.as_deref() == Some("spin") => {
            propeller::build_spin(compiler, path, options, files)
        }
        _ if options.language.is_some() => None,
        "spin" => propeller::build_spin(compiler, path, options, files),
        "binary" | "eeprom" => Some(propeller::read_image(path, options, files)),
        "hex" => Some(avr::read_image(path, options, files)),
        _ => None,
    }
}

/// The source that a place in generated text was made for.
fn source_of(
    span: Span,
    generated: &[FileId],
    output: &Output,
    compilation: &Compilation,
) -> Option<Span> {
    let file = &output.files[generated.iter().position(|&file| file == span.file)?];
    let (number, _) = compilation.sources.line_of(span)?;
    Some(file.lines.get(number - 1)?.span).filter(|span| !span.is_none())
}

/// Moves a diagnostic about generated text to the source that the line was made for. That is
/// where assembler text of the user's own stands.
fn in_source(
    mut diagnostic: Diagnostic,
    generated: &[FileId],
    output: &Output,
    compilation: &Compilation,
) -> Diagnostic {
    let source_of = |span| source_of(span, generated, output, compilation);
    let is_about_whole_file = diagnostic.span.end == 0 && generated.contains(&diagnostic.span.file);
    let fallback = if is_about_whole_file { Span::NONE } else { diagnostic.span };
    diagnostic.span = source_of(diagnostic.span).unwrap_or(fallback);
    diagnostic
        .labels
        .iter_mut()
        .for_each(|label| label.span = source_of(label.span).unwrap_or(label.span));
    diagnostic
}
