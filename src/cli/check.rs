//! `retrocc check`

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use retrocc_source::{Diagnostic, Diagnostics, Severity, Sources};
use serde_json::{Value, json};
use walkdir::WalkDir;

use super::arguments::{CheckArguments, MessageFormat};
use super::disk::Disk;
use super::exit::{Exit, Outcome};
use super::terminal;
use crate::failure::no_passes;
use crate::paths::is_generated;
use crate::{Checked, Compiler, Failure, report};

/// What checking one file found.
struct Finding {
    path: PathBuf,
    is_named: bool,
    sources: Sources,
    diagnostics: Diagnostics,
}

pub fn check(compiler: &Compiler, arguments: &CheckArguments) -> Outcome {
    let options = arguments.compile.options()?;
    if arguments.sources_only && !options.passes.is_default() {
        return Err(no_passes("--sources-only stops before the optimizer"));
    }
    let mut exit = Exit::Done;
    let mut findings: Vec<Finding> = Vec::new();
    for named in &arguments.paths {
        for path in files_under(compiler, named) {
            let checked = if arguments.sources_only {
                compiler.check(&path, &options, &Disk)
            } else {
                compiler.build(&path, &options, &Disk).map(Checked::of)
            };
            let (sources, diagnostics) = match checked {
                Ok(Checked { sources, warnings }) => (sources, warnings),
                Err(Failure::Errors { sources, diagnostics }) => (sources, diagnostics),
                Err(failure) => {
                    exit = exit.max(terminal::show_failure(&failure));
                    continue;
                }
            };
            findings.push(Finding { is_named: path == *named, path, sources, diagnostics });
        }
    }

    // An object is no program: it is checked as a part of those that use it.
    let used = |finding: &Finding| {
        finding
            .sources
            .iter()
            .map(|(_, file)| file.path().to_owned())
            .filter(|path| *path != finding.path)
            .collect::<Vec<PathBuf>>()
    };
    let objects: BTreeSet<PathBuf> = findings.iter().flat_map(used).collect();
    let is_in_cycle = |finding: &Finding| {
        finding.diagnostics.has_errors()
            && used(finding).iter().any(|object| {
                findings
                    .iter()
                    .any(|other| other.path == *object && used(other).contains(&finding.path))
            })
    };
    let mut shown: BTreeSet<String> = BTreeSet::new();
    let (mut checked, mut failed) = (0, 0);
    for finding in findings.iter().filter(|finding| {
        finding.is_named || !objects.contains(&finding.path) || is_in_cycle(finding)
    }) {
        checked += 1;
        failed += usize::from(finding.diagnostics.has_errors());
        let mut new = Diagnostics::default();
        for problem in finding.diagnostics.iter() {
            if shown.insert(to_json(problem, finding).to_string()) {
                new.push(problem.clone());
            }
        }
        match arguments.message_format {
            MessageFormat::Human => terminal::show_diagnostics(&new, &finding.sources),
            MessageFormat::Json => new.iter().try_for_each(|problem| {
                terminal::print(format!("{}\n", to_json(problem, finding)).as_bytes()).map(drop)
            })?,
        }
    }
    terminal::say(format!("{checked} checked, {failed} with errors"));
    Ok(if failed > 0 { exit.max(Exit::SourceErrors) } else { exit })
}

/// The path itself, or if it is a folder, the sources below it that people wrote.
fn files_under(compiler: &Compiler, path: &Path) -> Vec<PathBuf> {
    if !path.is_dir() {
        return vec![path.to_owned()];
    }
    let is_source = |path: &PathBuf| {
        compiler.registry.frontend_of(path).is_some()
            && !retrocc_source::Files::read(&Disk, path).is_ok_and(|bytes| is_generated(&bytes))
    };
    let entries = WalkDir::new(path).sort_by_file_name().into_iter().flatten();
    entries
        .map(walkdir::DirEntry::into_path)
        .filter(|path| path.is_file())
        .filter(is_source)
        .collect()
}

fn to_json(diagnostic: &Diagnostic, finding: &Finding) -> Value {
    let file = finding.sources.get(diagnostic.span.file);
    let position = |offset: u32| file.map(|file| file.position(offset as usize));
    let (start, end) = (position(diagnostic.span.start), position(diagnostic.span.end));
    json!({
        "format": report::FORMAT,
        "severity": if diagnostic.severity == Severity::Error { "error" } else { "warning" },
        "message": diagnostic.message,
        "file": file.map_or(finding.path.as_path(), |file| file.path()).to_string_lossy(),
        "line": start.map(|start| start.line),
        "column": start.map(|start| start.column),
        "end_line": end.map(|end| end.line),
        "end_column": end.map(|end| end.column),
        "notes": diagnostic.notes,
    })
}
