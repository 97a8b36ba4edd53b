//! Small dense matrices of floats. They round to nearest; their users bound the error.

use std::ops::{Index, IndexMut};

use crate::rounding::{above, add_scaled, length, norm, roundoff};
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

    /// Adds a column that is zero but in one row.
    pub fn push_axis(&mut self, row: usize, entry: f64) {
        self.entries.extend((0..self.rows).map(|other| if other == row { entry } else { 0.0 }));
    }

    pub fn add_to_diagonal(&mut self, amount: f64) {
        (0..self.rows).for_each(|index| self[(index, index)] += amount);
    }

    pub fn transposed(&self) -> Self {
        let entries = (0..self.rows).flat_map(|row| self.columns().map(move |column| column[row]));
        Self { rows: self.columns().len(), entries: entries.collect() }
    }

    pub fn applied(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = Self::zero(self.rows, 1);
        product.add_product(self, &Self { rows: vector.len(), entries: vector.to_vec() });
        product.entries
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

    /// `sum += factor * |self| * |sizes|`. A zero entry or size cancels an infinite one.
    pub fn add_absolute_product(&self, sum: &mut [f64], factor: f64, sizes: &[f64]) {
        for (column, &size) in self.columns().zip(sizes).filter(|(_, size)| **size != 0.0) {
            for (total, entry) in sum.iter_mut().zip(column).filter(|(_, entry)| **entry != 0.0) {
                *total += factor * entry.abs() * size.abs();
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

/// Bounds that cover their own rounding.
impl Matrix {
    /// At least the Euclidean norm of the matrix of its entries' magnitudes.
    pub fn norm(&self) -> f64 {
        let mut rows = vec![0.0; self.rows];
        self.add_absolute_product(&mut rows, 1.0, &vec![1.0; self.columns().len()]);
        let largest = |most: f64, sum: f64| most.max(above(sum));
        let (by_rows, by_columns) =
            (rows.into_iter().fold(0.0, largest), self.columns().map(norm).fold(0.0, largest));
        above((by_rows * by_columns).sqrt()).min(length(&self.entries))
    }

    /// At least its Euclidean norm, and close to it if it is nearly a rotation.
    pub fn tight_norm(&self) -> f64 {
        let loose = self.norm();
        let square = self.transposed().times(self).norm() + roundoff(self.rows + 1, loose * loose);
        above(square.sqrt()).min(loose)
    }

    /// Whether no eigenvalue of a symmetric matrix is below `bound`, which is positive.
    ///
    /// If Cholesky's method ends, its factor is exact for a matrix within `(n + 1) ε` times the trace.
    pub fn is_above(&self, bound: f64) -> bool {
        let size = self.rows;
        let trace: f64 = (0..size).map(|index| self[(index, index)].abs()).sum();
        let mut rest = self.clone();
        rest.add_to_diagonal(-above(bound + roundoff(2 * size + 6, trace)));
        for pivot in 0..size {
            let root = rest[(pivot, pivot)].sqrt();
            if !root.is_normal() {
                return false;
            }
            let factor: Vec<f64> = (pivot..size).map(|row| rest[(row, pivot)] / root).collect();
            for later in pivot + 1..size {
                let column = &mut rest.entries[later * size + later..(later + 1) * size];
                add_scaled(column, -factor[later - pivot], &factor[later - pivot..]);
            }
        }
        true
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
