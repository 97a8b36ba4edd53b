//! Linear algebra in floating point, for guesses and simulation. No bound rests on it.
//!
//! Nothing here is generic, so `faer` is compiled into this crate alone. It is built without
//! threads, so a result does not depend on their number.

use faer::dyn_stack::MemStack;
use faer::linalg::lu::partial_pivoting::factor::{PartialPivLuParams, lu_in_place};
use faer::linalg::triangular_solve::{
    solve_unit_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Auto, Mat, MatMut, Par};

use crate::rounding::add_scaled;

pub use crate::rounding::dot;

/// The LU factors of a square matrix, with partial pivoting.
pub struct Factors {
    /// `L` below the diagonal, and `U` from it on.
    triangles: Mat<f64>,
    /// The row of the matrix that each row of the factors stands for.
    rows: Vec<usize>,
}

impl Factors {
    /// `entry` takes a row and a column.
    pub fn new(size: usize, entry: &dyn Fn(usize, usize) -> f64) -> Self {
        let mut triangles = Mat::from_fn(size, size, entry);
        let (mut rows, mut places) = (vec![0; size], vec![0; size]);
        // Blocks pay only for far larger matrices than ours.
        let unblocked = PartialPivLuParams { recursion_threshold: size, ..Auto::<f64>::auto() };
        let mut scratch = vec![std::mem::MaybeUninit::uninit(); 8 * size + 64];
        let stack = MemStack::new(&mut scratch);
        lu_in_place(triangles.as_mut(), &mut rows, &mut places, Par::Seq, stack, unblocked.into());
        Self { triangles, rows }
    }

    /// The `x` with `A x = side`. `None` if it is not finite, as where `A` is singular.
    pub fn solve(&self, side: &[f64]) -> Option<Vec<f64>> {
        let mut solution = Vec::from_iter(self.rows.iter().map(|&row| side[row]));
        let mut column = MatMut::from_column_major_slice_mut(&mut solution, side.len(), 1);
        solve_unit_lower_triangular_in_place(self.triangles.as_ref(), column.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(self.triangles.as_ref(), column, Par::Seq);
        solution.iter().all(|value| value.is_finite()).then_some(solution)
    }
}

/// Each equation ends with its right-hand side. `None` if the matrix is singular.
pub fn solve(equations: Vec<Vec<f64>>) -> Option<Vec<f64>> {
    let size = equations.len();
    let side = Vec::from_iter(equations.iter().map(|equation| equation[size]));
    Factors::new(size, &|row, column| equations[row][column]).solve(&side)
}

/// By rows. `None` if the matrix is singular.
pub fn inverse(rows: Vec<Vec<f64>>) -> Option<Vec<Vec<f64>>> {
    let size = rows.len();
    let transposed = Factors::new(size, &|row, column| rows[column][row]);
    let unit = |row| Vec::from_iter((0..size).map(|column| f64::from(row == column)));
    (0..size).map(|row| transposed.solve(&unit(row))).collect()
}

/// The indices of the vectors, each the furthest from the span of those before it, for as long as
/// that distance is above `least`. This is QR factorisation with column pivoting.
pub fn independent(vectors: &[Vec<f64>], least: f64) -> Vec<usize> {
    let rows = vectors.first().map_or(0, Vec::len);
    if rows == 0 {
        return Vec::new();
    }
    let factors =
        Mat::from_fn(rows, vectors.len(), |row, column| vectors[column][row]).col_piv_qr();
    let distances = factors.thin_R().diagonal().column_vector().iter();
    factors.P().arrays().0[..distances.take_while(|distance| distance.abs() > least).count()]
        .to_vec()
}

pub fn subtract_multiple(own: &mut [f64], factor: f64, other: &[f64]) {
    add_scaled(own, -factor, other);
}
