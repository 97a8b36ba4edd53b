//! Vectors of coprime whole numbers: machine integers while they fit, and exact ones beyond.

use std::cmp::Ordering;
use std::rc::Rc;

use crate::Rational;

/// With entries below this, a dot product of any practical length fits in `i128`.
const SMALL_LIMIT: u64 = 1 << 56;

/// Only the direction of a row matters. Each direction has one form.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Row {
    Small(Rc<[i64]>),
    Big(Rc<[Rational]>),
}

fn gcd(mut left: u64, mut right: u64) -> u64 {
    if left == 0 || right == 0 {
        return left | right;
    }
    let twos = (left | right).trailing_zeros();
    left >>= left.trailing_zeros();
    while right != 0 && left != 1 {
        right >>= right.trailing_zeros();
        (left, right) = (left.min(right), left.abs_diff(right));
    }
    left << twos
}

#[inline]
fn small_dot(left: &[i64], right: &[i64]) -> i128 {
    left.iter()
        .zip(right)
        .map(|(a, b)| i128::from(*a).wrapping_mul(i128::from(*b)))
        .fold(0, i128::wrapping_add)
}

impl Row {
    pub fn new(entries: Vec<Rational>) -> Self {
        let small =
            entries.iter().map(|entry| entry.to_i64().filter(|it| it.unsigned_abs() < SMALL_LIMIT));
        if let Some(small) = small.collect::<Option<Rc<[i64]>>>() {
            return Self::reduced(small);
        }
        let content = entries.iter().fold(Rational::ZERO, |common, entry| common.gcd(entry));
        if content.is_one() {
            return Self::Big(entries.into());
        }
        Self::new(entries.iter().map(|entry| entry / &content).collect())
    }

    fn reduced(mut entries: Rc<[i64]>) -> Self {
        let mut common = 0;
        for entry in entries.iter() {
            common = gcd(common, entry.unsigned_abs());
            if common == 1 {
                return Self::Small(entries);
            }
        }
        if common > 1 {
            Rc::make_mut(&mut entries).iter_mut().for_each(|entry| *entry /= common as i64);
        }
        Self::Small(entries)
    }

    pub fn unit(width: usize, column: usize) -> Self {
        Self::Small((0..width).map(|other| i64::from(other == column)).collect())
    }

    pub fn width(&self) -> usize {
        match self {
            Self::Small(entries) => entries.len(),
            Self::Big(entries) => entries.len(),
        }
    }

    #[inline]
    pub fn get(&self, column: usize) -> Rational {
        match self {
            Self::Small(entries) => entries[column].into(),
            Self::Big(entries) => entries[column].clone(),
        }
    }

    #[inline]
    pub fn has(&self, column: usize) -> bool {
        match self {
            Self::Small(entries) => entries[column] != 0,
            Self::Big(entries) => !entries[column].is_zero(),
        }
    }

    pub fn entries(&self) -> Vec<Rational> {
        (0..self.width()).map(|column| self.get(column)).collect()
    }

    pub fn last_nonzero(&self) -> Option<usize> {
        (0..self.width()).rev().find(|column| self.has(*column))
    }

    /// The given columns in the given order, with zero for `None`.
    pub fn select(&self, columns: impl Iterator<Item = Option<usize>>) -> Self {
        match self {
            Self::Small(entries) => {
                Self::reduced(columns.map(|at| at.map_or(0, |at| entries[at])).collect())
            }
            Self::Big(_) => {
                Self::new(columns.map(|at| at.map_or(Rational::ZERO, |at| self.get(at))).collect())
            }
        }
    }

    /// With zeros added at the end, or without the last entries.
    pub fn resized(&self, width: usize) -> Self {
        self.select((0..width).map(|column| (column < self.width()).then_some(column)))
    }

    pub fn with(&self, column: usize, value: Rational) -> Self {
        let mut entries = self.entries();
        entries[column] = value;
        Self::new(entries)
    }

    pub fn negated(&self) -> Self {
        match self {
            Self::Small(entries) => Self::Small(entries.iter().map(|entry| -entry).collect()),
            Self::Big(entries) => Self::Big(entries.iter().map(|entry| -entry).collect()),
        }
    }

    #[inline]
    pub fn dot(&self, other: &Self) -> Rational {
        match (self, other) {
            (Self::Small(left), Self::Small(right)) => small_dot(left, right).into(),
            _ => self.big_dot(other),
        }
    }

    #[cold]
    fn big_dot(&self, other: &Self) -> Rational {
        (0..self.width()).map(|column| self.get(column) * other.get(column)).sum()
    }

    /// The sign of the dot product.
    #[inline]
    pub fn side(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Small(left), Self::Small(right)) => small_dot(left, right).cmp(&0),
            _ => self.big_dot(other).sign(),
        }
    }

    /// `own * self + factor * other`
    pub fn combined(&self, own: &Rational, factor: &Rational, other: &Self) -> Self {
        if let (Self::Small(left), Self::Small(right), Some(own), Some(factor)) =
            (self, other, own.to_i64(), factor.to_i64())
        {
            let common = gcd(own.unsigned_abs(), factor.unsigned_abs()).max(1) as i64;
            let (own, factor) =
                if common == 1 { (own, factor) } else { (own / common, factor / common) };
            let mut fits = true;
            let entries = left.iter().zip(right.iter()).map(|(a, b)| {
                let sum = small_dot(&[*a, *b], &[own, factor]);
                fits &= sum.unsigned_abs() < u128::from(SMALL_LIMIT);
                sum as i64
            });
            let entries = entries.collect();
            if fits {
                return Self::reduced(entries);
            }
        }
        Self::new((0..self.width()).map(|at| own * self.get(at) + factor * other.get(at)).collect())
    }

    /// A positive multiple of `self`, plus the multiple of `other` that cancels `value`, which some
    /// linear function has at `self`. The function has `other_value` at `other`.
    pub fn cancelled(&self, value: &Rational, other: &Self, other_value: &Rational) -> Self {
        let factor = if other_value.is_negative() { value.clone() } else { -value };
        self.combined(&other_value.abs(), &factor, other)
    }

    /// How much slower than a small row it is to work with.
    pub fn weight(&self) -> usize {
        match self {
            Self::Small(_) => 1,
            Self::Big(entries) => 16 + entries.iter().map(Rational::bits).max().unwrap_or(0) / 8,
        }
    }
}
