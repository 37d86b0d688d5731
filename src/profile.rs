//! The profile in a run's report, and how it is read back to guide a build.
//!
//! Each line is recorded with its text, so that it is found again after edits elsewhere.

use std::path::Path;

use retrocc_backend::Profile;
use retrocc_source::{Diagnostic, Diagnostics, Files, SourceFile, Sources, Span};
use serde::{Deserialize, Serialize};

use crate::Failure;
use crate::paths::{file_name, read_input};

/// How far a line may have moved since the run.
const MOST_MOVED_LINES: usize = 500;

/// An entry under `profile` in a report.
#[derive(Debug, Deserialize, Serialize)]
pub struct ProfiledLine {
    /// Without its folder.
    pub file: String,
    pub line: usize,
    pub text: String,
    pub runs: u64,
    pub cycles: u64,
    /// How many of those it waited or polled.
    #[serde(default)]
    pub waiting: u64,
}

#[derive(Deserialize)]
struct Report {
    profile: Option<Vec<ProfiledLine>>,
}

impl ProfiledLine {
    /// The number of the nearest line of `file` that reads the same.
    fn find_in(&self, file: &SourceFile) -> Option<usize> {
        let around = |moved: usize| [self.line.checked_add(moved), self.line.checked_sub(moved)];
        let mut numbers = (0..=MOST_MOVED_LINES).flat_map(around).flatten();
        numbers.find(|&number| file.line(number).is_some_and(|text| text.trim() == self.text))
    }
}

/// Reads the report at `path`, and warns if the `sources` are no longer those of its run.
pub fn read(
    files: &dyn Files,
    path: &Path,
    sources: &Sources,
    diagnostics: &mut Diagnostics,
) -> Result<Profile, Failure> {
    let name = path.display();
    let advice = format!("write one with `retrocc run PROGRAM --profile --report {name}`");
    let mut decoded = Sources::default();
    let file = decoded.add(path, read_input(files, path)?);
    let report: Report = serde_json::from_str(decoded[file].text()).map_err(|error| {
        Failure::Usage(format!("{name} is not the report of a run: {error}; {advice}"))
    })?;
    let Some(lines) = report.profile else {
        return Err(Failure::Usage(format!("the report {name} holds no profile; {advice}")));
    };
    let (mut profile, mut missed) = (Profile::default(), 0);
    for line in &lines {
        let mut named = sources.iter().filter(|(_, file)| file_name(file.path()) == line.file);
        match named.find_map(|(id, file)| Some((id, line.find_in(file)?))) {
            Some((file, number)) => profile.insert(file, number, line.runs),
            None => missed += 1,
        }
    }
    if missed > 0 {
        let message = format!(
            "the program lacks {missed} of the {} lines in the profile {name}",
            lines.len()
        );
        diagnostics.push(Diagnostic::warning(Span::NONE, message).help(advice));
    }
    Ok(profile)
}
