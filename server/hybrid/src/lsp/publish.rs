//! Tells the client what has changed: diagnostics, the states of checks, and progress.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use hybrid_core::Fingerprint;
use hybrid_ide::Status;
use hybrid_model::CheckEntry;
use hybrid_protocol::{CheckStatus, Checks, Subject, Verdict, View};
use tokio::sync::mpsc::UnboundedSender;
use tower_lsp_server::ls_types::notification::{Notification, PublishDiagnostics};
use tower_lsp_server::ls_types::request::CodeLensRefresh;
use tower_lsp_server::ls_types::*;

use super::server::Server;
use crate::jobs;

/// A message and a percentage.
type Progress = (String, u32);

/// What the client has been told.
#[derive(Default)]
pub struct Published {
    pub is_outdated: bool,
    /// By URI, as that is how the client keeps them.
    diagnostics: BTreeMap<Uri, PublishDiagnosticsParams>,
    checks: BTreeMap<Uri, Checks>,
    /// The picture that it has on screen.
    pub picture: Option<Subject>,
    /// The file of that, and the state of its check, when the client last heard of it.
    pictured: Option<(PathBuf, Option<CheckStatus>)>,
    progress: Option<(UnboundedSender<Progress>, Progress)>,
    progress_tokens: u64,
}

enum ChecksChanged {}

impl Notification for ChecksChanged {
    type Params = Checks;
    const METHOD: &'static str = "hybrid/checks";
}

enum PictureChanged {}

impl Notification for PictureChanged {
    type Params = Subject;
    const METHOD: &'static str = "hybrid/pictureChanged";
}

impl Server {
    pub fn publish_new_cells(&self, key: Fingerprint) {
        for document in self.documents.open.values().filter(|_| self.abilities.follows_checks) {
            let is_meant = |check: &&CheckEntry| {
                check.ready.as_ref().is_some_and(|ready| ready.fingerprint == key)
            };
            for check in document.analysis.checks.iter().filter(is_meant) {
                let (uri, name) = (document.uri.as_str().into(), check.name.to_string());
                self.outbox.notify::<PictureChanged>(Subject { uri, name, view: View::Check });
            }
        }
    }

    pub fn publish(&mut self, analysed: &[PathBuf]) {
        if !std::mem::take(&mut self.published.is_outdated) {
            return;
        }
        let diagnostics = self.diagnostics();
        for uri in self.published.diagnostics.keys() {
            if !diagnostics.contains_key(uri) {
                self.outbox.notify::<PublishDiagnostics>(PublishDiagnosticsParams::new(
                    uri.clone(),
                    Vec::new(),
                    None,
                ));
            }
        }
        for (uri, new) in &diagnostics {
            if self.published.diagnostics.get(uri) != Some(new) {
                self.outbox.notify::<PublishDiagnostics>(new.clone());
            }
        }
        self.published.diagnostics = diagnostics;

        let checks = self.check_states();
        if self.abilities.follows_checks {
            let changed =
                checks.iter().filter(|(uri, new)| self.published.checks.get(*uri) != Some(new));
            changed.for_each(|(_, new)| self.outbox.notify::<ChecksChanged>(new.clone()));
            for uri in self.published.checks.keys().filter(|uri| !checks.contains_key(*uri)) {
                let none = Checks { uri: uri.as_str().into(), checks: Vec::new() };
                self.outbox.notify::<ChecksChanged>(none);
            }
        }
        if self.abilities.refreshes_lenses && checks != self.published.checks {
            self.outbox.request::<CodeLensRefresh>(());
        }
        self.published.checks = checks;
        self.publish_picture(analysed);
    }

    fn publish_picture(&mut self, analysed: &[PathBuf]) {
        let subject = self.published.picture.as_ref().filter(|_| self.abilities.follows_checks);
        let Some((subject, uri)) = subject.zip(self.documents.pictured.as_ref()) else { return };
        let now = self.document(uri).map(|(path, document, _)| {
            let checks = self.published.checks.get(&document.uri).into_iter();
            let check = checks.flat_map(|all| &all.checks).find(|check| check.name == subject.name);
            (path.to_owned(), check.cloned())
        });
        let is_analysed = now.as_ref().is_some_and(|(path, _)| analysed.contains(path));
        if is_analysed || now != self.published.pictured {
            self.outbox.notify::<PictureChanged>(subject.clone());
        }
        self.published.pictured = now;
    }

