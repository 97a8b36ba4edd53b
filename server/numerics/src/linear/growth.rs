//! Bounds the norm of `exp(A t)` for all `t`, by a quadratic Lyapunov function.
//!
//! With `Ψ = exp(A h) e^(-rate h)`, the sum `P` of `(Ψ^k)' Ψ^k` over many `k` is found by doubling.
//! That is a guess. It is then checked that `P` is positive definite and that `Ψ' P Ψ < P`, so that
//! no power of `Ψ` is longer than the square root of the condition number of `P`.

use hybrid_logic::Interval;

use super::LinearFlow;
use crate::matrix::Matrix;
use crate::rounding::{above, add_scaled, roundoff};

/// Past this many doublings, the check would fail for rounding alone.
const MOST_DOUBLINGS: i32 = 34;

/// The norm of `exp(A t)` is at most `factor * e^(rate * t)`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Growth {
    pub factor: f64,
    pub rate: f64,
}

impl Growth {
    pub fn gain(self, time: f64) -> f64 {
        let exponent = above(self.rate.max(0.0) * time);
        if exponent < 0.25 {
            (1.0 + exponent * (1.0 + exponent)).next_up()
        } else {
            Interval::point(exponent).exp().hi()
        }
    }
}

impl LinearFlow {
    /// Holds for all times, and is good up to `duration`.
    pub(super) fn growth(&self, duration: f64) -> Growth {
        let plain = Growth { factor: 1.0, rate: self.norm };
        if self.norm * duration <= 6.0 {
            return plain;
        }
        let exponent = (duration.log2().ceil() as i32).min(self.base() + MOST_DOUBLINGS);
        let mut growths = self.growths.borrow_mut();
        if let Some((_, known)) = growths.range(exponent..exponent + 3).next() {
            return *known;
        }
        let rate =
            (self.exponential(exponent).matrix.norm().ln().max(0.0) + 1.0) / 2_f64.powi(exponent);
        *growths.entry(exponent).or_insert(self.certified(rate, exponent).unwrap_or(plain))
    }

    /// A bound with a negative rate, for the moving coordinates among those given.
    pub(super) fn decay(&self, among: &[bool]) -> Option<Growth> {
        let moving: Vec<_> =
            (0..self.size).filter(|index| among[*index] && !self.is_frozen[*index]).collect();
        let position = |index: usize| moving.binary_search(&index).ok();
        let entries = self.entries.iter().filter_map(|&(row, column, value)| {
            Some((position(row)?, position(column)?, Interval::point(value)))
        });
        let mut core = Self::of_scaled(entries.collect(), vec![1.0; moving.len()]);
        (core.norm, core.error) = (self.norm, self.error);
        let norms = (core.base()..core.base() + MOST_DOUBLINGS)
            .map(|exponent| (exponent, core.exponential(exponent).matrix.norm()));
        let settled = norms.take_while(|(_, norm)| *norm < 1e12).find(|(_, norm)| *norm < 0.02);
        let growth =
            settled.and_then(|(exponent, _)| core.certified(-3.0 / 2_f64.powi(exponent), exponent));
        self.spend(core.take_work() as usize);
        growth
    }

    fn certified(&self, rate: f64, exponent: i32) -> Option<Growth> {
        let (base, size) = (self.base(), self.size);
        let step = 2_f64.powi(base);
        let mut form = Matrix::identity(size);
        for level in base..exponent {
            let image = congruent(&form, &self.exponential(level).matrix);
            add_scaled(&mut form.entries, (-2.0 * rate * 2_f64.powi(level)).exp(), &image.entries);
            self.spend(size.pow(3));
        }
        (0..size).for_each(|column| {
            (0..column).for_each(|row| form[(row, column)] = form[(column, row)])
        });
        let (exponential, largest) = (self.exponential(base), form.norm());
        let damping = (Interval::point(-2.0 * step) * rate).exp();
        let mut residual = form.clone();
        add_scaled(
            &mut residual.entries,
            -damping.mid(),
            &congruent(&form, &exponential.matrix).entries,
        );
        residual.add_to_diagonal(-1.0);
        let of_step = exponential.error * (2.0 * exponential.norm + exponential.error);
        let image = (exponential.norm + exponential.error).powi(2) * largest;
        let rounding =
            roundoff(2 * size + 6, damping.hi() * image + largest + 1.0) + damping.radius() * image;
        if above(residual.norm() + rounding + damping.hi() * of_step * largest) >= 1.0 {
            return None;
        }
        let diagonal = (0..size).map(|index| form[(index, index)]).fold(f64::INFINITY, f64::min);
        let guesses = std::iter::successors(Some(diagonal / 4.0), |guess| Some(guess / 8.0));
        let least = guesses.take(16).find(|guess| form.is_above(*guess))?;
        // Between two multiples of the step.
        let between = self.norm_bound(step) * (Interval::point(rate.abs()) * step).exp().hi();
        Some(Growth { factor: above((largest / least).sqrt() * between), rate })
    }
}

/// `map' * form * map`
fn congruent(form: &Matrix, map: &Matrix) -> Matrix {
    map.transposed().times(&form.times(map))
}
