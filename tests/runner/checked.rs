//! Sees that `--check` raises no false alarm in the cases, the examples and the benchmarks.

use std::path::Path;

use libtest_mimic::Trial;
use retrocc::Level;
use serde_json::Value;
use walkdir::WalkDir;

use crate::case::{Case, SOURCES, require};

const FOLDERS: [&str; 3] = ["tests/cases", "examples", "benches"];
const KINDS: [&str; 4] = ["out-of-bounds", "uninitialized", "race", "division-by-zero"];
const MOST_CYCLES: u64 = 4_000_000;

/// The cases that break a rule on purpose, and the kind of finding that each must then have.
const ON_PURPOSE: [(&str, &str); 5] = [
    ("myrkvi/fault_division_by_zero.myk", "division-by-zero"),
    ("pmc/upper_bits_of_addresses.pmc", "out-of-bounds"),
    ("pmc/warn_loop_past_the_end.pmc", "out-of-bounds"),
    ("spin/frames.spin", "out-of-bounds"),
    ("spin/tight_stacks.spin", "out-of-bounds"),
];

pub fn trials() -> Vec<Trial> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut trials = Vec::new();
    for folder in FOLDERS {
        for entry in WalkDir::new(root.join(folder)).sort_by_file_name() {
            let path = entry.unwrap().into_path();
            if !SOURCES.iter().any(|known| path.extension().is_some_and(|it| it == *known)) {
                continue;
            }
            let mut case = Case::beside(&path).unwrap_or_default();
            if case.error.is_none() && !case.args.iter().any(|arg| arg == "--check") {
                let name = format!("{}::checked", path.strip_prefix(root).unwrap().display());
                case.source = path;
                trials.push(Trial::test(name, move || Ok(check(&case)?)));
            }
        }
    }
    trials
}

fn check(case: &Case) -> Result<(), String> {
    let report = tempfile::NamedTempFile::new().unwrap();
    let mut command = case.command("run", "ir", Level::None);
    command.args(&case.args).args(case.parts.iter().flat_map(|parts| ["--parts", parts]));
    if !case.args.iter().any(|arg| arg == "--max-cycles") {
        command.args(["--max-cycles", &MOST_CYCLES.to_string()]);
    }
    command.arg("--check").arg("--report").arg(report.path()).write_stdin(case.stdin.as_bytes());
    let messages = String::from_utf8_lossy(&command.output().unwrap().stderr).into_owned();
    require(!messages.contains("before it is set") && !messages.contains("panicked"), || {
        messages.clone()
    })?;
    let Ok(report) = serde_json::from_slice::<Value>(&std::fs::read(report.path()).unwrap()) else {
        // It is an object, or needs a chip, or a kind of part that an example adds.
        let is_case = case.source.ancestors().any(|folder| folder.ends_with(FOLDERS[0]));
        return require(!(is_case && case.targets.iter().any(|it| it == "ir")), || messages);
    };
    let kinds =
        report["findings"].as_array().unwrap().iter().map(|it| it["kind"].as_str().unwrap());
    let mut found: Vec<&str> = kinds.filter(|kind| KINDS.contains(kind)).collect();
    found.dedup();
    let expected = ON_PURPOSE.iter().filter(|(name, _)| case.source.ends_with(name));
    require(expected.map(|&(_, kind)| kind).eq(found), || messages)
}
