//! Changes of domain: a model restricted to a part of an axis, or fixed at a time.

use hybrid_logic::Interval;

use super::{MAX_ORDER, TaylorModel};
use crate::rounding::{above, add_scaled, norm, roundoff};

impl TaylorModel {
    /// Stretches `part` of an axis over `[-1, 1]`. The result depends on `part` only through its
    /// `mid` and `radius`, so models restricted to the same part still share the axis.
    pub fn restrict(&mut self, axis: usize, part: Interval) {
        let (centre, radius, size) = (part.mid(), part.radius(), self.norm());
        let is_time = axis == self.space.symbols();
        if is_time {
            self.restrict_time(centre, radius);
        } else {
            self.restrict_symbol(axis, centre, radius);
        }
        let degree = if is_time { self.block_count() - 1 } else { self.space.basis.degree };
        let growth = (centre.abs() + radius).max(1.0).powi(degree as i32);
        self.error = above(self.error + roundoff(2 * degree + 1, size * growth));
    }

    fn restrict_symbol(&mut self, symbol: usize, centre: f64, radius: f64) {
        let basis = self.space.basis;
        let mut line = [0.0; MAX_ORDER + 1];
        for (power, block) in self.coefficients.chunks_exact_mut(basis.len()).enumerate() {
            let count = basis.count_up_to(self.space.degree_at(power));
            for run in basis.runs(symbol).iter().take_while(|run| run[1] < count) {
                let length = run.iter().rposition(|&at| block[at] != 0.0).map_or(0, |at| at + 1);
                for (value, &monomial) in line[..length].iter_mut().zip(run) {
                    *value = block[monomial];
                }
                let mut scale = 1.0;
                for (done, &monomial) in run[..length].iter().enumerate() {
                    for higher in (done + 1..length).rev() {
                        line[higher - 1] += centre * line[higher];
                    }
                    block[monomial] = line[done] * scale;
                    scale *= radius;
                }
            }
        }
    }

    fn restrict_time(&mut self, centre: f64, radius: f64) {
        let (basis, blocks) = (self.space.basis, self.block_count());
        let mut scale = 1.0;
        for done in 0..blocks {
            for higher in (done + 1..blocks).rev() {
                let count = basis.count_up_to(self.space.degree_at(higher));
                let (lower, upper) = self.coefficients.split_at_mut(higher * basis.len());
                add_scaled(&mut lower[(higher - 1) * basis.len()..], centre, &upper[..count]);
            }
            self.block_mut(done).iter_mut().for_each(|coefficient| *coefficient *= scale);
            scale *= radius;
        }
    }

    /// Encloses the function at all of these times, which lie in `[-1, 1]`.
    pub(crate) fn at_time(&self, times: Interval) -> Self {
        let mut result = Self::zero(self.space, 1);
        let (mut factor, mut steepness) = (1.0, 0.0);
        for (power, block) in self.blocks().enumerate() {
            add_scaled(&mut result.coefficients, factor, block);
            steepness += power as f64 * norm(block);
            factor *= times.mid();
        }
        let result = result.widened(self.error + steepness * times.radius());
        result.rounded(self.block_count(), self.norm())
    }

    /// The derivative in time of the polynomial alone.
    pub(crate) fn time_derivative(&self) -> Self {
        let mut derivative = Self::zero(self.space, (self.block_count() - 1).max(1));
        for (power, block) in self.blocks().enumerate().skip(1) {
            add_scaled(derivative.block_mut(power - 1), power as f64, block);
        }
        let size = derivative.norm();
        derivative.rounded(1, size)
    }

    /// For each axis, at least the distance between the polynomial's derivative and its `slope`.
    pub fn bends(&self) -> Vec<f64> {
        let (basis, time) = (self.space.basis, self.space.symbols());
        let mut bends = vec![0.0; time + 1];
        for (power, block) in self.blocks().enumerate() {
            let linear_terms = match power {
                0 => 1 + time,
                1 => 1,
                _ => 0,
            };
            let count = basis.count_up_to(self.space.degree_at(power));
            for (monomial, coefficient) in block[..count].iter().enumerate().skip(linear_terms) {
                if *coefficient != 0.0 {
                    bends[time] += power as f64 * coefficient.abs();
                    basis.factors(monomial).iter().for_each(|&s| bends[s] += coefficient.abs());
                }
            }
        }
        for bend in bends.iter_mut().filter(|bend| **bend != 0.0) {
            *bend = above(*bend);
        }
        bends
    }
}
