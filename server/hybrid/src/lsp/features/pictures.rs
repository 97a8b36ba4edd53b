//! Pictures of checks and of systems.

use std::ops::Range as Bytes;
use std::path::Path;

use hybrid_ide::Status;
use hybrid_model::{CheckEntry, Workspace};
use hybrid_protocol::{Axis, Map, ReportedCheck, Subject, Verdict, View};
use hybrid_syntax::ast::{BlockKind, ItemKind};
use tower_lsp_server::ls_types::{Command, Uri};

use super::commands::{DIAGRAM, SIMULATE, command};
use crate::lsp::convert;
use crate::lsp::server::Server;
use crate::{diagnostics, pictures};

/// Makes a page, or says why not. It may simulate, so it runs on a thread of its own.
pub type Drawing = Box<dyn FnOnce() -> Result<String, String> + Send>;

impl Server {
    pub fn drawing(&mut self, subject: &Subject) -> Result<Drawing, String> {
        let uri = subject.uri.parse().map_err(|_| format!("`{}` is not a URI", subject.uri))?;
        let (path, document, _) = self.document(&uri).ok_or_else(|| {
            format!("{} is not open, or is no longer there", convert::path(&uri).display())
        })?;
        if subject.view == View::Check {
            let check = document.check(&subject.name);
            return Ok(self.check_drawing(
                path,
                check
                    .ok_or_else(|| format!("the document has no check named `{}`", subject.name))?,
            ));
        }
        let mut texts = Workspace::default();
        for file in &document.closure {
            texts.set_file(
                self.documents.client_path(file),
                self.documents.workspace.file(file).cloned().unwrap_or_default(),
            );
        }
        let (path, view) = (path.to_owned(), subject.view);
        let part = self.documents.workspace.system(&path, &subject.name);
        let part = part.map_err(|errors| {
            errors.into_iter().next().map(|error| error.message).unwrap_or_default()
        })?;
        Ok(Box::new(move || match view {
            View::Simulation => pictures::simulation_page(&texts, &part),
            _ => Ok(hybrid_render::diagram_page(
                &part.to_string(),
                &hybrid_render::diagram(&texts, &part),
            )),
        }))
    }

    fn check_drawing(&self, path: &Path, entry: &CheckEntry) -> Drawing {
        let workspace = &self.documents.workspace;
        let (Some(outcome), Some(ready)) = (self.current_outcome(path, entry), entry.ready.clone())
        else {
            let title = self.verdicts.status(path, entry).title(entry);
            let state = title.split(" · ").next().unwrap_or_default();
            let page = hybrid_render::pending_page(
                &entry.name,
                state,
                self.partial_map(path, entry).as_ref(),
            );
            return Box::new(|| Ok(page));
        };
        let at = diagnostics::location(workspace, entry.name_span);
        let expect = entry.expect_refuted.then_some(Verdict::Refuted);
        let check = ReportedCheck {
            name: entry.name.to_string(),
            file: self.documents.client_path(path),
            line: at.line,
            expect,
            outcome,
            cached: false,
        };
        let claim = pictures::written(workspace, entry);
        Box::new(move || {
            Ok(hybrid_render::check_page(
                &check,
                &pictures::illustrate(claim, &ready.check, &check.outcome),
            ))
        })
    }

    fn partial_map(&self, path: &Path, entry: &CheckEntry) -> Option<Map> {
        let ready = entry
            .ready
            .as_ref()
            .filter(|_| matches!(self.verdicts.status(path, entry), Status::Running))?;
        let axes = ready.check.ranges.iter().filter_map(|range| {
            Some(Axis {
                name: range.var.name.to_string(),
                from: range.from.to_f64(),
                to: range.to.to_f64(),
                split: range.split?,
            })
        });
        let mut map = Map { axes: axes.collect(), cells: Vec::new() };
        let mut cells = self.verdicts.cells(ready.fingerprint).to_vec();
        cells.sort_by_key(|cell| map.index_of(cell));
        map.cells = cells;
        Some(map).filter(|map| !map.axes.is_empty())
    }

    /// On the heading of a block or a system, and in a check, whose subject is meant.
    pub fn system_actions(&self, uri: &Uri, selected: &Bytes<usize>) -> Option<[Command; 2]> {
        let placed = self.document(uri)?.1.source.item_at(selected.start)?;
        let (item, offset) = (&placed.item, selected.start - placed.offset);
        let name = item.name.filter(|_| !item.broken && offset <= item.text.len())?;
        let is_on_heading = offset <= name.span.end as usize;
        let system = match &item.kind {
            ItemKind::Block(block)
                if is_on_heading
                    && block.parameters.is_empty()
                    && block.kind != BlockKind::Contract =>
            {
                name.span
            }
            ItemKind::System { parameters, .. } if parameters.is_empty() => name.span,
            ItemKind::Check(check) if check.ranges.is_empty() => check.subject.span,
            _ => return None,
        };
        let system = item.one_line(system);
        let actions = [("Show the diagram of", DIAGRAM), ("Simulate", SIMULATE)];
        Some(
            actions.map(|(title, name)| {
                command(format!("{title} `{system}`"), name, uri, Some(&system))
            }),
        )
    }
}
