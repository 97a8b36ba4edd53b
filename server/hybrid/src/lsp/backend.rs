//! The handlers of LSP's messages. None does anything slow.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use dashmap::DashMap;
use hybrid_protocol::{Outcome, Subject};
use hybrid_syntax::SourceFile;
use serde_json::{Value, json};
use tower_lsp_server::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp_server::ls_types::request::RegisterCapability;
use tower_lsp_server::ls_types::*;
use tower_lsp_server::{Client, LanguageServer};

use super::abilities::{self, Abilities};
use super::convert::{self, Text};
use super::features::{self, editing, structure};
use super::outbox::Outbox;
use super::server::{Handle, Server};

pub struct Backend {
    client: Client,
    outbox: Outbox,
    server: Handle,
    abilities: OnceLock<Abilities>,
    texts: DashMap<Uri, SourceFile>,
    was_shut_down: Arc<AtomicBool>,
}

impl Backend {
    pub fn new(client: Client, was_shut_down: Arc<AtomicBool>) -> Self {
        let outbox = Outbox::new(client.clone());
        let server = Handle::spawn(outbox.clone());
        Self {
            client,
            outbox,
            server,
            abilities: OnceLock::new(),
            texts: DashMap::new(),
            was_shut_down,
        }
    }

    fn abilities(&self) -> Abilities {
        self.abilities.get().copied().unwrap_or_default()
    }

    /// Applies changes to an open text, and passes it on. `false` if it is not open.
    fn change(&self, uri: Uri, version: i32, changes: &[TextDocumentContentChangeEvent]) -> bool {
        let Some(mut text) = self.texts.get_mut(&uri) else { return false };
        let changes = changes.iter().map(|change| {
            (
                change
                    .range
                    .map(|range| convert::position(range.start)..convert::position(range.end)),
                change.text.as_str(),
            )
        });
        let parsed = catch_unwind(AssertUnwindSafe(|| text.apply(changes, self.abilities().unit)));
        // After a panic the items are those of another text, and nothing may be said of them.
        let source = parsed.map(|()| text.clone()).unwrap_or_default();
        self.server.tell(move |server| server.documents.buffers.set(uri, version, source));
        true
    }

    /// Answers from the syntax of an open text, on a thread that delays neither edits nor the analysis.
    async fn on_text<T: Send + 'static>(
        &self,
        uri: Uri,
        answer: impl FnOnce(Text, &Uri) -> Option<T> + Send + 'static,
    ) -> Result<Option<T>> {
        let (source, unit) = (self.texts.get(&uri).map(|text| text.clone()), self.abilities().unit);
        let task =
            tokio::task::spawn_blocking(move || answer(Text { source: &source?, unit }, &uri));
        task.await.map_err(|_| Error::internal_error())
    }

    /// The same, with all known files.
    async fn on_snapshot<T: Send + 'static>(
        &self,
        uri: Uri,
        answer: impl FnOnce(features::Snapshot) -> T + Send + 'static,
    ) -> Result<Option<T>> {
        let snapshot = self.server.ask(move |server| server.snapshot(&uri)).await?;
        let task = tokio::task::spawn_blocking(move || snapshot.map(answer));
        task.await.map_err(|_| Error::internal_error())
    }

    fn fetch_settings(&self) {
        if self.abilities().configuration {
            let (client, server) = (self.client.clone(), self.server.clone());
            let section = ConfigurationItem { scope_uri: None, section: Some("hybrid".into()) };
            server.tell(Server::await_settings);
            tokio::spawn(async move {
                let settings = client.configuration(vec![section]).await.unwrap_or_default().pop();
                server.tell(move |server| server.receive_settings(&settings.unwrap_or_default()));
            });
        }
    }

    pub async fn outcome(&self, subject: Subject) -> Result<Option<Outcome>> {
        self.server.ask(move |server| server.outcome(&subject)).await
    }

    /// The picture stays on screen, so the client hears when it is out of date.
    pub async fn picture(&self, subject: Subject) -> Result<String> {
        let shown = subject.clone();
        self.server.tell(move |server| server.follow_picture(Some(shown)));
        self.draw(subject).await
    }

    pub async fn picture_closed(&self) {
        self.server.tell(|server| server.follow_picture(None));
    }

    async fn draw(&self, subject: Subject) -> Result<String> {
        let drawing = self
            .server
            .ask(move |server| server.drawing(&subject))
            .await?
            .map_err(Error::invalid_params)?;
        let page =
            tokio::task::spawn_blocking(drawing).await.map_err(|_| Error::internal_error())?;
        page.map_err(Error::invalid_params)
    }

    pub async fn cancel_progress(&self, _: WorkDoneProgressCancelParams) {
        self.server.tell(|server| drop(server.verify_or_cancel(false, None, None)));
    }

    pub async fn lost_change(&self, params: DidCloseTextDocumentParams) {
        if self.texts.contains_key(&params.text_document.uri) {
            let name = convert::path(&params.text_document.uri);
            let message = format!(
                "An edit of {} could not be read; close the file and open it again",
                name.display()
            );
            self.outbox.say(MessageType::ERROR, message);
            self.did_close(params).await;
        }
    }

    pub async fn malformed(&self) -> Result<()> {
        Err(Error::invalid_request())
    }
}

