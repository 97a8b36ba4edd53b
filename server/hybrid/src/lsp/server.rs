//! The thread that owns the analysis and the verdicts.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use hybrid_core::Fingerprint;
use hybrid_protocol::{Settings, Subject, VerifyOn};
use serde_json::Value;
use tokio::sync::oneshot;
use tower_lsp_server::jsonrpc;
use tower_lsp_server::ls_types::{Location, MessageType, Uri};

use super::abilities::Abilities;
use super::convert::Text;
use super::documents::{Document, Documents};
use super::outbox::Outbox;
use super::publish::Published;
use super::verdicts::Verdicts;
use crate::exit::panic_message;
use crate::jobs::Event;

/// With `verifyOn` set to `change`, how long typing must pause.
const PAUSE: Duration = Duration::from_millis(300);

/// How long the first checks wait for a client that has settings to give.
const SETTINGS_WAIT: Duration = Duration::from_secs(1);

/// How often the disk is looked at while nothing else happens. Not every client watches files, and
/// none watches all that can change where an import leads.
const POLL: Duration = Duration::from_millis(500);

type Task = Box<dyn FnOnce(&mut Server) + Send>;

/// Tasks run in the order in which they were sent.
#[derive(Clone)]
pub struct Handle(Sender<Task>);

impl Handle {
    pub fn spawn(outbox: Outbox) -> Self {
        let (sender, tasks) = mpsc::channel();
        let handle = Self(sender);
        let own = handle.clone();
        let thread = std::thread::Builder::new().stack_size(crate::STACK_BYTES);
        if let Err(error) = thread.spawn(move || Server::new(outbox, own).run(&tasks)) {
            crate::terminal::error(&format!("cannot start a thread: {error}"));
        }
        handle
    }

    pub fn tell(&self, task: impl FnOnce(&mut Server) + Send + 'static) {
        let _ = self.0.send(Box::new(task));
    }

    /// Runs a query on an analysis of all edits so far. A query that was cancelled is skipped.
    pub async fn ask<T: Send + 'static>(
        &self,
        query: impl FnOnce(&mut Server) -> T + Send + 'static,
    ) -> jsonrpc::Result<T> {
        let (sender, answer) = oneshot::channel();
        self.tell(move |server| {
            if !sender.is_closed() {
                server.settle();
                let _ = sender.send(query(server));
            }
        });
        answer.await.map_err(|_| jsonrpc::Error::internal_error())
    }
}

pub struct Server {
    pub abilities: Abilities,
    pub settings: Settings,
    pub neighbours_listed: Option<Instant>,
    pub documents: Documents,
    pub verdicts: Verdicts,
    pub outbox: Outbox,
    pub published: Published,
    /// Holds the files that are written for the client to show.
    pub scratch: Option<tempfile::TempDir>,
    /// Files whose checks, and whose importers' checks, are to be verified, and when.
    due: Vec<(Uri, Instant)>,
    /// Nothing is due before this.
    held_until: Instant,
}

impl Server {
    fn new(outbox: Outbox, handle: Handle) -> Self {
        Self {
            abilities: Abilities::default(),
            settings: Settings::default(),
            neighbours_listed: None,
            documents: Documents::default(),
            verdicts: Verdicts::new(move |key, event| {
                handle.tell(move |server| server.observe(key, event))
            }),
            outbox,
            published: Published::default(),
            scratch: None,
            due: Vec::new(),
            held_until: Instant::now(),
        }
    }

    fn run(mut self, tasks: &Receiver<Task>) {
        loop {
            let next = self
                .due
                .iter()
                .map(|(_, when)| {
                    self.held_until.max(*when).saturating_duration_since(Instant::now())
                })
                .chain(self.documents.has_any().then_some(POLL))
                .min();
            let first = match tasks.recv_timeout(next.unwrap_or(Duration::MAX)) {
                Err(RecvTimeoutError::Disconnected) => return,
                received => received.ok(),
            };
            // A storm of edits is analysed once.
            for task in first.into_iter().chain(tasks.try_iter()) {
                self.guarded(task);
            }
            self.guarded(Self::settle);
        }
    }

