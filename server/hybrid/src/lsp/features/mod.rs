//! The answers to requests: from LSP's types to those of `hybrid_ide`, and back.

mod actions;
mod checks;
mod commands;

pub use commands::COMMANDS;
