//! The command line, the language server and the worker.
//!
//! Invariants: this is the only crate that does input and output, is async, or knows an LSP type.
//! Both front ends verify through `jobs`, so they cannot disagree on a verdict.

mod commands;
mod diagnostics;
mod exit;
mod identity;
mod imports;
mod jobs;
mod lsp;
mod models;
mod pictures;
mod results;
mod spaceex;
mod terminal;
mod text_file;

use std::process::ExitCode;

use clap::Parser;

/// Terms and polyhedra are many small allocations.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Enough for a model nested to the limit. Pages that are not touched cost nothing.
const STACK_BYTES: usize = 64 << 20;

fn main() -> ExitCode {
    let command = commands::Cli::parse().command;
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || command.run());
    let result = match thread.map(std::thread::JoinHandle::join) {
        Ok(Ok(result)) => result,
        Ok(Err(_)) => Err(exit::Failure::new("Hybrid has a bug, which the message above locates")),
        Err(error) => Err(exit::Failure::new(format!("cannot start a thread: {error}"))),
    };
    ExitCode::from(result.unwrap_or_else(exit::Failure::report) as u8)
}
