//! The handlers of LSP's messages. None does anything slow.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use dashmap::DashMap;
use hybrid_protocol::{Outcome, Subject};
use hybrid_syntax::SourceFile;
use serde_json::{Value, json};
use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::request::RegisterCapability;
use tower_lsp_server::ls_types::*;
use tower_lsp_server::{Client, LanguageServer};

use super::abilities::Abilities;
use super::convert;
use super::features;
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
        self.server
            .tell(move |server| server.documents.set(convert::path(&uri), uri, version, source));
        true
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

    pub async fn picture(&self, subject: Subject) -> Result<String> {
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

    pub async fn malformed(&self) -> Result<()> {
        Err(Error::invalid_request())
    }
}

impl LanguageServer for Backend {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        let abilities = *self.abilities.get_or_init(|| Abilities::of(&params));
        self.server.tell(move |server| {
            server.abilities = abilities;
            server.folders = params
                .workspace_folders
                .iter()
                .flatten()
                .map(|folder| convert::path(&folder.uri))
                .collect();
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
        let path = convert::path(&uri);
        self.texts.insert(uri.clone(), SourceFile::default());
        self.change(
            uri,
            version,
            &[TextDocumentContentChangeEvent { range: None, range_length: None, text }],
        );
        self.server.tell(move |server| server.opened_or_saved(path));
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        let path = convert::path(&params.text_document.uri);
        if self.change(
            params.text_document.uri,
            params.text_document.version,
            &params.content_changes,
        ) {
            self.server.tell(move |server| server.edited(path));
        }
    }

    async fn did_save(&self, params: DidSaveTextDocumentParams) {
        self.server
            .tell(move |server| server.opened_or_saved(convert::path(&params.text_document.uri)));
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        self.texts.remove(&params.text_document.uri);
        self.server
            .tell(move |server| server.documents.close(&convert::path(&params.text_document.uri)));
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        self.server.tell(move |server| server.configure(&params.settings));
        self.fetch_settings();
    }

    async fn did_change_watched_files(&self, params: DidChangeWatchedFilesParams) {
        self.server.tell(move |server| {
            for path in params.changes.iter().map(|change| convert::path(&change.uri)) {
                if !server.documents.open.contains_key(&path) {
                    server.documents.reread(&path);
                    server.opened_or_saved(path);
                }
            }
        });
    }

    async fn code_lens(&self, params: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        self.server.ask(move |server| server.lenses(&params.text_document.uri)).await
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        self.server
            .ask(move |server| server.check_hover(&params.text_document_position_params))
            .await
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
                let page = self.picture(subject).await?;
                self.server.ask(move |server| server.show_file(&file, &page, true)).await?
            }
            None => self.server.ask(move |server| server.execute(&params)).await?,
        };
        done.map(|()| None).map_err(Error::invalid_params)
    }
}