    pub fn publish_progress(&mut self) {
        let published = &mut self.published;
        let Some(now) =
            self.verdicts.progress(&self.documents).filter(|_| self.abilities.shows_progress)
        else {
            published.progress = None;
            return;
        };
        let (updates, last) = published.progress.get_or_insert_with(|| {
            published.progress_tokens += 1;
            (
                self.outbox.progress(format!("hybrid/{}", published.progress_tokens)),
                Default::default(),
            )
        });
        if *last != now {
            last.clone_from(&now);
            let _ = updates.send(now);
        }
    }

    /// Of each open document, and of each file that one imports and that has any.
    fn diagnostics(&self) -> BTreeMap<Uri, PublishDiagnosticsParams> {
        let mut files: BTreeMap<&Path, Vec<Diagnostic>> =
            self.documents.open.keys().map(|path| (path.as_path(), Vec::new())).collect();
        let mut seen = HashSet::new();
        let faults =
            self.documents.open.values().flat_map(|document| &document.analysis.diagnostics);
        for (path, diagnostic) in
            faults.filter(|fault| seen.insert(*fault)).filter_map(|fault| self.diagnostic(fault))
        {
            files.entry(path).or_default().push(diagnostic);
        }
        for (path, check) in self.documents.checks() {
            files
                .entry(path)
                .or_default()
                .extend(self.verdict_diagnostics(path, check).unwrap_or_default());
        }
        let published = files.into_iter().filter_map(|(path, diagnostics)| {
            let version = self.documents.open.get(path).and_then(|document| document.version);
            let uri = self.documents.uri(path)?;
            Some((uri.clone(), PublishDiagnosticsParams::new(uri, diagnostics, version)))
        });
        published.collect()
    }

    pub fn diagnostic(&self, fault: &hybrid_model::Diagnostic) -> Option<(&Path, Diagnostic)> {
        let (path, bytes) = self.documents.workspace.locate(fault.span)?;
        let related = fault.related.iter().filter_map(|(span, label)| {
            Some(DiagnosticRelatedInformation {
                location: self.location(*span)?,
                message: label.clone(),
            })
        });
        let hint = fault.hint.as_ref().map(|hint| format!("\nhelp: {hint}")).unwrap_or_default();
        let diagnostic = Diagnostic {
            range: self.text(path)?.range(bytes),
            severity: Some(if fault.is_error() {
                DiagnosticSeverity::ERROR
            } else {
                DiagnosticSeverity::WARNING
            }),
            code: Some(NumberOrString::String(fault.code.to_string())),
            source: Some("hybrid".into()),
            message: format!("{}{hint}", fault.message),
            related_information: Some(related.collect())
                .filter(|related: &Vec<_>| !related.is_empty()),
            ..Default::default()
        };
        Some((path, diagnostic))
    }

    fn verdict_diagnostics(&self, path: &Path, check: &CheckEntry) -> Option<Vec<Diagnostic>> {
        let status @ Status::Done(outcome) = self.verdicts.status(path, check) else { return None };
        let verdict = Diagnostic {
            range: self.text(path)?.range(self.documents.workspace.locate(check.name_span)?.1),
            severity: Some(match outcome.verdict {
                verdict if verdict.is_unexpected(check.expect_refuted) => DiagnosticSeverity::ERROR,
                Verdict::Unknown => DiagnosticSeverity::WARNING,
                _ => DiagnosticSeverity::HINT,
            }),
            code: Some(NumberOrString::String(outcome.verdict.to_string())),
            source: Some("hybrid".into()),
            message: status.message(check),
            ..Default::default()
        };
        let warnings = jobs::warnings(check, outcome);
        let warnings = warnings.iter().filter_map(|warning| Some(self.diagnostic(warning)?.1));
        Some([verdict].into_iter().chain(warnings).collect())
    }

    fn check_states(&self) -> BTreeMap<Uri, Checks> {
        let states = self.documents.open.iter().map(|(path, document)| {
            let checks = document.analysis.checks.iter().map(|check| {
                let status = self.verdicts.status(path, check);
                let start = document.source.range_of(check.span).unwrap_or_default().start;
                CheckStatus {
                    name: check.name.to_string(),
                    line: document.source.text().byte_to_line(start) as u32 + 1,
                    state: status.state(),
                    title: status.title(check),
                    unexpected: matches!(status, Status::Done(outcome) if outcome.verdict.is_unexpected(check.expect_refuted)),
                    ready: check.ready.is_some(),
                }
            });
            (document.uri.clone(), Checks { uri: document.uri.as_str().into(), checks: checks.collect() })
        });
        states.collect()
    }
}
