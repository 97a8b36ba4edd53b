//! Runs `test/corpus`, which is in the format of `tree-sitter test`. `UPDATE_PARSER=1` rewrites the trees.

use std::fs;

use tree_sitter::{Node, Parser};

/// A node of at most one line stays on it.
fn outline(node: Node, indent: usize) -> String {
    let flat = node.to_sexp();
    if indent + flat.len() <= 90 {
        return flat;
    }
    let mut text = format!("({}", node.kind());
    for (index, child) in node.named_children(&mut node.walk()).enumerate() {
        let field = node.field_name_for_named_child(index as u32).map(|name| format!("{name}: "));
        text += &format!(
            "\n{}  {}{}",
            " ".repeat(indent),
            field.unwrap_or_default(),
            outline(child, indent + 2)
        );
    }
    text + ")"
}

#[test]
fn each_case_has_its_tree() {
    let mut parser = Parser::new();
    parser.set_language(&tree_sitter_hybrid::LANGUAGE.into()).unwrap();
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/test/corpus")).unwrap() {
        let path = entry.unwrap().path();
        let committed = fs::read_to_string(&path).unwrap();
        let parts: Vec<_> = committed.split("===\n").skip(1).collect();
        let cases = parts.chunks(2).map(|case| {
            let (source, _) = case[1].split_once("---\n").unwrap();
            let tree = parser.parse(source, None).unwrap();
            assert!(!tree.root_node().has_error(), "{source}");
            format!("===\n{}===\n{source}---\n{}\n", case[0], outline(tree.root_node(), 0))
        });
        let fresh = cases.collect::<Vec<_>>().join("\n");
        if std::env::var_os("UPDATE_PARSER").is_some() {
            fs::write(&path, &fresh).unwrap();
        }
        assert_eq!(fs::read_to_string(&path).unwrap(), fresh);
    }
}
