//! Terms and formulas: immutable, shared, and cheap to clone, hash and compare.
//!
//! Constructors fold constants, but never drop a partial operation that could be evaluated, so
//! `0 * sqrt(x)` and `x / 0` stay as they are and [`Hazard`]s can still be found in them.

mod derivative;
mod display;
mod evaluate;
mod formula;
mod hazard;
mod node;
mod substitute;
mod term;
mod var;

pub use evaluate::{EvalError, Valuation, Value};
pub use formula::{Formula, FormulaKind, Relation};
pub use hazard::Hazard;
pub use substitute::Substitution;
pub use term::{Function, Term, TermKind};
pub use var::{Sort, Var, Version};

/// A term or a formula.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Number(Term),
    Truth(Formula),
}

impl Expr {
    pub fn as_term(&self) -> Option<&Term> {
        match self {
            Self::Number(term) => Some(term),
            Self::Truth(_) => None,
        }
    }

    pub fn as_formula(&self) -> Option<&Formula> {
        match self {
            Self::Number(_) => None,
            Self::Truth(formula) => Some(formula),
        }
    }

    /// The two have the same value. A number never equals a truth value.
    pub fn equals(&self, other: &Self) -> Formula {
        match (self, other) {
            (Self::Number(left), Self::Number(right)) => left.equals(right),
            (Self::Truth(left), Self::Truth(right)) => Formula::iff(left.clone(), right.clone()),
            _ => Formula::constant(false),
        }
    }
}

impl From<Term> for Expr {
    fn from(term: Term) -> Self {
        Self::Number(term)
    }
}

impl From<Formula> for Expr {
    fn from(formula: Formula) -> Self {
        Self::Truth(formula)
    }
}

impl From<Var> for Expr {
    fn from(var: Var) -> Self {
        match var.sort {
            Sort::Bool => Self::Truth(var.into()),
            Sort::Int | Sort::Real => Self::Number(var.into()),
        }
    }
}

impl From<Value> for Expr {
    fn from(value: Value) -> Self {
        match value {
            Value::Number(number) => Self::Number(number.into()),
            Value::Truth(truth) => Self::Truth(truth.into()),
        }
    }
}
