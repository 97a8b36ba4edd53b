//! Messages to the client, from a thread that must not wait for it.

use std::pin::Pin;

use tokio::sync::mpsc::{self, UnboundedSender};
use tower_lsp_server::Client;
use tower_lsp_server::ls_types::notification::{Notification, Progress, ShowMessage};
use tower_lsp_server::ls_types::request::Request;
use tower_lsp_server::ls_types::*;

type Errand = Pin<Box<dyn Future<Output = ()> + Send>>;

/// Notifications arrive in the order in which they were sent.
#[derive(Clone)]
pub struct Outbox {
    client: Client,
    errands: UnboundedSender<Errand>,
}

impl Outbox {
    pub fn new(client: Client) -> Self {
        let (errands, mut queue) = mpsc::unbounded_channel::<Errand>();
        tokio::spawn(async move {
            while let Some(errand) = queue.recv().await {
                errand.await;
            }
        });
        Self { client, errands }
    }

    pub fn notify<N: Notification>(&self, params: N::Params) {
        let client = self.client.clone();
        let _ =
            self.errands.send(Box::pin(async move { client.send_notification::<N>(params).await }));
    }

    /// Its answer is of no interest.
    pub fn request<R: Request + 'static>(&self, params: R::Params) {
        let client = self.client.clone();
        self.detach(async move { drop(client.send_request::<R>(params).await) });
    }

    pub fn say(&self, typ: MessageType, message: impl Into<String>) {
        self.notify::<ShowMessage>(ShowMessageParams { typ, message: message.into() });
    }

    fn detach(&self, errand: impl Future<Output = ()> + Send + 'static) {
        let _ = self.errands.send(Box::pin(async move { drop(tokio::spawn(errand)) }));
    }

    /// Shows the messages and percentages that are sent, until the sender is dropped.
    pub fn progress(&self, token: String) -> UnboundedSender<(String, u32)> {
        let (sender, mut updates) = mpsc::unbounded_channel();
        let (client, token) = (self.client.clone(), ProgressToken::String(token));
        self.detach(async move {
            if client.create_work_done_progress(token.clone()).await.is_err() {
                return;
            }
            let send = |value| {
                let value = ProgressParamsValue::WorkDone(value);
                client.send_notification::<Progress>(ProgressParams { token: token.clone(), value })
            };
            let cancellable = Some(true);
            let begin = WorkDoneProgressBegin {
                title: "Verifying".into(),
                cancellable,
                message: None,
                percentage: Some(0),
            };
            send(WorkDoneProgress::Begin(begin)).await;
            while let Some((message, percentage)) = updates.recv().await {
                let report = WorkDoneProgressReport {
                    cancellable,
                    message: Some(message),
                    percentage: Some(percentage),
                };
                send(WorkDoneProgress::Report(report)).await;
            }
            send(WorkDoneProgress::End(WorkDoneProgressEnd::default())).await;
        });
        sender
    }
}
