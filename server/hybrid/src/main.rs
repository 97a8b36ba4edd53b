//! The command line, the language server and the worker.

fn main() {}
