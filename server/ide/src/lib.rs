//! Editor features, on plain Rust types.
//!
//! Invariants: places are bytes of a file; every feature works on broken text; and nothing here
//! does input or output, or knows LSP.

mod status;

pub use status::Status;
