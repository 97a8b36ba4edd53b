//! One linear equation or inequality, prepared for polyhedra of one dimension.

use super::row::Row;
use crate::{Linear, Rational, Relation};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Constraint {
    /// The constant, and then a coefficient for each axis.
    pub(super) row: Row,
    /// `==`, `>=` or `>`, with zero on the right.
    pub(super) relation: Relation,
}

pub(super) fn dense(dimension: usize, form: &Linear<usize>) -> Vec<Rational> {
    let mut entries = vec![Rational::ZERO; dimension + 1];
    entries[0] = form.constant.clone();
    form.terms().iter().for_each(|(axis, factor)| entries[axis + 1] = factor.clone());
    entries
}

impl Constraint {
    /// `form relation 0`, for axes below `dimension`. `None` for `!=`, which is not convex.
    pub fn new(dimension: usize, form: &Linear<usize>, relation: Relation) -> Option<Self> {
        let row = Row::new(dense(dimension, form));
        match relation {
            Relation::Ne => None,
            Relation::Le | Relation::Lt => {
                Some(Self { row: row.negated(), relation: relation.flipped() })
            }
            _ => Some(Self { row, relation }),
        }
    }

    /// `form >= 0`
    pub fn at_least_zero(dimension: usize, form: &Linear<usize>) -> Self {
        Self { row: Row::new(dense(dimension, form)), relation: Relation::Ge }
    }

    /// `form == 0`
    pub fn zero(dimension: usize, form: &Linear<usize>) -> Self {
        Self { row: Row::new(dense(dimension, form)), relation: Relation::Eq }
    }

    /// The left side, with coprime whole numbers.
    pub fn form(&self) -> Linear<usize> {
        let terms = (1..self.row.width()).filter(|column| self.row.has(*column));
        Linear::new(terms.map(|column| (column - 1, self.row.get(column))), self.row.get(0))
    }

    /// `==`, `>=` or `>`.
    pub fn relation(&self) -> Relation {
        self.relation
    }

    pub fn is_strict(&self) -> bool {
        self.relation == Relation::Gt
    }

    pub fn closure(&self) -> Self {
        let relation = if self.is_strict() { Relation::Ge } else { self.relation };
        Self { row: self.row.clone(), relation }
    }

    /// Itself, or the two inequalities of an equation.
    pub fn halves(&self) -> Vec<Self> {
        match self.relation {
            Relation::Eq => [self.row.clone(), self.row.negated()]
                .map(|row| Self { row, relation: Relation::Ge })
                .into(),
            _ => vec![self.clone()],
        }
    }

    /// The half-spaces that make up the complement.
    pub fn complement(&self) -> Vec<Self> {
        let relation = if self.is_strict() { Relation::Ge } else { Relation::Gt };
        self.halves().into_iter().map(|half| Self { row: half.row.negated(), relation }).collect()
    }
}
