//! Expressions. Chains of one precedence are flat, so that depth follows nesting and not length.

use super::{Bounds, Ident, Path, Span};

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    /// Unsigned, as written: `12`, `0.1`, `2.5E+4`.
    Number(String),
    Bool(bool),
    /// `x`, `pi`, `Gear.Low`, `first.t`
    Path(Path),
    /// `x'`
    Next(Path),
    /// `x?`
    Occurs(Path),
    /// `der(x)`
    Der(Path),
    /// `at(first.Idle)`
    At(Path),
    /// The bare word `any`, as in `x := any` and `der(x) == any`.
    Any,
    /// A built-in or user's function.
    Call {
        function: Ident,
        arguments: Vec<Expr>,
    },
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Power {
        base: Box<Expr>,
        exponent: Box<Expr>,
    },
    /// `a + b - c`; `rest` is not empty.
    Sum {
        first: Box<Expr>,
        rest: Vec<(AddOp, Expr)>,
    },
    /// `a * b / c`; `rest` is not empty.
    Product {
        first: Box<Expr>,
        rest: Vec<(MulOp, Expr)>,
    },
    /// `0 < x <= 1`; `rest` is not empty.
    Compare {
        first: Box<Expr>,
        rest: Vec<(CompareOp, Expr)>,
    },
    /// `x in [a, b]`
    In {
        value: Box<Expr>,
        bounds: Box<Bounds>,
    },
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Implies {
        premise: Box<Expr>,
        conclusion: Box<Expr>,
    },
    If {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    /// Text that did not parse. Its error is already reported.
    Error,
}

impl Expr {
    pub fn operands(&self) -> Vec<&Expr> {
        fn chain<'a, Operator>(first: &'a Expr, rest: &'a [(Operator, Expr)]) -> Vec<&'a Expr> {
            [first].into_iter().chain(rest.iter().map(|(_, operand)| operand)).collect()
        }
        use ExprKind::*;
        match &self.kind {
            Number(_) | Bool(_) | Path(_) | Next(_) | Occurs(_) | Der(_) | At(_) | Any | Error => {
                Vec::new()
            }
            Call { arguments: all, .. } | And(all) | Or(all) => all.iter().collect(),
            Negate(inner) | Not(inner) => vec![inner],
            Power { base, exponent } => vec![base, exponent],
            Sum { first, rest } => chain(first, rest),
            Product { first, rest } => chain(first, rest),
            Compare { first, rest } => chain(first, rest),
            In { value, bounds } => vec![value, &bounds.low, &bounds.high],
            Implies { premise, conclusion } => vec![premise, conclusion],
            If { condition, then, otherwise } => vec![condition, then, otherwise],
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AddOp {
    Add,
    Subtract,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MulOp {
    Multiply,
    Divide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CompareOp {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}
