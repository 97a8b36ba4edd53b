//! Definitions, references and the call hierarchy.

use std::path::{Path, PathBuf};

use hybrid_ide::{Access, Outline, Related};
use hybrid_model::Workspace;
use hybrid_syntax::ast::Span;
use tower_lsp_server::ls_types::*;

use super::kinds::symbol_kind;
use crate::lsp::server::Server;

impl Server {
    /// The file and the byte of a position, with the models near it loaded.
    pub(super) fn cursor(&mut self, at: &TextDocumentPositionParams) -> Option<(PathBuf, usize)> {
        let path = self.documents.path(&at.text_document.uri);
        self.load_neighbours(&path);
        let offset = self.text(&path)?.offset(at.position);
        Some((path, offset))
    }

    /// The same, with all models loaded.
    pub(super) fn cursor_in_project(
        &mut self,
        at: &TextDocumentPositionParams,
    ) -> Option<(PathBuf, usize)> {
        self.load_project(&self.documents.path(&at.text_document.uri));
        self.cursor(at)
    }

    pub fn go_to<Spans: IntoIterator<Item = Span>>(
        &mut self,
        at: &TextDocumentPositionParams,
        feature: fn(&Workspace, &Path, usize) -> Spans,
    ) -> Option<GotoDefinitionResponse> {
        let (path, offset) = self.cursor(at)?;
        let spans = feature(&self.documents.workspace, &path, offset).into_iter();
        let locations = spans.filter_map(|span| self.location(span));
        Some(GotoDefinitionResponse::Array(
            locations.chain(self.imported_at(&path, offset)).collect(),
        ))
    }

    pub fn references(&mut self, params: &ReferenceParams) -> Option<Vec<Location>> {
        let (path, offset) = self.cursor_in_project(&params.text_document_position)?;
        let mut found = hybrid_ide::references(&self.documents.workspace, &path, offset);
        found
            .retain(|(_, access)| params.context.include_declaration || *access != Access::Declare);
        Some(found.into_iter().filter_map(|(span, _)| self.location(span)).collect())
    }

    fn hierarchy_item(&self, definition: Outline) -> Option<CallHierarchyItem> {
        let Location { uri, range } = self.location(definition.span)?;
        Some(CallHierarchyItem {
            name: definition.name.to_string(),
            kind: symbol_kind(definition.kind),
            tags: None,
            detail: Some(definition.detail),
            uri,
            range,
            selection_range: self.location(definition.name_span)?.range,
            data: None,
        })
    }

    pub fn hierarchy_root(
        &mut self,
        at: &TextDocumentPositionParams,
    ) -> Option<Vec<CallHierarchyItem>> {
        let (path, offset) = self.cursor(at)?;
        let definition = hybrid_ide::hierarchy_node(&self.documents.workspace, &path, offset)?;
        Some(vec![self.hierarchy_item(definition)?])
    }

    /// `call` makes an incoming or an outgoing call.
    pub fn calls<Call>(
        &mut self,
        item: CallHierarchyItem,
        feature: fn(&Workspace, &Path, usize) -> Vec<Related>,
        call: fn(CallHierarchyItem, Vec<Range>) -> Call,
    ) -> Option<Vec<Call>> {
        let document = TextDocumentIdentifier::new(item.uri);
        let at = TextDocumentPositionParams::new(document, item.selection_range.start);
        let (path, offset) = self.cursor_in_project(&at)?;
        let calls =
            feature(&self.documents.workspace, &path, offset).into_iter().map(|(other, uses)| {
                let ranges = uses.into_iter().filter_map(|span| Some(self.location(span)?.range));
                Some(call(self.hierarchy_item(other)?, ranges.collect()))
            });
        calls.collect()
    }
}
