//! The bytes and cycles of each source line and function.

use std::collections::BTreeMap;

use retrocc_source::{FileId, Span};

use super::Recording;
use super::methods::Headings;
use crate::Build;
use crate::family::Placement;
use crate::paths::file_name;
use crate::profile::ProfiledLine;

/// What stands for the code that belongs to no line.
const NO_SOURCE: &str = "(start-up and subroutines)";
/// What stands for the time in which no instruction of the program ran.
const NO_CODE: &str = "(loading and sleeping)";

#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    pub bytes: u32,
    pub cycles: u64,
    /// How often the busiest instruction ran.
    pub runs: u64,
}

impl Cost {
    fn add(&mut self, other: Cost) {
        self.bytes += other.bytes;
        self.cycles = self.cycles.saturating_add(other.cycles);
        self.runs = self.runs.max(other.runs);
    }
}

impl Recording {
    pub fn cost_of(&self, placement: &Placement) -> Cost {
        let (start, length) = (placement.address as usize, placement.size as usize);
        let [cycles, runs] =
            [&self.cycles, &self.runs].map(|all| all.iter().skip(start).take(length));
        Cost { bytes: placement.size, cycles: cycles.sum(), runs: runs.copied().max().unwrap_or(0) }
    }
}

pub struct Costs {
    /// By file and line number.
    pub lines: BTreeMap<(FileId, usize), Cost>,
    /// The dearest first. Inlined code counts for the function that it was written in.
    pub functions: Vec<(String, Cost)>,
    /// The cycles of the run; or, where cogs or tasks ran side by side, those of them all.
    pub total: u64,
}

impl Costs {
    pub fn new(build: &Build, recording: &Recording, run_cycles: u64) -> Costs {
        let headings = Headings::new(&build.program);
        let function_at = |span: Span| match headings.method_at(span) {
            Some(id) => build.program.functions[id].name.clone(),
            None => format!("({})", crate::paths::stem(build.sources[span.file].path())),
        };
        let mut lines: BTreeMap<(FileId, usize), Cost> = BTreeMap::new();
        let mut functions: BTreeMap<String, Cost> = BTreeMap::new();
        for placement in build.image.iter().flat_map(|image| &image.placements) {
            let (cost, line) =
                (recording.cost_of(placement), build.sources.line_of(placement.source));
            let function = match line {
                Some((number, _)) => {
                    lines.entry((placement.source.file, number)).or_default().add(cost);
                    function_at(placement.source)
                }
                None => NO_SOURCE.to_owned(),
            };
            functions.entry(function).or_default().add(cost);
        }
        let stepped = recording.cycles.iter().fold(0u64, |sum, &cycles| sum.saturating_add(cycles));
        let unplaced =
            stepped - functions.values().map(|cost| cost.cycles).sum::<u64>().min(stepped);
        functions.entry(NO_SOURCE.to_owned()).or_default().cycles += unplaced;
        functions.insert(
            NO_CODE.to_owned(),
            Cost { cycles: run_cycles.saturating_sub(stepped), ..Cost::default() },
        );
        let mut functions: Vec<(String, Cost)> =
            functions.into_iter().filter(|(_, cost)| cost.bytes > 0 || cost.cycles > 0).collect();
        functions.sort_by_key(|(_, cost)| std::cmp::Reverse(cost.cycles));
        Costs { lines, functions, total: stepped.max(run_cycles) }
    }

    /// The lines as a report holds them.
    pub fn profiled_lines(&self, build: &Build) -> Vec<ProfiledLine> {
        let entry = |(&(file, line), cost): (&(FileId, usize), &Cost)| ProfiledLine {
            file: file_name(build.sources[file].path()),
            line,
            text: build.sources[file].line(line).unwrap_or_default().trim().to_owned(),
            runs: cost.runs,
            cycles: cost.cycles,
        };
        self.lines.iter().map(entry).collect()
    }
}
