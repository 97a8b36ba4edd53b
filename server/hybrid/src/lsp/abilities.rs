//! What the client can do, and what the server offers. Clients' quirks belong here.

use hybrid_syntax::ColumnUnit;
use serde_json::Value;
use tower_lsp_server::ls_types::*;

use super::features;

#[derive(Clone, Copy, Debug)]
pub struct Abilities {
    pub unit: ColumnUnit,
    pub configuration: bool,
    pub watches_files: bool,
    pub refreshes_lenses: bool,
    pub shows_progress: bool,
    pub shows_documents: bool,
    /// It takes `hybrid/checks` and `hybrid/pictureChanged`.
    pub follows_checks: bool,
}

impl Default for Abilities {
    fn default() -> Self {
        Self::of(&InitializeParams::default())
    }
}

impl Abilities {
    pub fn of(params: &InitializeParams) -> Self {
        let capabilities = serde_json::to_value(&params.capabilities).unwrap_or_default();
        let has = |pointer| capabilities.pointer(pointer) == Some(&Value::Bool(true));
        let encodings =
            capabilities.pointer("/general/positionEncodings").and_then(Value::as_array);
        let offers_utf8 = encodings.is_some_and(|encodings| encodings.contains(&"utf-8".into()));
        let is_helix = params.client_info.as_ref().is_some_and(|client| client.name == "helix");
        Self {
            unit: if offers_utf8 { ColumnUnit::Utf8 } else { ColumnUnit::Utf16 },
            configuration: has("/workspace/configuration"),
            watches_files: has("/workspace/didChangeWatchedFiles/dynamicRegistration"),
            refreshes_lenses: has("/workspace/codeLens/refreshSupport"),
            shows_progress: has("/window/workDoneProgress"),
            // Helix does, and does not say so.
            shows_documents: has("/window/showDocument/support") || is_helix,
            follows_checks: has("/experimental/hybridChecks"),
        }
    }

    pub fn offer(self) -> ServerCapabilities {
        ServerCapabilities {
            position_encoding: Some(match self.unit {
                ColumnUnit::Utf8 => PositionEncodingKind::UTF8,
                _ => PositionEncodingKind::UTF16,
            }),
            text_document_sync: Some(TextDocumentSyncCapability::Options(
                TextDocumentSyncOptions {
                    open_close: Some(true),
                    change: Some(TextDocumentSyncKind::INCREMENTAL),
                    save: Some(TextDocumentSyncSaveOptions::Supported(true)),
                    ..Default::default()
                },
            )),
            code_lens_provider: Some(CodeLensOptions { resolve_provider: Some(false) }),
            hover_provider: Some(true.into()),
            code_action_provider: Some(true.into()),
            execute_command_provider: Some(ExecuteCommandOptions {
                commands: features::COMMANDS.map(String::from).into(),
                ..Default::default()
            }),
            ..Default::default()
        }
    }
}
