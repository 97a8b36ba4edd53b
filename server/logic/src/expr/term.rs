//! Expressions whose value is a number.

use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

use super::node::{Node, Summary};
use super::{Formula, Relation, Var};
use crate::Rational;
use crate::rational::operator;

/// Terms are ordered by their structure, for use as keys, and not by their value.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(pub(super) Arc<Node<TermKind>>);

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum TermKind {
    Constant(Rational),
    Pi,
    Variable(Var),
    /// Two or more summands, none a sum. A constant stands last. `a - b` is `a + -1 * b`.
    Sum(Vec<Term>),
    /// Two or more factors, none a product. A constant stands first.
    Product(Vec<Term>),
    /// Undefined where the divisor is zero. Division by any other constant is a product.
    Quotient(Term, Term),
    /// Undefined where the base is zero and the exponent negative. `0^0` is 1.
    Power(Term, i32),
    /// Undefined where the base is negative, or it is zero and the exponent negative.
    RealPower(Term, Term),
    Apply(Function, Term),
    Min(Term, Term),
    Max(Term, Term),
    Ite(Formula, Term, Term),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Function {
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
    Abs,
}

impl Term {
    fn new(kind: TermKind) -> Self {
        use TermKind::*;
        let of_both = |left: &Term, right: &Term| left.0.summary.merge(right.0.summary);
        let mut summary = match &kind {
            Constant(_) | Pi => Summary::default(),
            Variable(var) => Summary::of_variable(*var),
            Sum(parts) | Product(parts) => {
                parts.iter().fold(Summary::default(), |all, part| all.merge(part.0.summary))
            }
            Power(inner, _) | Apply(_, inner) => inner.0.summary,
            Quotient(left, right)
            | RealPower(left, right)
            | Min(left, right)
            | Max(left, right) => of_both(left, right),
            Ite(test, then, otherwise) => of_both(then, otherwise).merge(test.0.summary),
        };
        summary.partial |= matches!(
            kind,
            Quotient(..)
                | RealPower(..)
                | Power(_, ..0)
                | Apply(Function::Sqrt | Function::Ln | Function::Tan, _)
        );
        Self(Node::new(kind, summary))
    }

    /// The inverse of [`Term::kind`], which must have given the kind: nothing is folded here.
    pub fn from_kind(kind: TermKind) -> Self {
        Self::new(kind)
    }

    pub fn kind(&self) -> &TermKind {
        &self.0.kind
    }

    pub fn zero() -> Self {
        Rational::ZERO.into()
    }

    pub fn one() -> Self {
        Rational::ONE.into()
    }

    pub fn pi() -> Self {
        Self::new(TermKind::Pi)
    }

    pub fn as_constant(&self) -> Option<&Rational> {
        match self.kind() {
            TermKind::Constant(value) => Some(value),
            _ => None,
        }
    }

    pub fn as_variable(&self) -> Option<Var> {
        match self.kind() {
            TermKind::Variable(var) => Some(*var),
            _ => None,
        }
    }

    pub fn is_zero(&self) -> bool {
        self.as_constant().is_some_and(Rational::is_zero)
    }

    /// Whether some operation in it is not defined everywhere.
    pub fn is_partial(&self) -> bool {
        self.0.summary.partial
    }

    /// The number of nodes in the term written out as a tree.
    pub fn size(&self) -> usize {
        self.0.summary.size as usize
    }

    pub fn sum(summands: impl IntoIterator<Item = Term>) -> Self {
        let mut constant = Rational::ZERO;
        let mut parts = Vec::new();
        for summand in summands {
            for part in summand.summands() {
                match part.as_constant() {
                    Some(value) => constant += value,
                    None => parts.push(part.clone()),
                }
            }
        }
        if !constant.is_zero() || parts.is_empty() {
            parts.push(constant.into());
        }
        Self::several(parts, TermKind::Sum)
    }

    pub fn product(factors: impl IntoIterator<Item = Term>) -> Self {
        let mut constant = Rational::ONE;
        let mut parts = Vec::new();
        for factor in factors {
            for part in factor.factors() {
                match part.as_constant() {
                    Some(value) => constant *= value,
                    None => parts.push(part.clone()),
                }
            }
        }
        if constant.is_zero() {
            parts.retain(Term::is_partial);
        }
        if !constant.is_one() || parts.is_empty() {
            parts.insert(0, constant.into());
        }
        Self::several(parts, TermKind::Product)
    }

    fn several(mut parts: Vec<Term>, kind: fn(Vec<Term>) -> TermKind) -> Self {
        if parts.len() == 1 { parts.swap_remove(0) } else { Self::new(kind(parts)) }
    }

    /// The parts of a sum, or the term itself.
    pub fn summands(&self) -> &[Term] {
        match self.kind() {
            TermKind::Sum(parts) => parts,
            _ => std::slice::from_ref(self),
        }
    }

    /// The parts of a product, or the term itself.
    pub fn factors(&self) -> &[Term] {
        match self.kind() {
            TermKind::Product(parts) => parts,
            _ => std::slice::from_ref(self),
        }
    }

    fn quotient(&self, divisor: &Term) -> Self {
        match divisor.as_constant().and_then(|value| Rational::ONE.checked_div(value)) {
            Some(inverse) => Self::from(inverse) * self,
            None => Self::new(TermKind::Quotient(self.clone(), divisor.clone())),
        }
    }

    pub fn powi(&self, exponent: i32) -> Self {
        match (self.as_constant().and_then(|base| base.pow(exponent)), exponent) {
            (Some(value), _) => value.into(),
            (None, 0) if !self.is_partial() => Self::one(),
            (None, 1) => self.clone(),
            _ => Self::new(TermKind::Power(self.clone(), exponent)),
        }
    }

    /// An integer power if the exponent is a whole constant, and otherwise a real power.
    pub fn pow(&self, exponent: &Term) -> Self {
        let whole = exponent.as_constant().and_then(Rational::to_i64);
        if let Some(whole) = whole.and_then(|whole| i32::try_from(whole).ok()) {
            return self.powi(whole);
        }
        Self::new(TermKind::RealPower(self.clone(), exponent.clone())).folded()
    }

    pub fn apply(function: Function, argument: Term) -> Self {
        Self::new(TermKind::Apply(function, argument)).folded()
    }

    pub fn min(self, other: Term) -> Self {
        if self == other { self } else { Self::new(TermKind::Min(self, other)).folded() }
    }

    pub fn max(self, other: Term) -> Self {
        if self == other { self } else { Self::new(TermKind::Max(self, other)).folded() }
    }

    pub fn ite(test: Formula, then: Term, otherwise: Term) -> Self {
        match test.as_constant() {
            _ if test.is_partial() => Self::new(TermKind::Ite(test, then, otherwise)),
            Some(true) => then,
            Some(false) => otherwise,
            None if then == otherwise => then,
            None => Self::new(TermKind::Ite(test, then, otherwise)),
        }
    }

    fn folded(self) -> Self {
        if self.0.summary.variables != 0 {
            return self;
        }
        self.evaluate(&super::Valuation::new()).map_or(self, Self::from)
    }

    pub fn equals(&self, other: &Term) -> Formula {
        Formula::compare(self.clone(), Relation::Eq, other.clone())
    }

    pub fn at_most(&self, other: &Term) -> Formula {
        Formula::compare(self.clone(), Relation::Le, other.clone())
    }

    pub fn at_least(&self, other: &Term) -> Formula {
        Formula::compare(self.clone(), Relation::Ge, other.clone())
    }

    pub fn below(&self, other: &Term) -> Formula {
        Formula::compare(self.clone(), Relation::Lt, other.clone())
    }

    pub fn above(&self, other: &Term) -> Formula {
        Formula::compare(self.clone(), Relation::Gt, other.clone())
    }
}

impl From<Rational> for Term {
    fn from(value: Rational) -> Self {
        Self::new(TermKind::Constant(value))
    }
}

impl From<i64> for Term {
    fn from(value: i64) -> Self {
        Rational::from(value).into()
    }
}

impl From<Var> for Term {
    fn from(var: Var) -> Self {
        Self::new(TermKind::Variable(var))
    }
}

operator!(Term, Add, add, |left, right| Term::sum([left.clone(), right.clone()]));
operator!(Term, Sub, sub, |left, right| Term::sum([left.clone(), right.neg()]));
operator!(Term, Mul, mul, |left, right| Term::product([left.clone(), right.clone()]));
operator!(Term, Div, div, Term::quotient);

impl Neg for &Term {
    type Output = Term;
    fn neg(self) -> Term {
        Term::product([Term::from(-1), self.clone()])
    }
}

impl Neg for Term {
    type Output = Term;
    fn neg(self) -> Term {
        -&self
    }
}
