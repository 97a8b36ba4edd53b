use std::collections::HashSet;
use std::fs;
use std::path::Path;

use tree_sitter::{Language, Query};

fn query(path: &Path) -> Query {
    let source = fs::read_to_string(path).expect("the query is readable");
    Query::new(&tree_sitter_hybrid::LANGUAGE.into(), &source)
        .unwrap_or_else(|error| panic!("{path:?}: {error}"))
}

#[test]
fn every_query_fits_the_grammar_and_every_token_is_highlighted() {
    let language: Language = tree_sitter_hybrid::LANGUAGE.into();
    let literals = (0..language.node_kind_count() as u16)
        .filter(|id| language.node_kind_is_visible(*id) && !language.node_kind_is_named(*id));
    let literals: HashSet<_> = literals.filter_map(|id| language.node_kind_for_id(id)).collect();
    for folder in ["queries", "../editors/neovim/queries/hybrid", "../editors/helix/queries"] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
        for entry in fs::read_dir(&folder).unwrap() {
            assert!(query(&entry.unwrap().path()).pattern_count() > 0);
        }
        let highlights = fs::read_to_string(folder.join("highlights.scm")).unwrap();
        for literal in &literals {
            assert!(highlights.contains(&format!("{literal:?}")), "{literal} in {folder:?}");
        }
    }
}
