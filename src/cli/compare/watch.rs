//! `retrocc compare --watch`: compares again whenever a file that it has read changes.
//!
//! It looks at those few files in turn. Unlike a system's notices, that also works on shared
//! folders, and with editors that save by putting a new file in the old one's place.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};
use std::{fs, io, thread};

use retrocc_source::Files;

use super::Job;
use crate::cli::disk::{Disk, DiskWithImages};
use crate::cli::exit::{Exit, Outcome};
use crate::cli::{keyboard, terminal};
use crate::compare::{Comparison, note_changes};
use crate::html::Watch;

/// The time between two looks.
const PAUSE: Duration = Duration::from_millis(150);

pub fn watch(job: &Job<'_>) -> Outcome {
    keyboard::catch_interrupt();
    // The last that could be built.
    let mut comparisons: Vec<Comparison> = Vec::new();
    loop {
        let (sources, part_files) = (Noting::new(Disk), Noting::new(DiskWithImages));
        let mut problem = None;
        match job.run(&sources, &part_files) {
            Ok(mut latest) => {
                note_changes(&mut latest, &comparisons);
                comparisons = latest;
                job.print(&comparisons)?;
            }
            Err(failure) => {
                terminal::show_failure(&failure);
                problem = Some(failure.to_string());
            }
        }
        let has_failed = problem.is_some();
        let since_1970 = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let mut watch = Watch { version: Some(since_1970.as_micros().to_string()), problem };
        job.write_page(&comparisons, Some(&watch))?;
        terminal::say("Watching for changes; Ctrl-C ends it.");

        let changed = loop {
            thread::sleep(PAUSE);
            if keyboard::is_interrupted() {
                watch.version = None;
                job.write_page(&comparisons, Some(&watch))?;
                return Ok(Exit::Done);
            }
            let is_source = |path: &Path| job.compiler.registry.frontend_of(path).is_some();
            // An object that was missing may have come.
            let added = || sources.added().into_iter().find(|path| has_failed && is_source(path));
            if let Some(path) = sources.changed().or_else(|| part_files.changed()).or_else(added) {
                break path;
            }
        };
        // An editor may still be writing.
        thread::sleep(PAUSE);
        terminal::say(format!("\n{} has changed.", changed.display()));
    }
}

/// When a file was written, and its length; nothing if it is missing.
type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &Path) -> Stamp {
    let facts = fs::metadata(path).ok()?;
    Some((facts.modified().ok()?, facts.len()))
}

/// Files that remember what was asked of them, and how it was then.
struct Noting<F> {
    inner: F,
    seen: Mutex<Seen>,
}

#[derive(Default)]
struct Seen {
    files: BTreeMap<PathBuf, Stamp>,
    folders: BTreeMap<PathBuf, Vec<String>>,
}

impl<F: Files> Noting<F> {
    fn new(inner: F) -> Noting<F> {
        Noting { inner, seen: Mutex::default() }
    }

    fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn changed(&self) -> Option<PathBuf> {
        let seen = self.seen();
        seen.files.iter().find(|(path, then)| stamp(path) != **then).map(|(path, _)| path.clone())
    }

    /// What is new in the folders that were searched.
    fn added(&self) -> Vec<PathBuf> {
        let mut added = Vec::new();
        for (folder, then) in &self.seen().folders {
            let names = self.inner.list(folder).into_iter().filter(|name| !then.contains(name));
            added.extend(names.map(|name| folder.join(name)));
        }
        added
    }
}

impl<F: Files> Files for Noting<F> {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.seen().files.entry(path.to_owned()).or_insert_with(|| stamp(path));
        self.inner.read(path)
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        let names = self.inner.list(folder);
        self.seen().folders.entry(folder.to_owned()).or_insert_with(|| names.clone());
        names
    }
}
