//! Has a family's assembler make the image, and leads what it says of generated text back to the source.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use retrocc_backend::{Output, Piece};
use retrocc_frontend::Compilation;
use retrocc_interpreter::Notes;
use retrocc_ir::{GlobalId, Program, Reported};
use retrocc_source::{Diagnostic, Diagnostics, FileId, Sources, Span};

use crate::account::Account;
use crate::family::{Assembly, Image};
use crate::fault_sites::FaultSites;
use crate::input::Source;
use crate::paths::stem;
use crate::{Build, Failure};

/// A program on its way from a back end to the assembler.
#[derive(Default)]
pub struct Text {
    pub compilation: Compilation,
    pub output: Output,
    /// There are some if its runs are to be checked.
    pub notes: Option<Notes>,
    /// Every file that was read.
    pub inputs: Vec<PathBuf>,
    /// The rate at which the program starts its console, if that is a constant.
    pub console_baud: Option<u32>,
    /// There is one if a back end has written text for a debugger.
    pub account: Option<Account>,
    pub fault_sites: FaultSites,
}

/// Assembles what a back end has made of the whole program.
pub fn translated(source: &Source<'_>, mut text: Text) -> Result<Build, Failure> {
    let mut folders: Vec<PathBuf> =
        text.inputs.iter().filter_map(|input| input.parent()).map(Path::to_owned).collect();
    folders.dedup();
    let image = text.assemble(source, None, folders);
    text.into_build(source, image)
}

/// Assembles the user's own file. `objects` is what a back end has made of its objects in other languages.
pub fn as_written(source: &Source<'_>, mut objects: Text) -> Result<Build, Failure> {
    let Source { path, bytes, frontend, .. } = source;
    let top = objects.compilation.sources.add(path, bytes);
    for input in [*path].into_iter().chain(source.platform.files.iter().map(PathBuf::as_path)) {
        if !objects.inputs.iter().any(|known| known == input) {
            objects.inputs.push(input.to_owned());
        }
    }
    let folders = path.parent().map(Path::to_owned).into_iter().collect();
    let image = objects.assemble(source, Some(top), folders);
    if let Some(image) = &image {
        report_variables(image, &mut objects.compilation.program, &mut objects.output);
    }
    if !objects.output.files.is_empty() {
        let extension = frontend.extensions().first().copied().unwrap_or_default();
        objects.output.copies.insert(0, (format!("{}.{extension}", stem(path)), bytes.clone()));
    }
    objects.into_build(source, image)
}

/// Enters the variables that the assembler has found as those that a run reports.
fn report_variables(image: &Image, program: &mut Program, output: &mut Output) {
    output.variables.clear();
    for (name, ty) in image.variables.iter().cloned() {
        output.variables.push(vec![Piece::at(&name, program.size_of(&ty))]);
        // They are no globals of the program, and a report does not look for them there.
        let global = GlobalId::from_u32(0);
        program.reported.push(Reported { name, global, offset: 0, ty, bit: None });
    }
}

impl Text {
    /// Starts from `top`, or else from the back end's first file. Other files are sought in
    /// `folders`, and then on the search path.
    fn assemble(
        &mut self,
        source: &Source<'_>,
        top: Option<FileId>,
        mut folders: Vec<PathBuf>,
    ) -> Option<Image> {
        let Compilation { sources, diagnostics, program, .. } = &mut self.compilation;
        let generated: Vec<FileId> =
            self.output.files.iter().map(|file| sources.add(&file.name, file.text())).collect();
        if let Some(account) = &mut self.account {
            account.generated.clone_from(&generated);
        }
        folders.extend_from_slice(&source.options.search_path);
        let mut problems = Diagnostics::default();
        let mut assembly = Assembly {
            target: &source.platform.target,
            level: source.level,
            top: top.or(generated.first().copied())?,
            generated: &generated,
            output: &self.output,
            program,
            sources,
            diagnostics: &mut problems,
            files: source.files,
            folders: &folders,
            defines: &source.defines,
            included: Vec::new(),
            is_for_debugger: source.options.is_for_debugger,
        };
        let mut image = source.platform.chip.assemble(&mut assembly);

        let mut copies = BTreeMap::new();
        for (path, bytes) in assembly.included {
            copies.insert(path.file_name().unwrap_or_default().display().to_string(), bytes);
            self.inputs.push(path);
        }
        if !generated.is_empty() {
            self.output.copies.extend(copies);
        }

        let origins = Origins { generated: &generated, output: &self.output, sources };
        // A front end that has assembled a line of the user's has given its warnings already.
        let warned: Vec<(Span, String)> =
            diagnostics.iter().map(|it| (it.span, wording(it))).collect();
        let is_repeat = |problem: &Diagnostic| {
            let is_within = |span: Span| {
                span.file == problem.span.file && problem.span.range().contains(&span.range().start)
            };
            warned.iter().any(|(span, words)| is_within(*span) && *words == wording(problem))
        };
        let led_back = problems.into_iter().map(|problem| origins.lead_back(problem));
        diagnostics.extend(led_back.filter(|problem| !is_repeat(problem)));
        for placement in image.iter_mut().flat_map(|image| &mut image.placements) {
            if generated.contains(&placement.text.file) {
                placement.source = origins.of(placement.text).unwrap_or(Span::NONE);
            }
        }
        image
    }

    fn into_build(self, source: &Source<'_>, image: Option<Image>) -> Result<Build, Failure> {
        if self.compilation.diagnostics.has_errors() {
            return Err(self.compilation.into());
        }
        Ok(Build::new(stem(source.path), &source.platform, self, image))
    }
}

/// A message without the names in it, which a back end may have changed.
fn wording(diagnostic: &Diagnostic) -> String {
    diagnostic.message.split('`').step_by(2).collect()
}

/// Tells which source each line of generated text was made for.
struct Origins<'a> {
    generated: &'a [FileId],
    output: &'a Output,
    sources: &'a Sources,
}

impl Origins<'_> {
    fn of(&self, span: Span) -> Option<Span> {
        let file = &self.output.files[self.generated.iter().position(|&file| file == span.file)?];
        let (number, _) = self.sources.line_of(span)?;
        Some(file.lines.get(number - 1)?.span).filter(|span| !span.is_none())
    }

    /// Moves a diagnostic about generated text to its source. That is where assembler text of the
    /// user's own stands.
    fn lead_back(&self, mut diagnostic: Diagnostic) -> Diagnostic {
        let span = diagnostic.span;
        let is_about_whole_file = span.end == 0 && self.generated.contains(&span.file);
        let fallback = if is_about_whole_file { Span::NONE } else { span };
        diagnostic.span = self.of(span).unwrap_or(fallback);
        for label in &mut diagnostic.labels {
            label.span = self.of(label.span).unwrap_or(label.span);
        }
        diagnostic
    }
}
