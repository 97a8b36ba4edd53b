//! Lenses, hovers and code actions on checks.

use std::collections::HashMap;
use std::ops::Range as Bytes;
use std::path::Path;

use hybrid_ide::Status;
use hybrid_model::CheckEntry;
use hybrid_protocol::{Outcome, Subject};
use tower_lsp_server::ls_types::*;

use super::commands::{CANCEL, PICTURE, SHOW, VERIFY, command};
use crate::jobs;
use crate::lsp::server::Server;

impl Server {
    pub fn lenses(&self, uri: &Uri) -> Option<Vec<CodeLens>> {
        let (path, document, text) = self.document(uri)?;
        let lenses = document.analysis.checks.iter().filter_map(|check| {
            let status = self.verdicts.status(path, check);
            let name = match status {
                Status::NotRun | Status::Stale => VERIFY,
                Status::Running if self.is_watchable(check) => PICTURE,
                Status::Running => CANCEL,
                Status::Done(_) => SHOW,
            };
            let title = if name == PICTURE {
                "running… · show the map".into()
            } else {
                status.title(check)
            };
            Some(CodeLens {
                range: text.range(text.source.range_of(check.name_span)?),
                command: Some(command(title, name, uri, Some(&check.name))),
                data: None,
            })
        });
        Some(lenses.collect())
    }

    /// Whether the client can show it fill in.
    fn is_watchable(&self, check: &CheckEntry) -> bool {
        self.abilities.follows_checks && check.ready.as_ref().is_some_and(jobs::is_map)
    }

    /// The outcome of a check, with links into the present text.
    pub fn current_outcome(&self, path: &Path, check: &CheckEntry) -> Option<Outcome> {
        let Status::Done(outcome) = self.verdicts.status(path, check) else { return None };
        let mut outcome = outcome.clone();
        self.documents.workspace.relocate(path, &mut outcome);
        let mut names = HashMap::new();
        outcome.for_each_place(&mut |place| {
            let name = names.entry(place.file.clone());
            place.file = name.or_insert_with_key(|path| self.documents.client_path(path)).clone();
        });
        Some(outcome)
    }

    pub fn outcome(&self, subject: &Subject) -> Option<Outcome> {
        let (path, document, _) = self.document(&subject.uri.parse().ok()?)?;
        self.current_outcome(path, document.check(&subject.name)?)
    }

    pub fn check_hover(&self, at: &TextDocumentPositionParams) -> Option<Hover> {
        let (path, document, text) = self.document(&at.text_document.uri)?;
        let offset = text.offset(at.position);
        let (check, name) = document.analysis.checks.iter().find_map(|check| {
            let heading = text.source.range_of(check.span.to(check.name_span))?;
            (heading.start..=heading.end).contains(&offset).then_some((check, heading))
        })?;
        let mut outcome = self.current_outcome(path, check);
        if let Some(outcome) = &mut outcome {
            outcome.for_each_place(&mut |place| {
                place.file = place.file.file_name().unwrap_or_default().into()
            });
        }
        let mut value =
            outcome.as_ref().map_or(self.verdicts.status(path, check), Status::Done).details(check);
        if let Some(doc) =
            text.source.item(check.span.item).and_then(|placed| placed.item.doc.as_ref())
        {
            value = format!("{doc}\n\n{value}");
        }
        let contents = HoverContents::Markup(MarkupContent { kind: MarkupKind::Markdown, value });
        Some(Hover { contents, range: Some(text.range(name)) })
    }

    /// All that a lens can do, for editors that have none.
    pub fn check_actions(&self, uri: &Uri, selected: &Bytes<usize>) -> Option<Vec<Command>> {
        let (path, document, text) = self.document(uri)?;
        let touches = |check: &&CheckEntry| {
            text.source
                .range_of(check.span)
                .is_some_and(|bytes| bytes.start <= selected.end && selected.start <= bytes.end)
        };
        let mut actions = Vec::new();
        for check in
            document.analysis.checks.iter().filter(touches).filter(|check| check.ready.is_some())
        {
            let mut offer = |title: &str, name| {
                actions.push(command(
                    format!("{title} `{}`", check.name),
                    name,
                    uri,
                    Some(&check.name),
                ))
            };
            match self.verdicts.status(path, check) {
                Status::NotRun | Status::Stale => offer("Verify", VERIFY),
                Status::Running => {
                    offer("Cancel", CANCEL);
                    if check.ready.as_ref().is_some_and(jobs::is_map) {
                        offer("Show the map so far of", PICTURE);
                    }
                }
                Status::Done(outcome) => {
                    offer(
                        if outcome.trace.is_empty() {
                            "Show the result of"
                        } else {
                            "Show the trace of"
                        },
                        SHOW,
                    );
                    offer("Show the picture of", PICTURE);
                    if !jobs::is_final(outcome) {
                        offer("Try again to verify", VERIFY);
                    }
                }
            }
        }
        if !actions.is_empty() && document.analysis.checks.len() > 1 {
            actions.push(command("Verify all checks in this file".into(), VERIFY, uri, None));
        }
        Some(actions)
    }
}
