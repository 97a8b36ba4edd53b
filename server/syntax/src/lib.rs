//! Text, positions and a typed view of the syntax tree.
//!
//! A file is split into items by its tokens, and tree-sitter parses each item alone. An item that
//! does not parse is parsed again statement by statement, so that an error stays local.
//!
//! Invariants: any text parses; an item depends on its own text only, so that any sequence of edits
//! gives what a fresh parse gives; and nothing here knows what a name refers to.

pub mod ast;
mod format;
pub mod keywords;
mod lexer;
mod lower;
mod parser;
mod position;
mod recover;
mod resplit;
mod source_file;
mod split;

pub use format::{format, format_edits};
pub use lexer::{Token, TokenKind, tokenize};
pub use position::{ColumnUnit, Position};
pub use source_file::{MAX_FILE_BYTES, PlacedItem, SourceFile};
