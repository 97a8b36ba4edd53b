//! Taylor models: a polynomial and a bound on its distance from the function that it stands for.
//!
//! The polynomial is in *symbols*, which stand for what is unknown at the start, and in time. All of
//! these *axes* range over `[-1, 1]`, so a term is no larger than its coefficient. Models that share
//! symbols keep their correlation: `x - x` is zero, where intervals would double its width.

mod arithmetic;
mod basis;
mod domain;
mod functions;

use hybrid_logic::Interval;

pub(crate) use basis::Basis;
pub(crate) use functions::{Elementary, greater_share};

use crate::rounding::{above, norm, roundoff};

pub(crate) const MAX_ORDER: usize = 16;

/// Which terms a model keeps: those within the degree of its basis whose degree, time included, is
/// within its order.
#[derive(Clone, Copy, Debug)]
pub struct Space {
    pub(crate) basis: &'static Basis,
    pub(crate) order: usize,
}

impl Space {
    pub fn new(symbols: usize, degree: usize, order: usize) -> Self {
        let basis = Basis::shared(symbols, degree);
        Self { basis, order: order.clamp(basis.degree.max(1), MAX_ORDER) }
    }

    /// How many terms a model has for each power of time, at most.
    pub fn monomials(self) -> usize {
        self.basis.len()
    }

    /// The symbols are the axes below this number, and time is the axis at it.
    pub fn symbols(self) -> usize {
        self.basis.symbols
    }

    /// The greatest degree of the terms that multiply this power of time.
    #[inline]
    pub(crate) fn degree_at(self, power: usize) -> usize {
        self.basis.degree.min(self.order - power)
    }
}

/// Encloses a function of the axes.
#[derive(Clone, Debug)]
pub struct TaylorModel {
    pub(crate) space: Space,
    /// One block for each power of time, each as long as the basis.
    pub(crate) coefficients: Vec<f64>,
    /// Infinite if nothing is known; never NaN.
    pub(crate) error: f64,
}

impl TaylorModel {
    pub(crate) fn zero(space: Space, blocks: usize) -> Self {
        Self { space, coefficients: vec![0.0; blocks * space.basis.len()], error: 0.0 }
    }

    /// Any function with values in this range.
    pub fn constant(space: Space, values: Interval) -> Self {
        let mut model = Self::zero(space, 1);
        model.coefficients[0] = values.mid();
        model.error = values.radius();
        model
    }

    /// Sweeps a bounded range, and perhaps a rounding error more, as the symbol sweeps `[-1, 1]`.
    pub fn sweep(space: Space, symbol: usize, values: Interval) -> Self {
        let mut model = Self::constant(space, values);
        model.coefficients[1 + symbol] = std::mem::take(&mut model.error);
        model
    }

    pub fn space(&self) -> Space {
        self.space
    }

    /// How far the function may be from the polynomial.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// The polynomial's value where all axes are zero.
    pub fn centre(&self) -> f64 {
        self.coefficients[0]
    }

    /// The polynomial's derivative along an axis, where all axes are zero.
    pub fn slope(&self, axis: usize) -> f64 {
        let index = if axis < self.space.symbols() { 1 + axis } else { self.space.basis.len() };
        self.coefficients.get(index).copied().unwrap_or(0.0)
    }

    /// About the polynomial's value at a point, which has a number for each axis.
    pub fn estimate(&self, point: &[f64]) -> f64 {
        let (basis, time) = (self.space.basis, point[self.space.symbols()]);
        let monomial =
            |index| basis.factors(index).iter().map(|&symbol| point[symbol]).product::<f64>();
        let of_block = |block: &[f64]| {
            (0..block.len()).map(|index| block[index] * monomial(index)).sum::<f64>()
        };
        self.blocks().rev().fold(0.0, |sum, block| sum * time + of_block(block))
    }

    /// A quick enclosure of the values. `Search` finds tighter ones.
    pub fn range(&self) -> Interval {
        let (mut total, mut balance) = (0.0, 0.0);
        for (power, block) in self.blocks().enumerate() {
            let skipped = usize::from(power == 0);
            let terms = &block[skipped..self.space.basis.count_up_to(self.space.degree_at(power))];
            total += norm(terms);
            if power % 2 == 0 {
                let squares = self.space.basis.squares.iter().map(|&square| block[square]);
                for coefficient in squares.chain((power > 0).then_some(block[0])) {
                    total -= 0.5 * coefficient.abs();
                    balance += 0.5 * coefficient;
                }
            }
        }
        if total == 0.0 && self.error == 0.0 {
            return Interval::point(self.centre());
        }
        Interval::symmetric(above(total + self.error)) + balance + self.centre()
    }

    /// The same polynomial, further from its function by `extra`.
    pub fn widened(mut self, extra: f64) -> Self {
        if extra != 0.0 {
            self.error = above(self.error + extra);
        }
        self
    }

    /// The terms free of time and of all but the first `symbols`, as an exact model in `space`.
    /// It is a function in its own right, and does not enclose this one.
    pub fn leading_part(&self, symbols: usize, space: Space) -> Self {
        let mut part = Self::zero(space, 1);
        for (monomial, &coefficient) in self.block(0).iter().enumerate() {
            let factors = self.space.basis.factors(monomial);
            if coefficient != 0.0
                && factors.last().is_none_or(|&last| last < symbols)
                && let Some(target) = space.basis.find(factors)
            {
                part.coefficients[target] = coefficient;
            }
        }
        part
    }

    /// The same function in a smaller space over the same symbols.
    pub(crate) fn truncated(&self, space: Space) -> Self {
        let mut result = Self::zero(space, self.block_count().min(space.order + 1));
        let mut dropped = 0.0;
        for (power, block) in self.blocks().enumerate() {
            let mut kept = 0;
            if power <= space.order {
                kept = space.basis.count_up_to(space.degree_at(power)).min(block.len());
                result.block_mut(power)[..kept].copy_from_slice(&block[..kept]);
            }
            dropped += norm(&block[kept..]);
        }
        result.widened(self.error + dropped)
    }

    /// At least the magnitude of the polynomial, but for the rounding of this sum.
    #[inline(always)]
    pub(crate) fn norm(&self) -> f64 {
        norm(&self.coefficients)
    }

    /// Accounts for `operations` roundings in each coefficient, on terms of total size `magnitude`.
    pub(crate) fn rounded(self, operations: usize, magnitude: f64) -> Self {
        self.widened(roundoff(operations, magnitude))
    }

    #[inline]
    pub(crate) fn block_count(&self) -> usize {
        self.coefficients.len() / self.space.basis.len()
    }

    #[inline]
    pub(crate) fn blocks(&self) -> std::slice::ChunksExact<'_, f64> {
        self.coefficients.chunks_exact(self.space.basis.len())
    }

    #[inline]
    pub(crate) fn block(&self, power: usize) -> &[f64] {
        let length = self.space.basis.len();
        &self.coefficients[power * length..][..length]
    }

    #[inline]
    pub(crate) fn block_mut(&mut self, power: usize) -> &mut [f64] {
        let length = self.space.basis.len();
        &mut self.coefficients[power * length..][..length]
    }
}
