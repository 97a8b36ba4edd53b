//! The language server.
//!
//! Handlers apply edits to the open texts before any `await`, and answer what needs syntax alone.
//! All else goes, in order, to one thread that owns the [`server::Server`]. Verification runs in
//! other processes, so it delays neither.

mod abilities;
mod backend;
mod buffers;
mod convert;
mod disk;
mod documents;
mod features;
mod input;
mod outbox;
mod publish;
mod repair;
mod server;
mod verdicts;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tower_lsp_server::LspService;

use crate::exit::{Exit, Failure};
use backend::Backend;

/// Requests that wait for the analysis must not keep edits from being read.
const CONCURRENT_MESSAGES: usize = 1024;

pub fn serve() -> Result<Exit, Failure> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .thread_stack_size(crate::STACK_BYTES)
        .build();
    let runtime =
        runtime.map_err(|error| Failure::new(format!("cannot start the server: {error}")))?;
    let was_shut_down = Arc::new(AtomicBool::new(false));
    runtime.block_on(async {
        let (service, socket) =
            LspService::build(|client| Backend::new(client, was_shut_down.clone()))
                .custom_method("hybrid/outcome", Backend::outcome)
                .custom_method("hybrid/picture", Backend::picture)
                .custom_method("hybrid/pictureClosed", Backend::picture_closed)
                .custom_method(input::LOST_CHANGE, Backend::lost_change)
                .custom_method("window/workDoneProgress/cancel", Backend::cancel_progress)
                .custom_method(input::MALFORMED, Backend::malformed)
                .finish();
        let (input, closed) = input::messages();
        let transport = tower_lsp_server::Server::new(input, tokio::io::stdout(), socket);
        tokio::select! {
            () = transport.concurrency_level(CONCURRENT_MESSAGES).serve(service) => {}
            () = closed => {}
        }
    });
    runtime.shutdown_background();
    // LSP asks for 1 when there was no `shutdown`.
    Ok(if was_shut_down.load(Ordering::Relaxed) { Exit::Success } else { Exit::Unexpected })
}
