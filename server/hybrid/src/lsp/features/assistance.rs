//! Hover, completion and signature help.

use tower_lsp_server::ls_types::*;

use super::kinds::completion_kind;
use crate::lsp::server::Server;

fn markdown(value: String) -> MarkupContent {
    MarkupContent { kind: MarkupKind::Markdown, value }
}

impl Server {
    pub fn hover(&mut self, at: &TextDocumentPositionParams) -> Option<Hover> {
        self.check_hover(at).or_else(|| {
            let (path, offset) = self.cursor(at)?;
            let hover = hybrid_ide::hover(&mut self.documents.workspace, &path, offset)?;
            let range = Some(self.text(&path)?.range(hover.range));
            Some(Hover { contents: HoverContents::Markup(markdown(hover.markdown)), range })
        })
    }

    pub fn completions(&mut self, at: &TextDocumentPositionParams) -> Option<CompletionResponse> {
        let (path, offset) = self.cursor(at)?;
        let found = hybrid_ide::completions(&self.documents.files_for(Some(&path)), &path, offset)?;
        let text = self.text(&path)?;
        let range = text.range(found.range);
        let items = found.choices.into_iter().enumerate().map(|(rank, choice)| {
            let snippet = choice.snippet.filter(|_| self.abilities.takes_snippets);
            let import = choice.import.map(|edit| TextEdit::new(text.range(edit.range), edit.text));
            CompletionItem {
                kind: Some(completion_kind(choice.kind)),
                detail: choice.detail,
                documentation: choice.doc.map(|doc| Documentation::MarkupContent(markdown(doc))),
                sort_text: Some(format!("{rank:05}")),
                insert_text_format: snippet.as_ref().map(|_| InsertTextFormat::SNIPPET),
                text_edit: Some(
                    TextEdit::new(range, snippet.unwrap_or_else(|| choice.label.clone())).into(),
                ),
                additional_text_edits: import.map(|edit| vec![edit]),
                label: choice.label,
                ..Default::default()
            }
        });
        Some(CompletionResponse::Array(items.collect()))
    }

    pub fn signature(&mut self, at: &TextDocumentPositionParams) -> Option<SignatureHelp> {
        let (path, offset) = self.cursor(at)?;
        let found = hybrid_ide::signature(&self.documents.workspace, &path, offset)?;
        let units = |end| found.label[..end].encode_utf16().count() as u32;
        let parameters = found.parameters.into_iter().map(|bytes| ParameterInformation {
            label: match self.abilities.takes_label_offsets {
                true => ParameterLabel::LabelOffsets([units(bytes.start), units(bytes.end)]),
                false => ParameterLabel::Simple(found.label[bytes].into()),
            },
            documentation: None,
        });
        let signature = SignatureInformation {
            parameters: Some(parameters.collect()),
            label: found.label,
            documentation: found.doc.map(|doc| Documentation::MarkupContent(markdown(doc))),
            active_parameter: None,
        };
        let active_parameter = Some(found.active as u32);
        Some(SignatureHelp {
            signatures: vec![signature],
            active_signature: Some(0),
            active_parameter,
        })
    }
}
