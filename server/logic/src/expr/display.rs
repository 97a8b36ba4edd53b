//! Writing terms and formulas as they would stand in a model, with the fewest parentheses.

use std::fmt::{self, Debug, Display, Formatter};

use itertools::Itertools;

use super::{Expr, Formula, FormulaKind, Function, Relation, Term, TermKind, Value, Var, Version};
use crate::Rational;

/// How tightly an expression binds, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    If,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Minus,
    Power,
    Atom,
}

fn enclosed((level, text): (Level, String), at_least: Level) -> String {
    if level < at_least { format!("({text})") } else { text }
}

fn term_at(term: &Term, level: Level) -> String {
    enclosed(term_text(term), level)
}

fn formula_at(formula: &Formula, level: Level) -> String {
    enclosed(formula_text(formula), level)
}

fn term_text(term: &Term) -> (Level, String) {
    match term.kind() {
        TermKind::Constant(value) => (constant_level(value), value.to_string()),
        TermKind::Pi => (Level::Atom, "pi".into()),
        TermKind::Variable(var) => (Level::Atom, var.to_string()),
        TermKind::Sum(parts) => (Level::Sum, sum_text(parts)),
        TermKind::Product(parts) => (Level::Product, product_text(parts)),
        TermKind::Quotient(top, bottom) => {
            let (top, bottom) = (term_at(top, Level::Product), term_at(bottom, Level::Minus));
            (Level::Product, format!("{top} / {bottom}"))
        }
        TermKind::Power(base, exponent) => power_text(base, &Term::from(i64::from(*exponent))),
        TermKind::RealPower(base, exponent) => power_text(base, exponent),
        TermKind::Apply(function, argument) => (Level::Atom, format!("{function}({argument})")),
        TermKind::Min(left, right) => (Level::Atom, format!("min({left}, {right})")),
        TermKind::Max(left, right) => (Level::Atom, format!("max({left}, {right})")),
        TermKind::Ite(test, then, otherwise) => {
            let (test, then) = (formula_at(test, Level::Or), term_at(then, Level::Or));
            (Level::If, format!("if {test} then {then} else {otherwise}"))
        }
    }
}

fn constant_level(value: &Rational) -> Level {
    match value.decimals() {
        None => Level::Product,
        Some(_) if value.is_negative() => Level::Minus,
        Some(_) => Level::Atom,
    }
}

fn power_text(base: &Term, exponent: &Term) -> (Level, String) {
    (Level::Power, format!("{}^{}", term_at(base, Level::Atom), term_at(exponent, Level::Power)))
}

fn sum_text(parts: &[Term]) -> String {
    let is_negative =
        |part: &Term| part.factors()[0].as_constant().is_some_and(Rational::is_negative);
    // `1 - x` reads better than `-x + 1`.
    let lead = parts.iter().position(|part| !is_negative(part)).unwrap_or(0);
    let mut text = term_at(&parts[lead], Level::Sum);
    for part in parts[..lead].iter().chain(&parts[lead + 1..]) {
        let (sign, part) = if is_negative(part) { (" - ", -part) } else { (" + ", part.clone()) };
        text += sign;
        text += &term_at(&part, Level::Product);
    }
    text
}

fn product_text(parts: &[Term]) -> String {
    let rest = parts[1..].iter().map(|part| term_at(part, Level::Minus)).join(" * ");
    if parts[0] == Term::from(-1) {
        return format!("-{rest}");
    }
    format!("{} * {rest}", term_at(&parts[0], Level::Product))
}

fn formula_text(formula: &Formula) -> (Level, String) {
    let joined = |parts: &[Formula], word: &str, level: Level| {
        (level, parts.iter().map(|part| formula_at(part, level)).join(word))
    };
    match formula.kind() {
        FormulaKind::Constant(truth) => (Level::Atom, truth.to_string()),
        FormulaKind::Variable(var) => (Level::Atom, var.to_string()),
        FormulaKind::Compare(left, relation, right) => {
            let (left, right) = (term_at(left, Level::Sum), term_at(right, Level::Sum));
            (Level::Comparison, format!("{left} {relation} {right}"))
        }
        FormulaKind::Not(inner) => (Level::Not, format!("not {}", formula_at(inner, Level::Sum))),
        FormulaKind::And(parts) => joined(parts, " and ", Level::And),
        FormulaKind::Or(parts) => joined(parts, " or ", Level::Or),
        FormulaKind::Iff(left, right) => {
            let (left, right) = (formula_at(left, Level::Sum), formula_at(right, Level::Sum));
            (Level::Comparison, format!("{left} == {right}"))
        }
    }
}

macro_rules! written_as {
    ($($type:ty: |$it:ident| $text:expr;)*) => {$(
        impl Display for $type {
            fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
                let $it = self;
                out.pad($text)
            }
        }
    )*};
}

written_as! {
    Term: |term| &term_text(term).1;
    Formula: |formula| &formula_text(formula).1;
    Expr: |expr| &match expr {
        Expr::Number(term) => term.to_string(),
        Expr::Truth(formula) => formula.to_string(),
    };
    Value: |value| &Expr::from(value.clone()).to_string();
    Var: |var| &match var.version {
        Version::Now | Version::Fixed => var.name.to_string(),
        Version::Next => format!("{}'", var.name),
        Version::Rate => format!("der({})", var.name),
        Version::At(index) => format!("{}@{index}", var.name),
    };
    Relation: |relation| match relation {
        Relation::Eq => "==",
        Relation::Ne => "!=",
        Relation::Lt => "<",
        Relation::Le => "<=",
        Relation::Gt => ">",
        Relation::Ge => ">=",
    };
    Function: |function| match function {
        Function::Sqrt => "sqrt",
        Function::Exp => "exp",
        Function::Ln => "ln",
        Function::Sin => "sin",
        Function::Cos => "cos",
        Function::Tan => "tan",
        Function::Abs => "abs",
    };
}

macro_rules! debug_as_display {
    ($($type:ty),*) => {$(
        impl Debug for $type {
            fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
                Display::fmt(self, out)
            }
        }
    )*};
}
debug_as_display!(Term, Formula, Var);
