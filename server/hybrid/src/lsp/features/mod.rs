//! The answers to requests: from LSP's types to those of `hybrid_ide`, and back.

mod actions;
mod annotations;
mod assistance;
mod checks;
mod commands;
pub mod editing;
pub mod kinds;
mod navigation;
mod pictures;
mod project;
pub mod structure;

pub use annotations::Snapshot;
pub use commands::{COMMANDS, picture_subject};
