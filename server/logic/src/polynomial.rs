//! A normal form in which algebraically equal terms are identical.
//!
//! A polynomial is a linear form whose unknowns are monomials. A monomial is a sorted product of
//! whole powers of bases, and a base is a variable or an operation that does not multiply out, such
//! as `sin(x)`, with operands in normal form. The form has the term's value wherever the term is
//! defined, and may be defined in more places: that of `x / x` is 1.

use std::collections::BTreeMap;

use crate::{Formula, FormulaKind, Function, Linear, Rational, Relation, Term, TermKind};

pub(crate) type Polynomial = Linear<Term>;

/// A product that would have more summands than this is not multiplied out.
const MAX_SUMMANDS: usize = 4096;
/// Nor is a higher power than this.
const MAX_EXPONENT: i32 = 64;

impl Term {
    /// The term multiplied out, as a linear form in its monomials.
    pub fn polynomial(&self) -> Linear<Term> {
        match self.kind() {
            TermKind::Constant(value) => value.clone().into(),
            TermKind::Pi | TermKind::Variable(_) => Linear::unknown(self.clone()),
            TermKind::Sum(parts) => {
                let (mut terms, mut constant) = (Vec::with_capacity(parts.len()), Rational::ZERO);
                for part in parts.iter().map(Term::polynomial) {
                    terms.extend_from_slice(part.terms());
                    constant += part.constant;
                }
                Linear::new(terms, constant)
            }
            TermKind::Product(parts) => parts
                .iter()
                .fold(Rational::ONE.into(), |all: Polynomial, part| all.times(&part.polynomial())),
            TermKind::Quotient(top, bottom) => {
                top.polynomial().times(&bottom.polynomial().power(-1))
            }
            TermKind::Power(base, exponent) => base.polynomial().power(*exponent),
            TermKind::RealPower(base, exponent)
                if exponent.as_constant() == Some(&Rational::new(1, 2)) =>
            {
                Term::apply(Function::Sqrt, base.clone()).polynomial()
            }
            _ => {
                let tidy = self.map_children(|child| child.polynomial().to_term(), Formula::clone);
                if tidy == *self { Linear::unknown(tidy) } else { tidy.polynomial() }
            }
        }
    }

    /// Whether it is plain, over a common denominator, that the term is 0 wherever it is defined.
    pub fn is_identically_zero(&self) -> bool {
        let form = self.polynomial();
        let powers = form.terms().iter().flat_map(|(monomial, _)| monomial.powers());
        let divisors = powers.filter(|(base, exponent)| *exponent < 0 && base.summands().len() > 1);
        let Some((divisor, lowest)) = divisors.min_by_key(|(_, exponent)| *exponent) else {
            return form.as_constant().is_some_and(Rational::is_zero);
        };
        let cleared = form.terms().iter().map(|(key, factor)| {
            Term::from(factor.clone()) * monomial(key.powers().chain([(divisor, -lowest)]))
        });
        let constant = Term::from(form.constant.clone()) * divisor.powi(-lowest);
        lowest > -MAX_EXPONENT && Term::sum(cleared.chain([constant])).is_identically_zero()
    }

    /// The bases of a monomial, each with its exponent.
    pub(crate) fn powers(&self) -> impl Iterator<Item = (&Term, i32)> {
        self.factors().iter().map(|factor| match factor.kind() {
            TermKind::Power(base, exponent) if exponent.unsigned_abs() < 1 << 15 => {
                (base, *exponent)
            }
            _ => (factor, 1),
        })
    }
}

impl Formula {
    /// A comparison as `polynomial relation 0`.
    pub(crate) fn against_zero(&self) -> Option<(Polynomial, Relation)> {
        let FormulaKind::Compare(left, relation, right) = self.kind() else { return None };
        Some((&left.polynomial() - &right.polynomial(), *relation))
    }
}

impl Linear<Term> {
    /// Whether every monomial is a variable.
    pub(crate) fn is_affine(&self) -> bool {
        self.terms().iter().all(|(monomial, _)| monomial.as_variable().is_some())
    }