    fn guarded(&mut self, task: impl FnOnce(&mut Self)) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| task(self))) {
            let message =
                format!("Hybrid has a bug ({}); please report it", panic_message(&*panic));
            self.outbox.say(MessageType::ERROR, message);
        }
    }

    /// Analyses what has changed, starts and ends jobs, and tells the client.
    fn settle(&mut self) {
        let now = Instant::now();
        let changes = self.documents.analyse();
        if changes.any {
            self.verdicts.follow(&self.documents);
            self.published.is_outdated = true;
        }
        let due = self.due.extract_if(.., |(_, when)| self.held_until.max(*when) <= now);
        let due: Vec<PathBuf> =
            due.map(|(uri, _)| self.documents.path(&uri)).chain(changes.on_disk).collect();
        let affected = self
            .documents
            .open
            .iter()
            .filter(|(_, document)| due.iter().any(|path| document.closure.contains(path)));
        for (path, document) in affected {
            self.published.is_outdated = true;
            for check in &document.analysis.checks {
                match self.settings.verify_on {
                    VerifyOn::Manual => self.verdicts.recall(path, check),
                    _ => self.verdicts.request(path, check, false),
                }
            }
        }
        self.publish(&changes.analysed);
        if changes.in_imports {
            self.refresh_annotations();
        }
        self.verdicts.start_jobs(&self.documents, &self.settings);
        self.publish_progress();
    }

    fn observe(&mut self, key: Fingerprint, event: Event) {
        self.published.is_outdated |= !matches!(event, Event::Progress(_));
        if matches!(&event, Event::Progress(progress) if !progress.cells.is_empty()) {
            self.publish_new_cells(key);
        }
        self.verdicts.observe(key, event);
    }

    pub fn await_settings(&mut self) {
        self.held_until = Instant::now() + SETTINGS_WAIT;
    }

    /// The answer to `workspace/configuration`, which is null if the client has none.
    pub fn receive_settings(&mut self, given: &Value) {
        self.held_until = Instant::now();
        self.configure(given);
    }

    pub fn opened_or_saved(&mut self, uri: Uri) {
        self.due.push((uri, Instant::now()));
    }

    pub fn edited(&mut self, uri: Uri) {
        if self.settings.verify_on == VerifyOn::Change {
            self.due.retain(|(other, _)| *other != uri);
            self.due.push((uri, Instant::now() + PAUSE));
        }
    }

    pub fn follow_picture(&mut self, subject: Option<Subject>) {
        self.documents.pictured = subject.as_ref().and_then(|subject| subject.uri.parse().ok());
        self.published.picture = subject;
    }

    /// Takes `{ "timeout": 5 }` or `{ "hybrid": { "timeout": 5 } }`. What is left out stays as it is.
    pub fn configure(&mut self, given: &Value) {
        let before = self.settings.clone();
        let members = given.get("hybrid").unwrap_or(given).as_object().into_iter().flatten();
        for (name, value) in members.filter(|(_, value)| !value.is_null()) {
            let mut trial = serde_json::to_value(&self.settings).unwrap_or_default();
            trial[name] = value.clone();
            let fault = match serde_json::from_value::<Settings>(trial) {
                Ok(new) if new.timeout <= 0.0 || new.memory == 0 => "it must be positive".into(),
                Ok(new) if new.jobs > 4096 => "it must be 4096 at most".into(),
                Ok(new) => {
                    self.settings = new;
                    continue;
                }
                Err(error) => error.to_string(),
            };
            self.outbox.say(
                MessageType::WARNING,
                format!("The setting `hybrid.{name}` is ignored: {fault}"),
            );
        }
        if (before.timeout, before.memory) != (self.settings.timeout, self.settings.memory) {
            self.verdicts.limits_changed();
        }
    }

    pub fn document(&self, uri: &Uri) -> Option<(&Path, &Document, Text<'_>)> {
        let (path, document) = self.documents.open.get_key_value(&self.documents.path(uri))?;
        Some((path, document, Text { source: &document.source, unit: self.abilities.unit }))
    }

    pub fn text(&self, path: &Path) -> Option<Text<'_>> {
        Some(Text { source: self.documents.workspace.file(path)?, unit: self.abilities.unit })
    }

    pub fn location(&self, span: hybrid_syntax::ast::Span) -> Option<Location> {
        let (path, bytes) = self.documents.workspace.locate(span)?;
        Some(Location::new(self.documents.uri(path)?, self.text(path)?.range(bytes)))
    }
}

#[cfg(test)]
mod tests {
    use tower_lsp_server::LspService;

    use super::*;
    use crate::lsp::backend::Backend;

    #[tokio::test]
    async fn a_panic_fails_its_own_request_and_no_other() {
        let mut handle = None;
        let _service = LspService::new(|client| {
            handle = Some(Handle::spawn(Outbox::new(client.clone())));
            Backend::new(client, Default::default())
        });
        let handle = handle.unwrap();
        handle.tell(|server| server.settings.jobs = 7);
        assert!(handle.ask::<()>(|_| panic!("planted")).await.is_err());
        assert_eq!(handle.ask(|server| server.settings.jobs).await, Ok(7));
    }
}
