//! Linear forms: a constant plus multiples of unknowns.

use std::ops::{Add, Neg, Sub};

use itertools::{EitherOrBoth, Itertools};

use crate::{Formula, Rational, Relation, Term, TermKind, Var};

/// The unknowns are variables, unless a solver numbers them itself.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Linear<Key = Var> {
    /// Sorted by unknown, with no zero coefficient.
    terms: Vec<(Key, Rational)>,
    pub constant: Rational,
}

impl<Key> From<Rational> for Linear<Key> {
    fn from(constant: Rational) -> Self {
        Self { terms: Vec::new(), constant }
    }
}

impl<Key: Ord + Clone> Linear<Key> {
    pub fn unknown(key: Key) -> Self {
        Self { terms: vec![(key, Rational::ONE)], constant: Rational::ZERO }
    }

    /// Coefficients of the same unknown are added up.
    pub fn new(terms: impl IntoIterator<Item = (Key, Rational)>, constant: Rational) -> Self {
        let mut terms = Vec::from_iter(terms);
        terms.sort_by(|left, right| left.0.cmp(&right.0));
        terms.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 += &later.1;
            }
            same
        });
        terms.retain(|(_, coefficient)| !coefficient.is_zero());
        Self { terms, constant }
    }

    /// The unknowns in order, each with its coefficient, which is not zero.
    pub fn terms(&self) -> &[(Key, Rational)] {
        &self.terms
    }

    /// `None` stands for zero.
    pub fn coefficient(&self, key: &Key) -> Option<&Rational> {
        let index = self.terms.binary_search_by(|(other, _)| other.cmp(key)).ok()?;
        Some(&self.terms[index].1)
    }

    pub fn as_constant(&self) -> Option<&Rational> {
        self.terms.is_empty().then_some(&self.constant)
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        Self::from(Rational::ZERO).plus_scaled(factor, self)
    }

    /// `self + factor * other`
    pub fn plus_scaled(&self, factor: &Rational, other: &Self) -> Self {
        let mut terms = Vec::with_capacity(self.terms.len() + other.terms.len());
        for pair in self.terms.iter().merge_join_by(&other.terms, |own, new| own.0.cmp(&new.0)) {
            let (key, coefficient) = match pair {
                EitherOrBoth::Left((key, own)) => (key, own.clone()),
                EitherOrBoth::Right((key, new)) => (key, factor * new),
                EitherOrBoth::Both((key, own), (_, new)) => (key, own + factor * new),
            };
            if !coefficient.is_zero() {
                terms.push((key.clone(), coefficient));
            }
        }
        Self { terms, constant: &self.constant + factor * &other.constant }
    }

    /// The value of `key` that makes this form zero, in terms of the other unknowns.
    pub fn solved_for(&self, key: &Key) -> Option<Self> {
        let factor = -Rational::ONE / self.coefficient(key)?;
        Some(Self::unknown(key.clone()).plus_scaled(&factor, self))
    }

    pub fn value(&self, mut value_of: impl FnMut(&Key) -> Rational) -> Rational {
        let products = self.terms.iter().map(|(key, coefficient)| coefficient * value_of(key));
        products.sum::<Rational>() + &self.constant
    }

    /// The largest number that divides every coefficient; zero for a constant.
    pub fn content(&self) -> Rational {
        self.terms.iter().fold(Rational::ZERO, |common, (_, coefficient)| common.gcd(coefficient))
    }
}

impl<Key: Ord + Clone> Add for &Linear<Key> {
    type Output = Linear<Key>;
    fn add(self, other: Self) -> Linear<Key> {
        self.plus_scaled(&Rational::ONE, other)
    }
}

impl<Key: Ord + Clone> Sub for &Linear<Key> {
    type Output = Linear<Key>;
    fn sub(self, other: Self) -> Linear<Key> {
        self.plus_scaled(&-Rational::ONE, other)
    }
}

impl<Key: Ord + Clone> Neg for &Linear<Key> {
    type Output = Linear<Key>;
    fn neg(self) -> Linear<Key> {
        self.scaled(&-Rational::ONE)
    }
}

impl<Key: Ord + Clone + Into<Term>> Linear<Key> {
    pub fn to_term(&self) -> Term {
        let products =
            self.terms.iter().map(|(key, factor)| Term::from(factor.clone()) * key.clone().into());
        Term::sum(products.chain([self.constant.clone().into()]))
    }

    /// `self relation 0`, arranged for reading: `x <= y + 2`, not `2 * y - 2 * x + 4 >= 0`.
    pub fn compared(&self, relation: Relation) -> Formula {
        let Some((_, lead)) = self.terms.first() else {
            return relation.holds(self.constant.sign()).into();
        };
        let relation = if lead.is_negative() { relation.flipped() } else { relation };
        let unit = if lead.is_negative() { -self.content() } else { self.content() };
        let whole = self.scaled(&(Rational::ONE / unit));
        let positive = whole.terms.iter().filter(|(_, factor)| factor.is_positive()).cloned();
        let left = Self::new(positive, Rational::ZERO);
        Formula::compare(left.to_term(), relation, (&left - &whole).to_term())
    }
}

impl Term {
    /// The term as a linear form in its variables, if it is one.
    pub fn linear(&self) -> Option<Linear> {
        match self.kind() {
            TermKind::Constant(value) => Some(value.clone().into()),
            TermKind::Variable(var) => Some(Linear::unknown(*var)),
            TermKind::Sum(parts) => parts
                .iter()
                .try_fold(Linear::from(Rational::ZERO), |sum, part| Some(&sum + &part.linear()?)),
            TermKind::Product(parts) => {
                parts.iter().try_fold(Linear::from(Rational::ONE), |product, part| {
                    let part = part.linear()?;
                    match product.as_constant() {
                        Some(factor) => Some(part.scaled(factor)),
                        None => Some(product.scaled(part.as_constant()?)),
                    }
                })
            }
            _ => None,
        }
    }
}
