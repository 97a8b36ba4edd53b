use hybrid_syntax::{MAX_FILE_BYTES, SourceFile};

use crate::support::errors;

#[test]
fn deep_nesting_is_refused_once() {
    let deep =
        |open: &str, middle: &str, close: &str| open.repeat(5000) + middle + &close.repeat(5000);
    for text in [
        format!("const c = {};", deep("-(", "1", ")")),
        format!("const c = {};", deep("2^", "1", "")),
        format!("const c = {};", deep("f(", "1", ")")),
        format!("system S = {};", deep("", "A", "[a := b]")),
        format!("mode M {{ {} }}", deep("submode S {", "", "}")),
        format!("mode M {{ {} }}", deep("submode S {", "", "")),
    ] {
        let errors = errors(&SourceFile::parse(&text));
        assert!(errors.len() == 1 && errors[0].contains("200 levels"), "{errors:?}");
    }
}

#[test]
fn a_long_chain_is_not_deep() {
    let text = format!("const c = 0{};", " + 1".repeat(20_000));
    assert_eq!(errors(&SourceFile::parse(&text)), [""; 0]);
}

#[test]
fn a_huge_file_is_refused() {
    let errors = errors(&SourceFile::parse(&" ".repeat(MAX_FILE_BYTES + 1)));
    assert_eq!(errors, ["[] this file is larger than 16 MB, which is the limit"]);
}

#[test]
fn a_file_of_errors_is_given_up_on() {
    let errors = errors(&SourceFile::parse(&"const = ;\n".repeat(10_000)));
    assert_eq!(errors.len(), 201);
    assert!(errors[200].contains("the rest of the file is not read"));
}
