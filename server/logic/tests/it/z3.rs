//! Asks the `z3` program, which `scripts/test` installs.

use std::fmt::Write as _;
use std::process::Command;

use hybrid_logic::{Formula, FormulaKind, Function, Rational, Relation, Sort, Term, TermKind, Var};

fn number(value: &Rational) -> String {
    let (top, bottom) = (value.abs() * value.denominator(), value.denominator());
    format!("({} (/ {top}.0 {bottom}.0))", if value.is_negative() { "-" } else { "+ 0.0" })
}

fn list<'a, Part: 'a>(
    head: &str,
    parts: impl IntoIterator<Item = &'a Part>,
    show: fn(&Part) -> String,
) -> String {
    format!("({head} {})", Vec::from_iter(parts.into_iter().map(show)).join(" "))
}

fn term(whole: &Term) -> String {
    let choice = |test: Formula, then: &Term, otherwise: &Term| {
        format!("(ite {} {} {})", formula(&test), term(then), term(otherwise))
    };
    match whole.kind() {
        TermKind::Constant(value) => number(value),
        TermKind::Variable(var) if var.sort == Sort::Int => format!("(to_real {})", var.name),
        TermKind::Variable(var) => var.name.to_string(),
        TermKind::Sum(parts) => list("+", parts, term),
        TermKind::Product(parts) => list("*", parts, term),
        TermKind::Power(base, exponent @ 1..) => list("*", (0..*exponent).map(|_| base), term),
        TermKind::Min(left, right) => choice(left.below(right), left, right),
        TermKind::Max(left, right) => choice(left.above(right), left, right),
        TermKind::Apply(Function::Abs, inner) => choice(inner.below(&Term::zero()), &-inner, inner),
        TermKind::Ite(test, then, otherwise) => choice(test.clone(), then, otherwise),
        _ => panic!("{whole} has no translation"),
    }
}

pub fn formula(whole: &Formula) -> String {
    match whole.kind() {
        FormulaKind::Constant(value) => value.to_string(),
        FormulaKind::Variable(var) => var.name.to_string(),
        FormulaKind::Compare(left, relation, right) => {
            let head = match relation {
                Relation::Eq => "=",
                Relation::Ne => "distinct",
                Relation::Lt => "<",
                Relation::Le => "<=",
                Relation::Gt => ">",
                Relation::Ge => ">=",
            };
            list(head, [left, right], term)
        }
        FormulaKind::Not(inner) => list("not", [inner], formula),
        FormulaKind::And(parts) => list("and", parts, formula),
        FormulaKind::Or(parts) => list("or", parts, formula),
        FormulaKind::Iff(left, right) => list("=", [left, right], formula),
    }
}

pub fn for_all(vars: &[Var], body: &Formula) -> String {
    let bound = list("", vars, |var| format!("({} {:?})", var.name, var.sort));
    format!("(forall {bound} {})", formula(body))
}

/// Checks that Z3 contradicts no claim about satisfiability, and confirms nine in ten. Without the
/// program there is nothing to compare with, which is a failure only where `CI` is set.
pub fn confirm(vars: &[Var], claims: &[(String, bool)]) {
    let mut script = String::new();
    for (assertion, _) in claims {
        script.push_str("(reset) (set-option :rlimit 1000000) (set-option :timeout 3000)");
        for var in vars {
            let _ = write!(script, "(declare-const {} {:?})", var.name, var.sort);
        }
        let _ = writeln!(script, "(assert {assertion}) (check-sat)");
    }
    let Ok(file) = tempfile::NamedTempFile::new() else { panic!("no temporary file") };
    assert!(std::fs::write(&file, script).is_ok());
    let Ok(output) = Command::new("z3").arg("-smt2").arg(file.path()).output() else {
        return assert!(std::env::var_os("CI").is_none(), "z3 is not on the PATH");
    };
    let answers = String::from_utf8_lossy(&output.stdout);
    let mut confirmed = 0;
    for (answer, (assertion, is_satisfiable)) in answers.lines().zip(claims) {
        if answer != "unknown" {
            assert_eq!(answer, if *is_satisfiable { "sat" } else { "unsat" }, "{assertion}");
            confirmed += 1;
        }
    }
    assert!(confirmed * 10 >= claims.len() * 9, "Z3 decided {confirmed} of {}", claims.len());
}
