//! Import from and export to the SpaceEx format: an XML model and its configuration.
//!
//! Invariants: whatever bears on the meaning is kept or refused, never dropped; any text is read
//! without a panic and in bounded memory; and nothing here does input or output.

mod config;
mod export;
mod expr;
mod import;
mod message;
mod names;
mod write;
mod xml;

pub use export::{Exported, export};
pub use import::{Drift, Imported, drift, import, import_alone};
pub use message::{File, Message};
