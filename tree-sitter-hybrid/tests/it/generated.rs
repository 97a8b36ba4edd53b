//! The committed parser matches `grammar.js`. `UPDATE_PARSER=1` rewrites it. Needs Node.

use std::fs;
use std::path::Path;

use tree_sitter_generate::{OptLevel, generate_parser_in_directory};

/// Helix 25.01 rejects anything newer.
const ABI: usize = 14;

#[test]
fn the_committed_parser_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let scratch = tempfile::tempdir().unwrap();
    generate_parser_in_directory(
        root,
        Some(scratch.path()),
        Some(root.join("grammar.js")),
        ABI,
        None,
        Some("node"),
        true,
        OptLevel::default(),
        &mut Vec::new(),
    )
    .unwrap_or_else(|error| panic!("{error}"));

    for file in ["parser.c", "node-types.json", "tree_sitter/parser.h"] {
        let fresh = fs::read(scratch.path().join(file)).unwrap();
        let committed = root.join("src").join(file);
        if std::env::var_os("UPDATE_PARSER").is_some() {
            fs::write(&committed, &fresh).unwrap();
        }
        let current = fs::read(committed).unwrap() == fresh;
        assert!(
            current,
            "{file} is out of date: run `UPDATE_PARSER=1 cargo test -p tree-sitter-hybrid`"
        );
    }
}
