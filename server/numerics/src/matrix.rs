//! Small dense matrices of floats. They round to nearest; their users bound the error.

use std::ops::{Index, IndexMut};

use crate::rounding::add_scaled;
use crate::vector::widely;

/// Stored by columns.
#[derive(Clone, Debug)]
pub(crate) struct Matrix {
    pub rows: usize,
    pub entries: Vec<f64>,
}

impl Matrix {
    pub fn zero(rows: usize, columns: usize) -> Self {
        Self { rows, entries: vec![0.0; rows * columns] }
    }

    pub fn identity(size: usize) -> Self {
        let mut identity = Self::zero(size, size);
        (0..size).for_each(|index| identity[(index, index)] = 1.0);
        identity
    }

    pub fn columns(&self) -> std::slice::ChunksExact<'_, f64> {
        self.entries.chunks_exact(self.rows.max(1))
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut product = Self::zero(self.rows, other.columns().len());
        product.add_product(self, other);
        product
    }

    pub fn add_product(&mut self, left: &Self, right: &Self) {
        widely(
            #[inline(always)]
            || self.add_columns(left, right),
        );
    }

    #[inline(always)]
    fn add_columns(&mut self, left: &Self, right: &Self) {
        for (sum, factors) in self.entries.chunks_exact_mut(self.rows.max(1)).zip(right.columns()) {
            for (column, &factor) in left.columns().zip(factors) {
                if factor != 0.0 {
                    add_scaled(sum, factor, column);
                }
            }
        }
    }

    /// `sum += factor * |self| * sizes`. A zero entry or size cancels an infinite one.
    pub fn add_absolute_product(&self, sum: &mut [f64], factor: f64, sizes: &[f64]) {
        for (column, &size) in self.columns().zip(sizes).filter(|(_, size)| **size != 0.0) {
            for (total, entry) in sum.iter_mut().zip(column).filter(|(_, entry)| **entry != 0.0) {
                *total += factor * entry.abs() * size;
            }
        }
    }

    pub fn magnitudes(&self) -> Self {
        Self { rows: self.rows, entries: self.entries.iter().map(|entry| entry.abs()).collect() }
    }

    pub fn largest(&self) -> f64 {
        self.entries.iter().fold(0.0, |largest, entry| entry.abs().max(largest))
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.entries[column * self.rows + row]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.entries[column * self.rows + row]
    }
}
