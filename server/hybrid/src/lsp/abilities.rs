//! What the client can do, and what the server offers. Clients' quirks belong here.

use std::path::PathBuf;

use hybrid_syntax::ColumnUnit;
use serde_json::Value;
use tower_lsp_server::ls_types::*;

use super::{convert, features};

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
    pub refreshes_tokens: bool,
    pub refreshes_hints: bool,
    pub takes_snippets: bool,
    pub takes_label_offsets: bool,
    pub takes_nested_symbols: bool,
    pub takes_versioned_edits: bool,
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
            refreshes_tokens: has("/workspace/semanticTokens/refreshSupport"),
            refreshes_hints: has("/workspace/inlayHint/refreshSupport"),
            takes_snippets: has("/textDocument/completion/completionItem/snippetSupport"),
            takes_label_offsets: has(
                "/textDocument/signatureHelp/signatureInformation/parameterInformation/labelOffsetSupport",
            ),
            takes_nested_symbols: has(
                "/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport",
            ),
            takes_versioned_edits: has("/workspace/workspaceEdit/documentChanges"),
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
            ..language_features()
        }
    }
}

/// The folders of the workspace, in whichever of the three ways the client gives them.
#[expect(deprecated, reason = "some clients know only the older ways")]
pub fn folders(params: &InitializeParams) -> Vec<PathBuf> {
    let listed = params.workspace_folders.iter().flatten().map(|folder| convert::path(&folder.uri));
    let root = params.root_uri.as_ref().map(convert::path);
    let root = root.or_else(|| params.root_path.as_ref().map(PathBuf::from));
    Some(Vec::from_iter(listed)).filter(|all| !all.is_empty()).unwrap_or(Vec::from_iter(root))
}

fn language_features() -> ServerCapabilities {
    let characters = |all: &str| Some(all.chars().map(String::from).collect());
    let legend = SemanticTokensLegend {
        token_types: features::kinds::TOKEN_TYPES.into(),
        token_modifiers: features::kinds::TOKEN_MODIFIERS.into(),
    };
    let moved =
        [("**/*.hyb", FileOperationPatternKind::File), ("**", FileOperationPatternKind::Folder)];
    let filters = moved.map(|(glob, kind)| FileOperationFilter {
        scheme: Some("file".into()),
        pattern: FileOperationPattern { glob: glob.into(), matches: Some(kind), options: None },
    });
    let renames = Some(FileOperationRegistrationOptions { filters: filters.into() });
    ServerCapabilities {
        completion_provider: Some(CompletionOptions {
            trigger_characters: characters(".\""),
            ..Default::default()
        }),
        signature_help_provider: Some(SignatureHelpOptions {
            trigger_characters: characters("(,"),
            retrigger_characters: characters(")"),
            ..Default::default()
        }),
        definition_provider: Some(OneOf::Left(true)),
        type_definition_provider: Some(true.into()),
        implementation_provider: Some(true.into()),
        references_provider: Some(OneOf::Left(true)),
        document_highlight_provider: Some(OneOf::Left(true)),
        call_hierarchy_provider: Some(true.into()),
        document_symbol_provider: Some(OneOf::Left(true)),
        workspace_symbol_provider: Some(OneOf::Left(true)),
        folding_range_provider: Some(true.into()),
        selection_range_provider: Some(true.into()),
        document_link_provider: Some(DocumentLinkOptions {
            resolve_provider: None,
            work_done_progress_options: Default::default(),
        }),
        semantic_tokens_provider: Some(
            SemanticTokensOptions {
                legend,
                range: Some(true),
                full: Some(SemanticTokensFullOptions::Bool(true)),
                ..Default::default()
            }
            .into(),
        ),
        inlay_hint_provider: Some(OneOf::Left(true)),
        rename_provider: Some(OneOf::Right(RenameOptions {
            prepare_provider: Some(true),
            work_done_progress_options: Default::default(),
        })),
        document_formatting_provider: Some(OneOf::Left(true)),
        document_range_formatting_provider: Some(OneOf::Left(true)),
        workspace: Some(WorkspaceServerCapabilities {
            workspace_folders: Some(WorkspaceFoldersServerCapabilities {
                supported: Some(true),
                change_notifications: Some(OneOf::Left(true)),
            }),
            file_operations: Some(WorkspaceFileOperationsServerCapabilities {
                will_rename: renames.clone(),
                did_rename: renames,
                ..Default::default()
            }),
        }),
        ..Default::default()
    }
}
