//! Rename, quick fixes and formatting.

use std::collections::BTreeMap;
use std::ops::Range as Bytes;
use std::path::PathBuf;

use hybrid_ide::Edit;
use hybrid_model::Code;
use tower_lsp_server::ls_types::*;

use crate::identity::real_entry;
use crate::lsp::convert::{self, Text};
use crate::lsp::server::Server;

/// A selection may cover a whole file.
const MAX_FIXED_DIAGNOSTICS: usize = 20;

impl Server {
    fn workspace_edit(&self, edits: Vec<Edit>) -> Option<WorkspaceEdit> {
        let mut by_file = BTreeMap::<PathBuf, Vec<TextEdit>>::new();
        for Edit { path, range, text } in edits {
            let edit = TextEdit::new(self.text(&path)?.range(range), text);
            by_file.entry(path).or_default().push(edit);
        }
        if !self.abilities.takes_versioned_edits {
            let changes =
                by_file.into_iter().map(|(path, edits)| Some((self.documents.uri(&path)?, edits)));
            return Some(WorkspaceEdit::new(changes.collect::<Option<_>>()?));
        }
        let changes = by_file.into_iter().map(|(path, edits)| {
            let version = self.documents.open.get(&path).and_then(|document| document.version);
            let text_document = OptionalVersionedTextDocumentIdentifier {
                uri: self.documents.uri(&path)?,
                version,
            };
            Some(TextDocumentEdit {
                text_document,
                edits: edits.into_iter().map(OneOf::Left).collect(),
            })
        });
        let document_changes = Some(DocumentChanges::Edits(changes.collect::<Option<_>>()?));
        Some(WorkspaceEdit { document_changes, ..Default::default() })
    }

    pub fn prepare_rename(
        &mut self,
        at: &TextDocumentPositionParams,
    ) -> Result<Option<PrepareRenameResponse>, String> {
        let Some((path, offset)) = self.cursor(at) else { return Ok(None) };
        let bytes = hybrid_ide::prepare_rename(&self.documents.workspace, &path, offset)?;
        Ok(self.text(&path).map(|text| PrepareRenameResponse::Range(text.range(bytes))))
    }

    pub fn rename(&mut self, params: &RenameParams) -> Result<Option<WorkspaceEdit>, String> {
        let Some((path, offset)) = self.cursor_in_project(&params.text_document_position) else {
            return Ok(None);
        };
        let files = self.documents.files_for(Some(&path));
        let edits = hybrid_ide::rename(&files, &path, offset, params.new_name.trim())?;
        Ok(self.workspace_edit(edits))
    }

    pub fn move_files(&mut self, params: &RenameFilesParams) -> Option<WorkspaceEdit> {
        let path = |uri: &str| Some(real_entry(&convert::path(&uri.parse().ok()?)));
        let moves = params.files.iter().map(|file| path(&file.old_uri).zip(path(&file.new_uri)));
        let moves = moves.collect::<Option<Vec<_>>>()?;
        self.load_project(&moves.first()?.0);
        let edits = hybrid_ide::move_files(&self.documents.files_for(None), &moves);
        if edits.is_empty() { None } else { self.workspace_edit(edits) }
    }

    /// Those of the diagnostics that the selection touches. If it touches none, those on its lines.
    pub(super) fn quick_fixes(
        &mut self,
        uri: &Uri,
        selected: &Bytes<usize>,
    ) -> Option<Vec<CodeAction>> {
        let (path, document, text) = self.document(uri)?;
        let within = |measure: &dyn Fn(usize) -> usize| {
            let touches = |bytes: Bytes<usize>| {
                measure(bytes.start) <= measure(selected.end)
                    && measure(selected.start) <= measure(bytes.end)
            };
            let faults = document.analysis.diagnostics.iter();
            let faults =
                faults.filter(|fault| text.source.range_of(fault.span).is_some_and(touches));
            faults.take(MAX_FIXED_DIAGNOSTICS).cloned().collect::<Vec<_>>()
        };
        let mut faults = within(&|offset| offset);
        if faults.is_empty() {
            faults = within(&|offset| text.source.text().byte_to_line(offset));
        }
        let path = path.to_owned();
        if faults.iter().any(|fault| fault.code == Code::UnknownName) {
            self.load_neighbours(&path);
        }
        let files = self.documents.files_for(Some(&path));
        let mut actions = Vec::<CodeAction>::new();
        for fault in &faults {
            for fix in hybrid_ide::fixes(&files, fault) {
                let edit = self.workspace_edit(fix.edits);
                if actions.iter().all(|known| known.edit != edit) {
                    actions.push(CodeAction {
                        title: fix.title,
                        kind: Some(CodeActionKind::QUICKFIX),
                        diagnostics: self.diagnostic(fault).map(|(_, diagnostic)| vec![diagnostic]),
                        edit,
                        is_preferred: Some(fix.is_preferred),
                        ..Default::default()
                    });
                }
            }
        }
        Some(actions)
    }
}

/// `None` while the file has a syntax error.
pub fn format(text: Text, range: Option<Range>) -> Option<Vec<TextEdit>> {
    let selected = range.map_or(0..usize::MAX, |range| text.bytes(range));
    let edits = hybrid_syntax::format_edits(text.source)?.into_iter();
    let edits =
        edits.filter(|(bytes, _)| bytes.start <= selected.end && selected.start <= bytes.end);
    Some(edits.map(|(bytes, space)| TextEdit::new(text.range(bytes), space)).collect())
}
