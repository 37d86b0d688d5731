//! `retrocc compare`

mod summary;
mod watch;

use std::path::PathBuf;

use retrocc_source::Files;
use serde_json::{Value, json};

use super::arguments::CompareArguments;
use super::disk::{Disk, DiskWithImages};
use super::exit::{Exit, Outcome};
use super::outputs::{Outputs, is_standard_output};
use super::terminal;
use super::world::ChipArguments;
use crate::compare::{Comparison, Conditions, Row, Verdict, mark_the_best};
use crate::html::{self, Watch};
use crate::paths::read_input;
use crate::{Build, Compiler, Failure, Level, Options, report};

pub fn compare(compiler: &Compiler, arguments: &CompareArguments) -> Outcome {
    let job = Job::new(compiler, arguments)?;
    if arguments.watch {
        return watch::watch(&job);
    }
    let comparisons = job.run(&Disk, &DiskWithImages)?;
    job.write_page(&comparisons, None)?;
    job.print(&comparisons)?;
    let mut rows = comparisons.iter().flat_map(|comparison| &comparison.rows);
    let disagrees = rows.any(|row| matches!(row.outcome, Ok((_, Verdict::Differs(_)))));
    Ok(if disagrees { Exit::Disagreement } else { Exit::Done })
}

/// What the user has asked for.
struct Job<'a> {
    compiler: &'a Compiler,
    arguments: &'a CompareArguments,
    /// The options of each row.
    variants: Vec<Options>,
    prints_page: bool,
}

impl<'a> Job<'a> {
    fn new(compiler: &'a Compiler, arguments: &'a CompareArguments) -> Result<Job<'a>, Failure> {
        let prints_page = arguments.html.as_deref().is_some_and(is_standard_output);
        if prints_page && arguments.json {
            let message = "--json and --html - both write the standard output: give --html a file";
            return Err(Failure::Usage(message.to_owned()));
        }
        if prints_page && arguments.watch {
            let message = "--watch writes the page again and again: give --html a file";
            return Err(Failure::Usage(message.to_owned()));
        }
        let platforms = &compiler.registry.platforms;
        let mut targets: Vec<String> = arguments.targets.clone();
        if targets.is_empty() {
            targets.extend(platforms.principal_names().into_iter().map(str::to_owned));
        }
        targets.iter().try_for_each(|name| platforms.find(name, &Disk).map(drop))?;
        arguments.files.iter().try_for_each(|path| read_input(&Disk, path).map(drop))?;
        let mut levels: Vec<Option<Level>> = arguments.levels.iter().copied().map(Some).collect();
        if levels.is_empty() {
            levels.push(None);
        }
        let mut variants = Vec::new();
        for target in targets {
            let options = |&level| arguments.source.options(Some(target.clone()), level);
            variants.extend(levels.iter().map(options));
        }
        Ok(Job { compiler, arguments, variants, prints_page })
    }

    /// Parts files, and what they name, come from `part_files`.
    fn run(
        &self,
        files: &(dyn Files + Sync),
        part_files: &(dyn Files + Sync),
    ) -> Result<Vec<Comparison>, Failure> {
        let Job { compiler, arguments, .. } = *self;
        let (world, chip) = (&arguments.world, ChipArguments::default());
        let conditions = Conditions {
            world: &|build: &Build| world.world_from(part_files, &chip, compiler, build),
            limit: &|clock_hz: u32| world.limit(clock_hz),
            input: &super::world::typed(&arguments.input),
            keeps_waves: arguments.html.is_some(),
        };
        let mut comparisons = Vec::new();
        for path in &arguments.files {
            let mut comparison = compiler.compare(path, &self.variants, &conditions, files);
            match comparison.rows.iter().find_map(Row::measured) {
                Some(it) => terminal::show_diagnostics(&it.build.warnings, &it.build.sources),
                // No target takes it, so it is the program that is at fault.
                None => _ = comparison.rows.swap_remove(0).outcome?,
            }
            comparisons.push(comparison);
        }
        mark_the_best(&mut comparisons);
        Ok(comparisons)
    }

    fn write_page(&self, comparisons: &[Comparison], watch: Option<&Watch>) -> Result<(), Failure> {
        let Some(path) = &self.arguments.html else { return Ok(()) };
        let mut inputs: Vec<PathBuf> = self.arguments.files.clone();
        for measured in comparisons.iter().flat_map(|it| &it.rows).filter_map(Row::measured) {
            inputs.extend(measured.build.inputs.iter().chain(&measured.part_files).cloned());
        }
        let mut outputs = Outputs::sparing(&inputs);
        outputs.add(path.clone(), html::page(&self.compiler.registry, comparisons, watch));
        outputs.write()
    }

    fn print(&self, comparisons: &[Comparison]) -> Outcome {
        if self.arguments.json {
            return terminal::print(to_json(comparisons).as_bytes());
        }
        let summary = summary::summary(comparisons, !self.arguments.levels.is_empty());
        if self.prints_page {
            terminal::say(summary.trim_end());
            return Ok(Exit::Done);
        }
        terminal::print(summary.as_bytes())
    }
}

fn to_json(comparisons: &[Comparison]) -> String {
    let program = |comparison: &Comparison| {
        let rows: Value = comparison.rows.iter().map(Row::to_json).collect();
        json!({"file": comparison.name, "rows": rows, "causes": comparison.causes_to_json()})
    };
    let programs: Value = comparisons.iter().map(program).collect();
    format!("{:#}\n", json!({"format": report::FORMAT, "programs": programs}))
}
