use hybrid_syntax::SourceFile;
use hybrid_syntax::ast::{Expr, ExprKind, ItemKind, StatementKind, Value};

use crate::support::{errors, examples};

fn grouped(expr: &Expr) -> String {
    let all = |operands: &[Expr], word| operands.iter().map(grouped).collect::<Vec<_>>().join(word);
    fn chain<Op: std::fmt::Debug>(first: &Expr, rest: &[(Op, Expr)]) -> String {
        rest.iter()
            .fold(grouped(first), |text, (op, next)| format!("{text} {op:?} {}", grouped(next)))
    }
    let inner = match &expr.kind {
        ExprKind::Number(text) => return text.clone(),
        ExprKind::Path(path) => return path.segments[0].name.to_string(),
        ExprKind::Negate(inner) => format!("-{}", grouped(inner)),
        ExprKind::Not(inner) => format!("not {}", grouped(inner)),
        ExprKind::Power { base, exponent } => format!("{}^{}", grouped(base), grouped(exponent)),
        ExprKind::Sum { first, rest } => chain(first, rest),
        ExprKind::Product { first, rest } => chain(first, rest),
        ExprKind::Compare { first, rest } => chain(first, rest),
        ExprKind::In { value, .. } => format!("{} in", grouped(value)),
        ExprKind::And(operands) => all(operands, " and "),
        ExprKind::Or(operands) => all(operands, " or "),
        ExprKind::Implies { premise, conclusion } => {
            format!("{} => {}", grouped(premise), grouped(conclusion))
        }
        ExprKind::If { condition, then, otherwise } => {
            format!("{} ? {} : {}", grouped(condition), grouped(then), grouped(otherwise))
        }
        other => panic!("{other:?}"),
    };
    format!("({inner})")
}

#[test]
fn operators_group_as_the_language_says() {
    for (text, expected) in [
        ("-x^2", "(-(x^2))"),
        ("a^b^c", "(a^(b^c))"),
        ("2^-x * y", "((2^(-x)) Multiply y)"),
        ("-a * b", "((-a) Multiply b)"),
        ("a - b - c + 2.5E+4", "(a Subtract b Subtract c Add 2.5E+4)"),
        ("a - (b - c)", "(a Subtract (b Subtract c))"),
        ("a / b * c + d", "((a Divide b Multiply c) Add d)"),
        ("0 < x <= 1", "(0 Less x LessEqual 1)"),
        ("(0 < x) == b", "((0 Less x) Equal b)"),
        ("not a == b and c or d", "(((not (a Equal b)) and c) or d)"),
        ("not x + 1 in [0, 1]", "(not ((x Add 1) in))"),
        ("a => b => c or d", "(a => (b => (c or d)))"),
        ("if a then b else c => d", "(a ? b : (c => d))"),
        ("rate + /* c */ mode * α", "(rate Add (mode Multiply α))"),
    ] {
        let file = SourceFile::parse(&format!("const c = {text};"));
        let ItemKind::Const(Value::Exactly(expr)) = &file.items()[0].item.kind else {
            panic!("{text}")
        };
        assert_eq!(grouped(expr), expected);
    }
}

#[test]
fn the_examples_parse() {
    for text in examples() {
        assert_eq!(errors(&SourceFile::parse(&text)), [""; 0]);
    }
}

#[test]
fn keywords_are_names_where_they_start_nothing() {
    let text = "automaton check {
mode
and";
    assert_eq!(SourceFile::parse(text).items().len(), 1);
    let text = "automaton system {
  input action: real; output mode, on, flow, location: int; input action input;
  location on, off, urgent;
  edge off -> on urgent on input when
mode and flow do on := location;
}
check check: system[on := do]|| system |[input]| system always
mode in [0, 1];";
    let file = SourceFile::parse(text);
    assert_eq!((errors(&file), file.items().len()), (vec![], 2));
}

#[test]
fn documentation_belongs_to_what_follows() {
    let file = SourceFile::parse(
        "// plain\n/// One.\r\n///  Two.\nmode M {\n  /// Three.\n  entry e; /// no\n  exit x;\n}",
    );
    let item = &file.items()[0].item;
    assert_eq!(item.doc.as_deref(), Some("One.\n Two."));
    let ItemKind::Block(block) = &item.kind else { panic!() };
    assert!(matches!(block.body[0].kind, StatementKind::Entries(_)));
    assert_eq!(
        (block.body[0].doc.as_deref(), block.body[1].doc.as_deref()),
        (Some("Three."), None)
    );
}

#[test]
fn the_hash_follows_tokens_and_not_layout() {
    let hash = |text| SourceFile::parse(text).items()[0].item.tokens_hash;
    assert_eq!(hash("const a=1+b;"), hash("/// A.\nconst a = 1 /* one */\n\t+\u{a0}b;"));
    assert_ne!(hash("const a = not b;"), hash("const a = notb;"));
}
