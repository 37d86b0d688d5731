//! The bytes and cycles of each source line and function.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use retrocc_source::FileId;

use super::Recording;
use super::methods::{Headings, assembled_method, lines_apart};
use super::subroutines::subroutines;
use crate::Build;
use crate::family::Placement;
use crate::paths::{file_name, stem};
use crate::profile::ProfiledLine;

/// What stands for the bytes that belong to no line, and to no subroutine that has run.
const NO_SOURCE: &str = "(other code and data)";
/// What stands for the time in which no instruction of the program ran.
const NO_CODE: &str = "(loading and sleeping)";
/// The most lines that are among the hottest only for their waiting.
const WAITING_LINES: usize = 3;

#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    pub bytes: u32,
    /// The cycles in which it got somewhere.
    pub work: u64,
    /// Those in which it waited or polled.
    pub waiting: u64,
    /// How often the busiest instruction ran.
    pub runs: u64,
}

impl Cost {
    pub fn add(&mut self, other: Cost) {
        self.bytes += other.bytes;
        self.work = self.work.saturating_add(other.work);
        self.waiting = self.waiting.saturating_add(other.waiting);
        self.runs = self.runs.max(other.runs);
    }

    pub fn cycles(&self) -> u64 {
        self.work.saturating_add(self.waiting)
    }
}

impl Recording {
    pub fn cost_of(&self, placement: &Placement) -> Cost {
        let mut cost = Cost { bytes: placement.size, ..Cost::default() };
        let placed = self.costs.iter().skip(placement.address as usize);
        placed.take(placement.size as usize).for_each(|&it| cost.add(it));
        cost
    }
}

/// What some code was written in. Inlined code counts there too.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Function {
    pub name: String,
    pub file: Option<FileId>,
}

impl Function {
    fn without_source(name: &str) -> Function {
        Function { name: name.to_owned(), file: None }
    }

    fn outside_methods(placement: &Placement) -> Function {
        Function { name: "assembler and data".to_owned(), file: Some(placement.source.file) }
    }

    /// Its name, with its file unless that is the top one.
    pub fn title(&self, build: &Build) -> String {
        let Some(file) = self.file else { return self.name.clone() };
        let path = build.sources[file].path();
        if !build.is_users(file) {
            format!("{} (built in: {})", self.name, stem(path))
        } else if stem(path) == build.name() {
            self.name.clone()
        } else {
            format!("{} ({})", self.name, file_name(path))
        }
    }
}

pub struct Costs {
    /// By file and line number.
    pub lines: BTreeMap<(FileId, usize), Cost>,
    /// The one with the most work first.
    pub functions: Vec<(Function, Cost)>,
    /// The first piece of each function's code.
    pub entries: BTreeMap<Function, Placement>,
    /// That of all cogs or tasks together.
    pub total: Cost,
}

impl Costs {
    pub fn new(build: &Build, recording: &Recording, run_cycles: u64) -> Costs {
        let headings = Headings::new(&build.program);
        let apart = lines_apart(&build.program);
        let subroutines = subroutines(build, recording);
        let mut lines: BTreeMap<(FileId, usize), Cost> = BTreeMap::new();
        let mut functions: BTreeMap<Function, Cost> = BTreeMap::new();
        let mut entries: BTreeMap<Function, Placement> = BTreeMap::new();
        let mut placed = Cost::default();
        for placement in build.image.iter().flat_map(|image| &image.placements) {
            let cost = recording.cost_of(placement);
            if let Some((number, _)) = build.sources.line_of(placement.source) {
                lines.entry((placement.source.file, number)).or_default().add(cost);
            }
            let function = match subroutines.get(&placement.address) {
                Some(name) => Function::without_source(&format!("{name} (built in)")),
                None if apart.contains(&placement.source) => Function::outside_methods(placement),
                None => function_of(placement, build, &headings),
            };
            entries.entry(function.clone()).or_insert(*placement);
            functions.entry(function).or_default().add(cost);
            placed.add(cost);
        }
        let mut total = recording.total();
        let unplaced = Cost {
            work: total.work.saturating_sub(placed.work),
            waiting: total.waiting.saturating_sub(placed.waiting),
            ..Cost::default()
        };
        functions.entry(Function::without_source(NO_SOURCE)).or_default().add(unplaced);
        let idle = Cost { waiting: run_cycles.saturating_sub(total.cycles()), ..Cost::default() };
        functions.insert(Function::without_source(NO_CODE), idle);
        total.add(idle);

        let mut functions: Vec<(Function, Cost)> =
            functions.into_iter().filter(|(_, cost)| cost.bytes > 0 || cost.cycles() > 0).collect();
        functions.sort_by_key(|(_, cost)| Reverse((cost.work, cost.waiting)));
        Costs { lines, functions, entries, total }
    }

    /// So many of the lines with the most work, and then the few others that waited longest.
    pub fn hottest_lines(&self, count: usize) -> Vec<((FileId, usize), Cost)> {
        let mut lines: Vec<((FileId, usize), Cost)> =
            self.lines.iter().map(|(&line, &cost)| (line, cost)).collect();
        lines.retain(|(_, cost)| cost.cycles() > 0);
        lines.sort_by_key(|(_, cost)| Reverse((cost.work, cost.waiting)));
        let mut others = lines.split_off(count.min(lines.len()));
        others.retain(|(_, cost)| cost.waiting > 0);
        others.sort_by_key(|(_, cost)| Reverse(cost.waiting));
        lines.extend(others.into_iter().take(WAITING_LINES));
        lines
    }

    /// The lines as a report holds them.
    pub fn profiled_lines(&self, build: &Build) -> Vec<ProfiledLine> {
        let entry = |(&(file, line), cost): (&(FileId, usize), &Cost)| ProfiledLine {
            file: file_name(build.sources[file].path()),
            line,
            text: build.sources[file].line(line).unwrap_or_default().trim().to_owned(),
            runs: cost.runs,
            cycles: cost.cycles(),
            waiting: cost.waiting,
        };
        self.lines.iter().map(entry).collect()
    }
}

fn function_of(placement: &Placement, build: &Build, headings: &Headings) -> Function {
    if placement.source.is_none() {
        return Function::without_source(NO_SOURCE);
    }
    // Only the assembler knows the methods of a file that went to it as it was written.
    let assembled =
        assembled_method(build, placement).filter(|_| placement.source == placement.text);
    let compiled = headings.method_at(placement.source).map(|id| &build.program.functions[id]);
    match assembled.or(compiled.map(|function| function.name.as_str())) {
        Some(name) => Function { name: name.to_owned(), file: Some(placement.source.file) },
        None => Function::outside_methods(placement),
    }
}
