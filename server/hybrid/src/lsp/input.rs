//! Standard input, as well-formed messages only: the transport stops reading at a malformed one.

use std::io::{self, BufRead, Read};
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};
use tokio::io::{AsyncRead, AsyncWriteExt};
use tokio::sync::mpsc;
use tower_lsp_server::jsonrpc::{Id, Request, Response};
use tower_lsp_server::ls_types::DidChangeTextDocumentParams;

use super::repair;

/// The method that stands in for a malformed request, so that it gets an error.
pub const MALFORMED: &str = "hybrid/malformed";

/// The method that stands in for an edit that cannot be read, after which the text is not known.
pub const LOST_CHANGE: &str = "hybrid/lostChange";

/// Room for the largest file, escaped.
const MAX_MESSAGE_BYTES: u64 = 128 << 20;

/// How long answers may take once the client has closed its end.
const LAST_ANSWERS: Duration = Duration::from_secs(2);

/// The messages, and a future that forwards them and ends soon after they do.
pub fn messages() -> (impl AsyncRead + Unpin, impl Future<Output = ()>) {
    let (sender, mut receiver) = mpsc::channel(64);
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        while let Ok(Some(body)) = read_message(&mut input) {
            if well_formed(&body).is_some_and(|message| sender.blocking_send(message).is_err()) {
                return;
            }
        }
    });
    let (mut writer, reader) = tokio::io::duplex(1 << 16);
    let forward = async move {
        while let Some(message) = receiver.recv().await {
            let _ = writer
                .write_all(format!("Content-Length: {}\r\n\r\n{message}", message.len()).as_bytes())
                .await;
        }
        drop(writer);
        tokio::time::sleep(LAST_ANSWERS).await;
    };
    (reader, forward)
}

/// Skips all that comes before the next `Content-Length`. `None` at the end of the input.
fn read_message(input: &mut impl BufRead) -> io::Result<Option<String>> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        if input.take(1 << 16).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, number)) = line.rsplit_once("content-length:") {
            length = number.trim().parse().ok().filter(|length| *length <= MAX_MESSAGE_BYTES);
        } else if let Some(length) = length.filter(|_| line.trim().is_empty()) {
            let mut body = Vec::new();
            input.take(length).read_to_end(&mut body)?;
            return Ok(Some(repair::text(&body)));
        }
    }
}

fn well_formed(body: &str) -> Option<String> {
    let mut value = serde_json::from_str::<Value>(body).unwrap_or_default();
    repair::uris(&mut value);
    if value["method"] == "textDocument/didChange"
        && DidChangeTextDocumentParams::deserialize(&value["params"]).is_err()
    {
        value["method"] = LOST_CHANGE.into();
    }
    let body = value.to_string();
    let is_sound = match value.get("method") {
        Some(_) => serde_json::from_str::<Request>(&body).is_ok(),
        None => serde_json::from_str::<Response>(&body).is_ok(),
    };
    if is_sound && value.is_object() {
        return Some(body);
    }
    let is_answer = value.get("result").or(value.get("error")).is_some();
    let id = value.get("id").and_then(|id| serde_json::from_value::<Id>(id.clone()).ok());
    crate::terminal::note("hybrid: a malformed message was ignored");
    id.filter(|_| !is_answer)
        .map(|id| json!({ "jsonrpc": "2.0", "id": id, "method": MALFORMED }).to_string())
}
