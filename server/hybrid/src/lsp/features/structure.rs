//! Symbols, folds, selections and links.

use std::path::Path;

use hybrid_ide::{FoldKind, Outline};
use tower_lsp_server::ls_types::*;

use super::kinds::symbol_kind;
use crate::lsp::convert::Text;
use crate::lsp::server::Server;

#[expect(deprecated, reason = "the struct has no other constructor")]
fn nested(text: Text, outlines: Vec<Outline>) -> Option<Vec<DocumentSymbol>> {
    let symbol = |outline: Outline| {
        Some(DocumentSymbol {
            name: outline.name.to_string(),
            detail: Some(outline.detail),
            kind: symbol_kind(outline.kind),
            tags: None,
            deprecated: None,
            range: text.span(outline.span)?,
            selection_range: text.span(outline.name_span)?,
            children: nested(text, outline.children),
        })
    };
    outlines.into_iter().map(symbol).collect()
}

#[expect(deprecated, reason = "the struct has no other constructor")]
fn flat(
    outline: &Outline,
    location: Location,
    container_name: Option<String>,
) -> SymbolInformation {
    let (name, kind) = (outline.name.to_string(), symbol_kind(outline.kind));
    SymbolInformation { name, kind, tags: None, deprecated: None, location, container_name }
}

pub fn symbols(text: Text, uri: &Uri, may_nest: bool) -> Option<DocumentSymbolResponse> {
    let outlines = hybrid_ide::outline(text.source);
    if may_nest {
        return nested(text, outlines).map(DocumentSymbolResponse::Nested);
    }
    let mut pending: Vec<_> = outlines.iter().rev().map(|outline| (outline, None)).collect();
    let mut symbols = Vec::new();
    while let Some((outline, container)) = pending.pop() {
        symbols.push(flat(
            outline,
            Location::new(uri.clone(), text.span(outline.span)?),
            container,
        ));
        pending
            .extend(outline.children.iter().rev().map(|it| (it, Some(outline.name.to_string()))));
    }
    Some(DocumentSymbolResponse::Flat(symbols))
}

pub fn folds(text: Text) -> Option<Vec<FoldingRange>> {
    let folds = hybrid_ide::folds(text.source).into_iter().map(|fold| FoldingRange {
        start_line: fold.first as u32,
        end_line: fold.last as u32,
        kind: match fold.kind {
            FoldKind::Code => None,
            FoldKind::Comment => Some(FoldingRangeKind::Comment),
            FoldKind::Imports => Some(FoldingRangeKind::Imports),
        },
        ..Default::default()
    });
    Some(folds.collect())
}

pub fn selections(text: Text, positions: &[Position]) -> Option<Vec<SelectionRange>> {
    let at = |position: &Position| {
        let ranges = hybrid_ide::selections(text.source, text.offset(*position));
        ranges.into_iter().rfold(None, |parent: Option<SelectionRange>, bytes| {
            Some(SelectionRange { range: text.range(bytes), parent: parent.map(Box::new) })
        })
    };
    positions.iter().map(at).collect()
}

impl Server {
    pub fn links(&self, uri: &Uri) -> Option<Vec<DocumentLink>> {
        let (path, _, text) = self.document(uri)?;
        let imports = hybrid_ide::imports(&self.documents.workspace, path).into_iter();
        let links = imports.map(|(bytes, target)| DocumentLink {
            range: text.range(bytes),
            target: self.documents.uri(&target),
            tooltip: None,
            data: None,
        });
        Some(links.collect())
    }

    pub fn search(&mut self, query: &str) -> Option<WorkspaceSymbolResponse> {
        let open = self.documents.open.keys().next().cloned().unwrap_or_default();
        self.load_project(&open);
        let found = hybrid_ide::search(&self.documents.workspace, query).into_iter();
        let symbols = found.filter_map(|(outline, container)| {
            Some(flat(
                &outline,
                self.location(outline.name_span)?,
                container.map(|it| it.to_string()),
            ))
        });
        Some(WorkspaceSymbolResponse::Flat(symbols.collect()))
    }

    /// The start of the file that is imported at a byte, for editors that follow no links.
    pub(super) fn imported_at(&self, path: &Path, offset: usize) -> Option<Location> {
        let mut links = hybrid_ide::imports(&self.documents.workspace, path).into_iter();
        let (_, target) =
            links.find(|(bytes, _)| (bytes.start - 1..=bytes.end).contains(&offset))?;
        self.text(&target)?;
        Some(Location::new(self.documents.uri(&target)?, Range::default()))
    }
}
