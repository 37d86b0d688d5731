//! Keeps the client's diagnostics those of the open files and of their programs' builds.

use std::collections::BTreeMap;

use lsp_types::notification::PublishDiagnostics;
use lsp_types::{
    Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, PublishDiagnosticsParams,
};

use super::builder::Order;
use super::{Server, wire};
use crate::editor::{Built, File, Problem};
use crate::paths::file_name;

impl Server<'_> {
    /// Has every open file checked again, the `edited` one first. That is quick for those that
    /// have read nothing new.
    pub(super) fn check_all(&mut self, edited: Option<&File>) {
        let others = self.workspace.snapshot().open.keys().filter(|&path| Some(path) != edited);
        self.unchecked = edited.into_iter().chain(others).cloned().collect();
    }

    pub(super) fn check_next(&mut self) {
        let Some(path) = self.unchecked.pop_front() else { return };
        let problems = self.workspace.problems(&path);
        self.found.insert(path, problems);
        self.publish();
        if self.unchecked.is_empty() {
            self.order_builds();
        }
    }

    fn order_builds(&mut self) {
        let programs = self.workspace.wanted_builds();
        self.building.clone_from(&programs);
        let (snapshot, settings) = (self.workspace.snapshot().clone(), self.configurations);
        let _ = self.builder.send(Order { snapshot, programs, settings });
    }

    pub(super) fn take(&mut self, built: Built, settings: u64) {
        self.building.retain(|program| *program != built.program);
        if settings == self.configurations && self.workspace.accept(built) {
            self.publish();
        } else {
            self.catch_up();
        }
    }

    /// A build is out of date. If no newer one is on its way, a file has changed on the disk
    /// without a word from the client.
    pub(super) fn catch_up(&mut self) {
        if self.unchecked.is_empty() && self.building.is_empty() {
            self.check_all(None);
        }
    }

    /// Sends the diagnostics of each file for which they have changed.
    pub(super) fn publish(&mut self) {
        let open = &self.workspace.snapshot().open;
        let mut all: BTreeMap<File, Vec<Problem>> =
            self.published.keys().chain(open.keys()).map(|it| (it.clone(), Vec::new())).collect();
        let built = self.workspace.builds().flat_map(|built| &built.problems);
        for problem in self.found.values().flatten().chain(built) {
            let text = &problem.place.text;
            let known = all.entry(text.file.clone()).or_default();
            // A build finds a place for what concerns the whole program.
            let is_same = |other: &Problem| {
                other.message == problem.message
                    && (other.place == problem.place || other.place.range == (0..0))
            };
            if open.get(&text.file).is_none_or(|now| now == text) && !known.iter().any(is_same) {
                known.push(problem.clone());
            }
        }
        for (path, problems) in all {
            let version = open.get(&path).and(self.documents.open.get(&path)).map(|it| it.version);
            let shown = (version, problems);
            if self.unchecked.contains(&path) || self.published.get(&path) == Some(&shown) {
                continue;
            }
            if let Some(uri) = self.documents.uri(&path) {
                let diagnostics = shown.1.iter().map(|problem| self.diagnostic(problem)).collect();
                wire::notify::<PublishDiagnostics>(PublishDiagnosticsParams {
                    uri,
                    diagnostics,
                    version,
                });
            }
            if version.is_none() && shown.1.is_empty() {
                self.published.remove(&path);
            } else {
                self.published.insert(path, shown);
            }
        }
    }

    pub(super) fn diagnostic(&self, problem: &Problem) -> Diagnostic {
        let (mut message, mut related) = (problem.wording(), Vec::new());
        for (place, label) in &problem.labels {
            if let Some(location) = self.documents.location(place) {
                if !self.client.shows_related {
                    let (name, line) = (file_name(&place.text.file), location.range.start.line + 1);
                    message += &format!("\n{name}:{line}: {label}");
                }
                related.push(DiagnosticRelatedInformation { location, message: label.clone() });
            }
        }
        let severity =
            if problem.is_error { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING };
        Diagnostic {
            range: self.documents.range_of(&problem.place),
            severity: Some(severity),
            source: Some("retrocc".to_owned()),
            message,
            related_information: Some(related).filter(|related| !related.is_empty()),
            ..Diagnostic::default()
        }
    }
}
