//! Semantic tokens, inlay hints and highlights.
//!
//! An editor asks for these unbidden, after each key. So they are answered from a copy of the files,
//! on another thread, where they do not delay the next diagnostics.

use std::path::PathBuf;

use hybrid_ide::Access;
use hybrid_model::Workspace;
use hybrid_syntax::{ColumnUnit, SourceFile};
use tower_lsp_server::ls_types::*;

use super::kinds::{token_modifiers, token_type};
use crate::lsp::convert::Text;
use crate::lsp::server::Server;

pub struct Snapshot {
    workspace: Workspace,
    path: PathBuf,
    source: SourceFile,
    unit: ColumnUnit,
}

impl Server {
    pub fn snapshot(&self, uri: &Uri) -> Option<Snapshot> {
        let (path, workspace) = (self.documents.path(uri), self.documents.workspace.copy_files());
        let source = workspace.file(&path)?.clone();
        Some(Snapshot { workspace, path, source, unit: self.abilities.unit })
    }

    /// A client asks again for a document that it has edited, but not for those that import it.
    pub fn refresh_annotations(&self) {
        if self.abilities.refreshes_tokens {
            self.outbox.request::<request::SemanticTokensRefresh>(());
        }
        if self.abilities.refreshes_hints {
            self.outbox.request::<request::InlayHintRefreshRequest>(());
        }
    }
}

impl Snapshot {
    fn text(&self) -> Text<'_> {
        Text { source: &self.source, unit: self.unit }
    }

    pub fn semantic_tokens(self, range: Option<Range>) -> SemanticTokens {
        let bytes = range.map_or(0..usize::MAX, |range| self.text().bytes(range));
        let mut last = Position::default();
        let tokens = hybrid_ide::semantic_tokens(&self.workspace, &self.path, bytes);
        let data = tokens.into_iter().map(|token| {
            let Range { start, end } = self.text().range(token.range);
            let before = std::mem::replace(&mut last, start);
            let column = if start.line == before.line { before.character } else { 0 };
            SemanticToken {
                delta_line: start.line - before.line,
                delta_start: start.character - column,
                length: end.character - start.character,
                token_type: token_type(token.kind),
                token_modifiers_bitset: token_modifiers(token.kind, token.access),
            }
        });
        SemanticTokens { result_id: None, data: data.collect() }
    }

    pub fn inlay_hints(mut self, range: Range) -> Vec<InlayHint> {
        let bytes = self.text().bytes(range);
        let hints = hybrid_ide::hints(&mut self.workspace, &self.path, bytes);
        let hints = hints.into_iter().map(|hint| InlayHint {
            position: self.text().position(hint.offset),
            label: hint.label.into(),
            kind: Some(if hint.is_parameter {
                InlayHintKind::PARAMETER
            } else {
                InlayHintKind::TYPE
            }),
            text_edits: None,
            tooltip: None,
            padding_left: Some(!hint.is_parameter),
            padding_right: Some(hint.is_parameter),
            data: None,
        });
        hints.collect()
    }

    pub fn highlights(self, at: Position) -> Vec<DocumentHighlight> {
        let found = hybrid_ide::highlights(&self.workspace, &self.path, self.text().offset(at));
        let highlights = found.into_iter().filter_map(|(span, access)| {
            let kind = match access {
                Access::Declare => DocumentHighlightKind::TEXT,
                Access::Read => DocumentHighlightKind::READ,
                Access::Write => DocumentHighlightKind::WRITE,
            };
            Some(DocumentHighlight { range: self.text().span(span)?, kind: Some(kind) })
        });
        highlights.collect()
    }
}
