//! Sums and products of Taylor models. Both operands belong to the same space.

use std::ops::{Add, Mul, Neg, Sub};

use hybrid_logic::Interval;

use super::TaylorModel;
use crate::rounding::{above, add_scaled, norm, roundoff};
use crate::vector::widely;

impl TaylorModel {
    /// `self += factor * other`.
    pub fn add_multiple(&mut self, factor: Interval, other: &Self) {
        widely(
            #[inline(always)]
            || self.add_times(factor, other),
        );
    }

    #[inline(always)]
    fn add_times(&mut self, factor: Interval, other: &Self) {
        debug_assert!(std::ptr::eq(self.space.basis, other.space.basis));
        if self.coefficients.len() < other.coefficients.len() {
            self.coefficients.resize(other.coefficients.len(), 0.0);
        }
        let (middle, size) = (factor.mid(), other.norm());
        let spread = if factor.is_point() { 0.0 } else { factor.radius() * size };
        add_scaled(&mut self.coefficients, middle, &other.coefficients);
        let rounding = roundoff(1, middle.abs() * size + self.norm());
        self.error = above(self.error + factor.magnitude() * other.error + spread + rounding);
    }

    /// Writes a row for each power: the size of the terms of each degree, plus `higher` times those
    /// of greater degree. Returns the size of all terms.
    #[inline(always)]
    fn sizes(&self, higher: f64, sizes: &mut [f64]) -> f64 {
        let (rows, mut total) = (sizes.chunks_exact_mut(self.space.basis.degree + 2), 0.0);
        for ((power, block), row) in self.blocks().enumerate().zip(rows) {
            for degree in (0..=self.space.degree_at(power)).rev() {
                let size = norm(&block[self.space.basis.of_degree(degree)]);
                row[degree] = higher * row[degree + 1] + size;
                total += size;
            }
        }
        total
    }
}

impl Mul for &TaylorModel {
    type Output = TaylorModel;

    fn mul(self, other: Self) -> TaylorModel {
        widely(
            #[inline(always)]
            || self.times(other),
        )
    }
}

impl TaylorModel {
    #[inline(always)]
    fn times(&self, other: &Self) -> TaylorModel {
        debug_assert!(std::ptr::eq(self.space.basis, other.space.basis));
        let (space, basis) = (self.space, self.space.basis);
        let (left_blocks, right_blocks) = (self.block_count(), other.block_count());
        let blocks = (left_blocks + right_blocks - 1).min(space.order + 1);
        let mut product = TaylorModel::zero(space, blocks);
        let width = basis.degree + 2;
        let mut rows = vec![0.0; (left_blocks + right_blocks) * width];
        let (left_sizes, right_tails) = rows.split_at_mut(left_blocks * width);
        let (left_size, right_size) = (self.sizes(0.0, left_sizes), other.sizes(1.0, right_tails));
        let mut dropped = 0.0;
        for (left_power, left) in self.blocks().enumerate() {
            let sizes = &left_sizes[left_power * width..][..=space.degree_at(left_power)];
            let block_size: f64 = sizes.iter().sum();
            for (right_power, right) in other.blocks().enumerate() {
                let (power, tails) =
                    (left_power + right_power, &right_tails[right_power * width..]);
                if power >= blocks || block_size == 0.0 || tails[0] == 0.0 {
                    dropped += block_size * tails[0];
                    continue;
                }
                let degree = space.degree_at(power);
                basis.add_product(product.block_mut(power), 1.0, (left, right), degree);
                for (left_degree, size) in sizes.iter().enumerate() {
                    dropped += size * tails[(degree + 1).saturating_sub(left_degree)];
                }
            }
        }
        let carried = self.error * (right_size + other.error) + other.error * left_size;
        let terms = basis.pairs_per_product() * left_blocks.min(right_blocks);
        product.error = above(dropped + carried + roundoff(terms + 1, left_size * right_size));
        product
    }
}

impl Add<&TaylorModel> for TaylorModel {
    type Output = Self;

    fn add(mut self, other: &Self) -> Self {
        self.add_multiple(Interval::ONE, other);
        self
    }
}

impl Sub<&TaylorModel> for TaylorModel {
    type Output = Self;

    fn sub(mut self, other: &Self) -> Self {
        self.add_multiple(-Interval::ONE, other);
        self
    }
}

impl Add<Interval> for TaylorModel {
    type Output = Self;

    fn add(mut self, offset: Interval) -> Self {
        let centre = offset + self.centre();
        self.coefficients[0] = centre.mid();
        self.widened(centre.radius())
    }
}

impl Neg for TaylorModel {
    type Output = Self;

    fn neg(mut self) -> Self {
        self.coefficients.iter_mut().for_each(|coefficient| *coefficient = -*coefficient);
        self
    }
}
