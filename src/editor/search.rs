//! Finds the files that may use another, as an object or by including it.

use std::collections::{BTreeSet, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use retrocc_source::Files;

use super::snapshot::Snapshot;
use super::text::{File, Text, file};
use crate::paths::{file_name, is_generated, stem};

/// The most source files that one search reads, and the most names of any sort that it looks at.
pub const MOST_SOURCES: usize = 2_000;
const MOST_ENTRIES: usize = 20_000;
const DEEPEST_FOLDER: usize = 8;
/// Folders that hold no sources of the user's.
const OUTPUT_FOLDERS: [&str; 3] = ["build", "target", "node_modules"];

pub struct Candidates {
    /// The likeliest first.
    pub texts: Vec<Arc<Text>>,
    /// Whether the search ended within its limits.
    pub are_all: bool,
}

/// The open sources, those beside `used` or one folder up, and those in the project's folders.
fn sources(snapshot: &Snapshot<'_>, used: &Path) -> (Vec<File>, bool) {
    let is_source = |path: &Path| snapshot.compiler.registry.frontend_of(path).is_some();
    let mut found: Vec<File> = snapshot.open.keys().filter(|it| is_source(it)).cloned().collect();
    let mut seen: BTreeSet<File> = found.iter().cloned().collect();
    // A built-in or unsaved file lies in no real folder.
    let near = used.ancestors().skip(1).take(2).filter(|folder| folder.has_root());
    let near = near.map(|folder| (folder.to_owned(), DEEPEST_FOLDER));
    let project = snapshot.folders.iter().map(|folder| (folder.clone(), 0));
    let mut pending: VecDeque<(PathBuf, usize)> = near.chain(project).collect();
    let mut entries = 0;
    while let Some((folder, depth)) = pending.pop_front() {
        for name in snapshot.list(&folder) {
            entries += 1;
            if entries > MOST_ENTRIES || found.len() > MOST_SOURCES {
                return (found, false);
            }
            let path = folder.join(&name);
            if is_source(&path) {
                found.extend(seen.insert(file(&path)).then(|| file(&path)));
            } else if depth < DEEPEST_FOLDER
                && !name.starts_with('.')
                && !OUTPUT_FOLDERS.contains(&name.as_str())
            {
                // Only listing it tells whether it is a folder.
                pending.push_back((path, depth + 1));
            }
        }
    }
    (found, true)
}

/// The sources whose text suggests that they use the file `used`. Only compiling them tells.
pub fn candidates(snapshot: &Snapshot<'_>, used: &Path) -> Candidates {
    let (name, stem) = (file_name(used).to_lowercase(), stem(used).to_lowercase());
    let (files, are_all) = sources(snapshot, used);
    let mut ranked: Vec<(u8, Arc<Text>)> = Vec::new();
    for path in files.into_iter().filter(|path| **path != *used) {
        let Some(text) = snapshot.text(&path) else { continue };
        if is_generated(text.content.as_bytes()) {
            continue;
        }
        let lower = text.content.to_lowercase();
        let is_beside = path.parent() == used.parent();
        // A language without objects may include a file beside the program unasked.
        let frontend = snapshot.compiler.registry.frontend_of(&path);
        let may_include = is_beside && frontend.is_some_and(|it| !it.makes_objects());
        if lower.contains(&name) || lower.contains(&format!("{stem}\"")) {
            ranked.push((if is_beside { 0 } else { 1 }, text));
        } else if may_include || lower.contains(&stem) {
            ranked.push((if is_beside { 2 } else { 3 }, text));
        }
    }
    ranked.sort_by_key(|&(rank, _)| rank);
    Candidates { texts: ranked.into_iter().map(|(_, text)| text).collect(), are_all }
}
