//! Coordinates in which the fast modes of a Jacobian stand apart from the slow ones.
//!
//! A deviation is `e = basis * y`. The basis is a guess, made of shears that clear the row and the
//! column of each fast state. Only the bound on its inverse has to be right.

use hybrid_logic::Interval;

use crate::map::Slopes;
use crate::matrix::Matrix;
use crate::model::TaylorModel;
use crate::rounding::{above, add_scaled, roundoff};
use crate::zonotope::Zonotope;

const SHEARS: usize = 3;
/// How much faster than all else the fast modes must be.
const GAP: f64 = 20.0;

#[derive(Clone, Debug)]
pub(in crate::flow) struct Modes {
    pub basis: Matrix,
    /// No entry is further than that of `slack` from the exact inverse.
    pub inverse: Matrix,
    slack: Matrix,
    /// The rate at which each fast mode dies away, and 0 for a slow one.
    pub rates: Vec<f64>,
    /// Without a gap, the modes would bound the errors less tightly than the states do.
    pub has_gap: bool,
}

impl Modes {
    /// Takes up to `most` modes that die away faster than `slowest`, the fastest first.
    pub fn new(jacobian: &Matrix, most: usize, slowest: f64) -> Option<Self> {
        let size = jacobian.rows;
        let (mut basis, mut inverse) = (Matrix::identity(size), Matrix::identity(size));
        let (mut rest, mut fast) = (jacobian.clone(), Vec::new());
        while fast.len() < most {
            let candidates = (0..size).filter(|index| !fast.contains(index));
            let fastest = candidates.min_by(|&a, &b| rest[(a, a)].total_cmp(&rest[(b, b)]));
            let Some(pivot) = fastest.filter(|&index| -rest[(index, index)] > slowest) else {
                break;
            };
            fast.push(pivot);
            for is_row in [true, false].into_iter().flat_map(|is_row| [is_row; SHEARS]) {
                let (mut shear, mut back) = (Matrix::identity(size), Matrix::identity(size));
                for other in (0..size).filter(|other| !fast.contains(other)) {
                    let (entry, sign) =
                        if is_row { ((pivot, other), -1.0) } else { ((other, pivot), 1.0) };
                    shear[entry] = sign * rest[entry] / rest[(pivot, pivot)];
                    back[entry] = -shear[entry];
                }
                rest = back.times(&rest.times(&shear));
                (basis, inverse) = (basis.times(&shear), back.times(&inverse));
            }
        }
        let rate = |index| if fast.contains(&index) { -rest[(index, index)] } else { 0.0 };
        let rates = Vec::from_iter((0..size).map(rate));
        let slowest = fast.iter().map(|&index| rates[index]).fold(f64::INFINITY, f64::min);
        let pairs = (0..size).flat_map(|a| (0..=a).map(move |b| (a, b)));
        let has_gap = (pairs.filter(|(a, b)| a != b || !fast.contains(a)))
            .all(|(a, b)| GAP * (rest[(a, b)] * rest[(b, a)]).abs().sqrt() <= slowest);
        let slack = slack(&basis, &inverse)?;
        (!fast.is_empty() && fast.iter().all(|&index| rates[index] > 0.0)).then_some(Self {
            basis,
            inverse,
            slack,
            rates,
            has_gap,
        })
    }

    pub fn is_fast(&self, index: usize) -> bool {
        self.rates[index] > 0.0
    }

    pub fn count(&self) -> usize {
        self.rates.iter().filter(|rate| **rate > 0.0).count()
    }

    /// At least the magnitude of each mode of a vector of functions.
    pub fn magnitudes(&self, models: &[TaylorModel]) -> Vec<f64> {
        let size = |model: &TaylorModel| above(model.norm() + model.error);
        let mode = |row: usize| {
            let mut sum = TaylorModel::zero(models[0].space, 1);
            for (column, model) in models.iter().enumerate() {
                if self.inverse[(row, column)] != 0.0 {
                    sum.add_multiple(Interval::point(self.inverse[(row, column)]), model);
                }
            }
            size(&sum)
        };
        let mut magnitudes = Vec::from_iter((0..models.len()).map(mode));
        let sizes = Vec::from_iter(models.iter().map(size));
        self.slack.add_absolute_product(&mut magnitudes, 1.0, &sizes);
        magnitudes.into_iter().map(above).collect()
    }

    /// A box of the states around a box of the modes.
    pub fn box_of_states(&self, radii: &[f64]) -> Vec<f64> {
        let mut sides = vec![0.0; radii.len()];
        self.basis.add_absolute_product(&mut sides, 1.0, radii);
        sides.into_iter().map(above).collect()
    }

    /// The modes of a zonotope of the states, but for an error that is added to `errors`.
    pub fn of_zonotope(&self, states: &Zonotope, errors: &mut [f64]) -> Zonotope {
        self.slack.add_absolute_product(errors, 1.0, states.radii());
        states.mapped(&self.inverse, errors)
    }

    /// Encloses the Jacobian of the modes.
    pub fn of_slopes(&self, slopes: &Slopes) -> Slopes {
        let similar = |matrix: &Matrix| self.inverse.times(&matrix.times(&self.basis));
        let mut whole = slopes.spread.clone();
        for part in [&slopes.middle, &slopes.drift] {
            add_scaled(&mut whole.entries, 1.0, &part.magnitudes().entries);
        }
        let mut loose = slopes.spread.clone();
        add_scaled(&mut loose.entries, roundoff(2 * whole.rows + 2, 1.0), &whole.entries);
        let mut left = self.inverse.magnitudes().times(&loose);
        left.add_product(&self.slack, &whole);
        let mut spread = left.times(&self.basis.magnitudes());
        spread.entries.iter_mut().for_each(|entry| *entry = above(*entry));
        Slopes {
            middle: similar(&slopes.middle),
            drift: similar(&slopes.drift),
            spread,
            rough: slopes.rough.clone(),
        }
    }
}

/// With `D = I - inverse * basis`, the exact inverse is `(I + D + D² + …) inverse`.
fn slack(basis: &Matrix, inverse: &Matrix) -> Option<Matrix> {
    let size = basis.rows;
    let mut gap = inverse.times(basis);
    (0..size).for_each(|index| gap[(index, index)] -= 1.0);
    let (mut gap, sizes) = (gap.magnitudes(), inverse.magnitudes());
    add_scaled(
        &mut gap.entries,
        roundoff(size + 2, 1.0),
        &sizes.times(&basis.magnitudes()).entries,
    );
    let mut rows = vec![0.0; size];
    gap.add_absolute_product(&mut rows, 1.0, &vec![1.0; size]);
    let norm = rows.into_iter().map(above).fold(0.0, f64::max);
    let mut slack = gap.times(&sizes);
    for (column, own) in slack.entries.chunks_exact_mut(size.max(1)).zip(sizes.columns()) {
        let rest = 2.0 * norm * norm * own.iter().sum::<f64>();
        column.iter_mut().for_each(|entry| *entry = above(*entry + rest));
    }
    (norm < 1e-3).then_some(slack)
}
