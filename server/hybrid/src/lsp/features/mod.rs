//! The answers to requests: from LSP's types to those of `hybrid_ide`, and back.

mod actions;
mod checks;
mod commands;
mod pictures;

pub use commands::{COMMANDS, picture_subject};
