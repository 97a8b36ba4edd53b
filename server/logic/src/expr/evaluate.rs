//! Exact evaluation.
//!
//! A comparison of an undefined term has no truth value, and neither has its negation. The
//! connectives are Kleene's: `false and P` is false and `true or P` is true, whatever `P` is.

use std::collections::BTreeMap;

use super::{Expr, Formula, FormulaKind, Function, Term, TermKind, Var};
use crate::Rational;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Value {
    Number(Rational),
    Truth(bool),
}

impl Value {
    pub fn as_number(&self) -> Option<&Rational> {
        match self {
            Self::Number(number) => Some(number),
            Self::Truth(_) => None,
        }
    }

    pub fn as_truth(&self) -> Option<bool> {
        match self {
            Self::Number(_) => None,
            Self::Truth(truth) => Some(*truth),
        }
    }
}

impl From<Rational> for Value {
    fn from(number: Rational) -> Self {
        Self::Number(number)
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Truth(truth)
    }
}

pub type Valuation = BTreeMap<Var, Value>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EvalError {
    /// The valuation gives this variable no value of its sort.
    Unbound(Var),
    /// A partial operation was applied outside its domain.
    Undefined,
    /// The value is irrational, or too large to hold.
    Inexact,
}

impl Term {
    pub fn evaluate(&self, values: &Valuation) -> Result<Rational, EvalError> {
        let value = |term: &Term| term.evaluate(values);
        match self.kind() {
            TermKind::Constant(constant) => Ok(constant.clone()),
            TermKind::Pi => Err(EvalError::Inexact),
            TermKind::Variable(var) => {
                values.get(var).and_then(Value::as_number).cloned().ok_or(EvalError::Unbound(*var))
            }
            TermKind::Sum(parts) => parts.iter().map(value).sum(),
            TermKind::Product(parts) => {
                parts.iter().try_fold(Rational::ONE, |product, part| Ok(product * value(part)?))
            }
            TermKind::Quotient(top, bottom) => {
                value(top)?.checked_div(&value(bottom)?).ok_or(EvalError::Undefined)
            }
            TermKind::Power(base, exponent) => power(&value(base)?, *exponent),
            TermKind::RealPower(base, exponent) => real_power(&value(base)?, &value(exponent)?),
            TermKind::Apply(function, argument) => apply(*function, &value(argument)?),
            TermKind::Min(left, right) => Ok(value(left)?.min(value(right)?)),
            TermKind::Max(left, right) => Ok(value(left)?.max(value(right)?)),
            TermKind::Ite(test, then, otherwise) => {
                value(if test.evaluate(values)? { then } else { otherwise })
            }
        }
    }
}

fn power(base: &Rational, exponent: i32) -> Result<Rational, EvalError> {
    base.pow(exponent).ok_or(if base.is_zero() { EvalError::Undefined } else { EvalError::Inexact })
}

fn real_power(base: &Rational, exponent: &Rational) -> Result<Rational, EvalError> {
    if base.is_negative() {
        return Err(EvalError::Undefined);
    }
    let small = |whole: Rational| whole.to_i64().and_then(|whole| i32::try_from(whole).ok());
    let degree = small(exponent.denominator()).ok_or(EvalError::Inexact)?;
    let root = base.exact_root(degree.unsigned_abs()).ok_or(EvalError::Inexact)?;
    power(&root, small(exponent * exponent.denominator()).ok_or(EvalError::Inexact)?)
}

fn apply(function: Function, argument: &Rational) -> Result<Rational, EvalError> {
    match function {
        Function::Abs => Ok(argument.abs()),
        Function::Sqrt => real_power(argument, &Rational::new(1, 2)),
        Function::Ln if !argument.is_positive() => Err(EvalError::Undefined),
        Function::Ln if argument.is_one() => Ok(Rational::ZERO),
        Function::Sin | Function::Tan if argument.is_zero() => Ok(Rational::ZERO),
        Function::Exp | Function::Cos if argument.is_zero() => Ok(Rational::ONE),
        _ => Err(EvalError::Inexact),
    }
}

impl Formula {
    pub fn evaluate(&self, values: &Valuation) -> Result<bool, EvalError> {
        match self.kind() {
            FormulaKind::Constant(truth) => Ok(*truth),
            FormulaKind::Variable(var) => {
                values.get(var).and_then(Value::as_truth).ok_or(EvalError::Unbound(*var))
            }
            FormulaKind::Compare(left, relation, right) => {
                Ok(relation.holds(left.evaluate(values)?.cmp(&right.evaluate(values)?)))
            }
            FormulaKind::Not(inner) => Ok(!inner.evaluate(values)?),
            FormulaKind::And(parts) => junction(parts, true, values),
            FormulaKind::Or(parts) => junction(parts, false, values),
            FormulaKind::Iff(left, right) => Ok(left.evaluate(values)? == right.evaluate(values)?),
        }
    }
}

fn junction(parts: &[Formula], neutral: bool, values: &Valuation) -> Result<bool, EvalError> {
    let mut result = Ok(neutral);
    for part in parts {
        match part.evaluate(values) {
            Ok(truth) if truth != neutral => return Ok(truth),
            outcome => result = result.and(outcome),
        }
    }
    result
}

impl Expr {
    pub fn evaluate(&self, values: &Valuation) -> Result<Value, EvalError> {
        match self {
            Self::Number(term) => term.evaluate(values).map(Value::Number),
            Self::Truth(formula) => formula.evaluate(values).map(Value::Truth),
        }
    }
}

macro_rules! assign_method {
    ($($type:ty),*) => {$(
        impl $type {
            /// Replaces the variables that have a value by that value.
            pub fn assign(&self, values: &Valuation) -> Self {
                self.replace_vars(|var| values.get(&var).cloned().map(Expr::from))
            }
        }
    )*};
}
assign_method!(Term, Formula, Expr);
