use std::fmt::Write;

use hybrid_syntax::SourceFile;
use hybrid_syntax::ast::ItemKind;

use crate::support::{errors, names};

const AFTER: &str = "\nconst LAST = 1;\nmode Next {\n  entry e;\n}\n";

fn in_block(statement: &str) -> String {
    format!("automaton A {{\n  var x: real;\n  {statement}\n  location Z;\n}}{AFTER}")
}

#[test]
fn half_typed_text_gives_one_local_error() {
    let statements = [
        "var",
        "var y",
        "var y:",
        "var y: real",
        "var y: real in [0,",
        "edge",
        "edge A ->",
        "edge A -> B when",
        "edge A -> B when x >",
        "edge A -> B when (x > 1;",
        "edge A -> B do x :=",
        "edge A B;",
        "edge A -> B when x > 1 on a;",
        "flow der(x",
        "flow der(x) == ;",
        "flow der(x + 1) == 1;",
        "loc",
        "locaton B { init; }",
        "location B {",
        "location B { init; inv x < }",
        "location { init; }",
        "contains A \\ {a",
        "invariant x < 1;",
        "@",
        "/* note",
        "mode Inner { entry e; }",
        "}",
    ];
    let items = [
        "auto",
        "automaton",
        "automaton B",
        "automaton B(",
        "automaton B {",
        "automoton B { location L; }",
        "automaton B\n  location L;\n}",
        "const",
        "const X =",
        "const X = 1",
        "fn f(a, b) = a +",
        "enum E { A, B",
        "system S = A ||",
        "system S = A || B + C;",
        "check",
        "check c:",
        "check c: A",
        "check c: A refine B;",
        "check c: A always",
        "check c: A refines B by magic;",
        "import",
        "import \"a",
        "edge A -> B;",
        "}",
    ];
    let mut shown = String::new();
    let statements = statements.map(|text| (text, in_block(text)));
    for (typed, text) in
        statements.into_iter().chain(items.map(|text| (text, format!("{text}{AFTER}"))))
    {
        let file = SourceFile::parse(&text);
        let errors = errors(&file);
        assert_eq!(errors.len(), 1, "{typed}: {errors:?}");
        assert!(names(&file).ends_with(&["LAST".into(), "Next".into()]), "{typed}");
        writeln!(shown, "{typed:?}\n    {}", errors[0]).unwrap();
    }
    insta::assert_snapshot!(shown);
}

#[test]
fn the_other_statements_of_a_broken_block_survive() {
    let file = SourceFile::parse(&in_block("edge A ->"));
    let item = &file.items()[0].item;
    let ItemKind::Block(block) = &item.kind else { panic!() };
    let statements: Vec<_> =
        block.body.iter().map(|statement| item.slice(statement.span)).collect();
    assert!(item.broken);
    assert_eq!(statements, ["var x: real;", "location Z;"]);
}

#[test]
fn habits_are_named_and_mended() {
    let mut shown = String::new();
    for (habit, mended) in [
        ("inv x ≤ 1;", "inv x <= 1;"),
        ("inv x ≥ 1;", "inv x >= 1;"),
        ("inv x ≠ 1;", "inv x != 1;"),
        ("inv x <> 1;", "inv x != 1;"),
        ("inv x =< 1;", "inv x <= 1;"),
        ("inv −x < 1;", "inv -x < 1;"),
        ("inv 2 × x < 1;", "inv 2 * x < 1;"),
        ("inv x**2 < 1;", "inv x^2 < 1;"),
        ("inv x² < 1;", "inv x^2 < 1;"),
        ("inv 2x < 1;", "inv 2 * x < 1;"),
        ("inv a&&b;", "inv a and b;"),
        ("inv a || b;", "inv a or b;"),
        ("inv !a;", "inv not a;"),
        ("inv x = 1;", "inv x == 1;"),
        ("inv x < .5;", "inv x < 0.5;"),
        ("inv x < 5.;", "inv x < 5.0;"),
        ("inv x < 0,5;", "inv x < 0.5;"),
        ("const k = 0,5;", "const k = 0.5;"),
        ("const k in [0,5, 2];", "const k in [0.5, 2];"),
        ("const k == 1;", "const k = 1;"),
        ("var y: real := 1;", "var y: real = 1;"),
        ("flow x' == 1;", "flow der(x) == 1;"),
        ("edge A → B;", "edge A -> B;"),
        ("edge A -> B do x = 1;", "edge A -> B do x := 1;"),
        ("edge A -> B do x' = 1;", "edge A -> B do x' == 1;"),
        ("edge A -> B if x > 1;", "edge A -> B when x > 1;"),
        ("# a note", "// a note"),
        ("location B { init; };", "location B { init; }"),
        ("inv x < 1", "inv x < 1;"),
    ] {
        let mut file = SourceFile::parse(&in_block(habit));
        writeln!(shown, "{habit}\n    {}", errors(&file).join("\n")).unwrap();
        let fix = file.items()[0].item.errors[0].fix.clone().unwrap_or_else(|| panic!("{shown}"));
        file.edit(file.range_of(fix.span).unwrap(), &fix.replacement);
        assert_eq!(file.text().to_string(), in_block(mended));
        assert_eq!(errors(&file), [""; 0]);
    }
    insta::assert_snapshot!(shown);
}
