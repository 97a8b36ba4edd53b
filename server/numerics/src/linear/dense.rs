//! Norms and factors of dense matrices.

use crate::matrix::Matrix;
use crate::rounding::{above, add_scaled, dot, norm, roundoff};

/// At least the Euclidean norm.
pub(super) fn length(vector: &[f64]) -> f64 {
    above(dot(vector, vector).sqrt())
}

impl Matrix {
    pub(super) fn transposed(&self) -> Self {
        let entries = (0..self.rows).flat_map(|row| self.columns().map(move |column| column[row]));
        Self { rows: self.columns().len(), entries: entries.collect() }
    }

    pub(super) fn applied(&self, vector: &[f64]) -> Vec<f64> {
        self.times(&Self { rows: vector.len(), entries: vector.to_vec() }).entries
    }

    /// At least the Euclidean norm of the matrix of its entries' magnitudes.
    pub(super) fn norm(&self) -> f64 {
        let mut rows = vec![0.0; self.rows];
        self.add_absolute_product(&mut rows, 1.0, &vec![1.0; self.columns().len()]);
        let largest = |most: f64, sum: f64| most.max(above(sum));
        let (by_rows, by_columns) =
            (rows.into_iter().fold(0.0, largest), self.columns().map(norm).fold(0.0, largest));
        above((by_rows * by_columns).sqrt()).min(length(&self.entries))
    }

    /// At least its Euclidean norm, and close to it if it is nearly a rotation.
    pub(super) fn tight_norm(&self) -> f64 {
        let loose = self.norm();
        let square = self.transposed().times(self).norm() + roundoff(self.rows + 1, loose * loose);
        above(square.sqrt()).min(loose)
    }

    pub(super) fn add_to_diagonal(&mut self, amount: f64) {
        (0..self.rows).for_each(|index| self[(index, index)] += amount);
    }

    /// Whether no eigenvalue of a symmetric matrix is below `bound`, which is positive.
    ///
    /// If Cholesky's method ends, its factor is exact for a matrix within `(n + 1) ε` times the trace.
    pub(super) fn is_above(&self, bound: f64) -> bool {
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
