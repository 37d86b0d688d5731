//! What only a whole build tells: the errors of the back end and the assembler, the bytes of each
//! method, and how full the chip is.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use retrocc_backend::Usage;
use retrocc_frontend::index::Kind;
use retrocc_source::Span;

use super::analysis::{Analysis, Role};
use super::names::{Meaning, Names};
use super::problems::{self, Places, Problem};
use super::snapshot::{Reads, Snapshot, Watched};
use super::text::{File, Text, file};
use crate::family::Image;
use crate::{Build, built_in};

/// What became of a method.
#[derive(Clone, Copy)]
pub struct Size {
    /// Those of its own lines, wherever they went.
    pub bytes: u32,
    pub is_inlined: bool,
    pub is_unused: bool,
}

pub struct Figures {
    pub target: String,
    pub usage: Vec<Usage>,
    /// By the file and the offset of each method's name. It is empty for a target without code.
    sizes: BTreeMap<(File, usize), Size>,
}

impl Figures {
    pub fn size(&self, meaning: &Meaning) -> Option<Size> {
        let Meaning::Definition(file, start) = meaning else { return None };
        self.sizes.get(&(file.clone(), *start)).copied()
    }
}

/// One build of a program.
pub struct Built {
    pub program: File,
    pub problems: Vec<Problem>,
    /// There are none if it has failed.
    pub figures: Option<Figures>,
    pub reads: Reads,
}

impl Built {
    /// This may take seconds, and needs no more than the snapshot, so another thread can do it.
    pub fn of(snapshot: &Snapshot<'_>, top: &Arc<Text>) -> Built {
        let files = Watched::new(snapshot);
        let analysis = Analysis::of(snapshot, top, Role::Top);
        if analysis.role == Role::Object {
            let Analysis { problems, reads, .. } = analysis;
            return Built { program: top.file.clone(), problems, figures: None, reads };
        }
        let build = || match snapshot.compiler.build(&top.file, &snapshot.options, &files) {
            Ok(build) => {
                let problems = Places::new(&build.sources, top).problems(&build.warnings);
                (problems, Some(figures(&build, &analysis.names)))
            }
            Err(failure) => (problems::of_failure(&failure, top), None),
        };
        let outcome = catch_unwind(AssertUnwindSafe(build));
        let (problems, figures) = outcome.unwrap_or_else(|_| (vec![problems::crash(top)], None));
        let reads = analysis.reads.and(files.reads());
        Built { program: top.file.clone(), problems, figures, reads }
    }
}

/// Amounts at places in the source, sorted so that those within a method can be summed.
struct Tally(BTreeMap<File, Vec<(usize, u32)>>);

impl Tally {
    fn of(build: &Build, amounts: impl Iterator<Item = (Span, u32)>) -> Tally {
        let paths: BTreeMap<_, File> =
            build.sources.iter().map(|(id, source)| (id, file(source.path()))).collect();
        let mut all: BTreeMap<File, Vec<(usize, u32)>> = BTreeMap::new();
        for (span, amount) in amounts {
            if let Some(path) = paths.get(&span.file) {
                all.entry(path.clone()).or_default().push((span.start as usize, amount));
            }
        }
        all.values_mut().for_each(|amounts| amounts.sort_unstable());
        Tally(all)
    }

    fn within(&self, path: &File, range: &Range<usize>) -> u32 {
        let all = self.0.get(path).map_or(&[][..], Vec::as_slice);
        let from = &all[all.partition_point(|&(offset, _)| offset < range.start)..];
        from.iter().take_while(|&&(offset, _)| offset < range.end).map(|(_, amount)| amount).sum()
    }
}

fn figures(build: &Build, names: &Names) -> Figures {
    let mut sizes = BTreeMap::new();
    if let Some(image) = build.image.as_ref().filter(|image| !image.placements.is_empty()) {
        let placed = image.placements.iter().map(|it| (it.source, it.size));
        let lines = Tally::of(build, placed.chain(bytes_of_no_line(image)));
        let inlined = Tally::of(build, inlined_code(build).into_iter().map(|span| (span, 1)));
        for (path, own) in &names.files {
            for symbol in own.symbols.values().filter(|symbol| symbol.kind == Kind::Function) {
                let (part, extent) = as_built(build, &own.text, &symbol.extent);
                let size = Size {
                    bytes: lines.within(&part, &extent),
                    is_inlined: inlined.within(&part, &extent) > 0,
                    is_unused: symbol.is_unused,
                };
                sizes.insert((path.clone(), symbol.range.start), size);
            }
        }
    }
    Figures { target: build.target.name.clone(), usage: build.usage().cloned().collect(), sizes }
}

/// What an assembler adds to each method, such as the return at its end, with a place in that.
fn bytes_of_no_line(image: &Image) -> Vec<(Span, u32)> {
    let mut all = Vec::new();
    for (_, code) in &image.methods {
        let from =
            &image.placements[image.placements.partition_point(|it| it.address < code.start)..];
        let lines = from.iter().take_while(|placement| placement.address < code.end);
        let lines: Vec<_> = lines.filter(|placement| !placement.source.is_none()).collect();
        let rest = (code.len() as u32).saturating_sub(lines.iter().map(|it| it.size).sum());
        all.extend(lines.last().map(|last| (last.source, rest)));
    }
    all
}

/// Places in the methods that were inlined, from the marks that the native back ends write.
fn inlined_code(build: &Build) -> Vec<Span> {
    let (mut titles, mut places) = (BTreeSet::new(), Vec::new());
    for line in build.files().iter().flat_map(|file| &file.lines) {
        let title = |mark: &str| line.text.split_once(mark).map(|(_, title)| title);
        if let Some(title) = title(" --> ").and_then(|rest| rest.strip_suffix(", inlined")) {
            titles.insert(title);
            places.push(line.span);
        } else if title(" <-- back in ").is_some_and(|title| titles.contains(title)) {
            places.push(line.span);
        }
    }
    places
}

/// A built-in object may be joined from several files, which are then what the build's spans name.
/// They follow it among the sources.
fn as_built(build: &Build, text: &Text, extent: &Range<usize>) -> (File, Range<usize>) {
    if text.file.starts_with(built_in::FOLDER) {
        let all = build.sources.iter().map(|(_, source)| source);
        let later = all.skip_while(|source| *source.path() != *text.file).skip(1);
        let mut start = 0;
        for part in later {
            let end = start + part.text().len();
            if text.content.get(start..end) == Some(part.text()) {
                if extent.start < end {
                    return (file(part.path()), extent.start - start..extent.end - start);
                }
                start = end;
            }
        }
    }
    (text.file.clone(), extent.clone())
}