    /// Whether it is affine, and a whole number for all values of its variables.
    pub(crate) fn is_whole(&self) -> bool {
        let is_whole =
            |(key, factor): &(Term, Rational)| key.is_int_variable() && factor.is_integer();
        self.constant.is_integer() && self.terms().iter().all(is_whole)
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        if let Some(factor) = self.as_constant() {
            return other.scaled(factor);
        }
        if let Some(factor) = other.as_constant() {
            return self.scaled(factor);
        }
        if self.terms().len() * other.terms().len() > MAX_SUMMANDS {
            return Linear::unknown(self.to_term() * other.to_term());
        }
        let mut constant = &self.constant * &other.constant;
        let mut terms = self.scaled(&other.constant).terms().to_vec();
        terms.extend_from_slice(other.scaled(&self.constant).terms());
        for (left, left_factor) in self.terms() {
            for (right, right_factor) in other.terms() {
                let product = monomial(left.powers().chain(right.powers()));
                match product.as_constant() {
                    Some(value) => constant += value * left_factor * right_factor,
                    None => terms.push((product, left_factor * right_factor)),
                }
            }
        }
        Linear::new(terms, constant)
    }

    pub(crate) fn power(&self, exponent: i32) -> Self {
        if let Some(value) = self.as_constant().and_then(|base| base.pow(exponent)) {
            return value.into();
        }
        if self.as_constant().is_some() || !(-MAX_EXPONENT..=MAX_EXPONENT).contains(&exponent) {
            return Linear::unknown(self.to_term().powi(exponent));
        }
        let base = if exponent < 0 { self.inverse() } else { self.clone() };
        (0..exponent.abs()).fold(Rational::ONE.into(), |all: Self, _| all.times(&base))
    }

    /// Of a polynomial that is not constant.
    fn inverse(&self) -> Self {
        let (first, lead) = &self.terms()[0];
        let unit = Rational::ONE / lead;
        if self.terms().len() > 1 || !self.constant.is_zero() {
            return Linear::unknown(self.scaled(&unit).to_term().powi(-1)).scaled(&unit);
        }
        first.powers().fold(unit.into(), |all: Self, (base, exponent)| match exponent {
            ..0 => all.times(&base.polynomial().power(-exponent)),
            _ => all.times(&Linear::unknown(base.powi(-exponent))),
        })
    }

    /// `(slope, rest)` such that this is `slope * base + rest`, where neither has `base` as a factor.
    pub(crate) fn affine_in(&self, base: &Term) -> Option<(Self, Self)> {
        let (mut slope, mut offset, mut rest) = (Vec::new(), Rational::ZERO, Vec::new());
        for (key, factor) in self.terms() {
            match key.powers().find(|(other, _)| *other == base) {
                None => rest.push((key.clone(), factor.clone())),
                Some(_) if key == base => offset += factor,
                Some((_, 1)) => {
                    let others = key.powers().filter(|(other, _)| *other != base);
                    slope.push((monomial(others), factor.clone()));
                }
                Some(_) => return None,
            }
        }
        Some((Linear::new(slope, offset), Linear::new(rest, self.constant.clone())))
    }

    pub(crate) fn mentions(&self, var: crate::Var) -> bool {
        self.terms().iter().any(|(monomial, _)| monomial.mentions(var))
    }

    /// The value of `var` that makes this zero, if `var` has a constant coefficient and the value
    /// is of its sort.
    pub(crate) fn root(&self, var: crate::Var) -> Option<Self> {
        let key = Term::from(var);
        let value = self.solved_for(&key)?;
        (!value.mentions(var) && (!key.is_int_variable() || value.is_whole())).then_some(value)
    }
}

impl Term {
    pub(crate) fn is_int_variable(&self) -> bool {
        self.as_variable().is_some_and(|var| var.sort == crate::Sort::Int)
    }
}

fn monomial<'a>(powers: impl Iterator<Item = (&'a Term, i32)>) -> Term {
    let mut exponents = BTreeMap::<&Term, i32>::new();
    for (base, exponent) in powers {
        *exponents.entry(base).or_default() += exponent;
    }
    let present = exponents.into_iter().filter(|(_, exponent)| *exponent != 0);
    Term::product(present.map(|(base, exponent)| base.powi(exponent)))
}
