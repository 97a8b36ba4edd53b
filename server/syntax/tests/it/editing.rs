use std::sync::Arc;

use hybrid_syntax::{ColumnUnit, Position, SourceFile, tokenize};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::support::{errors, examples, names};

#[test]
fn items_that_an_edit_leaves_alone_keep_their_identity() {
    let before = SourceFile::parse("const A = 1;\nconst B = 2;\nconst C = 3;");
    let mut after = before.clone();
    after.edit(23..24, "20 +");
    let kept: Vec<_> = before
        .items()
        .iter()
        .zip(after.items())
        .map(|(old, new)| Arc::ptr_eq(&old.item, &new.item))
        .collect();
    assert_eq!(kept, [true, false, true]);
    assert_eq!(after.items()[2].offset, 29);
}

#[test]
fn changes_apply_in_turn_in_the_client_s_units() {
    let mut file = SourceFile::parse("// 😀 é\r\nconst α = 1;");
    let at = |line, column| Position { line, column };
    file.apply(
        [(Some(at(0, 6)..at(0, 99)), "e\n"), (Some(at(2, 6)..at(2, 7)), "b")],
        ColumnUnit::Utf16,
    );
    assert_eq!(file.text().to_string(), "// 😀 e\n\r\nconst b = 1;");
    assert_eq!(names(&file), ["b"]);
}

#[test]
fn random_edits_give_what_a_fresh_parse_gives() {
    let pieces = [
        "", "", "{", "}", ";", "(", "/*", "*/", "\"", "\n", "\r", "///", "≤", "mode ", "\0", "|[",
        "]|", "é", "1e", ",",
    ];
    let mut random = SmallRng::seed_from_u64(7);
    for text in examples() {
        let mut file = SourceFile::parse(&text);
        for round in 0..24 {
            if round % 4 == 0 {
                file.edit(0..usize::MAX, &text);
            }
            let start = random.random_range(0..file.text().len_bytes());
            file.edit(
                start..start + random.random_range(0..12),
                pieces.choose(&mut random).unwrap(),
            );
            let fresh = SourceFile::parse(&file.text().to_string());
            assert_eq!((errors(&file), names(&file)), (errors(&fresh), names(&fresh)));
        }
    }
}

/// Recovery must never pass over an error that the grammar sees, nor see one where there is none.
#[test]
fn a_file_has_errors_exactly_when_the_grammar_rejects_it() {
    let mut parser = tree_sitter::Parser::new();
    parser.set_language(&tree_sitter_hybrid::LANGUAGE.into()).unwrap();
    let mut random = SmallRng::seed_from_u64(8);
    for text in examples() {
        let tokens = tokenize(&text);
        let original = SourceFile::parse(&text);
        for _ in 0..60 {
            let replacement =
                if random.random() { "" } else { tokens.choose(&mut random).unwrap().text };
            let mut file = original.clone();
            file.edit(tokens.choose(&mut random).unwrap().range(), replacement);
            let text = file.text().to_string();
            let rejected = parser.parse(&text, None).unwrap().root_node().has_error();
            let mut errors = errors(&file);
            let beyond_grammar = ["do not mix", "takes one", "a derivative is written"];
            errors.retain(|error| {
                rejected || !beyond_grammar.iter().any(|words| error.contains(words))
            });
            assert_eq!(rejected, !errors.is_empty(), "{errors:?} in\n{text}");
        }
    }
}