impl LanguageServer for Backend {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        let abilities = *self.abilities.get_or_init(|| Abilities::of(&params));
        self.server.tell(move |server| {
            server.abilities = abilities;
            server.documents.folders = abilities::folders(&params);
            server.configure(&params.initialization_options.unwrap_or_default());
        });
        let server_info =
            ServerInfo { name: "hybrid".into(), version: Some(env!("CARGO_PKG_VERSION").into()) };
        Ok(InitializeResult {
            capabilities: abilities.offer(),
            server_info: Some(server_info),
            offset_encoding: None,
        })
    }

    async fn initialized(&self, _: InitializedParams) {
        self.fetch_settings();
        if self.abilities().watches_files {
            let registrations = vec![Registration {
                id: "hybrid/watch".into(),
                method: "workspace/didChangeWatchedFiles".into(),
                register_options: Some(json!({ "watchers": [{ "globPattern": "**/*.hyb" }] })),
            }];
            self.outbox.request::<RegisterCapability>(RegistrationParams { registrations });
        }
    }

    async fn shutdown(&self) -> Result<()> {
        self.was_shut_down.store(true, Ordering::Relaxed);
        self.server
            .ask(|server| {
                let _ = server.verify_or_cancel(false, None, None);
                server.scratch = None;
            })
            .await
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        let TextDocumentItem { uri, version, text, .. } = params.text_document;
        self.texts.insert(uri.clone(), SourceFile::default());
        self.change(
            uri.clone(),
            version,
            &[TextDocumentContentChangeEvent { range: None, range_length: None, text }],
        );
        self.server.tell(move |server| server.opened_or_saved(uri));
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        let VersionedTextDocumentIdentifier { uri, version } = params.text_document;
        if self.change(uri.clone(), version, &params.content_changes) {
            self.server.tell(move |server| server.edited(uri));
        }
    }

    async fn did_save(&self, params: DidSaveTextDocumentParams) {
        self.server.tell(move |server| {
            server.documents.buffers.prefer(&params.text_document.uri);
            server.opened_or_saved(params.text_document.uri);
        });
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        self.texts.remove(&params.text_document.uri);
        self.server.tell(move |server| server.documents.buffers.close(&params.text_document.uri));
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        self.server.tell(move |server| server.configure(&params.settings));
        self.fetch_settings();
    }

    /// The server looks at the disk whenever it wakes, so this only saves it from waiting.
    async fn did_change_watched_files(&self, _: DidChangeWatchedFilesParams) {
        self.server.tell(|server| server.neighbours_listed = None);
    }

    async fn did_change_workspace_folders(&self, params: DidChangeWorkspaceFoldersParams) {
        let paths = |folders: Vec<WorkspaceFolder>| {
            folders.iter().map(|folder| convert::path(&folder.uri)).collect::<Vec<_>>()
        };
        let (added, removed) = (paths(params.event.added), paths(params.event.removed));
        self.server.tell(move |server| {
            let folders = &mut server.documents.folders;
            folders.retain(|folder| !removed.contains(folder) && !added.contains(folder));
            folders.extend(added);
            server.neighbours_listed = None;
        });
    }

    async fn code_lens(&self, params: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        self.server.ask(move |server| server.lenses(&params.text_document.uri)).await
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        self.server.ask(move |server| server.hover(&params.text_document_position_params)).await
    }

    async fn code_action(&self, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        self.server.ask(move |server| server.code_actions(&params)).await
    }

    async fn execute_command(&self, params: ExecuteCommandParams) -> Result<Option<Value>> {
        let done = match features::picture_subject(&params) {
            Some(subject) => {
                let name = subject
                    .name
                    .chars()
                    .take(40)
                    .map(|letter| if letter.is_alphanumeric() { letter } else { '_' });
                let file = format!("{}-{}.html", params.command, name.collect::<String>());
                let page = self.draw(subject).await?;
                self.server.ask(move |server| server.show_file(&file, &page, true)).await?
            }
            None => self.server.ask(move |server| server.execute(&params)).await?,
        };
        done.map(|()| None).map_err(Error::invalid_params)
    }

    async fn completion(&self, params: CompletionParams) -> Result<Option<CompletionResponse>> {
        self.server.ask(move |server| server.completions(&params.text_document_position)).await
    }

    async fn signature_help(&self, params: SignatureHelpParams) -> Result<Option<SignatureHelp>> {
        self.server.ask(move |server| server.signature(&params.text_document_position_params)).await
    }

    async fn goto_definition(
        &self,
        params: GotoDefinitionParams,
    ) -> Result<Option<GotoDefinitionResponse>> {
        let at = params.text_document_position_params;
        self.server.ask(move |server| server.go_to(&at, hybrid_ide::definition)).await
    }

    async fn goto_type_definition(
        &self,
        params: GotoDefinitionParams,
    ) -> Result<Option<GotoDefinitionResponse>> {
        let at = params.text_document_position_params;
        self.server.ask(move |server| server.go_to(&at, hybrid_ide::type_definition)).await
    }

    async fn goto_implementation(
        &self,
        params: GotoDefinitionParams,
    ) -> Result<Option<GotoDefinitionResponse>> {
        let at = params.text_document_position_params;
        self.server.ask(move |server| server.go_to(&at, hybrid_ide::counterparts)).await
    }

    async fn references(&self, params: ReferenceParams) -> Result<Option<Vec<Location>>> {
        self.server.ask(move |server| server.references(&params)).await
    }

    async fn document_highlight(
        &self,
        params: DocumentHighlightParams,
    ) -> Result<Option<Vec<DocumentHighlight>>> {
        let at = params.text_document_position_params;
        self.on_snapshot(at.text_document.uri, move |files| files.highlights(at.position)).await
    }

    async fn prepare_call_hierarchy(
        &self,
        params: CallHierarchyPrepareParams,
    ) -> Result<Option<Vec<CallHierarchyItem>>> {
        self.server
            .ask(move |server| server.hierarchy_root(&params.text_document_position_params))
            .await
    }

    async fn incoming_calls(
        &self,
        params: CallHierarchyIncomingCallsParams,
    ) -> Result<Option<Vec<CallHierarchyIncomingCall>>> {
        let call = |from, from_ranges| CallHierarchyIncomingCall { from, from_ranges };
        self.server.ask(move |server| server.calls(params.item, hybrid_ide::users, call)).await
    }

    async fn outgoing_calls(
        &self,
        params: CallHierarchyOutgoingCallsParams,
    ) -> Result<Option<Vec<CallHierarchyOutgoingCall>>> {
        let call = |to, from_ranges| CallHierarchyOutgoingCall { to, from_ranges };
        self.server.ask(move |server| server.calls(params.item, hybrid_ide::used, call)).await
    }

    async fn symbol(
        &self,
        params: WorkspaceSymbolParams,
    ) -> Result<Option<WorkspaceSymbolResponse>> {
        self.server.ask(move |server| server.search(&params.query)).await
    }

    async fn document_symbol(
        &self,
        params: DocumentSymbolParams,
    ) -> Result<Option<DocumentSymbolResponse>> {
        let may_nest = self.abilities().takes_nested_symbols;
        self.on_text(params.text_document.uri, move |text, uri| {
            structure::symbols(text, uri, may_nest)
        })
        .await
    }

    async fn folding_range(&self, params: FoldingRangeParams) -> Result<Option<Vec<FoldingRange>>> {
        self.on_text(params.text_document.uri, move |text, _| structure::folds(text)).await
    }

    async fn selection_range(
        &self,
        params: SelectionRangeParams,
    ) -> Result<Option<Vec<SelectionRange>>> {
        self.on_text(params.text_document.uri, move |text, _| {
            structure::selections(text, &params.positions)
        })
        .await
    }

    async fn document_link(&self, params: DocumentLinkParams) -> Result<Option<Vec<DocumentLink>>> {
        self.server.ask(move |server| server.links(&params.text_document.uri)).await
    }

    async fn formatting(&self, params: DocumentFormattingParams) -> Result<Option<Vec<TextEdit>>> {
        self.on_text(params.text_document.uri, move |text, _| editing::format(text, None)).await
    }

    async fn range_formatting(
        &self,
        params: DocumentRangeFormattingParams,
    ) -> Result<Option<Vec<TextEdit>>> {
        self.on_text(params.text_document.uri, move |text, _| {
            editing::format(text, Some(params.range))
        })
        .await
    }

    async fn semantic_tokens_full(
        &self,
        params: SemanticTokensParams,
    ) -> Result<Option<SemanticTokensResult>> {
        self.on_snapshot(params.text_document.uri, |files| files.semantic_tokens(None).into()).await
    }

    async fn semantic_tokens_range(
        &self,
        params: SemanticTokensRangeParams,
    ) -> Result<Option<SemanticTokensRangeResult>> {
        let (uri, range) = (params.text_document.uri, Some(params.range));
        self.on_snapshot(uri, move |files| files.semantic_tokens(range).into()).await
    }

    async fn inlay_hint(&self, params: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
        self.on_snapshot(params.text_document.uri, move |files| files.inlay_hints(params.range))
            .await
    }

    async fn prepare_rename(
        &self,
        params: TextDocumentPositionParams,
    ) -> Result<Option<PrepareRenameResponse>> {
        self.server.ask(move |server| server.prepare_rename(&params)).await?.map_err(refused)
    }

    async fn rename(&self, params: RenameParams) -> Result<Option<WorkspaceEdit>> {
        let uri = params.text_document_position.text_document.uri.clone();
        self.server.tell(move |server| server.documents.buffers.prefer(&uri));
        self.server.ask(move |server| server.rename(&params)).await?.map_err(refused)
    }

    async fn did_rename_files(&self, params: RenameFilesParams) {
        for old in params.files.into_iter().filter_map(|file| file.old_uri.parse().ok()) {
            self.server.tell(move |server| server.documents.buffers.moved(&old));
        }
    }

    async fn will_rename_files(&self, params: RenameFilesParams) -> Result<Option<WorkspaceEdit>> {
        self.server.ask(move |server| server.move_files(&params)).await
    }
}

/// LSP's `RequestFailed`, whose message editors show as it is.
fn refused(why: String) -> Error {
    Error { code: ErrorCode::ServerError(-32803), message: why.into(), data: None }
}
