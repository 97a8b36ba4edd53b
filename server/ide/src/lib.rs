//! Editor features, on plain Rust types.
