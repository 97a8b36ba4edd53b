//! The tree-sitter grammar of .hyb files.
