//! Text, positions and a typed view of the syntax tree.
//!
//! Any text parses. Nothing here knows what a name refers to.

pub mod ast;
mod position;
mod source_file;

pub use position::{ColumnUnit, Position};
pub use source_file::{PlacedItem, SourceFile};
