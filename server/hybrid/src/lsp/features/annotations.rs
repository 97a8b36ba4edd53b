//! Semantic tokens and inlay hints.

use tower_lsp_server::ls_types::*;

use super::kinds::{token_modifiers, token_type};
use crate::lsp::server::Server;

impl Server {
    pub fn semantic_tokens(&self, uri: &Uri, range: Option<Range>) -> Option<SemanticTokens> {
        let (path, _, text) = self.document(uri)?;
        let bytes = range.map_or(0..usize::MAX, |range| text.bytes(range));
        let mut last = Position::default();
        let tokens = hybrid_ide::semantic_tokens(&self.documents.workspace, path, bytes);
        let data = tokens.into_iter().map(|token| {
            let Range { start, end } = text.range(token.range);
            let before = std::mem::replace(&mut last, start);
            SemanticToken {
                delta_line: start.line - before.line,
                delta_start: start.character
                    - if start.line == before.line { before.character } else { 0 },
                length: end.character - start.character,
                token_type: token_type(token.kind),
                token_modifiers_bitset: token_modifiers(token.kind, token.access),
            }
        });
        Some(SemanticTokens { result_id: None, data: data.collect() })
    }

    pub fn inlay_hints(&mut self, params: &InlayHintParams) -> Option<Vec<InlayHint>> {
        let (path, _, text) = self.document(&params.text_document.uri)?;
        let (path, bytes) = (path.to_owned(), text.bytes(params.range));
        let hints = hybrid_ide::hints(&mut self.documents.workspace, &path, bytes);
        let text = self.text(&path)?;
        let hints = hints.into_iter().map(|hint| InlayHint {
            position: text.position(hint.offset),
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
        Some(hints.collect())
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
